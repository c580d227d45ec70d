"""Do one run of a case, on either engine. Both give the same record from the same seed."""

from dataclasses import replace
from typing import Any

import ioh
import numpy as np

from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.search import Outcome
from iohllga.algorithms.solver import Solver
from iohllga.harness.benchmarks import benchmark
from iohllga.harness.plan import run_seed
from iohllga.problems.evaluator import calling
from iohllga.problems.registry import Benchmark
from iohllga.results.records import TRACE, Case, RunRecord


class _Recorder(ioh.logger.AbstractLogger):  # type: ignore[misc]
    """An IOH logger that keeps the rows that `Analyzer` would write."""

    def __init__(self) -> None:
        # ioh does not keep a trigger alive, and crashes if nothing else does.
        self._trigger = ioh.logger.trigger.OnDeltaImprovement()
        super().__init__([self._trigger], [])
        self.rows: list[tuple[int, float]] = []

    def __call__(self, info: Any) -> None:
        self.rows.append((info.evaluations, info.raw_y))


def do_run(case: Case, run: int) -> RunRecord:
    solver = SOLVERS[case.solver](**case.settings)
    built = benchmark(case.problem, case.arguments)
    seed = run_seed(case, run)
    engine = _compiled_engine if case.engine == "compiled" else _ioh_engine
    outcome = engine(solver, built, case, seed)

    trace = outcome.improvements.astype(TRACE)
    best_at = int(trace["evaluations"][-1])
    if best_at < outcome.evaluations:  # readers take a run's length from its closing row
        trace = np.concatenate([trace, np.array([(outcome.evaluations, outcome.last_y)], TRACE)])
    record = RunRecord(
        run=run,
        seed=seed,
        evaluations=outcome.evaluations,
        iterations=outcome.iterations,
        success=outcome.success,
        best_y=outcome.best_y,
        best_at=best_at,
        best_x=np.packbits(outcome.best_x).tobytes(),
        trace=trace,
    )
    return record.logged(case.log)


def warm_up(case: Case) -> None:
    """Build the problem and compile, or load, the code that `case` needs."""
    do_run(replace(case, budget=1), 0)


def _compiled_engine(solver: Solver, built: Benchmark, case: Case, seed: int) -> Outcome:
    assert built.evaluator is not None  # the plan chose this engine
    return solver._solve(
        built.problem, built.evaluator, case.budget, case.target, seed, 0, built.x0
    )


def _ioh_engine(solver: Solver, built: Benchmark, case: Case, seed: int) -> Outcome:
    """The reference: the count, the values and the trace are IOH's own."""
    problem, recorder = built.problem, _Recorder()
    target = None if case.target is None else built.returned_target(case.target)
    problem.attach_logger(recorder)
    try:
        outcome = solver._solve(problem, calling(problem), case.budget, target, seed, 0, built.x0)
        state = problem.state
        return replace(
            outcome,
            best_x=np.array(state.current_best.x, np.int32),
            best_y=state.current_best_internal.y,
            last_y=state.current_internal.y,
            evaluations=state.evaluations,
            improvements=np.array(recorder.rows, TRACE),
        )
    finally:
        problem.detach_logger()
        problem.reset()
