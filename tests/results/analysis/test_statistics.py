"""Tests between algorithms, where runs are few, tied, failed or infinite."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from helpers import SIGNIFICANCE, exact_p, experiment, run, standard_error, write_ioh
from scipy import stats

import iohllga
from iohllga.results.analysis import rank_sum

RIVALS = dict(name=["rls", "heavy-tailed-ga"])


def p_value(a, b):
    a, b = np.array(a, float), np.array(b, float)
    return rank_sum.p_value(a, b, stats.mannwhitneyu(a, b, method="asymptotic").pvalue)


def best_values(folder, maximize=True, **algorithms):
    for label, values in algorithms.items():
        start = -math.inf if maximize else math.inf
        write_ioh(folder / label, label, [[(1, start), (5, y)] for y in values], maximize=maximize)
    return iohllga.load(folder)


def test_four_successes_against_none_are_no_verdict(tmp_path):
    table = experiment(RIVALS, dict(name="jump", n=14, k=3), runs=10, budget=900, seed=2)
    results = run(table, tmp_path)
    (row,) = results.compare().itertuples()
    assert results.summary().successes.tolist() == [0, 4]
    assert row.p_wilcoxon == pytest.approx(stats.fisher_exact([[0, 10], [4, 6]]).pvalue)
    assert (round(row.p_wilcoxon, 3), pd.isna(row.better)) == (0.087, True)
    assert not results.ranking().beaten.any()


def test_three_runs_cannot_pass_either_test(tmp_path):
    table = experiment(RIVALS, dict(name="jump", n=12, k=2), budget=20_000, seed=2)
    (row,) = run(table, tmp_path).compare(budget=20_000).itertuples()
    assert (row.a12, pd.isna(row.better)) == (0, True)
    assert (row.p_wilcoxon, row.p_t) == pytest.approx((0.1, 0.1))


def test_small_samples_get_the_exact_p():
    random = np.random.default_rng(1)
    for m, n, values in itertools.product((2, 3, 6), (2, 5, 7), (2, 3, 6, 10**6)):
        for shift in 0, 1, values // 2:
            a, b = random.integers(values, size=m) + shift, random.integers(values, size=n)
            assert p_value(a, b) == pytest.approx(exact_p(a, b))


@pytest.mark.parametrize(
    ("runs", "hits"),
    [
        *(((100, 100), (0, 5)), ((100, 100), (35, 50)), ((10, 1000), (1, 0)), ((1, 30), (1, 2))),
        *(((50, 50), (0, 50)), ((10**5, 10**5), (1, 8))),
    ],
)
def test_two_outcomes_give_fishers_test_at_any_size(runs, hits):
    a, b = (np.arange(total) < won for total, won in zip(runs, hits, strict=True))
    table = [[won, total - won] for total, won in zip(runs, hits, strict=True)]
    tail = min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))
    assert p_value(a, b) == pytest.approx(2 * tail, rel=1e-8, abs=0)


def test_where_splits_are_too_many_to_count_they_are_drawn_from_a_fixed_stream():
    a, b = np.arange(2000) < 960, np.arange(2000) < 1020
    tail = stats.fisher_exact([[960, 1040], [1020, 980]], "less").pvalue
    low, high = stats.binom.interval(1 - SIGNIFICANCE, 19_999, tail)
    assert low <= p_value(a, b) / 2 * 20_000 - 1 <= high
    assert p_value(a, b) == p_value(a, b) != pytest.approx(2 * tail, rel=1e-9)
    assert p_value(a, np.arange(2000) < 1500) < 1e-50  # Holm's correction can ask for tiny values


def test_large_samples_with_many_values_get_scipys_approximation():
    a, b = np.random.default_rng(1).integers(500, size=(2, 100))
    assert p_value(a, b) == stats.mannwhitneyu(a, b).pvalue


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "success", "values"),
    [((3, 3), 0, 2), ((2, 12), 0.1, 1), ((5, 5), 0.4, 1), ((4, 15), 0.1, 2), ((10, 10), 0.3, 3)],
)
def test_one_law_gives_false_verdicts_no_more_often_than_the_level(
    sizes, success, values, tmp_path
):
    """Each of 300 problems has two samples of one law, whose failures end on few values."""
    random, trials = np.random.default_rng(1), 300
    for label, size in zip("ab", sizes, strict=True):
        for trial in range(trials):
            n, failed = 10 + trial, random.random(size) >= success
            times, gaps = random.integers(2, 6, size).tolist(), random.integers(values, size=size)
            runs = [
                [(1, 0), (9, n - 1 - int(gap))] if fails else [(1, 0), (time, n)]
                for fails, time, gap in zip(failed, times, gaps, strict=True)
            ]
            write_ioh(tmp_path / f"{label}{trial}", label, runs, 1, "OneMax", n)
    results = iohllga.load(tmp_path)
    for table in results.compare(), results.compare(budget=9):
        assert len(table) == trials
        assert table.better.notna().sum() <= stats.binom.isf(SIGNIFICANCE, trials, 0.05)


@pytest.mark.parametrize("sizes", [(1, 19), (2, 16), (4, 4), (10, 10)])
@pytest.mark.parametrize("chances", [(0.92, 0.05, 0.03), (0.6, 0.2, 0.1, 0.1)])
@pytest.mark.slow
def test_the_level_holds_over_many_samples_of_one_law(sizes, chances):
    random, trials = np.random.default_rng(1), 3000
    a, b = (random.choice(len(chances), (trials, size), p=chances).astype(float) for size in sizes)
    normal = stats.mannwhitneyu(a, b, axis=1, method="asymptotic").pvalue
    false = sum(p < 0.05 for p in map(rank_sum.p_value, a, b, normal))
    assert false <= stats.binom.isf(SIGNIFICANCE, trials, 0.05)


@pytest.mark.parametrize("sizes", [(3, 3), (2, 12), (4, 15), (10, 10), (5, 40), (30, 30)])
def test_the_level_holds_exactly_for_any_chance_of_success(sizes):
    """With two outcomes the chance of a false verdict is a finite sum."""
    m, n = sizes
    passes = np.array(
        [
            [p_value(np.arange(m) < i, np.arange(n) < j) < 0.05 for j in range(n + 1)]
            for i in range(m + 1)
        ]
    )
    for chance in np.linspace(0.02, 0.5, 25):
        first, second = (stats.binom.pmf(range(size + 1), size, chance) for size in sizes)
        assert first @ passes @ second <= 0.05
    assert passes.any() == (sizes != (3, 3))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("penalty", [math.inf, 1.7e308])
def test_fewer_infeasible_runs_are_ahead(sign, penalty, tmp_path):
    worst = -sign * penalty
    feasible = [sign * (i - 30.0) for i in range(19)]
    with standard_error():
        results = best_values(tmp_path, sign > 0, B=[worst] * 20, A=[*feasible, worst])
        table = results.ranking()
        results.report(tmp_path / "report.html")
        assert results.summary().best_y.tolist() == pytest.approx([worst / 20, worst])
        assert results.fixed_budget(5)["mean"].tolist() == pytest.approx([worst / 20, worst])
    assert table[["algorithm", "place", "beaten"]].to_numpy().tolist() == [
        ["A", 1, False],
        ["B", 2, True],
    ]


def test_infinities_of_both_signs_rank_as_very_large_numbers(tmp_path):
    inf = math.inf
    results = best_values(
        tmp_path, a=[-inf, 1, 2], b=[-inf, 1, 3], c=[inf, -inf, 0], d=[1, 1, 1], e=[inf, 0, 0]
    )
    assert "".join(results.ranking().algorithm) == "edcba"


@pytest.mark.parametrize("size", [1e-200, 1e-9, 1, 1e7, 1e13, 1e200])
def test_the_tests_do_not_depend_on_the_unit(size, tmp_path):
    a, b = np.array([1.0, 2, 3, 5, 5]), np.array([4.0, 5, 6, 8, 9])
    results = best_values(tmp_path, a=(a * size).tolist(), b=(b * size).tolist())
    (row,) = results.compare().itertuples()
    assert (row.p_t, row.p_wilcoxon) == pytest.approx((stats.ttest_ind(a, b).pvalue, exact_p(a, b)))
    assert (results.fixed_budget(5)["std"] / size).tolist() == pytest.approx(
        [a.std(ddof=1), b.std(ddof=1)]
    )


@pytest.mark.parametrize("value", [1e-7 / 3, 1 / 3, 1e7 / 3, 1e20 / 3])
def test_rounding_is_no_difference(value, tmp_path):
    results = best_values(tmp_path, a=[value] * 7, b=[value + 3 * math.ulp(value)] * 9)
    assert results.compare().p_wilcoxon.item() == 1
    assert results.ranking().place.tolist() == [1.5, 1.5]


def test_large_whole_values_do_not_tie(tmp_path):
    results = best_values(tmp_path, a=[2.0**50] * 7, b=[2.0**50 + 1] * 7)
    assert results.compare().better.item() == "b"
    assert results.ranking().algorithm.tolist() == ["b", "a"]
