"""Turn other people's IOH data into cases and runs like ours, and match its problems to ours."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import ioh

from iohllga._checks import MAX_BITS, InputError
from iohllga.algorithms.search import UNKNOWN
from iohllga.problems import pbo
from iohllga.problems.base import JUMP_IDS, PLUGIN_IDS, WRAPPED_IDS
from iohllga.problems.contract import threshold
from iohllga.results.foreign import Scenario
from iohllga.results.foreign_files import Note
from iohllga.results.labels import Labels, Use, short_name
from iohllga.results.records import IMPORTED, Case, Function, RunRecord, RunSource, identity_hash

#: On BBOB, IOH logs the distance to the optimum, and this is the customary final target.
_BBOB_PRECISION = 1e-8


def imported_cases(
    theirs: Mapping[Path, list[Scenario]],
    ours: Sequence[Case],
    source: RunSource,
    labels: Labels,
    note: Note,
) -> Iterator[tuple[Case, list[RunRecord]]]:
    """The cases of the IOH data found at each path, without copies of other runs."""
    originals = _originals([each for found in theirs.values() for each in found], ours, source)
    for path, scenarios in theirs.items():
        pooled: dict[tuple[str, Function], list[Scenario]] = defaultdict(list)
        for scenario in filter(originals.__contains__, scenarios):
            pooled[scenario.listing.algorithm, scenario.problem()].append(scenario)
        meanings: dict[Use, object] = {(name, None): IMPORTED for name, _ in pooled}
        meanings.update((use, path) for use in pooled)
        named = labels.claim(short_name(path), meanings)
        for (name, function), parts in pooled.items():
            if len(parts) > 1:
                more = f", and {len(parts) - 2} more files," if parts[2:] else ""
                note(f"{parts[0].file} and {parts[1].file}{more} name {name}, and are pooled")
            yield from _cases(named[name], parts, _twin(function, ours, note), note)


def _originals(scenarios: list[Scenario], ours: Sequence[Case], source: RunSource) -> set[Scenario]:
    """Without copies, whole or cut short: `ioh.Experiment` leaves a zip too, and so do we."""
    kept: dict[tuple[str, Function], list[Scenario]] = defaultdict(list)
    for scenario in sorted(scenarios, key=lambda each: -len(each.runs)):
        rivals = kept[scenario.listing.algorithm, scenario.problem()]
        if not (any(map(scenario.begins, rivals)) or _is_stored(scenario, ours, source)):
            rivals.append(scenario)
    return {scenario for rivals in kept.values() for scenario in rivals}


def _is_stored(scenario: Scenario, ours: Sequence[Case], source: RunSource) -> bool:
    if not scenario.listing.by_us:
        return False
    stored = Counter(
        (case.instance, run.evaluations, run.best_at)
        for case in ours
        if case.n == scenario.n and scenario.listing.algorithm.startswith(case.algorithm)
        for run in source(case)
    )
    return Counter((r.instance, r.evaluations, r.best_at) for r, _ in scenario.runs) <= stored


def _twin(function: Function, ours: Sequence[Case], note: Note) -> Case | None:
    """Our case with the hardest target on the same problem, from a random start."""
    function_id, name, n, maximize = function
    namesakes = [case for case in ours if case.function()[1:] == function[1:]]
    same = [case for case in namesakes if case.function_id == function_id]
    if not same and (function_id == 0 or function_id in WRAPPED_IDS):  # which is an accident
        same = [case for case in namesakes if case.function_id in PLUGIN_IDS]
    if len({case.content for case in same}) != 1:
        if namesakes:
            note(f"the imported {name} with n = {n} matches no one problem of ours by its id")
        return None
    if same[0].function_id != function_id:
        note(f"the imported {name} with n = {n} is taken for {same[0].title}, by its name")
    sign = 1 if maximize else -1
    from_random = (case for case in same if case.arguments.get("start_distance") is None)
    return max(
        from_random, key=lambda c: (c.target is not None, sign * (c.target or 0)), default=None
    )


def _cases(
    label: str, pooled: Sequence[Scenario], ours: Case | None, note: Note
) -> Iterator[tuple[Case, list[RunRecord]]]:
    """One algorithm's runs on one problem, by instance."""
    function_id, name, n, maximize = function = pooled[0].problem()
    optimum = _optimum(function)
    best = max(trace["raw_y"].max() for scenario in pooled for _, trace in scenario.runs)
    if maximize and optimum is not None and best > optimum + 1e-9:
        note(f"{pooled[0].file}: its values pass the optimum of {name}, so it is another function")
        name, optimum, ours = f"{name} (not IOH's)", None, None
    target = ours.target if ours else optimum

    records: dict[tuple[int, str], list[RunRecord]] = defaultdict(list)
    for scenario in pooled:
        for instance, log, record in _records(scenario, target):
            kept = records[instance, log]
            kept.append(replace(record, run=len(kept) + 1))
    # The format records no budget. If a run failed, the longest run shows what was allowed.
    runs = [run for kept in records.values() for run in kept]
    longest = max(int(run.trace["evaluations"][-1]) for run in runs)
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
    listing = scenario.listing
    sign = 1 if listing.maximize else -1
    # Our `log = "final"` keeps two rows a run, and leaves it to the JSON when the best value came.
    final = listing.by_us and all(len(trace) <= 2 for _, trace in scenario.runs)
    for listed, trace in scenario.runs:
        scores, counts = sign * trace["raw_y"], trace["evaluations"]
        hits = (
            [] if target is None else counts[scores >= sign * threshold(target, listing.maximize)]
        )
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


def _optimum(function: Function) -> float | None:
    function_id, name, n, maximize = function
    if not maximize:
        return _BBOB_PRECISION if ioh.problem.BBOB.problems.get(function_id) == name else None
    if pbo.NAMES.get(function_id) == name and n <= MAX_BITS:
        with contextlib.suppress(InputError):
            return pbo.raw_optimum(function_id, n)
    k = function_id - JUMP_IDS.start
    return float(n + k) if function_id in JUMP_IDS and name == f"Jump{k}" else None
