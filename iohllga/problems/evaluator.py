"""How the search loop sees a problem, and the evaluator that calls any IOH problem.

An evaluator holds the parent in its own way, starting from the all-zero string, and has two
native functions of `(memory, flips, count)`. `evaluate` returns the value of the parent with the
first `count` positions of `flips` inverted. `accept` makes that point the parent. On OneMax and
Jump the loop calls `evaluate` for the first point only, and then works values out itself.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from iohllga.compiler.intrinsics import call_python, int32_pointer
from iohllga.compiler.jit import Native, Pointer, inline, native

evaluator_function = native(types.CPointer(types.int64), types.CPointer(types.uint32), types.intp)


class Evaluator(NamedTuple):
    evaluate: Native
    accept: Native
    #: The memory at the start. Each run works on a copy.
    memory: NDArray[np.int64]
    #: Roughly what an evaluation costs on top of its flips, counted in flips.
    cost: int = 8
    #: Python objects that `memory` refers to, kept alive here.
    referents: tuple[object, ...] = ()
    #: Whether it gives the raw values that IOH logs, and not those that the problem returns.
    raw: bool = True


_PROBLEM, _X, _X_DATA = range(3)


@inline
def _toggle(memory: Pointer, flips: Pointer, count: int) -> None:
    x = int32_pointer(memory[_X_DATA])
    for k in range(count):
        x[flips[k]] ^= 1


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    _toggle(memory, flips, count)
    y: float = call_python(memory[_PROBLEM], memory[_X])
    _toggle(memory, flips, count)
    return y


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    _toggle(memory, flips, count)
    return 0.0


def calling(problem: Any) -> Evaluator:
    """The evaluator of the `ioh` engine, which calls `problem(x)`. It is good for one run."""
    x = np.zeros(problem.meta_data.n_variables, np.int32)
    memory = np.array([id(problem), id(x), x.ctypes.data], np.int64)
    return Evaluator(_evaluate, _accept, memory, 1024 + len(x), referents=(problem, x), raw=False)
