"""The real command, in a process of its own."""

import os
import re
import select
import subprocess
import sys
import sysconfig
from pathlib import Path

import loky
import pandas as pd
import pytest
from helpers import COMMAND, ROOT, command, experiment, posix, run

import iohllga
from iohllga.cli.console import print_outcome
from iohllga.harness.collect import gather


def test_flags_describe_an_experiment(tmp_path):
    done = command(
        *("run", "-a", "heavy-tailed-ga:beta_lambda=2.5,3,variant=practical"),
        *("-a", "one-plus-one-ea:label=[bold]EA, :smile:", "-p", "jump:k=2", "-p", "mst:Edges=7"),
        *("-n", "8,10", "--runs", 4, "--budget", "1e5", "--no-report"),
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    rows = pd.read_csv(tmp_path / "results" / "run" / "runs.csv")
    assert rows.groupby(["problem", "n"]).size().to_dict() == dict.fromkeys(
        [("jump", 8), ("jump", 10), ("mst", 7)], 12
    )
    assert rows.n.unique().tolist() == [8, 10, 7]
    assert set(rows.beta_lambda.dropna()) == {2.5, 3}
    assert set(rows.budget) == {100_000}
    mean = rows.query("n == 7 and solver == 'one-plus-one-ea'").evaluations.mean()
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["[bold]EA,", ":smile:", "4/4", f"{mean:.1f}", f"{mean:.1f}"] in lines
    for direction in "max", "min":
        assert str(Path("results", "run", f"iohanalyzer-{direction}.zip")) in done.stdout
    assert done.stderr.endswith("36/36 runs\n")
    assert "\x1b" not in done.stdout + done.stderr


def test_flags_override_a_file_and_a_dry_run_only_counts(tmp_path, monkeypatch):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT")
    quickstart = ROOT / "experiments" / "quickstart.toml"
    assert command("run", quickstart, "--dry-run", cwd=tmp_path).stdout.startswith(
        "400 runs planned"
    )
    assert not any(tmp_path.iterdir())
    assert (
        command("run", quickstart, "--runs", 1, "-j", 1, "--no-report", cwd=tmp_path).returncode
        == 0
    )
    assert len(iohllga.load(tmp_path / "results" / "quickstart").runs) == 16
    assert (
        f"16 already stored, 384 to do on {min(384, loky.cpu_count())} process"
        in command("run", quickstart, "--dry-run", cwd=tmp_path).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give an experiment file"),
        ("missing.toml", "missing.toml: cannot read"),
        ("-a heavy-tailed-ga -p onemax -n 16 32", "as in -n 16,32"),
        ("-a heavy-tailed-ga -p onemax -n 9 --budget 2,500", "--budget takes one value"),
        ("-a heavy-tailed-ga -p jump:3 -n 9", "expected key=value"),
        ("-a heavy-tailed-ga -p jump:k=2,k=3 -n 9", "k is given twice"),
        ("-a heavy-tailed-ga -p onemax -n 10,000", "a comma separates grid values"),
        ("-a heavy-tailed-ga:beta_p=-1 -p onemax -n 9", "must not be negative"),
        ("-a heavy-tailed-ga -p onemax -n 9 --jobs 0", "jobs must be at least 1"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause, tmp_path):
    done = command("run", *arguments.split(), cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.startswith("error: ")
    assert cause in line
    assert not any(tmp_path.iterdir())


def test_the_console_script_lists_every_name():
    script = Path(sysconfig.get_path("scripts"), "iohllga")
    listed = subprocess.run([script, "list"], capture_output=True, text=True, check=True).stdout
    names = "heavy-tailed-ga one-plus-one-ea rls onemax leadingones jump mst partition pbo graph"
    assert set(names.split()) < {line.strip() for line in listed.splitlines()}
    assert "beta_lambda=2.2" in listed


@pytest.mark.parametrize(
    ("arguments", "needed"),
    [
        (["-c", "import iohllga"], set()),
        (["-m", "iohllga", "run", "--help"], set()),
        (
            ["-m", "iohllga", "run", "-a", "rls", "-p", "onemax:n=9", "--no-report"],
            {"numba", "numpy"},
        ),
    ],
)
def test_nothing_heavy_is_loaded_without_need(arguments, needed, tmp_path):
    line = [sys.executable, "-X", "importtime", *arguments]
    report = subprocess.run(line, capture_output=True, text=True, check=True, cwd=tmp_path).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "iohllga" in loaded
    assert loaded & {"numba", "pandas", "numpy", "matplotlib"} == needed


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_its_workers_compile_nothing(tmp_path):
    script = (
        "import sys, iohllga\nprint(len(iohllga.run(*sys.argv[1:], jobs=2, report=False).runs))"
    )
    (tmp_path / "script.py").write_text(script)
    environment = {**os.environ, "NUMBA_DEBUG_CACHE": "1"}
    for out in "cold", "warm":
        line = [sys.executable, "script.py", ROOT / "tests/data/store-1/experiment.toml", out]
        done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path, env=environment)
        assert done.stdout.splitlines().count("40") == 1, done.stderr
    assert "data loaded" in done.stdout
    assert "data saved" not in done.stdout


@posix
def test_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = os.openpty()
    line = [*COMMAND, "run", "-a", "one-plus-one-ea", "-p", "onemax", "-n", "9", "-o", tmp_path]
    line.append("--no-report")
    environment = {**os.environ, "TERM": "xterm", "PYTHONUTF8": "1"}
    subprocess.run(line, stdout=subprocess.DEVNULL, stderr=terminal, env=environment, check=True)
    shown = b""
    while select.select([screen], [], [], 0)[0]:
        shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert "━".encode() in shown
    assert b"10/10 runs" in shown


@pytest.mark.filterwarnings("ignore:RLS gave up")
@pytest.mark.parametrize("other", [90, None])
def test_the_table_names_budgets_only_if_every_failure_had_one(other, tmp_path, capsys):
    jump = dict(name="jump", n=20, k=5)
    tables = [experiment(dict(name="rls"), jump, budget=budget) for budget in (50, other)]
    run(tables, tmp_path)
    print_outcome(gather([tmp_path], False)[0], tmp_path)
    said = re.findall("its budget was (.*) evaluations", capsys.readouterr().out)
    assert said == (["50 to 90"] if other else [])


@posix
def test_a_closed_pipe_ends_the_command_quietly(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "run", "-a", "rls", "-p", "onemax:n=9", "--dry-run"]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, cwd=tmp_path)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_an_output_that_cannot_be_written_loses_nothing(tmp_path):
    arguments = "run", "-a", "one-plus-one-ea", "-p", "onemax:n=9", "--no-report", "-o", tmp_path
    command(*arguments, "--runs", 1)
    (tmp_path / "runs.csv").unlink()
    (tmp_path / "runs.csv").mkdir()
    done = command(*arguments)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: ")
    assert len(iohllga.load(tmp_path).runs) == 10
    assert not list(tmp_path.glob(".*"))
