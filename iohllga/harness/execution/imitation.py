"""Hold a compiled run to the problem of ioh's that it imitates."""

from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from iohllga.algorithms.search.run import Outcome
from iohllga.common.trace import UNLOGGED
from iohllga.problems.builders.built_problem import BuiltProblem

Scale = tuple[float, float] | None
_TRIAL = 20


class Mismatch(Exception):
    """The installed ioh gives another value than our evaluator."""


_tried: set[tuple[int, int, int]] = set()


def checked(
    solve: Callable[[int | None], Outcome], built: BuiltProblem, scale: Scale, budget: int | None
) -> Outcome:
    """The run with this budget, as IOH would log it. `scale` is the evaluator's.

    Raises `Mismatch`.
    """
    if budget is None:  # with wrong values it might never end, so a short trial goes first
        meta = built.problem.meta_data
        if (key := (meta.problem_id, meta.instance, meta.n_variables)) not in _tried:
            _require_same(solve(_TRIAL), built, scale)
            _tried.add(key)
    outcome = solve(budget)
    _require_same(outcome, built, scale)
    return outcome if built.whole else _as_logged(outcome, scale)


def _require_same(outcome: Outcome, built: BuiltProblem, scale: Scale) -> None:
    problem = built.problem
    first = outcome.first_x, outcome.improvements["raw_y"][0]
    for x, raw in first, (outcome.best_x, outcome.best_y):
        ours, theirs = raw * scale[0] + scale[1] if scale else raw, problem(np.asarray(x, np.int32))
        if not scale and built.scale != (1, 0):
            theirs = problem.state.current_internal.y
        problem.reset()
        if ours != theirs:
            raise Mismatch(
                f"ioh {version('ioh')} gives {built.title} other values than the compiled engine"
            )


def _as_logged(outcome: Outcome, scale: Scale) -> Outcome:
    slope, offset = scale or (1.0, 0.0)
    values = outcome.improvements["raw_y"] * slope + offset
    if (np.diff(values) > UNLOGGED).all():
        return outcome
    rows = [0]
    for row, value in enumerate(values):
        if value - values[rows[-1]] > UNLOGGED:
            rows.append(row)
    return outcome.keeping(np.array(rows))
