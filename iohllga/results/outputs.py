"""The files that are derived from the store: `runs.csv`, the IOHanalyzer zips and the report."""

import contextlib
import csv
import itertools
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from iohllga.results import style
from iohllga.results.archive import write_archive
from iohllga.results.data_sets import DataSet, data_sets
from iohllga.results.records import About, Case, RunSource
from iohllga.results.tables import case_rows, run_columns, run_rows

RUNS_CSV = "runs.csv"
#: By whether they hold maximised problems. IOHanalyzer cannot take both kinds in one upload.
ARCHIVES = {True: "iohanalyzer-max.zip", False: "iohanalyzer-min.zip"}
REPORT = "report.html"
_OUR_MARK = b'<meta name="generator" content="iohllga'
_ALONE_MARK = b', standing alone">'


def write_outputs(
    folder: Path, cases: list[Case], source: RunSource, about: About | None, zips: bool = True
) -> None:
    """Replace the derived files. Without `about` there is no report."""
    with _replacing(folder / RUNS_CSV) as path:
        _write_csv(path, cases, source)
    if zips:
        _write_zips(folder, cases, source)
    report = folder / REPORT
    if not may_replace_report(report):
        if about:
            warnings.warn(
                f"{report} is not ours, so it is kept and no report is written", stacklevel=1
            )
    elif about:
        write_report(report, cases, source, about, style.looks(c.algorithm for c in cases))
    else:
        report.unlink(missing_ok=True)


def write_report(
    file: Path, cases: list[Case], source: RunSource, about: About, looks: Mapping[str, style.Look]
) -> None:
    from iohllga.results.report import render  # which loads matplotlib

    page = render(cases, source, about, looks)
    file.parent.mkdir(parents=True, exist_ok=True)
    with _replacing(file) as path:
        path.write_bytes(page.encode(errors="replace"))


def is_our_report(path: Path, standing_alone: bool = False) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1024)
    return _OUR_MARK in head and (_ALONE_MARK in head or not standing_alone)


def may_replace_report(path: Path) -> bool:
    return not path.exists() or is_our_report(path)


def _write_zips(folder: Path, cases: list[Case], source: RunSource) -> None:
    # After an interrupt a data set can be empty, which readers cannot load.
    pooled = [s for s in data_sets(cases) if any(next(source(case), None) for case in s.cases)]
    zips: dict[Path, list[DataSet]] = defaultdict(list)
    for each in pooled:
        zips[archive_path(folder, each.cases[0].maximize, each.archive)].append(each)
    for name, chosen in zips.items():
        with _replacing(name) as path:
            write_archive(path, chosen, source)
    # One from an earlier command would pass for part of this one. Its runs stay stored.
    for _, stale in list(archives_in(folder)):
        if stale not in zips:
            stale.unlink()


def archive_path(folder: Path, maximize: bool, number: int) -> Path:
    """The first zip of a direction, or a further one for files whose ids collide."""
    return folder / ARCHIVES[maximize].replace(".", f"-clash-{number}." if number else ".")


def archives_in(folder: Path) -> Iterator[tuple[bool, Path]]:
    """Our zips in `folder`, with whether their problems are maximised."""
    for maximize in ARCHIVES:
        paths = (archive_path(folder, maximize, number) for number in itertools.count())
        yield from ((maximize, path) for path in itertools.takewhile(Path.exists, paths))


def _write_csv(path: Path, cases: list[Case], source: RunSource) -> None:
    risky = {key for row in case_rows(cases) for key in row if _is_formula(row[key])}
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.DictWriter(file, run_columns(cases), lineterminator="\n")
        writer.writeheader()
        for row in run_rows(cases, source):
            for key in risky:
                if _is_formula(row.get(key)):
                    row[key] = "'" + row[key]
            writer.writerow(row)


def _is_formula(cell: object) -> bool:
    """Whether a spreadsheet would run this cell."""
    return isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which replaces `path` in one step once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
