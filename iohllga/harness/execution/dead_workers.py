"""What becomes of a task whose process died: the run in hand fails, and the rest go out again."""

import pickle

from iohllga.common.checks import RunError
from iohllga.harness.execution.failures import Failure
from iohllga.harness.execution.process import STARTING, Death
from iohllga.harness.execution.schedule import Batch, Schedule, Task

_FALSE_STARTS = 3


def blaming(task: Task, run: int, what: str) -> Batch:
    """For a task that gave no result: one run has failed, and the others go out again."""
    others = [other for other in task.runs if other != run]
    return Batch(task.case, [], 0.0, [Failure(run, what)], others)


class Answers:
    """Reads what workers answer, and gives up if one after another dies before its first run."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._false_starts = schedule, 0

    def batch(self, task: Task, answer: bytes | Death) -> Batch:
        starting = isinstance(answer, Death) and answer.marker == STARTING
        self._false_starts = self._false_starts + 1 if starting else 0
        if self._false_starts > _FALSE_STARTS * max(1, self._schedule.jobs):
            raise RunError(f"one worker after another dies before its first run: {answer!s}")
        if isinstance(answer, Death):
            return blaming(task, task.runs[0] if starting else answer.marker, str(answer))
        batch: Batch = pickle.loads(answer)
        return batch._replace(case=task.case)  # as it is here, and not on the worker's machine
