"""Gather runs from results folders and from anyone's IOH data, and set them side by side."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.harness.store.merge import MergedStores
from iohllga.harness.store.store import STORE_FILE, Store
from iohllga.results.analysis.caveats import about_missing, about_noise
from iohllga.results.instances import settled
from iohllga.results.ioh_data import files, scenarios
from iohllga.results.ioh_data.importing import imported_cases
from iohllga.results.ioh_data.scenarios import Scenario
from iohllga.results.labels import Labels, short_name
from iohllga.results.notes import Notes
from iohllga.results.records import About, Case, RunRecord, Study

#: In the provenance of a folder that holds only copies: the names of their original folders.
MERGED_FROM = "merged_from"
_SINGLE_FILES = (".json", ".info", ".dat", ".cdat", ".tdat", ".idat", ".toml", ".html")


def checked_paths(given: Iterable[object]) -> list[Path]:
    """A store stands for its folder."""
    paths = (checks.path("path", each) for each in given)
    return [path.parent if path.name == STORE_FILE else path for path in paths]


def gather(paths: list[Path], everything: bool) -> tuple[Study, list[Store]]:
    """The results at `paths`, and the stores among them."""
    about, notes = About(), Notes()
    cases: list[Case] = []
    try:
        study, stores = _gather(paths, everything, about, notes)
        cases = study.cases
        return study, stores
    finally:
        about.notes.extend(notes.lines())
        for note in [*about.notes, *about_noise(cases, about)]:
            warnings.warn(note, stacklevel=3)


def _gather(
    paths: list[Path], everything: bool, about: About, notes: Notes
) -> tuple[Study, list[Store]]:
    labels = Labels(notes)
    ours, theirs = MergedStores(labels, about, notes, everything), {}
    for path in paths:
        stores, found = _find(path, notes)
        for store in stores if everything else _without_copies(stores, bool(found), notes):
            ours.add(store)
        if found:
            theirs[path] = found
            about.imported.append(short_name(path))

    cases, counts = ours.cases()
    about.notes.extend(about_missing(cases, counts))
    cases = settled(cases, ours.runs, about)
    imported: dict[str, list[RunRecord]] = {}
    for case, runs in list(imported_cases(theirs, cases, ours.runs, labels, notes)):
        cases.append(case)
        counts.append(len(runs))
        imported[case.key] = runs

    def source(case: Case) -> Iterator[RunRecord]:
        return iter(imported[case.key]) if case.key in imported else ours.runs(case)

    return Study(cases, counts, source, about), ours.stores


def _find(path: Path, told: Notes) -> tuple[list[Store], list[Scenario]]:
    """Whatever lies at or below `path`. The zips beside a store are not read."""
    if not path.exists():
        raise InputError(f"there are no results in {path}: it does not exist")
    stores: list[Store] = []
    found: list[Scenario] = []
    names: list[str] = []
    notes = Notes()

    def has_store(folder: Path) -> bool:
        if exists := Store(folder).exists():
            stores.append(Store(folder))
        return exists

    zips = [path]
    if path.is_dir():
        inside = files.in_folder(path, has_store, notes)
        found += scenarios.scenarios(inside, notes)
        names += inside.openers
        zips = [path / name for name in inside.openers if name.lower().endswith(".zip")]
    elif path.suffix.lower() in _SINGLE_FILES:
        raise InputError(f"{path} is a single file: give the folder, or the zip, with the data")
    for archive in zips:
        with files.noting(archive, notes), files.in_zip(archive, notes) as inside:
            found += scenarios.scenarios(inside, notes)
            names += inside.openers

    if not (stores or found):
        suffixes = Counter(Path(name).suffix.lower() for name in names if Path(name).suffix)
        kinds = ", ".join(suffix for suffix, _ in suffixes.most_common(5))
        lacking = f"it has no {STORE_FILE} and no IOH data" + (kinds and f", but {kinds} files")
        why = ". ".join(notes.lines()).replace("; left out", "") or lacking
        raise InputError(f"there are no results in {path}: {why}")
    told.extend(notes)
    return stores, sorted(found, key=Scenario.problem)


def _without_copies(stores: list[Store], other_data: bool, notes: Notes) -> list[Store]:
    """Leave out the folders that `iohllga report` merged, unless they are all there is.

    Else a report on a folder would take in its own earlier copy of runs that are since replaced.
    """
    origins = {store: store.latest().provenance.get(MERGED_FROM) for store in stores}
    originals = [store for store in stores if not origins[store]]
    if not (originals or other_data):
        return stores
    for store in filter(origins.get, stores):
        if any(_only_in(store, originals, case) for case in store.latest().cases):
            what = "has merged runs that no folder beside it has; name it to add them"
            notes.add(store.folder.parent, f"{short_name(store.folder)} {what}", kind=what)
    return originals


def _only_in(store: Store, others: list[Store], case: Case) -> bool:
    short = case.bare()
    return bool(set(store.stored(short)).difference(*(other.stored(short) for other in others)))
