import types

import pytest
from helpers import experiment

from iohllga.harness.execution.schedule import Batch, Schedule, Task
from iohllga.harness.execution.tasks import do_task
from iohllga.harness.experiment.experiment import read_experiment
from iohllga.harness.experiment.plan import plan

QUICK, SLOW = plan([read_experiment(experiment(problem=dict(name="onemax", n=[8, 9])))])
SECONDS = {QUICK.key: 0.001, SLOW.key: 10.0}


def do_next(schedule):
    task = schedule.next_task()
    if task:
        schedule.finish(Batch(task.case, list(task.runs), len(task.runs) * SECONDS[task.case.key]))
    return task


def test_every_run_goes_once_the_quick_ones_in_batches():
    schedule = Schedule([Task(QUICK, range(1, 5001)), Task(SLOW, range(1, 21))], jobs=2)
    tasks = list(iter(lambda: do_next(schedule), None))
    quick, slow = ([task.runs for task in tasks if task.case is case] for case in (QUICK, SLOW))
    assert [run for runs in quick for run in runs] == list(range(1, 5001))
    assert len(quick) < 50
    assert [list(runs) for runs in slow] == [[run] for run in range(1, 21)]
    assert schedule.done == schedule.total == 5020


def test_runs_that_come_back_undone_go_out_again():
    schedule = Schedule([Task(QUICK, range(1, 4))], jobs=1)
    do_next(schedule)
    assert schedule.next_task().runs == [2, 3]
    assert not schedule.has_tasks()
    schedule.finish(Batch(QUICK, [2], 9.0, undone=[3]))
    assert do_next(schedule).runs == [3]
    assert (schedule.done, schedule.has_tasks()) == (3, False)


def test_a_task_that_overruns_gives_its_other_runs_back():
    batch = do_task(Task(QUICK, [4, 7, 9], seconds=0), types.SimpleNamespace())
    assert ([record.run for record in batch.records], batch.undone) == ([4], [7, 9])


def test_time_left_goes_by_each_cases_own_pace():
    schedule = Schedule([Task(QUICK, range(1001)), Task(SLOW, range(5))], jobs=2)
    assert schedule.seconds_left(waited=3) is None
    do_next(schedule)
    assert not schedule.all_timed()
    assert schedule.seconds_left(waited=3) == pytest.approx((1 + 5 * 3) / 2)
    do_next(schedule)
    assert schedule.all_timed()
    assert schedule.seconds_left(waited=3) == pytest.approx((1 + 4 * 10) / 2)
