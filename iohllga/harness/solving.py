"""`iohllga solve`: read one file, and run the practical heavy-tailed GA on it."""

import functools
import sys
import warnings
from typing import Any

from iohllga._checks import InputError
from iohllga.algorithms.heavy_tailed import HeavyTailedGA
from iohllga.algorithms.search import Outcome
from iohllga.harness.solving_console import Progress, plain
from iohllga.problems.evaluator import calling
from iohllga.problems.mst import MST
from iohllga.problems.partition import Partition


def solve(
    kind: str, file: str, reading: dict[str, Any], budget: object, seed: object
) -> dict[str, Any]:
    """The answer, as `--json` prints it. Ctrl-C ends the search, and keeps its best so far."""
    solver = HeavyTailedGA(variant="practical", budget=budget, seed=seed)  # type: ignore[arg-type]
    given = {key: value for key, value in reading.items() if value is not None}
    if stray := given.keys() & {"count" if kind == "mst" else "format"}:
        raise InputError(f"--{stray.pop()} does not go with {kind}")
    problem: MST | Partition
    if kind == "mst":
        problem = MST.from_file(file, **given)
        size = f"{problem._graph.vertices:,} vertices and {len(problem.edges):,} edges"
    else:
        problem = Partition.from_file(file, **given)
        size = f"{len(problem.weights):,} objects"
    print(plain(f"Read {file} as {problem._read_as}: {size}."), file=sys.stderr, flush=True)

    assert solver.seed is not None  # the command has a default
    evaluator = problem._evaluator() or calling(problem)
    with Progress(functools.partial(_weight, problem), solver.budget).following() as watch:
        outcome = solver._solve(
            problem, evaluator, solver.budget, problem._bound, solver.seed, 0, None, watch
        )
    return _answer(problem, outcome) | {"evaluations": outcome.evaluations, "seed": solver.seed}


def _answer(problem: MST | Partition, outcome: Outcome) -> dict[str, Any]:
    value, optimum = _weight(problem, outcome.best_y), problem.optimal_weight
    bound = problem.lower_bound if isinstance(problem, Partition) else optimum
    if value is None:
        warnings.warn("no spanning tree was found: raise --budget", stacklevel=1)
    solution = None if value is None else problem.decode(outcome.best_x)
    optimum = value if value == bound else optimum  # meeting the bound proves it
    return {"value": value, "optimum": optimum, "lower_bound": bound, "solution": solution}


def _weight(problem: MST | Partition, y: float) -> int | float | None:
    """The weight that the value `y` stands for, or None if it is not that of a solution."""
    if isinstance(problem, MST) and y > problem._heaviest_tree():
        return None
    return y if problem._units.places else int(y)
