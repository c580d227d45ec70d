"""Optimise a plain Python function, with no IOH in sight."""

from collections.abc import Callable
from typing import SupportsFloat

import ioh
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iohllga.algorithms.heavy_tailed import HeavyTailedGA
from iohllga.algorithms.solver import Result
from iohllga.problems.function.objective import number
from iohllga.problems.function.problem import checked

Objective = Callable[[NDArray[np.int64]], SupportsFloat]


class _Function(ioh.problem.IntegerSingleObjective):  # type: ignore[misc]
    def __init__(self, f: Objective, n: int, maximize: bool) -> None:
        super().__init__("function", n, 1, not maximize, ioh.IntegerBounds(n, 0, 1))
        self.set_id(0)  # the id seeds the run, and ioh would number problems as they are made
        self._f = f

    def evaluate(self, x: ArrayLike) -> float:
        return number(self._f(np.array(x, np.int64)))


def optimize(
    f: Objective,
    n: int,
    maximize: bool = True,
    budget: int | None = 100_000,
    target: float | None = None,
    seed: int | None = None,
) -> Result:
    """Optimise a function of n bits with the practical heavy-tailed GA.

    >>> result = optimize(lambda x: x[:10].sum() - x[10:].sum(), 20, target=10, seed=1)
    >>> result.success, result.best_y
    (True, 10.0)

    Args:
        f: Takes an array of n zeros and ones, which it may keep or change, and returns a number.
        maximize: False to minimise.
        budget: The most calls of `f`. It may be None if there is a target.
        target: Stop at the first value that is at least this good.
        seed: The same seed gives the same result on every call.

    Raises `InputError` for bad arguments, or if `f` returns NaN or something other than a number.
    """
    n, maximize = checked(f, n, maximize)
    solver = HeavyTailedGA(variant="practical", budget=budget, target=target, seed=seed)
    return solver(_Function(f, n, maximize))
