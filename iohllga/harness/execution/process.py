"""A process that does one job at a time, and that can die or be killed without harm to others.

A pool will not do: when one of its workers dies it fails the jobs of all, and it cannot tell which
run was to blame. Dask's workers import this, so it loads nothing heavy.
"""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from multiprocessing import connection, reduction, resource_tracker
from typing import Any, NamedTuple, TypeAlias

import psutil

from iohllga.common.libraries import private_names_of
from iohllga.common.process_settings import collect_garbage_rarely

#: Shared memory, in whose `value` a job says how far it has come: the number of its run, negated
#: while it is compiling.
Marker: TypeAlias = Any
#: The marker's value until the job sets it.
STARTING = 0
_PR_SET_PDEATHSIG = 1
#: Windows waits on at most 64 handles at a time, and Python keeps some of them for itself.
_MOST_PIPES = 60
_starting = threading.Lock()


class Death(NamedTuple):
    """How a process ended, and its marker at the time."""

    status: int
    marker: int

    def __str__(self) -> str:
        if self.status >= 0:
            return f"a worker exited with status {self.status}"
        names = {int(each): each.name for each in signal.Signals}
        name = names.get(-self.status, f"signal {-self.status}")
        memory = ", perhaps for lack of memory" if name == "SIGKILL" else ""
        return f"a worker was killed by {name}{memory}"


class Process:
    """It does not outlive the thread that made it. A job is a pickled function of the marker."""

    def __init__(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self._marker = multiprocessing.RawValue(ctypes.c_int64)
        arguments = _Inherited(theirs), _Inherited(self._marker), os.getpid()
        self._process = _process_class()(target=_serve, args=arguments, daemon=True)
        with theirs, _ctrl_c_deferred(), _as_no_daemon():
            self._process.start()

    def send(self, job: bytes) -> None:
        self._marker.value = STARTING
        with contextlib.suppress(OSError):  # `receive` will find it dead
            self.pipe.send_bytes(job)

    def receive(self) -> bytes | Death:
        """The pickled result, once `answering` has named this process."""
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                return self.pipe.recv_bytes()
        self._process.join(timeout=1)  # so that the status is its own
        self.kill()
        return Death(self._process.exitcode, abs(self.marker()))

    def marker(self) -> int:
        return int(self._marker.value)

    def is_alive(self) -> bool:
        return bool(self._process.is_alive())

    def kill(self) -> None:
        """End the process, and any that the user's code has started in it."""
        if self.is_alive():
            with contextlib.suppress(psutil.Error):
                head = psutil.Process(self._process.pid)
                for member in [head, *head.children(recursive=True)]:
                    with contextlib.suppress(psutil.Error):
                        member.kill()
            self._process.join()
        self.pipe.close()


def _process_class() -> Any:
    """loky starts afresh, without importing the user's script, so that needs no main guard.

    Its public interface has only pools. This is the one private name that we use.
    """
    with private_names_of("loky"):
        from loky.backend import get_context

        return get_context("loky").Process


class _Inherited:
    """Arrives in a new process as `shared` itself, which loky's own pickler cannot send."""

    def __init__(self, shared: object) -> None:
        self._shared = shared

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (bytes(reduction.ForkingPickler.dumps(self._shared)),)


def answering(processes: Sequence[Process]) -> list[Process]:
    """Those that have a result or have died. It waits only a moment: on Windows, deaf to Ctrl-C."""
    pipes, deadline = [each.pipe for each in processes], time.monotonic() + 0.2
    first, *others = (pipes[i : i + _MOST_PIPES] for i in range(0, len(pipes), _MOST_PIPES))
    ready: set[object] = set()
    while True:
        ready.update(connection.wait(first, timeout=0.002 if others else 0.2))
        ready.update(pipe for group in others for pipe in connection.wait(group, timeout=0))
        if ready or not others or time.monotonic() > deadline:
            break
    # A process that the user's code forked can keep a dead one's pipe open.
    return [each for each in processes if each.pipe in ready or not each.is_alive()]


def _serve(pipe: connection.Connection, marker: Marker, parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    multiprocessing.current_process().daemon = False  # the user's code may start processes
    _die_with(parent_id)
    collect_garbage_rarely()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            result = pickle.loads(pipe.recv_bytes())(marker)
            for stream in filter(None, (sys.stdout, sys.stderr)):  # we shall be killed, not exit
                with contextlib.suppress(OSError, ValueError):
                    stream.flush()
            pipe.send_bytes(pickle.dumps(result))


def _die_with(parent_id: int) -> None:
    if sys.platform == "linux":  # at once, and even in a call that lets no other thread run
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A process started in here inherits a blocked SIGINT, which so cannot hit it as it loads."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # else the first process would start it, and unblock SIGINT
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _as_no_daemon() -> Iterator[None]:
    """A Dask worker is a daemon, which may start no process lest it be orphaned. Ours cannot be."""
    with _starting:
        this = multiprocessing.current_process()
        before, this.daemon = this.daemon, False
        try:
            yield
        finally:
            this.daemon = before
