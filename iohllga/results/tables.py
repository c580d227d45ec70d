"""The results of an experiment as pandas tables."""

import bisect
import functools
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from iohllga import _checks
from iohllga.results.data_sets import data_sets, function_ids
from iohllga.results.records import Case, RunSource

_FIRST_COLUMNS = ["algorithm", "solver", "problem", "n", "instance"]
_RUN_COLUMNS = ["run", "seed", "evaluations", "best_y", "success"]


def run_columns(cases: list[Case]) -> list[str]:
    """The header of `runs.csv`."""
    settings = (key for case in cases for key in case.settings)
    arguments = (key for case in cases for key in case.arguments)
    last = ["budget", "target", "iterations", "function_id"]
    return list(dict.fromkeys([*_FIRST_COLUMNS, *_RUN_COLUMNS, *settings, *arguments, *last]))


def run_rows(cases: list[Case], source: RunSource) -> Iterator[dict[str, Any]]:
    """The rows of `runs.csv`. Each lacks the parameters that do not apply to it."""
    ids = function_ids(cases)
    for case in cases:
        shared = {key: getattr(case, key) for key in [*_FIRST_COLUMNS, "budget", "target"]}
        shared |= case.settings | case.arguments | {"function_id": ids[case.key]}
        shared = {key: value for key, value in shared.items() if value is not None}
        for run in source(case):
            yield shared | {key: getattr(run, key) for key in [*_RUN_COLUMNS, "iterations"]}


class Results:
    """What `run` and `load` return. It reads the store in the folder `path` as needed."""

    def __init__(self, path: Path, cases: list[Case], counts: list[int], source: RunSource) -> None:
        self.path = path
        self._cases, self._source = cases, source
        self._starts = [0, *itertools.accumulate(counts)]

    @functools.cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, as in `runs.csv`."""
        rows = run_rows(self._cases, self._source)
        return pd.DataFrame(list(rows), columns=run_columns(self._cases))

    def trace(self, row: int) -> pd.DataFrame:
        """The `evaluations` and `raw_y` that were logged for the run with this index in `runs`."""
        row = _checks.integer("row", row, low=0, high=self._starts[-1] - 1)
        i = bisect.bisect_right(self._starts, row) - 1
        runs = itertools.islice(self._source(self._cases[i]), row - self._starts[i], None)
        return pd.DataFrame(next(runs).trace)

    def summary(self) -> pd.DataFrame:
        """A row for each algorithm on each problem, pooled as IOHanalyzer pools them.

        `mean` is the mean number of evaluations of the successful runs, or NaN if there are none.
        `ert` is the evaluations of all runs over the number of successes: infinite if there are
        none, and NaN if there was no target. `best_y` is the mean over all runs.
        """
        rows = []
        for data_set in data_sets(self._cases):
            case = data_set.cases[0]
            runs = successes = spent = spent_in_successes = 0
            best = 0.0
            for run in itertools.chain.from_iterable(map(self._source, data_set.cases)):
                runs += 1
                successes += run.success
                spent += run.evaluations
                spent_in_successes += run.success * run.evaluations
                best += run.best_y
            never = math.nan if case.target is None or not runs else math.inf
            rows.append(
                {
                    "problem": case.title,
                    "n": case.n,
                    "algorithm": data_set.algorithm,
                    "runs": runs,
                    "successes": successes,
                    "mean": spent_in_successes / successes if successes else math.nan,
                    "ert": spent / successes if successes else never,
                    "best_y": best / runs if runs else math.nan,
                    "function_id": data_set.function_id,
                }
            )
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        return f"<Results: {self._starts[-1]} runs in {self.path}>"
