"""Count the Dask workers that each run loses.

Dask's own count will not do: it leaves out workers that retire, and it includes tasks that were
only waiting. So each worker says which run it has in hand, and we see whether it stays.
"""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from iohllga.harness.process import STARTING
from iohllga.harness.schedule import Task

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

    def abandoned(self, present: Collection[str]) -> list[str]:
        """The keys of the tasks that were under way on a worker other than those `present`."""
        return [key for key, notice in self._latest.items() if notice.address not in present]

    def count(self, key: str, task: Task) -> int | None:
        """Count a loss for the run that was in hand, and return it; None if none was under way."""
        if (notice := self._latest.pop(key, None)) is None:
            return None
        run = int(task.runs[0]) if notice.marker == STARTING else notice.marker
        self._counts[task.case.key, run] += 1
        return run

    def of(self, task: Task) -> int:
        """The losses of the task's first run."""
        return self._counts[task.case.key, task.runs[0]]
