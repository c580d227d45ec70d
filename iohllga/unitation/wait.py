"""The wait at a local optimum of Jump, drawn at once and not an iteration at a time.

Only the optimum is accepted there, which an iteration that draws X finds with a probability s(X).
The power law's sampler proposes X uniformly within a block, and keeps it or not. Let each proposal
be *marked* with a probability that bounds s on its block, and a marked one succeed with s(X) over
that bound. Then unmarked proposals are sure failures, their number before the next marked one is
geometric, and their values of X are multinomial. So s is needed at a few points only, and exactly.
"""

import itertools
import math

import numpy as np
import scipy
from numpy.typing import NDArray

from iohllga.algorithms.sampling.binomial_large import binomial
from iohllga.algorithms.sampling.power_law_tables import keeps, law_table, propose
from iohllga.algorithms.sampling.rng import fine_uniform, uniform
from iohllga.common.checks import MAX_COUNT, InputError
from iohllga.compiler.jit import Record, inline, kernel
from iohllga.unitation.model import Model
from iohllga.unitation.state import Simulation, allow_interrupt, pay

#: One pair of ℓ and c. The optimum needs a winner that flips all k zeros, and a child of it that
#: takes just those.
WAY = np.dtype(
    [
        ("mass", "f8"),
        ("unanimous", "?"),  # such a mutant lies in the gap, and wins only if all mutants are such
        ("log_mutant", "f8"),  # of the chance that one is such if `unanimous`, else that it is not
        ("log_child", "f8"),  # of the chance that one child misses
    ],
    align=True,
)
BLOCK = np.dtype(
    [
        ("bound", "f8"),
        ("marked", "f8"),  # Pr[a proposal is marked, and lies in this block or a later one]
        ("beyond", "f8"),  # Pr[an unmarked one lies in a later block, if in no earlier]
    ],
    align=True,
)
_MAX_TABLE = 2**25


def flip_counts(model: Model, k: int) -> NDArray[np.int64]:
    """The ℓ from which a child can be optimal. Raises `InputError` if they are too many."""
    least_c = float(model.c.values()[0])
    # With more, the chance that a child leaves all wrong bits alone is 0 as a double.
    spare = 0 if least_c == 1 else min(model.n - k, int(min(750 / least_c, model.n)))
    if (spare + 1) * max(model.p.law.u, model.c.law.u) > _MAX_TABLE:
        raise InputError(
            f"the simulate engine cannot do Jump with n = {model.n} for this algorithm, whose "
            "table of ways to leave the local optimum would be too large; lower u_p and u_c"
        )
    return np.arange(k, k + spare + 1)


