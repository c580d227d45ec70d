"""Runs that raised, or whose worker died. They are reported, and never stored."""

import itertools
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from iohllga.common.checks import RunError
from iohllga.harness.experiment.seeds import run_seed
from iohllga.results.records import Case

_MAX_NOTES = 20


class WorkerError(Exception):
    """Stands for an exception in a worker. Its text is the traceback there."""


@dataclass(frozen=True)
class Failure:
    run: int
    what: str
    cause: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        cause = self.cause  # the user's exception may not pickle, and its traceback never does
        if cause is not None and not isinstance(cause, WorkerError):
            cause = WorkerError("\n" + "".join(traceback.format_exception(cause)).rstrip())
        return Failure, (self.run, self.what, cause)


class Failures:
    """The failures of one command, grouped by case and by what happened."""

    def __init__(self, cases: list[Case]) -> None:
        self._places = {case.key: (i, case) for i, case in enumerate(cases)}
        self._runs: dict[tuple[str, str], list[int]] = {}
        #: The earliest in the plan, so that the final error does not depend on timing.
        self._first: tuple[tuple[int, int], Case, Failure] | None = None

    def add(self, case: Case, failure: Failure) -> str | None:
        """Note a failure. If it is the first of its group, return a line that reports it."""
        place = self._places[case.key][0], failure.run
        if self._first is None or place < self._first[0]:
            self._first = place, case, failure
        runs = self._runs.setdefault((case.key, failure.what), [])
        runs.append(failure.run)
        return _line(case, failure.what, runs) if len(runs) == 1 else None

    def lines(self, fewest: int = 1) -> Iterator[str]:
        """A line for each group that has at least `fewest` runs."""
        for (key, what), runs in self._runs.items():
            if len(runs) >= fewest:
                yield _line(self._places[key][1], what, runs)

    def raise_any(self) -> None:
        if self._first is None:
            return
        _, case, first = self._first
        count = sum(map(len, self._runs.values()))
        others = f"In all, {count:,} runs failed. They are" if count > 1 else "That run is"
        error = RunError(
            f"{_line(case, first.what, [first.run])}. {others} not stored or counted, and will be "
            "tried again next time. All other runs are stored."
        )
        for line in itertools.islice(self.lines() if count > 1 else (), _MAX_NOTES):
            error.add_note(line)
        raise error from first.cause


def _line(case: Case, what: str, runs: list[int]) -> str:
    instance = f", instance {case.instance}" if case.instance != 1 and not case.each else ""
    of = f"of {case.algorithm} on {case.title} with n = {case.n}{instance}"
    if len(runs) == 1:
        return f"{what}, in run {runs[0]} {of} (seed {run_seed(case, runs[0])})"
    limits = f" (budget {case.budget})" if case.budget else ""
    return f"{what}, in runs {', '.join(_ranges(runs))} {of}{limits}"


def _ranges(numbers: list[int]) -> Iterator[str]:
    for _, group in itertools.groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in group)
        yield f"{first}-{rest[-1]}" if rest else str(first)
