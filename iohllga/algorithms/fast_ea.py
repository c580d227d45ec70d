"""The (1+1) EA with a mutation rate from a power law."""

from typing import Any

import numba
import numpy as np

from iohllga.algorithms.sampling.power_law_tables import LAW, law_table, power_law
from iohllga.algorithms.search.policy import Policy, Setting, chooser, mutate_once
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.compiler.jit import Pointer, Record


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    return mutate_once(choice, power_law(rng, numba.carray(laws, 1, LAW)[0]) / numbers[0])


class FastEA(Solver):
    """The fast (1+1) EA of Doerr, Le, Makhmara and Nguyen (2017): rate α/n, α ~ pow(beta, n/2).

    >>> import iohllga
    >>> iohllga.FastEA(seed=1)(iohllga.Jump(16, 3)).success
    True

    The "practical" variant keeps α, and redraws the mutant until a bit flips. The other keywords
    are those of `HeavyTailedGA`.
    """

    name = "fast-ea"
    title = "fast EA"

    def __init__(
        self,
        *,
        beta: float = 1.5,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.beta = checks.exponent("beta", beta)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        return {"beta": self.beta}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        law = law_table(parameters["beta"], max(1, setting.n // 2))
        return Policy(_choose, np.array([setting.n], float), law)