def tables(model: Model, k: int) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The WAYs and the BLOCKs of an algorithm on Jump_k."""
    ways = _ways(model, k)
    law = law_table(model.size.beta, model.size.u)[0]
    starts = law["start"][law["start"] > 0]
    weights = np.diff(starts) * starts[:-1] ** -model.size.beta
    blocks = np.zeros(len(weights), BLOCK)
    for j, (first, end) in enumerate(itertools.pairwise(starts)):
        blocks["bound"][j] = _bound(ways, model.mutants, model.children, first, end - 1)
    marked, unmarked = (
        np.cumsum((weights * share)[::-1])[::-1] / weights.sum()
        for share in (blocks["bound"], 1 - blocks["bound"])
    )
    blocks["marked"] = np.minimum(marked, 1)
    np.divide(unmarked[1:], unmarked[:-1], out=blocks["beyond"][:-1], where=unmarked[:-1] > 0)
    return ways, blocks


def _ways(model: Model, k: int) -> NDArray[np.void]:
    flips = flip_counts(model, k)
    # C(n − k, ℓ − k) / C(n, ℓ), built downwards from ℓ = n, where it is 1.
    later = np.arange(model.n, k, -1)
    log_hit = np.append(0, np.cumsum(np.log1p(-k / later)))[model.n - flips]
    unanimous = (k < flips) & (flips < 2 * k)
    flip_masses, parts = model.flip_masses(flips), []
    for c, mass in zip(model.c.values(), model.c.masses(), strict=True):
        child = np.exp(k * math.log(c) + scipy.special.xlog1py(flips - k, -c))
        part = np.zeros(len(flips), WAY)
        part["mass"], part["unanimous"] = mass * flip_masses, unanimous
        with np.errstate(divide="ignore"):
            part["log_mutant"] = np.where(unanimous, log_hit, np.log1p(-np.exp(log_hit)))
            part["log_child"] = np.log1p(-child)
        parts.append(part[part["mass"] * child > 0])
    ways: NDArray[np.void] = np.concatenate(parts)
    # Drop those that together could not show in a double, beside the chance with X = 1 alone.
    floor = model.size.pmf(1) * _bound(ways, model.mutants, model.children, 1, 1)
    most = ways["mass"] * np.minimum(1, -ways["log_child"] * model.size.u * max(model.children, 1))
    return np.compress(most * len(ways) >= floor * 2.0**-56, ways)


@kernel
def _bound(ways: NDArray[np.void], mutants: int, children: int, low: int, high: int) -> float:
    return _chance(ways, mutants, children, low, high)


@inline
def _chance(ways: NDArray[np.void], mutants: int, children: int, low: int, high: int) -> float:
    """At least s(X) for every X in `low..high`, and exactly s(X) if those are equal."""
    total = 0.0
    for i in range(len(ways)):
        way: Record = ways[i]
        if way.unanimous:
            winner = math.exp(way.log_mutant * low * mutants)
        else:
            winner = -math.expm1(way.log_mutant * high * mutants)
        total += way.mass * winner * -math.expm1(way.log_child * high * max(children, 1))
    return min(total, 1.0)


@inline
def wait(run: Simulation) -> int:
    """Count the iterations until the optimum is found, and return the ones of the next parent."""
    state, rng, law, blocks = run.state, run.rng, run.size_law, run.blocks
    ones: int = state.ones
    marked = blocks[0].marked
    while not state.halted:
        failures = math.log1p(-fine_uniform(rng)) / math.log1p(-marked) if marked else math.inf
        _pay_for_failures(run, int(min(failures, MAX_COUNT)))
        if state.halted or failures >= MAX_COUNT:
            state.evaluations, state.halted = state.budget, True
            break
        mark, j = fine_uniform(rng) * marked, 0
        while j + 1 < len(blocks) and mark < blocks[j + 1].marked:
            j += 1
        size = propose(rng, law, j)
        if keeps(rng, law, j, size) and pay(state, 1, size):
            chance = _chance(run.ways, state.mutants, state.children, size, size)
            if uniform(rng) * blocks[j].bound < chance:
                return int(state.n)
        allow_interrupt(state, 1 + len(run.ways))
    # Failures are paid for by size and not in order, so how many would have fitted is not known.
    state.uncounted = len(blocks) > 1
    return ones


@inline
def _pay_for_failures(run: Simulation, proposals: int) -> None:
    """Share out unmarked proposals among the values of X, and count those that are kept."""
    state, rng, law = run.state, run.rng, run.size_law
    for j in range(len(run.blocks)):
        if proposals == 0 or state.halted:
            return
        later = binomial(rng, proposals, run.blocks[j].beyond)
        here, proposals = proposals - later, later
        first, end = law.start[j], law.start[j + 1]
        if here < end - first:  # one by one
            while here and not state.halted:
                size = propose(rng, law, j)
                if keeps(rng, law, j, size):
                    pay(state, 1, size)
                here -= 1
                allow_interrupt(state, 1)
        size = first
        while here and not state.halted:  # value by value
            count = binomial(rng, here, 1.0 / (end - size))
            pay(state, binomial(rng, count, (first / size) ** law.beta), size)
            here, size = here - count, size + 1
            allow_interrupt(state, 1)
