"""Keep different algorithms apart when runs from several places give them one name."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from iohllga.common.checks import NOT_TEXT
from iohllga.results.notes import Notes

#: A label and a problem; or None for what the label means on every problem.
Use = tuple[str, object]


class Labels:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._meanings: dict[Use, object] = {}

    def assign(self, origin: str, meanings: Mapping[Use, object]) -> dict[str, str]:
        """The label to use for each of those from `origin`: its own, unless that means another."""
        labels = {label: label for label, _ in meanings}
        clashing = {use[0] for use, new in meanings.items() if self._meanings.get(use, new) != new}
        for label in sorted(clashing):
            taken = {*labels.values(), *(known for known, _ in self._meanings)}
            suffixes = (f", {i}" if i > 1 else "" for i in itertools.count(1))
            names = (f"{label} ({origin}{suffix})" for suffix in suffixes)
            free = (name for name in names if name not in taken)
            labels[label] = self._renamed_before(label, meanings) or next(free)
            clash = f"two different sets of runs are named {label}; one is now {labels[label]}"
            self._notes.add(origin, clash, kind="renamed")
        self._meanings |= {(labels[label], on): new for (label, on), new in meanings.items()}
        return labels

    def _renamed_before(self, label: str, meanings: Mapping[Use, object]) -> str | None:
        """The name that this very algorithm got in an earlier clash, or an earlier merge."""
        ours = {on: meaning for (name, on), meaning in meanings.items() if name == label}
        for name in (name for name, on in self._meanings if on is None):
            known = self._meanings
            same = [known[name, on] == ours[on] for on in ours if (name, on) in known]
            if name.startswith(f"{label} (") and len(same) > 1 and all(same):
                return name
        return None


def short_name(path: Path) -> str:
    return NOT_TEXT.sub("\ufffd", path.resolve().name)
