"""The Jump function of Droste, Jansen and Wegener."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iohllga.common import checks
from iohllga.common.checks import MAX_BITS, InputError
from iohllga.problems.base import CompiledProblem
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.ids import JUMP_IDS, content_hash
from iohllga.problems.levels import Levels
from iohllga.problems.ones_evaluator import jump_value, unitation_evaluator


def jump_size(n: object, k: object) -> tuple[int, int]:
    """Return n and k, if there is such a Jump function."""
    n = checks.integer("n", n, high=MAX_BITS)
    k = checks.integer("k", k, low=-checks.MAX_COUNT)
    if not 1 <= k <= n:
        raise InputError(f"Jump's k must lie in 1..n, but k = {k} and n = {n}")
    return n, k


class Jump(CompiledProblem):
    """Jump_k on n bits, maximised: OneMax with a valley of width k before the optimum, n + k.

    >>> problem = Jump(4, 2)
    >>> [problem(x) for x in ([0, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [1, 1, 1, 1])]
    [2.0, 4.0, 1.0, 6.0]

    Raises `InputError` unless 1 ≤ k ≤ n.
    """

    def __init__(self, n: int, k: int) -> None:
        n, k = jump_size(n, k)
        super().__init__(
            name=f"Jump{k}",
            problem_id=JUMP_IDS[k] if k < len(JUMP_IDS) else 100_000 + k,
            instance=1,
            n=n,
            maximize=True,
            optimum=([1] * n, n + k),
            bound=n + k,
            content=content_hash([n, k]),
            registered=None,
        )
        self.n, self.k, self._levels = n, k, Levels(n, k)
        self._as_table("jump", "", k=k)

    def evaluate(self, x: ArrayLike) -> float:
        return float(jump_value(int(np.count_nonzero(x)), self._n, self.k))

    def decode(self, x: ArrayLike) -> list[int]:
        """The bits of `x`, which for Jump stand for nothing else."""
        return [int(bit) for bit in self._selection(x)]

    def _evaluator(self) -> Evaluator:
        return unitation_evaluator(np.ones(self._n), self.k)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._n, self.k)
