"""`instance = "each"`, and a row's problem and best point."""

import gc
import json
import shutil

import numpy as np
import pytest
from helpers import experiment, inspected_ert, members, outputs, pbo, run, write_ioh

import iohllga
from iohllga import MST, Function, InputError, Partition

TREES = dict(name="mst", vertices=7, instance="each")


def linear(n, instance, scale=1.0):
    weights = scale * np.random.default_rng(instance).integers(1, 50, n)
    return Function(lambda x: x @ weights, n, optimum=weights.sum(), name="Linear")


def test_run_r_has_instance_r_and_replays(tmp_path):
    table = experiment(dict(name=["heavy-tailed-ga", "fast-ea"]), TREES, runs=6)
    results = run(table, tmp_path / "one")
    assert list(results.runs.instance) == list(results.runs.run) == [1, 2, 3, 4, 5, 6] * 2
    assert results.runs.target.nunique() > 1
    for loaded in results, iohllga.load(tmp_path / "one"):
        assert loaded.runs.equals(results.runs)
        for i, row in loaded.runs.iterrows():
            problem, made = loaded.problem(i), MST.random(7, instance=row.instance)
            assert problem.edges == made.edges
            assert row.target == row.best_y == made.optimum.y == made(loaded.best_x(i))
            assert len(problem.decode(loaded.best_x(i))) == 6
            solver = iohllga.FastEA if row.solver == "fast-ea" else iohllga.HeavyTailedGA
            assert solver(seed=row.seed)(problem).evaluations == row.evaluations
    run(table | dict(runs=2, engine="ioh"), tmp_path / "two")
    assert outputs(run(table, tmp_path / "two", jobs=2).path) == outputs(results.path)


@pytest.mark.parametrize(
    ("problem", "archive", "budget"),
    [
        (TREES, "min", 400),
        (TREES | dict(approximation=1.2), "min", 200),
        (dict(name=linear, n=12, instance="each"), "max", 150),
        (dict(name=linear, n=12, instance="each", scale=0.1), "max", 150),
    ],
)
def test_tables_and_zips_pool_the_gaps(problem, archive, budget, tmp_path):
    import iohinspector

    results = run(experiment(None, problem, runs=12, budget=budget), tmp_path / "out", report=True)
    runs, summary = results.runs, results.summary()
    assert 0 < runs.success.sum() < 12
    ert = runs.evaluations.sum() / runs.success.sum()
    assert list(summary.ert) == list(results.ert().ert) == list(results.ert(0).ert) == [ert]
    gaps = runs.best_y - runs.target
    assert results.fixed_budget(budget)["mean"].item() == pytest.approx(gaps.mean())
    assert results.trace(3).raw_y[0] == results.traces().query("row == 3").raw_y.iloc[0]
    assert "Values are gaps" in (results.path / "report.html").read_text()

    path = results.path / f"iohanalyzer-{archive}.zip"
    (listing,) = (json.loads(text) for name, text in members(path).items() if ".json" in name)
    listed = listing["scenarios"][0]["runs"]
    assert [each["instance"] for each in listed] == list(range(1, 13))
    assert [each["best"]["y"] for each in listed] == list(gaps.round(9))
    shutil.unpack_archive(path, tmp_path / "zip")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "zip"))
    seen = inspected_ert(manager, "heavy-tailed GA", listing["function_id"], runs.n[0], 0)
    assert seen == (12, runs.success.mean(), pytest.approx(ert))
    with pytest.warns(UserWarning, match="counted once"):
        assert len(iohllga.load(results.path, path).runs) == 12


def test_equal_optima_keep_their_values(tmp_path):
    results = run(experiment(None, dict(name="onemax", n=9, instance="each"), runs=60), tmp_path)
    assert (list(results.ert().target), set(results.runs.function_id)) == ([9], {1})
    assert results.problem(55).meta_data.instance == 56
    assert pbo(1, 9, 56)(results.best_x(55)) == pbo(1, 9, 56).optimum.y


@pytest.mark.parametrize("keys", [{}, dict(approximation="1+1/n^2"), dict(max_weight=2)])
def test_sizes_are_one_function_and_one_line(keys):
    problem = dict(name="partition", n="6..12", instance="each", **keys)
    results = run(experiment(None, problem, runs=3), None)
    assert results.runs.function_id.nunique() == len(results.plot_runtime().axes) == 1
    assert len(results.select(instance="each", n=8).runs) == 3


def test_no_instance_is_kept(tmp_path):
    def alive():
        gc.collect()
        return sum(type(each) is Partition for each in gc.get_objects())

    before = alive()
    run(experiment(None, dict(name="partition", n=7, instance="each"), runs=40), tmp_path)
    assert alive() <= before + 1


def uneven(instance, sizes=False):
    n = 6 + instance * sizes
    return Function(sum, n, optimum=None if instance == 2 else n)


def test_instances_that_do_not_pool(tmp_path):
    problem = dict(name=uneven, instance="each")
    with pytest.raises(InputError, match="instance 2: there is no way to stop"):
        run(experiment(None, problem), tmp_path)
    with pytest.raises(InputError, match="instance 2: it has 8 bits and the first has 7"):
        run(experiment(None, problem | dict(sizes=True)), tmp_path)
    with pytest.warns(UserWarning, match="only some instances .* have a known optimum"):
        results = run(experiment(None, problem, budget=500), tmp_path)
    assert list(results.runs.success) == [True, False, True]
    assert results.summary().ert.isna().all()
    assert results.ert().ert.isna().all()


def test_a_file_is_found_again_unless_it_has_changed(tmp_path):
    (tmp_path / "w.txt").write_text("5\n3\n9\n11\n")
    file = tmp_path / "e.toml"
    file.write_text('[[algorithms]]\nname="fast-ea"\n[[problems]]\nname="partition"\nfile="w.txt"')
    run(file, tmp_path / "out")
    results = iohllga.load(tmp_path / "out")
    assert results.problem(0)(results.best_x(0)) == 14
    (tmp_path / "w.txt").write_text("5\n3\n9\n120\n")
    with pytest.raises(InputError, match="has changed"):
        results.problem(0)


def test_an_imported_row_has_neither(tmp_path):
    results = iohllga.load(write_ioh(tmp_path, "theirs", [[(1, 0), (5, 2)]]))
    for method in results.best_x, results.problem:
        with pytest.raises(InputError, match="row 0 is imported"):
            method(0)


def test_a_later_instance_that_has_changed_does_not_pass_for_the_stored_one(tmp_path):
    def from_file(instance):
        return Partition(np.loadtxt(f"{tmp_path}/rows", int)[instance - 1])

    table = experiment(None, dict(name=from_file, instance="each"), runs=2)
    (tmp_path / "rows").write_text("1 2 3 4 5 7\n1 2 3 4 5 7")
    results = run(table, tmp_path / "out")
    assert run(table, tmp_path / "out").runs.equals(results.runs)
    (tmp_path / "rows").write_text("1 2 3 4 5 7\n1 2 3 4 6 6")  # with the same optimum
    for attempt in lambda: run(table, tmp_path / "out"), lambda: results.problem(1):
        with pytest.raises(InputError, match=r"instance 2 of .* is not the one that its stored"):
            attempt()
