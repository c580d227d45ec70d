"""Confidence intervals, and tests between the algorithms of a contest."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from iohllga.common.checks import EXACT_LIMIT
from iohllga.problems.success import ROUNDING
from iohllga.results.analysis import rank_sum
from iohllga.results.analysis.contests import Contest, horizon
from iohllga.results.analysis.samples import CHUNK, Floats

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


def mean(values: Floats) -> float:
    """It does not depend on their order, and does not overflow on penalties near infinity."""
    with np.errstate(invalid="ignore", over="ignore"):  # an objective may return infinities
        plain = np.sort(values).mean()
        return float(plain if np.isfinite(plain) else np.sort(values / len(values)).sum())


def deviation(values: Floats) -> float:
    """The standard deviation, also of values whose squares are too large or small for a double."""
    if len(values) < 2 or not np.isfinite(values).all():
        return math.nan
    unit = float(_unit(values)[0])
    return float((values / unit).std(ddof=1)) * unit


def levelled(samples: Sequence[Floats], rounded: bool) -> list[Floats]:
    """`samples` with the values that differ only by rounding made equal, so that they tie.

    With `rounded`, some of them have been through IOH's ten decimals.
    """
    values = np.concatenate(samples)
    distinct, places = np.unique(values, return_inverse=True)
    size = abs(distinct[1:])
    allowance = np.maximum(ROUNDING * size, np.minimum(6e-11, 1e-7 * size) * rounded)
    with np.errstate(invalid="ignore", over="ignore"):
        same = np.diff(distinct) < np.where(size <= EXACT_LIMIT, allowance.clip(max=1), allowance)
    first = np.maximum.accumulate(np.where(np.append(False, same), 0, np.arange(len(distinct))))
    return np.split(
        distinct[first][places], np.cumsum([len(each) for each in samples[:-1]], dtype=int)
    )


def can_be_significant(contest: Contest) -> bool:
    """Whether there are runs enough for one algorithm that always beats another to pass."""
    smaller, larger = sorted(map(len, contest.samples.values()))[-2:]
    splits = scipy.special.comb(smaller + larger, smaller)
    return bool(2 / splits * math.comb(len(contest.samples), 2) < LEVEL)


def pairwise(
    contest: Contest, target: float | None, budget: int | None, against: str | None = None
) -> list[dict[str, Any]]:
    """A row for each pair of algorithms, or for those with `against` only.

    Either way, p-values are adjusted for all pairs: `against` may have been picked by the data.
    """
    labels = list(contest.samples)
    if against:
        pairs = [(against, b) for b in labels if b != against]
    else:
        pairs = list(itertools.combinations(labels, 2))
    runtimes = {label: sample.runtimes(target) for label, sample in contest.samples.items()}
    values = functools.cache(contest.scores)
    limits, measures = [], []
    for pair in pairs:
        limit = min(budget or math.inf, horizon(*(contest.samples[label] for label in pair)))
        times = np.concatenate([runtimes[label] for label in pair])
        best = np.concatenate(levelled([values(x, limit) for x in pair], contest.is_rounded))
        name, scores = _measure(times, best, limit, budget)
        limits.append(limit)
        measures.append((name, np.split(scores, [len(runtimes[pair[0]])])))

    t, wilcoxon, effect = np.full((3, len(pairs)), math.nan)
    for chosen, a, b in _batches([scores for _, scores in measures]):
        ranked = scipy.stats.mannwhitneyu(a, b, axis=1, method="asymptotic")
        wilcoxon[chosen] = list(map(rank_sum.p_value, a, b, np.ravel(ranked.pvalue)))
        effect[chosen] = ranked.statistic / (a.shape[1] * b.shape[1])
        t[chosen] = _student(a, b, wilcoxon[chosen])
    t[[name == "ranks" for name, _ in measures]] = math.nan
    others = math.comb(len(labels), 2) - len(pairs)
    columns = [np.array(limits), t, holm(t, others), wilcoxon, holm(wilcoxon, others), effect]
    table, rows = np.transpose(columns).tolist(), []
    for pair, (name, _), numbers in zip(pairs, measures, table, strict=True):
        *_, adjusted, a12 = numbers
        # The runs that are missing are no random choice: it is the long ones that crash.
        complete = contest.missing.keys().isdisjoint(pair)
        better = pair[a12 < 0.5] if adjusted < LEVEL and complete else None
        rows.append(dict(zip(COLUMNS, [*pair, name, *numbers, better], strict=True)))
    return rows


def _measure(times: Floats, values: Floats, limit: float, budget: int | None) -> tuple[str, Floats]:
    """What to compare runs on, and their scores, which are larger when better."""
    reached = np.isfinite(times) & (times <= limit)
    if budget is None and (reached.all() or np.isnan(times).any()):
        return "evaluations", -times
    if budget is not None or not reached.any():
        return "best_y", values
    # As COCO does: any success beats any failure, and failures go by their best values.
    tied = np.isnan(values[~reached]).any()
    failures = 0 if tied else np.unique(values, return_inverse=True)[1]
    successes = len(times) + np.unique(-times, return_inverse=True)[1]
    return "ranks", np.where(reached, successes, failures).astype(float)


def _batches(pairs: list[list[Floats]]) -> Iterator[tuple[list[int], Floats, Floats]]:
    """Stack the pairs of equal sizes: a call of SciPy for each would take most of the time."""
    kinds = defaultdict(list)
    for i, (a, b) in enumerate(pairs):
        if not (np.isnan(a).any() or np.isnan(b).any()):
            kinds[len(a), len(b)].append(i)
    for chosen in kinds.values():
        a, b = (np.array([pairs[i][side] for i in chosen]) for side in (0, 1))
        yield chosen, a, b


def _student(a: Floats, b: Floats, exact: Floats) -> Floats:
    """Two constant samples have no t, and their permutation test is the `exact` rank-sum test."""
    if min(a.shape[1], b.shape[1]) < 2:
        return np.full(len(a), math.nan)
    constant = (a == a[:, :1]).all(1) & (b == b[:, :1]).all(1)
    with np.errstate(all="ignore"):
        unit = _unit(np.hstack([a, b]))
        shifted = (x / unit - a[:, :1] / unit for x in (a, b))  # equal values stay exactly equal
        described = [(x.mean(1), x.std(1, ddof=1), x.shape[1]) for x in shifted]
        p = scipy.stats.ttest_ind_from_stats(*described[0], *described[1]).pvalue
    return np.where(constant, exact, p)


def _unit(values: Floats) -> Floats:
    """A power of two near the largest size along the last axis. Dividing by it rounds nothing."""
    return np.asarray(np.ldexp(0.5, np.frexp(abs(values).max(axis=-1, keepdims=True))[1]))
