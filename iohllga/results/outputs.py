"""The files that are derived from the store: `runs.csv` and the IOHanalyzer zips."""

import contextlib
import csv
import os
from collections.abc import Iterator
from pathlib import Path

from iohllga.results.archive import write_archive
from iohllga.results.data_sets import data_sets
from iohllga.results.records import Case, RunSource
from iohllga.results.tables import run_columns, run_rows

RUNS_CSV = "runs.csv"
#: By whether they hold maximised problems. IOHanalyzer cannot take both kinds in one upload.
ARCHIVES = {True: "iohanalyzer-max.zip", False: "iohanalyzer-min.zip"}


def write_outputs(folder: Path, cases: list[Case], source: RunSource) -> None:
    with _replacing(folder / RUNS_CSV) as path:
        _write_csv(path, cases, source)
    pooled = data_sets(cases)
    for maximize, name in ARCHIVES.items():
        if chosen := [each for each in pooled if each.cases[0].maximize == maximize]:
            with _replacing(folder / name) as path:
                write_archive(path, chosen, source)
        else:  # one from an earlier command would pass for part of this one; its runs stay stored
            (folder / name).unlink(missing_ok=True)


def _write_csv(path: Path, cases: list[Case], source: RunSource) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, run_columns(cases), lineterminator="\n")
        writer.writeheader()
        for row in run_rows(cases, source):
            if row["algorithm"].startswith(("=", "+", "-", "@")):  # a spreadsheet would run it
                row["algorithm"] = "'" + row["algorithm"]
            writer.writerow(row)


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which replaces `path` in one step once it is complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
