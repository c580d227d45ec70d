"""Find the runs in someone's IOH data on which its JSON and `.dat` files agree."""

import contextlib
import lzma
import math
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iohllga._checks import MAX_COUNT, InputError
from iohllga.results.foreign_files import Files, Note, points_outside
from iohllga.results.foreign_format import ListedRun, Listing, as_text, read_listing, read_traces
from iohllga.results.records import TRACE, Function

_UNREADABLE = (InputError, OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
#: zipfile raises these for a password and for an unknown compression.
_LOCKED = (RuntimeError, NotImplementedError)


@dataclass(frozen=True, eq=False)
class Scenario:
    """The runs in one `.dat` file that its JSON file vouches for."""

    file: str
    listing: Listing
    n: int
    runs: list[tuple[ListedRun, NDArray[np.void]]]

    def problem(self) -> Function:
        return self.listing.function_id, self.listing.function_name, self.n, self.listing.maximize

    def begins(self, other: "Scenario") -> bool:
        """Whether these runs are the first of those in `other`, which has no fewer."""
        pairs = zip(self.runs, other.runs, strict=False)
        return all(np.array_equal(mine, theirs) for (_, mine), (_, theirs) in pairs)


def scenarios(files: Files, note: Note) -> Iterator[Scenario]:
    """All that can be read of the IOH data among `files`. What cannot goes to `note`."""
    ioh_files = [name for name in files.openers if _base(name).startswith("iohprofiler")]
    orphans = {name for name in ioh_files if _base(name).endswith(".dat")}
    for name in ioh_files:
        folder = posixpath.dirname(name)
        if _base(name).endswith(".info"):
            note(f"{files.show(name)}: the old .info format is not supported; left out")
            orphans -= {n for n in orphans if n.startswith(_data_folder(name))}
        if not _base(name).endswith(".json"):
            continue
        listing = None
        with _noting(files.show(name), note), files.openers[name]() as file:
            listing = read_listing(file, files.show(name))
        if listing is None:
            orphans -= {n for n in orphans if n.startswith(_data_folder(name))}
            continue
        for (path, n), listed in listing.scenarios.items():
            data = posixpath.normpath(posixpath.join(folder, path))
            orphans.discard(data)
            if points_outside(path) or data not in files.openers:
                cause = "points outside its folder" if points_outside(path) else "is missing"
                note(f"{files.show(name)}: the data file {path!r} {cause}; left out")
                continue
            runs, shown = [], files.show(data)
            with _noting(shown, note), as_text(files.openers[data]()) as text:
                runs = _paired(listed, read_traces(text, listing.maximize), listing, shown, note)
            if runs:
                yield Scenario(shown, listing, n, runs)
    for name in sorted(orphans):
        note(f"{files.show(name)}: no JSON file lists it, so it may be unfinished; left out")


def _paired(
    listed: list[ListedRun],
    traces: list[NDArray[np.void]],
    listing: Listing,
    shown: str,
    note: Note,
) -> list[tuple[ListedRun, NDArray[np.void]]]:
    """The runs on which the JSON and the `.dat` file agree."""
    runs = []
    for number, (run, trace) in enumerate(zip(listed, traces, strict=False), 1):
        last = int(trace["evaluations"][-1]) if len(trace) else 0
        if last < max(run.best_at, 1) and number == len(traces):
            break  # the file is cut within this run
        if last < max(run.best_at, 1) or 0 < run.evaluations < last or run.evaluations > MAX_COUNT:
            raise InputError(
                f"run {number} ends at evaluation {last:,}, which does not fit the JSON file"
            )
        best = trace["raw_y"].max() if listing.maximize else trace["raw_y"].min()
        if run.best_y is not None and not math.isclose(best, run.best_y, abs_tol=1e-6):
            raise InputError(
                f"the best value of run {number} is {best:.10g} here, but {run.best_y:.10g} in the "
                "JSON file; perhaps a constraint's penalty, or an improvement, was not logged"
            )
        if last < run.evaluations:
            if number == len(traces):
                note(f"{shown}: its last run lacks its closing row; its length is the JSON file's")
            trace = np.append(trace, np.array([(run.evaluations, trace["raw_y"][-1])], TRACE))
        runs.append((run, trace))
    if len(runs) < len(listed):
        note(f"{shown}: it is cut short; {len(runs)} of its {len(listed)} runs are whole and used")
    elif len(traces) > len(listed):
        note(
            f"{shown}: it holds {len(traces)} runs, but the JSON file lists {len(listed)}; "
            "the others may be unfinished, and are left out"
        )
    return runs


@contextlib.contextmanager
def _noting(shown: str, note: Note) -> Iterator[None]:
    try:
        yield
    except (*_UNREADABLE, *_LOCKED) as error:
        note(f"{shown}: {error}; left out")


def _base(name: str) -> str:
    return posixpath.basename(name).lower()


def _data_folder(name: str) -> str:
    """Where the data of IOHprofiler_f1_OneMax.json lies: data_f1_OneMax/."""
    folder, file = posixpath.split(posixpath.splitext(name)[0])
    return posixpath.join(folder, f"data{file[len('iohprofiler') :]}/")
