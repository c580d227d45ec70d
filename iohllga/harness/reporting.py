"""`iohllga report`: choose the output folder, and write every derived file into it."""

from collections.abc import Sequence
from pathlib import Path

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.harness.campaign import require_free
from iohllga.harness.collect import load
from iohllga.harness.store import STORE_FILE, Store
from iohllga.results.outputs import REPORT, is_our_report, may_replace_report, write_outputs
from iohllga.results.results import Results


def write_report(paths: Sequence[str], out: str | None) -> tuple[Results, Path]:
    """The results at `paths`, and the folder that their files went to."""
    first = _checks.path("path", paths[0])
    own = first.parent if first.name == STORE_FILE else first
    lone = len(paths) == 1 and Store(own).exists()
    folder = _checks.path("--out", out) if out else own if lone else Path("results", "report")
    if Store(folder).exists():
        if not (lone and folder.samefile(own)):
            raise InputError(f"{folder} has results of its own, whose files this would replace")
    elif not is_our_report(folder / REPORT):  # else an earlier report left its files here
        require_free(folder)
    if not may_replace_report(folder / REPORT):
        raise InputError(f"{folder / REPORT} is not ours; move it or choose another folder")
    results = load(list(paths))
    folder.mkdir(parents=True, exist_ok=True)
    write_outputs(folder, results._cases, results._source, results._about)
    return results, folder
