"""The problems that experiment files can name. A builder's keywords are the keys of its table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import ioh
import numpy as np
from numpy.typing import NDArray

from iohllga import _checks
from iohllga._checks import MAX_BITS, InputError
from iohllga.problems import families
from iohllga.problems.base import OwnProblem, instance_number
from iohllga.problems.contract import Problem, known_optimum
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.jump import Jump
from iohllga.problems.leading_ones import leading_ones_evaluator
from iohllga.problems.mst import MST
from iohllga.problems.partition import Partition
from iohllga.problems.unitation import unitation_evaluator


@dataclass(frozen=True)
class Benchmark:
    """A problem as the harness runs it. Values are *raw*: on the scale that IOH logs."""

    problem: Problem
    title: str
    #: The builder's keywords, with defaults filled in.
    arguments: dict[str, Any]
    #: Equal for two benchmarks of one name and size only if their runs may be pooled.
    content: str
    optimum: float | None
    #: No value is better than this.
    bound: float
    #: For the compiled engine, if it can run this problem.
    evaluator: Evaluator | None
    #: Turns a raw target into one for the values that calling the problem returns.
    returned_target: Callable[[float], float] = float
    x0: NDArray[np.int32] | None = None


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


def _pbo(
    problem_id: int,
    n: int,
    instance: int,
    evaluator: Callable[[NDArray[np.int32], NDArray[np.int32]], Evaluator],
) -> Benchmark:
    """OneMax or LeadingOnes. Instances above 1 invert or reorder the bits, and return a·f + b."""
    n, instance = _checks.integer("n", n, high=MAX_BITS), instance_number(instance)
    problem = ioh.get_problem(problem_id, instance, n, ioh.ProblemClass.PBO)
    optimum = np.array(problem.optimum.x, np.int32)
    order = np.arange(n, dtype=np.int32)
    if optimum.all():  # nothing is inverted, so ioh shows its reordering when given the indices
        problem(order)
        order = np.array(problem.state.current_internal.x, np.int32)
    offset = problem(1 - optimum)
    slope = (problem.optimum.y - offset) / n
    problem.reset()
    return Benchmark(
        problem,
        problem.meta_data.name,
        {"n": n, "instance": instance},
        content="",
        optimum=float(n),
        bound=float(n),
        evaluator=evaluator(optimum, order),
        # Raw values are whole, so a threshold halfway between two is safe from rounding.
        returned_target=lambda target: slope * (math.ceil(target) - 0.5) + offset,
    )


def _started(benchmark: Benchmark, start_distance: int | None) -> Benchmark:
    """Start from the optimum with its first bits inverted. By symmetry, any would do."""
    if start_distance is None:
        return benchmark
    x0 = np.array(benchmark.problem.optimum.x, np.int32)
    distance = _checks.integer("start_distance", start_distance, low=0, high=len(x0))
    x0[:distance] ^= 1
    return replace(benchmark, x0=x0, arguments={**benchmark.arguments, "start_distance": distance})


def _family_title(name: str, details: list[str], max_weight: int, instance: int) -> str:
    weights = [] if max_weight == families.MAX_WEIGHT else [f"weights to {max_weight}"]
    return f"{name} ({', '.join([*details, *weights, f'instance {instance}'])})"


def onemax(n: int, instance: int = 1, start_distance: int | None = None) -> Benchmark:
    """IOH's OneMax (PBO 1), maximised."""
    benchmark = _pbo(1, n, instance, lambda optimum, _: unitation_evaluator(optimum, 0))
    return _started(benchmark, start_distance)


def leadingones(n: int, instance: int = 1) -> Benchmark:
    """IOH's LeadingOnes (PBO 2), maximised."""
    return _pbo(2, n, instance, leading_ones_evaluator)


def jump(n: int, k: int, start_distance: int | None = None) -> Benchmark:
    """Jump with a gap of k bits, maximised."""
    problem = Jump(n, k)
    benchmark = _own(problem, f"Jump (k={problem.k})", {"n": problem.n, "k": problem.k})
    return _started(benchmark, start_distance)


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
    "onemax": onemax,
    "leadingones": leadingones,
    "jump": jump,
    "mst": mst,
    "partition": partition,
}
