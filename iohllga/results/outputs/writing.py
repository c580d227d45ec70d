"""The files that are derived from the store: `runs.csv`, the IOHanalyzer zips and the report."""

import warnings
from collections import defaultdict
from pathlib import Path

from iohllga.results import style
from iohllga.results.data_sets import DataSet, data_sets
from iohllga.results.ioh_data.zip_writer import watched_names, write_archive
from iohllga.results.outputs.folder import (
    REPORT,
    RUNS_CSV,
    HeldFiles,
    archive_path,
    archives_in,
    is_our_archive,
    is_our_report,
    is_our_table,
    may_replace_report,
    remove,
    remove_partials,
    replacing,
)
from iohllga.results.outputs.syncing import make_folder
from iohllga.results.records import About, Case, RunSource
from iohllga.results.tables.runs_csv import write_csv

#: The largest upload that IOHanalyzer takes.
UPLOAD_BYTES = 500 * 2**20


def write_outputs(
    folder: Path,
    cases: list[Case],
    source: RunSource,
    about: About | None,
    zips: bool | None = True,
) -> None:
    """Replace the derived files. Without `about` there is no report.

    With `zips` false, ours are removed; with None, they are left as they are.

    A file that cannot be replaced holds up no other, and is named in a `RunError` at the end.
    """
    remove_partials(folder)
    advice = "Then run this again, which does no stored run again. All other files are written."
    with HeldFiles(advice) as held:
        table, report = folder / RUNS_CSV, folder / REPORT
        with held.passing_over(table), replacing(table, is_our_table) as path:
            write_csv(path, cases, source)
        if zips is not None:
            _write_zips(folder, cases if zips else [], source, held)
        with held.passing_over(report):
            if not may_replace_report(report):
                if about:
                    warnings.warn(
                        f"{report} is not ours, so it is kept and no report is written",
                        stacklevel=1,
                    )
            elif about:
                _write_report(report, cases, source, about, style.looks(cases))
            else:
                remove(report)


def write_report(
    file: Path, cases: list[Case], source: RunSource, about: About, looks: style.Looks
) -> None:
    with HeldFiles("Then try again.") as held, held.passing_over(file):
        _write_report(file, cases, source, about, looks)


def _write_report(
    file: Path, cases: list[Case], source: RunSource, about: About, looks: style.Looks
) -> None:
    from iohllga.results.report.page import render  # which loads matplotlib

    page = render(cases, source, about, looks)
    make_folder(file.parent)
    with replacing(file, is_our_report) as path:
        path.write_bytes(page.encode(errors="replace"))


def _write_zips(folder: Path, cases: list[Case], source: RunSource, held: HeldFiles) -> None:
    # After an interrupt a data set can be empty, which readers cannot load.
    filled = [s for s in data_sets(cases) if any(next(source(case), None) for case in s.cases)]
    zips: dict[Path, list[DataSet]] = defaultdict(list)
    negated = set()
    for each in filled:
        maximize = each.cases[0].maximize
        zips[archive_path(folder, "max" if maximize else "min", each.archive)].append(each)
        if not maximize and watched_names([each], source):
            negated.add(name := archive_path(folder, "negated", each.archive))
            zips[name].append(each)
    for name, chosen in zips.items():
        with held.passing_over(name), replacing(name, is_our_archive) as path:
            write_archive(path, chosen, source, name in negated)
        if (size := name.stat().st_size) > UPLOAD_BYTES:
            short = all(case.log == "final" for each in chosen for case in each.cases)
            advice = 'even with log = "final"; ask' if short else 'set log = "final", or ask'
            warnings.warn(
                f"{name} has {size / 2**20:,.0f} MiB, and IOHanalyzer takes at most "
                f"{UPLOAD_BYTES / 2**20:.0f} MiB: {advice} for fewer runs or problems at a time. "
                "Stored runs are not done again for that",
                stacklevel=1,
            )
    # One from an earlier command would pass for part of this one. Its runs stay stored.
    for _, stale in archives_in(folder):
        if stale not in zips:
            with held.passing_over(stale):
                remove(stale)
