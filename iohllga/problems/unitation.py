"""The compiled evaluator for Jump and OneMax, which depend on the number of ones alone."""

import numpy as np
from numpy.typing import ArrayLike

from iohllga._jit import Pointer, inline
from iohllga.problems.evaluator import Evaluator, evaluator_function

# From _GAINS on, for each bit: what flipping it adds to the number of ones.
_ONES, _N, _K, _GAINS = range(4)


@inline
def jump_value(ones: int, n: int, k: int) -> int:
    """Jump_k of a string with this many ones. With k = 0 it is OneMax."""
    return ones + k if ones <= n - k or ones == n else n - ones


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    ones = memory[_ONES]
    for k in range(count):
        ones += memory[_GAINS + flips[k]]
    return float(jump_value(ones, memory[_N], memory[_K]))


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    for k in range(count):
        memory[_ONES] += memory[_GAINS + flips[k]]
        memory[_GAINS + flips[k]] *= -1
    return 0.0


def unitation_evaluator(optimum: ArrayLike, k: int) -> Evaluator:
    """Jump_k, or OneMax for k = 0, where a bit counts as a one if it agrees with `optimum`."""
    wanted = np.asarray(optimum, np.int64)
    n = len(wanted)
    memory = np.concatenate([[n - wanted.sum(), n, k], 2 * wanted - 1])
    return Evaluator(_evaluate, _accept, memory)
