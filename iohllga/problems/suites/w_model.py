"""The true optima of IOH's W-model problems.

ioh declares the number of bits that are left after the dummy and neutrality layers, but neither
rounds it down nor puts it on the instance's scale.
"""

import math
from typing import Any

import ioh


class _Constant(ioh.problem.AbstractWModel):  # type: ignore[misc]
    """Has ioh put a raw value on an instance's scale, with the very roundings that a call has."""

    def __init__(self, instance: int, raw: int) -> None:
        super().__init__(0, instance, 1, "Constant")
        self._raw = raw

    def wmodel_evaluate(self, _: object) -> int:
        return self._raw


def is_w_model(problem: object) -> bool:
    return isinstance(problem, ioh.problem.AbstractWModel)


def optimum(problem: Any) -> float:
    """The best value that calling it returns, also after `invert()`."""
    meta = problem.meta_data
    ends = (_scaled(meta.instance, raw) for raw in (0, math.trunc(problem.optimum.y)))
    return max(ends) if meta.optimization_type == ioh.OptimizationType.MAX else min(ends)


def is_reversed(problem: Any) -> bool:
    instance = problem.meta_data.instance
    return _scaled(instance, 1) < _scaled(instance, 0)


def _scaled(instance: int, raw: int) -> float:
    return float(_Constant(instance, raw)([0]))
