"""Pair the runs that a JSON or `.info` file lists with those that its data file holds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iohllga.common.checks import EXACT_LIMIT, MAX_COUNT, InputError
from iohllga.results.ioh_data.dat_format import Log
from iohllga.results.ioh_data.json_format import ListedRun, Listing
from iohllga.results.notes import Notes, counted

Pair = tuple[ListedRun, Log]


def paired(
    listings: Sequence[Listing], logs: list[Log], file: str, notes: Notes
) -> list[list[Pair]]:
    """The whole runs of each listing. They share one data file, in their order."""
    old = listings[0].old
    listed = [(i, run) for i, listing in enumerate(listings) for run in listing.runs]
    if old:
        logs = [log for log in logs if len(log.counts)]
        if any(log.counts[0] == 0 for log in logs):
            notes.add(file, "it counts evaluations from 0, so 1 is added to each count")
            logs = [replace(log, counts=log.counts + 1) for log in logs]
        elif empty := sum(run.evaluations == 0 for _, run in listed):
            notes.add(file, f"it lists {counted(empty, 'run')} with no evaluation; left out", empty)
            listed = [(i, run) for i, run in listed if run.evaluations]
    runs, held = [run for _, run in listed], len(logs)
    if held > len(runs):
        logs = _listed_among(logs, runs, old)
    pairs = list(zip(runs, logs, strict=False))
    whole = _whole_old(pairs, held == len(runs), file, notes) if old else _whole(pairs, file, notes)
    if lost := len(runs) - whole:
        what = f"it is cut short; {whole:,} of its {len(runs):,} runs are whole and used"
        notes.add(file, what, lost)
    if held > len(runs):
        format = ".info" if old else "JSON"
        notes.add(
            file,
            f"it holds {counted(held, 'run')}, but the {format} file lists {len(runs):,}; the "
            "others are left out: they are unfinished, or their trigger logged no improvement",
            held - len(runs),
        )
    found: list[list[Pair]] = [[] for _ in listings]
    for (i, _), pair in zip(listed, pairs[:whole], strict=False):
        found[i].append(pair)
    return found


def agrees(value: float, run: ListedRun, log: Log) -> bool:
    """Whether a value in `log` is the best one of `run`, but for rounding."""
    if run.best_y is None:
        return True
    if run.rounding:  # old data has six digits, or six decimals
        allowed = run.rounding + (10.0**-log.decimals if log.decimals else 0)
        return abs(value - run.best_y) <= allowed + 5e-6 * abs(run.best_y)
    if float(value).is_integer() and run.best_y.is_integer() and abs(value) < EXACT_LIMIT:
        return value == run.best_y
    # Twice the last decimal, since IOH's default for OnDeltaImprovement is one of them.
    allowed = 2 * 10.0**-log.decimals if log.decimals else 1e-6 * min(1, abs(log.values).max())
    return math.isclose(value, run.best_y, abs_tol=allowed)


def has_best(run: ListedRun, log: Log) -> bool:
    """Whether `log` has the row that the JSON file gives as the best."""
    return any(agrees(value, run, log) for value in log.values[log.counts == run.best_at])


def _fits(run: ListedRun, log: Log, old: bool) -> bool:
    if not len(log.counts):
        return False
    if old:
        ends = (*log.finals, np.fmax.reduce(log.values), np.fmin.reduce(log.values))
        return any(agrees(value, run, log) for value in ends)
    return run.evaluations in (0, log.counts[-1]) and has_best(run, log)


def _listed_among(logs: list[Log], runs: list[ListedRun], old: bool) -> list[Log]:
    """`Analyzer` does not list a run of which it logged no improvement, wherever that stands."""

    def fits(run: ListedRun, log: Log) -> bool:
        counted_to = not old or log.dense or run.evaluations in log.counts
        return _fits(run, log, old) and (counted_to or run.evaluations > log.counts[-1])

    rest = iter(logs)
    found = [next((log for log in rest if fits(run, log)), None) for run in runs]
    return [log for log in found if log] if all(found) else logs


def _whole(pairs: list[Pair], file: str, notes: Notes) -> int:
    """How many runs are whole. Only the last can be cut."""
    for number, (run, log) in enumerate(pairs, 1):
        last = int(log.counts[-1]) if len(log.counts) else 0
        if last < max(run.best_at, 1) and number == len(pairs):
            return number - 1
        if last < max(run.best_at, 1) or 0 < run.evaluations < last or run.evaluations > MAX_COUNT:
            raise InputError(
                f"run {number} ends at evaluation {last:,}, which does not fit the JSON file"
            )
        if last < run.evaluations and number == len(pairs):
            notes.add(file, "its last run lacks its closing row; its length is the JSON file's")
    return len(pairs)


def _whole_old(pairs: list[Pair], as_many: bool, file: str, notes: Notes) -> int:
    """How many runs are whole. The oldest have no closing row, so only their values tell."""
    if any(run.evaluations > MAX_COUNT for run, _ in pairs):
        raise InputError("the .info file has a count above 2^62")
    odd = [i for i, (run, log) in enumerate(pairs) if not _fits(run, log, old=True)]
    if odd == [len(pairs) - 1]:
        return len(pairs) - 1
    if odd:
        run, log = pairs[odd[0]]
        what = (
            f"run {odd[0] + 1} ends at {log.values[-1]:.10g}, but the .info file has {run.best_y}"
        )
        if not as_many:
            raise InputError(f"{what}, and another number of runs")
        notes.add(file, f"{what}; the data file's values are used", len(odd))
    # Later loggers list the count to the best value, and leave the length to a closing row.
    closed = [log.counts[-1] > run.evaluations for run, log in pairs]
    if len(pairs) > 1 and all(closed[:-1]) and not closed[-1]:
        *others, last = (log for _, log in pairs)
        ends = [log.values[-1] for log in others]
        shortest = all(last.counts[-1] < log.counts[-1] for log in others)
        if shortest and min(ends) <= last.values[-1] <= max(ends):
            notes.add(file, "its last run may lack its closing row, and so count as too short")
    return len(pairs)
