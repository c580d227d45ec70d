"""`iohllga report`: choose the output folder, and write into it what belongs there."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.harness.campaign import require_free
from iohllga.harness.collect import load
from iohllga.harness.store import STORE_FILE, Store
from iohllga.results import outputs
from iohllga.results.outputs import REPORT
from iohllga.results.results import Results


def write_report(paths: Sequence[str], out: str | None) -> tuple[Results, Path]:
    """The results at `paths`, and the folder that their files went to."""
    first = _checks.path("path", paths[0])
    own = first.parent if first.name == STORE_FILE else first
    lone = len(paths) == 1 and Store(own).exists()
    folder = _checks.path("--out", out) if out else own if lone else Path("results", "report")
    at_home = Store(folder).exists()
    if at_home and not (lone and folder.samefile(own)):
        raise InputError(f"{folder} has results of its own, whose files this would replace")
    if not at_home and not outputs.is_our_report(folder / REPORT, standing_alone=True):
        require_free(folder)
    if not outputs.may_replace_report(folder / REPORT):
        raise InputError(f"{folder / REPORT} is not ours; move it or choose another folder")

    results = load(list(paths))
    folder.mkdir(parents=True, exist_ok=True)
    about = replace(results._about, standing_alone=not at_home)
    outputs.write_outputs(folder, results._cases, results._source, about, zips=at_home)
    return results, folder
