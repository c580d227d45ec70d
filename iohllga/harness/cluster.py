"""Work through a schedule on a Dask cluster."""

import contextlib
import functools
import logging
import math
import pickle
import queue
import time
import uuid
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from iohllga._checks import InputError, RunError
from iohllga.harness import provenance
from iohllga.harness.parcels import Packer, do_abroad
from iohllga.harness.process import Death
from iohllga.harness.schedule import Batch, Schedule, Task
from iohllga.harness.tasks import Answers, blaming

try:
    import dask.config
    import distributed
except ImportError as error:
    raise InputError('a cluster needs Dask: in the clone, run pip install ".[cluster]"') from error

_CONNECT_SECONDS = 10
#: How often Dask may give up on a task. By default it does after four workers.
_LOSSES = 5
_WANTS_FILES = pickle.dumps(None)


@contextlib.contextmanager
def connected(cluster: object, jobs: int | None, schedule: Schedule) -> Iterator["Cluster"]:
    """The cluster of a Dask client, or of a scheduler's address. Raises `InputError`."""
    with contextlib.ExitStack() as stack:
        client = cluster
        if isinstance(cluster, str) and cluster.strip():
            try:
                client = distributed.Client(
                    cluster.strip(), timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"cannot reach the Dask scheduler at {cluster}: {error}"
                ) from error
            stack.callback(_close, client)
        if not isinstance(client, distributed.Client):
            raise InputError(f"expected a Dask client or a scheduler's address, not {cluster!r}")
        if client.asynchronous or client.status != "running":
            state = "asynchronous" if client.asynchronous else client.status
            raise InputError(f"the Dask client is {state}, and must be an ordinary, open one")
        yield Cluster(client, jobs or math.inf, schedule)


def _close(client: distributed.Client) -> None:
    def silent(_: logging.LogRecord) -> bool:  # it logs a traceback if the scheduler has gone
        return False

    logger = logging.getLogger("distributed.client")
    logger.addFilter(silent)
    try:
        with contextlib.suppress(TimeoutError):
            client.close(timeout=1)
    finally:
        logger.removeFilter(silent)


class Cluster:
    """Workers may come and go. Dask itself hands the tasks of one that leaves to another."""

    def __init__(self, client: distributed.Client, most: float, schedule: Schedule) -> None:
        self._client, self._most, self._schedule = client, most, schedule
        self._name = f"iohllga-{uuid.uuid4().hex}"
        packer = Packer()
        self._parcels = {case.key: packer.parcels(case) for case in schedule.cases()}
        self._running: dict[distributed.Future[Any], Task] = {}
        self._finished: queue.SimpleQueue[distributed.Future[Any]] = queue.SimpleQueue()
        self._lost: Counter[tuple[str, int]] = Counter()
        self._answers = Answers(schedule)
        try:
            for address, found in client.run(_gate(), on_error="ignore").items():
                if found != provenance.release():
                    raise InputError(_mismatch(f"the Dask worker at {address}", found))
            self._count_threads()
        except OSError as error:
            raise InputError(f"cannot reach the Dask scheduler: {error}") from error

    def batches(self) -> Generator[Batch, None, None]:
        """Yield batches as they arrive. Closing the generator ends the runs that are under way."""
        schedule = self._schedule
        try:
            while self._running or schedule.has_tasks():
                # Tasks in reserve hide the network's delay, and make an adaptive cluster grow.
                wanted = min(self._most, 2 * max(1, schedule.jobs))
                while len(self._running) < wanted and (task := schedule.next_task()):
                    self._submit(task)
                with contextlib.suppress(queue.Empty):
                    if batch := self._collect(self._finished.get(timeout=0.2)):
                        schedule.finish(batch)
                        yield batch
                if time.monotonic() - self._counted_at > 1 and self._finished.empty():
                    self._count_threads()
        except Exception as error:  # what a closed client raises depends on Dask's version
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise RunError(
                "the Dask scheduler has gone, or has cancelled our work. Finished runs are stored: "
                "run this again to go on."
            ) from error
        finally:
            for future in self._running:
                future.release()

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise ConnectionError(f"the client is {self._client.status}")
        threads = sum(self._client.nthreads().values())
        self._schedule.jobs = int(min(threads, self._most, self._schedule.total))
        self._counted_at = time.monotonic()

    def _submit(self, task: Task, with_files_to: str | None = None) -> None:
        parcels = self._parcels[task.case.key]
        if with_files_to is None:
            parcels = {use: parcel._replace(files=None) for use, parcel in parcels.items()}
        job = pickle.dumps(functools.partial(do_abroad, task, parcels))
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            future = self._client.submit(
                _gate(),
                self._name,
                job,
                key=f"iohllga-{uuid.uuid4().hex}",
                workers=with_files_to,
                allow_other_workers=bool(with_files_to),
            )
        self._running[future] = task
        future.add_done_callback(self._finished.put)

    def _collect(self, future: "distributed.Future[Any]") -> Batch | None:
        task = self._running.pop(future)
        if future.status == "error":
            if not isinstance(error := future.exception(), distributed.KilledWorker):
                raise RunError(f"a Dask worker cannot do runs: {error!r}") from error
            # Dask blames any task that was on a few workers when they left, as at a time limit.
            self._lost[first := (task.case.key, task.runs[0])] += 1
            if self._lost[first] < _LOSSES:
                return Batch(task.case, [], 0.0, undone=list(task.runs))
            return blaming(task, task.runs[0], "one Dask worker after another left or died")
        result = future.result()
        future.release()
        if isinstance(result, str):
            raise RunError(_mismatch("a Dask worker that has joined", result))
        answer, address = result
        if answer is None or answer == _WANTS_FILES:
            self._submit(task, with_files_to=address)
            return None
        return self._answers.batch(task, answer)


@functools.cache
def _gate() -> Callable[..., str | tuple[bytes | Death | None, str]]:
    """A function that does a job on a worker with our release, and else names the one it has.

    It is local so that it travels by value: the other side may have any iohllga, or none.
    """
    expected = provenance.release()

    def gate(*job: Any) -> str | tuple[bytes | Death | None, str]:
        import sys

        try:
            from iohllga.harness.provenance import release
        except ImportError:
            return str(getattr(sys.modules.get("iohllga"), "__version__", ""))
        if release() != expected or not job:
            return release()
        from iohllga.harness.relay import relay

        return relay(*job)

    return gate


def _mismatch(worker: str, found: str) -> str:
    theirs = f"iohllga {found}" if found else "no iohllga"
    return (
        f"{worker} has {theirs}, but this is version {provenance.release()}. "
        "Install the same on every worker, and restart them"
    )
