"""One iteration of Algorithm 1 on the number of ones, at a cost that does not grow with λ."""

import math

import numpy as np
from numpy.typing import NDArray

from iohllga._jit import Record, inline
from iohllga.algorithms.power_law import power_law
from iohllga.algorithms.rng import fine_uniform, uniform
from iohllga.problems.unitation import jump_value
from iohllga.unitation.binomial import binomial
from iohllga.unitation.outcomes import (
    gain_mass,
    in_gap,
    ranked,
    tabulate_binomial,
    tabulate_good_flips,
)
from iohllga.unitation.state import Simulation, breathe, pay

#: Masses this far below the level that they are compared with are lost in its rounding.
_UNNOTICED = 2.0**-56


@inline
def iterate(run: Simulation) -> int:
    """Do one iteration, and return the number of ones of the next parent."""
    state, rng = run.state, run.rng
    ones: int = state.ones
    n, size = state.n, power_law(rng, run.size_law)
    if not pay(state, 1, size):
        return ones
    p, c = _rate(rng, run.p, run.p_guide), _rate(rng, run.c, run.c_guide)
    mutants, children = size * state.mutants, max(size * state.children, 1)
    if mutants == children == 1:  # nothing is selected, so each bit flips with probability pc
        return _best_of_few(run, n - ones, ones, p * c, 1)

    flips = binomial(rng, n, p)
    good = _winner(run, flips, mutants)
    if good == 0 and not in_gap(ones, n, state.k):
        return ones
    if children <= 12 + flips * c:  # both ways are exact, and this picks the faster
        return _best_of_few(run, good, flips - good, c, children)
    return _best_of_many(run, good, flips - good, c, children)


@inline
def _rate(rng: Record, rates: NDArray[np.void], guide: NDArray[np.int64]) -> float:
    u = uniform(rng)
    i = guide[int(u * len(guide))]
    while u >= rates[i].cumulative:
        i += 1
    value: float = rates[i].value
    return value


@inline
def _level(rng: Record, count: int) -> float:
    """The least of `count` uniform numbers: the mass that is better than the best of `count`."""
    return -math.expm1(math.log1p(-fine_uniform(rng)) / count)


@inline
def _winner(run: Simulation, flips: int, mutants: int) -> int:
    """How many zeros the best of `mutants` flips."""
    n, ones, level = run.state.n, run.state.ones, _level(run.rng, mutants)
    low, high, total = tabulate_good_flips(run.good, n, n - ones, flips, level * _UNNOTICED)
    breathe(run.state, (high - low) >> 5)
    order, better = ranked(run.order, low, high, ones - flips, 2, n, run.state.k), 0.0
    for good in order:
        better += run.good[good]
        if better > level * total:
            return int(good)
    return int(order[-1])


@inline
def _best_of_few(run: Simulation, good: int, bad: int, c: float, children: int) -> int:
    """The ones of the best among the parent and `children` that take each flip at the rate c."""
    n, k, ones = run.state.n, run.state.k, run.state.ones
    best: int = ones
    for _ in range(children):
        raised = ones + binomial(run.rng, good, c)
        if raised > best or in_gap(best, n, k):  # else no loss of ones could make it better
            child = raised - binomial(run.rng, bad, c)
            if jump_value(child, n, k) > jump_value(best, n, k):
                best = child
    breathe(run.state, children)
    return best


@inline
def _best_of_many(run: Simulation, good: int, bad: int, c: float, children: int) -> int:
    """The same by inversion: one walk down from the best possible child."""
    n, k, level = run.state.n, run.state.k, _level(run.rng, children)
    ones: int = run.state.ones
    gains = tabulate_binomial(run.good, good, c, level * _UNNOTICED)
    losses = tabulate_binomial(run.bad, bad, c, level * _UNNOTICED)
    least = gains[0] - losses[1] if in_gap(ones, n, k) else max(1, gains[0] - losses[1])
    order, better = ranked(run.order, least, gains[1] - losses[0], ones, 1, n, k), 0.0
    breathe(run.state, 1 + len(order))
    for gain in order:
        if jump_value(ones + gain, n, k) <= jump_value(ones, n, k):
            break
        better += gain_mass(run.good, run.bad, gains, losses, gain)
        if better > level:
            return int(ones + gain)
    return ones
