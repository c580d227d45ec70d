"""Tell copies of imported runs from runs that merely came out the same, and say what was done."""

import os
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iohllga.results.instances import pooled
from iohllga.results.ioh_data.json_format import finite, point_hash
from iohllga.results.ioh_data.scenarios import Scenario
from iohllga.results.ioh_data.zip_writer import function_name
from iohllga.results.notes import Notes, counted
from iohllga.results.records import Case, RunSource

#: Runs that hold so many bits are not equal by chance: all of a file's, and any one of them.
_FILE_BITS, _RUN_BITS = 20, 40


class _Runs:
    """A scenario's runs in a form that can be compared."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.keys: list[Hashable] = [(run, trace.tobytes()) for run, trace in scenario.runs]
        self.counts = Counter(self.keys)
        self.settings = scenario.listing.settings
        #: Whether its copy is found. A second one must have its folder's name.
        self.copied = False

    def begins(self, other: "_Runs") -> bool:
        return self.keys == other.keys[: len(self.keys)]


def originals(
    scenarios: Iterable[Scenario], ours: Sequence[Case], source: RunSource, notes: Notes
) -> dict[Scenario, Scenario]:
    """Each scenario that has runs of its own, and what is left of it without copies."""
    found, seen = {}, set()
    holders: dict[Hashable, list[_Runs]] = defaultdict(list)
    for scenario in sorted(scenarios, key=lambda s: (-len(s.runs), s.archive is not None)):
        runs, group = _Runs(scenario), (scenario.listing.algorithm, scenario.problem())
        if (file := (os.path.realpath(scenario.file), group, runs.settings, *runs.keys)) in seen:
            continue  # two paths lead to it
        seen.add(file)
        if _is_stored(scenario, ours, source):
            what = f"a results folder holds its {counted(len(runs.keys), 'run')} too; counted once"
            notes.add(scenario.file, what, len(runs.keys))
            continue
        rivals = dict.fromkeys(other for key in runs.counts for other in holders[group, key])
        if own := _own_runs(runs, list(rivals), notes):
            found[scenario] = replace(scenario, runs=[scenario.runs[i] for i in own])
            for key in runs.counts:
                holders[group, key].append(runs)
    return found


def _own_runs(runs: _Runs, rivals: list[_Runs], notes: Notes) -> list[int]:
    """The places of the runs that are no copies. Each of the `rivals` has an equal run."""
    scenario, total = runs.scenario, len(runs.keys)
    alike = [rival for rival in rivals if rival.settings == runs.settings]
    if original := _packed_from(runs, alike):
        what = f"it is a copy of {original.scenario.file}; {counted(total, 'run')} counted once"
        notes.add(scenario.file, what, total, kind="copy")
        return []

    # With one and the same run throughout, the algorithm may be deterministic, and was repeated.
    varied = [rival for rival in alike if len(runs.counts) > 1 or len(rival.counts) > 1]
    bits = [_bits(trace) for _, trace in scenario.runs] if rivals else []
    whole = [rival for rival in varied if runs.begins(rival) and sum(bits) >= _FILE_BITS]
    shared: Counter[Hashable] = Counter()
    for rival in varied:
        shared |= rival.counts & runs.counts
    own = []
    for i, key in enumerate([] if whole else runs.keys):
        if shared[key] and bits[i] >= _RUN_BITS:
            shared[key] -= 1
        else:
            own.append(i)
    if dropped := total - len(own):
        notes.add(
            scenario.file,
            f"it shares {counted(dropped, 'run')} with {(whole or varied)[0].scenario.file}, row "
            "for row, as a copy or the same seeds would; counted once",
            dropped,
            kind="shared",
        )
    # Among many short runs, some are bound to be equal.
    equal = [i for i in own if any(runs.keys[i] in rival.counts for rival in rivals)]
    if kept := len(equal) if len(equal) == total else sum(bits[i] >= _RUN_BITS for i in equal):
        notes.add(
            scenario.file,
            f"it has {counted(kept, 'run')} equal to those in {rivals[0].scenario.file}, as "
            "chance, other settings or a deterministic algorithm can give; all are counted, so "
            "remove it if it is a copy",
            kept,
            kind="equal",
        )
    return own


def _packed_from(runs: _Runs, rivals: list[_Runs]) -> _Runs | None:
    """The folder that this is a zip of, or the other way round; whole, or cut short."""
    mine = runs.scenario
    others = [x for x in rivals if x.scenario.archive != mine.archive and runs.begins(x)]
    for rival in others:
        if rival.scenario.folder == mine.folder:
            rival.copied = True
            return rival
    for rival in others:
        one_zip = None in (mine.archive, rival.scenario.archive)
        if one_zip and not rival.copied and rival.keys == runs.keys:
            rival.copied = True
            return rival
    return None


def _bits(trace: NDArray[np.void]) -> float:
    """Roughly how much it takes to write down when a run improved."""
    waits = np.diff(trace["evaluations"][:-1], prepend=0)
    return float(np.log2(2.0 + 2.0 * waits).sum())


def _is_stored(scenario: Scenario, ours: Sequence[Case], source: RunSource) -> bool:
    """Whether it is from a zip of ours whose runs are all among `ours`."""
    if not scenario.listing.by_us:
        return False
    stored = Counter(
        (
            case.instance_of(r.run),
            r.evaluations,
            r.best_at,
            finite(r.best_y),
            point_hash(r.best_bits(case.n).tolist()),
        )
        for case in ours
        if _is_written_as(case, scenario)
        for r in pooled(case, source)
    )
    listed = ((r.instance, r.evaluations, r.best_at, r.best_y, r.point) for r, _ in scenario.runs)
    return Counter(listed) <= stored


def _is_written_as(case: Case, scenario: Scenario) -> bool:
    """A zip may give a problem another id, and a label gains a suffix in a zip or in a clash."""
    listing = scenario.listing
    renumbered = " ".join(function_name(case, listing.function_id).split())
    label = listing.algorithm.rpartition(" [")[0] or listing.algorithm
    return (
        (case.n, case.maximize) == (listing.n, listing.maximize)
        and listing.function_name in (" ".join(case.function_name.split()), renumbered)
        and (listing.algorithm.startswith(case.algorithm) or case.algorithm.startswith(label))
    )
