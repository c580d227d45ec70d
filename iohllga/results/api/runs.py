"""The runs behind a `Results`, and choosing among them."""

import bisect
import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.results import style
from iohllga.results.analysis.contests import Contest, contests
from iohllga.results.records import IMPORTED, Case, RunRecord, Study
from iohllga.results.tables import frames, runs_csv


class Runs:
    def __init__(
        self,
        path: Path | None,
        study: Study,
        build: Callable[[Case, RunRecord], Any],
        looks: style.Looks | None = None,
    ) -> None:
        self.path, self._build = path, build
        self._cases, self._counts, self._source, self._about = study
        self._starts = [0, *itertools.accumulate(study.counts)]
        self._looks = style.looks(study.cases, looks)

    @functools.cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, as in `runs.csv`."""
        return frames.runs(self._cases, self._source)

    def trace(self, row: int) -> pd.DataFrame:
        """The rows that were logged for the run with this index in `runs`."""
        return frames.trace(self._run(row)[1])

    def best_x(self, row: int) -> NDArray[np.int32]:
        """The point with that run's `best_y`."""
        case, run = self._run(row)
        if case.engine == IMPORTED:
            raise InputError(f"row {row} is imported, and its best point is not kept")
        return run.best_bits(case.n).astype(np.int32)

    def problem(self, row: int) -> Any:
        """The IOH problem of that run, with no evaluation counted."""
        case, run = self._run(row)
        if case.engine == IMPORTED:
            raise InputError(f"row {row} is imported, and its problem cannot be built")
        return self._build(case, run)

    def traces(self) -> pd.DataFrame:
        """Every run's trace, in one table. The column `row` is the run's index in `runs`."""
        return frames.traces(self.runs, self._cases, self._source)

    def select(self, **conditions: object) -> Self:
        """The runs whose algorithm, problem or parameters have these values, or one of these.

        `problem` may also be a title, such as "IsingRing". Algorithms keep their colours.
        """
        rows = list(runs_csv.case_rows(self._cases))
        kept = list(range(len(rows)))
        for key, wanted in conditions.items():
            if key not in (columns := dict.fromkeys(key for row in rows for key in row)):
                raise checks.unknown("column to select by", key, columns)
            offers = {i: [rows[i][key]] if key in rows[i] else [] for i in kept}
            if key == "problem":
                offers = {i: [*offers[i], self._cases[i].title] for i in kept}
            kept = [i for i in kept if any(value in offers[i] for value in several(wanted))]
            if not kept:
                there = dict.fromkeys(repr(value) for each in offers.values() for value in each)
                raise InputError(f"no run has {key} = {wanted!r}. Choose from: {', '.join(there)}")
        cases, counts = [self._cases[i] for i in kept], [self._counts[i] for i in kept]
        study = Study(cases, counts, self._source, self._about)
        return type(self)(self.path, study, self._build, self._looks)

    def _run(self, row: int) -> tuple[Case, RunRecord]:
        row = checks.integer("row", row, low=0, high=self._starts[-1] - 1)
        i = bisect.bisect_right(self._starts, row) - 1
        runs = itertools.islice(self._source(self._cases[i]), row - self._starts[i], None)
        return self._cases[i], next(runs)

    def _contests(self) -> Iterator[Contest]:
        return contests(self._cases, self._source)


def several(given: object) -> list[Any]:
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]
