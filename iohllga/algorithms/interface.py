"""All that the other parts need of a solver, beyond what users see of it.

These are functions, since every method of a solver without an underscore would be public.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iohllga.algorithms.search.run import Outcome, Watch
from iohllga.algorithms.solver import Solver
from iohllga.problems.contract import Problem
from iohllga.problems.evaluator import Evaluator


def defaults(kind: type[Solver]) -> dict[str, Any]:
    """Every keyword, with its default."""
    return kind._defaults()


def keywords(solver: Solver) -> dict[str, Any]:
    """Every keyword, with its checked value."""
    return {key: vars(solver)[key] for key in solver._defaults()}


def changed(solver: Solver) -> dict[str, Any]:
    """The keywords that differ from their defaults."""
    return solver._changed()


def objection(solver: Solver, problem: Problem) -> str | None:
    """Why the algorithm does not apply to `problem`, as words to follow its name."""
    return solver._objection(problem)


def settings(solver: Solver, n: int, bounded: bool) -> dict[str, Any]:
    """What decides its runs on n bits, with defaults filled in. They are a run's identity.

    Raises `InputError` if they do not fit n, or could run for ever and are not `bounded`.
    """
    return solver._parameters(n, bounded) | {"variant": solver.variant, "stop": solver.stop}


def solve(
    solver: Solver,
    problem: Problem,
    evaluator: Evaluator,
    budget: int | None,
    target: float | None,
    seed: int,
    x0: NDArray[np.int32] | None = None,
    watch: Watch | None = None,
) -> Outcome:
    """The run that a new solver with this seed would do, through any evaluator.

    `target` is on the evaluator's scale, and has its allowance for rounding already.
    """
    return solver._solve(problem, evaluator, budget, target, seed, 0, x0, watch)
