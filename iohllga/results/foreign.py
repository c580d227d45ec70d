"""Turn other people's IOH data into cases and runs like ours."""

import contextlib
import hashlib
import lzma
import posixpath
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iohllga._checks import MAX_BITS, InputError
from iohllga.algorithms.search import UNKNOWN
from iohllga.problems import pbo
from iohllga.problems.base import JUMP_IDS
from iohllga.problems.contract import threshold
from iohllga.results.foreign_files import Files, Note, points_outside
from iohllga.results.foreign_format import ListedRun, Listing, as_text, read_listing, read_traces
from iohllga.results.records import (
    IMPORTED,
    TRACE,
    Case,
    RunRecord,
    identity_hash,
)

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

    def problem(self) -> tuple[int, str, int, bool]:
        return self.listing.function_id, self.listing.function_name, self.n, self.listing.maximize

    def digest(self) -> str:
        """Equal for copies, such as the folder and the zip that `ioh.Experiment` leaves."""
        traces = hashlib.sha256(b"".join(trace.tobytes() for _, trace in self.runs)).hexdigest()
        return identity_hash([self.listing.algorithm, self.problem(), traces])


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
                runs = _paired(listed, read_traces(text, listing.maximize), shown, note)
            if runs:
                yield Scenario(shown, listing, n, runs)
    for name in sorted(orphans):
        note(f"{files.show(name)}: no JSON file lists it, so it may be unfinished; left out")


def as_cases(
    label: str, pooled: Sequence[Scenario], ours: Case | None, note: Note
) -> Iterator[tuple[Case, list[RunRecord]]]:
    """One algorithm's runs on one problem, by instance. `ours` is a case on the same problem."""
    function_id, name, n, maximize = pooled[0].problem()
    sign, runs = 1 if maximize else -1, [run for scenario in pooled for run in scenario.runs]
    optimum = _optimum(function_id, name, n) if maximize else None
    if optimum is not None and any(trace["raw_y"].max() > optimum + 1e-9 for _, trace in runs):
        note(f"{pooled[0].file}: its values pass the optimum of {name}, so it is another function")
        name, optimum, ours = f"{name} (not IOH's)", None, None
    target = ours.target if ours else optimum

    records: dict[tuple[int, str], list[RunRecord]] = defaultdict(list)
    for listed, trace in runs:
        scores, counts = sign * trace["raw_y"], trace["evaluations"]
        hits = [] if target is None else counts[scores >= sign * threshold(target, maximize)]
        # Our `log = "final"` leaves the row of the best value out, and says when it came.
        short = len(trace) == 2 and counts[0] < listed.best_at < counts[1] and scores[1] > scores[0]
        kept = records[listed.instance, "final" if short else "improvements"]
        record = RunRecord(
            run=len(kept) + 1,
            seed=UNKNOWN,
            evaluations=int(hits[0] if len(hits) else counts[-1]),
            iterations=UNKNOWN,
            success=len(hits) > 0,
            best_y=float(sign * scores.max()),
            best_at=listed.best_at if short else int(counts[scores.argmax()]),
            best_x=b"",
            trace=trace,
        )
        kept.append(record)

    # The format records no budget. The longest unsuccessful run shows what was allowed.
    failures = [run.evaluations for kept in records.values() for run in kept if not run.success]
    for (instance, log), kept in records.items():
        case = Case(
            key=identity_hash([label, pooled[0].digest(), instance, log]),
            algorithm=label,
            solver="",
            settings={},
            problem=ours.problem if ours else name,
            arguments={k: v for k, v in ours.arguments.items() if k != "instance"} if ours else {},
            title=ours.title if ours else name,
            content=ours.content if ours else "",
            function_id=function_id,
            function_name=name,
            n=n,
            instance=instance,
            maximize=maximize,
            budget=max(failures, default=None),
            target=target,
            runs=len(kept),
            engine=IMPORTED,
            log=log,
        )
        yield case, kept


def _paired(
    listed: list[ListedRun], traces: list[NDArray[np.void]], shown: str, note: Note
) -> list[tuple[ListedRun, NDArray[np.void]]]:
    """The runs on which the JSON and the `.dat` file agree."""
    runs = []
    for number, (run, trace) in enumerate(zip(listed, traces, strict=False), 1):
        last = int(trace["evaluations"][-1]) if len(trace) else 0
        if last < max(run.best_at, 1) and number == len(traces):
            break  # the file is cut within this run
        if last < max(run.best_at, 1) or 0 < run.evaluations < last or run.evaluations > 2**62:
            raise InputError(
                f"run {number} ends at evaluation {last:,}, which does not fit the JSON file"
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


def _optimum(function_id: int, name: str, n: int) -> float | None:
    if pbo.NAMES.get(function_id) == name and n <= MAX_BITS:
        with contextlib.suppress(InputError):
            return pbo.raw_optimum(function_id, n)
    k = function_id - JUMP_IDS.start
    return float(n + k) if function_id in JUMP_IDS and name == f"Jump{k}" else None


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
