"""List and open the files of someone's IOH folder or zip. Nothing is ever unpacked to disk."""

import contextlib
import functools
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from iohllga._checks import InputError

Note = Callable[[str], None]


class Files(NamedTuple):
    """A folder or a zip, and a way to open each file in it, by its path with forward slashes."""

    root: Path
    openers: dict[str, Callable[[], IO[bytes]]]

    def show(self, name: str) -> str:
        return str(self.root / name)


def in_folder(root: Path, skipped: Callable[[Path], bool]) -> Files:
    """Every file below `root`, but for hidden ones and those in `skipped` folders."""
    openers: dict[str, Callable[[], IO[bytes]]] = {}
    for folder, folders, names in os.walk(root):
        if skipped(Path(folder)):
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if path.is_file():
                openers[path.relative_to(root).as_posix()] = functools.partial(_open, path)
    return Files(root, openers)


@contextlib.contextmanager
def in_zip(path: Path, note: Note) -> Iterator[Files]:
    """The members of a zip. Raises `InputError` if it is none."""
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{path} is not a zip that can be read, or is cut short: {error}"
        ) from error
    with archive:
        openers: dict[str, Callable[[], IO[bytes]]] = {}
        for member in archive.infolist():
            name = member.filename.replace("\\", "/").removeprefix("./")
            if points_outside(name):
                note(f"{path}: the member {member.filename!r} points outside the zip; left out")
            elif not member.is_dir() and not re.search(r"(^|/)(\.|__MACOSX/)", name):
                openers[name] = functools.partial(archive.open, member)
        yield Files(path, openers)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def points_outside(name: str) -> bool:
    return bool(re.match(r"/|[A-Za-z]:", name)) or ".." in name.split("/")
