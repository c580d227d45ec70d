"""One step of the Markov chain: the expected iterations from a state, given those from better."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iohllga.compiler.intrinsics import borrow
from iohllga.compiler.jit import inline, kernel
from iohllga.problems.ones_evaluator import jump_value
from iohllga.unitation.model import Floats
from iohllga.unitation.outcomes import (
    Extent,
    gain_is_rarer,
    gain_mass,
    improvements,
    in_gap,
    ranked,
    tabulate_binomial,
    tabulate_good_flips,
)

#: A term is skipped if it could not change the result by this share, wherever it leads.
_NEGLIGIBLE = 1e-12
_TINY = 1e-300


class Chain(NamedTuple):
    n: int
    k: int
    flip_masses: Floats
    c_values: Floats
    c_masses: Floats
    #: For each point of the quadrature over λ.
    mutants: Floats
    children: Floats
    weights: Floats
    #: The expected iterations, by the number of ones, as far as they are known.
    left: Floats
    # Scratch.
    tables: Floats  # six rows of n + 1
    orders: NDArray[np.int64]  # two
    active: Floats  # three rows, for the points that matter for one winner


@kernel
def iterations_from(memory: Chain, ones: int, longest: float) -> float:
    """`left` must be known for every better state, and be at most `longest` there."""
    chain = borrow(memory)
    n, k, law, no_better = chain.n, chain.k, chain.tables[0], chain.tables[1]
    leaving, onward = 0.0, 1.0  # the sums of Pr[ones → j], and 1 + those of Pr[ones → j]·left[j]
    for flips in range(1, n + 1):
        if math.isinf(onward):
            return onward
        mass = chain.flip_masses[flips]
        floor = max(min(leaving, onward / longest) * _NEGLIGIBLE, _TINY)
        if mass < floor:
            continue
        cutoff = max(floor / mass / chain.mutants[-1], _TINY)
        low, high, total = tabulate_good_flips(law, n, n - ones, flips, cutoff)
        order = ranked(chain.orders[0], low, high, ones - flips, 2, n, k)
        # Summed from both ends, so that neither a rare best nor a rare worst mutant is lost.
        better = worse = 0.0
        for good in order[::-1]:
            worse += law[good]
            no_better[good] = worse
        for good in order:
            if _may_improve(ones, good, n, k):
                share = no_better[good] / total
                log_no_better = math.log(share) if share < 0.5 else math.log1p(-better / total)
                log_worse = math.log1p(-law[good] / no_better[good])
                count = _weigh_winner(chain, mass, log_no_better, log_worse, floor)
                moved, after = _children(chain, ones, good, flips - good, count, floor)
                leaving, onward = leaving + moved, onward + after
            better += law[good]
    return onward / leaving


@inline
def _may_improve(ones: int, good: int, n: int, k: int) -> bool:
    return ones + good == n or in_gap(ones, n, k) or (good > 0 and ones < n - k)


@inline
def _weigh_winner(
    chain: Chain, mass: float, log_no_better: float, log_worse: float, floor: float
) -> int:
    """Fill `active` with each λ_C that matters, and its joint chance with this winner."""
    count = 0
    for i in range(len(chain.weights)):
        mutants = chain.mutants[i]
        weight = mass * chain.weights[i] * math.exp(mutants * log_no_better)
        if weight >= floor:
            weight *= -math.expm1(mutants * log_worse)
        if weight >= floor:
            chain.active[0, count], chain.active[1, count] = chain.children[i], weight
            count += 1
    return count


@inline
def _children(
    chain: Chain, ones: int, good: int, bad: int, count: int, floor: float
) -> tuple[float, float]:
    """What the best child of one winner adds to `leaving` and to `onward`."""
    n, k, gained, lost = chain.n, chain.k, chain.tables[2], chain.tables[3]
    sizes, weights = chain.active[0, :count], chain.active[1, :count]
    masses, worse_than, unclaimed = chain.tables[4], chain.tables[5], chain.active[2]
    moved = after = tries = 0.0
    for i in range(count):
        tries += sizes[i] * weights[i]
    for index in range(len(chain.c_values) if count else 0):
        c, c_mass = chain.c_values[index], chain.c_masses[index]
        cutoff = max(floor / (tries * c_mass), _TINY)
        if not in_gap(ones, n, k) and gain_is_rarer(good, bad, c, cutoff):
            continue
        gains, losses = (
            tabulate_binomial(gained, good, c, cutoff),
            tabulate_binomial(lost, bad, c, cutoff),
        )
        order, improving = improvements(chain.orders[1], gains, losses, ones, n, k), 0.0
        for i in range(len(order)):
            masses[i] = gain_mass(gained, lost, gains, losses, order[i])
            improving += masses[i]
        worse = 1 - improving if improving < 0.5 else _failing(chain, ones, gains, losses)
        for i in range(len(order) - 1, -1, -1):
            worse_than[i], worse = worse, worse + masses[i]

        # Products, never differences: a rare miss can lead to a state that is slower by far.
        for i in range(count):
            unclaimed[i] = c_mass * weights[i]
        for i in range(len(order)):
            if masses[i] >= cutoff:
                no_better = masses[i] + worse_than[i]
                rare = masses[i] < worse_than[i]
                log_miss = (
                    math.log1p(-masses[i] / no_better)
                    if rare
                    else math.log(worse_than[i] / no_better)
                )
                chance = _claim(sizes, unclaimed, log_miss, floor)
                if chance > 0:
                    moved, after = moved + chance, after + chance * chain.left[ones + order[i]]
    return moved, after


@inline
def _failing(chain: Chain, ones: int, gains: Extent, losses: Extent) -> float:
    """The chance that a child is no better than the parent, summed so that a tiny one is right."""
    n, k, total = chain.n, chain.k, 0.0
    for gain in range(gains[0] - losses[1], gains[1] - losses[0] + 1):
        if jump_value(ones + gain, n, k) <= jump_value(ones, n, k):
            total += gain_mass(chain.tables[2], chain.tables[3], gains, losses, gain)
    return total


@inline
def _claim(sizes: Floats, unclaimed: Floats, log_miss: float, floor: float) -> float:
    """Take from `unclaimed` the chance that one of λ_C children has the best outcome still open."""
    total = 0.0
    for i in range(len(sizes)):
        x = -sizes[i] * log_miss
        if x < 0.01:  # 1 − e^−x to ten digits; `expm1` would take half of all the time
            hit = unclaimed[i] * x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24))))
            total, unclaimed[i] = total + hit, unclaimed[i] - hit
        elif unclaimed[i] >= floor:
            missed = unclaimed[i] * math.exp(-x) if x < 700 else 0.0
            total, unclaimed[i] = total + unclaimed[i] - missed, missed
    return total
