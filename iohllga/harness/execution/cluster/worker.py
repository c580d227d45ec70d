"""On a Dask worker: pass a job to a process of ours, and wait for it.

Dask's tasks are threads. Runs in them would share one core, could not be stopped, and would take
the worker and its other tasks along when they crash.
"""

import functools
import pickle
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed

from iohllga.harness.execution.cluster.dask_private import current_key, is_cancelled, is_leaving
from iohllga.harness.execution.process import STARTING, Death, Marker, Process, answering

_IDLE_SECONDS = 5
#: A process lives only as long as the thread that made it, and Dask's threads come and go.
_maker = ThreadPoolExecutor(1, thread_name_prefix="iohllga")
_turn = threading.Lock()


class _Pool:
    """The processes of one campaign, and the folder with its files. All go once they are idle."""

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.busy = scratch, 0
        self.idle: dict[Process, float] = {}  # since when


_pools: dict[Path, _Pool] = {}


def do_in_process(campaign: str, job: bytes) -> tuple[bytes | Death | None, str]:
    """The answer to `job`, or None if it was cut short; and this worker's address.

    Meanwhile the fields of a `Notice` go out under the topic `campaign`, for each run that lasts.
    """
    worker = distributed.get_worker()
    key, scratch = current_key(worker), Path(worker.local_directory, campaign)
    worker.log_event(campaign, (key, worker.address, told := STARTING))
    with _turn:
        if scratch not in _pools:
            _pools[scratch] = _Pool(scratch)
            threading.Thread(target=_end_when_idle, args=[_pools[scratch]], daemon=True).start()
        pool = _pools[scratch]
        pool.busy += 1
        process = pool.idle.popitem()[0] if pool.idle else None
    answer = None
    try:
        if process is None or not process.is_alive():
            process = _maker.submit(Process).result()
        process.send(pickle.dumps(functools.partial(_do, job, str(scratch))))
        # A task is cancelled when its client is interrupted, and also when it is killed.
        while answer is None and not (is_cancelled(worker, key) or is_leaving(worker)):
            if answering([process]):
                answer = process.receive()
            elif (marker := process.marker()) != told:
                worker.log_event(campaign, (key, worker.address, told := marker))
    finally:
        with _turn:
            pool.busy -= 1
            if process and isinstance(answer, bytes):
                pool.idle[process] = time.monotonic()
            elif process:
                process.kill()
    if isinstance(answer, Death) and answer.status < 0:
        time.sleep(1)  # if the signal was for this worker too, Dask sends the task elsewhere
        answer = None if is_leaving(worker) else answer
    return answer, worker.address


def _do(job: bytes, scratch: str, marker: Marker) -> object:
    return pickle.loads(job)(marker, scratch)


def _end_when_idle(pool: _Pool) -> None:
    while True:
        time.sleep(1)
        with _turn:
            for process, since in list(pool.idle.items()):
                if time.monotonic() - since > _IDLE_SECONDS:
                    del pool.idle[process]
                    process.kill()
            if not (pool.busy or pool.idle):
                del _pools[pool.scratch]
                shutil.rmtree(pool.scratch, ignore_errors=True)
                return
