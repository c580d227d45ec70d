"""The analysis tables, against values worked out by hand, by plain loops, and by SciPy."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import SIGNIFICANCE, exact_p, experiment, run, write_ioh
from scipy import stats

import iohllga
from iohllga import InputError
from iohllga.results.analysis.statistics import holm


def onemax_runs(folder, **algorithms):
    """Runs on OneMax with n = 9: a number is a runtime, and a pair a failure's length and value."""
    for label, runs in algorithms.items():
        rows = [
            [(1, 2), (r, 9)] if np.isscalar(r) else [(1, 2), (2, r[1]), (r[0], 0)] for r in runs
        ]
        write_ioh(folder / label, label, rows, 1, "OneMax", 9)
    return iohllga.load(folder)


@pytest.fixture(scope="module", params=["jump", "partition"])
def results(request, tmp_path_factory):
    """Three algorithms on a maximised or a minimised problem, with successes and failures."""
    problem = dict(jump=dict(k=2, n=14), partition=dict(n=12))[request.param]
    algorithms = dict(name=["heavy-tailed-ga", "fast-ea", "rls"])
    table = experiment(algorithms, dict(name=request.param, **problem), runs=12, budget=500)
    found = run(table, tmp_path_factory.mktemp("results"))
    assert 0 < found.runs.success.mean() < 1
    return found


def scores(results, label):
    """Each run's trace, as (evaluations, score) pairs with larger scores better."""
    sign = 1 if results.runs.problem[0] == "jump" else -1
    rows = results.runs.index[results.runs.algorithm == label]
    return sign, [(results.trace(row) * [1, sign]).to_numpy().tolist() for row in rows]


def some_targets(results):
    return sorted(set(results.traces().raw_y.quantile(np.linspace(0, 1, 9)).round(1)))


def test_traces_holds_every_trace(results):
    traces = results.traces()
    assert traces.row.unique().tolist() == results.runs.index.tolist()
    for row, rows in traces.groupby("row"):
        assert set(rows.algorithm) == {results.runs.algorithm[row]}
        assert rows[["evaluations", "raw_y"]].reset_index(drop=True).equals(results.trace(row))


def test_erts_at_any_target(results):
    for row in results.ert(some_targets(results)).itertuples():
        sign, traces = scores(results, row.algorithm)
        hits = [[count for count, y in trace if y >= sign * row.target] for trace in traces]
        spent = sum(hit[0] if hit else 500 for hit in hits)
        successes = sum(map(bool, hits))
        assert (row.runs, row.successes, row.success_rate) == (12, successes, successes / 12)
        assert row.ert == (spent / successes if successes else math.inf)
    assert results.ert().ert.tolist() == results.summary().ert.tolist()


def test_fixed_budget_values(results):
    for row in results.fixed_budget([1, 7, 60, 500, 10**6]).itertuples():
        sign, traces = scores(results, row.algorithm)
        best = pd.Series([sign * max(y for t, y in trace if t <= row.budget) for trace in traces])
        found = [row.mean, row.std, row.min, row.q25, row.median, row.q75, row.max]
        assert found == pytest.approx(best.describe().iloc[1:].tolist())
        assert row.ended == sum(trace[-1][0] < row.budget for trace in traces)


def test_the_ecdf(results):
    targets = some_targets(results)
    for row in results.ecdf(targets, [1, 7, 60, 500]).itertuples():
        sign, traces = scores(results, row.algorithm)
        best = [max(y for t, y in trace if t <= row.budget) for trace in traces]
        assert row.share == np.mean([y >= sign * target for y in best for target in targets])


def test_the_default_ecdf_reaches_one_only_if_every_run_succeeded(tmp_path):
    found = onemax_runs(tmp_path, all=[5, 80], some=[5, (100, 8)]).ecdf()
    last = found.groupby("algorithm").last()
    assert last.budget.tolist() == [100, 100]
    assert last.share.tolist() == [1, 15 / 16]  # the targets are 2 to 9


