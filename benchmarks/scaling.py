"""What ten times the size costs, in time for each evaluation and in memory for a run."""

import tracemalloc
from collections.abc import Iterator

from timing import EA, GA, Table, engine, named, print_table, ratio

from iohllga.harness.execution.engines import do_run, warm_up
from iohllga.harness.experiment.experiment import read_experiment
from iohllga.harness.experiment.plan import plan

PROBLEMS: list[Table] = [
    {"name": "onemax", "n": 1000},
    {"name": "leadingones", "n": 100},
    {"name": "jump", "n": 128, "k": 3},
    {"name": "mst", "n": 100},
    {"name": "partition", "n": 100, "max_weight": 10**12, "target": 0},
]


def tenfold() -> Iterator[tuple[object, ...]]:
    for problem in PROBLEMS:
        sizes = problem | {"n": 10 * problem["n"]}, problem
        pairs = ([engine("compiled", each, size, 100_000) for size in sizes] for each in (GA, EA))
        yield named(problem), *(ratio(large, usual, rounds=7) for large, usual in pairs)


def memory() -> Iterator[tuple[object, ...]]:
    """Compiled code allocates nothing, so `tracemalloc` sees all of a run's memory."""
    for n in 10**5, 10**6:
        table = {
            "algorithms": [{"name": "self-adjusting-ga"}],
            "problems": [{"name": "onemax", "n": n}],
        }
        (case,) = plan([read_experiment(table)])
        warm_up(case)
        tracemalloc.start()
        run = do_run(case, 1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{n:,}", f"{run.evaluations:,}", peak / n, run.trace.nbytes / n


if __name__ == "__main__":
    print_table(["Problem", "GA at 10n", "(1+1) EA at 10n"], tenfold())
    print_table(["n", "Evaluations", "Peak bytes a bit", "Its trace, in bytes a bit"], memory())
