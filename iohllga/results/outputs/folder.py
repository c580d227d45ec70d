"""The files of an output folder: their names, how to tell ours, and how to replace one safely."""

import contextlib
import errno
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from iohllga.common.checks import RunError
from iohllga.results.outputs.syncing import sync_file, sync_folder

RUNS_CSV = "runs.csv"
#: IOHanalyzer cannot take maximised and minimised problems in one upload. The third kind has the
#: minimised ones again, for their watched values.
ARCHIVES = {kind: f"iohanalyzer-{kind}.zip" for kind in ("max", "min", "negated")}
REPORT = "report.html"

_OUR_MARK = b'<meta name="generator" content="iohllga'
_ALONE_MARK = b', standing alone">'
_OUR_HEADER = re.compile(
    rb"algorithm,solver,problem,n,instance,run,seed,.*,iterations,function_id(,engine)?\r?\n"
)
_OUR_MEMBER = re.compile(r"\d\d+-[\w-]+/(data_f[\w-]+/)?IOHprofiler_f[\w-]+\.(dat|json)")
_ARCHIVE = re.compile(r"iohanalyzer-(max|min|negated)(?:-clash-(\d+))?\.zip")
_PARTIAL = re.compile(rf"\.({RUNS_CSV}|{REPORT}|{_ARCHIVE.pattern})\.\d+\.partial")


def is_our_report(path: Path, standing_alone: bool = False) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1024)
    return _OUR_MARK in head and (_ALONE_MARK in head or not standing_alone)


def may_replace_report(path: Path) -> bool:
    return not path.exists() or is_our_report(path)


def is_our_table(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_OUR_HEADER.fullmatch(file.readline(2**20)))


def is_our_archive(path: Path) -> bool:
    """Whether it has our layout, and our timeless dates."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
    return bool(members) and all(
        _OUR_MEMBER.fullmatch(each.filename) and each.date_time[0] == 1980 for each in members
    )


def archive_path(folder: Path, kind: str, number: int) -> Path:
    """The first zip of a kind, or a further one for files whose ids collide."""
    return folder / ARCHIVES[kind].replace(".", f"-clash-{number}." if number else ".")


def archives_in(folder: Path) -> list[tuple[str, Path]]:
    """Our zips in `folder`, with their kinds."""
    named = ((_ARCHIVE.fullmatch(path.name), path) for path in folder.iterdir())
    found = sorted((m[1], int(m[2] or 0), path) for m, path in named if m and is_our_archive(path))
    return [(kind, path) for kind, _, path in found]


def remove_partials(folder: Path) -> None:
    """Delete what a killed command had begun to write. The caller holds the folder's lock."""
    for path in folder.iterdir():
        if _PARTIAL.fullmatch(path.name):
            with contextlib.suppress(PermissionError):  # it is in nobody's way
                path.unlink(missing_ok=True)


def remove(path: Path) -> None:
    if os.path.lexists(path):
        path.unlink(missing_ok=True)
        sync_folder(path.parent)


class HeldFiles(contextlib.AbstractContextManager["HeldFiles"]):
    """Windows lets nobody replace or remove a file that a program such as Excel has open.

    Such a file is passed over, and on leaving this context a `RunError` names them all.
    """

    def __init__(self, advice: str) -> None:
        self._advice = advice
        self._held: dict[Path, OSError] = {}

    @contextlib.contextmanager
    def passing_over(self, path: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Linux gives EBUSY or ETXTBSY for such a file on a Windows share.
            busy = error.errno in (errno.EBUSY, errno.ETXTBSY)
            if not ((busy or isinstance(error, PermissionError)) and os.path.lexists(path)):
                raise
            self._held[path] = error

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._held and kind is None:
            error, several = next(iter(self._held.values())), len(self._held) > 1
            verb, it = ("are", "them") if several else ("is", "it")
            raise RunError(
                f"{' and '.join(map(str, self._held))} {verb} out of date, and cannot be replaced "
                f"or removed: {error.strerror or error}. If a program such as Excel has {it} open, "
                f"close {it}; else allow writing to {it}. {self._advice}"
            ) from error


@contextlib.contextmanager
def replacing(path: Path, is_ours: Callable[[Path], bool]) -> Iterator[Path]:
    """Give a path to write to, which replaces `path` in one step once it is complete.

    A file there that is not ours gets another name first.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        sync_file(partial)  # else a power cut could leave the name on an empty file
        if path.is_file() and not is_ours(path):
            names = (path.with_stem(f"{path.stem}-kept-{i}") for i in itertools.count(1))
            kept = path.rename(next(name for name in names if not os.path.lexists(name)))
            warnings.warn(f"{path} was not as we write it, and is now {kept.name}", stacklevel=1)
        partial.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        error.filename = error.filename or str(path)  # a full disk names no file
        raise
    finally:
        partial.unlink(missing_ok=True)
