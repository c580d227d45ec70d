"""Bootstrap intervals, and tests between the algorithms of a contest."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from iohllga.results.contests import Contest, horizon
from iohllga.results.samples import Floats, Sample

LEVEL = 0.05
RESAMPLES = 2000
COLUMNS = ("a", "b", "measure", "p_t", "p_t_holm", "p_wilcoxon", "p_wilcoxon_holm", "a12", "better")
_CHUNK = 2**21  # array elements at a time


def ert(spent: Floats, runtimes: Floats) -> float:
    """The evaluations of all runs per success."""
    if np.isnan(runtimes).any():
        return math.nan
    successes = np.isfinite(runtimes).sum()
    return float(spent.sum() / successes) if successes else math.inf


def intervals(spent: Floats, runtimes: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Percentile bootstrap intervals over runs, of the ERT and of the success rate.

    SciPy's `bootstrap` gives NaN once a resample has no success, where the ERT is infinite.
    """
    runs, success = len(spent), np.isfinite(runtimes)
    if runs < 2 or not success.any() or np.isnan(runtimes).any():
        return np.full(2, math.nan), np.full(2, math.nan)
    random = np.random.default_rng(0)  # so that a table is the same each time
    chunks = np.array_split(range(RESAMPLES), min(RESAMPLES, 1 + RESAMPLES * runs // _CHUNK))
    picks = (random.integers(runs, size=(len(chunk), runs)) for chunk in chunks)
    totals, successes = np.hstack([(spent[i].sum(1), success[i].sum(1)) for i in picks])
    with np.errstate(divide="ignore"):
        erts = totals / successes
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    low_high = np.quantile([erts, successes / runs], tails, axis=1, method="inverted_cdf")
    return low_high[:, 0], low_high[:, 1]


def holm(p: Floats) -> Floats:
    """Holm's adjusted p-values. A NaN stands for a test that was not made."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), math.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def as_logged(values: Floats) -> Floats:
    """Without the rounding noise that IOH's ten decimals hide, so that equal values tie."""
    return np.where((abs(values) > 1e-3) & (abs(values) < 1e5), np.round(values, 10), values)


def pairwise(contest: Contest, target: float | None, budget: int | None) -> list[dict[str, Any]]:
    """A row for each pair of algorithms, with p-values adjusted over all these pairs."""
    pairs = list(itertools.combinations(contest.samples, 2))
    measures = [_measure(contest.samples[a], contest.samples[b], target, budget) for a, b in pairs]
    t, wilcoxon, effect = np.full((3, len(pairs)), math.nan)
    for chosen, a, b in _batches([scores for _, scores in measures]):
        ranked = stats.mannwhitneyu(a, b, axis=1)
        wilcoxon[chosen] = np.nan_to_num(ranked.pvalue, nan=1.0)  # NaN if all runs tie
        effect[chosen] = ranked.statistic / (a.shape[1] * b.shape[1])
        t[chosen] = _student(a, b)
    t[[name == "ranks" for name, _ in measures]] = math.nan
    numbers = np.array([t, holm(t), wilcoxon, holm(wilcoxon), effect]).T.tolist()
    rows = []
    for pair, (name, _), (*p_values, a12) in zip(pairs, measures, numbers, strict=True):
        better = pair[a12 < 0.5] if p_values[-1] < LEVEL else None
        rows.append(dict(zip(COLUMNS, [*pair, name, *p_values, a12, better], strict=True)))
    return rows


def _measure(
    a: Sample, b: Sample, target: float | None, budget: int | None
) -> tuple[str, list[Floats]]:
    """What to compare two samples on, and their runs' scores, which are larger when better."""
    limit = horizon(a, b) if budget is None else budget
    values = as_logged(a.sign * np.concatenate([a.values(limit), b.values(limit)]))
    times = np.concatenate([a.runtimes(target), b.runtimes(target)])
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
    return name, np.split(scores, [len(a)])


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
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = a[:, :1]  # keeps equal values exactly equal through the means
        described = [(x.mean(1), x.std(1, ddof=1), x.shape[1]) for x in (a - shift, b - shift)]
        p = stats.ttest_ind_from_stats(*described[0], *described[1]).pvalue
    return np.where((a == shift).all(1) & (b == shift).all(1), 1.0, p)
