"""The compiled evaluator for small formulas with no weights, which takes 64 clauses at a time.

A *row* has a bit for each clause: whether its first literal is true, in the next row its second,
and so on. A flip inverts some of those bits, and costs the same however many other flips there are.
"""

import numpy as np
from numpy import uint64

from iohllga.compiler.intrinsics import ahead, count_ones, section
from iohllga.compiler.jit import Pointer, inline
from iohllga.problems.evaluator import Evaluator, evaluator_function, laid_out
from iohllga.problems.formula import Formula

_WIDTH, _SIZE = range(2)  # the words of one row, and of all
_ROWS, _TRIED, _INVERTED = range(2, 5)  # of the parent, of an offspring, and for each variable
#: Beyond these `clause_evaluator` is quicker.
_MOST_WORDS, _MOST_VARIABLES = 96, 256


@inline
def _flip(memory: Pointer, rows: Pointer, flips: Pointer, count: int) -> None:
    size, inverted = memory[_SIZE], section(memory, _INVERTED, uint64)
    for k in range(count):
        own = ahead(inverted, flips[k] * size)
        for word in range(size):
            rows[word] ^= own[word]


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    rows, tried = section(memory, _ROWS, uint64), section(memory, _TRIED, uint64)
    width, size, satisfied = memory[_WIDTH], memory[_SIZE], 0
    for word in range(size):
        tried[word] = rows[word]
    _flip(memory, tried, flips, count)
    for start in range(width, size, width):
        for word in range(width):
            tried[word] |= tried[start + word]
    for word in range(width):
        satisfied += count_ones(tried[word])
    return float(satisfied)


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    _flip(memory, section(memory, _ROWS, uint64), flips, count)
    return 0.0


def small_evaluator(formula: Formula) -> Evaluator | None:
    """None if the formula is not of that kind."""
    n, starts, literals, weights = formula
    lengths, width = np.diff(starts), (len(weights) + 63) // 64
    size = width * int(lengths.max())
    if not 0 < size <= _MOST_WORDS or n > _MOST_VARIABLES or (weights != 1).any():
        return None
    clauses = np.repeat(np.arange(len(weights)), lengths)
    places = 64 * width * (np.arange(len(literals)) - starts[clauses]) + clauses
    bits = np.zeros((n + 1, 64 * size), bool)  # first the rows for x = 0
    bits[0, places], bits[abs(literals), places] = literals < 0, True
    words = np.packbits(bits, axis=1).view(uint64)
    memory, _ = laid_out([width, size], words[0], (uint64, size), words[1:])
    return Evaluator(_evaluate, _accept, memory)
