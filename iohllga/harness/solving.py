"""`iohllga solve`: read one file, run the practical heavy-tailed GA on it, and print the answer."""

import contextlib
import json
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from iohllga._checks import NOT_TEXT, InputError
from iohllga.algorithms.heavy_tailed import HeavyTailedGA
from iohllga.algorithms.search import Outcome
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
    print(_plain(f"Read {file} as {problem._read_as}: {size}."), file=sys.stderr, flush=True)

    assert solver.seed is not None  # the command has a default
    evaluator = problem._evaluator() or calling(problem)
    with _Progress(problem, solver.budget).following() as watch:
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


def print_answer(kind: str, answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer))
        return
    value, spent = answer["value"], f"after {answer['evaluations']:,} evaluations"
    if value is None:
        print(f"No spanning tree {spent}. The optimum is {answer['optimum']}.")
        return
    if kind == "mst":
        for edge in answer["solution"]:
            print("\t".join(_plain(str(part)) for part in edge))
    else:
        for number, weights in enumerate(answer["solution"], 1):
            print(f"Bin {number}: {' '.join(map(str, weights))}")
    bound, name = answer["lower_bound"], "lower bound" if answer["optimum"] is None else "optimum"
    share = f" ({100 * (value - bound) / bound:.3g} %)" if bound > 0 else ""
    gap = "optimal" if value == bound else f"{value - bound:.12g}{share} above the {name}, {bound}"
    print(f"\nWeight of {'the tree' if kind == 'mst' else 'the heavier bin'}: {value}, {spent}.")
    print(f"That is {gap}." + ("" if value == bound else " A larger --budget may close the gap."))


class _Progress:
    """A status on standard error: one changing line on a terminal, else a line now and then."""

    def __init__(self, problem: MST | Partition, budget: int | None) -> None:
        self._problem, self._budget = problem, budget
        self._live = sys.stderr.isatty()
        self._due, self._stopped = 0.0, False

    @contextlib.contextmanager
    def following(self) -> Iterator["_Progress"]:
        try:
            yield self
        finally:
            if self._due:
                signal.signal(signal.SIGINT, signal.default_int_handler)
                print(file=sys.stderr, end="\r\x1b[K" if self._live else "")

    def __call__(self, evaluations: int, best_y: float) -> bool:
        """Whether to go on."""
        if not self._due:  # only now is there a best so far to keep
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "_stopped", True))
            self._due = time.monotonic() + 0.2
        if (now := time.monotonic()) >= self._due:
            self._due = now + (0.2 if self._live else 5)
            best = _weight(self._problem, best_y)
            status = f"{evaluations:,}/{self._budget:,} evaluations, "
            status += "no tree yet" if best is None else f"best {best}"
            print(
                f"\r{status}\x1b[K" if self._live else f"{status}\n",
                end="",
                file=sys.stderr,
                flush=True,
            )
        return not self._stopped


def _plain(text: str) -> str:
    return NOT_TEXT.sub("\ufffd", text)
