"""Decide whose runs can be compared: those on one problem, from one start, towards one target."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iohllga.results.data_sets import conditions, function_ids, suffixed
from iohllga.results.records import Case, RunSource
from iohllga.results.samples import Floats, Sample

_TARGETS = 50


@dataclass(frozen=True)
class Ladder:
    """Raw targets from a typical start to the goal, for curves and ECDFs."""

    targets: Floats
    goal: float
    #: Whether their distances to the goal are evenly spaced on a log scale, and not they.
    logarithmic: bool


@dataclass(frozen=True)
class Contest:
    """The algorithms on one problem of one size."""

    title: str
    #: The title without what follows from the size.
    family: str
    n: int
    function_id: int
    maximize: bool
    target: float | None
    samples: dict[str, Sample]

    @property
    def heading(self) -> str:
        return f"{self.title}, n = {self.n}"

    def key(self) -> dict[str, Any]:
        """The columns that name this contest in a table."""
        return {"problem": self.title, "n": self.n}

    @property
    def is_whole(self) -> bool:
        return all(sample.is_whole for sample in self.samples.values())

    @functools.cached_property
    def ladder(self) -> Ladder:
        sign, samples = (1.0 if self.maximize else -1.0), self.samples.values()
        scores = _finite(sign * np.concatenate([sample.logged_values() for sample in samples]))
        starts = _finite(sign * np.concatenate([sample.first_values() for sample in samples]))
        goal = scores.max() if self.target is None else sign * self.target
        span, gaps = goal - np.median(starts), goal - scores[scores < goal]
        if span <= 0 or not len(gaps):
            return Ladder(np.array([sign * goal]), sign * goal, logarithmic=False)
        # Penalties can dwarf the values that matter, which a linear scale would crowd into a dot.
        if logarithmic := bool(np.quantile(gaps, 0.25) < 0.04 * span):
            steps = np.append(np.geomspace(span, max(gaps.min(), span * 1e-12), _TARGETS), 0)
        else:
            steps = np.linspace(span, 0, _TARGETS + 1)
        targets = goal - steps
        if (scores == np.round(scores)).all():
            targets = np.minimum(np.round(targets), goal)
        return Ladder(sign * np.unique(targets), float(sign * goal), logarithmic)


def contests(cases: Sequence[Case], source: RunSource) -> Iterator[Contest]:
    """Read one contest at a time, in the order of `cases`, but none with no finished run."""
    ids = function_ids(cases)
    problems: dict[tuple[int, int], list[Case]] = defaultdict(list)
    for case in cases:
        problems[ids[case.key], case.n].append(case)
    namesakes: dict[tuple[str, int], int] = defaultdict(int)
    for first, *_ in problems.values():
        namesakes[first.title, first.n] += 1

    for (function_id, n), group in problems.items():
        case = group[0]
        name = case.title + (f" (f{function_id})" if namesakes[case.title, n] > 1 else "")
        for title, members in suffixed(name, group, _dividing(group)).items():
            entries: dict[str, list[Case]] = defaultdict(list)
            for member in members:
                entries[member.algorithm].append(member)
            samples = {label: Sample(each, source) for label, each in entries.items()}
            if samples := {label: sample for label, sample in samples.items() if len(sample)}:
                family = title.replace(f"{case.arguments.get('vertices')} vertices, ", "")
                target = members[0].target
                yield Contest(title, family, n, function_id, case.maximize, target, samples)


def horizon(*samples: Sample) -> float:
    """The evaluations that all of them were allowed. A budget that no run ran into is no limit."""
    budgets = (sample.case.budget for sample in samples if not sample.success.all())
    return min(filter(None, budgets), default=math.inf)


def _dividing(cases: list[Case]) -> list[str]:
    """The conditions that divide a problem. Budgets do only if one algorithm has several."""
    budgets = {(case.algorithm, case.budget) for case in cases}
    several = len(budgets) > len({case.algorithm for case in cases})
    return [key for key in conditions(cases[0]) if several or key != "budget"]


def _finite(values: Floats) -> Floats:
    finite = values[np.isfinite(values)]
    return finite if len(finite) else np.zeros(1)
