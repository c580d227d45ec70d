import numpy as np
import pytest
from helpers import Custom

from iohllga import HeavyTailedGA, InputError, optimize

WEIGHTS = np.arange(-15, 15)


def points(**keywords):
    seen = []
    result = optimize(lambda x: seen.append(x) or x @ WEIGHTS, 30, **keywords)
    assert result.evaluations == len(seen)
    return result, np.array(seen).tolist()


def test_it_is_the_practical_ga_and_a_seed_repeats_it():
    problem = Custom(lambda x: x @ WEIGHTS, 30)
    problem.set_id(0)
    HeavyTailedGA(variant="practical", budget=500, seed=3)(problem)
    for _ in range(2):
        assert points(budget=500, seed=3)[1] == np.array(problem.points).tolist()
    assert points(budget=500, seed=4)[1] != points(budget=500, seed=3)[1]


def test_without_a_seed_calls_differ_and_can_be_replayed():
    result, seen = points(budget=50)
    assert points(budget=50, seed=result.seed)[1] == seen != points(budget=50)[1]


@pytest.mark.parametrize(("maximize", "best"), [(True, 105), (False, -120)])
def test_it_finds_the_optimum_in_either_direction(maximize, best):
    result, _ = points(maximize=maximize, target=best, budget=None, seed=1)
    assert (result.success, result.best_y, result.best_x @ WEIGHTS) == (True, best, best)


def test_the_function_may_change_its_argument():
    def vandal(x):
        value = x @ WEIGHTS
        x[:] = 7
        return value

    result = optimize(vandal, 30, target=105, seed=1)
    assert result.best_x @ WEIGHTS == 105


@pytest.mark.parametrize(
    ("f", "keywords", "cause"),
    [
        (5, {}, "f must be a function"),
        (lambda x: None, {}, "must return one number, but it returned None"),
        (lambda x: x, {}, "must return one number"),
        (lambda x: "3", {}, "must return one number"),
        (lambda x: np.nan, {}, "NaN at evaluation 1"),
        (lambda x: 2**60 + int(x.sum()), {}, r"beyond 2\^53"),
        (sum, dict(budget=None), "no way to stop"),
        (sum, dict(maximize="min"), "True or False"),
        (sum, dict(n=0), "n must be at least 1"),
    ],
)
def test_bad_input(f, keywords, cause):
    with pytest.raises(InputError, match=cause):
        optimize(f, **{"n": 4} | keywords)
