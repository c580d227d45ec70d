"""IOH's 25 PBO problems: how instances disguise them, and which declared optima are wrong.

A *raw* value is the one that IOH logs. Instances above 1 return a·raw + b, with a > 0.
"""

import functools
import math
from typing import Any

import ioh

from iohllga import _checks
from iohllga._checks import InputError

NAMES: dict[int, str] = dict(ioh.problem.PBO.problems)
_LABS, _MIS, _QUEENS, _TRAP, _NK = 18, 22, 23, 24, 25
#: The other problems have whole raw values.
FRACTIONAL = (_LABS, _TRAP, _NK)
_SQUARE = (20, 21, _QUEENS)


def is_pbo(problem: object) -> bool:
    return isinstance(problem, ioh.problem.PBO)


def create(problem_id: int, n: int, instance: int) -> Any:
    if problem_id in _SQUARE and math.isqrt(n) ** 2 != n:  # ioh lets 20 ignore the extra bits
        raise InputError(f"{NAMES[problem_id]} lives on a square grid, but n = {n} is no square")
    if problem_id == _LABS:
        _checks.integer("n for LABS", n, low=2)
    return ioh.problem.PBO.create(problem_id, instance, n)


@functools.cache
def scale(instance: int) -> tuple[float, float]:
    """The a and b of an instance. They are the same for every problem and size."""
    n = 2**12  # a wide span of values keeps the rounding in b out of a
    linear = create(3, n, instance)
    offset = linear([1 - bit for bit in linear.optimum.x])
    return (linear.optimum.y - offset) / (n * (n + 1) / 2), offset


def misdeclared(problem: Any) -> bool:
    """Whether this is a PBO problem whose optimum ioh states wrongly."""
    meta = problem.meta_data
    return is_pbo(problem) and _misdeclared(meta.problem_id, meta.n_variables, meta.instance)


def _misdeclared(problem_id: int, n: int, instance: int) -> bool:
    return {
        _MIS: instance > 1,  # ioh applies a and b twice
        _QUEENS: n in (4, 9),  # 2 or 3 queens do not fit their board
        _TRAP: n % 5 != 0,
    }.get(problem_id, False)


def raw_optimum(problem_id: int, n: int) -> float | None:
    """The best raw value of any instance, if it is known."""
    if problem_id in (_LABS, _NK) or _misdeclared(problem_id, n, 1):
        return None
    return float(create(problem_id, n, 1).optimum.y)
