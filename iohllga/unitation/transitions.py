"""The probabilities with which one iteration takes the parent to each better number of ones."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iohllga._intrinsics import borrow
from iohllga._jit import inline, kernel
from iohllga.problems.unitation import jump_value
from iohllga.unitation.model import Floats
from iohllga.unitation.outcomes import (
    gain_mass,
    in_gap,
    ranked,
    tabulate_binomial,
    tabulate_good_flips,
)

#: A term is skipped if it is below this share of the chance of leaving found so far.
_NEGLIGIBLE = 1e-14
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
    # Scratch.
    tables: Floats  # four rows of n + 1
    orders: NDArray[np.int64]  # two
    active: Floats  # two rows, for the points that matter for one winner


@kernel
def transitions(memory: Chain, ones: int, row: Floats) -> None:
    """Add to `row[j]` the chance that a parent with `ones` ones is replaced by a better with j."""
    chain = borrow(memory)
    n, k, law, no_better = chain.n, chain.k, chain.tables[0], chain.tables[1]
    leaving = 0.0
    for flips in range(1, n + 1):
        mass, floor = chain.flip_masses[flips], max(leaving * _NEGLIGIBLE, _TINY)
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
                leaving += _add_children(chain, ones, good, flips - good, count, floor, row)
            better += law[good]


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
def _add_children(
    chain: Chain, ones: int, good: int, bad: int, count: int, floor: float, row: Floats
) -> float:
    """Add what the best child of one winner contributes to `row`, and return the sum of that."""
    n, k, gained, lost = chain.n, chain.k, chain.tables[2], chain.tables[3]
    sizes, weights = chain.active[0, :count], chain.active[1, :count]
    added = tries = 0.0
    for i in range(count):
        tries += sizes[i] * weights[i]
    for index in range(len(chain.c_values) if count else 0):
        c, c_mass = chain.c_values[index], chain.c_masses[index]
        cutoff = max(floor / (tries * c_mass), _TINY)
        if not in_gap(ones, n, k) and _rarely_gains(good, bad, c, cutoff):
            continue
        gains, losses = (
            tabulate_binomial(gained, good, c, cutoff),
            tabulate_binomial(lost, bad, c, cutoff),
        )
        least = gains[0] - losses[1] if in_gap(ones, n, k) else max(1, gains[0] - losses[1])
        better = reached = 0.0
        for gain in ranked(chain.orders[1], least, gains[1] - losses[0], ones, 1, n, k):
            if jump_value(ones + gain, n, k) <= jump_value(ones, n, k):
                break
            better += gain_mass(gained, lost, gains, losses, gain)
            if better >= cutoff:
                before, reached = reached, c_mass * _any_reaches(sizes, weights, better)
                row[ones + gain] += reached - before
        added += reached
    return added


@inline
def _rarely_gains(good: int, bad: int, c: float, cutoff: float) -> bool:
    """Whether Chernoff's bound puts the chance of a child with more ones below `cutoff`."""
    if bad <= good:
        return False
    base = math.sqrt(bad / good)
    return good * math.log1p(c * (base - 1)) + bad * math.log1p(c * (1 / base - 1)) < math.log(
        cutoff
    )


@inline
def _any_reaches(sizes: Floats, weights: Floats, chance: float) -> float:
    """The weighted chance that one of λ_C children does what each does with `chance`."""
    log_miss, total = math.log1p(-min(chance, 1.0)), 0.0
    for i in range(len(sizes)):
        x = -sizes[i] * log_miss
        total += weights[i] * (x - x * x / 2 if x < 1e-5 else 1.0 if x > 37 else -math.expm1(-x))
    return total
