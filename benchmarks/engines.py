"""Time per evaluation on each engine, against a bare call of IOH's OneMax in the same run."""

import statistics
import time
import timeit
from collections.abc import Callable
from typing import Any

import ioh
import numpy as np

from iohllga.harness.engines import do_run, warm_up
from iohllga.harness.experiment import read_experiment
from iohllga.harness.plan import plan

GA, EA = {"name": "heavy-tailed-ga"}, {"name": "one-plus-one-ea"}
CASES: list[tuple[dict[str, Any], dict[str, Any]]] = [
    (GA, {"name": "onemax", "n": 100}),
    (GA | {"beta_lambda": 2.8}, {"name": "onemax", "n": 1024}),
    (GA | {"beta_lambda": 2.8, "beta_pc": 2.2}, {"name": "onemax", "n": 2**14}),
    (GA, {"name": "leadingones", "n": 100}),
    (GA, {"name": "jump", "n": 128, "k": 3}),
    (EA, {"name": "jump", "n": 64, "k": 3}),
    (GA, {"name": "mst", "n": 100}),
    (GA, {"name": "partition", "n": 30, "max_weight": 10**9}),
]
BUDGET, ROUNDS, SECONDS = 100_000, 5, 0.3


def bare(n: int) -> Callable[[], float]:
    problem = ioh.get_problem("OneMax", 1, n, ioh.ProblemClass.PBO)
    names = {"problem": problem, "x": np.random.default_rng(1).integers(2, size=n, dtype=np.int32)}
    return lambda: timeit.timeit("problem(x)", globals=names, number=5000) / 5000


def engine(name: str, algorithm: dict[str, Any], problem: dict[str, Any]) -> Callable[[], float]:
    table = {"algorithms": [algorithm], "problems": [problem], "engine": name, "budget": BUDGET}
    if name == "simulate":  # whose runs are short enough to be timed whole
        del table["budget"]
    (case,) = plan([read_experiment(table)])
    warm_up(case)

    def seconds_per_evaluation() -> float:
        start, run, evaluations = time.perf_counter(), 0, 0
        while time.perf_counter() - start < SECONDS:
            run += 1
            evaluations += do_run(case, run).evaluations
        return (time.perf_counter() - start) / evaluations

    return seconds_per_evaluation


def main() -> None:
    print(f"| Algorithm | Problem | `compiled` | `ioh` | `simulate` |\n{'| --- ' * 5}|")
    for algorithm, problem in CASES:
        engines = ["compiled", "ioh", *["simulate"] * (problem["name"] in ("onemax", "jump"))]
        timers = [bare(problem["n"]), *(engine(name, algorithm, problem) for name in engines)]
        rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
        ratios = [
            f"{statistics.median(r[i] / r[0] for r in rounds):.2g}" for i in range(1, len(timers))
        ]
        names = [
            ", ".join(str(v) if k == "name" else f"{k}={v}" for k, v in table.items())
            for table in (algorithm, problem)
        ]
        print(f"| {' | '.join([*names, *ratios, ''][:5])} |", flush=True)


if __name__ == "__main__":
    main()
