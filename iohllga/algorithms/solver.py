"""What all solvers share: the IOH calling convention, settings, seeds and the result."""

import abc
import functools
import inspect
import secrets
import warnings
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iohllga.algorithms.sampling.rng import new_rng
from iohllga.algorithms.search.policy import CHOICE, Policy, Setting
from iohllga.algorithms.search.run import Outcome, Watch, search
from iohllga.algorithms.search.stop_rules import STOP_RULES, VARIANTS, Rules
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.problems import contract
from iohllga.problems.contract import Problem
from iohllga.problems.evaluator import Evaluator, calling

T = TypeVar("T")

#: Keywords that belong to a run and not to the algorithm.
RUN_KEYWORDS = ("budget", "target", "seed")
#: Spreadsheets and R keep every digit of a seed this long.
SEED_BITS = 48
STUCK = "stuck at a local optimum with no budget to end the run; set one for a fair comparison"


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one solver call."""

    #: The first point evaluated with the value `best_y`.
    best_x: NDArray[np.int32] = field(repr=False)
    #: The best value that the problem returned.
    best_y: float
    evaluations: int
    #: Iterations begun: the last may have been cut short.
    iterations: int
    #: Whether the stop rule was met. Without a target it is False.
    success: bool
    #: The solver's seed or, if it has none, the one drawn for this call.
    seed: int


class Solver(abc.ABC):
    """An IOH algorithm. A subclass stores each keyword under its own name and supplies a policy."""

    #: The name in experiment files, and the one for people.
    name: ClassVar[str]
    title: ClassVar[str]

    def __init__(
        self, budget: int | None, target: float | None, seed: int | None, variant: str, stop: str
    ) -> None:
        self.budget = None if budget is None else checks.integer("budget", budget)
        self.target = None if target is None else checks.number("target", target)
        self.seed = None if seed is None else checks.seed(seed)
        self.variant = checks.choice("variant", variant, VARIANTS)
        self.stop = checks.choice("stop rule", stop, STOP_RULES)
        self._calls = 0
        self._choice = np.zeros(1, CHOICE)

    @abc.abstractmethod
    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        """The algorithm's own parameters on n bits, with defaults filled in.

        Raises `InputError` if they do not fit n, or could run for ever and there is no budget
        (`bounded` is False).
        """

    @abc.abstractmethod
    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy: ...

    def _objection(self, problem: Problem) -> str | None:
        """Why the algorithm does not apply to `problem`, as words to follow its name."""
        return None

    def __call__(self, problem: Problem, x0: ArrayLike | None = None) -> Result:
        """Optimise a bit-string IOH problem, from `x0` or from a random point.

        Raises `InputError` for an unsuitable problem or `x0`, if nothing would stop the run, or
        if the objective returns NaN. An exception from the objective passes through unchanged.
        """
        contract.require_bit_strings(problem)
        if objection := self._objection(problem):
            raise InputError(f"the {self.title} {objection}, not for {problem.meta_data.name}")
        target = contract.stopping_target(problem, self.budget, self.target)
        target = None if target is None else contract.stopping_value(problem, target)
        start = None if x0 is None else checks.bits("x0", x0, problem.meta_data.n_variables)
        if used := problem.state.evaluations:
            warnings.warn(
                f"the problem has already counted {used} evaluations, and its loggers will take "
                "this call as more of the same run; call problem.reset() between runs",
                stacklevel=2,
            )
        seed = secrets.randbits(SEED_BITS) if self.seed is None else self.seed
        call = 0 if self.seed is None else self._calls
        try:
            outcome = self._solve(problem, calling(problem), self.budget, target, seed, call, start)
        finally:
            self._calls += 1
        if self.budget is None and not outcome.success:
            warnings.warn(
                f"{self.title} gave up after {outcome.evaluations:,} evaluations, {STUCK}",
                stacklevel=2,
            )
        refuted = contract.refutes(problem, self.target, outcome.best_y, outcome.success)
        return Result(
            best_x=outcome.best_x,
            best_y=outcome.best_y,
            evaluations=outcome.evaluations,
            iterations=outcome.iterations,
            success=outcome.success and not refuted,
            seed=seed,
        )

    def _solve(
        self,
        problem: Problem,
        evaluator: Evaluator,
        budget: int | None,
        target: float | None,
        seed: int,
        call: int,
        x0: NDArray[np.int32] | None,
        watch: Watch | None = None,
    ) -> Outcome:
        """One run on `problem` through any evaluator."""
        meta = problem.meta_data
        n, bounded = meta.n_variables, budget is not None
        setting = Setting(problem, n, bounded, evaluator.raw)
        policy = self._policy(setting, self._parameters(n, bounded))
        rules = Rules(contract.maximizes(problem), budget, target, self.variant, self.stop)
        rng = new_rng(seed, meta.problem_id, meta.instance, n, call)
        self._choice = choice = np.zeros(1, CHOICE)  # the harness shares solvers between threads
        return search(n, policy, evaluator, rules, rng, choice, x0, watch)

    @property
    def lambda_(self) -> int:
        """The population size of the current iteration, for `logger.watch`; 0 before the first."""
        return self._held(int(self._choice["lambda_m"][0]))

    @property
    def p(self) -> float:
        """The mutation rate of the current iteration; before the first, its keyword or 0."""
        return self._held(float(self._choice["p"][0] or vars(self).get("p") or 0))

    @property
    def c(self) -> float:
        """The crossover bias of the current iteration; before the first, its keyword or 0."""
        return self._held(float(self._choice["c"][0] or vars(self).get("c") or 0))

    def _held(self, value: T) -> T:
        """Keep `value` alive: ioh 0.3 reads a watched value after letting go of it, and crashes."""
        self._last_watched: object = value
        return value

    def __setattr__(self, key: str, value: Any) -> None:
        """Check a changed keyword as the constructor does, and update those that follow from it."""
        if key in vars(self) and key in self._defaults():
            checked = self._definition()(**self._changed() | {key: value})
            vars(self).update({keyword: vars(checked)[keyword] for keyword in self._defaults()})
            if key in ("p", "c"):  # else the last run's value would show in place of the new one
                self._choice[key] = 0
        else:
            super().__setattr__(key, value)

    @classmethod
    def _definition(cls) -> type["Solver"]:
        """The class that defines the algorithm, whatever constructor a user's subclass has."""
        return next(base for base in cls.__mro__ if "_policy" in vars(base))

    @classmethod
    @functools.cache
    def _defaults(cls) -> dict[str, Any]:
        """Every keyword of the constructor, with its default."""
        keywords = inspect.signature(cls._definition()).parameters
        return {key: keyword.default for key, keyword in keywords.items()}

    def _changed(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        return {
            key: value
            for key, default in self._defaults().items()
            if (value := vars(self)[key]) != default
        }

    def __str__(self) -> str:
        """The algorithm and its settings, which `ioh.Experiment` takes as the algorithm's name."""
        settings = {key: value for key, value in self._changed().items() if key not in RUN_KEYWORDS}
        return describe(self.title, settings)

    def __repr__(self) -> str:
        keywords = ", ".join(f"{key}={value!r}" for key, value in self._changed().items())
        return f"{type(self).__name__}({keywords})"


def describe(title: str, settings: dict[str, Any]) -> str:
    """For example "heavy-tailed GA (beta_lambda=2.5, variant=practical)"."""
    listed = ", ".join(f"{key}={value}" for key, value in settings.items())
    return f"{title} ({listed})" if listed else title
