"""The compiled evaluator for IOH's LeadingOnes."""

import numpy as np
from numpy.typing import ArrayLike

from iohllga.compiler.jit import Pointer, inline
from iohllga.problems.evaluator import Evaluator, evaluator_function

# From _PLACES on: each bit's place in the string whose leading ones count; then that string,
# closed by a zero.
_VALUE, _N, _PLACES = range(3)


@inline
def _toggle(memory: Pointer, flips: Pointer, count: int) -> None:
    string = _PLACES + memory[_N]
    for k in range(count):
        memory[string + memory[_PLACES + flips[k]]] ^= 1


@inline
def _value(memory: Pointer, flips: Pointer, count: int) -> int:
    value: int = memory[_VALUE]
    first: int = memory[_N]
    for k in range(count):
        first = min(first, memory[_PLACES + flips[k]])
    if first != value:  # a leading one is lost, or the first zero stays
        return min(first, value)
    _toggle(memory, flips, count)
    while memory[_PLACES + memory[_N] + value]:
        value += 1
    _toggle(memory, flips, count)
    return value


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    return float(_value(memory, flips, count))


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    memory[_VALUE] = _value(memory, flips, count)
    _toggle(memory, flips, count)
    return 0.0


def leading_ones_evaluator(optimum: ArrayLike, order: ArrayLike) -> Evaluator:
    """The number of bits, taken in `order`, that agree with `optimum` before one does not."""
    string = np.append(1 - np.asarray(optimum, np.int64)[np.asarray(order)], 0)
    memory = np.concatenate([[string.argmin(), len(string) - 1], np.argsort(order), string])
    return Evaluator(_evaluate, _accept, memory)
