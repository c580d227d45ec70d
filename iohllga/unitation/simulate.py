"""The `simulate` engine: a run on OneMax or Jump that tracks the number of ones and nothing else.

Its runtimes have the distribution of the bit-level loop's under `stop = "iteration"`.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iohllga.algorithms.sampling.binomial_large import binomial
from iohllga.algorithms.sampling.power_law_tables import law_table
from iohllga.algorithms.sampling.rng import new_rng
from iohllga.algorithms.search.run import Outcome
from iohllga.common.checks import MAX_COUNT
from iohllga.common.trace import TRACE, UNKNOWN
from iohllga.compiler.intrinsics import borrow, raise_pending
from iohllga.compiler.jit import Record, inline, kernel
from iohllga.problems.ones_evaluator import jump_value
from iohllga.unitation import wait
from iohllga.unitation.iteration import iterate
from iohllga.unitation.model import Model, Rate
from iohllga.unitation.state import RATE, STATE, Simulation
from iohllga.unitation.wait import wait as wait_for_the_optimum


def simulate(
    model: Model,
    k: int,
    optimum: NDArray[np.int32],
    start_distance: int | None,
    budget: int | None,
    target: float,
    seed: int,
) -> Outcome:
    """One run on Jump_k, or on OneMax for k = 0. Its values are the parent's, not the offspring's.

    `best_x` stands for any string of that value: it is `optimum` with its first bits inverted.
    """
    n, state = model.n, np.zeros(1, STATE)[0]
    state["n"], state["k"], state["target"] = n, k, target
    state["mutants"], state["children"] = model.mutants, model.children
    state["budget"], state["heartbeat"] = budget or MAX_COUNT, id(_heartbeat)
    state["ones"] = -1 if start_distance is None else n - start_distance
    trace = np.empty(n + 1, TRACE)
    scratch = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1, np.int64)
    _run(Simulation._make([state, new_rng(seed)[0], *_tables(model, k), *scratch, trace]))

    rows, best_x = trace[: state["rows"]].copy(), optimum.copy()
    best_x[: n - state["ones"]] ^= 1
    best_y = float(rows["raw_y"][-1])
    return Outcome(
        best_x=best_x,
        best_y=best_y,
        last_y=best_y,
        evaluations=int(state["evaluations"]),
        iterations=UNKNOWN if state["uncounted"] else int(state["iterations"]),
        success=best_y >= target,
        improvements=rows,
    )


@kernel
def _run(memory: Simulation) -> None:
    run = borrow(memory)
    state = run.state
    n, k = state.n, state.k
    state.evaluations = 1
    _accept(run, binomial(run.rng, n, 0.5) if state.ones < 0 else state.ones)

    while not state.halted and jump_value(state.ones, n, k) < state.target:
        if state.ones == n:  # the target is out of reach
            state.evaluations, state.halted, state.uncounted = state.budget, True, True
        else:
            ones = wait_for_the_optimum(run) if state.ones == n - k else iterate(run)
            if ones != state.ones:
                _accept(run, ones)
    raise_pending()


@inline
def _accept(run: Simulation, ones: int) -> None:
    state = run.state
    row: Record = run.trace[state.rows]
    row.evaluations, row.raw_y = state.evaluations, jump_value(ones, state.n, state.k)
    state.ones = ones
    state.rows += 1


def _heartbeat(_: object) -> float:
    return 0.0


@functools.lru_cache(maxsize=256)
def _tables(model: Model, k: int) -> tuple[Any, ...]:
    """The fields of `Simulation` that all runs of a case share."""
    (p, p_guide), (c, c_guide) = _inversion(model.p), _inversion(model.c)
    exits = wait.tables(model, k) if k else (np.zeros(0, wait.WAY), np.zeros(0, wait.BLOCK))
    return law_table(model.size.beta, model.size.u)[0], p, c, p_guide, c_guide, *exits


def _inversion(rate: Rate) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    rates = np.zeros(rate.law.u, RATE)
    rates["value"], rates["cumulative"] = rate.values(), np.cumsum(rate.masses())
    rates["cumulative"][-1] = math.inf
    slices = 1024  # a power of two, so that scaling by it is exact
    guide = np.searchsorted(rates["cumulative"], np.arange(slices) / slices, side="right")
    return rates, guide.astype(np.int64)
