"""What `ioh.logger.Analyzer` writes with other triggers, columns, directions and constraints."""

import json

import ioh
import numpy as np
import pytest
from helpers import Custom, pbo, write_ioh
from ioh.iohcpp.logger import property as columns
from ioh.iohcpp.logger import trigger
from logs import analyzed, loaded, once, rls

from iohllga import InputError, load

SEEDS = range(12)


def scripted(*values):
    """Evaluate points with these numbers of ones."""

    def solve(problem):
        for ones in values:
            problem([1] * ones + [0] * (problem.meta_data.n_variables - ones))

    return [solve]


def sampling(problem):
    for x in np.random.default_rng(1).uniform(-5, 5, (40, 2)):
        problem(x)


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return load(analyzed(tmp_path_factory.mktemp("exact") / "a", pbo("OneMax", 30), rls(*SEEDS)))


def test_a_closing_row_may_beat_the_listed_best(tmp_path):
    solver = scripted(*[8] * 49, *[15] * 17, 16)
    results, said = loaded(analyzed(tmp_path / "a", pbo("OneMax", 16), solver, [trigger.Each(10)]))
    assert results.runs[["evaluations", "best_y", "success"]].to_numpy().tolist() == [
        [67, 16, True]
    ]
    assert said == [once(said, "upper bounds")]


@pytest.mark.parametrize(
    "triggers",
    [
        lambda: [trigger.Each(3)],
        lambda: [trigger.Each(10, 1)],
        lambda: [trigger.At({1, 2, 5, 10, 20, 50})],
        lambda: [trigger.During({(4, 6)})],
        lambda: [trigger.During({(1, 9)}), trigger.Each(20)],
        lambda: [trigger.OnDeltaImprovement(1.5)],
        lambda: [trigger.OnDeltaImprovement(2.5), trigger.Each(25)],
    ],
)
def test_a_log_that_lacks_improvements_says_so(tmp_path, exact, triggers):
    results, said = loaded(analyzed(tmp_path / "a", pbo("OneMax", 30), rls(*SEEDS), triggers()))
    (scenario,) = json.loads(next(tmp_path.rglob("*.json")).read_text())["scenarios"]
    lengths = [run["evals"] for run in scenario["runs"]]
    assert results.runs.evaluations.tolist() == lengths
    assert set(lengths) <= set(exact.runs.evaluations)
    assert results.runs.success.all()
    assert f"its {len(lengths)} runs are upper bounds" in once(said, "trigger such as")
    assert len(said) == 1 + (len(lengths) < len(SEEDS))


def test_a_run_that_analyzer_does_not_list_shifts_no_other(tmp_path):
    solvers = scripted(5, 4, 6, 7) + scripted(3, 4, 8)
    results, said = loaded(analyzed(tmp_path / "a", pbo("OneMax", 8), solvers, [trigger.At({2})]))
    assert results.traces().raw_y.tolist() == [4, 8]
    assert "it holds 2 runs, but the JSON file lists 1" in once(said, "left out")


@pytest.mark.parametrize("runs", [1, len(SEEDS)])
@pytest.mark.parametrize(
    "triggers",
    [
        lambda: [trigger.ALWAYS],
        lambda: [trigger.Each(1)],
        lambda: [trigger.OnDeltaImprovement(1e-10)],
        lambda: [trigger.ON_IMPROVEMENT, trigger.Each(7)],
    ],
)
def test_a_log_with_every_improvement_is_exact(tmp_path, exact, triggers, runs):
    more = [columns.CURRENTY, columns.RAWYBEST, columns.PENALTY, columns.VIOLATION]
    options = dict(store_positions=True, additional_properties=more)
    analyzed(tmp_path / "a", pbo("OneMax", 30), rls(*SEEDS[:runs]), triggers(), **options)
    assert load(tmp_path).traces().equals(exact.traces().query(f"row < {runs}"))


def test_watched_attributes(tmp_path):
    class Watched:
        rate = 0.5

    watched, problem = Watched(), pbo("OneMax", 4)
    logger = ioh.logger.Analyzer(root=str(tmp_path))
    logger.watch(watched, "rate")
    logger.add_run_attributes(watched, ["rate"])
    problem.attach_logger(logger)
    scripted(1, 0, 4)[0](problem)
    problem.reset()
    logger.close()
    assert load(tmp_path).traces().raw_y.tolist() == [1, 4]


