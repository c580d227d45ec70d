"""Show Dask the work that is not yet submitted, so that an adaptive cluster is sized for it.

Dask asks for a thread for every few seconds of work in its tasks, and for no more threads than it
has tasks. We submit only two tasks a thread, which keeps memory small and their sizes apt. So
the rest is shown as placeholders: tasks that no worker can take, with the duration of that work.
"""

import math
import time
import uuid
from typing import TYPE_CHECKING, Any

from iohllga.harness.execution.cluster import dask_private
from iohllga.harness.execution.schedule import Schedule

if TYPE_CHECKING:
    import distributed

#: So a cluster is asked to grow by at most this many threads at a time.
_MOST_PLACEHOLDERS = 1000
#: This much of the wait for a first result goes to starting a process, and says nothing of a run.
_STARTING_SECONDS = 10


class Demand:
    def __init__(self, client: "distributed.Client", schedule: Schedule) -> None:
        self._client, self._schedule = client, schedule
        self._prefix = f"iohllga_waiting_{uuid.uuid4().hex[:8]}"
        self._placeholders: list[distributed.Future[Any]] = []
        self._done, self._quiet_since = 0, time.monotonic()
        self._duration = 0.0  # of a placeholder, as the scheduler has it

    def update(self, most_threads: float) -> None:
        """Ask for what the unsent runs warrant, but at most for `most_threads` further threads."""
        schedule, now = self._schedule, time.monotonic()
        if schedule.done != self._done or not schedule.jobs:
            self._done, self._quiet_since = schedule.done, now
        runs, seconds = schedule.unsent(max(0, now - self._quiet_since - _STARTING_SECONDS))
        count = int(min(most_threads, runs, math.floor(seconds), _MOST_PLACEHOLDERS))
        self.withdraw(keeping=count)
        if lacking := count - len(self._placeholders):
            self._placeholders += self._client.map(
                int,
                range(lacking),
                key=[f"{self._prefix}-{uuid.uuid4().hex}" for _ in range(lacking)],
                resources={"iohllga-placeholder": 1},
            )
        if count and not math.isclose(seconds / count, self._duration, rel_tol=0.1):
            # Not every time, since the scheduler logs each such call.
            known = dask_private.set_duration(self._client, self._prefix, seconds / count)
            self._duration = seconds / count if known else 0.0

    def withdraw(self, keeping: int = 0) -> None:
        """Those that have failed go in any case, as they do with Dask's `no-workers-timeout`."""
        before, self._placeholders = self._placeholders, []
        for future in before:
            if len(self._placeholders) < keeping and not future.done():
                self._placeholders.append(future)
            else:
                future.release()
