"""Gather runs from results folders and from anyone's IOH data, and set them side by side."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.harness.store import STORE_FILE, Store
from iohllga.results import foreign, foreign_files
from iohllga.results.foreign import Scenario
from iohllga.results.records import About, Case, RunRecord, identity_hash
from iohllga.results.results import Results

PathLike: TypeAlias = str | os.PathLike[str]


def load(path: PathLike | Sequence[PathLike], *more: PathLike) -> Results:
    """The runs in one or more results folders, folders of IOH data, or zips of those.

    A results folder gives what its latest command asked for. A run that several hold counts once.
    Raises `InputError` for a path with no runs, and warns of whatever is unfinished or left out.
    """
    given = [*path, *more] if isinstance(path, list | tuple) else [path, *more]
    if not given:
        raise InputError("the list of paths is empty")
    collection = Collection()
    try:
        for each in given:
            collection.add(_checks.path("path", each))
        return collection.results()
    finally:
        for note in collection.about.notes:
            warnings.warn(note, stacklevel=2)


class Collection:
    def __init__(self) -> None:
        self.about = About()
        self._roots: list[Path] = []
        self._ours: dict[tuple[str, str], Case] = {}
        #: By key: the stores that hold runs of it.
        self._holders: dict[str, list[Store]] = defaultdict(list)
        #: What each label stands for on each problem.
        self._meanings: dict[tuple[str, object], str] = {}
        self._theirs: list[tuple[Path, list[Scenario]]] = []
        self._imported: dict[str, list[RunRecord]] = {}

    def add(self, path: Path) -> None:
        """Add whatever lies at or below `path`."""
        path = path.parent if path.name == STORE_FILE else path
        if not path.exists():
            raise InputError(f"there are no results in {path}: it does not exist")
        stores: list[Store] = []
        noted = len(self.about.notes)
        found = sorted(self._scenarios(path, stores), key=Scenario.problem)
        if not (stores or found):
            why = f"it has no {STORE_FILE} and no IOH data"
            if len(self.about.notes) > noted:
                why = self.about.notes.pop(noted).removesuffix("; left out")
            raise InputError(f"there are no results in {path}: {why}")
        self._roots.append(path.absolute())
        for store in stores:
            self._add_store(store)
        if found:
            self._theirs.append((path, found))
            self.about.imported.append(_name(path))

    def results(self) -> Results:
        cases = [self._served(case) for case in self._ours.values()]
        counts = [len(self._numbers(case)) for case in cases]
        if missing := sum(case.runs for case in cases) - sum(counts):
            self.about.notes.append(
                f"{missing:,} planned runs are not in {STORE_FILE} yet. These results are the "
                "finished runs, which lean to the short; run the latest command again to "
                "complete them"
            )
        for case, runs in self._their_cases():
            cases.append(case)
            counts.append(len(runs))
            self._imported[case.key] = runs
        return Results(self._roots[0], cases, counts, self._runs, self.about)

    def _scenarios(self, path: Path, stores: list[Store]) -> Iterator[Scenario]:
        """The IOH data at `path`. A folder with a store joins `stores`, zips and all."""

        def has_store(folder: Path) -> bool:
            if exists := Store(folder).exists():
                stores.append(Store(folder))
            return exists

        note, zips = self.about.notes.append, [path]
        if path.is_dir():
            files = foreign_files.in_folder(path, has_store)
            yield from foreign.scenarios(files, note)
            zips = [path / name for name in files.openers if name.lower().endswith(".zip")]
        elif path.suffix.lower() in (".json", ".dat", ".info", ".csv", ".toml", ".html"):
            raise InputError(f"{path} is a single file: give the folder, or the zip, with the data")
        for archive in zips:
            try:
                with foreign_files.in_zip(archive, note) as files:
                    yield from foreign.scenarios(files, note)
            except InputError as error:
                note(f"{error}; left out")

    def _add_store(self, store: Store) -> None:
        cases = store.last_cases()
        meanings = {
            (c.algorithm, _problem(c)): identity_hash([c.solver, c.settings]) for c in cases
        }
        clashing = {key[0] for key, new in meanings.items() if self._meanings.get(key, new) != new}
        renamed = {label: self._unused(label, store.folder) for label in sorted(clashing)}
        for (label, problem), meaning in meanings.items():
            self._meanings[renamed.get(label, label), problem] = meaning
        for case in cases:
            self._holders[case.key].append(store)
            case = replace(case, algorithm=renamed.get(case.algorithm, case.algorithm))
            name = case.algorithm, case.key
            self._ours[name] = self._ours.get(name, case).covering(case)
        about = store.about(cases)
        self.about.provenance.extend(p for p in about.provenance if p not in self.about.provenance)
        self.about.experiments.extend(
            e for e in about.experiments if e not in self.about.experiments
        )

    def _their_cases(self) -> Iterator[tuple[Case, list[RunRecord]]]:
        # Their runs aim at the hardest target that ours have on the same problem.
        twins: dict[object, list[Case]] = defaultdict(list)
        for case in self._ours.values():
            if case.arguments.get("start_distance") is None:
                twins[_problem(case)].append(case)
        seen: set[str] = set()
        for path, scenarios in self._theirs:
            pooled: dict[tuple[str, object], list[Scenario]] = defaultdict(list)
            for scenario in scenarios:
                if (digest := scenario.digest()) not in seen:
                    seen.add(digest)
                    pooled[scenario.listing.algorithm, scenario.problem()].append(scenario)
            clashing = {label for label, _ in pooled.keys() & self._meanings}
            renamed = {label: self._unused(label, path) for label in sorted(clashing)}
            for (name, problem), parts in pooled.items():
                label, note = renamed.get(name, name), self.about.notes.append
                self._meanings[label, problem] = "imported"
                if len(parts) > 1:
                    note(f"{' and '.join(p.file for p in parts)} all name {name}, and are pooled")
                yield from foreign.as_cases(label, parts, _hardest(twins[problem]), note)

    def _unused(self, label: str, path: Path) -> str:
        """A label for an algorithm from `path` whose own stands for another algorithm already."""
        taken = {label for label, _ in self._meanings}
        names = (f"{label} ({_name(path)}{f', {i}' if i > 1 else ''})" for i in range(1, 2**31))
        renamed = next(name for name in names if name not in taken)
        self.about.notes.append(
            f"two different sets of runs are named {label}; one is now {renamed}"
        )
        return renamed

    def _served(self, case: Case) -> Case:
        """`case` with the fullest log that all of its stored runs have."""
        full = replace(case, log="improvements")
        short = replace(case, log="final")
        return case if case.log == "final" or self._numbers(full) == self._numbers(short) else short

    def _numbers(self, case: Case) -> set[int]:
        return {run for store in self._holders[case.key] for run in store.stored([case])[0]}

    def _runs(self, case: Case) -> Iterator[RunRecord]:
        if case.key in self._imported:
            return iter(self._imported[case.key])
        first, *others = self._holders[case.key]
        if not others:
            return first.runs(case)
        merged = {run.run: run for store in [*others, first] for run in store.runs(case)}
        return (merged[number] for number in sorted(merged))


def _problem(case: Case) -> tuple[int, str, int, bool]:
    return case.function_id, case.function_name, case.n, case.maximize


def _hardest(cases: list[Case]) -> Case | None:
    if len({case.content for case in cases}) != 1:
        return None
    sign = 1 if cases[0].maximize else -1
    return max(cases, key=lambda case: (case.target is not None, sign * (case.target or 0)))


def _name(path: Path) -> str:
    return _checks.NOT_TEXT.sub("\ufffd", path.resolve().name)
