"""Other people's IOH data, and several folders side by side."""

import json
import shutil
import zipfile

import ioh
import iohinspector
import pandas as pd
import pytest
from helpers import Custom, command, experiment, inspected_ert, pbo, python, run, write_ioh

import iohllga
from iohllga import InputError, load

IOH_EXPERIMENT = """
import ioh, numpy as np

class Climber:
    '''It goes on to its budget whatever it finds.'''
    def __call__(self, problem):
        x = np.random.randint(0, 2, problem.meta_data.n_variables)
        best = problem(x)
        for _ in range(149):
            y = x ^ (np.random.random(len(x)) < 0.1)
            if (value := problem(y)) >= best:
                x, best = y, value

np.random.seed(1)
ioh.Experiment(
    Climber(), fids=[1, 2, 18, 24], iids=[1, 2], dims=[10, 15], reps=4, algorithm_name="climber",
    problem_class=ioh.ProblemClass.PBO, store_positions=True, zip_output=True,
)()
"""


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs")
    python(IOH_EXPERIMENT, cwd=folder)
    return folder


def test_our_erts_are_iohinspectors_on_what_ioh_experiment_wrote(theirs):
    manager, results = iohinspector.DataManager(), load(theirs / "ioh_data")
    manager.add_folder(str(theirs / "ioh_data"))
    assert manager.n_runs == len(results.runs) == 64
    rates = set()
    for (function_id, n), rows in results.traces().groupby(["function_id", "n"]):
        chosen = results.select(function_id=function_id, n=n)
        targets = rows.raw_y.quantile([0.3, 0.8, 1], interpolation="nearest")
        for row in pd.concat(
            [chosen.ert(targets), chosen.ert().dropna(subset="target")]
        ).itertuples():
            found = inspected_ert(manager, "climber", function_id, n, row.target)
            assert found == pytest.approx((row.runs, row.success_rate, row.ert), rel=1e-12)
            rates.add(row.success_rate)
    assert {0, 1} < rates
    pd.testing.assert_series_equal(results.summary().ert, results.ert().ert)


def test_a_zip_is_its_folder_and_copies_count_once(theirs):
    expected = load(theirs / "ioh_data").runs
    pd.testing.assert_frame_equal(load(theirs / "ioh_data.zip").runs, expected)
    pd.testing.assert_frame_equal(load([theirs / "ioh_data"] * 2).runs, expected)
    for paths in [theirs], [theirs / "ioh_data", theirs / "ioh_data.zip"]:
        with pytest.warns(UserWarning, match="is a copy of .* 7 more like it; 64 runs") as said:
            pd.testing.assert_frame_equal(load(paths).runs, expected)
        assert len(said) == 1


def test_the_command_sets_our_runs_beside_theirs(theirs, tmp_path):
    ours = run(experiment(problem=dict(name="onemax", n=15, target=13), runs=5), tmp_path / "ours")
    for _ in range(2):  # the second time, it replaces its own files
        done = command("report", ours.path, theirs / "ioh_data.zip", "--out", tmp_path / "both")
        assert (done.returncode, done.stderr) == (0, "")
    rows = pd.read_csv(tmp_path / "both/runs.csv").query("function_id == 1 and n == 15")
    assert rows.groupby("algorithm").size().to_dict() == {"climber": 8, "heavy-tailed GA": 5}
    assert set(rows.target) == {13}
    assert "climber" in (tmp_path / "both/report.html").read_text(encoding="utf-8")
    assert load(ours.path, theirs / "ioh_data").compare()[["a", "b"]].to_numpy().tolist() == [
        ["heavy-tailed GA", "climber"]
    ]


def test_our_own_zips_read_back(tmp_path):
    problems = [dict(name="leadingones", n=12, instance=[1, 2]), dict(name="jump", n=10, k=2)]
    for log in "improvements", "final":
        ours = run(experiment(problems=problems, runs=9, budget=250, log=log), tmp_path / log)
        again = load(ours.path / "iohanalyzer-max.zip")
        with pytest.warns(UserWarning, match="a results folder holds .* 27 runs in all"):
            assert load(ours.path, again.path).runs.equals(ours.runs)
        assert again.ert().ert.tolist() == ours.ert().ert.tolist()
    with pytest.warns(UserWarning, match="kept too little"):
        assert again.ert(8).ert.isna().all()


def test_a_final_log_of_successes_is_not_taken_for_a_full_one(tmp_path):
    run(experiment(log="final"), tmp_path)
    with pytest.warns(UserWarning, match="kept too little"):
        assert load(tmp_path / "iohanalyzer-max.zip").ert(14).ert.isna().all()


