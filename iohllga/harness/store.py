"""The store: every finished run of an output folder, in one SQLite file.

`docs/results.md` describes the format. A change to the tables, or to the fields of `Case`, needs a
new `FORMAT_VERSION` and a migration, because every older store must keep opening.
"""

import contextlib
import dataclasses
import datetime
import importlib.metadata
import json
import platform
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from iohllga._checks import InputError
from iohllga._version import __version__
from iohllga.results.records import TRACE, About, Case, RunRecord

STORE_FILE = "results.sqlite"
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"iohl")
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE IF NOT EXISTS commands (
        id INTEGER PRIMARY KEY,
        provenance TEXT NOT NULL,
        experiments TEXT NOT NULL,
        cases TEXT NOT NULL
    );
    CREATE TABLE IF NOT EXISTS runs (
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
    );
    COMMIT;
"""
_CASE = [
    field.name for field in dataclasses.fields(Case) if field.name not in ("plugins", "folder")
]
_RECORD = [field.name for field in dataclasses.fields(RunRecord)]
#: The stored runs that serve a case. A full trace serves either kind of log.
_SERVING = "FROM runs WHERE key = ? AND run <= ? AND log IN (?, 'improvements') ORDER BY run"


class Store:
    """The store in `folder`. It holds no file open between calls."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.path = self.folder / STORE_FILE

    def exists(self) -> bool:
        """Whether there is a store. Raises `InputError` if the file is anything else."""
        if not self.path.exists():
            return False
        with self._open() as db:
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
        return bool(pages)

    def begin(self, experiments: object, cases: list[Case]) -> int:
        """Create the store if need be, record a command, and return its number."""
        provenance = {
            "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "iohllga": __version__,
            **{name: importlib.metadata.version(name) for name in ("ioh", "numba", "numpy")},
            "python": platform.python_version(),
            "platform": platform.platform(),
        }
        plain = [{key: getattr(case, key) for key in _CASE} for case in cases]
        texts = [json.dumps(part, default=vars) for part in (provenance, experiments, plain)]
        with self._open(mode="rwc") as db:
            db.executescript(_SCHEMA)
            return db.execute("INSERT INTO commands VALUES (NULL, ?, ?, ?)", texts).lastrowid or 0

    def add(self, command: int, runs: Iterable[tuple[Case, RunRecord]]) -> None:
        """Commit finished runs. A stored run is replaced only to give it its full trace."""
        rows = (
            {**vars(run), "trace": run.trace.tobytes()}
            | {"key": case.key, "command": command, "log": case.log}
            for case, run in runs
        )
        with self._open() as db:
            db.executemany(
                f"INSERT INTO runs VALUES (:key, :command, :log, :{', :'.join(_RECORD)}) "
                "ON CONFLICT (key, run) DO UPDATE SET log = excluded.log, trace = excluded.trace "
                "WHERE log = 'final'",
                rows,
            )

    def stored(self, cases: Iterable[Case]) -> list[set[int]]:
        """For each case, the numbers of its runs that are stored."""
        with self._open() as db:
            query = f"SELECT run {_SERVING}"
            return [{run for (run,) in db.execute(query, (c.key, c.runs, c.log))} for c in cases]

    def runs(self, case: Case) -> Iterator[RunRecord]:
        with self._open() as db:
            query = f"SELECT {', '.join(_RECORD)} {_SERVING}"
            for row in db.execute(query, (case.key, case.runs, case.log)):
                fields = dict(zip(_RECORD, row, strict=True))
                fields["success"] = bool(fields["success"])
                fields["trace"] = np.frombuffer(fields["trace"], TRACE)
                yield RunRecord(**fields).logged(case.log)

    def last_cases(self) -> list[Case]:
        """What the latest command asked for."""
        with self._open() as db:
            row = db.execute("SELECT cases FROM commands ORDER BY id DESC").fetchone()
        return [Case(**fields) for fields in json.loads(row[0])] if row else []

    def about(self, cases: list[Case]) -> About:
        """The latest command's experiments, and the versions that did the runs of `cases`."""
        with self._open() as db:
            query = f"SELECT DISTINCT command {_SERVING}"
            used = {n for c in cases for (n,) in db.execute(query, (c.key, c.runs, c.log))}
            commands = db.execute("SELECT id, provenance FROM commands").fetchall()
            last = db.execute("SELECT experiments FROM commands ORDER BY id DESC").fetchone()
        about = About(experiments=json.loads(last[0]) if last else [])
        for versions in (json.loads(text) for number, text in commands if number in used):
            del versions["started"]  # so that the same runs give the same report
            if versions not in about.provenance:
                about.provenance.append(versions)
        return about

    @contextlib.contextmanager
    def _open(self, mode: str = "rw") -> Iterator[sqlite3.Connection]:
        """One transaction. The default journal works on network drives, where WAL does not."""
        try:
            db = sqlite3.connect(f"{self.path.as_uri()}?mode={mode}", uri=True, timeout=60)
            with contextlib.closing(db), db:
                yield db
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot use the store {self.path}: {error}") from error
