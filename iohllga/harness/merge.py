"""Read several stores as one, in which a run that more than one of them holds counts once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from iohllga.harness.store import Store
from iohllga.results.labels import Labels, Use
from iohllga.results.records import LOGS, About, Case, RunRecord

#: Settings whose defaults follow from n, so that one algorithm has other values on other problems.
_SIZED = frozenset(["u_lambda", "u_p", "u_c", "cap", "lambda_m", "lambda_c", "p", "c"])


class MergedStores:
    def __init__(self, labels: Labels, about: About) -> None:
        self._labels, self._about = labels, about
        self._cases: dict[tuple[str, str], Case] = {}
        #: By key: the stores that were asked for it.
        self._holders: dict[str, dict[Store, None]] = defaultdict(dict)

    def add(self, store: Store) -> None:
        cases = store.last_cases()
        meanings: dict[Use, object] = {}
        for case in cases:
            general = {key: value for key, value in case.settings.items() if key not in _SIZED}
            meanings[case.algorithm, None] = case.solver, general
            meanings[case.algorithm, case.function()] = case.solver, case.settings
        labels = self._labels.claim(store.folder, meanings)
        for case in cases:
            self._holders[case.key][store] = None
            name = labels[case.algorithm], case.key
            self._cases[name] = self._cases.get(name, replace(case, algorithm=name[0])).covering(
                case
            )
        ours, new = self._about, store.about(cases)
        ours.provenance.extend(each for each in new.provenance if each not in ours.provenance)
        ours.experiments.extend(each for each in new.experiments if each not in ours.experiments)

    def cases(self) -> tuple[list[Case], list[int]]:
        """Each case, with the fullest log that all of its runs have; and how many runs it has."""
        cases = list(self._cases.values())
        full, short = (self._counts([replace(case, log=log) for case in cases]) for log in LOGS)
        lacking = (whole < some for whole, some in zip(full, short, strict=True))
        merged = [len(self._holders[case.key]) > 1 for case in cases]
        cases = [
            replace(case, log="final") if lacks and several else case
            for case, lacks, several in zip(cases, lacking, merged, strict=True)
        ]
        counts = zip(cases, full, short, strict=True)
        return cases, [some if case.log == "final" else whole for case, whole, some in counts]

    def runs(self, case: Case) -> Iterator[RunRecord]:
        first, *others = self._holders[case.key]
        if not others:
            return first.runs(case)
        merged = {run.run: run for store in [*others, first] for run in store.runs(case)}
        return (merged[number] for number in sorted(merged))

    def _counts(self, cases: list[Case]) -> list[int]:
        numbers: list[set[int]] = [set() for _ in cases]
        asked: dict[Store, list[int]] = defaultdict(list)
        for i, case in enumerate(cases):
            for store in self._holders[case.key]:
                asked[store].append(i)
        for store, indices in asked.items():
            for i, stored in zip(indices, store.stored(cases[i] for i in indices), strict=True):
                numbers[i] |= stored
        return [len(each) for each in numbers]