def test_bbob_data_has_its_customary_target(tmp_path):
    write_ioh(tmp_path, "A", [[(1, 9.0), (70, 1e-9)], [(1, 9.0), (99, 0.1)]], 1, "Sphere", 5, False)
    assert load(tmp_path).ert()[["target", "ert"]].to_numpy().tolist() == [[1e-8, 169]]


def test_analyzer_logging_every_evaluation_of_a_minimised_problem(tmp_path):
    label, problem = '<b>"A" & B\\</b>', Custom(lambda x: x.sum() or -float("inf"), 9, False)
    logger = ioh.logger.Analyzer(
        [ioh.logger.trigger.ALWAYS], root=str(tmp_path), algorithm_name=label
    )
    problem.attach_logger(logger)
    results = []
    for seed, budget in enumerate([4, 9, 400]):
        results.append(iohllga.RLS(seed=seed, budget=budget)(problem))
        problem.reset()
    logger.close()
    loaded = load(tmp_path)
    assert set(loaded.runs.algorithm) == {label}
    assert loaded.runs.evaluations.tolist() == [4, 9, 400]
    assert loaded.runs.best_y.tolist()[:2] == [result.best_y for result in results[:2]]
    assert loaded.trace(2).raw_y.iloc[:-1].is_monotonic_decreasing
    assert len(loaded.trace(2)) < 12


def test_folders_merge_by_run_identity(tmp_path):
    small, large = run(experiment(runs=3), tmp_path / "a"), run(experiment(runs=5), tmp_path / "b")
    pd.testing.assert_frame_equal(load(small.path, large.path).runs, large.runs)
    other = run(experiment(seed=2), tmp_path / "c")
    assert load([large.path, other.path]).ert().runs.item() == 8
    assert load(tmp_path).ert().runs.item() == 8


def test_different_algorithms_under_one_name_are_kept_apart(tmp_path):
    run(experiment(dict(label="A", u_p=2)), tmp_path / "x")
    run(experiment(dict(label="A", u_p=3)), tmp_path / "y")
    write_ioh(tmp_path / "z", "A", [[(1, 3), (5, 9)]], 1, "OneMax", 9)
    run(experiment(dict(name="rls", label="A"), dict(name="onemax", n=8)), tmp_path / "w")
    with pytest.warns(UserWarning, match="two different sets of runs are named A"):
        table = load(*(tmp_path / name for name in "xyzw")).ert()
    assert dict(zip(table.algorithm, table.runs, strict=True)) == {
        "A": 3,
        "A (y)": 3,
        "A (z)": 1,
        "A (w)": 3,
    }


def test_a_namesake_of_a_pbo_problem_is_not_given_its_optimum(tmp_path):
    write_ioh(tmp_path, "A", [[(1, 3), (5, 20)]], 1, "OneMax", 16)
    with pytest.warns(UserWarning, match="pass the optimum of OneMax"):
        assert not load(tmp_path).runs.success.any()


@pytest.fixture
def logged(tmp_path):
    """Three runs by `Analyzer`, with the paths of its folder, JSON file and data file."""
    problem = pbo("OneMax", 30)
    logger = ioh.logger.Analyzer(root=str(tmp_path), folder_name="data", algorithm_name="A")
    problem.attach_logger(logger)
    for seed in range(3):
        iohllga.RLS(seed=seed)(problem)
        problem.reset()
    logger.close()
    return tmp_path / "data", next(tmp_path.rglob("*.json")), next(tmp_path.rglob("*.dat"))


def test_a_data_file_cut_anywhere_gives_whole_runs_only(logged):
    folder, _, data = logged
    whole, text = load(folder).traces(), data.read_text()
    second = text.index("evaluations", 1)
    for end in [*range(second, second + 25), *range(len(text) - 20, len(text))]:
        data.write_text(text[:end])
        with pytest.warns(UserWarning, match=f"{data.name}: it is cut short"):
            found = load(folder).traces()
        pd.testing.assert_frame_equal(found, whole[whole.row < (1 if end < second + 25 else 2)])


def test_a_copy_that_is_cut_short_adds_no_runs(logged, tmp_path):
    folder, _, data = logged
    shutil.copytree(folder, tmp_path / "whole")
    data.write_text(data.read_text()[:-30])
    with pytest.warns(UserWarning, match="cut short|it shares 2 runs with") as said:
        assert len(load(tmp_path).runs) == 3
    assert len(said) == 2


