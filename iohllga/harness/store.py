"""The store: every finished run of an output folder, in one SQLite file.

`docs/store.md` describes the format. A change to the tables, or to the fields of `Case`, needs
a new `FORMAT_VERSION` and a migration, because every older store must keep opening.
"""

import dataclasses
import datetime
import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from iohllga._checks import MAX_COUNT, InputError
from iohllga.harness import database, soundness
from iohllga.harness.database import transaction
from iohllga.results.records import TRACE, About, Case, RunRecord

STORE_FILE = "results.sqlite"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"iohl")
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE commands (
        id INTEGER PRIMARY KEY,
        provenance TEXT NOT NULL,
        experiments TEXT NOT NULL,
        cases TEXT NOT NULL
    );
    CREATE TABLE runs (
        key TEXT NOT NULL,
        command INTEGER NOT NULL REFERENCES commands,
        log TEXT NOT NULL,
        run INTEGER NOT NULL,
        seed INTEGER NOT NULL,
        evaluations INTEGER NOT NULL,
        iterations INTEGER NOT NULL,
        success INTEGER NOT NULL,
        best_y REAL NOT NULL,
        best_at INTEGER NOT NULL,
        best_x BLOB NOT NULL,
        trace BLOB NOT NULL,
        PRIMARY KEY (key, run)
    )
"""
_CASE = [
    field.name for field in dataclasses.fields(Case) if field.name not in ("plugins", "folder")
]
_RECORD = "run, seed, evaluations, iterations, success, best_y, best_at, best_x, trace"
#: A stored run is replaced only to give it its full trace.
_INSERT = f"""
    INSERT INTO runs VALUES ({", ".join("?" * 12)}) ON CONFLICT (key, run) DO UPDATE
    SET (command, log, {_RECORD}) =
        (excluded.command, excluded.log, excluded.{_RECORD.replace(", ", ", excluded.")})
    WHERE log = 'final' AND excluded.log = 'improvements'
