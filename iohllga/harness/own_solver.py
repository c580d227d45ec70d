"""Run the user's own solver: seed it, count its evaluations, and stop it."""

import copy
import inspect
import math
import sys
from types import FrameType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iohllga._checks import InputError, bits
from iohllga.algorithms.ledger import ROW
from iohllga.algorithms.search import UNKNOWN, Outcome
from iohllga.harness.plugins import Plugin, keywords_of
from iohllga.problems import contract
from iohllga.problems.benchmark import Benchmark
from iohllga.results.records import Case

#: What the harness passes to a solver that has a keyword for it.
SUPPLIED = ("budget", "target", "seed", "x0")
#: Their libraries get the seed too, and some take no more than a signed 32-bit integer.
SEED_BITS = 31
#: The setting that holds the hash of the source.
SOURCE = "source_hash"


class RunOver(BaseException):
    """The budget is spent or the target is reached. `except Exception` lets this pass."""


class ProblemFailed(Exception):
    """The problem raised the exception that caused this one."""


def keywords(plugin: Plugin) -> tuple[dict[str, Any], bool]:
    """The keywords that the user may set, with their defaults; and whether any other will do."""
    named, takes_any = _beyond_the_problem(plugin.target)
    return {key: named[key] for key in named if key not in SUPPLIED}, takes_any


def takes_a_start(plugin: Plugin) -> bool:
    target = plugin.target
    calls = [target, target.__call__] if inspect.isclass(target) else [target]
    return any("x0" in keywords_of(call)[0] for call in calls)


def solve(plugin: Plugin, built: Benchmark, case: Case, seed: int) -> Outcome:
    """One run, which ends at the first hit. The solver's errors pass through."""
    settings = {key: value for key, value in case.settings.items() if key != SOURCE}
    tally, (slope, offset) = _Tally(built, case.budget, case.target), built.scale
    supplied = dict(
        budget=case.budget,
        target=None if case.target is None else slope * case.target + offset,
        seed=seed,
        x0=None if built.x0 is None else built.x0.copy(),
    )
    tracer = sys.gettrace()
    solver: Any
    try:
        if inspect.isclass(plugin.target):
            solver, settings = plugin.target(**settings, **_wanted(plugin.target, supplied)), {}
        else:  # a fresh copy, so that no run learns from another
            solver = copy.deepcopy(plugin.target)
        solver(_stand_in(tally), **settings, **_wanted(solver, supplied))
    except KeyboardInterrupt:
        raise
    except BaseException:
        if not tally.stops:  # else it is `RunOver`, perhaps wrapped by the solver
            raise
    finally:
        sys.settrace(tracer)
        built.problem.detach_logger()  # the solver's own would crash ioh once it is gone
        built.problem.reset()
    return tally.outcome()


def _beyond_the_problem(target: Any) -> tuple[dict[str, Any], bool]:
    named, takes_any = keywords_of(target)
    if named and not inspect.isclass(target):
        first = next(iter(inspect.signature(target).parameters))
        named.pop(first, None)
    return named, takes_any


def _wanted(call: Any, supplied: dict[str, Any]) -> dict[str, Any]:
    """Those of `supplied` that `call` names. A None does not replace its own default."""
    named = _beyond_the_problem(call)[0]
    return {
        key: value
        for key, value in supplied.items()
        if key in named and (value is not None or named[key] is inspect.Parameter.empty)
    }


class _Tally:
    """Evaluates for a solver, and keeps the record of its run. The solver cannot reset this."""

    def __init__(self, built: Benchmark, budget: int | None, target: float | None) -> None:
        self.problem, self._logs_raw = built.problem, built.logs_raw
        self._n = self.problem.meta_data.n_variables
        self._sign = 1.0 if contract.maximizes(self.problem) else -1.0
        self._budget = budget
        self._target = math.nan if target is None else self._sign * built.returned_target(target)
        self._evaluations = self.stops = 0
        self._best = self._logged = -math.inf
        self._best_x: NDArray[np.int32] | None = None
        self._best_y = self._last_y = math.nan
        self._rows: list[tuple[int, float]] = []
        self._error: BaseException | None = None

    def evaluate(self, x: Any) -> Any:
        """What `problem(x)` gives, for one point or a list of them."""
        # The run ends at the call after its last, so a solver that stops by itself can tidy up.
        if self._error or self._evaluations == self._budget or self._best >= self._target:
            self._stop()
        if hasattr(x, "__len__") and len(x) and hasattr(x[0], "__len__"):
            values = [self.evaluate(point) for point in x]
            return np.array(values) if isinstance(x, np.ndarray) else values
        try:
            return self._count(bits("a point that the solver evaluates", x, self._n))
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            self._error = error  # the solver might swallow it
            self._stop()

    def _count(self, x: NDArray[np.int32]) -> float:
        try:
            y: float = self.problem(x)
        except (Exception, SystemExit) as error:
            raise ProblemFailed from error
        self._evaluations += 1
        if math.isnan(y):
            raise InputError(f"the objective returned NaN at evaluation {self._evaluations}")
        score = self._sign * y
        self._last_y = self.problem.log_info.raw_y if self._logs_raw else y
        if score > self._best or self._best_x is None:
            self._best, self._best_x, self._best_y = score, x, self._last_y
            # `Analyzer` takes a gain of 1e-10 or less for rounding, and does not log it.
            if not self._rows or score - self._logged > 1e-10 * self._logs_raw:
                self._rows.append((self._evaluations, self._last_y))
                self._logged = score
        return y

    def _stop(self) -> NoReturn:
        self.stops += 1
        if self.stops > 100:
            _raise_in_handlers()
        raise RunOver

    def outcome(self) -> Outcome:
        if self._error:
            raise self._error
        if self._best_x is None:
            raise InputError("the solver returned without evaluating the problem")
        return Outcome(
            best_x=self._best_x,
            best_y=self._best_y,
            last_y=self._last_y,
            evaluations=self._evaluations,
            iterations=UNKNOWN,
            success=self._best >= self._target,
            improvements=np.array(self._rows, ROW),
        )


def _raise_in_handlers() -> None:
    """Stop a solver whose bare `except:` swallows `RunOver`: raise it again at its next line."""

    def trace(frame: FrameType, event: str, _: object) -> Any:
        if event == "line":
            raise RunOver
        return trace

    frame = inspect.currentframe()
    while frame and frame.f_code is not solve.__code__:
        if frame.f_globals is not globals():
            frame.f_trace = trace
        frame = frame.f_back
    sys.settrace(lambda *_: None)


def _stand_in(tally: _Tally) -> Any:
    """An object that passes for the problem, but evaluates through `tally`."""

    class StandIn:
        __class__ = type(tally.problem)  # for isinstance

        def __call__(self, x: ArrayLike) -> Any:
            return tally.evaluate(x)

        def __getattr__(self, name: str) -> Any:
            if name == "evaluate":
                raise AttributeError("problem.evaluate(x) would not be counted: call problem(x)")
            return getattr(tally.problem, name)

        def __deepcopy__(self, _: object) -> "StandIn":
            return self

        def __reduce_ex__(self, _: object) -> NoReturn:
            raise TypeError("the problem cannot be pickled: a copy's evaluations would be lost")

        def __repr__(self) -> str:
            return repr(tally.problem)

    return StandIn()
