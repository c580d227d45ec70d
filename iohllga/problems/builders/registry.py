"""The problems that experiment files can name. A builder's keywords are the keys of its table."""

from collections.abc import Callable
from dataclasses import replace

from iohllga.problems.builders import combinatorial, suites
from iohllga.problems.builders.built_problem import Benchmark
from iohllga.problems.jump import Jump


def jump(n: int, k: int, start_distance: int | None = None) -> Benchmark:
    """Jump with a gap of k bits, maximised."""
    problem = Jump(n, k)
    built = Benchmark.of_own(problem, f"Jump (k={problem.k})", {"n": problem.n, "k": problem.k})
    return replace(built, gap=problem.k).started(start_distance)


PROBLEMS: dict[str, Callable[..., Benchmark]] = {
    "onemax": suites.onemax,
    "leadingones": suites.leadingones,
    "jump": jump,
    "mst": combinatorial.mst,
    "partition": combinatorial.partition,
    "pbo": suites.pbo,
    "graph": suites.graph,
}
