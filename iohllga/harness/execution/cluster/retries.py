"""Try a run again when its Dask worker has left, until it has lost too many.

Dask's own count will not do: it leaves out workers that retire, and it includes tasks that were
only waiting. So each worker says which run it has in hand, and we see whether it stays.
"""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from iohllga.harness.execution.dead_workers import blaming
from iohllga.harness.execution.process import STARTING
from iohllga.harness.execution.schedule import Batch, Task

#: A run fails once this many workers have left while they were doing it.
MOST_LOSSES = 20


class Notice(NamedTuple):
    """From a worker: it begins the task with this key, or has come to another of its runs."""

    key: str
    address: str
    marker: int


class Losses:
    def __init__(self) -> None:
        self._latest: dict[str, Notice] = {}
        self._counts: Counter[tuple[str, int]] = Counter()

    def note(self, notice: Notice) -> None:
        self._latest[notice.key] = notice

    def forget(self, key: str) -> None:
        self._latest.pop(key, None)

    def markers(self) -> list[int]:
        return [notice.marker for notice in self._latest.copy().values()]

    def abandoned(self, present: Collection[str]) -> list[str]:
        """The keys of the tasks that were under way on a worker other than those `present`."""
        return [key for key, notice in self._latest.items() if notice.address not in present]

    def retry(self, key: str, task: Task, ended: bool) -> tuple[Task | None, Batch | None]:
        """Count the loss of the task's worker. Unless the task has `ended`, Dask starts it again.

        Return the task to submit in its place, and what goes back to the schedule; or neither, to
        leave it to Dask. The run that was in hand goes on alone, so that it holds up no other.
        """
        if (notice := self._latest.pop(key, None)) is None:  # none was under way
            return task if ended else None, None
        run = int(task.runs[0]) if notice.marker == STARTING else abs(notice.marker)
        self._counts[task.case.key, run] += 1
        if self._counts[task.case.key, run] >= MOST_LOSSES:
            what = f"one Dask worker after another left or died, {MOST_LOSSES} in all"
            return None, blaming(task, run, what)
        if not ended and len(task.runs) == 1:
            return None, None
        others = [other for other in task.runs if other != run]
        return task._replace(runs=[run]), Batch(task.case, [], 0.0, undone=others)

    def of(self, task: Task) -> int:
        """The losses of the task's first run."""
        return self._counts[task.case.key, task.runs[0]]
