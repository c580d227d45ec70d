"""Tell a damaged run from an intact one. SQLite checks its own structure, but no value."""

from itertools import pairwise

import numpy as np

from iohllga.common.trace import TRACE
from iohllga.harness.experiment.seeds import run_seed
from iohllga.harness.plugins.loading import is_plugin
from iohllga.harness.store.schema import Row, run_checksum
from iohllga.results.records import LOGS, Case

_TYPES = [str, str, int, int, int, int, int, float, int, bytes, bytes, float, str, str, bytes]


def fault(case: Case, row: Row, checksum: object) -> str | None:
    """What is wrong with a stored run, as words to follow its name."""
    kinds = map(type, (*row[:-4], 0.0 if row[-4] is None else row[-4], *row[-3:]))
    if list(kinds) != _TYPES or row[1] not in LOGS:
        return "has a value of the wrong kind"
    if checksum is None:
        return _contradiction(case, row)
    return None if checksum == run_checksum(row) else "does not match its checksum"


def _contradiction(case: Case, row: Row) -> str | None:
    """A run from format 1 has no checksum, but some of its values follow from others."""
    _, _, run, seed, evaluations, _, success, _, best_at, best_x, trace, *_ = row
    if seed != run_seed(case, run):
        return "has another run's seed"
    if not trace or len(trace) % TRACE.itemsize or len(best_x) != (case.n + 7) // 8:
        return "has a trace or a point of the wrong length"
    if success not in (0, 1) or not 1 <= best_at <= evaluations <= (case.budget or evaluations):
        return "has impossible counts"
    counts = np.frombuffer(trace, "<i8")[::2].tolist()
    if counts[0] != 1 or any(earlier >= later for earlier, later in pairwise(counts)):
        return "has a trace that is out of order"
    # A run that was done again for its full trace kept the counts of its first attempt.
    repeatable = not (is_plugin(case.solver) or is_plugin(case.problem) or case.problem == "graph")
    if repeatable and counts[-1] != evaluations:
        return "has a trace that does not end at its last evaluation"
    return None