def test_an_erts_interval_agrees_with_scipys_bootstrap(tmp_path):
    times = np.random.default_rng(1).integers(3, 1400, 60)
    runs = [int(t) if t < 1000 else (1000, 8) for t in times]
    row = onemax_runs(tmp_path, a=runs).ert(confidence=0.9).iloc[0]

    def ert(t):
        return np.minimum(t, 1000).sum() / (t < 1000).sum()

    theirs = stats.bootstrap(
        [times], ert, confidence_level=0.9, method="percentile", random_state=1
    )
    # A quantile of 2,000 resamples is off by 0.05 standard errors.
    assert (row.ert_low, row.ert_high) == pytest.approx(
        theirs.confidence_interval, abs=0.2 * theirs.standard_error
    )


def test_a_success_rates_interval_is_scipys_exact_one(tmp_path):
    runs = {f"a{hits}": [50] * hits + [(100, 8)] * (7 - hits) for hits in (0, 1, 4, 7)}
    table = onemax_runs(tmp_path, **runs).ert(confidence=0.9)
    assert table.successes.tolist() == [0, 1, 4, 7]
    for row in table.itertuples():
        exact = stats.binomtest(row.successes, 7).proportion_ci(0.9)
        assert (row.success_rate_low, row.success_rate_high) == pytest.approx(exact)


def test_an_interval_has_no_end_where_a_resample_can_lack_successes(tmp_path):
    rare, never = (
        onemax_runs(tmp_path, a=[50] + [(100, 8)] * 4, b=[(100, 8)] * 5).ert().itertuples()
    )
    assert (rare.ert, rare.ert_high, never.ert) == (450, math.inf, math.inf)
    assert 50 <= rare.ert_low < 450
    assert math.isnan(never.ert_low)


def test_holm():
    adjusted = holm(np.array([0.04, math.nan, 0.01, 0.03, 0.6, 0.005]))
    assert adjusted == pytest.approx([0.09, math.nan, 0.04, 0.09, 0.6, 0.025], nan_ok=True)
    assert holm(np.array([0.7, 0.8])).tolist() == [1, 1]


def test_the_tests_are_scipys(tmp_path):
    random = np.random.default_rng(1)
    sizes = dict(a=(6, 100), b=(6, 140), c=(15, 300), d=(15, 310), e=(6, 0))
    times = {k: (random.integers(10, 99, n) + shift).tolist() for k, (n, shift) in sizes.items()}
    times["e"][0] = times["e"][1]
    table = onemax_runs(tmp_path, **times).compare()
    assert len(table) == 10
    for row in table.itertuples():
        a, b = np.array(times[row.a]), np.array(times[row.b])
        assert row.measure == "evaluations"
        assert row.p_t == pytest.approx(stats.ttest_ind(a, b).pvalue)
        if len(a) + len(b) < 30:
            assert row.p_wilcoxon == pytest.approx(exact_p(a, b))
        else:  # too many splits to list, so SciPy draws 9,999 of them
            method = stats.PermutationMethod(random_state=1)
            drawn = stats.mannwhitneyu(a, b, method=method).pvalue / 2 * 10_000 - 1
            low, high = stats.binom.interval(1 - SIGNIFICANCE, 9999, row.p_wilcoxon / 2)
            assert low <= drawn <= high
        assert row.a12 == pytest.approx(np.mean(np.sign(b - a[:, None]) + 1) / 2)
        faster = row.a if np.median(a) < np.median(b) else row.b
        assert row.better == faster if row.p_wilcoxon_holm < 0.05 else pd.isna(row.better)
    assert table.p_t_holm.tolist() == holm(table.p_t.to_numpy()).tolist()
    assert table.p_wilcoxon_holm.tolist() == holm(table.p_wilcoxon.to_numpy()).tolist()
    assert 0 < table.better.isna().sum() < 10


def test_failures_rank_behind_successes_and_get_no_t_test(tmp_path):
    results = onemax_runs(tmp_path, a=[10, 100, (100, 5)], b=[(100, 8), (100, 5), (100, 3), 50])
    (row,) = results.compare().itertuples()
    assert (row.measure, math.isnan(row.p_t)) == ("ranks", True)
    assert row.a12 == (4 + 3 + 1.5) / 12
    assert row.p_wilcoxon == pytest.approx(exact_p([6, 4, 2], [3, 2, 1, 5]))


