"""Lock an output folder: it must hold nothing in our way, and have one command at a time."""

import contextlib
import os
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from iohllga.common.checks import InputError
from iohllga.harness.store.database import error_code
from iohllga.harness.store.store import STORE_FILE
from iohllga.results.outputs.folder import ARCHIVES, RUNS_CSV
from iohllga.results.outputs.syncing import make_folder

_LOCK_FILE = ".iohllga-lock"


def require_free(out: Path, names: Iterable[str] = (RUNS_CSV, *ARCHIVES.values())) -> None:
    """Refuse a new output folder in which we would overwrite someone else's file."""
    for path in (out, *out.parents):
        if path.is_file():
            raise InputError(f"{path} is a file, but the output must go to a folder")
    for name in names:
        if (out / name).exists():
            raise InputError(
                f"{out / name} would be overwritten, and with no {STORE_FILE} beside it, it "
                "could not be made again; move it or choose another folder"
            )


@contextlib.contextmanager
def locked(folder: Path, advice: str) -> Iterator[None]:
    """Create `folder` and have it alone, or raise `InputError` with `advice` if it is in use.

    The lock is SQLite's, on an empty file. So it works wherever the store does, holds between
    threads too, and ends with its process: a file that a killed command left blocks nobody.
    """
    try:
        make_folder(folder)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}") from error
    path = folder.absolute() / _LOCK_FILE
    try:
        while not (db := _try_to_lock(path)):
            pass
    except sqlite3.DatabaseError as error:
        if error_code(error) == sqlite3.SQLITE_BUSY:
            raise InputError(f"{folder} is in use by another iohllga command; {advice}") from error
        raise InputError(
            f"cannot lock {folder}: {error}. It must be writable, on a file system with file locks"
        ) from error
    try:
        yield
    finally:
        if os.name == "nt":  # which deletes no open file, ours or a successor's
            db.close()
        with contextlib.suppress(OSError):
            path.unlink()
        db.close()


def _try_to_lock(path: Path) -> sqlite3.Connection | None:
    """None if the file is new, or if its last holder deleted it while we were taking it over."""
    before = _inode(path)
    with contextlib.ExitStack() as stack:
        db = stack.enter_context(contextlib.closing(sqlite3.connect(path, timeout=0.1)))
        db.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        if before is None or before != _inode(path):
            return None
        stack.pop_all()
    return db


def _inode(path: Path) -> int | None:
    with contextlib.suppress(FileNotFoundError):
        return path.stat().st_ino
    return None
