"""The tables and the zips, with iohinspector as an independent reader."""

import csv
import json
import math
import re
import shutil
from dataclasses import replace

import iohinspector
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, experiment, inspected_ert, members, outputs, run

import iohllga
from iohllga.common.trace import TRACE
from iohllga.harness.store.store import Store
from iohllga.results.outputs.writing import write_outputs

QUICKSTART = ROOT / "experiments" / "quickstart.toml"


@pytest.fixture(scope="module")
def quickstart(tmp_path_factory):
    return run(QUICKSTART, tmp_path_factory.mktemp("quickstart"), jobs=2, report=True)


def inspector(folder, direction, tmp_path):
    shutil.unpack_archive(folder / f"iohanalyzer-{direction}.zip", tmp_path / direction)
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / direction))
    return manager


@pytest.mark.parametrize(
    ("direction", "problems"),
    [("max", ["onemax", "leadingones", "jump"]), ("min", ["mst", "partition"])],
)
def test_iohinspector_finds_the_runs_and_erts_of_the_csv(quickstart, direction, problems, tmp_path):
    manager = inspector(quickstart.path, direction, tmp_path)
    rows = pd.read_csv(quickstart.path / "runs.csv").query("problem in @problems")
    summary = quickstart.summary().set_index(["algorithm", "function_id", "n"])
    assert set(rows.problem) == set(problems)
    assert manager.n_runs == len(rows)
    assert not rows.success.all()
    for key, group in rows.groupby(["algorithm", "function_id", "n"]):
        ert = group.evaluations.sum() / group.success.sum()
        found = inspected_ert(manager, *key, group.target.iloc[0])
        assert found == pytest.approx((len(group), group.success.mean(), ert), rel=1e-12)
        ours = summary.loc[key]
        assert (ours.runs, ours.successes, ours.ert) == (len(group), group.success.sum(), ert)
        assert ours["mean"] == group.evaluations[group.success].mean()


@pytest.mark.parametrize("direction", ["max", "min"])
def test_iohinspector_finds_our_erts_at_other_targets(quickstart, direction, tmp_path):
    manager, checked = inspector(quickstart.path, direction, tmp_path), 0
    ids = [function.id for function in manager.functions]
    for key, rows in quickstart.traces().groupby(["algorithm", "function_id", "n"]):
        if key[1] in ids:
            targets = rows.raw_y.quantile([0.1, 0.5, 0.9], interpolation="nearest").add([0, 0.5, 0])
            ours = quickstart.select(algorithm=key[0], function_id=key[1], n=key[2]).ert(targets)
            for row in ours.itertuples():
                theirs = inspected_ert(manager, *key, row.target)
                assert theirs == pytest.approx((row.runs, row.success_rate, row.ert), rel=1e-12)
                checked += 1
    assert checked == {"max": 36, "min": 12}[direction]


@pytest.mark.slow
def test_one_worker_and_two_write_the_same_bytes(quickstart, tmp_path):
    run(QUICKSTART, tmp_path, jobs=1, report=True)
    assert set(outputs(tmp_path)) == {
        "runs.csv",
        "report.html",
        "iohanalyzer-max.zip",
        "iohanalyzer-min.zip",
    }
    assert outputs(tmp_path) == outputs(quickstart.path)


def test_runs_is_the_csv(quickstart):
    from_file = pd.read_csv(quickstart.path / "runs.csv")
    assert ",".join(from_file.columns[:10]) == (
        "algorithm,solver,problem,n,instance,run,seed,evaluations,best_y,success"
    )
    pd.testing.assert_frame_equal(quickstart.runs, from_file)
    pd.testing.assert_frame_equal(iohllga.load(quickstart.path).runs, from_file)


def test_each_row_has_its_own_trace(quickstart):
    for row in quickstart.runs.iloc[::7].itertuples():
        trace = quickstart.trace(row.Index)
        assert trace.evaluations.iloc[[0, -1]].tolist() == [1, row.evaluations]
        assert row.best_y in trace.raw_y.iloc[-2:].tolist()


def test_a_zip_holds_nothing_but_data(quickstart):
    layout = r"\d\d-[a-z-]+/(IOHprofiler_f\d+_\w+\.json|data_f\d+_\w+/IOHprofiler_f\d+_DIM\d+\.dat)"
    names = [name for path in quickstart.path.glob("*.zip") for name in members(path)]
    assert len(names) == 28
    for name in names:
        assert re.fullmatch(layout, name)
        assert not re.search("info|csv|txt|json", name.removesuffix(".json"))