def test_a_larger_budget_gives_no_advantage(tmp_path):
    results = onemax_runs(tmp_path, long=[500, 600, (1000, 3)], short=[(100, 7)] * 3)
    for (row,) in results.compare().itertuples(), results.compare(budget=1000).itertuples():
        assert (row.measure, row.budget, row.a12) == ("best_y", 100, 0)


def test_one_early_failure_is_not_taken_for_the_budget(tmp_path):
    results = onemax_runs(tmp_path, fast=range(100, 110), slow=[*range(1000, 1009), (20, 8)])
    assert results.compare().better.item() == "fast"


def test_a_run_that_stopped_at_its_target_is_not_behind_one_that_went_on(tmp_path):
    ours = run(experiment(problem=dict(name="onemax", n=9, target=7), runs=9), tmp_path / "ours")
    onemax_runs(tmp_path / "theirs", a=range(50, 59))
    both = iohllga.load(ours.path, tmp_path / "theirs")
    assert both.compare(budget=10**5).a12.item() == 0.5
    with pytest.warns(UserWarning, match="stop at 7, so they count as failures at 9"):
        both.ert(9)


def test_among_many_algorithms_the_first_is_tested_as_strictly(tmp_path):
    results = onemax_runs(tmp_path, **{f"a{i:02}": range(9 + 4 * i, 20 + 4 * i) for i in range(14)})
    tests = results.compare().query("a == 'a00'")
    strict = holm(tests.p_wilcoxon.to_numpy(), others=91 - 13) < 0.05
    assert results.ranking().beaten.tolist() == [False, *strict]
    assert 0 < strict.sum() < (tests.p_wilcoxon < 0.05).sum()


def test_infinite_values_have_quartiles(tmp_path):
    write_ioh(tmp_path, "a", [[(1, -math.inf), (5, y)] for y in (-math.inf, 4, 4)])
    table = iohllga.load(tmp_path).fixed_budget([1, 5.5])
    assert table[["min", "median", "max"]].to_numpy().tolist() == [
        [-math.inf] * 3,
        [-math.inf, 4, 4],
    ]


def test_comparing_at_a_budget_or_another_target(results):
    label_a, label_b = results.runs.algorithm.unique()[:2]
    (sign, a), (_, b) = scores(results, label_a), scores(results, label_b)
    at_20 = [[max(y for t, y in trace if t <= 20) for trace in side] for side in (a, b)]
    row = results.compare(budget=20).iloc[0]
    assert (row.measure, row.p_t) == ("best_y", pytest.approx(stats.ttest_ind(*at_20).pvalue))
    assert row.a12 == stats.mannwhitneyu(*at_20).statistic / 144

    easy = min(max(y for _, y in trace) for trace in a + b)
    hits = [[next(t for t, y in trace if y >= easy) for trace in side] for side in (a, b)]
    row = results.compare(target=sign * easy).iloc[0]
    assert (row.measure, row.p_t) == ("evaluations", pytest.approx(stats.ttest_ind(*hits).pvalue))


def test_identical_outcomes_are_a_tie(tmp_path):
    results = onemax_runs(tmp_path, a=[(50, 7.1)] * 9, b=[(50, 7.1)] * 9)
    (row,) = results.compare().itertuples()
    assert (row.p_t, row.p_wilcoxon, row.a12) == (1, 1, 0.5)
    assert results.ranking().place.tolist() == [1.5, 1.5]


def test_the_ranking_goes_by_ert_and_then_by_value(tmp_path):
    results = onemax_runs(
        tmp_path,
        a=[(900, 4)] * 8,
        b=[(900, 8)] * 8,
        c=[3] + [(900, 8)] * 7,  # its one success is the fastest run of all
        d=range(20, 28),
        e=range(21, 29),
    )
    table = results.ranking()
    assert "".join(table.algorithm) == "decba"
    assert table.place.tolist() == [1, 2, 3, 4, 5]
    assert table.beaten.tolist() == [False, False, True, True, True]