def test_a_run_that_the_json_file_lacks_is_left_out(logged):
    folder, _, data = logged
    data.write_text(data.read_text() + "evaluations raw_y\n1 15\n")
    with pytest.warns(
        UserWarning, match=f"{data.name}: it holds 4 runs, but the JSON file lists 3"
    ):
        assert len(load(folder).runs) == 3


def replaced(old, new):
    return lambda path: path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "damage", "cause"),
    [
        (1, lambda path: path.write_text(path.read_text()[:300]), r"\.json: it is cut short"),
        (1, lambda path: path.write_text("[" * 10**5), r"\.json: it is cut short, or not JSON"),
        (1, replaced('"scenarios"', '"other"'), r"\.json: .* lacks 'scenarios'"),
        (1, replaced("true", "\"__import__('os')\""), r"\.json: .* lacks 'maximization'"),
        (1, replaced('"data_f1', '"../data/data_f1'), r"\.json: .* points outside"),
        (1, replaced('"data_f1', '"/data_f1'), r"\.json: .* points outside"),
        (1, lambda path: path.rename(path.with_suffix(".info")), r"\.info: .* not with funcId"),
        (1, lambda path: path.unlink(), r"\.dat: no JSON file lists it"),
        (2, lambda path: path.unlink(), r"\.json: the data file .* is missing"),
        (2, replaced("\n1 ", "\n1 1+"), r"\.dat: line 2 is not a count and a value"),
        (2, replaced("\n1 ", "\n-2147483648 "), r"\.dat: line 2 .* counts of 2\^31"),
        (2, replaced(" 29.0", " 31.0"), r"\.dat: the best value of run 1 is 31 here, but 30"),
        (2, replaced("evaluations raw_y\n", ""), r"\.dat: line 1 is not the header"),
        (2, replaced("\nevaluations", "\n99999 1\nevaluations"), r"\.dat: run 1 ends at .*99,999"),
    ],
)
def test_damaged_data_is_named(logged, file, damage, cause, tmp_path, recwarn):
    damage(logged[file])
    with pytest.raises(InputError, match=cause):
        load(logged[0])
    write_ioh(tmp_path / "sound", "B", [[(1, 0)]])
    with pytest.warns(UserWarning, match=cause):
        assert load(tmp_path).runs.algorithm.tolist() == ["B"]


def test_windows_paths_and_line_ends(logged):
    folder, listing, data = logged
    expected = load(folder).traces()
    listing.write_text(listing.read_text().replace("/", "\\\\"), encoding="utf-8-sig")
    data.write_text(data.read_text(), newline="\r\n")
    pd.testing.assert_frame_equal(load(folder).traces(), expected)


def test_attributes_are_never_evaluated(logged, tmp_path):
    folder, listing, _ = logged
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    document = json.loads(listing.read_text()) | {"experiment_attributes": [{"a": code}]}
    listing.write_text(json.dumps(document | {"algorithm": {"name": code}}))
    assert load(folder).report(tmp_path / "report.html").exists()
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["../IOHprofiler_f2.json", "/x.dat", "C:\\x.dat", "a\\..\\..\\x"])
def test_zip_members_that_point_outside(logged, name, tmp_path):
    path = shutil.make_archive(tmp_path / "zips/z", "zip", logged[0])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(name, "x")
    before = set(tmp_path.rglob("*"))
    with pytest.warns(UserWarning, match=r"z\.zip: the member .* points outside"):
        assert len(load(path).runs) == 3
    assert set(tmp_path.rglob("*")) == before


def test_a_zip_that_is_cut_short_or_corrupt(logged, tmp_path):
    path = tmp_path / "z.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for file in logged[1:]:
            archive.write(file, file.relative_to(tmp_path))
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"28.0", b"29.0"))
    with pytest.raises(InputError, match=r"\.dat: Bad CRC"):
        load(path)
    path.write_bytes(whole[:-40])
    with pytest.raises(InputError, match=r"z\.zip: it is not a zip that can be read"):
        load(path)


@pytest.mark.slow
def test_the_command_overwrites_nothing_that_is_not_its_own(logged, tmp_path):
    ours = run(experiment(), tmp_path / "ours", report=True).path
    for name in "report.html", "runs.csv":
        (tmp_path / name[:3]).mkdir()
        (tmp_path / name[:3] / name).write_text("mine")
    shutil.copytree(ours, tmp_path / "sent", ignore=shutil.ignore_patterns("*.sqlite"))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for out in tmp_path / "rep", tmp_path / "run", ours, tmp_path / "sent":
        done = command("report", logged[0], "--out", out)
        assert (done.returncode, done.stderr[:7]) == (2, "error: ")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
