"""The user's own solvers and problems."""

import json
import random
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest
from helpers import command, experiment, members, outputs, pbo, run, write_ioh

import iohllga
from iohllga import InputError

MINE = """
import random, threading, time
import ioh
import numpy as np
import iohllga

def point(problem):
    half = problem.meta_data.n_variables // 2
    return [*np.random.randint(0, 2, half), *(random.randint(0, 1) for _ in range(half))]

class Blind:
    def __call__(self, problem):
        while True:
            problem(point(problem))

def stubborn(problem):
    while True:
        try:
            problem(point(problem))
        except:
            pass

def resetting(problem):
    while True:
        problem(point(problem))
        problem.reset()

def batches(problem):
    while True:
        assert len(problem([point(problem) for _ in range(7)])) == 7

def wrapping(problem):
    try:
        Blind()(problem)
    except BaseException as error:
        raise RuntimeError from error

class Worn:
    calls = 0
    def __call__(self, problem):
        self.calls += 1
        assert self.calls == 1 and isinstance(problem, ioh.problem.IntegerSingleObjective)
        Blind()(problem)

instance = Worn()

class Ours:
    def __init__(self, seed, budget, target, Rate=1.0, n=None):
        np.random.seed(seed)
        self.solver = iohllga.OnePlusOneEA(strength=Rate, seed=seed, budget=budget, target=target)
    def __call__(self, problem, x0=None):
        self.solver(problem, x0)

class Handing(iohllga.RLS):
    def __init__(self, **keywords):
        super().__init__(**keywords)
    def __call__(self, problem, tries=1):
        assert tries == 2
        super().__call__(problem)

ready = iohllga.RLS()

def islands(problem):
    threads = [threading.Thread(target=Blind(), args=[problem]) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()

def logging(problem):
    logger = ioh.logger.Analyzer(root="logs")
    problem.attach_logger(logger)
    Blind()(problem)

def yielding(problem):
    yield point(problem)

class Inert:
    def __init__(self, problem):
        pass

def slow(n):
    noise, kind = np.random.default_rng(1), ioh.ProblemClass.INTEGER
    objective = lambda x: time.sleep(1e-4) or noise.normal()
    return ioh.wrap_problem(objective, "Slow", kind, dimension=n, lb=0, ub=1)

def lazy(problem):
    for _ in range(3):
        problem(point(problem))

def fixed(problem):
    iohllga.RLS(seed=1)(problem)

def stripes(n, sign=1, instance=1, declared=None, name="Stripes"):
    weights = np.random.randint(1, 99, n)
    best = float(sign * weights.sum() if declared is None else declared)
    return ioh.wrap_problem(
        lambda x: float(sign * (weights @ x)), name, ioh.ProblemClass.INTEGER, dimension=n,
        optimization_type=ioh.OptimizationType.MAX if sign > 0 else ioh.OptimizationType.MIN,
        lb=0, ub=1, calculate_objective=lambda *_: ([1] * n, best),
    )

def disguised(n):
    return ioh.get_problem("IsingRing", 7, n, ioh.ProblemClass.PBO)

def shrink(y, instance):  # not a lambda, which ioh 0.3.22 would call after it is freed
    return 1e-12 * y

def scaled(n):
    return ioh.wrap_problem(
        lambda x: float(sum(x)), "Scaled", ioh.ProblemClass.INTEGER, dimension=n, lb=0, ub=1,
        transform_objectives=shrink,
    )

jump = iohllga.Jump(8, 2)

def divides(problem):
    problem(point(problem))
    1 / 0

def exits(problem):
    raise SystemExit("bye")

def idle(problem):
    pass

def twos(problem):
    problem([2] * problem.meta_data.n_variables)

def short(problem):
    while True:
        try:
            problem([1])
        except Exception:
            pass

def broken(n):
    kind = ioh.ProblemClass.INTEGER
    return ioh.wrap_problem(lambda x: {}["k"], "Broken", kind, dimension=n, lb=0, ub=1)

def sphere(n):
    return ioh.get_problem(1, 1, n)

def unbuildable():
    raise OSError("no such graph")

number = 5
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)


def mine(name, **keys):
    return dict(name=f"mine:{name}", **keys)


SMALL = dict(name="onemax", n=6, instance=[1, 2])


@pytest.mark.parametrize(
    "name", ["Blind", "stubborn", "resetting", "batches", "wrapping", "instance"]
)
def test_any_solver_is_seeded_stopped_and_recorded(name):
    results = run(experiment(mine(name), SMALL, runs=8, budget=50), "out")
    assert 0 < results.runs.success.sum() < 16
    assert results.runs.iterations.isna().all()
    for row in results.runs.itertuples():
        random.seed(row.seed)
        np.random.seed(row.seed)
        problem, rows = pbo("OneMax", 6, row.instance), []
        while len(rows) < 50 and 6 not in rows:
            problem([*np.random.randint(0, 2, 3), *(random.randint(0, 1) for _ in range(3))])
            rows.append(problem.state.current_internal.y)
        kept = [
            (i, y) for i, y in enumerate(rows, 1) if y > max([-1, *rows[: i - 1]]) or i == len(rows)
        ]
        assert list(results.trace(row.Index).itertuples(index=False)) == kept
        assert (row.evaluations, row.best_y, row.success) == (len(rows), max(rows), 6 in rows)


def test_a_solver_gets_its_keys_and_what_it_asks_for():
    problem = dict(name="onemax", n=20, instance=2, start_distance=9, target=18)
    rows = run(experiment(mine("Ours", rate=[1, 2], n=77), problem, budget=40, runs=9), "out").runs
    assert rows.algorithm.unique().tolist() == ["Ours (Rate=1, n=77)", "Ours (Rate=2, n=77)"]
    assert (set(rows.n), set(rows["algorithm.n"])) == ({20}, {77})
    assert 0 < rows.success.sum() < 18
    for row in rows.itertuples():
        problem = pbo("OneMax", 20, 2)
        x0, goal = np.array(problem.optimum.x) ^ (np.arange(20) < 9), np.array(problem.optimum.x)
        goal[:2] ^= 1
        target = pbo("OneMax", 20, 2)(goal)
        solver = iohllga.OnePlusOneEA(strength=row.Rate, seed=row.seed, budget=40, target=target)
        assert solver(problem, x0).evaluations == row.evaluations


@pytest.mark.parametrize("algorithm", [mine("ready"), mine("Handing", tries=2)])
def test_a_solver_built_on_ours_gets_the_seed(algorithm):
    for row in run(experiment(algorithm), "out").runs.itertuples():
        assert iohllga.RLS(seed=row.seed)(pbo("OneMax", 16)).evaluations == row.evaluations


def test_threads_share_one_budget():
    done = command("run", "-a", "mine:islands", "-p", "mine:slow:n=4", "--budget", 30, "-j", 1)
    assert "Traceback" not in done.stderr
    assert iohllga.load("results/run").runs.evaluations.tolist() == [30] * 10


def test_a_solver_may_attach_its_own_logger(tmp_path):
    done = command("run", "-a", "mine:logging", "-p", "onemax:n=30", "--budget", 9, "-j", 1)
    assert done.returncode == 0, done.stderr
    with pytest.warns(UserWarning, match="name algorithm_name, and are pooled .and 8 more"):
        assert iohllga.load("results/run", "logs").runs.evaluations.tolist() == [9] * 20


def test_a_problem_keeps_no_state_between_runs():
    alone = run(experiment(dict(name="rls"), mine("slow", n=4), budget=9), "alone").runs
    assert alone.best_y.nunique() == 1  # its noise starts anew, whatever ran before


def test_imported_runs_meet_ours_on_a_problem_that_ioh_numbered(tmp_path):
    run(experiment(problem=mine("stripes", n=8)), "ours")
    write_ioh(tmp_path / "theirs", "A", [[(1, 3.0), (9, 5.0)]], 10_007, "Stripes", 8)
    with pytest.warns(UserWarning, match="imported Stripes with n = 8 is taken for Stripes"):
        assert len(iohllga.load("ours", "theirs").compare()) == 1


def test_the_callers_generators_modules_and_path_are_left_alone():
    before = random.getstate(), np.random.get_state()[1].tolist(), sys.path[:], sys.gettrace()
    run(experiment(mine("stubborn"), mine("stripes", n=8), budget=9), "out")
    assert (
        random.getstate(),
        np.random.get_state()[1].tolist(),
        sys.path,
        sys.gettrace(),
    ) == before
    assert "mine" not in sys.modules


def test_workers_find_plug_ins_beside_the_file_and_give_the_same_runs(tmp_path):
    (tmp_path / "e.toml").write_text(
        'runs = 4\nbudget = 300\n[[algorithms]]\nname = ["mine:Blind", "fast-ea"]\n'
        '[[problems]]\nname = "mine:stripes"\nn = 8\nsign = [1, -1]\n'
    )
    (tmp_path / "elsewhere").mkdir()
    done = command("run", "../e.toml", "--jobs", 2, "--no-report", cwd=tmp_path / "elsewhere")
    assert done.returncode == 0, done.stderr
    results = run("e.toml", "out")
    assert outputs(tmp_path / "elsewhere/results/e") == outputs(results.path)
    assert results.runs.groupby("sign").function_id.first().nunique() == 2
    assert results.runs.query("solver == 'fast-ea'").success.all()


def test_flags_name_plug_ins(tmp_path):
    arguments = "-a mine:Ours:Rate=1.5 -a mine:Blind -p mine:stripes:sign=-1 -p mine:jump -n 6"
    done = command("run", *arguments.split(), "--budget", 20, "--no-report", "-j", 1)
    assert done.returncode == 0, done.stderr
    rows = pd.read_csv(tmp_path / "results/run/runs.csv")
    assert set(rows.algorithm) == {"Ours (Rate=1.5)", "Blind"}
    assert set(zip(rows.problem, rows.n, strict=True)) == {("mine:stripes", 6), ("mine:jump", 8)}


def write_solver(folder, count):
    (folder / "pack").mkdir(parents=True, exist_ok=True)
    (folder / "pack/solver.py").write_text(
        textwrap.dedent("""
        def solve(problem):
            from .counts import COUNT
            for _ in range(COUNT):
                problem([0] * 16)
        """)
    )
    (folder / "pack/counts.py").write_text(f"COUNT = {count}")
    (folder / "e.toml").write_text(
        f'runs = 1\n[[algorithms]]\nname = "pack.solver:solve"\nlabel = "{folder.name}"\n'
        '[[problems]]\nname = "onemax"\nn = 16'
    )
    return folder / "e.toml"


@pytest.mark.filterwarnings("ignore:.* gave up in some runs")
def test_an_edit_is_a_new_identity_and_namesakes_do_not_mix(tmp_path):
    for count in 3, 4, 3:
        assert run(write_solver(tmp_path / "a", count), "out").runs.evaluations.item() == count
    both = run([write_solver(tmp_path / "a", 5), write_solver(tmp_path / "b", 6)], "out")
    assert both.runs.evaluations.tolist() == [5, 6]


@pytest.mark.filterwarnings("ignore:.* gave up in some runs")
def test_an_edit_in_mid_run_does_not_reach_a_late_import(tmp_path):
    file = write_solver(tmp_path / "a", 3)
    solver, counts = tmp_path / "a/pack/solver.py", tmp_path / "a/pack/counts.py"
    edit = f"    open({str(counts)!r}, 'w').write('COUNT = 99')\n    from"
    solver.write_text(solver.read_text().replace("    from", edit))
    assert run(file, "out").runs.evaluations.item() == 3
    assert run(file, "out").runs.evaluations.item() == 99


def test_a_stray_folder_does_not_stand_in_for_an_installed_package(tmp_path):
    (tmp_path / "wsgiref").mkdir()
    (tmp_path / "wsgiref/util.py").write_text("raise ImportError")
    (tmp_path / "web.py").write_text("import wsgiref.util\nfrom iohllga import RLS")
    assert run(experiment(dict(name="web:RLS")), "out").runs.success.all()


@pytest.mark.parametrize(
    ("name", "warning"), [("lazy", "lazy gave up .* budget to spare"), ("fixed", "are the same")]
)
def test_odd_runs_get_a_warning(name, warning):
    with pytest.warns(UserWarning, match=warning):
        run(experiment(mine(name), budget=999), "out")


def test_a_pbo_problem_from_a_factory_is_on_the_raw_scale():
    own = run(experiment(problem=mine("disguised", n=8)), "own").runs
    named = run(experiment(problem=dict(name="pbo", id=19, n=8, instance=7)), "named").runs
    columns = ["seed", "evaluations", "best_y", "target", "function_id"]
    pd.testing.assert_frame_equal(own[columns], named[columns])


@pytest.mark.parametrize("solver", [dict(name="rls"), mine("Blind")])
def test_any_other_problem_is_on_the_scale_that_it_returns(solver):
    results = run(experiment(solver, mine("scaled", n=8, target=1e-12), runs=9), "out")
    assert results.runs.best_y.between(0, 1e-12).all()
    assert results.ert(1e-12).ert.item() == results.runs.evaluations.mean() > 3


def test_a_problems_name_stays_text(tmp_path):
    name = '=../<i>"info"</i>.csv'
    (tmp_path / "named.py").write_text(
        f"import mine\nmake = lambda tag: mine.stripes(6, name={name!r})"
    )
    run(experiment(problem=dict(name="named:make", tag="=1+1")), "out", report=True)
    (data, _), (listing, text) = members("out/iohanalyzer-max.zip").items()
    assert json.loads(text)["function_name"] == name
    assert listing.endswith("_i-i-nfo-i-c-sv.json")
    assert data.count("/") == 2
    assert set(pd.read_csv("out/runs.csv").tag) == {"'=1+1"}
    assert "<i>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("algorithm", "problem", "cause"),
    [
        (dict(name="absent:A"), None, "cannot import absent:A: ModuleNotFoundError.*nor in"),
        (dict(name="mine.py:A"), None, "with no .py"),
        (dict(name="../mine:A"), None, "should have the form"),
        (dict(name="faulty:A"), None, r"cannot import faulty:A: NameError: .*faulty\.py, line 2"),
        (mine("Absent"), None, "cannot import mine:Absent: AttributeError"),
        (mine("number"), None, "mine:number is of type int"),
        (mine("Ours", rte=2), None, "unknown key 'rte'. Did you mean 'Rate'"),
        (mine("Ours", seed=2), None, "belongs at the top"),
        (mine("Blind"), dict(name="jump", n=6, k=2, start_distance=2), "keyword x0"),
        (mine("Inert"), None, "cannot be called; a solver is"),
        (None, mine("unbuildable", n=5), "unknown key 'n'"),
        (None, mine("point"), "needs a value for problem; a factory returns"),
        (None, mine("stripes"), "needs a value for n"),
        (None, mine("sphere", n=4), "real-valued"),
        (None, mine("unbuildable"), "mine:unbuildable raised OSError: no such graph"),
    ],
)
def test_bad_plug_ins_are_refused_before_any_run(algorithm, problem, cause, tmp_path):
    (tmp_path / "faulty.py").write_text("\nundefined")
    with pytest.raises(InputError, match=cause):
        run(experiment(algorithm, problem, budget=9), "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("algorithm", "problem", "cause"),
    [
        (mine("divides"), None, r"^mine:divides raised ZeroDivisionError: .*mine\.py, line \d+"),
        (mine("exits"), None, "^mine:exits raised SystemExit: bye"),
        (mine("idle"), None, "^mine:idle: .* without evaluating"),
        (mine("yielding"), None, "^mine:yielding: .* is a generator"),
        (mine("twos"), None, "^mine:twos: .* zeros and ones only"),
        (mine("short"), None, "^mine:short: .* sequence of 16 bits"),
        (None, mine("broken", n=4), "^mine:broken raised KeyError: 'k'"),
        (mine("stubborn"), mine("broken", n=4), "^mine:broken raised KeyError: 'k'"),
        (None, mine("stripes", n=20, declared=3), "beats the optimum that the problem declares"),
    ],
)
def test_a_failing_run_names_the_plug_in_and_is_not_stored(algorithm, problem, cause):
    with pytest.raises(InputError, match=f"{cause}.* in run 1 of"):
        run(experiment(algorithm, problem, budget=9), "out")
    with pytest.warns(UserWarning, match="^3 planned runs are not in"):
        iohllga.load("out")


def test_a_failure_in_a_worker_is_one_line_and_status_1():
    done = command("run", "-a", "mine:divides", "-p", "onemax", "-n", 16, "--jobs", 2)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: mine:divides raised ZeroDivisionError")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("algorithm", "top", "message"),
    [
        (mine("Blind"), dict(engine="compiled"), "mine:Blind is a plug-in.* ioh engine"),
        (mine("Blind"), dict(stop="iteration"), "does not apply to mine:Blind"),
        (dict(name="iohllga:RLS", stop="iteration"), {}, "does not apply to iohllga:RLS"),
    ],
)
def test_a_setting_that_a_plug_in_cannot_follow_is_pointed_out(algorithm, top, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert len(run(experiment(algorithm, budget=9, **top), "out").runs) == 3
    assert len(caught) == 1
