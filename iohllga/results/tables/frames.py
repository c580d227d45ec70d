"""Every run, and every logged row, as DataFrames."""

import math
from typing import Any

import numpy as np
import pandas as pd

from iohllga.common.trace import TRACE
from iohllga.results.records import Case, RunSource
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
    parts = [run.trace.tobytes() for case in cases for run in source(case)]
    rows = np.frombuffer(b"".join(parts), TRACE)
    owners = np.repeat(np.arange(len(parts)), [len(part) // TRACE.itemsize for part in parts])
    named = runs[["algorithm", "problem", "function_id", "n", "instance", "run"]].iloc[owners]
    return named.assign(evaluations=rows["evaluations"], raw_y=rows["raw_y"]).reset_index(
        names="row"
    )