def test_under_stop_iteration_only_the_default_target_counts_whole_iterations(tmp_path):
    results = run(experiment(runs=30, stop="iteration"), tmp_path)
    first_hits = results.traces().query("raw_y == 16").groupby("row").evaluations.min()
    assert results.ert().ert.item() == results.runs.evaluations.mean()
    assert results.ert(16).ert.item() == first_hits.mean() < results.ert().ert.item()


def test_a_final_log_answers_what_it_can_and_never_guesses(tmp_path):
    table = experiment(dict(name=["rls", "fast-ea"]), runs=20, budget=60)
    full, final = run(table, tmp_path / "full"), run({**table, "log": "final"}, tmp_path / "final")
    for ask in (
        lambda r: r.ert(),
        lambda r: r.ert([0, 16]),
        lambda r: r.fixed_budget([1, 60]),
        lambda r: r.compare(),
        lambda r: r.ranking(),
    ):
        pd.testing.assert_frame_equal(ask(final), ask(full))
    for ask in (
        lambda r: r.ert(12).ert,
        lambda r: r.fixed_budget(9)["mean"],
        lambda r: r.ecdf().share,
        lambda r: r.compare(budget=9).p_wilcoxon,
        lambda r: r.compare(target=12).p_wilcoxon,
    ):
        with pytest.warns(UserWarning, match="kept too little"):
            assert ask(final).isna().all()
    with pytest.raises(InputError, match='log = "improvements"'):
        final.plot_fixed_target()


def test_only_like_is_compared_with_like(tmp_path):
    problems = [
        dict(name="onemax", n=12, instance=[1, 2], budget=[40, 80]),
        dict(name="jump", n=12, k=2, start_distance=[2, 5], budget=50),
        dict(name="partition", n=12, instance=[1, 2], budget=50),
    ]
    table = run(experiment(dict(name=["rls", "fast-ea"]), problems=problems), tmp_path).ert()
    assert table.groupby("problem", sort=False).runs.agg(list).to_dict() == {
        "OneMax [budget=40]": [6, 6],
        "OneMax [budget=80]": [6, 6],
        "Jump (k=2) [start_distance=2]": [3, 3],
        "Jump (k=2) [start_distance=5]": [3, 3],
        "Partition (instance 1)": [3, 3],
        "Partition (instance 2)": [3, 3],
    }


def test_an_algorithm_with_one_budget_meets_each_of_anothers(tmp_path):
    run(experiment(problem=dict(name="onemax", n=9), budget=[10, 500]), tmp_path / "ours")
    table = onemax_runs(tmp_path, theirs=[30, 40]).compare()
    assert table.problem.tolist() == ["OneMax [budget=10]", "OneMax [budget=500]"]


def test_select(tmp_path):
    table = experiment(dict(beta_lambda=[2, 3]), dict(name="pbo", id=[1, 19], n=[8, 9]))
    results = run(table, tmp_path)
    chosen = results.select(problem="IsingRing", beta_lambda=2, n=range(9, 20))
    expected = results.runs.query("id == 19 and beta_lambda == 2 and n == 9")
    pd.testing.assert_frame_equal(chosen.runs, expected.reset_index(drop=True))
    assert chosen.trace(1).equals(results.trace(expected.index[1]))


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda r: r.select(algoritm="RLS"), "Did you mean 'algorithm'"),
        (lambda r: r.select(algorithm="GA"), "no run has algorithm = 'GA'.*'RLS'"),
        (lambda r: r.ert("best"), "target must be a finite number"),
        (lambda r: r.ert([]), "target is empty"),
        (lambda r: r.ert(confidence=95), "between 0 and 1"),
        (lambda r: r.fixed_budget(0), "budget must be at least 1"),
        (lambda r: r.compare(3, 4), "not at both"),
    ],
)
def test_bad_questions(results, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(results)