def test_a_final_log_keeps_the_first_row_the_length_and_the_best_value(tmp_path):
    table = experiment(problem=dict(name="jump", n=20, k=2), runs=20, budget=600)
    full, final = run(table, tmp_path / "full"), run({**table, "log": "final"}, tmp_path / "final")
    pd.testing.assert_frame_equal(full.runs, final.runs)
    assert 0 < final.runs.success.sum() < 20
    for row in final.runs.itertuples():
        first = full.trace(row.Index).to_numpy()[0].tolist()
        assert final.trace(row.Index).to_numpy().tolist() == [first, [row.evaluations, row.best_y]]


def test_failure_and_having_no_target_are_told_apart(tmp_path):
    table = experiment(budget=5)
    table["problems"].append(dict(name="partition", n=45, max_weight=10**14))
    failed, aimless = run(table, tmp_path).summary().itertuples()
    assert (failed.successes, failed.ert) == (0, math.inf)
    assert np.isnan([failed.mean, aimless.mean, aimless.ert]).all()


def data_set_sizes(path):
    documents = [json.loads(text) for name, text in members(path).items() if name.endswith(".json")]
    return sorted(
        (data["algorithm"]["name"], data["function_id"], len(scenario["runs"]))
        for data in documents
        for scenario in data["scenarios"]
    )


def test_instances_of_onemax_are_pooled_but_budgets_are_not(tmp_path):
    run(experiment(problem=dict(name="onemax", n=16, instance=[1, 2], budget=[10, 20])), tmp_path)
    assert data_set_sizes(tmp_path / "iohanalyzer-max.zip") == [
        ("heavy-tailed GA [budget=10]", 1, 6),
        ("heavy-tailed GA [budget=20]", 1, 6),
    ]


def test_problems_whose_ids_collide_are_not_pooled(tmp_path):
    seen = {}
    for instance in range(1, 2000):
        problem = iohllga.Partition.random(8, instance=instance)
        if (first := seen.setdefault(problem.meta_data.problem_id, instance)) != instance:
            break
    table = dict(name="partition", n=8, instance=[first, instance], budget=50)
    results = run(experiment(problem=table), tmp_path)
    ids = [problem.meta_data.problem_id + i for i in (0, 1)]
    assert results.runs.function_id.unique().tolist() == ids
    assert data_set_sizes(tmp_path / "iohanalyzer-min.zip") == [
        ("heavy-tailed GA", function_id, 3) for function_id in ids
    ]


@pytest.mark.parametrize("label", ['<b>"A" & B\\</b>', "=1+1", "../x info", "λ,\xa0'c'; --", "NA"])
def test_a_label_stays_text(label, tmp_path):
    out = tmp_path / "what? #1 100%"
    run(experiment(dict(label=label)), out)
    assert set(iohllga.load(out).runs.algorithm) == {label}
    assert data_set_sizes(out / "iohanalyzer-max.zip") == [(label, 1, 3)]
    assert all(
        name.startswith("01-heavy-tailed-ga/") for name in members(out / "iohanalyzer-max.zip")
    )
    with (out / "runs.csv").open(encoding="utf-8", newline="") as file:
        cells = {row["algorithm"] for row in csv.DictReader(file)}
    assert cells == {"'=1+1" if label == "=1+1" else label}


def test_counts_past_2_to_the_31_stay_whole(tmp_path):
    run(experiment(runs=1), tmp_path)
    store, count = Store(tmp_path), 2**40 + 1
    (case,) = store.latest().cases
    (record,) = store.runs(case)
    trace = np.array([(1, 8), (count, 16)], TRACE)
    case = replace(case, key="long")
    store.add([(1, case, replace(record, evaluations=count, best_at=count, trace=trace))])
    write_outputs(tmp_path, [case], store.runs, None)
    assert pd.read_csv(tmp_path / "runs.csv").evaluations.item() == count
    manager = inspector(tmp_path, "max", tmp_path)
    assert inspected_ert(manager, "heavy-tailed GA", 1, 16, 16.0) == (1, 1, count)


def test_runs_that_iohanalyzer_cannot_load_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="IOHanalyzer will not load .* first evaluation"):
        run(experiment(budget=1), tmp_path)
