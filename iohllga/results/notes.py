"""Collect what the user must be told about gathered runs, and say each kind of thing once."""

import re
from dataclasses import dataclass, field

#: What differs between notes of one kind: quoted text and numbers.
_PARTICULARS = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*"|-?inf\b|nan\b)|-?\d[\d,.]*(?:e[+-]?\d+)?(?: runs?\b)?"""
)


@dataclass
class _Kind:
    example: str
    #: The runs that each note of this kind is about.
    runs: dict[str, int] = field(default_factory=dict)


class Notes:
    def __init__(self) -> None:
        self.kinds: dict[str, _Kind] = {}

    def add(self, where: object, what: str, runs: int = 0, kind: str = "") -> None:
        """Note `what` of the file `where`, if any, and the number of runs that it is about.

        Without a `kind`, notes that differ only in numbers and quoted text are of one kind.
        """
        text = what if where is None else f"{where}: {what}"
        known = self.kinds.setdefault(kind or kind_of(what), _Kind(text))
        known.runs[text] = runs

    def extend(self, other: "Notes") -> None:
        for kind, new in other.kinds.items():
            self.kinds.setdefault(kind, _Kind(new.example)).runs.update(new.runs)

    def lines(self) -> list[str]:
        """The first note of each kind, with the number of the others."""
        lines = []
        for kind in self.kinds.values():
            more, runs = len(kind.runs) - 1, sum(kind.runs.values())
            total = f"; {counted(runs, 'run')} in all" if runs else ""
            lines.append(kind.example + (f" (and {more:,} more like it{total})" if more else ""))
        return lines


def kind_of(what: str) -> str:
    return _PARTICULARS.sub("", what)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
