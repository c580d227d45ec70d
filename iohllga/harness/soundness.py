"""Tell a damaged run from a sound one. SQLite checks its own structure, but no value."""

from itertools import pairwise
from typing import Any

import numpy as np

from iohllga.harness.plan import run_seed
from iohllga.harness.plugins import is_plugin
from iohllga.results.records import TRACE, Case

_TYPES = [int, int, int, int, int, float, int, bytes, bytes]


def flaw(case: Case, *row: Any) -> str | None:
    """What is wrong with the stored fields of a run, as words to follow its name."""
    if list(map(type, row)) != _TYPES:
        return "has a value of the wrong type"
    run, seed, evaluations, _, success, _, best_at, best_x, trace = row
    if seed != run_seed(case, run):
        return "has another run's seed"
    if not trace or len(trace) % TRACE.itemsize or len(best_x) != (case.n + 7) // 8:
        return "has a trace or a point of the wrong length"
    if success not in (0, 1) or not 1 <= best_at <= evaluations <= (case.budget or evaluations):
        return "has impossible counts"
    counts = np.frombuffer(trace, "<i8")[::2].tolist()
    if counts[0] != 1 or any(earlier >= later for earlier, later in pairwise(counts)):
        return "has a trace that is out of order"
    # Version 0.1 gave a run its full trace by doing it again, and kept the first attempt's counts.
    repeatable = not (is_plugin(case.solver) or is_plugin(case.problem) or case.problem == "graph")
    if repeatable and counts[-1] != evaluations:
        return "has a trace that does not end at its last evaluation"
    return None
