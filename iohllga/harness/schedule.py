"""Cut the missing runs into batches, and estimate how long they will take."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from iohllga.results.records import Case, RunRecord

_BATCH_SECONDS = 0.2


class Task(NamedTuple):
    case: Case
    runs: Sequence[int]


class Batch(NamedTuple):
    """A finished task."""

    case: Case
    records: list[RunRecord]
    seconds: float


@dataclass
class _Work:
    case: Case
    runs: Sequence[int]
    sent: int = 0
    done: int = 0
    seconds: float = 0.0


class Schedule:
    """Cases take turns, so each one's pace is soon known. Short runs then go many at a time."""

    def __init__(self, missing: Iterable[Task], jobs: int) -> None:
        self._work = {case.key: _Work(case, runs) for case, runs in missing if runs}
        self._turns = deque(self._work.values())
        self.total = sum(len(work.runs) for work in self._turns)
        self.done = 0
        self.jobs = min(jobs, self.total)

    def cases(self) -> list[Case]:
        return [work.case for work in self._work.values()]

    def next_task(self) -> Task | None:
        if not self._turns:
            return None
        work = self._turns.popleft()
        fitting = _BATCH_SECONDS * work.done / work.seconds if work.seconds else 1
        share = math.ceil((len(work.runs) - work.sent) / self.jobs)
        # Runtimes are heavy-tailed, so a few quick runs earn only a modest batch.
        size = max(1, min(int(fitting), share, 4 * work.done))
        task = Task(work.case, work.runs[work.sent : work.sent + size])
        work.sent += size
        if work.sent < len(work.runs):
            self._turns.append(work)
        return task

    def finish(self, batch: Batch) -> None:
        work = self._work[batch.case.key]
        work.done += len(batch.records)
        work.seconds += batch.seconds
        self.done += len(batch.records)

    def all_timed(self) -> bool:
        return all(work.done for work in self._work.values())

    def seconds_left(self, waited: float) -> float | None:
        """An estimate, `waited` seconds after the last batch came in; None before the first.

        Each case goes at its own pace so far. One not yet timed goes at the others' mean or, if
        that is faster than the wait suggests, at one run a wait.
        """
        paces = {key: work.seconds / work.done for key, work in self._work.items() if work.done}
        if not paces:
            return None
        guess = max(sum(paces.values()) / len(paces), waited)
        left = (paces.get(key, guess) * (len(w.runs) - w.done) for key, w in self._work.items())
        return sum(left) / self.jobs
