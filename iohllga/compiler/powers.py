"""`**` in a rule: it never wraps around in silence, and it remembers its latest results."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types

from iohllga.common.checks import InputError
from iohllga.compiler.intrinsics import static_doubles


def _of_whole_numbers(base: int, exponent: int) -> Any:
    """In compiled code those have 64 bits, and 2 ** -1 and 2 ** 64 would both be 0."""
    if abs(base) > 1 and (exponent < 0 or exponent * math.log2(abs(base)) >= 63):
        raise InputError("a power of whole numbers is no 64-bit integer: write 2.0 ** k for 2 ** k")
    return base**exponent


def _remembered(base: float, exponent: float) -> Any:
    """One such as `factor ** 0.25` is always the same, and would take a fifth of an iteration."""
    mixed = np.float64(base).view(np.uint64) // np.uint64(8) ^ np.float64(exponent).view(np.uint64)
    at = 3 * np.int64(mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(58))
    known = static_doubles(3 * 64)
    if known[at] != base or known[at + 1] != exponent or base == 0:
        known[at], known[at + 1], known[at + 2] = base, exponent, base**exponent
    return known[at + 2]


def _replacing(plain: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def power(base: Any, exponent: Any) -> Any:
        return plain(base, exponent)

    @extending.overload(power, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
    def _(base: Any, exponent: Any) -> Any:
        if isinstance(base, types.Integer) and isinstance(exponent, types.Integer):
            return _of_whole_numbers
        return _remembered if exponent == types.float64 and base in _SCALARS else power

    power.__qualname__ = plain.__name__
    return power


_SCALARS = (types.float64, types.int64)
POWERS = {plain: _replacing(plain) for plain in (operator.pow, operator.ipow)}
