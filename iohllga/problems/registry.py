"""The problems that experiment files can name. A builder's keywords are the keys of its table."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.problems import families, suites
from iohllga.problems.base import OwnProblem
from iohllga.problems.benchmark import Benchmark
from iohllga.problems.contract import known_optimum
from iohllga.problems.jump import Jump
from iohllga.problems.mst import MST
from iohllga.problems.partition import Partition


def _own(problem: OwnProblem, title: str, arguments: dict[str, Any]) -> Benchmark:
    return Benchmark(
        problem,
        title,
        arguments,
        problem._content,
        known_optimum(problem),
        problem._bound,
        problem._evaluator(),
    )


def _family_title(name: str, details: list[str], max_weight: int, instance: int) -> str:
    weights = [] if max_weight == families.MAX_WEIGHT else [f"weights to {max_weight}"]
    return f"{name} ({', '.join([*details, *weights, f'instance {instance}'])})"


def jump(n: int, k: int, start_distance: int | None = None) -> Benchmark:
    """Jump with a gap of k bits, maximised."""
    problem = Jump(n, k)
    benchmark = _own(problem, f"Jump (k={problem.k})", {"n": problem.n, "k": problem.k})
    return replace(benchmark, gap=problem.k).started(start_distance)


def mst(
    family: str = "random",
    vertices: int | None = None,
    edges: int | None = None,
    n: int | None = None,
    max_weight: int = families.MAX_WEIGHT,
    instance: int = 1,
) -> Benchmark:
    """Minimum spanning tree of a random connected graph, minimised; n is the number of edges."""
    family = _checks.choice("family", family, ("random",))
    if None not in (edges, n) and edges != n:
        raise InputError(f"n is the number of edges, but n = {n} and edges = {edges}")
    vertices, n = families.graph_size(vertices, n if edges is None else edges)
    problem = MST.random(vertices, n, max_weight=max_weight, instance=instance)
    max_weight, instance = int(max_weight), int(instance)
    return _own(
        problem,
        _family_title("MST", [f"{vertices} vertices"], max_weight, instance),
        dict(family=family, vertices=vertices, n=n, max_weight=max_weight, instance=instance),
    )


def partition(
    n: int, family: str = "uniform", max_weight: int = families.MAX_WEIGHT, instance: int = 1
) -> Benchmark:
    """Partition of n objects with random weights, minimised."""
    family = _checks.choice("family", family, ("uniform",))
    problem = Partition.random(n, max_weight=max_weight, instance=instance)
    n, max_weight, instance = int(n), int(max_weight), int(instance)
    return _own(
        problem,
        _family_title("Partition", [], max_weight, instance),
        dict(family=family, n=n, max_weight=max_weight, instance=instance),
    )


PROBLEMS: dict[str, Callable[..., Benchmark]] = {
    "onemax": suites.onemax,
    "leadingones": suites.leadingones,
    "jump": jump,
    "mst": mst,
    "partition": partition,
    "pbo": suites.pbo,
    "graph": suites.graph,
}
