"""The compiled evaluators of IOH's suites give the very doubles of the installed ioh."""

import ioh
import numpy as np
import pytest
from helpers import assert_follows, experiment, outputs, pbo, run, slow_but_first

import iohllga
from iohllga.harness.execution import engines
from iohllga.harness.experiment import problem_cache
from iohllga.problems.builders import suites
from iohllga.problems.suites.pbo_evaluators import pbo_evaluator


def raw(problem):
    def value(x):
        problem(x)
        return problem.state.current_internal.y

    return value


@pytest.mark.parametrize("problem_id", range(1, 26))
@pytest.mark.parametrize(
    "sizes",
    slow_but_first([[2, 9, 23, 36], [*range(1, 23), 25, 49, 64, 100, 101, 289, 625]]),
    ids=len,
)
def test_along_random_walks(problem_id, sizes):
    random = np.random.default_rng(problem_id)
    for n in sizes:
        if (problem_id in (20, 21, 23) and int(n**0.5) ** 2 != n) or (problem_id, n) == (18, 1):
            continue
        for instance in (
            1,
            random.integers(2, 51),
            random.integers(51, 101),
            random.integers(101, 2**31),
        ):
            problem, evaluator = (
                pbo(problem_id, n, instance),
                pbo_evaluator(problem_id, n, instance),
            )
            assert_follows(evaluator, raw(problem), n, random, steps=30 + 5 * len(sizes))
            if evaluator.scale:
                x, (slope, offset) = random.integers(2, size=n), evaluator.scale
                assert problem(x) == raw(problem)(x) * slope + offset


@pytest.mark.parametrize(
    "table",
    slow_but_first(
        [
            dict(id=[14, 24], n=22, instance=[1, 2]),
            dict(id="1..25", n=[16, 49], instance=[1, 3, 52, 101]),
            dict(id=[18, 24, 25], n=[10, 30, 33], instance="1..6"),
            dict(id=24, n=10, instance="each", target=1.8),
        ]
    ),
)
@pytest.mark.filterwarnings("ignore:ioh declares a wrong optimum")
def test_both_engines_store_the_same_runs(table, tmp_path):
    plan = experiment(dict(name=["heavy-tailed-ga", "fast-ea"]), dict(name="pbo", **table))
    for engine in "ioh", "compiled":
        run(plan | dict(engine=engine, budget=1500, watch=True), tmp_path / engine)
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "compiled")


@iohllga.control
def peeking(it, reads=False):
    it.p = (1 + (it.parent * 1e15 % 3 if reads and it.number > 9 else 0)) / it.n


@pytest.mark.parametrize("reads", [False, True])
def test_a_rule_leaves_a_scaled_evaluator_only_to_read_values(reads, tmp_path, monkeypatch):
    problem = dict(name="pbo", id=25, n=30, instance=2)
    plan = experiment(dict(name=peeking, reads=reads), problem, budget=300)
    run(plan | dict(engine="ioh"), tmp_path / "ioh")
    through_ioh, engine = [], engines._ioh_engine
    monkeypatch.setattr(engines, "_ioh_engine", lambda *a: through_ioh.append(1) or engine(*a))
    run(plan | dict(engine="compiled"), tmp_path / "compiled")
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "compiled")
    assert len(through_ioh) == 3 * reads


GRAPHS = [each for each in ioh.problem.GraphProblem.problems if each < 2200]


@pytest.mark.parametrize("problem_id", slow_but_first([GRAPHS[-1], *GRAPHS[:-1]]))
def test_maxcut_and_maxcoverage(problem_id, tmp_path):
    built = suites.graph(problem_id)
    n, random = built.problem.meta_data.n_variables, np.random.default_rng(problem_id)
    assert_follows(built.evaluator(), built.problem, n, random, steps=100)
    built.problem.reset()
    plan = experiment(dict(name="fast-ea"), dict(name="graph", id=problem_id), runs=1)
    plan["budget"] = 1000 if problem_id < 2100 else 15_000  # enough to get within the limit
    for engine in "ioh", "compiled":
        assert run(plan | dict(engine=engine), tmp_path / engine).runs.best_y.item() > 0
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "compiled")


@pytest.fixture
def changed_ioh(monkeypatch):
    """As if ioh's Ising ring had become its torus."""
    monkeypatch.setattr(suites, "pbo_evaluator", lambda _, *rest: pbo_evaluator(20, *rest))
    monkeypatch.setattr(problem_cache, "_cache", type(problem_cache._cache)())


@pytest.mark.parametrize("budget", [None, 100])
@pytest.mark.usefixtures("changed_ioh")
def test_where_ioh_has_changed_auto_falls_back_and_compiled_refuses(budget, tmp_path):
    plan = experiment(
        dict(name="fast-ea"), dict(name="pbo", id=19, n=9, instance=77), budget=budget
    )
    with pytest.warns(
        UserWarning, match="gives IsingRing other values .* slower ioh engine is used"
    ):
        run(plan, tmp_path / "auto")
    run(plan | dict(engine="ioh"), tmp_path / "ioh")
    assert outputs(tmp_path / "ioh") == outputs(tmp_path / "auto")
    with pytest.raises(iohllga.InputError, match=r'other values .* set engine = "ioh"'):
        run(plan | dict(engine="compiled"), tmp_path / "compiled")
