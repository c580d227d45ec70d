"""The user's rules and numba functions in experiments."""

import pandas as pd
import pytest
from helpers import command, experiment, outputs, run, stored

import iohllga
from iohllga import InputError

SOURCE = '''
import fractions

import numba
import numpy as np

import iohllga

TOP = 8.0


@iohllga.control
def steps(it, factor=2.0, sizes=(1, 2)):
    """Goes by the values, which must be the same on both engines."""
    it.lambda_ = min(TOP, sizes[int(it.parent) % len(sizes)] * factor + abs(it.offspring) % 2)
    it.p, it.c = it.lambda_ / it.n, 1 / it.lambda_


@iohllga.control
def slow(it, factor=2.0, sizes=(1, 2)):
    steps._function(it, float(fractions.Fraction(factor)), sizes)


@iohllga.control
def lazy(it, u=200):
    root = it.n**0.5
    it.p, it.c = it.power_law(1.2, root) / root, it.power_law(1.2, root) / root
    it.lambda_ = it.power_law(2.2, u)


@iohllga.control
def fragile(it):
    it.p = 2.0 if it.number == 1 and it.parent % 2 else 1 / it.n


@iohllga.control
def misspelt(it):
    it.lamda = 2


def linear(n, instance=1):
    weights = np.random.default_rng(instance).integers(1, 6, n)

    @numba.njit
    def f(x):
        return (weights * x).sum()

    def update(x, y, flips):
        return y + (weights[flips] * (1 - 2 * x[flips])).sum()

    return iohllga.Function(f, n, optimum=weights.sum(), name="<b>Linear/", update=update)


@numba.njit
def shaky(x):
    return x.sum() + np.random.normal()


@numba.njit
def brittle(x):
    return x.sum() + 1 // (x[:9].sum() != 3 or x[9:].sum() != 4) - 1


def noisy(n):
    return iohllga.Function(shaky, n)


def breaking(n):
    return iohllga.Function(brittle, n, optimum=n)


def plain(n):
    return iohllga.Function(sum, n, optimum=n)


def jump(n):
    return iohllga.Jump(n, 2)


def unseeded(n):
    weights = np.random.default_rng().random(n)
    return iohllga.Function(numba.njit(lambda x: (weights * x).sum()), n)
'''


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One folder for all tests, so that they share what is compiled."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "own.py").write_text(SOURCE)
    return folder


@pytest.fixture(autouse=True)
def _at_home(home, monkeypatch):
    monkeypatch.chdir(home)


def table(algorithms, problems, **top):
    return dict(runs=3, algorithms=algorithms, problems=problems) | top


def engines(results):
    return {case.engine for case in results._cases}


def test_engines_and_jobs_give_the_same_files(tmp_path):
    algorithms = [dict(name="own:steps", factor=[1, 2.5]), dict(name="heavy-tailed-ga")]
    problems = [
        dict(name="onemax", n=30, instance=[1, 9]),
        dict(name="mst", vertices=6),
        dict(name=["own:linear", "own:jump"], n=12),
    ]
    files = []
    for engine, jobs in ("auto", 1), ("ioh", 1), ("compiled", 2):
        out = tmp_path / engine
        results = run(table(algorithms, problems, engine=engine, budget=3000), out, jobs)
        assert engines(results) == {"ioh" if engine == "ioh" else "compiled"}
        files.append(outputs(out))
    assert files[0] == files[1] == files[2]
    assert list(results.runs.algorithm.unique())[:2] == ["steps (factor=1.0)", "steps (factor=2.5)"]
    assert "<b>Linear/" in set(results.ert().problem)


def test_a_row_replays_and_counts_by_any_rule(tmp_path, home, monkeypatch):
    algorithm = dict(name="own:steps", sizes=[[1, 3], [2]], variant="practical")
    rows = run(table([algorithm], [dict(name="own:linear", n=12)], stop="iteration"), tmp_path).runs
    assert rows.sizes.tolist() == ["[1, 3]"] * 3 + ["[2]"] * 3
    own = {}
    exec(compile(SOURCE, str(home / "own.py"), "exec"), own)
    for row, sizes in zip(rows.itertuples(), [[1, 3]] * 3 + [[2]] * 3, strict=True):
        solver = own["steps"](sizes=sizes, variant="practical", stop="iteration", seed=row.seed)
        result = solver(own["linear"](12))
        assert (result.evaluations, result.iterations) == (row.evaluations, row.iterations)
    one = run(experiment(dict(name="own:steps", sizes=[1, 3])), tmp_path / "one").runs
    assert one.sizes.tolist() == ["[1, 3]"] * 3


