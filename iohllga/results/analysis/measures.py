"""The rows of the analysis tables, and the verdict on a contest."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iohllga.results.analysis import statistics
from iohllga.results.analysis.contests import Contest, horizon
from iohllga.results.analysis.samples import Floats, Sample

Row = dict[str, Any]
#: With more algorithms than this, a verdict rests on the tests against the first alone.
ALL_PAIRS = 12


def ert_row(sample: Sample, target: float | None, confidence: float = 0.95) -> Row:
    """The fixed-target view of a sample. Without `target`, for the runs' own."""
    aim = sample.case.target if target is None else target
    runtimes = np.full(len(sample), math.nan) if aim is None else sample.runtimes(target)
    spent, known = sample.spent(runtimes), aim is not None
    successes = int((runtimes != math.inf).sum()) if known else 0
    erts = statistics.ert_interval(spent, runtimes, confidence)
    rates = statistics.rate_interval(successes, len(sample), confidence)
    return {
        "target": math.nan if aim is None else aim,
        "runs": len(sample),
        "successes": successes,
        "success_rate": successes / len(sample) if known else math.nan,
        "success_rate_low": rates[0] if known else math.nan,
        "success_rate_high": rates[1] if known else math.nan,
        "ert": statistics.ert(spent, runtimes),
        "ert_low": erts[0],
        "ert_high": erts[1],
    }


def ert(sample: Sample, target: float | None = None) -> float:
    runtimes = sample.runtimes(target)
    return statistics.ert(sample.spent(runtimes), runtimes)


def fixed_budget_row(sample: Sample, budget: float) -> Row:
    """The best values of a sample's runs within `budget` evaluations."""
    values = sample.values(budget)
    names = "min", "q25", "median", "q75", "max"
    return {
        "runs": len(sample),
        "ended": int((sample.lengths < budget).sum()),
        "mean": statistics.mean(values),
        "std": statistics.deviation(values),
    } | dict(zip(names, quantiles(values, [0, 0.25, 0.5, 0.75, 1]), strict=True))


def quantiles(values: ArrayLike, shares: list[float]) -> Floats:
    """Along the last axis. Next to an infinity NumPy gives NaN, and this the nearest value."""
    array = np.asarray(values, float)
    with np.errstate(invalid="ignore", over="ignore"):
        found = np.quantile(array, shares, axis=-1)
    if np.isfinite(found).all():
        return found
    nearest = np.quantile(array, shares, axis=-1, method="nearest")
    return np.where(np.isfinite(found), found, nearest)


def ecdf(sample: Sample, targets: ArrayLike, budgets: Floats) -> Floats:
    """For each budget, the share of pairs of a run and a target that are reached within it."""
    reached = np.zeros(len(budgets))
    for target in np.ravel(targets):
        times = np.sort(sample.runtimes(target))
        reached += math.nan if np.isnan(times[-1]) else np.searchsorted(times, budgets, "right")
    return reached / (len(sample) * np.size(targets))


def budget_grid(contest: Contest) -> Floats:
    """Whole budgets, evenly spaced on a log scale from 1 to the longest run."""
    return np.unique(np.round(np.geomspace(1, contest.longest_run, 100)))


@dataclass(frozen=True)
class Verdict:
    """How a contest came out."""

    #: "ert", or "best_y" if no run succeeded.
    measure: str
    #: From 1 for the best, in that order. Algorithms that tie share the mean of their places.
    places: dict[str, float]
    #: Each algorithm's ERT, and its mean best value within the budget that all unsuccessful had.
    erts: dict[str, float]
    values: dict[str, float]
    pairs: list[Row]
    #: The algorithms that lack some of their runs, or all.
    incomplete: list[str]

    @functools.cached_property
    def leaders(self) -> list[str]:
        best = min(self.places.values())
        return [label for label, place in self.places.items() if place == best]

    def against_leader(self) -> Iterator[tuple[str, Row]]:
        """Each other algorithm, with the test between it and the first."""
        first = self.leaders[0]
        tests = {(pair["a"], pair["b"]): pair for pair in self.pairs}
        for label in list(self.places)[1:]:
            yield label, tests.get((first, label)) or tests[label, first]

    @functools.cached_property
    def beaten(self) -> list[str]:
        """The algorithms that the first is significantly better than."""
        first = self.leaders[0]
        return [label for label, test in self.against_leader() if test["better"] == first]

    @property
    def upsets(self) -> list[str]:
        """The algorithms that rank significantly better than the first, despite its mean."""
        return [label for label, test in self.against_leader() if test["better"] == label]

    @property
    def unbeaten(self) -> list[str]:
        return [label for label in list(self.places)[1:] if label not in self.beaten]

    @property
    def significant(self) -> bool:
        alone = len(self.places) > 1 and len(self.leaders) == 1
        return alone and not self.unbeaten and not self.incomplete


def verdict(contest: Contest, tests: bool = True) -> Verdict:
    """Order the algorithms by ERT, and those that never succeeded by their mean best value."""
    samples, sign = contest.samples, 1 if contest.maximize else -1
    erts = {label: ert(sample) for label, sample in samples.items()}
    failing = [samples[label] for label in samples if math.isinf(erts[label])]
    limit = horizon(*failing)
    if any(np.isnan(sample.values(limit)).any() for sample in failing):
        limit = math.inf  # a short log does not tell; a caveat says so
    found = [samples[a].values(limit if math.isinf(erts[a]) else math.inf) for a in samples]
    bests = dict(zip(samples, statistics.levelled(found, contest.is_rounded), strict=True))
    values = {label: statistics.mean(best) for label, best in bests.items()}

    orders = dict(zip(samples, _badness([sign * best for best in bests.values()]), strict=True))

    def standing(label: str) -> tuple[float, ...]:
        return erts[label], *(orders[label] if math.isinf(erts[label]) else ())

    places: dict[str, float] = {}
    for _, group in itertools.groupby(sorted(samples, key=standing), standing):
        tied = list(group)
        places |= dict.fromkeys(tied, len(places) + (len(tied) + 1) / 2)
    first = next(iter(places))
    measure = "ert" if math.isfinite(erts[first]) else "best_y"
    against = first if len(samples) > ALL_PAIRS else None
    pairs = statistics.pairwise(contest, None, None, against) if tests else []
    return Verdict(measure, places, erts, values, pairs, list(contest.missing))


def _badness(samples: list[Floats]) -> Iterator[tuple[float, float]]:
    """Keys that order scores as their means would if infinity were only a very large number."""
    finite = [statistics.mean(np.where(np.isfinite(scores), scores, 0)) for scores in samples]
    (means,) = statistics.levelled([np.array(finite)], rounded=False)
    for scores, mean in zip(samples, means, strict=True):
        infinities = np.sign(scores[np.isinf(scores)]).sum() / len(scores)
        yield math.inf if np.isnan(scores).any() else -infinities, -mean
