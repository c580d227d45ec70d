"""The (1+(λ,λ)) GA that draws λ and the offspring's expected distance from power laws."""

import math
from typing import Any

import numba
import numpy as np

from iohllga.algorithms.sampling.power_law_tables import LAW, law_tables, power_law
from iohllga.algorithms.search.policy import GO_ON, Policy, Setting, chooser
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.compiler.jit import Pointer, Record


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    law, n = numba.carray(laws, 2, LAW), numbers[0]
    choice.lambda_m = choice.lambda_c = power_law(rng, law[0])
    choice.p = choice.c = math.sqrt(power_law(rng, law[1]) / n)
    return GO_ON


class HeavyTailedDistanceGA(Solver):
    """The GA of Antipov and Doerr (2020): λ and d from power laws, and p = c = √(d/n).

    >>> import iohllga
    >>> iohllga.HeavyTailedDistanceGA(seed=1)(iohllga.Jump(16, 2)).success
    True

    Args:
        beta_lambda, beta_d: The exponents, 0 or more. d lies in 1..n.
        u_lambda: The bound on λ; by default 2^min(n, 62).

    The other keywords are those of `HeavyTailedGA`.
    """

    name = "heavy-tailed-distance-ga"
    title = "heavy-tailed-distance GA"

    def __init__(
        self,
        *,
        beta_lambda: float = 2.2,
        beta_d: float = 1.2,
        u_lambda: int | None = None,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.beta_lambda = checks.exponent("beta_lambda", beta_lambda)
        self.beta_d = checks.exponent("beta_d", beta_d)
        self.u_lambda = None if u_lambda is None else checks.integer("u_lambda", u_lambda)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        return {
            "beta_lambda": self.beta_lambda,
            "beta_d": self.beta_d,
            "u_lambda": self.u_lambda or 2 ** min(n, 62),
        }

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        laws = [
            (parameters["beta_lambda"], parameters["u_lambda"]),
            (parameters["beta_d"], setting.n),
        ]
        return Policy(_choose, np.array([setting.n], float), law_tables(*laws))
