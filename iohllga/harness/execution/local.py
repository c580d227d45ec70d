"""Work through a schedule on this machine: in this process, or in one worker for each job."""

import functools
import pickle
import types
from collections.abc import Generator

import loky

from iohllga.harness.execution.dead_workers import Answers
from iohllga.harness.execution.process import Process, answering
from iohllga.harness.execution.schedule import Batch, Schedule, Task
from iohllga.harness.execution.tasks import compile_for, do_task


def core_count() -> int:
    """The cores that this process may use, within any container's or scheduler's limit."""
    return int(loky.cpu_count())


def in_this_process(schedule: Schedule) -> Generator[Batch, None, None]:
    while task := schedule.next_task():
        batch = do_task(task, types.SimpleNamespace())
        schedule.finish(batch)
        yield batch


def in_workers(schedule: Schedule) -> Generator[Batch, None, None]:
    """Yield batches as they arrive. Closing the generator ends the workers at once.

    A worker has one task at a time, so that none waits behind a long run. One that dies is
    replaced.
    """
    processes: list[Process] = []
    busy: dict[Process, Task] = {}
    arrived: list[Batch] = []
    answers = Answers(schedule)
    try:
        for case in schedule.cases():
            compile_for(case)
        while arrived or busy or schedule.has_tasks():
            processes = [each for each in processes if each in busy or each.is_alive()]
            while len(busy) < schedule.jobs and (task := schedule.next_task()):
                if len(processes) == len(busy):
                    processes.append(Process())
                idle = next(each for each in processes if each not in busy)
                busy[idle] = task
                idle.send(pickle.dumps(functools.partial(do_task, task)))
            yield from arrived  # only now, so that workers do not wait for the store
            arrived = []
            for process in answering(list(busy)) if busy else ():
                arrived.append(answers.batch(busy.pop(process), process.receive()))
                schedule.finish(arrived[-1])
    finally:
        for process in processes:
            process.kill()
