"""Use an SQLite file: in short transactions, patiently, and with errors that name the cause."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from iohllga._checks import InputError, RunError

_PATIENCE_SECONDS = 600


@contextlib.contextmanager
def transaction(path: Path, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction. The default journal works on network drives, where WAL does not."""
    address = f"{path.as_uri()}?mode={'rwc' if writing else 'rw'}"
    try:
        db = sqlite3.connect(
            address, uri=True, timeout=0.2, isolation_level=None, check_same_thread=False
        )
        with contextlib.closing(db):  # which rolls back whatever is not committed
            _patiently(db, "BEGIN IMMEDIATE" if writing else "BEGIN")
            _patiently(db, "PRAGMA schema_version")  # from here on, no writer can intervene
            yield db
            _patiently(db, "COMMIT")
    except sqlite3.DatabaseError as error:
        code = error_code(error)
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise damaged(path, error) from error
        if writing:
            hint = "; is the disk full?" if code == sqlite3.SQLITE_IOERR else "."
            raise RunError(
                f"cannot write to the store {path}: {error}{hint} The runs in it are safe: "
                "run this again to go on."
            ) from error
        raise InputError(f"cannot read the store {path}: {error}") from error
    except UnicodeDecodeError as error:  # in SQLite's own message
        raise damaged(path, "its schema is not text") from error


def require_intact(path: Path) -> None:
    """Have SQLite check every page and index. That is one long call, so it gets a thread."""
    with transaction(path) as db, ThreadPoolExecutor(1) as thread:
        check = thread.submit(lambda: db.execute("PRAGMA integrity_check(1)").fetchall())
        try:
            while not wait([check], timeout=0.2).done:
                pass
        except BaseException:  # Ctrl-C
            db.interrupt()
            raise
        ((verdict,),) = check.result()
    if verdict != "ok":
        raise damaged(path, " ".join(verdict.split()))


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"the store {path} is damaged, and is left as it is: {cause}. "
        "Restore a copy of it, or use another folder"
    )


def error_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF


def _patiently(db: sqlite3.Connection, statement: str) -> None:
    """Wait for other users of the file here, since SQLite's own waiting is deaf to Ctrl-C."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            db.execute(statement).fetchall()
            return
        except sqlite3.OperationalError as error:
            if error_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
