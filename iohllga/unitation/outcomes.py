"""The laws of an offspring's number of ones, and the order in which Jump prefers those numbers.

OneMax is Jump with k = 0. A *table* holds multiples of a law's masses at `low..high`, and leaves
out those below `cutoff` times the largest: the caller picks a cutoff that no double could notice.
"""

import math

import numpy as np
from numpy.typing import NDArray

from iohllga.compiler.jit import inline
from iohllga.problems.ones_evaluator import jump_value
from iohllga.unitation.model import Floats

#: `low`, `high`, and the sum of the entries.
Extent = tuple[int, int, float]


@inline
def tabulate_good_flips(table: Floats, n: int, zeros: int, flips: int, cutoff: float) -> Extent:
    """The hypergeometric law of how many of `flips` distinct bits are zeros of the parent."""
    mode = (flips + 1) * (zeros + 1) // (n + 2)
    spare = n - zeros - flips
    return _tabulate(
        table, max(0, -spare), mode, min(zeros, flips), zeros, flips, spare + 1, 1, cutoff
    )


@inline
def tabulate_binomial(table: Floats, trials: int, p: float, cutoff: float) -> Extent:
    return _tabulate(
        table, 0, min(int((trials + 1) * p), trials), trials, trials, p, 1 - p, 0, cutoff
    )


@inline
def _tabulate(
    table: Floats,
    first: int,
    mode: int,
    last: int,
    a: int,
    b: float,
    c: float,
    s: int,
    cutoff: float,
) -> Extent:
    """For the law on `first..last` with Pr[x+1] / Pr[x] = (a − x)(b − s·x) / ((x + 1)(c + s·x))."""
    table[mode] = total = mass = 1.0
    high = low = mode
    while high < last and mass >= cutoff:
        x = float(high)
        mass *= (a - x) * (b - s * x) / ((x + 1) * (c + s * x))
        high += 1
        table[high] = mass
        total += mass
    mass = 1.0
    while low > first and mass >= cutoff:
        low -= 1
        x = float(low)
        mass *= (x + 1) * (c + s * x) / ((a - x) * (b - s * x))
        table[low] = mass
        total += mass
    return low, high, total


@inline
def ranked(
    order: NDArray[np.int64], low: int, high: int, base: int, step: int, n: int, k: int
) -> NDArray[np.int64]:
    """The x in `low..high`, from the best `base + step·x` ones to the worst. It uses `order`."""
    count = 0
    if low <= high and base + step * high == n:  # the optimum
        order[0], count, high = high, 1, high - 1
    edge = min(high, (n - k - base) // step)
    for x in range(edge, low - 1, -1):  # the slope
        order[count] = x
        count += 1
    for x in range(max(edge + 1, low), high + 1):  # the gap
        order[count] = x
        count += 1
    return order[:count]


@inline
def in_gap(ones: int, n: int, k: int) -> bool:
    return n - k < ones < n


@inline
def gain_mass(good: Floats, bad: Floats, g: Extent, b: Extent, gain: int) -> float:
    """Pr[G − B = gain], from the tables of two independent numbers."""
    first, end = max(g[0], b[0] + gain), min(g[1], b[1] + gain) + 1
    these, those, total = good[first:end], bad[first - gain : end - gain], 0.0
    for i in range(len(these)):
        total += these[i] * those[i]
    return total / (g[2] * b[2])


@inline
def improvements(
    order: NDArray[np.int64], gains: Extent, losses: Extent, ones: int, n: int, k: int
) -> NDArray[np.int64]:
    """The values of G − B that improve on a parent with `ones` ones, from the best down."""
    least = gains[0] - losses[1] if in_gap(ones, n, k) else max(1, gains[0] - losses[1])
    found = ranked(order, least, gains[1] - losses[0], ones, 1, n, k)
    count = len(found)
    while count and jump_value(ones + found[count - 1], n, k) <= jump_value(ones, n, k):
        count -= 1
    return found[:count]


@inline
def gain_is_rarer(good: int, bad: int, c: float, level: float) -> bool:
    """Whether a bound shows that Pr[Bin(good, c) > Bin(bad, c)] ≤ `level`.

    One good flip must be taken, and then the others must hold their own, which Chernoff bounds.
    """
    if good * c <= level:
        return True
    margin = c * (math.sqrt(bad) - math.sqrt(good)) ** 2 if bad > good else 0.0
    return min(1.0, good * c) * math.exp(-margin) <= level
