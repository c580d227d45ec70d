"""Work through a schedule, in this process or in a pool of them."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from multiprocessing import resource_tracker

import loky
import psutil

from iohllga.harness.benchmarks import benchmark_of
from iohllga.harness.engines import do_run, warm_up
from iohllga.harness.schedule import Batch, Schedule, Task
from iohllga.results.records import Case

_warm: set[tuple[str, str, str]] = set()


def core_count() -> int:
    """The cores that this process may use, within any container's or scheduler's limit."""
    return int(loky.cpu_count())


def compile_for(case: Case) -> None:
    """Have the code for `case` ready, so that workers find it cached and timings leave it out."""
    kind = (case.solver, case.problem, case.engine)
    if kind not in _warm:
        warm_up(case)
        _warm.add(kind)


def do_task(task: Task) -> Batch:
    compile_for(task.case)
    benchmark_of(task.case)  # built before the clock starts
    start = time.perf_counter()
    records = [do_run(task.case, run) for run in task.runs]
    return Batch(task.case, records, time.perf_counter() - start)


def batches(schedule: Schedule) -> Generator[list[Batch], None, None]:
    """Yield finished batches as they arrive. Closing the generator ends the workers at once.

    The caller reports each batch to `schedule`, which sizes the later ones by it.
    """
    if schedule.jobs <= 1:
        while task := schedule.next_task():
            yield [do_task(task)]
        return
    threads_before = set(threading.enumerate())
    # loky starts workers afresh, without importing the user's script, so that needs no main guard.
    pool = loky.ProcessPoolExecutor(
        schedule.jobs, initializer=_start_worker, initargs=[os.getpid()]
    )
    running: set[Future[Batch]] = set()
    try:
        while True:
            while len(running) < 2 * schedule.jobs and (task := schedule.next_task()):
                with _ctrl_c_deferred():
                    running.add(pool.submit(do_task, task))
            if not running:
                return
            # On Windows, Ctrl-C cannot interrupt a wait.
            finished, running = wait(running, timeout=0.3, return_when=FIRST_COMPLETED)
            yield [future.result() for future in finished if future.exception() is None]
            for future in finished:  # raise an error only once its neighbours are stored
                future.result()
    finally:
        pool.shutdown(kill_workers=True)
        # The pool's last thread frees its semaphores; cut short by our exit, it reports a leak.
        for thread in set(threading.enumerate()) - threads_before:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1)


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Workers started in here inherit a blocked SIGINT, so it cannot hit them as they load."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # else the first worker would start it, which unblocks SIGINT
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