@pytest.mark.parametrize("triggers", [[trigger.ON_IMPROVEMENT], [trigger.ALWAYS]])
def test_an_inverted_problem_of_ioh_keeps_its_raw_direction(tmp_path, triggers):
    onemax, sphere = pbo("OneMax", 8), ioh.get_problem(1, 1, 2)
    plain = load(analyzed(tmp_path / "plain", sphere, [sampling])).runs
    for problem in onemax, sphere:
        problem.invert()
    results, said = loaded(analyzed(tmp_path / "a", onemax, scripted(3, 2, 5, 8, 1), triggers))
    assert results.ert()[["target", "ert"]].to_numpy().tolist() == [[8, 4]]
    assert "read as maximised" in once(said, "problem.invert()")
    assert loaded(analyzed(tmp_path / "b", sphere, [sampling], triggers))[0].runs.equals(plain)


def test_another_inverted_problem_is_refused(tmp_path):
    problem = Custom(lambda x: x.sum(), 8, True)
    problem.invert()
    with pytest.raises(InputError, match=r"problem\.invert\(\)"):
        load(analyzed(tmp_path / "a", problem, scripted(3, 5, 8)))


def constrained(problem):
    """More than five ones cost 3 each."""
    excess = lambda x: max(0.0, sum(x) - 5.0)  # noqa: E731
    problem.add_constraint(ioh.IntegerConstraint(excess, -3.0, 1.0, ioh.ConstraintEnforcement.SOFT))
    return problem


@pytest.mark.parametrize("ones", [(8, 7, 5), (1, 1, 5, 5, 8), (1, 6, 5)])
@pytest.mark.parametrize("triggers", [[trigger.ON_IMPROVEMENT], [trigger.ALWAYS]])
@pytest.mark.parametrize("known", [False, True])
def test_an_infeasible_point_is_never_the_best(tmp_path, ones, triggers, known):
    problem = constrained(ioh.problem.OneMax(1, 8) if known else Custom(sum, 8, True))
    with pytest.raises(InputError, match="constraint's penalty"):
        load(analyzed(tmp_path / "a", problem, scripted(*ones) + scripted(1, 2, 2), triggers))


def test_infeasible_points_on_the_way_are_told(tmp_path):
    folder = write_ioh(tmp_path, "A", [[(1, 4), (3, 2), (9, 5)], [(1, 1), (2, 2), (7, 5)]])
    with pytest.warns(UserWarning, match="an infeasible point can count as a hit"):
        load(folder)


def test_a_data_file_of_another_run_is_not_taken_for_a_sparse_log(tmp_path):
    write_ioh(tmp_path, "A", [[(1, 3), (5, 9), (50, 2)]], 1, "OneMax", 16)
    next(tmp_path.rglob("*.dat")).write_text("evaluations raw_y\n1 3\n4 9\n20 10\n50 2\n")
    with pytest.raises(InputError, match="is 10 here, but 9"):
        load(tmp_path)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 2.0**50])
def test_a_best_value_that_the_log_lacks_shows_at_any_scale(tmp_path, scale):
    best = scale + 1 if scale > 1 else 2 * scale
    write_ioh(tmp_path, "A", [[(1, scale / 2), (5, best)]])
    assert load(tmp_path).runs.best_y.item() == best
    data = next(tmp_path.rglob("*.dat"))
    data.write_text(data.read_text().replace(f"5 {best}", f"5 {scale}"))
    with pytest.raises(InputError, match="the best value of run 1"):
        load(tmp_path)


def test_values_that_ten_decimals_lose(tmp_path):
    for name, scale in ("lost", 1e-12), ("few", 1.23e-10):
        problem = Custom(lambda x, scale=scale: scale * x.sum(), 8, False)
        analyzed(tmp_path / name, problem, scripted(7, 5, 3))
    with pytest.raises(InputError, match="10 decimals round all of its values to 0"):
        load(tmp_path / "lost")
    with pytest.warns(UserWarning, match="10 decimals keep few digits"):
        load(tmp_path / "few")


def test_the_json_file_decides_a_hit_that_rounding_hides(tmp_path):
    write_ioh(tmp_path, "A", [[(1, 9.0), (70, 1.004e-8)]], 1, "Sphere", 5, False)
    next(tmp_path.rglob("*.dat")).write_text("evaluations raw_y\n1 9.0000000000\n70 0.0000000100\n")
    assert not load(tmp_path).runs.success.item()
