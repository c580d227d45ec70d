"""The (1+1) EA: one mutant an iteration, and no crossover."""

from typing import Any

import numpy as np

from iohllga.algorithms.search.policy import Policy, Setting, chooser, mutate_once
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.compiler.jit import Pointer, Record


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    return mutate_once(choice, numbers[0])


class OnePlusOneEA(Solver):
    """The (1+1) EA with standard bit mutation at rate `strength`/n.

    >>> import iohllga
    >>> iohllga.OnePlusOneEA(seed=1)(iohllga.Jump(16, 2)).success
    True

    The "textbook" variant also evaluates a mutant in which no bit flipped. The "practical" one
    redraws until a bit flips. The other keywords are those of `HeavyTailedGA`.
    """

    name = "one-plus-one-ea"
    title = "(1+1) EA"

    def __init__(
        self,
        *,
        strength: float = 1.0,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.strength = checks.positive("strength", strength)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        checks.at_most_n("strength", self.strength, n)
        if self.strength == n > 1 and not bounded:
            raise InputError(
                f"strength = n = {n} flips every bit, so the run may never stop: set a budget"
            )
        return {"strength": self.strength}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        return Policy(_choose, np.array([parameters["strength"] / setting.n]), steady=True)
