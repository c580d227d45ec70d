"""The base of the IOH problems that come with a compiled evaluator."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import ioh
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iohllga.common import checks
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.units import Units


class CompiledProblem(ioh.problem.IntegerSingleObjective):  # type: ignore[misc]
    """A real IOH problem on n bits that the compiled engine can evaluate too."""

    def __init__(
        self,
        *,
        name: str,
        problem_id: int,
        instance: int,
        n: int,
        maximize: bool,
        optimum: tuple[Sequence[int], float] | None,
        bound: float,
        content: str,
        units: Units = Units(),  # noqa: B008 (it is frozen)
    ) -> None:
        unknown = ([0] * n, np.inf if maximize else -np.inf)
        x, y = optimum or unknown
        bounds = ioh.IntegerBounds(n, 0, 1)
        solution = ioh.IntegerSolution(x, float(y))
        super().__init__(name, n, instance, not maximize, bounds, [], solution)
        self.set_id(problem_id)
        self._n, self._maximize = n, maximize
        self._numbers = problem_id, instance
        #: No value is better than this. It is the optimum, where that is known.
        self._bound = float(bound)
        #: Equal for two problems of a class exactly when they are the same function.
        self._content = content
        #: A value that some point is known to have.
        self._attained = self._bound
        self._units = units
        #: The least difference between two of its values.
        self._step = 10.0**-units.places
        #: Words for how its file was read, if it came from one.
        self._read_as = ""
        self._logger: object = None

    def attach_logger(self, logger: object) -> None:
        """As in IOH, but the problem keeps the logger alive: ioh crashes if nothing does."""
        super().attach_logger(logger)
        self._logger = logger

    def detach_logger(self) -> None:
        super().detach_logger()
        self._logger = None

    def _approximating(self, ratio: Fraction) -> float:
        """The worst value that is within `ratio` of the optimum, or else of the bound."""
        raise NotImplementedError

    def _evaluator(self) -> Evaluator | None:
        """The incremental evaluator, if there is one that gives exactly the same values."""
        raise NotImplementedError

    def _selection(self, x: ArrayLike) -> NDArray[np.bool_]:
        return checks.bits("x", x, self._n).astype(bool)


def is_untouched(problem: object, renumbered: bool = False) -> bool:
    """Whether it is one of ours as we made it: not subclassed, inverted or constrained."""
    if not (
        isinstance(problem, CompiledProblem) and type(problem).__module__.startswith("iohllga.")
    ):
        return False
    meta = problem.meta_data
    numbered = renumbered or (meta.problem_id, meta.instance) == problem._numbers
    maximize = meta.optimization_type == ioh.OptimizationType.MAX
    return bool(numbered and maximize == problem._maximize and not problem.constraints.n())


def content_of(problem: object) -> str:
    return problem._content if isinstance(problem, CompiledProblem) else ""


def taken_apart(problem: CompiledProblem) -> Any:
    """What `__reduce__` gives. Raises `TypeError` if that would not make the same problem."""
    own = not type(problem).__reduce__.__module__.startswith("iohllga.")
    if not (own or is_untouched(problem)):
        raise TypeError("it is subclassed, inverted, constrained or renumbered, which pickle loses")
    return problem.__reduce__()


def instance_number(value: object) -> int:
    """Return `value` as an instance number, which ioh holds in 32 bits."""
    return checks.integer("instance", value, high=2**31 - 1)
