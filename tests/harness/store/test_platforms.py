"""Odd paths, SQLite's errors, power cuts, and Windows as far as it can be simulated."""

import errno
import multiprocessing
import os
import sqlite3
import types
import urllib.parse
from multiprocessing import connection
from pathlib import Path, PureWindowsPath

import pytest
from helpers import experiment, outputs, posix, run, stored, write_ioh

import iohllga
from iohllga import InputError
from iohllga.harness.execution.process import answering
from iohllga.harness.report_folder import report_on
from iohllga.harness.store import database
from iohllga.harness.store.store import Store


@pytest.mark.parametrize(
    ("path", "opened"),
    [
        (r"\\server\share\a b\s.db", "//server/share/a b/s.db"),
        (r"\\localhost\c$\s.db", "//localhost/c$/s.db"),
        (r"C:\50%25#é\s.db", "/C:/50%25#é/s.db"),
        (r"\\?\C:\long\s.db", r"\\?\C:\long\s.db"),
        (r"\\?\UNC\server\share\s.db", r"\\?\UNC\server\share\s.db"),
    ],
)
def test_a_windows_path_reaches_sqlite_whole(path, opened):
    uri = database.uri_of(PureWindowsPath(path))
    parts = urllib.parse.urlsplit(uri)
    assert (parts.netloc, urllib.parse.unquote(parts.path)) == ("", opened)
    sqlite3.connect(f"{uri}?mode=memory", uri=True).close()  # it would refuse an authority


@posix
@pytest.mark.parametrize("name", ["a?mode=ro", "a#b", "%41 %", "file:x", os.fsdecode(b"\xff")])
def test_a_store_opens_in_a_folder_of_any_name(name, tmp_path):
    run(experiment(), f"/{tmp_path}/{name}")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert len(iohllga.load(tmp_path / name).runs) == stored(tmp_path / name) == 3


@pytest.mark.parametrize("writing", [False, True])
@pytest.mark.parametrize("statement", ["SELECT unknown()", "NEWER SYNTAX", "BEGIN", "SELECT ?"])
def test_an_error_that_is_not_the_files_is_not_called_damage(statement, writing, tmp_path):
    path = Store(run(experiment(), tmp_path).path).path
    with (
        pytest.raises(InputError, match=r"^cannot (read|write to) the store"),
        database.transaction(path, writing) as db,
    ):
        db.execute(statement)


def test_a_store_that_is_deleted_while_in_use_is_not_called_damaged(tmp_path):
    store = Store(run(experiment(), tmp_path).path)
    store.path.unlink()
    with pytest.raises(InputError, match="was deleted, moved or emptied"):
        store.add([])


def test_commits_are_synced_in_full(tmp_path):
    with database.transaction(tmp_path / "new.sqlite", writing=True) as db:
        settings = [db.execute(f"PRAGMA {x}").fetchone()[0] for x in ("synchronous", "fullfsync")]
    assert settings == [3, 1]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux")
def test_every_new_name_is_synced_in_its_folder(tmp_path, monkeypatch):
    names, fsync = {}, os.fsync

    def noting(descriptor):
        if (path := Path(f"/proc/self/fd/{descriptor}").resolve()).is_dir():
            names[path] = {each.name for each in path.iterdir()} - {".iohllga-lock"}
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    out = tmp_path.resolve() / "a/b"
    for problem in dict(name="onemax", n=8), dict(name="mst", n=6):  # the second removes a zip
        run(experiment(problem=problem), out)
        assert names == {
            folder: {each.name for each in folder.iterdir()} for folder in (out, *out.parents[:2])
        }


def hold(monkeypatch, names, readable=True):
    """Behave as Windows does while another program has these files open."""

    def refusing(function):
        def call(*paths, **options):
            for path in paths:
                if isinstance(path, Path) and path.name in names and path.exists():
                    raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return function(*paths, **options)

        return call

    for name in "replace", "rename", "unlink", *([] if readable else ["open"]):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


@pytest.mark.parametrize("readable", [True, False])
@pytest.mark.parametrize(
    "names", [["runs.csv"], ["iohanalyzer-max.zip"], ["runs.csv", "report.html"]]
)
def test_a_file_that_is_open_elsewhere_blocks_no_other(names, readable, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "iohllga.results.report.page.render",
        lambda cases, *_: f'<meta name="generator" content="iohllga">{cases[0].runs}',
    )
    table, out = experiment(runs=5), tmp_path / "out"
    old = outputs(run(experiment(), out, report=True).path)
    new = outputs(run(table, tmp_path / "fresh", report=True).path)
    for write in lambda: run(table, out, report=True), lambda: report_on([str(out)], None):
        for name, data in old.items():
            (out / name).write_bytes(data)
        with monkeypatch.context() as windows:
            hold(windows, names, readable)
            with pytest.raises(InputError, match=f"{'.*'.join(names)} .* out of date.* close"):
                write()
        assert outputs(out) == new | {name: old[name] for name in names}
    assert outputs(run(table, out, report=True).path) == new


def test_an_old_zip_that_is_open_elsewhere_is_named(tmp_path, monkeypatch):
    run(experiment(), tmp_path / "ours")
    report_on([str(tmp_path / "ours")], str(tmp_path / "copy"))
    theirs = write_ioh(tmp_path / "theirs", "A", [[(1, 2)]])
    hold(monkeypatch, ["iohanalyzer-max.zip"])
    with pytest.raises(InputError, match=r"max\.zip is out of date"):
        run(experiment(problem=dict(name="mst", n=6)), tmp_path / "ours")
    assert (tmp_path / "ours/iohanalyzer-min.zip").exists()
    with pytest.raises(InputError, match=r"max\.zip is out of date"):
        report_on([str(theirs)], str(tmp_path / "copy"))
    assert "Toy" in (tmp_path / "copy/runs.csv").read_text()


def test_more_workers_than_windows_can_wait_on_are_all_heard(monkeypatch):
    wait = connection.wait

    def as_on_windows(handles, timeout):
        if len(handles) > 63:
            raise ValueError("need at most 63 handles")
        return wait(handles, timeout)

    monkeypatch.setattr(connection, "wait", as_on_windows)
    pipes = [multiprocessing.Pipe() for _ in range(130)]
    workers = [types.SimpleNamespace(pipe=ours, is_alive=lambda: True) for ours, _ in pipes]
    assert answering(workers) == []
    for number in 129, 64, 0:
        pipes[number][1].send_bytes(b"done")
        assert answering(workers)[0] is workers[number]
    assert len(answering(workers)) == 3
