"""Real Dask clusters on 127.0.0.1 that grow, shrink and lose workers."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import dask.config
import distributed
import pytest
from helpers import experiment, posix, run, sql, started, stored, until
from test_cluster import Cluster

import iohllga
from iohllga import InputError
from iohllga.harness.execution.cluster.retries import MOST_LOSSES

pytestmark = posix
SHORT_RUNS = "run -a rls -p onemax:n=200 --runs 1000000 --log final --no-report"


def local_cluster(folder, **options):
    """Its workers are threads of this process, so they start at once."""
    return distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs=dict(dashboard=False, dashboard_address="127.0.0.1:0"),
        local_directory=str(folder),
        processes=False,
        threads_per_worker=1,
        **options,
    )


@pytest.mark.slow
@pytest.mark.parametrize("minimum", [0, 1])
def test_an_adaptive_cluster_grows_under_short_runs_and_shrinks_again(minimum, tmp_path):
    with local_cluster(tmp_path, n_workers=minimum) as cluster:
        cluster.adapt(minimum=minimum, maximum=3, interval="100ms")
        flags = "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address
        with started(*SHORT_RUNS.split(), *flags) as process:
            workers = cluster.scheduler.workers
            until(lambda: stored(tmp_path / "out"))
            until(lambda: sum(bool(each.processing) for each in list(workers.values())) == 3)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        until(lambda: len(workers) == minimum and not cluster.scheduler.tasks)


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "fewest", "most"), [("", 20, 1002), ("--jobs 2", 2, 2)])
def test_dask_is_asked_for_what_the_work_and_the_jobs_warrant(flags, fewest, most, tmp_path):
    with local_cluster(tmp_path, n_workers=1) as cluster, cluster.get_client() as client:
        targets = []

        def asked_for_enough():
            target, tasks = client.run_on_scheduler(
                lambda dask_scheduler: (dask_scheduler.adaptive_target(), len(dask_scheduler.tasks))
            )
            assert tasks < 1010
            targets.append(target if stored(tmp_path / "out") else 0)
            return targets[-1] >= fewest

        flags += f" -p onemax:n=5000 --out out --scheduler {cluster.scheduler_address}"
        with started(*SHORT_RUNS.split(), *flags.split(), cwd=tmp_path):
            until(asked_for_enough)
        assert max(targets) <= most


def test_a_few_long_runs_get_a_worker_each_and_no_more(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("iohllga.harness.execution.cluster.adaptive._STARTING_SECONDS", 0)
    (tmp_path / "waiting.py").write_text(
        "import os, time, iohllga\n"
        "def solve(problem, seed):\n"
        "    while not os.path.exists(os.path.join(os.path.dirname(__file__), 'go')):\n"
        "        time.sleep(0.05)\n"
        "    iohllga.RLS(seed=seed)(problem)\n"
    )
    table = experiment(dict(name="waiting:solve"), runs=5)
    with (
        local_cluster(tmp_path, n_workers=1) as cluster,
        cluster.get_client() as client,
        ThreadPoolExecutor(1) as thread,
    ):
        done = thread.submit(iohllga.run, table, "out", client=client, progress=False, report=False)

        def target():
            return client.run_on_scheduler(
                lambda dask_scheduler: dask_scheduler.adaptive_target(target_duration="100ms")
            )

        try:
            assert until(lambda: (count := target()) > 4 and count) == 5
        finally:
            (tmp_path / "go").touch()
        assert len(done.result().runs) == 5
        until(lambda: not cluster.scheduler.tasks)


@pytest.mark.slow
def test_a_limit_on_waiting_for_workers_fails_no_run(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "100ms"}),
        local_cluster(tmp_path, n_workers=1) as cluster,
    ):
        flags = "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address
        with started(*SHORT_RUNS.split(), *flags) as process:
            until(lambda: cluster.scheduler.unrunnable)
            first = set(cluster.scheduler.tasks)
            until(
                lambda: cluster.scheduler.unrunnable and first.isdisjoint(cluster.scheduler.tasks)
            )
            count = stored(tmp_path / "out")
            until(lambda: stored(tmp_path / "out") > count)
            assert process.poll() is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leaving", "allowed"), [("retired", 3), (signal.SIGTERM, 0), (signal.SIGKILL, 1000)]
)
def test_only_the_run_that_outlasts_its_workers_fails(leaving, allowed, tmp_path, monkeypatch):
    assert MOST_LOSSES == 20  # as the manual says
    monkeypatch.setattr("iohllga.harness.execution.cluster.retries.MOST_LOSSES", 2)
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", str(allowed))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow.py").write_text(
        "import pathlib, time, iohllga\n"
        "def solve(problem, seed):\n"
        "    if pathlib.Path(__file__).with_name(f'long-{seed}').exists():\n"
        "        time.sleep(1)\n"
        "        with pathlib.Path(__file__).with_name('starts').open('a') as file:\n"
        "            file.write('x')\n"
        "        time.sleep(600)\n"
        "    problem([[0] * 16, [1] * 16])\n"
    )
    table, starts = experiment(dict(name="slow:solve"), runs=60), tmp_path / "starts"
    seeds = run(table, tmp_path / "whole").runs.seed
    (tmp_path / f"long-{seeds[29]}").touch()  # by then, runs go many to a batch
    starts.touch()
    with ThreadPoolExecutor(1) as thread, Cluster(tmp_path) as cluster:
        options = dict(client=cluster.client, progress=False, report=False)
        done = thread.submit(iohllga.run, table, "out", **options)
        for count in 1, 2:
            with cluster.workers(1) as (worker,):
                until(lambda count=count: len(starts.read_text()) == count)
                if leaving == "retired":
                    cluster.client.retire_workers(list(cluster.client.nthreads()))
                else:
                    os.killpg(worker.pid, leaving)
                until(lambda: not cluster.client.nthreads())
        with (
            cluster.workers(1),
            pytest.raises(InputError, match=r"2 in all, in run 30 .* That run"),
        ):
            done.result(timeout=120)
    assert sql(tmp_path / "out", "SELECT run FROM runs ORDER BY run") == [
        (number,) for number in range(1, 61) if number != 30
    ]


@pytest.mark.parametrize("name", ["TaskPrefix.duration_average", "WorkerState.tasks"])
@pytest.mark.slow
def test_a_dask_that_lacks_a_private_name_is_named(name, tmp_path, monkeypatch):
    class Hiding:
        """Our view of one of Dask's objects. Dask itself still needs the name."""

        def __init__(self, real):
            self.real = real

        def __getattr__(self, attribute):
            if attribute == name.partition(".")[2]:
                raise AttributeError(f"no attribute {attribute!r}")
            found = getattr(self.real, attribute)
            if attribute == "task_prefixes":
                return {key: Hiding(value) for key, value in found.items()}
            return Hiding(found) if attribute == "state" and hasattr(found, "tasks") else found

    with local_cluster(tmp_path, n_workers=1) as cluster, cluster.get_client() as client:
        (worker,) = cluster.workers.values()
        monkeypatch.setattr(distributed, "get_worker", lambda: Hiding(worker))
        monkeypatch.setattr(client, "run_on_scheduler", lambda f: f(Hiding(cluster.scheduler)))
        cause = rf"distributed {distributed.__version__} lacks .*{name[-5:]}.*pip install \"dask"
        with pytest.raises(InputError, match=cause):
            iohllga.run(experiment(runs=10**6), tmp_path / "out", client=client, progress=False)
