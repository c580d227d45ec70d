"""A run that raises, and a worker that dies."""

import os
import re

import pandas as pd
import psutil
import pytest
from helpers import (
    command,
    experiment,
    outputs,
    posix,
    run,
    slow_but_first,
    sql,
    started,
    stored,
    until,
)

import iohllga
from iohllga import InputError
from iohllga.common.tracebacks import place_in

FRAGILE = """
import os, signal, time
import iohllga

def solve(problem, seed, how="raise"):
    if seed % 4 == 0 and not os.path.exists("mended"):  # the seeds of a case take turns modulo 4
        if how == "exit":
            os._exit(3)
        if how == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        raise KeyError("fragile")
    iohllga.RLS(seed=seed)(problem)

def wait(problem, seed):
    with open(f"{os.getpid()}.pid", "a") as file:
        print(seed, file=file)
    while not os.path.exists("go"):
        time.sleep(0.01)
    iohllga.RLS(seed=seed)(problem)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("how", "jobs", "what"),
    slow_but_first(
        [
            ("raise", 2, "fragile:solve raised KeyError: 'fragile'"),
            ("exit", 1, "a worker exited with status 3"),
            pytest.param("crash", 2, "a worker was killed by SIGKILL", marks=posix),
        ]
    ),
)
def test_a_failure_costs_its_own_run_and_is_tried_again(how, jobs, what, tmp_path):
    flags = f"-a fragile:solve:how={how} -a rls -p onemax:n=16 --runs 12 --no-report --out out"
    done = command("run", *flags.split(), "--jobs", jobs)
    partial = pd.read_csv("out/runs.csv")

    (tmp_path / "mended").touch()
    table = experiment(dict(name="fragile:solve", how=how), runs=12)
    table["algorithms"].append(dict(name="rls"))
    whole = run(table, "whole").runs
    bad = whole.query("solver != 'rls' and seed % 4 == 0")
    assert len(bad) == 3
    assert done.returncode == 1
    assert partial.seed.tolist() == whole.drop(bad.index).seed.tolist()
    assert partial.success.all()
    *_, every, last = done.stderr.splitlines()
    assert every.startswith(f"failed: {what}")
    assert f"in runs {', '.join(map(str, bad.run))} of solve (how={how}) on OneMax" in every
    assert last.startswith(f"error: {what}")
    assert f"with n = 16 (seed {bad.seed.iloc[0]}). In all, {len(bad)} runs failed" in last
    assert "Traceback" not in done.stderr
    assert re.search(r"missing *\n.*\n.* 9/9 .* 3 *\n.* 12/12 +[\d.]+ +[\d.]+ *\n", done.stdout)

    run(table, "out")
    assert sql(tmp_path / "out", "SELECT count(*) FROM runs WHERE command = 2") == [(len(bad),)]
    assert outputs(tmp_path / "out") == outputs(tmp_path / "whole")


@pytest.mark.parametrize("jobs", [1, 2])
def test_python_gets_the_error_once_the_rest_is_written(jobs, tmp_path):
    with pytest.raises(InputError, match="In all, 2 runs failed") as caught:
        run(experiment(dict(name="fragile:solve"), runs=8), "out", jobs, report=True)
    cause = caught.value.__cause__
    assert isinstance(cause, KeyError) if jobs == 1 else 'raise KeyError("fragile")' in str(cause)
    assert len(pd.read_csv("out/runs.csv")) == 6
    assert "2 planned runs are not in" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@posix
def test_a_killed_worker_leaves_the_other_at_its_run(tmp_path):
    flags = "-a fragile:wait -p onemax:n=16 --runs 4 --jobs 2 --no-report --out out"
    with started("run", *flags.split()) as process:
        until(lambda: sum(bool(file.read_text()) for file in tmp_path.glob("*.pid")) == 2)
        killed, spared = tmp_path.glob("*.pid")
        psutil.Process(int(killed.stem)).kill()
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 3)
        (tmp_path / "go").touch()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert re.search(rf"error: a worker was killed .*seed {int(killed.read_text())}\)", errors)
    seeds = pd.read_csv("out/runs.csv").seed.tolist()
    assert len(seeds) == 3
    assert int(spared.read_text().split()[0]) in seeds
    assert sum(len(file.read_text().split()) for file in tmp_path.glob("*.pid")) == 4


def test_workers_that_cannot_start_end_the_command(tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(
        "import os, sys\nif '--pipe' in sys.orig_argv:\n    os._exit(9)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    with pytest.raises(InputError, match="one worker after another dies before its first run"):
        run(experiment(runs=1000), "out", jobs=2)
    assert stored(tmp_path / "out") == 0


def test_a_file_that_changes_under_a_command_gives_no_run(tmp_path):
    (tmp_path / "weights.txt").write_text("5\n7\n9\n11\n")
    (tmp_path / "editor.py").write_text(
        "def solve(problem):\n"
        "    open('weights.txt', 'w').write('5\\n7\\n9\\n120\\n')\n"
        "    problem([0, 0, 0, 0])\n"
        "    problem([1, 0, 0, 1])\n"
    )
    table = experiment(dict(name="editor:solve"), dict(name="partition", file="weights.txt"))
    with pytest.raises(InputError, match=r"has changed since the command began.* 2 runs failed"):
        run(table, "out")
    with pytest.warns(UserWarning, match="^2 planned runs"):
        assert iohllga.load("out").runs.best_y.tolist() == [16]
    table["algorithms"] = [dict(name="heavy-tailed-ga")]
    assert set(run(table, "out").runs.best_y) == {120}


def test_an_error_is_placed_in_the_users_file():
    """Even if its path begins like ours, and it calls a package from another environment."""
    file, names = f"{iohllga.__path__[0]}_demo.py", {}
    exec(compile("def fail(): 1 / 0", "/other/site-packages/library.py", "exec"), names)
    with pytest.raises(ZeroDivisionError) as raised:
        exec(compile("fail()", file, "exec"), names)
    assert place_in(raised.value) == f"({file}, line 1)"
