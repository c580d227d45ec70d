"""Work through a schedule on this machine: in this process, or in one worker for each job."""

import functools
import pickle
import types
from collections.abc import Generator, Mapping

import loky

from iohllga.harness.execution.dead_workers import Answers
from iohllga.harness.execution.process import STARTING, Marker, Process, answering
from iohllga.harness.execution.schedule import Batch, Schedule, Task
from iohllga.harness.execution.tasks import do_task
from iohllga.harness.plugins import objects


def core_count() -> int:
    """The cores that this process may use, within any container's or scheduler's limit."""
    return int(loky.cpu_count())


def in_this_process(schedule: Schedule) -> Generator[Batch, None, None]:
    marker = types.SimpleNamespace(value=STARTING)
    schedule.markers = lambda: [marker.value]
    while task := schedule.next_task():
        batch = do_task(task, marker)
        schedule.finish(batch)
        yield batch


def in_workers(schedule: Schedule, parcels: Mapping[str, bytes]) -> Generator[Batch, None, None]:
    """Yield batches as they arrive. Closing the generator ends the workers at once.

    A worker has one task at a time, so that none waits behind a long run. One that dies is
    replaced. `parcels` are the user's objects, of which each worker gets those that it needs.
    """
    processes: dict[Process, set[str]] = {}  # with the parcels that each has
    busy: dict[Process, Task] = {}
    arrived: list[Batch] = []
    answers = Answers(schedule)
    schedule.markers = lambda: [process.marker() for process in busy.copy()]
    try:
        while arrived or busy or schedule.has_tasks():
            processes = {p: has for p, has in processes.items() if p in busy or p.is_alive()}
            while len(busy) < schedule.jobs and (task := schedule.next_task()):
                if len(processes) == len(busy):
                    processes[Process()] = set()
                idle = next(each for each in processes if each not in busy)
                busy[idle] = task
                sources = {plugin.source for plugin in task.case.plugins.values()}
                new = {key: parcels[key] for key in (sources & parcels.keys()) - processes[idle]}
                processes[idle].update(new)
                idle.send(pickle.dumps(functools.partial(_do, task, new)))
            yield from arrived  # only now, so that workers do not wait for the store
            arrived = []
            for process in answering(list(busy)) if busy else ():
                arrived.append(answers.batch(busy.pop(process), process.receive()))
                schedule.finish(arrived[-1])
    finally:
        for process in processes:
            process.kill()


def _do(task: Task, parcels: Mapping[str, bytes], marker: Marker) -> Batch:
    objects.receive(parcels)
    return do_task(task, marker)
