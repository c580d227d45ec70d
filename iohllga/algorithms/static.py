"""The (1+(λ,λ)) GA with fixed parameters."""

import math
from typing import Any

import numpy as np

from iohllga.algorithms.search.policy import GO_ON, Policy, Setting, chooser
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.compiler.jit import Pointer, Record


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    choice.lambda_m, choice.lambda_c = int(numbers[0]), int(numbers[1])
    choice.p, choice.c = numbers[2], numbers[3]
    return GO_ON


class StaticGA(Solver):
    """The (1+(λ,λ)) GA of Doerr, Doerr and Ebel (2015), with fixed parameters.

    >>> import iohllga
    >>> iohllga.StaticGA(lambda_m=8, p=0.35, c=0.35, seed=1)(iohllga.Jump(16, 2)).success
    True

    Args:
        lambda_m: The number of mutants; by default ⌊2 ln(n+1)⌋, but at most n.
        lambda_c: The number of children; by default `lambda_m`.
        p: The mutation rate; by default `lambda_m`/n.
        c: The crossover bias; by default 1/`lambda_m`.

    The other keywords are those of `HeavyTailedGA`.
    """

    name = "static-ga"
    title = "static GA"

    def __init__(
        self,
        *,
        lambda_m: int | None = None,
        lambda_c: int | None = None,
        p: float | None = None,
        c: float | None = None,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.lambda_m, self.lambda_c = (
            None if size is None else checks.integer(name, size, high=checks.EXACT_LIMIT)
            for name, size in (("lambda_m", lambda_m), ("lambda_c", lambda_c))
        )
        # `solver.p` and `solver.c` are what a logger watches, so they cannot hold a None.
        vars(self).update(
            (name, None if value is None else checks.probability(name, value))
            for name, value in (("p", p), ("c", c))
        )

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        lambda_m = self.lambda_m or min(n, int(2 * math.log(n + 1)))
        p, c = vars(self)["p"] or lambda_m / n, vars(self)["c"] or 1 / lambda_m
        if p > 1:
            raise InputError(
                f"lambda_m = {lambda_m} is above n = {n}, so p = lambda_m/n would be above 1: set p"
            )
        if p == c == 1 < n and not bounded:
            raise InputError("p = c = 1 flips every bit, so the run may never stop: set a budget")
        return {"lambda_m": lambda_m, "lambda_c": self.lambda_c or lambda_m, "p": p, "c": c}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        keys = "lambda_m", "lambda_c", "p", "c"
        return Policy(_choose, np.array([parameters[key] for key in keys], float))
