"""The problems that experiment files can name. A builder's keywords are the keys of its table."""

from collections.abc import Callable
from dataclasses import replace

from iohllga.problems.builders import combinatorial, suites
from iohllga.problems.builders.built_problem import BuiltProblem
from iohllga.problems.jump import Jump


def jump(n: int, k: int, start_distance: int | None = None) -> BuiltProblem:
    """Jump with a gap of k bits, maximised."""
    problem = Jump(n, k)
    built = BuiltProblem.of_compiled(
        problem, f"Jump (k={problem.k})", {"n": problem.n, "k": problem.k}
    )
    return replace(built, gap=problem.k).started(start_distance)


PROBLEMS: dict[str, Callable[..., BuiltProblem]] = {
    "onemax": suites.onemax,
    "leadingones": suites.leadingones,
    "jump": jump,
    "mst": combinatorial.mst,
    "partition": combinatorial.partition,
    "pbo": suites.pbo,
    "graph": suites.graph,
}
