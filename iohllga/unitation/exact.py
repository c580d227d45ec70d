"""Expected runtimes, from the Markov chain over the number of ones."""

import math

import numpy as np
import scipy

from iohllga.algorithms import interface
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import MAX_BITS, InputError
from iohllga.problems.jump import jump_size
from iohllga.unitation.model import Floats, Model, model_of
from iohllga.unitation.quadrature import quadrature
from iohllga.unitation.transitions import Chain, iterations_from

_WHO = "expected_runtime"
_MAX_WORK = 3e10  # about five minutes


def expected_runtime(
    solver: Solver, problem: str, n: int, k: int | None = None, start_distance: int | None = None
) -> float:
    """The expected number of evaluations until the parent is optimal, to six digits.

    >>> import iohllga
    >>> round(expected_runtime(iohllga.OnePlusOneEA(), "onemax", 100), 2)
    1070.54

    It counts as the paper does, which is `stop="iteration"`, whatever the solver's own `stop`. The
    result is infinite if the optimum can be missed for ever, and may be so beyond 1e280.

    Args:
        solver: A textbook `HeavyTailedGA`, `StaticGA`, `OnePlusOneEA` or `FastEA`, with neither
            budget nor target.
        problem: "onemax" or "jump", which needs `k`.
        start_distance: The initial point's distance from the optimum; by default it is random.

    Raises `InputError` for anything else, and for a size that would take more than a few minutes.
    """
    if not isinstance(solver, Solver):
        raise InputError(f"solver must be a solver such as HeavyTailedGA(), not {solver!r}")
    if solver.budget is not None or solver.target is not None:
        raise InputError(f"{_WHO} is the time to the optimum, so it takes no budget and no target")
    is_jump = checks.choice("problem", problem, ("onemax", "jump")) == "jump"
    if is_jump == (k is None):
        raise InputError("jump needs k" if is_jump else "onemax takes no k")
    n, k = jump_size(n, k) if is_jump else (checks.integer("n", n, high=MAX_BITS), 0)
    model = model_of(_WHO, solver.name, n, interface.settings(solver, n, bounded=True))

    everywhere = np.arange(n + 1)
    values = np.where((everywhere <= n - k) | (everywhere == n), everywhere + k, n - everywhere)
    if start_distance is None:
        start = scipy.stats.binom.pmf(everywhere, n, 0.5)
    else:
        start = everywhere == n - checks.integer("start_distance", start_distance, low=0, high=n)
    # From the best state down to the worst at which a run can start. The optimum needs no work.
    worst = values.min() if start_distance is None else values[start > 0].item()
    states = np.argsort(-values)[1 : np.count_nonzero(values >= worst)]
    _require_small(model, states.tolist())
    iterations = _iterations(model, k, states.tolist())
    mean = float(start[start > 0] @ iterations[start > 0])
    # Wald's identity: the iterations' costs are independent, and do not foresee the end.
    return 1 + (model.mutants + model.children) * model.size.mean() * mean


def _iterations(model: Model, k: int, states: list[int]) -> Floats:
    """The expected iterations from each of `states`, which go from better to worse."""
    n, (sizes, weights) = model.n, quadrature(model.size)
    chain = Chain(
        n,
        k,
        model.flip_masses(np.arange(n + 1)),
        model.c.values(),
        model.c.masses(),
        sizes * model.mutants,
        np.maximum(sizes * model.children, 1),
        weights,
        left=np.zeros(n + 1),
        tables=np.empty((6, n + 1)),
        orders=np.empty((2, n + 1), np.int64),
        active=np.empty((3, len(sizes))),
    )
    longest = 1.0
    for ones in states:
        chain.left[ones] = iterations_from(chain, ones, longest)
        longest = max(longest, chain.left[ones])
    return chain.left


def _require_small(model: Model, states: list[int]) -> None:
    """Refuse what would take too long, by a count of terms that is good to a small factor."""
    n, p = model.n, model.p.values()
    flips = min(n, n * (p[-1] - p[0]) + 18 * math.sqrt(n * min(p[-1], 0.25)) + 16)
    zeros = n - min(states, default=n)
    winners = min(zeros, 12 * math.sqrt(flips))
    children = model.c.law.u * min(zeros, 8 * math.sqrt(flips)) if model.children else 1
    work = len(states) * (flips * winners * children + n / 5) + 25 * len(p) * n
    if work > _MAX_WORK:
        raise InputError(
            f"n = {n} is too large for {_WHO} with this algorithm and start: it would take about "
            f"{work / _MAX_WORK:.2g} times the most that it does. Start nearer to the optimum, "
            'or sample runtimes with engine = "simulate"'
        )
