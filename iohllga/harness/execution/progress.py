"""Show progress: a bar on a terminal or in a notebook, plain lines anywhere else."""

import contextlib
import datetime
import importlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from iohllga.harness.execution.schedule import Schedule


@contextlib.contextmanager
def following(schedule: Schedule) -> Iterator[None]:
    """Report on `schedule` from a thread, so that a long run in this process is no silence."""
    console, ended = Console(stderr=True), threading.Event()
    show: Callable[[Schedule, threading.Event, Console], None]
    show = _draw_bar if console.is_terminal and not console.is_dumb_terminal else _print_lines
    if console.is_jupyter:
        show = _notebook_bar(schedule)
    thread = threading.Thread(target=show, args=(schedule, ended, console), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _draw_bar(schedule: Schedule, ended: threading.Event, console: Console) -> None:
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task("", total=schedule.total)
        for status in _statuses(schedule, ended):
            bar.update(task, completed=schedule.done + schedule.failed, description=status)
            bar.refresh()


def _notebook_bar(schedule: Schedule) -> Callable[[Schedule, threading.Event, Console], None]:
    """It is put in place from this thread, which the cell's output belongs to."""

    def output(status: str) -> dict[str, str]:
        bar = f'<progress value="{schedule.done + schedule.failed}" max="{schedule.total}">'
        return {"text/html": f"{bar}</progress> {status}", "text/plain": status}

    def update(schedule: Schedule, ended: threading.Event, _: Console) -> None:
        for status in _statuses(schedule, ended):
            handle.update(output(status), raw=True)

    display = importlib.import_module("IPython.display").display
    handle = display(output(_count(schedule)), raw=True, display_id=True)
    return update


def _print_lines(schedule: Schedule, ended: threading.Event, _: Console) -> None:
    start, due = time.monotonic(), 5.0
    for status in _statuses(schedule, ended):
        elapsed = time.monotonic() - start
        if ended.is_set() or (elapsed >= due and schedule.done < schedule.total):
            print(f"[{_clock(elapsed)}] {status}\n", end="", file=sys.stderr, flush=True)
            due = elapsed + min(max(5, elapsed / 10), 600)  # ever fewer, to keep logs short


def _statuses(schedule: Schedule, ended: threading.Event) -> Iterator[str]:
    """The state of things five times a second, and once more at the end."""
    done, since = 0, time.monotonic()
    while not ended.wait(0.2):
        if schedule.done != done:
            done, since = schedule.done, time.monotonic()
        status = _count(schedule)
        if not schedule.jobs:
            status += ", waiting for the cluster to have workers"
        elif left := schedule.seconds_left(time.monotonic() - since):
            status += f", {'about' if schedule.all_timed() else 'perhaps'} {_clock(left)} left"
        yield status
    yield _count(schedule)


def _count(schedule: Schedule) -> str:
    failed = f", {schedule.failed:,} failed" if schedule.failed else ""
    return f"{schedule.done:,}/{schedule.total:,} runs{failed}"


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=math.ceil(seconds)))
