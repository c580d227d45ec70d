"""The files that are derived from the store: `runs.csv`, the IOHanalyzer zips and the report."""

import contextlib
import csv
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from iohllga.results import style
from iohllga.results.archive import write_archive
from iohllga.results.data_sets import data_sets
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
    for maximize, name in ARCHIVES.items():
        if chosen := [each for each in pooled if each.cases[0].maximize == maximize]:
            with _replacing(folder / name) as path:
                write_archive(path, chosen, source)
        else:  # one from an earlier command would pass for part of this one; its runs stay stored
            (folder / name).unlink(missing_ok=True)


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
