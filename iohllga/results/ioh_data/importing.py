"""Turn other people's IOH data into cases and runs like ours, and match its problems to ours."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from iohllga.common.trace import UNKNOWN
from iohllga.problems.ids import PLUGIN_IDS, WRAPPED_IDS
from iohllga.problems.success import threshold
from iohllga.results.ioh_data.copies import originals
from iohllga.results.ioh_data.functions import optimum, passes_optimum
from iohllga.results.ioh_data.json_format import ListedRun
from iohllga.results.ioh_data.scenarios import Scenario
from iohllga.results.labels import Labels, Use, short_name
from iohllga.results.notes import Notes
from iohllga.results.numbering import Place, places
from iohllga.results.records import IMPORTED, Case, Function, RunRecord, RunSource, identity_hash


def imported_cases(
    theirs: Mapping[Path, list[Scenario]],
    ours: Sequence[Case],
    source: RunSource,
    labels: Labels,
    notes: Notes,
) -> Iterator[tuple[Case, list[RunRecord]]]:
    """The cases of the IOH data found at each path, without copies of other runs."""
    own = originals((each for found in theirs.values() for each in found), ours, source, notes)
    placed = places(ours)
    for path, scenarios in theirs.items():
        pooled: dict[tuple[str, Function], list[Scenario]] = defaultdict(list)
        for scenario in filter(None, map(own.get, scenarios)):
            pooled[scenario.listing.algorithm, scenario.problem()].append(scenario)
        meanings: dict[Use, object] = {(name, None): IMPORTED for name, _ in pooled}
        meanings.update((use, path) for use in pooled)
        named = labels.assign(short_name(path), meanings)
        for (name, _), parts in pooled.items():
            _note_pooling(parts, notes)
            match = _matching_case(parts[0], ours, placed, notes)
            yield from _cases(named[name], parts, match, notes)


def _note_pooling(parts: Sequence[Scenario], notes: Notes) -> None:
    first, *others = parts
    for part in others:
        same = part.listing.settings == first.listing.settings
        what = f"it and {first.file} name {first.listing.algorithm}, and are pooled"
        though = "" if same else ", though their algorithm info or attributes differ"
        notes.add(part.file, what + though, kind=f"pooled{though}")


def _matching_case(
    scenario: Scenario, ours: Sequence[Case], placed: Mapping[str, Place], notes: Notes
) -> Case | None:
    """Our case with the hardest target on the same problem, from a random start."""
    function_id, name, n, _ = function = scenario.problem()
    namesakes = [case for case in ours if case.function()[1:] == function[1:]]
    # Our zips name a problem by the id of its place, and ioh's loggers by its own.
    same = [case for case in namesakes if placed[case.key].function_id == function_id]
    same = same or [case for case in namesakes if case.function_id == function_id]
    if not same and (function_id == 0 or function_id in WRAPPED_IDS):  # which is an accident
        same = [case for case in namesakes if case.function_id in PLUGIN_IDS]
    if len({case.content for case in same}) != 1:
        if namesakes:
            what = f"the imported {name} with n = {n} matches no one problem of ours by its id"
            notes.add(scenario.file, what, kind="unmatched")
        return None
    if placed[same[0].key].function_id != function_id:
        what = f"the imported {name} with n = {n} is taken for {same[0].title}, by its name"
        notes.add(scenario.file, what, kind="matched by name")
    sign = scenario.listing.sign
    from_random = (case for case in same if case.arguments.get("start_distance") is None)
    return max(
        from_random, key=lambda c: (c.target is not None, sign * (c.target or 0)), default=None
    )


def _cases(
    label: str, pooled: Sequence[Scenario], ours: Case | None, notes: Notes
) -> Iterator[tuple[Case, list[RunRecord]]]:
    """One algorithm's runs on one problem, by instance."""
    function_id, name, n, maximize = function = pooled[0].problem()
    target = ours.target if ours else optimum(function)
    for scenario in pooled:
        values = np.concatenate([trace["raw_y"] for _, trace in scenario.runs])
        if passes_optimum(function, values, rounded=scenario.listing.old):
            what = f"its values pass the optimum of {name}, so it is another function"
            notes.add(scenario.file, what, kind="another function")
            name, target, ours = f"{name} (not IOH's)", None, None
            break
        if target is not None and _is_too_coarse(scenario, values, target):
            what = f"its values have too few digits to tell if they reach the target {target:.16g}"
            notes.add(scenario.file, f"{what}; they count as they are written")

    records: dict[tuple[int, str], list[RunRecord]] = defaultdict(list)
    for scenario in pooled:
        for instance, log, record in _records(scenario, target):
            kept = records[instance, log]
            kept.append(replace(record, run=len(kept) + 1))
    # The format records no budget. If a run failed, the longest run shows what was allowed.
    runs = [run for kept in records.values() for run in kept]
    longest = max(int(run.trace["evaluations"][-1]) for run in runs)
    failed = [run.best_at == run.evaluations for run in runs if not run.success]
    if pooled[0].listing.old and target is not None and len(failed) > 1 and all(failed):
        what = "its failed runs all end on an improvement, so they may be longer than is recorded"
        notes.add(pooled[0].file, f"{what}, and ERTs too low", len(failed))
    for (instance, log), kept in records.items():
        case = Case(
            key=identity_hash([IMPORTED, label, function, instance, log]),
            algorithm=label,
            solver="",
            settings={},
            problem=ours.problem if ours else name,
            arguments={k: v for k, v in ours.arguments.items() if k != "instance"} if ours else {},
            title=ours.title if ours else name,
            content=ours.content if ours else "",
            function_id=ours.function_id if ours else function_id,
            function_name=name,
            n=n,
            instance=instance,
            maximize=maximize,
            budget=None if all(run.success for run in runs) else longest,
            target=target,
            runs=len(kept),
            engine=IMPORTED,
            log=log,
        )
        yield case, kept


