"""The summary: a row for each data set."""

import array
import itertools
import math
from typing import Any

import numpy as np

from iohllga.results.analysis import statistics
from iohllga.results.data_sets import DataSet
from iohllga.results.records import RunSource


def summary_row(data_set: DataSet, source: RunSource) -> dict[str, Any]:
    """Unlike the analysis tables, it has the values themselves where those have `pooled` gaps."""
    case, bests = data_set.cases[0], array.array("d")
    successes = spent = spent_in_successes = 0
    for run in itertools.chain.from_iterable(map(source, data_set.cases)):
        success = run.success and case.target is not None
        successes += success
        spent += run.evaluations
        spent_in_successes += success * run.evaluations
        bests.append(run.best_y)
    never = math.nan if case.target is None or not bests else math.inf
    return {
        "problem": case.title,
        "n": case.n,
        "algorithm": data_set.algorithm,
        "runs": len(bests),
        "successes": successes,
        "mean": spent_in_successes / successes if successes else math.nan,
        "ert": spent / successes if successes else never,
        "best_y": statistics.mean(np.array(bests)) if bests else math.nan,
        "function_id": data_set.function_id,
    }
