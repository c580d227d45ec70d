"""List and open the files of someone's IOH folder or zip. Nothing is ever unpacked to disk."""

import contextlib
import functools
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from iohllga.common.checks import InputError
from iohllga.results.notes import Notes, counted, kind_of

_UNREADABLE = (InputError, OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
#: zipfile raises these for a password and for an unknown compression.
_LOCKED = (RuntimeError, NotImplementedError)
_UNPACK, _EXPORT = "unpack it first", "give the IOH data that it was made from"
#: Formats that may hold runs: how their names end, how the files begin, what they are, what to do.
_UNREAD = [
    (r"tar(\.\w+)?|t[gbx]z2?", rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (r"rds|rda|rdata", rb"X\n\0\0|RDX", "R data (.rds)", _EXPORT),
    (r"7z", rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (r"rar", rb"Rar!", "a RAR archive", _UNPACK),
    (r"gz", rb"\x1f\x8b", "a gzip file", _UNPACK),
    (r"bz2", rb"BZh\d", "a bzip2 file", _UNPACK),
    (r"xz|lzma", rb"\xfd7zXZ", "an xz file", _UNPACK),
    (r"zst", rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (r"zip", rb"(?!)", "a zip in a zip", _UNPACK),
    (r"sqlite", rb"SQLite format", "an SQLite file outside a results folder", _UNPACK),
]


class Files(NamedTuple):
    """A folder or a zip, and a way to open each file in it, by its path with forward slashes."""

    root: Path
    openers: dict[str, Callable[[], IO[bytes]]]
    zipped: bool = False

    def show(self, name: str) -> str:
        return str(self.root / name)

    def start(self, name: str) -> bytes:
        """The first bytes of a text, without the zeros of UTF-16. Empty if it cannot be read."""
        with contextlib.suppress(*_UNREADABLE, *_LOCKED), self.openers[name]() as file:
            return file.read(4096).replace(b"\0", b"")
        return b""


def in_folder(root: Path, skipped: Callable[[Path], bool], notes: Notes) -> Files:
    """Every file below `root`, but for hidden ones and those in `skipped` folders."""
    openers: dict[str, Callable[[], IO[bytes]]] = {}

    def unlisted(error: OSError) -> None:
        notes.add(error.filename, f"the folder cannot be listed: {error.strerror}; left out")

    for folder, folders, names in os.walk(root, onerror=unlisted):
        if skipped(Path(folder)):
            folders.clear()
            continue
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(folder, name) for name in folders):
            if path.is_symlink() and not path.resolve().is_relative_to(root.resolve()):
                notes.add(path, "a link to a folder is not followed; name it to add its runs")
        for path in (Path(folder, name) for name in sorted(names) if not name.startswith(".")):
            if path.is_file():
                openers[path.relative_to(root).as_posix()] = functools.partial(_open, path)
    return Files(root, openers)


@contextlib.contextmanager
def in_zip(path: Path, notes: Notes) -> Iterator[Files]:
    """The members of a zip. Raises `InputError`, without its name, if it is none."""
    with _open(path) as file:
        start = file.read(4096)
    zipped = start.startswith(b"PK") or path.suffix.lower() == ".zip"
    if cause := unread_format("" if zipped else path.name, start):
        raise InputError(cause)
    if path.suffix.lower() == ".csv":
        raise InputError("it is a single file of CSV: give the folder, or the zip, with the data")
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"it is not a zip that can be read, or is cut short: {error}") from error
    with archive:
        openers: dict[str, Callable[[], IO[bytes]]] = {}
        for member in archive.infolist():
            name = member.filename.replace("\\", "/").removeprefix("./")
            if points_outside(name):
                notes.add(path, f"the member {member.filename!r} points outside the zip; left out")
            elif not member.is_dir() and not re.search(r"(^|/)(\.|__MACOSX/)", name):
                openers[name] = functools.partial(archive.open, member)
        yield Files(path, openers, zipped=True)


def unread_format(name: str, start: bytes = b"") -> str | None:
    """Why a file with this name, or else these first bytes, is not read, if it may hold runs."""
    by_name = (each for each in _UNREAD if re.search(rf"\.({each[0]})$", name.lower()))
    by_start = (each for each in _UNREAD if re.match(each[1], start))
    if found := next(by_name, None) or next(by_start, None):
        return f"it is {found[2]}, which is not read: {found[3]}"
    header = start.partition(b"\n")[0] if name.lower().endswith(".csv") else b""
    if b"optimizer_name" in header:
        return "it is a CSV file of Nevergrad, which is not read"
    return f"it is a CSV file of runs, which is not read: {_EXPORT}" if b"raw_y" in header else None


@contextlib.contextmanager
def noting(where: object, notes: Notes, runs: int = 0) -> Iterator[None]:
    """Turn the failure to read a file, which has so many `runs`, into a note."""
    try:
        yield
    except (*_UNREADABLE, *_LOCKED) as error:
        lost = f"{counted(runs, 'run')} " if runs else ""
        kind = type(error).__name__ if isinstance(error, _LOCKED) else kind_of(str(error))
        notes.add(where, f"{error}; {lost}left out", runs, kind)


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def points_outside(name: str) -> bool:
    return bool(re.match(r"/|[A-Za-z]:", name)) or ".." in name.split("/")
