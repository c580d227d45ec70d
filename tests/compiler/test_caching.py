"""Compiling happens once for a machine, in one process at a time, and the user is told of it."""

import collections
import contextlib
import sqlite3
import types

import numba
import pytest
from helpers import command, experiment, python

from iohllga.compiler import caching
from iohllga.compiler.jit import kernel
from iohllga.harness.execution import progress, tasks
from iohllga.harness.execution.schedule import Schedule, Task
from iohllga.harness.experiment.experiment import read_experiment
from iohllga.harness.experiment.plan import plan


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes one function, each time as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        def twice(x):
            return 2 * x

        return kernel(twice)

    return make


@pytest.fixture
def taken(fresh, tmp_path):
    """That function is not cached, and somebody else is compiling it."""
    fresh()(1)
    (lock,) = tmp_path.rglob("*.lock")
    for file in tmp_path.rglob("*.nb?"):
        file.unlink()
    with contextlib.closing(sqlite3.connect(lock)) as db:
        db.execute("BEGIN EXCLUSIVE")
        yield db


def test_compiling_is_observed_and_loading_is_not(fresh):
    told = []
    with caching.observed_by(told.append):
        assert (fresh()(2), fresh()(3)) == (4, 6)
    assert told == [True, False]


def test_a_process_waits_for_the_one_that_compiles(fresh, taken, monkeypatch):
    pauses = []

    def pause(_):
        pauses.append(1)
        if len(pauses) == 3:
            taken.rollback()

    monkeypatch.setattr(caching.time, "sleep", pause)
    assert (fresh()(2), len(pauses)) == (4, 3)


def test_it_does_not_wait_for_ever(fresh, taken, monkeypatch):
    with caching.without_waiting(), pytest.raises(caching.Taken):
        fresh()(2)
    monkeypatch.setattr(caching, "_PATIENCE_SECONDS", 0)
    assert fresh()(2) == 4


def test_a_worker_gives_a_task_back_and_the_bar_says_why(fresh, taken, monkeypatch):
    (case,) = plan([read_experiment(experiment())])
    schedule, marker = Schedule([Task(case, [1, 2])], jobs=1), types.SimpleNamespace()
    status, words = progress.of_schedule(schedule), []

    class Watched:
        def __setattr__(self, name, value):
            marker.value = value
            words.append(status().words)

        value = property(lambda _: marker.value)

    schedule.markers = lambda: [marker.value]
    monkeypatch.setattr(tasks, "_ready", {})
    monkeypatch.setattr(tasks, "warm_up", lambda _: fresh()(2))
    batch = tasks.do_task(Task(case, [1, 2]), Watched())
    assert (batch.records, list(batch.failures), batch.undone) == ([], [], [1, 2])
    assert words[:2] == ["0/2 runs", "0/2 runs, compiling, which happens once"]
    taken.rollback()
    assert len(tasks.do_task(Task(case, [1, 2]), marker).records) == 2


@pytest.mark.slow
def test_workers_compile_only_what_is_used_and_each_function_once(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    line = "run -a one-plus-one-ea -a rls -p onemax -p linear -n 16 --jobs 3 --no-report --out"
    done = command(*line.split(), tmp_path / "results")
    assert done.returncode == 0
    saved = [each for each in done.stdout.splitlines() if "data saved to" in each]
    assert len(saved) == len(set(saved)) == len(list(tmp_path.rglob("*.nbc")))
    modules = collections.Counter(file.name.split(".")[0] for file in tmp_path.rglob("*.nbc"))
    assert modules == dict(loop=1, rejections=2, user_code=2, ones_evaluator=2, sum_evaluator=2)


def test_our_cached_code_is_loaded_without_the_compilers_libraries():
    code = (
        "import sys, iohllga; iohllga.HeavyTailedGA(seed=1)(iohllga.Jump(8, 2));"
        "print('numba.np.arraymath' in sys.modules)"
    )
    python(code)  # which may have to compile
    assert python(code) == "False\n"
