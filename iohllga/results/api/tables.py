"""The tables of a `Results`."""

import math
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.results.analysis import attainment, friedman, measures, statistics
from iohllga.results.analysis.contests import Contest
from iohllga.results.analysis.friedman import Ranking
from iohllga.results.analysis.measures import Row
from iohllga.results.analysis.samples import Sample
from iohllga.results.api.runs import Runs, several
from iohllga.results.data_sets import data_sets
from iohllga.results.records import IMPORTED
from iohllga.results.tables.summary import summary_row

T = TypeVar("T")
Numbers: TypeAlias = float | Iterable[float]
UNWATCHED = 'parameters need a results folder, run with watch = true and log = "improvements"'


class Tables(Runs):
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
        return table if target is None else self._warned_of_nan(table, "ert")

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
        return self._warned_of_nan(table, "max")

    def ecdf(self, targets: Numbers | None = None, budgets: Numbers | None = None) -> pd.DataFrame:
        """The `share` of pairs of a run and a target that are reached within each budget.

        By default each problem has up to 51 targets, from a typical start to its goal, and the
        budgets are evenly spaced on a log scale.
        """
        aims, given = _targets(targets), _budgets(budgets)

        def rows(sample: Sample, contest: Contest) -> Iterator[Row]:
            grid = np.array(given or measures.budget_grid(contest), float)
            shares = measures.ecdf(sample, aims or contest.ladder.targets, grid)
            return ({"budget": int(b), "share": s} for b, s in zip(grid, shares, strict=True))

        self._warn_of_harder(aims)
        return self._warned_of_nan(self._table(rows), "share")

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
        return self._warned_of_nan(
            pd.DataFrame(rows, columns=["problem", "n", *statistics.COLUMNS]), "a12"
        )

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

    def aocc(
        self,
        budget: int | None = None,
        bounds: tuple[float, float] | None = None,
        log: bool = False,
    ) -> pd.DataFrame:
        """The area over the convergence curve: the mean best value so far, scaled to 0..1.

        Args:
            budget: By default the smallest of the algorithms' budgets, or else the longest run.
            bounds: The low and the high value between which it is scaled; by default the worst
                initial value, and the target or else the best value found.
            log: Whether the mean is taken over the logarithm of the evaluations.
        """
        given = None if budget is None else _evaluations("budget", budget)
        log = checks.truth("log", log)
        ends = None if bounds is None else _numbers("bounds", bounds, checks.number)
        if ends and not (len(ends) == 2 and ends[0] < ends[1]):
            raise InputError(f"bounds must be a low value and a higher one, not {bounds!r}")
        cut_short, crowded = [], []

        def rows(sample: Sample, contest: Contest) -> Iterator[Row]:
            limit = given or attainment.common_budget(contest)
            low, high = ends or attainment.value_range(contest)
            if (sample.case.budget or limit) < limit and not sample.success.all():
                cut_short.append(sample.case.algorithm)
            if not ends and contest.is_whole and contest.ladder.logarithmic:
                crowded.append(contest.heading)
            areas = attainment.aocc(sample, limit, (low, high), log)
            found = dict(aocc=float(areas.mean()), std=statistics.deviation(areas))
            yield dict(runs=len(sample), budget=limit, low=low, high=high) | found

        table = self._table(rows)
        if crowded:
            warnings.warn(
                f"on {crowded[0]}, most progress is in a small part of the range, as under "
                "penalties, so the AOCC hardly tells algorithms apart: give bounds",
                stacklevel=2,
            )
        if cut_short:
            message = f"{cut_short[0]} had a budget below {given:,}, and keeps its last values"
            warnings.warn(message, stacklevel=2)
        return self._warned_of_nan(table, "aocc")

    def eaf(self, targets: Numbers | None = None, budgets: Numbers | None = None) -> pd.DataFrame:
        """The attainment function: the `share` of runs that reach each target within each budget.

        The default targets and budgets are those of `ecdf`.
        """
        aims, given = _targets(targets), _budgets(budgets)

        def rows(sample: Sample, contest: Contest) -> Iterator[Row]:
            grid = np.array(given or measures.budget_grid(contest), float)
            values = np.array(aims or contest.ladder.targets)
            for (i, j), share in np.ndenumerate(attainment.eaf(sample, values, grid)):
                yield {"target": values[i], "budget": int(grid[j]), "share": share}

        self._warn_of_harder(aims)
        return self._warned_of_nan(self._table(rows), "share")

    def parameters(self, targets: Numbers | None = None) -> pd.DataFrame:
        """Each watched `parameter`, at the evaluations that first reached each target.

        `runs` counts those that reached it after their initial point.
        """
        aims = _targets(targets)

        def rows(sample: Sample, contest: Contest) -> Iterator[Row]:
            found = attainment.parameter_rows(sample, aims or contest.ladder.targets)
            return ({"parameter": name} | row for name in found for row in found[name])

        if (table := self._table(rows)).empty:
            raise InputError(UNWATCHED)
        return table

    def friedman(self) -> pd.DataFrame:
        """Each algorithm's `mean_rank` across problems, by its places in `ranking()`.

        Every row has Friedman's `statistic` and `p`, and Nemenyi's `critical_difference`. `beaten`
        says whether the first is significantly ahead of it.
        """
        return pd.DataFrame(self._ranking().rows())

    def _ranking(self) -> Ranking:
        verdicts = [measures.verdict(contest, tests=False) for contest in self._contests()]
        if (found := friedman.ranking(verdicts)) is None:
            raise InputError(
                "a ranking across problems needs two algorithms with all their runs on two problems"
            )
        self._warn_of_absent(found.ranks, found.problems, len(verdicts), stacklevel=4)
        return found

    def _warn_of_absent(
        self, labels: Collection[str], covered: int, problems: int, stacklevel: int
    ) -> None:
        absent = [label for label in self._looks if label not in labels]
        if absent or covered < problems:
            who = f", without {', '.join(absent)}" if absent else ""
            warnings.warn(
                f"not every algorithm ran everywhere: this covers {covered} problems{who}",
                stacklevel=stacklevel,
            )

    def _warned_of_nan(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """`table`, with a warning if short logs left NaN in `column`."""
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


def _targets(given: Numbers | None) -> list[float]:
    return [] if given is None else _numbers("targets", given, checks.number)


def _budgets(given: Numbers | None) -> list[int]:
    return [] if given is None else _numbers("budgets", given, _evaluations)


def _numbers(name: str, given: object, check: Callable[[str, object], T]) -> list[T]:
    if not (values := several(given)):
        raise InputError(f"{name} is empty")
    return [check(name, value) for value in values]


def _evaluations(name: str, value: object) -> int:
    """The evaluations within a budget, which may come from a log scale and not be whole."""
    return checks.integer(name, math.floor(checks.number(name, value)))
