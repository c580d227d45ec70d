"""The (1+(λ,λ)) GA that adjusts λ by the one-fifth rule."""

import math
from typing import Any

from iohllga.algorithms.keywords import keyword
from iohllga.algorithms.search.iteration import Iteration
from iohllga.algorithms.search.rule import Rule
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import InputError

_F = 1.5


def rule(it: Iteration, cap: float) -> None:
    if it.improved:
        it.lambda_ = max(it.lambda_ / _F, 1.0)
    elif it.number > 1:
        it.lambda_ = min(it.lambda_ * _F**0.25, cap)
    it.p, it.c = it.lambda_ / it.n, 1 / it.lambda_


def _cap(name: str, cap: object) -> str | float:
    if isinstance(cap, str) and cap.strip().lower() in ("n", "log"):
        return cap.strip().lower()
    if isinstance(cap, str) or (number := checks.number(name, cap)) < 1:
        raise InputError(f"cap must be 'n', 'log' or a number of at least 1, not {cap!r}")
    return number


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
    _rule = Rule(rule)

    cap: str | float = keyword("n", _cap)

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        # Rounded, because a run's identity must not depend on a platform's last digit of a log.
        named = {"n": n, "log": round(2 * math.log(n + 1), 10)}
        return {"cap": float(min(named[self.cap] if isinstance(self.cap, str) else self.cap, n))}
