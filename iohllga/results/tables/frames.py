"""Every run, and every logged row, as DataFrames."""

import math
from typing import Any

import numpy as np
import pandas as pd

from iohllga.common.trace import TRACE
from iohllga.results.records import Case, RunRecord, RunSource, watch_column
from iohllga.results.tables.runs_csv import run_columns, run_rows


def runs(cases: list[Case], source: RunSource) -> pd.DataFrame:
    """Built by columns, which takes a fraction of the memory of a list of rows."""
    columns: dict[str, Any] = {name: [] for name in run_columns(cases)}
    for row in run_rows(cases, source):
        for name, cells in columns.items():
            cells.append(row.get(name, math.nan))
    return pd.DataFrame({name: pd.Series(columns.pop(name)) for name in list(columns)}, copy=False)


def traces(runs: pd.DataFrame, cases: list[Case], source: RunSource) -> pd.DataFrame:
    """The logged rows of all `runs`, each under the index of its run."""
    parts, watched = [], {name: list[Any]() for case in cases for name in case.watch}
    for run in (run for case in cases for run in source(case)):
        parts.append(run.trace.tobytes())
        for name, columns in watched.items():
            columns.append(run.watched_values(name))
    rows = np.frombuffer(b"".join(parts), TRACE)
    owners = np.repeat(np.arange(len(parts)), [len(part) // TRACE.itemsize for part in parts])
    named = runs[["algorithm", "problem", "function_id", "n", "instance", "run"]].iloc[owners]
    values = {watch_column(name): np.hstack([[], *each]) for name, each in watched.items()}
    logged = {"evaluations": rows["evaluations"], "raw_y": rows["raw_y"], **values}
    return named.assign(**logged).reset_index(names="row")


def trace(run: RunRecord) -> pd.DataFrame:
    watched = {watch_column(name): values for name, values in run.watched.items()}
    return pd.DataFrame(run.trace).assign(**watched)
