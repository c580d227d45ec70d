"""Read several stores as one, in which a run that more than one of them holds counts once."""

import functools
import heapq
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iohllga.harness.store import Command, Store
from iohllga.results.labels import Labels, Use, short_name
from iohllga.results.records import About, Case, RunRecord

#: Settings whose defaults follow from n, so that one algorithm has other values on other problems.
_SIZED = frozenset(["u_lambda", "u_p", "u_c", "cap", "lambda_m", "lambda_c", "p", "c"])


class MergedStores:
    """Each gives what its latest command asked for or, with `everything`, every run in it."""

    def __init__(self, labels: Labels, about: About, everything: bool) -> None:
        self._labels, self._about, self._everything = labels, about, everything
        self._cases: dict[tuple[str, str], Case] = {}
        self.stores: list[Store] = []

    def add(self, store: Store) -> None:
        if any(store.path.samefile(other.path) for other in self.stores):
            return
        self.stores.append(store)
        latest = store.freeze()
        commands = _with_every_run(store, latest) if self._everything else [latest]
        for i, command in enumerate(commands):
            self._take(short_name(store.folder) if i == 0 else "earlier", command.cases)
            experiments = self._about.experiments
            experiments.extend(each for each in command.experiments if each not in experiments)

    def _take(self, origin: str, cases: list[Case]) -> None:
        meanings: dict[Use, object] = {}
        for case in cases:
            general = {key: value for key, value in case.settings.items() if key not in _SIZED}
            meanings[case.algorithm, None] = case.solver, general
            meanings[case.algorithm, case.function()] = case.solver, case.settings
        labels = self._labels.claim(origin, meanings)
        for case in cases:
            name = labels[case.algorithm], case.key
            self._cases[name] = self._cases.get(name, replace(case, algorithm=name[0])).covering(
                case
            )

    def cases(self) -> tuple[list[Case], list[int]]:
        """Each case, with the fullest log that all of its runs have; and how many runs it has."""
        cases, counts, about = list(self._cases.values()), [], self._about
        several = len(self.stores) > 1
        for store in self.stores:
            store.verify(cases)
        for i, case in enumerate(cases):
            short = replace(case, log="final")
            if (several or self._everything) and self._count(case) < self._count(short):
                cases[i] = case = short
                about.notes.append(
                    f"some runs of {case.algorithm} on {case.title} with n = {case.n} have "
                    'log = "final", so all are shown that way; the full traces stay stored'
                )
            counts.append(self._count(case))
            if several and sum(len(store.stored(case)) for store in self.stores) > counts[-1]:
                about.notes.extend(self._disagreements(case))
        for new in (store.about(cases) for store in self.stores):
            about.provenance.extend(each for each in new.provenance if each not in about.provenance)
        return cases, counts

    def runs(self, case: Case) -> Iterator[RunRecord]:
        if len(self.stores) == 1:
            return self.stores[0].runs(case)
        return (next(copies) for copies in self._copies(case))

    def _copies(self, case: Case) -> Iterator[Iterator[RunRecord]]:
        """For each run, its records in the order of the stores."""
        merged = heapq.merge(*(store.runs(case) for store in self.stores), key=lambda run: run.run)
        return (copies for _, copies in itertools.groupby(merged, lambda run: run.run))

    def _count(self, case: Case) -> int:
        return len(functools.reduce(np.union1d, (store.stored(case) for store in self.stores)))

    def _disagreements(self, case: Case) -> Iterator[str]:
        outcomes = ({(run.evaluations, run.best_y) for run in each} for each in self._copies(case))
        if count := sum(len(each) > 1 for each in outcomes):
            yield (
                f"{count:,} runs of {case.algorithm} on {case.title} with n = {case.n} came out "
                "differently in two folders, so their seeds do not decide them; each counts once"
            )


def _with_every_run(store: Store, latest: Command) -> list[Command]:
    """`latest`, and each earlier command that adds stored runs, cut down to the cases that do.

    A case stays with the last command that named it, so that its runs appear under one label.
    """
    widest: dict[str, Case] = {}
    for case in latest.cases:
        widest[case.key] = widest.get(case.key, case).covering(case)
    commands = [latest]
    for command in store.history():
        known, adding = set(widest), False
        for case in command.cases:
            covered = widest[case.key].runs if case.key in widest else 0
            if case.runs > covered and (store.stored(replace(case, log="final")) > covered).any():
                widest[case.key], adding = widest.get(case.key, case).covering(case), True
        if adding:
            new = [case for case in command.cases if case.key in widest and case.key not in known]
            commands.append(command._replace(cases=new))
    return [
        command._replace(cases=[case.covering(widest[case.key]) for case in command.cases])
        for command in commands
    ]