@pytest.mark.slow
def test_three_power_laws_take_the_exact_runtime_of_the_heavy_tailed_ga(tmp_path):
    problem = dict(name="jump", n=16, k=3)
    runs = table([dict(name="own:lazy")], [problem], runs=4000, stop="iteration", log="final")
    evaluations = run(runs, tmp_path).runs.evaluations
    exact = iohllga.expected_runtime(
        iohllga.HeavyTailedGA(u_lambda=200, stop="iteration"), "jump", 16, 3
    )
    assert abs(evaluations.mean() - exact) < 4 * evaluations.sem()


@pytest.mark.slow
def test_a_rule_in_python_gets_one_warning_from_the_command(tmp_path):
    flags = "-a", "own:slow:factor=1,2", "-p", "onemax", "-n", "12,20", "--runs", 4, "--jobs", 2
    done = command("run", *flags, "--engine", "compiled", "--no-report", "--out", tmp_path)
    (warning,) = (line for line in done.stderr.splitlines() if "arning" in line)
    assert warning.startswith("warning: the rule slow runs as Python")
    assert (done.returncode, pd.read_csv(tmp_path / "runs.csv").success.sum()) == (0, 16)


def test_an_edit_redoes_what_it_touches_with_the_same_seeds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs, seen = table([dict(name=["own:steps", "own:lazy"])], [dict(name="onemax", n=30)]), []
    for source in SOURCE, f"# A comment.\n{SOURCE}", SOURCE.replace("TOP = 8.0", "TOP = 2.0"):
        (tmp_path / "own.py").write_text(source)
        rows = run(runs, tmp_path / "out").runs
        seen.append((stored(tmp_path / "out"), rows.seed.tolist(), rows.evaluations.tolist()))
    first, commented, edited = seen
    assert first == commented
    assert (first[0], edited[0]) == (6, 9)
    assert first[1] == edited[1]
    assert first[2][:3] != edited[2][:3]
    assert first[2][3:] == edited[2][3:]


@pytest.mark.parametrize(
    ("algorithm", "problem", "cause"),
    [
        ("own:fragile", "onemax", "in iteration 1, the rule fragile set p = 2"),
        ("rls", "own:breaking", r"at evaluation \d+, f raised ZeroDivisionError"),
    ],
)
def test_an_error_costs_its_run_alone(algorithm, problem, cause, tmp_path):
    kept = []
    for engine in "compiled", "ioh":
        runs = table([dict(name=algorithm)], [dict(name=problem, n=16)], runs=30, engine=engine)
        with pytest.raises(InputError, match=rf"^own:\w+: {cause}.*own.py, line \d+\), in run"):
            run(runs, tmp_path / engine)
        kept.append((tmp_path / engine / "runs.csv").read_text())
        assert 0 < stored(tmp_path / engine) < 30
    assert kept[0] == kept[1]


def test_a_misspelt_field_costs_no_other_algorithm(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'lambda_'"):
        run(table([dict(name=["own:misspelt", "rls"])], [dict(name="onemax", n=9)]), tmp_path)
    assert stored(tmp_path) == 3


def test_numbas_noise_follows_the_seed_on_both_engines(tmp_path):
    for engine in "compiled", "ioh":
        problem = dict(name="own:noisy", n=20, target=19)
        with pytest.warns(UserWarning, match="is noisy"):
            run(experiment(dict(name="one-plus-one-ea"), problem, engine=engine), tmp_path / engine)
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "compiled")


def test_a_function_in_python_runs_on_ioh(tmp_path):
    problem = dict(name="own:plain", n=9)
    assert engines(run(experiment(dict(name="own:steps"), problem), tmp_path)) == {"ioh"}
    with pytest.raises(InputError, match=r"use ioh, or an iohllga\.Function of a numba\.njit"):
        run(experiment(None, problem, engine="compiled"), tmp_path)


@pytest.mark.parametrize(("engine", "jobs"), [("ioh", 1), ("compiled", 2)])
def test_a_factory_whose_data_changes_is_caught(engine, jobs, tmp_path):
    runs = experiment(None, dict(name="own:unseeded", n=9), budget=9, engine=engine)
    with pytest.raises(InputError, match="does not give the same problem each time"):
        run(runs, tmp_path, jobs)


@pytest.mark.parametrize(
    ("algorithm", "top", "cause"),
    [
        ({}, dict(engine="simulate"), "the simulate engine cannot do own:steps"),
        (dict(factr=2), {}, "Did you mean 'factor'"),
        (dict(factor="two"), {}, "factor must be a number"),
    ],
)
def test_what_is_refused_before_any_run(algorithm, top, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run(experiment(dict(name="own:steps") | algorithm, **top), tmp_path / "out")
    assert not (tmp_path / "out").exists()
