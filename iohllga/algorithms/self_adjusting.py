"""The (1+(λ,λ)) GA that adjusts λ by the one-fifth rule."""

import math
from typing import Any

import numpy as np

from iohllga.algorithms.search.policy import BETTER, Policy, Setting, chooser, follow_lambda
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.compiler.jit import Pointer, Record

_F = 1.5
_LAMBDA, _CAP, _N = range(3)


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    if choice.verdict == BETTER:
        numbers[_LAMBDA] = max(numbers[_LAMBDA] / _F, 1.0)
    elif choice.verdict:
        numbers[_LAMBDA] = min(numbers[_LAMBDA] * _F**0.25, numbers[_CAP])
    return follow_lambda(choice, numbers[_LAMBDA], numbers[_N])


class SelfAdjustingGA(Solver):
    """The self-adjusting (1+(λ,λ)) GA of Doerr and Doerr (2018).

    >>> import iohllga
    >>> iohllga.SelfAdjustingGA(cap="log", seed=1)(iohllga.Jump(16, 2)).success
    True

    λ starts at 1. It is divided by 1.5 after a strict improvement, and multiplied by 1.5^¼ after
    any other iteration. p = λ/n and c = 1/λ; the populations are λ rounded to the nearest integer.

    Args:
        cap: The bound on λ: "n", "log" for 2 ln(n+1), or a number. λ never passes n.

    The other keywords are those of `HeavyTailedGA`.
    """

    name = "self-adjusting-ga"
    title = "self-adjusting GA"

    def __init__(
        self,
        *,
        cap: str | float = "n",
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        self.cap: str | float
        if isinstance(cap, str) and cap.strip().lower() in ("n", "log"):
            self.cap = cap.strip().lower()
        elif isinstance(cap, str) or checks.number("cap", cap) < 1:
            raise InputError(f"cap must be 'n', 'log' or a number of at least 1, not {cap!r}")
        else:
            self.cap = float(cap)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        # Rounded, because a run's identity must not depend on a platform's last digit of a log.
        named = {"n": n, "log": round(2 * math.log(n + 1), 10)}
        return {"cap": float(min(named[self.cap] if isinstance(self.cap, str) else self.cap, n))}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        return Policy(_choose, np.array([1.0, parameters["cap"], setting.n]))
