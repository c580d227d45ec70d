import copy
import itertools
import json
import pickle

import ioh
import networkx as nx
import numba
import numpy as np
import pytest
from helpers import python

from iohllga import MST, InputError, Jump, Partition
from iohllga.compiler.intrinsics import call_native
from iohllga.problems.builders.registry import PROBLEMS
from iohllga.problems.partition import optimum

TRIANGLE = [("a", "b", 1), ("b", "c", 2), ("a", "c", 4)]


def strings(n):
    return [list(x) for x in itertools.product((0, 1), repeat=n)]


def graph_of(edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return graph


def exact_mst_fitness(edges, x):
    chosen = graph_of(itertools.compress(edges, x))
    chosen.add_nodes_from(graph_of(edges))
    scale = sum(weight for _, _, weight in edges) + 1
    weight = sum(weight for _, _, weight in chosen.edges(data="weight"))
    return scale**2 * nx.number_connected_components(chosen) + scale * sum(x) + weight


@pytest.mark.parametrize(
    ("k", "by_ones"),
    [
        (1, [1, 2, 3, 4, 5, 6]),
        (2, [2, 3, 4, 5, 1, 7]),
        (3, [3, 4, 5, 2, 1, 8]),
        (5, [5, 4, 3, 2, 1, 10]),
    ],
)
def test_jump(k, by_ones):
    problem = Jump(5, k)
    assert [problem(x) for x in strings(5)] == [by_ones[sum(x)] for x in strings(5)]
    assert problem.optimum.y == by_ones[5]
    assert problem.meta_data.optimization_type == ioh.OptimizationType.MAX


@pytest.mark.parametrize("max_weight", [3, 1000, 10**13])
@pytest.mark.parametrize(("vertices", "edges"), [(2, 1), (5, 4), (5, 10), (7, 9)])
def test_mst_against_brute_force(vertices, edges, max_weight):
    problem = MST.random(vertices, edges, max_weight=max_weight)
    scale = sum(weight for _, _, weight in problem.edges) + 1
    values = []
    for x in strings(edges):
        exact = exact_mst_fitness(problem.edges, x)
        shifted = exact - scale**2 - scale * (vertices - 1)
        values.append(problem(x))
        assert problem.paper_fitness(x) == exact
        assert values[-1] == float(shifted)
        if exact < 2 * scale**2:  # connected, so not even rounded
            assert values[-1] == shifted
    assert min(values) == problem.optimal_weight == problem.optimum.y == problem(problem.optimum.x)
    assert problem.meta_data.optimization_type == ioh.OptimizationType.MIN


@pytest.mark.parametrize("instance", range(1, 6))
@pytest.mark.parametrize(("vertices", "edges"), [(12, 66), (60, 70), (200, 900)])
def test_mst_optima_are_those_of_networkx(vertices, edges, instance):
    problem = MST.random(vertices, edges, max_weight=50, instance=instance)
    graph = graph_of(problem.edges)
    assert (len(graph), graph.number_of_edges()) == (vertices, edges)
    assert problem.optimal_weight == nx.minimum_spanning_tree(graph).size("weight")
    tree = graph_of(problem.decode(problem.optimum.x))
    assert nx.is_tree(tree)
    assert (len(tree), tree.size("weight")) == (vertices, problem.optimal_weight)


def test_mst_takes_graphs_arrays_and_generators_and_keeps_their_order():
    graph = graph_of(TRIANGLE)
    assert MST(graph).edges == tuple(graph.edges(data="weight"))
    assert MST(iter(TRIANGLE)).decode([0, 1, 1]) == TRIANGLE[1:]
    assert MST(np.array([[0, 1, 5.0], [2, 1, 3.0]])).optimal_weight == 8


def test_a_graph_of_any_number_of_edges_can_be_had():
    assert [len(MST.random(edges=m).edges) for m in range(1, 40)] == list(range(1, 40))


@pytest.mark.parametrize("max_weight", [4, 1000, 10**6, 10**14])
@pytest.mark.parametrize("n", [1, 2, 5, 10])
def test_partition_against_brute_force(n, max_weight):
    for instance in range(1, 6):
        problem = Partition.random(n, max_weight=max_weight, instance=instance)
        values = []
        for x in strings(n):
            first = sum(itertools.compress(problem.weights, x))
            values.append(max(first, sum(problem.weights) - first))
            assert problem(x) == values[-1]
        assert min(values) == problem.optimal_weight == problem.optimum.y
        assert max(map(sum, problem.decode(problem.optimum.x))) == min(values)


def test_the_exact_partition_methods_agree():
    random = np.random.default_rng(1)
    for n in range(1, 27):
        weights = random.integers(1, 10**6, n).tolist()
        splits = (
            optimum._subset_sums(weights),
            optimum._meet_in_the_middle(weights),
        )
        assert len({optimum.heavier_bin(weights, x) for x in splits}) == 1


def test_a_hard_partition_declares_no_optimum():
    problem = Partition.random(45, max_weight=10**14)
    assert problem.optimal_weight is None
    assert not np.isfinite(problem.optimum.y)


def test_ids_follow_the_content():
    def identity(problem):
        return problem.meta_data.problem_id

    renamed = [(u.upper(), v.upper(), weight) for u, v, weight in TRIANGLE]
    assert identity(MST(TRIANGLE)) == identity(MST(renamed))
    assert identity(Jump(8, 2)) == identity(Jump(99, 2))
    different = [
        *(Jump(8, k) for k in (1, 2)),
        *(MST(edges) for edges in (TRIANGLE, TRIANGLE[::-1])),
        *(Partition.random(9, instance=instance) for instance in (1, 2)),
    ]
    ids = set(map(identity, different))
    assert len(ids) == len(different)
    assert 20_000 < min(ids) < max(ids) < 2**16


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_problems_can_be_copied(clone):
    for problem in Jump(9, 2), MST.random(edges=9, instance=3), Partition.random(9, instance=3):
        twin = clone(problem)
        assert str(twin.meta_data) == str(problem.meta_data)
        assert [twin(x) for x in strings(9)] == [problem(x) for x in strings(9)]


@numba.njit
def call(address, memory, flips):
    return call_native(address, (memory, flips, len(flips)))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(
            (name, dict(n=9, instance=i))
            for name in ("onemax", "leadingones")
            for i in (1, 2, 51, 101)
        ),
        ("jump", dict(n=9, k=3)),
        ("partition", dict(n=30, max_weight=10**14)),
        ("mst", dict(vertices=9, edges=8)),
        ("mst", dict(vertices=8, edges=28)),
        ("mst", dict(vertices=30, edges=50)),
        ("mst", dict(vertices=30, edges=50, max_weight=10**12)),  # disconnected values are rounded
    ],
)
def test_incremental_values_equal_the_problems_on_a_random_walk(name, arguments):
    built = PROBLEMS[name](**arguments)
    problem, evaluator, random = built.problem, built.evaluator(), np.random.default_rng(1)
    n = problem.meta_data.n_variables
    x, memory = np.zeros(n, np.int32), evaluator.memory.copy()
    for _ in range(4000):
        size = random.choice([0, 1, 2, 3, random.integers(n + 1)])
        flips = random.permutation(n)[:size].astype(np.uint32)
        if random.random() < 0.05:
            flips = np.flatnonzero(x != problem.optimum.x).astype(np.uint32)
        child = x.copy()
        child[flips] ^= 1
        problem(child)
        assert call(evaluator.evaluate.address, memory, flips) == problem.state.current_internal.y
        if random.random() < 0.3:
            call(evaluator.accept.address, memory, flips)
            x = child


