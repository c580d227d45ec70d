"""The (1+(λ,λ)) GA whose λ follows the distance to the optimum of OneMax."""

import math
from typing import Any

import numpy as np

from iohllga.algorithms.search.policy import Policy, Setting, chooser, follow_lambda
from iohllga.algorithms.solver import Solver
from iohllga.compiler.jit import Pointer, Record
from iohllga.problems import contract
from iohllga.problems.contract import Problem
from iohllga.problems.suites import pbo


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    n, slope, offset = numbers[0], numbers[1], numbers[2]
    f = np.rint((choice.parent - offset) / slope)
    return follow_lambda(choice, math.ceil(math.sqrt(n / min(max(n - f, 1.0), n))), n)


class FitnessDependentGA(Solver):
    """The (1+(λ,λ)) GA with λ = ⌈√(n/(n−f))⌉, of Doerr, Doerr and Ebel (2015). For OneMax only.

    >>> import ioh, iohllga
    >>> problem = ioh.get_problem("OneMax", 1, 100, ioh.ProblemClass.PBO)
    >>> iohllga.FitnessDependentGA(seed=1)(problem).best_y
    100.0

    f is the parent's raw value, on any instance; p = λ/n and c = 1/λ. A problem of your own counts
    as OneMax if it is maximised and declares the optimum n. The keywords are those that
    `HeavyTailedGA` shares with every solver.
    """

    name = "fitness-dependent-ga"
    title = "fitness-dependent GA"

    def __init__(
        self,
        *,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)

    def _objection(self, problem: Problem) -> str | None:
        meta = problem.meta_data
        if pbo.is_pbo(problem):
            suits = meta.problem_id == 1
        else:
            best = contract.known_optimum(problem)
            suits = contract.maximizes(problem) and best == meta.n_variables
        return None if suits else "is for OneMax only"

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        return {}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        disguised = pbo.is_pbo(setting.problem) and not setting.raw
        scale = pbo.scale(setting.problem.meta_data.instance) if disguised else (1, 0)
        return Policy(_choose, np.array([setting.n, *scale], float))
