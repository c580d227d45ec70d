"""Have what is written outlast a power cut: a file's bytes, and its name in its folder."""

import contextlib
import os
import sys
from pathlib import Path


def sync_file(path: Path) -> None:
    with path.open("ab") as file:
        _sync(file.fileno())


def sync_folder(folder: Path) -> None:
    """After a name in it is made, changed or removed. Windows and some file systems cannot."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def make_folder(folder: Path) -> None:
    """Create it and its parents, as far as they are missing."""
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for each in new:
        sync_folder(each.parent)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
