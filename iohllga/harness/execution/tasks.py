"""Do a task, in any process. A run that fails costs no other."""

import contextlib
import time

from iohllga.common.checks import InputError
from iohllga.common.tracebacks import describe_error
from iohllga.harness.execution.engines import do_run, warm_up
from iohllga.harness.execution.failures import Failure
from iohllga.harness.execution.process import Marker
from iohllga.harness.execution.schedule import Batch, Task
from iohllga.harness.experiment.problem_cache import problem_of
from iohllga.results.records import Case

_warm: set[tuple[str, str, str]] = set()


def compile_for(case: Case) -> None:
    """Have the code for `case` ready, so that workers find it cached and timings leave it out."""
    kind = (case.solver, case.problem, case.engine)
    if kind not in _warm:
        with contextlib.suppress(Exception):  # its runs will meet the error, and report it
            warm_up(case)
            _warm.add(kind)


def do_task(task: Task, marker: Marker) -> Batch:
    """`marker` holds the number of the run in hand, in case the process dies of it."""
    case, runs = task.case, list(task.runs)
    marker.value = runs[0]
    compile_for(case)
    with contextlib.suppress(Exception):  # likewise
        problem_of(case)  # built before the clock starts
    records, failures, start = [], list[Failure](), time.perf_counter()
    for run in runs:
        marker.value = run
        try:
            records.append(do_run(case, run))
        except Exception as error:
            what, cause = str(error), error.__cause__ or error
            if not isinstance(error, InputError):
                what, cause = f"iohllga raised {describe_error(error)}", error
            failures.append(Failure(run, what, None if failures else cause))
        if time.perf_counter() - start > task.seconds:
            break
    undone = runs[len(records) + len(failures) :]
    return Batch(case, records, time.perf_counter() - start, failures, undone)