def with_isolated_vertex():
    graph = graph_of(TRIANGLE)
    graph.add_node("z")
    return graph


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Jump(8, 0), r"k must lie in 1\.\.n"),
        (lambda: Jump(8, 9), r"k must lie in 1\.\.n"),
        (lambda: Jump(0, 1), "n must be at least 1"),
        (lambda: Jump(2**24 + 1, 1), r"n must be at most 2\^24"),
        (lambda: MST([]), "no edges"),
        (lambda: MST("graph.txt"), "expected .* triples"),
        (lambda: MST([(1, 2)]), "edge 0 must be a .* triple"),
        (lambda: MST([(1, 2, np.nan)]), r"weight of edge 0 \(1, 2\) must be a number"),
        (lambda: MST([(1, 2, "3")]), "must be a number"),
        (lambda: MST([(1, 2, 1 / 3), (2, 3, 9)]), "too large.*round them"),
        (lambda: MST([(1, 1, 1)]), "no edges"),
        (lambda: MST.triangle(10), "multiple of 4"),
        (lambda: Partition.trap(10, epsilon=0.4), "between 0 and 1/3"),
        (lambda: MST([(1, 2, 1), (3, 4, 1)]), "no path joins 1 and 3"),
        (lambda: MST(with_isolated_vertex()), "no path joins 'a' and 'z'"),
        (lambda: MST(nx.path_graph(3)), "no 'weight' attribute"),
        (lambda: MST([(u, v, 2**51) for u, v, _ in TRIANGLE]), "too large"),
        (lambda: MST.random(5, 11), "4 to 10 edges"),
        (lambda: MST(TRIANGLE).decode([1, 0]), "3 bits"),
        (lambda: Partition([]), "number of objects"),
        (lambda: Partition([3, -1]), "weight 1 must be a number that is not negative"),
        (lambda: Partition([2**52, 2**52]), r"2\^53"),
        (lambda: Partition("12"), "sequence of weights"),
    ],
)
def test_bad_instances(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


UNHELD_LOGGERS = """
import gc, ioh, iohllga
problems = iohllga.Jump(10, 2), iohllga.MST.random(5), iohllga.Partition([1, 2])
for i, problem in enumerate(problems):
    problem.attach_logger(ioh.logger.Analyzer(root=str(i)))
    gc.collect()
    print(iohllga.HeavyTailedGA(seed=1)(problem).evaluations)
    problem.reset()
"""


def test_a_problem_keeps_its_logger_alive(tmp_path):
    counts = python(UNHELD_LOGGERS, cwd=tmp_path).split()
    listings = [json.loads(path.read_text()) for path in sorted(tmp_path.rglob("*.json"))]
    assert [str(each["scenarios"][0]["runs"][0]["evals"]) for each in listings] == counts
    assert len(counts) == 3