def _records(scenario: Scenario, target: float | None) -> Iterator[tuple[int, str, RunRecord]]:
    """Each run, with its instance and its kind of log."""
    listing, sign = scenario.listing, scenario.listing.sign
    # Our `log = "final"` keeps two rows a run, and leaves it to the JSON when the best value came.
    final = listing.by_us and all(len(trace) <= 2 for _, trace in scenario.runs)
    for listed, trace in scenario.runs:
        if target is not None and not listing.old:
            trace = _unrounded(trace, listed, target, sign)
        scores, counts = sign * trace["raw_y"], trace["evaluations"]
        hits = counts[:0]
        if target is not None:
            hits = counts[scores >= sign * threshold(target, sign > 0, rounded=listing.old)]
        short = final or (listing.by_us and listed.best_at not in counts)
        record = RunRecord(
            run=0,
            seed=UNKNOWN,
            evaluations=int(hits[0] if len(hits) else counts[-1]),
            iterations=UNKNOWN,
            success=len(hits) > 0,
            best_y=float(sign * scores.max()),
            best_at=listed.best_at if short else int(counts[scores.argmax()]),
            best_x=b"",
            trace=trace,
        )
        yield listed.instance, "final" if short else "improvements", record


def _unrounded(
    trace: NDArray[np.void], listed: ListedRun, target: float, sign: float
) -> NDArray[np.void]:
    """`trace` with the JSON file's best value, if rounding moved that across the target."""
    scores, needed = sign * trace["raw_y"], sign * threshold(target, sign > 0)
    best = scores.max()
    if listed.best_y is None or (best >= needed) == (sign * listed.best_y >= needed):
        return trace
    if abs(best - sign * listed.best_y) > 1e-6:  # an improvement that the JSON file lacks
        return trace
    exact = trace.copy()
    exact["raw_y"][scores == best] = listed.best_y
    return exact


def _is_too_coarse(scenario: Scenario, values: NDArray[np.float64], target: float) -> bool:
    """Whether old data, with six digits or six decimals, has a value that may be the target."""
    if not scenario.listing.old:
        return False
    digits = f".{scenario.decimals}f" if scenario.decimals else ".6g"
    rounded = float(format(target, digits))
    if digits == ".6g" and abs(target) >= 1e6:  # then whole values next to it look the same
        return rounded in values and all(float(format(y, digits)) == y for y in values)
    return abs(rounded - target) > 5e-11 and rounded in values
