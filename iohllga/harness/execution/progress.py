"""Show progress: a bar on a terminal or in a notebook, plain lines anywhere else."""

import contextlib
import datetime
import importlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from iohllga.harness.execution.schedule import Schedule


class Status(NamedTuple):
    done: int
    total: int | None
    words: str


Source = Callable[[], Status]


@contextlib.contextmanager
def following(status: Source) -> Iterator[None]:
    """Report from a thread, so that a long run in this process is no silence."""
    console, ended = Console(stderr=True), threading.Event()
    show: Callable[[Source, threading.Event, Console], None]
    show = _draw_bar if console.is_terminal and not console.is_dumb_terminal else _print_lines
    if console.is_jupyter:
        show = _notebook_bar(status())
    thread = threading.Thread(target=show, args=(status, ended, console), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _draw_bar(source: Source, ended: threading.Event, console: Console) -> None:
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task("", total=source().total)
        for status in _statuses(source, ended):
            bar.update(task, completed=status.done, description=status.words)
            bar.refresh()


def _notebook_bar(first: Status) -> Callable[[Source, threading.Event, Console], None]:
    """It is put in place from this thread, which the cell's output belongs to."""

    def output(status: Status) -> dict[str, str]:
        filled = f' value="{status.done}" max="{status.total}"' * bool(status.total)
        return {
            "text/html": f"<progress{filled}></progress> {status.words}",
            "text/plain": status.words,
        }

    def update(source: Source, ended: threading.Event, _: Console) -> None:
        for status in _statuses(source, ended):
            handle.update(output(status), raw=True)

    display = importlib.import_module("IPython.display").display
    handle = display(output(first), raw=True, display_id=True)
    return update


def _print_lines(source: Source, ended: threading.Event, _: Console) -> None:
    start, due = time.monotonic(), 5.0
    for status in _statuses(source, ended):
        elapsed = time.monotonic() - start
        if ended.is_set() or (elapsed >= due and status.done != status.total):
            print(f"[{_clock(elapsed)}] {status.words}\n", end="", file=sys.stderr, flush=True)
            due = elapsed + min(max(5, elapsed / 10), 600)  # ever fewer, to keep logs short


def _statuses(source: Source, ended: threading.Event) -> Iterator[Status]:
    """The state of things five times a second, and once more at the end."""
    while not ended.wait(0.2):
        yield source()
    yield source()


def of_schedule(schedule: Schedule) -> Source:
    done, since, compiled_at = 0, time.monotonic(), -math.inf

    def status() -> Status:
        nonlocal done, since, compiled_at
        if any(marker < 0 for marker in schedule.markers()):
            compiled_at = time.monotonic()
        if schedule.done != done:
            done, since = schedule.done, time.monotonic()
        over, words = schedule.done + schedule.failed, f"{schedule.done:,}/{schedule.total:,} runs"
        words += f", {schedule.failed:,} failed" * bool(schedule.failed)
        if over == schedule.total:
            pass
        elif time.monotonic() < compiled_at + 1:
            words += ", compiling, which happens once"
        elif not schedule.jobs:
            words += ", waiting for the cluster to have workers"
        elif left := schedule.seconds_left(time.monotonic() - since):
            words += f", {'about' if schedule.all_timed() else 'perhaps'} {_clock(left)} left"
        return Status(over, schedule.total, words)

    return status


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=math.ceil(seconds)))
