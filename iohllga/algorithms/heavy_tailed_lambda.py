"""The (1+(λ,λ)) GA that draws λ from a power law, and derives p and c from it."""

from typing import Any

import numba
import numpy as np

from iohllga.algorithms.sampling.power_law_tables import LAW, law_table, power_law
from iohllga.algorithms.search.policy import Policy, Setting, chooser, follow_lambda
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.compiler.jit import Pointer, Record


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    return follow_lambda(choice, power_law(rng, numba.carray(laws, 1, LAW)[0]), numbers[0])


class HeavyTailedLambdaGA(Solver):
    """The GA of Antipov, Buzdalov and Doerr (2022): λ from a power law, p = λ/n and c = 1/λ.

    >>> import iohllga
    >>> iohllga.HeavyTailedLambdaGA(seed=1)(iohllga.Jump(16, 2)).success
    True

    Args:
        beta_lambda: The exponent, 0 or more.
        u_lambda: The bound on λ; by default, and at most, n.

    The other keywords are those of `HeavyTailedGA`.
    """

    name = "heavy-tailed-lambda-ga"
    title = "heavy-tailed-λ GA"

    def __init__(
        self,
        *,
        beta_lambda: float = 2.5,
        u_lambda: int | None = None,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.beta_lambda = checks.exponent("beta_lambda", beta_lambda)
        self.u_lambda = None if u_lambda is None else checks.integer("u_lambda", u_lambda)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        checks.at_most_n("u_lambda", self.u_lambda or n, n)
        return {"beta_lambda": self.beta_lambda, "u_lambda": self.u_lambda or n}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        law = law_table(parameters["beta_lambda"], parameters["u_lambda"])
        return Policy(_choose, np.array([setting.n], float), law)
