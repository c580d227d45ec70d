"""Confidence intervals, and tests between the algorithms of a contest."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from iohllga.results.contests import Contest, horizon
from iohllga.results.samples import CHUNK, Floats

LEVEL = 0.05
RESAMPLES = 2000
COLUMNS = (
    *("a", "b", "measure", "budget", "p_t", "p_t_holm", "p_wilcoxon", "p_wilcoxon_holm"),
    *("a12", "better"),
)


def ert(spent: Floats, runtimes: Floats) -> float:
    """The evaluations of all runs per success."""
    if np.isnan(runtimes).any():
        return math.nan
    successes = np.isfinite(runtimes).sum()
    return float(spent.sum() / successes) if successes else math.inf


def ert_interval(spent: Floats, runtimes: Floats, confidence: float) -> Floats:
    """A percentile bootstrap over runs.

    SciPy's `bootstrap` gives NaN once a resample has no success, where the ERT is infinite.
    """
    runs, success = len(spent), np.isfinite(runtimes)
    if runs < 2 or not success.any() or np.isnan(runtimes).any():
        return np.full(2, math.nan)
    random = np.random.default_rng(0)  # so that a table is the same each time
    chunks = np.array_split(range(RESAMPLES), min(RESAMPLES, 1 + RESAMPLES * runs // CHUNK))
    picks = (random.integers(runs, size=(len(chunk), runs)) for chunk in chunks)
    totals, successes = np.hstack([(spent[i].sum(1), success[i].sum(1)) for i in picks])
    with np.errstate(divide="ignore"):
        erts = totals / successes
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    return np.quantile(erts, tails, method="inverted_cdf")


def rate_interval(successes: int, runs: int, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's. A bootstrap would have no width when every run succeeds."""

    def least(hits: int) -> float:
        tail = (1 - confidence) / 2
        return float(scipy.special.betaincinv(hits, runs - hits + 1, tail)) if hits else 0.0

    return least(successes), 1 - least(runs - successes)


def holm(p: Floats, others: int = 0) -> Floats:
    """Holm's adjusted p-values. A NaN stands for no test; `others` count as tests with p = 1."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), math.nan)
    factors = others + np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * factors))
    return adjusted


def as_logged(values: Floats) -> Floats:
    """Without the rounding noise that IOH's ten decimals hide, so that equal values tie."""
    moderate = (abs(values) > 1e-3) & (abs(values) < 1e5)
    return np.where(moderate, np.round(np.where(moderate, values, 0), 10), values)


def can_be_significant(contest: Contest) -> bool:
    """Whether there are runs enough for one algorithm that always beats another to pass."""
    sizes, count = sorted(map(len, contest.samples.values()))[-2:], len(contest.samples)
    low, high = np.split(np.arange(sum(sizes)), sizes[:1])
    return bool(scipy.stats.mannwhitneyu(low, high).pvalue * math.comb(count, 2) < LEVEL)


def pairwise(
    contest: Contest, target: float | None, budget: int | None, against: str | None = None
) -> list[dict[str, Any]]:
    """A row for each pair of algorithms, or for those with `against` only.

    Either way, p-values are adjusted for all pairs: `against` may have been picked by the data.
    """
    labels = list(contest.samples)
    pairs = [(against, b) for b in labels if b != against] if against else []
    pairs = pairs or list(itertools.combinations(labels, 2))
    runtimes = {label: sample.runtimes(target) for label, sample in contest.samples.items()}
    values = functools.cache(lambda label, limit: as_logged(contest.scores(label, limit)))
    limits, measures = [], []
    for pair in pairs:
        limit = min(budget or math.inf, horizon(*(contest.samples[label] for label in pair)))
        times = np.concatenate([runtimes[label] for label in pair])
        best = np.concatenate([values(label, limit) for label in pair])
        name, scores = _measure(times, best, limit, budget)
        limits.append(limit)
        measures.append((name, np.split(scores, [len(runtimes[pair[0]])])))

    t, wilcoxon, effect = np.full((3, len(pairs)), math.nan)
    for chosen, a, b in _batches([scores for _, scores in measures]):
        ranked = scipy.stats.mannwhitneyu(a, b, axis=1)
        wilcoxon[chosen] = np.nan_to_num(ranked.pvalue, nan=1.0)  # NaN if all runs tie
        effect[chosen] = ranked.statistic / (a.shape[1] * b.shape[1])
        t[chosen] = _student(a, b)
    t[[name == "ranks" for name, _ in measures]] = math.nan
    others = math.comb(len(labels), 2) - len(pairs)
    columns = [np.array(limits), t, holm(t, others), wilcoxon, holm(wilcoxon, others), effect]
    rows = []
    for pair, (name, _), numbers in zip(
        pairs, measures, np.transpose(columns).tolist(), strict=True
    ):
        *_, adjusted, a12 = numbers
        # The runs that are missing are no random choice: it is the long ones that crash.
        whole = contest.missing.keys().isdisjoint(pair)
        better = pair[a12 < 0.5] if adjusted < LEVEL and whole else None
        rows.append(dict(zip(COLUMNS, [*pair, name, *numbers, better], strict=True)))
    return rows


def _measure(times: Floats, values: Floats, limit: float, budget: int | None) -> tuple[str, Floats]:
    """What to compare runs on, and their scores, which are larger when better."""
    reached = np.isfinite(times) & (times <= limit)
    if budget is None and (reached.all() or np.isnan(times).any()):
        name, scores = "evaluations", -times
    elif budget is not None or not reached.any():
        name, scores = "best_y", values
    else:  # as COCO does: any success beats any failure, and failures go by their best values
        tied = np.isnan(values[~reached]).any()
        failures = 0 if tied else np.unique(values, return_inverse=True)[1]
        successes = len(times) + np.unique(-times, return_inverse=True)[1]
        name, scores = "ranks", np.where(reached, successes, failures).astype(float)
    return name, scores


def _batches(pairs: list[list[Floats]]) -> Iterator[tuple[list[int], Floats, Floats]]:
    """Stack the pairs that SciPy would treat alike: a call for each would take most of the time."""
    kinds = defaultdict(list)
    for i, (a, b) in enumerate(pairs):
        if not np.isnan(both := np.concatenate([a, b])).any():
            kinds[len(a), len(b), len(np.unique(both)) == len(both)].append(i)
    for chosen in kinds.values():
        a, b = (np.array([pairs[i][side] for i in chosen]) for side in (0, 1))
        yield chosen, a, b


def _student(a: Floats, b: Floats) -> Floats:
    if min(a.shape[1], b.shape[1]) < 2:
        return np.full(len(a), math.nan)
    with np.errstate(all="ignore"):
        shift = a[:, :1]  # keeps equal values exactly equal through the means
        described = [(x.mean(1), x.std(1, ddof=1), x.shape[1]) for x in (a - shift, b - shift)]
        p = scipy.stats.ttest_ind_from_stats(*described[0], *described[1]).pvalue
    return np.where((a == shift).all(1) & (b == shift).all(1), 1.0, p)
