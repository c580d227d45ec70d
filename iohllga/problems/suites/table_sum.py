"""The compiled evaluators for sums whose terms are entries of one table. A flip moves a few.

Whole numbers are added in any order. Fractions must be added in ioh's to round alike, so their sum
is taken up again at the first term that has moved.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iohllga.compiler.intrinsics import section
from iohllga.compiler.jit import Pointer, inline
from iohllga.problems.evaluator import Evaluator, evaluator_function, laid_out

_TERMS, _DIVISOR = range(2)
(
    _FIRST_USE,  # for each bit, where its part of the next two begins
    _USES,  # terms
    _STEPS,  # how far a flip moves that term's entry
    _ENTRIES,  # for each term
    _TABLE,
    _SUMS,  # of the parent's terms before each; of whole numbers, only the last is kept up
) = range(2, 8)


@inline
def _move(memory: Pointer, flips: Pointer, count: int, way: int) -> tuple[int, float]:
    """Flip the bits, or with -1 put them back. Return the first term that moved, and the change."""
    first_use, uses = section(memory, _FIRST_USE, np.int64), section(memory, _USES, np.int64)
    steps, entries = section(memory, _STEPS, np.int64), section(memory, _ENTRIES, np.int64)
    table, first, change = section(memory, _TABLE, np.float64), memory[_TERMS], 0.0
    for k in range(count):
        for use in range(first_use[flips[k]], first_use[flips[k] + 1]):
            term = uses[use]
            old = entries[term]
            entries[term] = new = old + way * steps[use]
            first, change = min(first, term), change + (table[new] - table[old])
    return first, change


@inline
def _keep(memory: Pointer, flips: Pointer, count: int) -> tuple[int, float]:
    first_use, steps = section(memory, _FIRST_USE, np.int64), section(memory, _STEPS, np.int64)
    moved = _move(memory, flips, count, 1)
    for k in range(count):
        for use in range(first_use[flips[k]], first_use[flips[k] + 1]):
            steps[use] = -steps[use]
    return moved


@evaluator_function
def _evaluate_whole(memory: Pointer, flips: Pointer, count: int) -> float:
    _, change = _move(memory, flips, count, 1)
    _move(memory, flips, count, -1)
    return float(section(memory, _SUMS, np.float64)[memory[_TERMS]] + change)


@evaluator_function
def _accept_whole(memory: Pointer, flips: Pointer, count: int) -> float:
    _, change = _keep(memory, flips, count)
    section(memory, _SUMS, np.float64)[memory[_TERMS]] += change
    return 0.0


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    entries, table = section(memory, _ENTRIES, np.int64), section(memory, _TABLE, np.float64)
    first, _ = _move(memory, flips, count, 1)
    total = section(memory, _SUMS, np.float64)[first]
    for term in range(first, memory[_TERMS]):
        total += table[entries[term]]
    _move(memory, flips, count, -1)
    return float(total / memory[_DIVISOR])


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    entries, table = section(memory, _ENTRIES, np.int64), section(memory, _TABLE, np.float64)
    sums, (first, _) = section(memory, _SUMS, np.float64), _keep(memory, flips, count)
    total = sums[first]
    for term in range(first, memory[_TERMS]):
        total += table[entries[term]]
        sums[term + 1] = total
    return 0.0


def table_sum_evaluator(
    n: int,
    table: NDArray[Any],
    entries: NDArray[np.int64],
    uses: tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]],
    divisor: int,
) -> Evaluator:
    """The sum of `table[entries]` for x = 0, over `divisor`. `uses` has bits, terms and steps."""
    bits, terms, steps = uses
    order = np.argsort(bits, kind="stable")
    memory, _ = laid_out(
        [len(entries), divisor],
        np.searchsorted(bits[order], np.arange(n + 1)).astype(np.int64),
        terms[order],
        steps[order],
        entries,
        table.astype(float),
        np.cumsum(np.append(0.0, table[entries])),
    )
    if table.dtype.kind == "i" and divisor == 1:
        return Evaluator(_evaluate_whole, _accept_whole, memory)
    return Evaluator(_evaluate, _accept, memory, cost=8 + len(entries))
