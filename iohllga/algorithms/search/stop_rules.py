"""The stop rules and the variants: when a run ends, and what it counts until then.

They become fields of the ledger's state. `ledger.py` halts a run by those at any evaluation, and
`loop.py` ends it between iterations.
"""

import math
from dataclasses import dataclass

from iohllga.common.checks import MAX_COUNT
from iohllga.compiler.jit import Record

VARIANTS = ("textbook", "practical")
STOP_RULES = ("first-hit", "iteration")


@dataclass(frozen=True)
class Rules:
    """What a run aims at and how it counts."""

    maximize: bool
    budget: int | None
    target: float | None
    variant: str
    stop: str

    def write_to(self, state: Record) -> None:
        state.sign = sign = 1.0 if self.maximize else -1.0
        state.budget = MAX_COUNT if self.budget is None else self.budget
        state.target = math.nan if self.target is None else sign * self.target
        state.first_hit = self.stop == "first-hit"
        state.practical = self.variant == "practical"


def succeeded(state: Record) -> bool:
    """Whether the run that left this state met its stop rule."""
    return bool((state.best if state.first_hit else state.parent) >= state.target)
