"""The partition problem: split weighted objects into two bins, and keep the heavier one light."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from iohllga import _checks
from iohllga._checks import EXACT_LIMIT, MAX_BITS, InputError
from iohllga._jit import Pointer
from iohllga.problems import families
from iohllga.problems.base import (
    PARTITION_IDS,
    OwnProblem,
    content_hash,
    content_id,
    instance_number,
)
from iohllga.problems.evaluator import Evaluator, evaluator_function
from iohllga.problems.partition_optimum import heavier_bin, lower_bound, optimal_split

# From _GAINS on, for each object: what moving it adds to the first bin.
_FIRST_BIN, _TOTAL, _GAINS = range(3)


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    first = memory[_FIRST_BIN]
    for k in range(count):
        first += memory[_GAINS + flips[k]]
    return float(max(first, memory[_TOTAL] - first))


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    for k in range(count):
        memory[_FIRST_BIN] += memory[_GAINS + flips[k]]
        memory[_GAINS + flips[k]] *= -1
    return 0.0


class Partition(OwnProblem):
    """Minimise the weight of the heavier of two bins. Bit i puts the i-th object into the first.

    >>> problem = Partition([5, 3, 2, 1])
    >>> problem.optimal_weight, problem([1, 1, 0, 0]), problem.decode([1, 0, 0, 1])
    (6, 8.0, ([5, 1], [3, 2]))

    Args:
        weights: Positive whole numbers with a total below 2^53; others raise `InputError`.
        instance: The instance number that IOH logs. It does not change the function.
    """

    def __init__(self, weights: Iterable[float], *, instance: int = 1) -> None:
        if isinstance(weights, str | bytes | Mapping) or not isinstance(weights, Iterable):
            raise InputError(f"expected a sequence of weights, not {weights!r}")
        checked = [
            _checks.integer(f"weight {i}", weight, high=EXACT_LIMIT)
            for i, weight in enumerate(weights)
        ]
        _checks.integer("the number of objects", len(checked), high=MAX_BITS)
        if (total := sum(checked)) >= EXACT_LIMIT:
            raise InputError(
                f"the weights are too large: their total {total} is 2^53 or more, "
                "where IOH's doubles stop being exact"
            )
        split = optimal_split(checked)
        bound = lower_bound(checked) if split is None else heavier_bin(checked, split)
        content = content_hash(checked)
        problem_id = content_id(content, PARTITION_IDS)
        super().__init__(
            name=f"Partition{problem_id}",
            problem_id=problem_id,
            instance=instance_number(instance),
            n=len(checked),
            maximize=False,
            optimum=None if split is None else (split, bound),
            bound=bound,
            content=content,
        )
        self._weights, self._total = np.array(checked, np.int64), total
        #: The objects' weights, in the order of the bits.
        self.weights = tuple(checked)
        #: The weight of the heavier bin in an optimal split, or None if that is unknown.
        self.optimal_weight = None if split is None else bound

    @classmethod
    def random(cls, n: int, *, max_weight: int = families.MAX_WEIGHT, instance: int = 1) -> Self:
        """n objects with weights uniform in 1..max_weight; `instance` picks the seed."""
        instance = instance_number(instance)
        return cls(families.uniform_weights(n, max_weight, instance), instance=instance)

    def evaluate(self, x: ArrayLike) -> float:
        """IOH's hook for the objective. Call the problem itself to have the evaluation counted."""
        first = int(self._weights.dot(x))
        return float(max(first, self._total - first))

    def decode(self, x: ArrayLike) -> tuple[list[int], list[int]]:
        """The weights in the first bin, whose bits are one, and those in the second."""
        first = self._selection(x)
        return self._weights[first].tolist(), self._weights[~first].tolist()

    def _evaluator(self) -> Evaluator:
        return Evaluator(_evaluate, _accept, np.concatenate([[0, self._total], self._weights]))

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), instance=self.meta_data.instance), (self.weights,)
