"""Time things side by side. A shared machine changes its pace, so only neighbours are compared."""

import itertools
import statistics
import time
import timeit
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import ioh
import numpy as np

from iohllga.harness.execution.engines import do_run
from iohllga.harness.experiment.experiment import read_experiment
from iohllga.harness.experiment.plan import plan

#: Does a little work, and returns its seconds per evaluation.
Timer = Callable[[], float]
Table = dict[str, Any]

GA, EA = {"name": "heavy-tailed-ga"}, {"name": "one-plus-one-ea"}
ROUNDS, SECONDS = 21, 0.05


def onemax(n: int) -> Any:
    return ioh.get_problem("OneMax", 1, n, ioh.ProblemClass.PBO)


def timer(work: Callable[[], int]) -> Timer:
    """`work` returns how many evaluations it did."""

    def seconds_per_evaluation() -> float:
        start, evaluations = time.perf_counter(), 0
        while time.perf_counter() - start < SECONDS:
            evaluations += work()
        return (time.perf_counter() - start) / evaluations

    return seconds_per_evaluation


def bare(n: int) -> Timer:
    """One call of IOH's OneMax on an `int32` array, from a Python loop."""
    names = {"problem": onemax(n), "x": np.random.default_rng(1).integers(2, size=n, dtype="int32")}
    calls = max(10, 20_000_000 // (n + 300))
    return lambda: timeit.timeit("problem(x)", globals=names, number=calls) / calls


def engine(name: str, algorithm: Table, problem: Table, budget: int | None = None) -> Timer:
    """Whole runs, as an experiment does them."""
    table = {"algorithms": [algorithm], "problems": [problem], "engine": name, "budget": budget}
    (case,) = plan([read_experiment(table)])
    do_run(replace(case, budget=1), 0)  # which compiles
    runs = itertools.count(1)
    return timer(lambda: do_run(case, next(runs)).evaluations)


def calling(solver: Callable[[Any], object], problem: Any) -> Timer:
    """`solver(problem)`, by IOH's own count."""

    def work() -> int:
        problem.reset()
        solver(problem)
        return int(problem.state.evaluations)

    work()
    return timer(work)


def ratio(measured: Timer, unit: Timer, rounds: int = ROUNDS) -> float:
    """The median, over rounds, of `measured` in terms of the `unit` just before and after it."""
    units, times = [unit()], []
    for _ in range(rounds):
        times.append(measured())
        units.append(unit())
    means = map(statistics.mean, itertools.pairwise(units))
    return statistics.median(time / mean for time, mean in zip(times, means, strict=True))


def named(table: Table) -> str:
    return ", ".join(str(v) if key == "name" else f"{key}={v}" for key, v in table.items())


def print_table(titles: list[str], rows: Iterable[Iterable[object]]) -> None:
    """In Markdown, with numbers to two significant digits."""
    for row in itertools.chain([titles, ["---"] * len(titles)], rows):
        cells = (f"{float(f'{c:.2g}'):,g}" if isinstance(c, float) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()
