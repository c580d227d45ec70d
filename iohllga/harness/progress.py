"""Show progress on standard error: a bar on a terminal, plain lines anywhere else."""

import datetime
import math
import sys
import time
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from iohllga.harness.schedule import Schedule


class Progress:
    """A context manager that follows `schedule`, unless `visible` is false."""

    def __init__(self, schedule: Schedule, visible: bool) -> None:
        self._schedule = schedule
        self._start = self._shown = time.monotonic()
        console = Console(stderr=True)
        drawn = visible and console.is_terminal and not console.is_dumb_terminal
        self._lines = visible and not drawn
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        self._bar = Bar(*columns, console=console, disable=not drawn)
        self._task = self._bar.add_task("compiling", total=schedule.total)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self) -> None:
        schedule, now = self._schedule, time.monotonic()
        elapsed, finished = now - self._start, schedule.done == schedule.total
        # Lines thin out from one in five seconds to one in ten minutes, to keep logs short.
        pause = min(max(5, elapsed / 10), 600) if self._lines else 0.1
        if now - self._shown < pause and not finished:
            return
        self._shown = now
        status = f"{schedule.done:,}/{schedule.total:,} runs"
        if not finished and (left := schedule.seconds_left()) is not None:
            status += f", about {_clock(left)} left"
        self._bar.update(self._task, completed=schedule.done, description=status)
        if self._lines:
            print(f"[{_clock(elapsed)}] {status}", file=sys.stderr, flush=True)


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=math.ceil(seconds)))
