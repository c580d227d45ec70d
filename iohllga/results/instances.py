"""Pool runs that each have an instance of their own, and so a target of their own."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iohllga.problems.success import threshold
from iohllga.results.records import About, Case, RunRecord, RunSource, by_key

#: Of the values' digits, a gap keeps this many. The others would show only their rounding.
_DIGITS = 13


def settled(cases: list[Case], source: RunSource, about: About) -> list[Case]:
    """`cases`, each with one target: that of all its runs, or else a gap of 0 to theirs."""
    targets: dict[tuple[str, str, int], set[float | None]] = defaultdict(set)
    for case in by_key(case for case in cases if case.each).values():
        found = targets[case.each, case.content, case.n]
        for run in source(case.bare()):
            if run.target is None or len(found) < 2:
                found.add(run.target)
    # All sizes are shown alike, also one whose targets happen to be equal.
    differing = {each for (each, *_), found in targets.items() if len(found - {None}) > 1}

    def settle(case: Case) -> Case:
        if not (found := targets.get((case.each, case.content, case.n))):
            return case
        if None not in found and case.each in differing:
            gap = "target" if "approximation" in case.arguments else "optimum"
            return replace(case, target=0.0, gap=gap)
        if len(found) == 1:
            return replace(case, target=next(iter(found)))
        note = (
            f"only some instances of {case.title} with n = {case.n} have a known optimum, so no "
            "run counts as a success but in runs.csv, and curves show the values themselves"
        )
        about.notes.extend({note}.difference(about.notes))
        return replace(case, target=None)

    return list(map(settle, cases))


def pooled(case: Case, source: RunSource) -> Iterator[RunRecord]:
    """The runs of `case`, with their values on the scale of its one target."""
    if case.gap:
        return (_as_gaps(run, case.maximize) for run in source(case))
    if case.each and case.target is None:
        return (replace(run, success=False) for run in source(case))
    return source(case)


def _as_gaps(run: RunRecord, maximize: bool) -> RunRecord:
    assert run.target is not None
    trace, values = run.trace.copy(), np.append(run.trace["raw_y"], run.best_y)
    gaps = _gaps(values, run.target, 1 if maximize else -1)
    trace["raw_y"] = gaps[:-1]
    return replace(run, trace=trace, best_y=float(gaps[-1]))


def _gaps(values: NDArray[np.float64], target: float, sign: int) -> NDArray[np.float64]:
    """Their differences to `target`. Just those that reach it have one of 0 or better."""
    gaps, reached = values - target, sign * values >= sign * threshold(target, sign > 0)
    if target % 1 or (np.floor(values) != values).any():
        places = _DIGITS - math.ceil(math.log10(abs(target) or 1))
        rounded = np.array([round(gap, max(places, 0)) for gap in gaps.tolist()])
        gaps = np.where(reached | (rounded != 0), rounded, gaps)
    return np.where(reached & (sign * gaps < 0), 0, gaps) + 0.0
