"""Work through a schedule on a Dask cluster."""

import contextlib
import functools
import logging
import math
import pickle
import queue
import time
import uuid
from collections.abc import Collection, Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from iohllga.common.checks import InputError, RunError
from iohllga.harness.execution import provenance
from iohllga.harness.execution.cluster.adaptive import Demand
from iohllga.harness.execution.cluster.file_transfer import Bundler, do_with_files
from iohllga.harness.execution.cluster.retries import Losses, Notice
from iohllga.harness.execution.cluster.version_check import checked_job, mismatch
from iohllga.harness.execution.dead_workers import Answers
from iohllga.harness.execution.process import STARTING
from iohllga.harness.execution.schedule import Batch, Schedule, Task

try:
    import dask.config
    import distributed
except ImportError as error:
    raise InputError('a cluster needs Dask: in the clone, run pip install ".[cluster]"') from error

_CONNECT_SECONDS = 10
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
        bundler = Bundler()
        self._bundles = {case.key: bundler.bundles(case) for case in schedule.cases()}
        self._running: dict[str, tuple[distributed.Future[Any], Task]] = {}
        #: Tasks that have ended, and what workers say of those under way.
        self._news: queue.SimpleQueue[distributed.Future[Any] | Notice] = queue.SimpleQueue()
        self._answers, self._losses = Answers(schedule), Losses()
        schedule.markers = self._losses.markers
        self._demand = Demand(client, schedule)
        try:
            for address, found in client.run(checked_job(), on_error="ignore").items():
                if found != provenance.release():
                    raise InputError(mismatch(f"the Dask worker at {address}", found))
            self._count_workers()
        except OSError as error:
            raise InputError(f"cannot reach the Dask scheduler: {error}") from error

    def batches(self) -> Generator[Batch, None, None]:
        """Yield batches as they arrive. Closing the generator ends the runs that are under way."""
        schedule, client = self._schedule, self._client
        try:
            client.subscribe_topic(self._name, lambda event: self._news.put(Notice(*event[1])))
            while self._running or schedule.has_tasks():
                for batch in filter(None, self._step()):
                    schedule.finish(batch)
                    yield batch
        except Exception as error:  # what a closed client raises depends on Dask's version
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise RunError(
                "the Dask scheduler has gone, or has cancelled our work. Finished runs are stored: "
                "run this again to go on."
            ) from error
        finally:
            for future, _ in self._running.values():
                future.release()
            self._demand.withdraw()
            with contextlib.suppress(Exception):  # likewise
                client.unsubscribe_topic(self._name)

    def _step(self) -> Iterator[Batch | None]:
        """Hand out tasks, take in one piece of news, and once a second look at the workers."""
        jobs = self._schedule.jobs
        # Tasks in reserve hide the network's delay. While the cluster is smaller than it may be,
        # one place is left for a placeholder.
        wanted = max(1, min(2 * max(1, jobs), self._most - (jobs < self._most)))
        while len(self._running) < wanted and (task := self._schedule.next_task()):
            self._submit(task)
        if time.monotonic() - self._counted_at > 1:
            self._demand.update(max(0, self._most - wanted))
            present = self._count_workers()
            while not self._news.empty():  # a worker may have said more before it left
                yield self._take(self._news.get())
            # One that is not among them may also have come since.
            if self._losses.abandoned(present):
                yield from map(self._lose, self._losses.abandoned(self._count_workers()))
            return
        try:
            news = self._news.get(timeout=0.2)
        except queue.Empty:
            return
        yield self._take(news)

    def _count_workers(self) -> Collection[str]:
        """Set the schedule's jobs, and return the workers' addresses."""
        if self._client.status != "running":
            raise ConnectionError(f"the client is {self._client.status}")
        threads: dict[str, int] = self._client.nthreads()
        self._schedule.jobs = int(min(sum(threads.values()), self._most, self._schedule.total))
        self._counted_at = time.monotonic()
        return threads

    def _submit(self, task: Task, with_files_to: str | None = None) -> None:
        bundles = self._bundles[task.case.key]
        if with_files_to is None:
            bundles = {use: bundle._replace(files=None) for use, bundle in bundles.items()}
        job = pickle.dumps(functools.partial(do_with_files, task, bundles))
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            future = self._client.submit(
                checked_job(),
                self._name,
                job,
                key=f"iohllga-{uuid.uuid4().hex}",
                workers=with_files_to,
                allow_other_workers=bool(with_files_to),
                priority=self._losses.of(task),  # so that it has a new worker's whole lifetime
            )
        self._running[future.key] = future, task
        future.add_done_callback(self._news.put)

    def _take(self, news: "distributed.Future[Any] | Notice") -> Batch | None:
        if news.key not in self._running:
            return None
        if not isinstance(news, Notice):
            return self._collect(news)
        batch = self._lose(news.key) if news.marker == STARTING else None  # if it begins again
        if news.key in self._running:
            self._losses.note(news)
        return batch

    def _collect(self, future: "distributed.Future[Any]") -> Batch | None:
        if future.status == "error":
            if not isinstance(error := future.exception(), distributed.KilledWorker):
                cause = error if isinstance(error, InputError) else repr(error)
                raise RunError(f"a Dask worker cannot do runs: {cause}") from error
            return self._lose(future.key, ended=True)
        if future.status in ("lost", "pending"):  # the result has gone with its worker
            return self._lose(future.key, ended=True)
        result = future.result()
        if isinstance(result, str):
            raise RunError(mismatch("a Dask worker that has joined", result))
        answer, address = result
        if answer is None:
            return self._lose(future.key, ended=True)
        task = self._release(future.key)
        if answer == _WANTS_FILES:
            self._submit(task, with_files_to=address)
            return None
        return self._answers.batch(task, answer)

    def _lose(self, key: str, ended: bool = False) -> Batch | None:
        """Deal with a task whose worker has left."""
        again, batch = self._losses.retry(key, self._running[key][1], ended)
        if again or batch:
            self._release(key)
        if again:
            self._submit(again)
        return batch

    def _release(self, key: str) -> Task:
        future, task = self._running.pop(key)
        future.release()
        self._losses.forget(key)
        return task
