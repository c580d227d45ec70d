"""Randomised local search: one mutant an iteration, with one bit flipped."""

import math
from typing import Any

import numpy as np

from iohllga.algorithms.search.policy import (
    BETTER,
    GIVE_UP,
    WORSE,
    Policy,
    Setting,
    chooser,
    mutate_once,
)
from iohllga.algorithms.solver import Solver
from iohllga.compiler.jit import Pointer, Record

# Iterations since the last accepted mutant and since the last better one, and their limits.
_REJECTED, _STALLED, _MAX_REJECTED, _MAX_STALLED, _N = range(5)


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    numbers[_REJECTED] = numbers[_REJECTED] + 1 if choice.verdict == WORSE else 0
    numbers[_STALLED] = 0 if choice.verdict in (0, BETTER) else numbers[_STALLED] + 1
    if numbers[_REJECTED] >= numbers[_MAX_REJECTED] or numbers[_STALLED] >= numbers[_MAX_STALLED]:
        return GIVE_UP
    choice.flips = 1
    return mutate_once(choice, 1.0 / numbers[_N])


class RLS(Solver):
    """Randomised local search, which flips one random bit and accepts what is no worse.

    >>> import iohllga
    >>> iohllga.RLS(seed=1)(iohllga.Jump(16, 1)).success
    True

    It cannot leave a local optimum. So with no budget it gives up, with a warning, after 50n
    rejected mutants in a row or 50n + 2n³ without an improvement. Its two variants are the same.
    The keywords are those that `HeavyTailedGA` shares with every solver.
    """

    name = "rls"
    title = "RLS"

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

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        return {}

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        # 50n draws miss a given bit with probability e^-50. On a plateau, the slowest walk that we
        # know of, between two walls of the Ising ring, takes about n³/32 on average.
        n = setting.n
        limits = (math.inf, math.inf) if setting.bounded else (50 * n, 50 * n + 2 * n**3)
        return Policy(_choose, np.array([0, 0, *limits, n], float))
