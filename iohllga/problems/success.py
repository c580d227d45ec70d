"""When a value counts as reaching a target: one rule for solvers, the harness and the tables."""

import math

import numpy as np
from numpy.typing import NDArray

from iohllga.common.checks import EXACT_LIMIT

#: What another order of adding may change in a sum of reals, as a share of it. That is a thousand
#: roundings that all go one way.
ROUNDING = 2.0**-42


def threshold(
    target: float, maximize: bool, rounded: bool = False, step: float = math.inf
) -> float:
    """The worst value that counts as reaching `target`. A whole one that is 1 short never does.

    Args:
        rounded: Whether the target or the values may have been through IOH's ten decimals. A target
            that is written with 7 to 12 decimals is always taken to have been.
        step: The least difference between two values of the problem, if that is known.
    """
    size, sign = abs(target), 1 if maximize else -1
    allowance = ROUNDING * size
    if rounded or round(target, 12) == target != round(target, 6):
        allowance = max(allowance, min(5e-11, 1e-10 * size))
    goal = sign * target
    worst = goal - min(allowance, step / 8)
    if size <= EXACT_LIMIT:
        worst = min(goal, max(worst, math.nextafter(goal - 1, math.inf)))
    return sign * worst


def beats(y: float, optimum: float | None, maximize: bool) -> bool:
    """Whether `y` is better than `optimum` by more than rounding, even where terms cancel."""
    if optimum is None or (y > optimum) != maximize:
        return False
    residue = min(1e-12, 1e-6 * abs(optimum)) if optimum else 1e-12
    close = math.isclose(y, optimum, rel_tol=1e-12, abs_tol=residue)
    return not close or (abs(y - optimum) >= 1 and abs(optimum) < EXACT_LIMIT)


def is_rounded(values: NDArray[np.float64]) -> bool:
    """Whether none has more than the ten decimals that IOH logs."""
    small = values[abs(values) < 1e5]  # a larger double has no finer digits
    return bool((np.round(small, 10) == small).all())
