"""The loop against the paper: step by step, and by its mean runtimes."""

import math

import numpy as np
import pytest
from helpers import Custom, assert_fits, experiment, run, slow_but_first
from scipy import stats

from iohllga import HeavyTailedGA, OnePlusOneEA, PowerLaw

N = 20


def rugged(x):
    """Has no optimum to stop at, many ties, and changes that lead on to other changes."""
    return int(x @ np.arange(1, N + 1)) % 7


def watched(solver):
    """Run `solver`, and return each point evaluated, with the parameters at that moment."""
    parameters = []

    def objective(x):
        parameters.append((solver.lambda_, solver.p, solver.c))
        return rugged(x)

    problem = Custom(objective, N)
    return solver(problem), problem.points, parameters


@pytest.fixture(scope="module")
def textbook_iterations():
    """Replay Algorithm 1 over a run's evaluations, and return what each iteration drew."""
    solver = HeavyTailedGA(beta_p=0.5, beta_c=1.5, u_lambda=30, budget=60_000, seed=1)
    result, points, parameters = watched(solver)
    x, i, iterations = points[0], 1, []
    while i < len(points) and i + 2 * parameters[i][0] <= len(points):
        lam, p, c = parameters[i]
        assert set(parameters[i : i + 2 * lam]) == {(lam, p, c)}
        mutants, children = points[i : i + lam], points[i + lam : i + 2 * lam]
        (ell,) = {int((mutant != x).sum()) for mutant in mutants}
        winner = max(mutants, key=rugged)
        assert all(((child == x) | (child == winner)).all() for child in children)
        iterations.append((lam, p, c, ell, int((children[0] != x).sum())))
        if rugged(y := max(children, key=rugged)) >= rugged(x):
            x = y
        i += 2 * lam
    assert result.iterations == len(iterations) + (i < len(points))
    return np.array(iterations).T


def test_parameters_follow_their_own_laws_independently(textbook_iterations):
    lam, p, c, _, _ = textbook_iterations
    assert_fits(np.bincount(lam.astype(int), minlength=31)[1:], PowerLaw(2.2, 30).pmf(range(1, 31)))
    scaled = np.array([p, c]) * math.sqrt(N)
    i, j = np.rint(scaled).astype(int)
    assert scaled == pytest.approx(np.array([i, j]))
    joint = np.outer(PowerLaw(0.5, 4).pmf(range(1, 5)), PowerLaw(1.5, 4).pmf(range(1, 5)))
    assert_fits(np.bincount(4 * (i - 1) + j - 1), joint.ravel())


def test_mutation_and_crossover_are_binomial(textbook_iterations):
    _, p, c, ell, taken = textbook_iterations
    for drawn, trials, rate in [(ell, N, p), (taken, ell, c)]:
        law = [stats.binom.pmf(k, trials, rate).mean() for k in range(N + 1)]
        assert_fits(np.bincount(drawn.astype(int), minlength=N + 1), law)


@pytest.mark.parametrize("variant", ["textbook", "practical"])
def test_the_ea_flips_each_bit_at_its_rate_and_accepts_ties(variant):
    solver = OnePlusOneEA(strength=1.5, variant=variant, budget=20_000, seed=1)
    result, (x, *mutants), _ = watched(solver)
    distances = []
    for mutant in mutants:
        distances.append((mutant != x).sum())
        x = mutant if rugged(mutant) >= rugged(x) else x
    law = stats.binom.pmf(range(N + 1), N, 1.5 / N)
    law[0] *= variant == "textbook"
    assert (0 in distances) == (variant == "textbook")
    assert_fits(np.bincount(distances, minlength=N + 1), law / law.sum())
    assert result.iterations == len(mutants)


def test_the_random_start_is_uniform():
    solver, problem = HeavyTailedGA(budget=1, seed=1), Custom(sum, 4)
    for _ in range(2000):
        solver(problem)
        problem.reset()
    assert_fits(np.bincount(np.array(problem.points) @ [1, 2, 4, 8]), [1 / 16] * 16)


def jump_case(n, k, **more):
    return {"name": "jump", "n": n, "k": k, **more}


def ga(beta_lambda, beta_p, beta_c, u_lambda):
    return dict(beta_lambda=beta_lambda, beta_p=beta_p, beta_c=beta_c, u_lambda=u_lambda)


