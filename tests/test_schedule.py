import pytest
from helpers import experiment

from iohllga.harness.experiment import read_experiment
from iohllga.harness.plan import plan
from iohllga.harness.schedule import Batch, Schedule, Task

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


def test_time_left_goes_by_each_cases_own_pace():
    schedule = Schedule([Task(QUICK, range(1001)), Task(SLOW, range(5))], jobs=2)
    assert schedule.seconds_left(waited=3) is None
    do_next(schedule)
    assert not schedule.all_timed()
    assert schedule.seconds_left(waited=3) == pytest.approx((1 + 5 * 3) / 2)
    do_next(schedule)
    assert schedule.all_timed()
    assert schedule.seconds_left(waited=3) == pytest.approx((1 + 4 * 10) / 2)
