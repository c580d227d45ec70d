"""`iohllga report`: choose the output folder, and write into it what belongs there."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.harness import provenance
from iohllga.harness.campaign import require_free
from iohllga.harness.collect import MERGED_FROM, gather
from iohllga.harness.lock import locked
from iohllga.harness.store import STORE_FILE, Store
from iohllga.results.folder import REPORT, is_our_report, may_replace_report
from iohllga.results.labels import short_name
from iohllga.results.outputs import write_outputs
from iohllga.results.results import Results


def write_report(given: Sequence[str], out: str | None) -> tuple[Results, Path]:
    """The results at the paths `given`, and the folder that their files went to.

    If all are results folders, that folder becomes one too, with a copy of their runs.
    """
    paths = [_checks.path("path", path) for path in given]
    paths = [path.parent if path.name == STORE_FILE else path for path in paths]
    lone = len(paths) == 1 and Store(paths[0]).exists()
    folder = _checks.path("--out", out) if out else paths[0] if lone else Path("results", "report")
    target = Store(folder)
    has_store = target.exists()
    at_home = has_store and any(path.exists() and path.samefile(folder) for path in paths)
    latest = target.latest() if has_store else None
    has_own = bool(latest and latest.cases and MERGED_FROM not in latest.provenance)
    if not has_store and not is_our_report(folder / REPORT, standing_alone=True):
        require_free(folder)
    if not may_replace_report(folder / REPORT):
        raise InputError(f"{folder / REPORT} is not ours; move it or choose another folder")
    if has_own and not at_home:
        raise InputError(
            f"{folder} has results of its own, whose files this would replace; to add to them, "
            "name it among the paths too"
        )

    lock = locked(folder, "to see its runs so far, give another folder as --out")
    with contextlib.ExitStack() as stack:
        if has_store:  # else bad input would leave a new, empty folder
            stack.enter_context(lock)
        results, stores = gather(paths)
        if not has_store:
            stack.enter_context(lock)
        cases, about = results._cases, results._about
        if has_own and about.imported:
            raise InputError(f"{folder} has results of its own, which IOH data cannot join")
        others = [each for each in stores if not (has_store and each.path.samefile(target.path))]
        if others and not about.imported:
            if has_store and not at_home:
                target.verify([])
            names = {} if has_own else {MERGED_FROM: [short_name(s.folder) for s in stores]}
            target.begin({**provenance.versions(), **names}, about.experiments, cases, others)
        alone = replace(about, standing_alone=bool(about.imported))
        write_outputs(folder, cases, results._source, alone, zips=not about.imported)
    return results, folder