EA = {"name": "one-plus-one-ea"}
#: Expected evaluations from the Markov chain over the number of ones, with stop = "iteration".
EXACT = [
    (ga(2.8, 1.0, 1.0, 256), {"name": "onemax", "n": 8}, 69.6046, 10_000),
    (ga(2.5, 1.2, 1.8, 100), {"name": "onemax", "n": 20}, 259.143, 5000),
    (ga(2.8, 1.2, 1.2, 200), {"name": "onemax", "n": 32}, 590.147, 5000),
    (ga(2.0, 1.0, 1.0, 200), jump_case(8, 2), 201.954, 10_000),
    (ga(2.2, 1.2, 1.2, 200), jump_case(16, 3), 3129.41, 4000),
    (ga(1.5, 0.5, 2.0, 50), jump_case(24, 2), 770.228, 5000),
    (ga(2.2, 1.2, 1.2, 200), jump_case(128, 3, start_distance=3), 468_782, 100),
    (EA, {"name": "onemax", "n": 100}, 1070.54, 4000),
    (EA, jump_case(16, 3), 9503.71, 4000),
]


@pytest.mark.parametrize(("algorithm", "problem", "expected", "runs"), slow_but_first(EXACT))
def test_mean_runtimes_are_the_exact_ones(algorithm, problem, expected, runs, tmp_path):
    table = experiment(algorithm, problem, runs=runs, stop="iteration", log="final")
    evaluations = run(table, tmp_path).runs.evaluations
    assert abs(evaluations.mean() - expected) < 4 * evaluations.sem()


def plain_runtime(random, n, k, practical, first_hit):
    """The GA on Jump, written out with NumPy and none of our code, for u_λ = 20."""
    spent = []

    def f(x):
        ones = x.sum()
        return ones + k if ones <= n - k or ones == n else n - ones

    def evaluated(x):
        spent.append(f(x))
        return x

    def power(beta, u):
        cumulative = np.cumsum(np.arange(1, u + 1) ** -beta)
        return 1 + np.searchsorted(cumulative, random.random() * cumulative[-1])

    x = evaluated(random.random(n) < 0.5)
    while not (n + k in spent if first_hit else x.all()):
        p, c = (power(1.2, math.isqrt(n)) / math.sqrt(n) for _ in range(2))
        lam = power(2.2, 20)
        while (ell := random.binomial(n, p)) == 0 and practical:
            pass
        winner = max((evaluated(x ^ (random.permutation(n) < ell)) for _ in range(lam)), key=f)
        children = []
        while len(children) < lam:
            child = np.where(random.random(n) < c, winner, x)
            if not practical:
                children.append(evaluated(child))
            elif (child != x).any():
                children.append(child if (child == winner).all() else evaluated(child))
        y = max([*children, winner] if practical else children, key=f)
        x = y if f(y) >= f(x) else x
    return spent.index(n + k) + 1 if first_hit else len(spent)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "stop"),
    [("textbook", "first-hit"), ("practical", "first-hit"), ("practical", "iteration")],
)
def test_the_other_counting_rules_agree_with_a_plain_implementation(variant, stop, tmp_path):
    random = np.random.default_rng(1)
    flags = variant == "practical", stop == "first-hit"
    theirs = [plain_runtime(random, 7, 1, *flags) for _ in range(3000)]
    table = experiment(dict(u_lambda=20, variant=variant, stop=stop), jump_case(7, 1), runs=6000)
    ours = run(table, tmp_path).runs.evaluations
    assert abs(stats.ttest_ind(ours, theirs, equal_var=False).statistic) < 4


def test_a_practical_iteration_evaluates_no_known_point_and_may_select_the_mutant():
    """With λ = 1, one iteration from x0 evaluates a mutant, and a child strictly in between."""
    x0, children, mutant_won = np.zeros(9, int), 0, 0
    for seed in range(300):
        problem = Custom(sum, 9)
        solver = HeavyTailedGA(
            variant="practical", u_lambda=1, stop="iteration", target=1, seed=seed
        )
        result = solver(problem, x0)
        _, mutant, *child = problem.points
        assert result.iterations == 1
        assert mutant.any()
        if child:
            children += 1
            assert (child[0] <= mutant).all()
            assert 0 < child[0].sum() < mutant.sum()

        # Only the mutant itself reaches this target, so the parent can only by selecting it.
        solver = HeavyTailedGA(
            variant="practical", u_lambda=1, stop="iteration", target=mutant.sum(), seed=seed
        )
        mutant_won += solver(Custom(sum, 9), x0).iterations == 1
    assert 0 < children < 300
    assert mutant_won == 300
