"""The results of experiments, as users meet them: tables, plots and the report."""

import bisect
import functools
import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.results.analysis import measures, statistics
from iohllga.results.analysis.contests import Contest, contests
from iohllga.results.analysis.measures import Row
from iohllga.results.analysis.samples import Sample
from iohllga.results.data_sets import data_sets
from iohllga.results.outputs import writing
from iohllga.results.outputs.folder import may_replace_report
from iohllga.results.plots import style
from iohllga.results.records import IMPORTED, Case, RunRecord, Study
from iohllga.results.tables import frames, runs_csv
from iohllga.results.tables.summary import summary_row

if TYPE_CHECKING:  # matplotlib is loaded only for a plot
    from matplotlib.figure import Figure

T = TypeVar("T")
Numbers: TypeAlias = float | Iterable[float]

_MAX_PANELS = 60


class Results:
    """What `run` and `load` return. It reads the store in the folder `path`, if any, as needed.

    Targets and values are on the raw scale that IOH logs. An analysis table has the columns
    `problem` and `n`, and covers every problem: use `select` to pick some.
    """

    def __init__(
        self, path: Path | None, study: Study, build: Callable[[Case, RunRecord], Any]
    ) -> None:
        self.path, self._build = path, build
        self._cases, self._counts, self._source, self._about = study
        self._starts = [0, *itertools.accumulate(study.counts)]
        self._looks = style.looks(case.algorithm for case in study.cases)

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
        return np.unpackbits(np.frombuffer(run.best_x, np.uint8), count=case.n).astype(np.int32)

    def problem(self, row: int) -> Any:
        """The IOH problem of that run, with no evaluation counted."""
        case, run = self._run(row)
        if case.engine == IMPORTED:
            raise InputError(f"row {row} is imported, and its problem cannot be built")
        return self._build(case, run)

    def traces(self) -> pd.DataFrame:
        """Every run's trace, in one table. The column `row` is the run's index in `runs`."""
        return frames.traces(self.runs, self._cases, self._source)

    def select(self, **conditions: object) -> "Results":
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
            kept = [i for i in kept if any(value in offers[i] for value in _several(wanted))]
            if not kept:
                there = dict.fromkeys(repr(value) for each in offers.values() for value in each)
                raise InputError(f"no run has {key} = {wanted!r}. Choose from: {', '.join(there)}")
        cases, counts = [self._cases[i] for i in kept], [self._counts[i] for i in kept]
        chosen = Results(self.path, Study(cases, counts, self._source, self._about), self._build)
        chosen._looks = {case.algorithm: self._looks[case.algorithm] for case in cases}
        return chosen

    def summary(self) -> pd.DataFrame:
        """A row for each algorithm on each problem, pooled as IOHanalyzer pools them.

        `mean` is the mean number of evaluations of the successful runs, or NaN if there are none.
        `ert` is the evaluations of all runs over the number of successes: infinite if there are
        none, and NaN if there was no target. `best_y` is the mean over all runs.
        """
        return pd.DataFrame([summary_row(each, self._source) for each in data_sets(self._cases)])

    def ert(self, target: Numbers | None = None, confidence: float = 0.95) -> pd.DataFrame:
        """ERTs and success rates, with confidence intervals, for one target or several.

        By default the target is each run's own, under its stop rule; any other counts first hits.
        """
        targets = [None] if target is None else _numbers("target", target, checks.number)
        if not 0 < checks.number("confidence", confidence) < 1:
            raise InputError(f"confidence must lie between 0 and 1, not {confidence!r}")
        table = self._table(lambda s, _: (measures.ert_row(s, t, confidence) for t in targets))
        self._warn_of_harder(targets)
        return table if target is None else self._told(table, "ert")

    def fixed_budget(self, budget: Numbers) -> pd.DataFrame:
        """Statistics of the best values within one budget or several, over all runs.

        `ended` counts the runs that had stopped earlier, which keep their last best value.
        """
        budgets = _numbers("budget", budget, _evaluations)
        table = self._table(
            lambda sample, _: (
                {"budget": b} | measures.fixed_budget_row(sample, b) for b in budgets
            )
        )
        return self._told(table, "max")

    def ecdf(self, targets: Numbers | None = None, budgets: Numbers | None = None) -> pd.DataFrame:
        """The `share` of pairs of a run and a target that are reached within each budget.

        By default each problem has up to 51 targets, from a typical start to its goal, and the
        budgets are evenly spaced on a log scale.
        """
        aims = None if targets is None else _numbers("targets", targets, checks.number)
        given = None if budgets is None else _numbers("budgets", budgets, _evaluations)

        def rows(sample: Sample, contest: Contest) -> Iterator[Row]:
            grid = measures.budget_grid([contest]) if given is None else np.array(given, float)
            shares = measures.ecdf(sample, aims or contest.ladder.targets, grid)
            return ({"budget": int(b), "share": s} for b, s in zip(grid, shares, strict=True))

        self._warn_of_harder(aims or [])
        return self._told(self._table(rows), "share")

    def compare(self, target: float | None = None, budget: int | None = None) -> pd.DataFrame:
        """Student's t and Wilcoxon rank-sum tests between each two algorithms on each problem.

        They compare runtimes to `target`, by default the runs' own; or, given a `budget`, the best
        values within it. `a12` is the chance that a run of `a` beats a run of `b`.
        """
        if target is not None and budget is not None:
            raise InputError("compare at a target or at a budget, not at both")
        target = None if target is None else checks.number("target", target)
        budget = None if budget is None else checks.integer("budget", budget)
        rows = [
            contest.key() | row
            for contest in self._contests()
            for row in statistics.pairwise(contest, target, budget)
        ]
        self._warn_of_harder([target])
        return self._told(pd.DataFrame(rows, columns=["problem", "n", *statistics.COLUMNS]), "a12")

    def ranking(self) -> pd.DataFrame:
        """Each algorithm's `place` on each problem, by ERT and then by mean best value.

        `beaten` says whether the first is significantly better than it.
        """
        rows = []
        for contest in self._contests():
            verdict, aimed = measures.verdict(contest), contest.target is not None
            rows += [
                contest.key()
                | dict(algorithm=label, place=place, ert=verdict.erts[label] if aimed else math.nan)
                | dict(best_y=verdict.values[label], beaten=label in verdict.beaten)
                for label, place in verdict.places.items()
            ]
        return pd.DataFrame(rows)

    def plot_runtime(self) -> "Figure":
        """ERT against n, with a panel for each problem that has a target."""
        from iohllga.results.plots import curves

        families = curves.families(self._contests())
        return self._plot(families, curves.runtime, "no problem has a target, so none has an ERT")

    def plot_fixed_target(self) -> "Figure":
        """ERT against the target, with a panel for each problem."""
        from iohllga.results.plots import curves

        return self._plot(self._logged(), curves.fixed_target)

    def plot_fixed_budget(self) -> "Figure":
        """The median best value against evaluations, with a panel for each problem."""
        from iohllga.results.plots import curves

        return self._plot(self._logged(), curves.fixed_budget)

    def plot_ecdf(self) -> "Figure":
        """The share of targets reached against evaluations, over all problems together."""
        from iohllga.results.plots import curves

        every = self._logged()
        common, labels = curves.common_ground(every)
        absent = [label for label in self._looks if label not in labels]
        if absent or len(common) < len(every):
            who = f", without {', '.join(absent)}" if absent else ""
            warnings.warn(
                f"not every algorithm ran everywhere: this covers {len(common)} problems{who}",
                stacklevel=2,
            )
        return self._plot([common], curves.ecdf, legend=labels)

    def plot_heat_map(self, x: str | None = None, y: str | None = None) -> "Figure":
        """ERT over two of an algorithm's parameters, by default those that form a grid."""
        from iohllga.results.plots import heat_map

        if x is None and y is None:
            grids = [grid for each in self._contests() for grid in heat_map.find_grids(each)]
        elif x is None or y is None:
            raise InputError("name both parameters, or neither")
        else:
            grids = [heat_map.named_grid(each, x, y) for each in self._contests()]
        lacking = "no algorithm has a grid over exactly two parameters; use select to fix others"
        return self._plot(grids, lambda axes, grid, looks: heat_map.draw(axes, grid), lacking, ())

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the HTML report to the file `path`, which may replace an earlier report only."""
        file = checks.path("path", path)
        if not may_replace_report(file):
            raise InputError(f"{file} is not a report of ours, and would be overwritten")
        writing.write_report(file, self._cases, self._source, self._about, self._looks)
        return file

    def __repr__(self) -> str:
        return f"<Results: {self._starts[-1]} runs in {self.path or 'memory'}>"

    def _run(self, row: int) -> tuple[Case, RunRecord]:
        row = checks.integer("row", row, low=0, high=self._starts[-1] - 1)
        i = bisect.bisect_right(self._starts, row) - 1
        runs = itertools.islice(self._source(self._cases[i]), row - self._starts[i], None)
        return self._cases[i], next(runs)

    def _contests(self) -> Iterator[Contest]:
        return contests(self._cases, self._source)

    def _logged(self) -> list[Contest]:
        every = list(self._contests())
        if not every or not all(contest.is_whole for contest in every):
            raise InputError('curves need finished runs, with log = "improvements"')
        return every

    def _told(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """`table`, with a warning if short logs left gaps in `column`."""
        short = any(case.log == "final" for case in self._cases)
        if short and len(table) and table[column].isna().any():
            message = 'some rows are NaN: log = "final" kept too little of some runs to tell'
            warnings.warn(message, stacklevel=3)
        return table

    def _warn_of_harder(self, targets: Iterable[float | None]) -> None:
        asked = [target for target in targets if target is not None]
        for case in self._cases if asked else ():
            hardest = max(asked) if case.maximize else min(asked)
            stops = case.engine != IMPORTED and case.target not in (None, hardest)
            if stops and (hardest > (case.target or 0)) == case.maximize:
                warnings.warn(
                    f"runs on {case.title} with n = {case.n} stop at {'a gap of ' * bool(case.gap)}"
                    f"{case.target:.16g}, so they count as failures at {hardest:.16g}",
                    stacklevel=3,
                )
                return

    def _table(self, rows: Callable[[Sample, Contest], Iterable[Row]]) -> pd.DataFrame:
        return pd.DataFrame(
            contest.key() | {"algorithm": label} | row
            for contest in self._contests()
            for label, sample in contest.samples.items()
            for row in rows(sample, contest)
        )

    def _plot(
        self,
        items: Sequence[T],
        draw: Callable[..., None],
        lacking: str = "",
        legend: Iterable[str] | None = None,
    ) -> "Figure":
        from matplotlib import pyplot

        from iohllga.results.plots import curves

        if not items:
            raise InputError(lacking)
        if len(items) > _MAX_PANELS:
            raise InputError(
                f"that is {len(items)} panels; use select to pick {_MAX_PANELS} or fewer"
            )
        shown = {a: look for a, look in self._looks.items() if legend is None or a in legend}
        return curves.panels(pyplot.figure(), items, functools.partial(draw, looks=shown), shown)


def _several(given: object) -> list[Any]:
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def _numbers(name: str, given: object, check: Callable[[str, object], T]) -> list[T]:
    if not (values := _several(given)):
        raise InputError(f"{name} is empty")
    return [check(name, value) for value in values]


def _evaluations(name: str, value: object) -> int:
    """The evaluations within a budget, which may come from a log scale and not be whole."""
    return checks.integer(name, math.floor(checks.number(name, value)))
