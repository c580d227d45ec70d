"""How our own code is compiled.

- A `kernel` is called from Python.
- An `inline` helper is called from compiled code only. So is an `outlined` one, which calls
  `never_inline` to stay a function of its own.
- A `Native` function is compiled on its own and called through its address. That is how one
  compiled loop takes any rule and any evaluator.

The loop allocates nothing: Python owns every buffer.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable
from numpy.typing import NDArray

from iohllga.compiler.caching import compiled
from iohllga.compiler.numba_private import HELPER, NO_C_WRAPPER, NO_REWRITES, jit_for

F = TypeVar("F", bound=Callable[..., Any])

#: One element of a NumPy structured array. Compiled code passes it by reference.
Record: TypeAlias = Any
#: A C pointer, indexed like an array.
Pointer: TypeAlias = Any
#: Bit positions. They are unsigned, which spares numba's test for negative indices.
Positions: TypeAlias = NDArray[np.uint32]
#: For compiled code, in which `int` leaves an unsigned number unsigned.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"error_model": "numpy", **NO_REWRITES}


def kernel(function: F) -> F:
    dispatcher = None

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal dispatcher
        if keywords:
            arguments = inspect.signature(function).bind(*arguments, **keywords).args
        if dispatcher is None:
            options = _OPTIONS | NO_C_WRAPPER
            dispatcher = compiled(functools.partial(jit_for, arguments, **options), function)
        return dispatcher(*arguments)

    return cast(F, call)


def inline(function: F) -> F:
    return cast(F, register_jitable(forceinline=True, **_OPTIONS, **HELPER)(function))


def outlined(function: F) -> F:
    return cast(F, register_jitable(forceinline=False, **_OPTIONS, **HELPER)(function))


@dataclass(eq=False)
class Native:
    """A C function, compiled when its address is first needed."""

    signature: Any
    function: Callable[..., Any]
    cache: bool = True
    ours: bool = True

    @functools.cached_property
    def address(self) -> int:
        def cfunc(function: Callable[..., Any], cache: bool) -> Any:
            return numba.cfunc(self.signature, cache=cache, forceinline=True, **_OPTIONS)(function)

        self._code = compiled(cfunc, self.function, self.cache, self.ours)
        return int(self._code.address)


def native(*arguments: Any) -> Callable[[Callable[..., float]], Native]:
    """A decorator for C functions that take `arguments` and return a double."""
    return functools.partial(Native, types.float64(*arguments))