"""
#: The stored runs that serve a case. A full trace serves either kind of log.
_SERVING = "FROM runs WHERE key = ? AND run <= ? AND log IN (?, 'improvements') AND +rowid <= ?"
_PAGE_BYTES = 2**22

Row: TypeAlias = tuple[Any, ...]


class Command(NamedTuple):
    """A row of the table `commands`."""

    provenance: dict[str, Any]
    experiments: list[dict[str, Any]]
    cases: list[Case]


class Store:
    """The store in `folder`. It holds no file open between calls."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.path = self.folder / STORE_FILE
        self._last_row = MAX_COUNT

    def exists(self) -> bool:
        """Whether there is a store. Raises `InputError` if the file is anything else."""
        if not self.path.exists():
            return False
        with transaction(self.path) as db:
            ((owner,),) = db.execute("PRAGMA application_id")
            ((version,),) = db.execute("PRAGMA user_version")
            ((pages,),) = db.execute("PRAGMA page_count")
        if pages and owner != _APPLICATION_ID:
            raise InputError(f"{self.path} is not an iohllga store")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format version {version}, and this iohllga reads up to "
                f"{FORMAT_VERSION}: upgrade iohllga"
            )
        if pages and version < 1:
            raise database.damaged(self.path, f"its format version is {version}")
        return bool(pages)

    def verify(self, cases: Iterable[Case]) -> None:
        """Raise `InputError` if the file is damaged, or if one of the runs of `cases` is."""
        database.require_intact(self.path)
        self.latest()
        for case in cases:
            for row in self._serving(case):
                if flaw := soundness.flaw(case, *row[1:]):
                    where = f"run {row[1]} of {case.algorithm} on {case.title} with n = {case.n}"
                    raise database.damaged(self.path, f"{where} {flaw}")

    def freeze(self) -> Command:
        """Ignore the runs that are added from now on, so that all readings agree."""
        latest = self.latest()
        with transaction(self.path) as db:
            ((self._last_row,),) = db.execute("SELECT coalesce(max(rowid), 0) FROM runs")
        return latest

    def latest(self) -> Command:
        """What the latest command asked for."""
        with transaction(self.path) as db:
            query = "SELECT provenance, experiments, cases FROM commands ORDER BY id DESC LIMIT 1"
            row = db.execute(query).fetchone() or ("{}", "[]", "[]")
        try:
            provenance, experiments, cases = map(json.loads, row)
            return Command(dict(provenance), list(experiments), [Case(**each) for each in cases])
        except (ValueError, TypeError) as error:
            raise database.damaged(self.path, f"its latest command is garbled: {error}") from error

    def begin(
        self,
        provenance: Mapping[str, object],
        experiments: object,
        cases: list[Case],
        copying: Sequence["Store"] = (),
    ) -> int:
        """Record a command and return its number, in one step with all the runs of `copying`."""
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        plain = [{key: getattr(case, key) for key in _CASE} for case in cases]
        parts = {"started": started, **provenance}, experiments, plain
        with transaction(self.path, writing=True) as db:
            if not db.execute("SELECT * FROM sqlite_master").fetchall():
                for statement in _SCHEMA.split(";"):
                    db.execute(statement)
            for other in copying:
                other._copy_into(db)
            return _add_command(db, tuple(json.dumps(part, default=vars) for part in parts))

    def add(self, runs: Iterable[tuple[int, Case, RunRecord]]) -> None:
        """Commit finished runs, each with the number of its command."""
        rows = (
            (case.key, command, case.log, run.run, run.seed, run.evaluations, run.iterations)  # noqa: RUF005
            + (run.success, run.best_y, run.best_at, run.best_x, run.trace.tobytes())
            for command, case, run in runs
        )
        with transaction(self.path, writing=True) as db:
            db.executemany(_INSERT, rows)

    def stored(self, case: Case) -> NDArray[np.int64]:
        """The numbers of the stored runs of `case`, in order."""
        with transaction(self.path) as db:
            rows = db.execute(f"SELECT run {_SERVING} ORDER BY run", self._wanted(case))
            return np.fromiter((run for (run,) in rows), np.int64)

    def runs(self, case: Case) -> Iterator[RunRecord]:
        for log, run, seed, spent, iterations, success, y, at, x, trace in self._serving(case):
            rows = np.frombuffer(trace, TRACE)
            record = RunRecord(run, seed, spent, iterations, bool(success), y, at, x, rows)
            yield record if log == case.log else record.logged(case.log)

    def about(self, cases: list[Case]) -> About:
        """The latest command's experiments, and the versions that did the runs of `cases`."""
        with transaction(self.path) as db:
            query = f"SELECT DISTINCT command {_SERVING}"
            used = {number for case in cases for (number,) in db.execute(query, self._wanted(case))}
            commands = db.execute("SELECT id, provenance FROM commands").fetchall()
        about = About(experiments=self.latest().experiments)
        try:
            for versions in (json.loads(text) for number, text in commands if number in used):
                del versions["started"]  # so that the same runs give the same report
                if versions not in about.provenance:
                    about.provenance.append(versions)
        except (ValueError, TypeError, KeyError) as error:
            raise database.damaged(self.path, f"its provenance is garbled: {error}") from error
        return about

    def _wanted(self, case: Case) -> Row:
        return case.key, case.runs, case.log, self._last_row

    def _serving(self, case: Case) -> Iterator[Row]:
        query = f"SELECT log, {_RECORD} {_SERVING} AND run > ? ORDER BY run"
        return self._paged(query, self._wanted(case), ordered_by=1)

    def _paged(self, query: str, arguments: Row, ordered_by: int) -> Iterator[Row]:
        """Runs, a few megabytes at a time, so that a slow reader never holds up a writer.

        The query's last argument is the value of the column `ordered_by` to go on after.
        """
        after, size = 0, _PAGE_BYTES
        while size >= _PAGE_BYTES:
            page, size = [], 0
            with transaction(self.path) as db:
                rows = db.execute(query, (*arguments, after))
                while size < _PAGE_BYTES and (row := rows.fetchone()):
                    page.append(row)
                    size += 400 + row[-1].__sizeof__() + row[-2].__sizeof__()
                    after = row[ordered_by]
                rows.close()
            yield from page

    def _copy_into(self, target: sqlite3.Connection) -> None:
        with transaction(self.path) as db:
            commands = db.execute("SELECT * FROM commands").fetchall()
        known = {row[1:]: row[0] for row in target.execute("SELECT * FROM commands")}
        numbers = {row[0]: known.get(row[1:]) or _add_command(target, row[1:]) for row in commands}
        query = "SELECT rowid, * FROM runs WHERE rowid <= ? AND rowid > ? ORDER BY rowid"
        rows = self._paged(query, (self._last_row,), ordered_by=0)
        try:
            target.executemany(_INSERT, ((row[1], numbers[row[2]], *row[3:]) for row in rows))
        except KeyError as error:
            raise database.damaged(self.path, f"it has lost its command {error}") from error


def _add_command(db: sqlite3.Connection, texts: Row) -> int:
    return db.execute("INSERT INTO commands VALUES (NULL, ?, ?, ?)", texts).lastrowid or 0
