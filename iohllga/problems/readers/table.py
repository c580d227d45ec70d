"""Split delimited text into rows of cells, whatever its separator."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iohllga._checks import InputError, unknown
from iohllga.problems.readers.numbers import is_number
from iohllga.problems.readers.reading import bad_line, lines

#: In the order in which they are tried. None is any white space.
SEPARATORS = (";", "\t", "|", ",", None)
NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", None: "spaces"}
COMMENTS = ("#", "%", "//")
#: What weights' columns are called, the likeliest first.
WEIGHT_NAMES = (
    *("weight", "weights", "w", "wt", "edgeweight", "cost", "length", "distance", "dist"),
    *("size", "duration", "time", "value", "values", "number", "numbers"),
)
_REMARK = re.compile(r"(?<=\S)\s+(?:#|//)\s[^\"]*$|(?<=[0-9])\s+(?:#|//|%)[^,;\t|]*$")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


def rows(text: str, separator: str | None) -> Iterator[Row]:
    """The rows that are neither comments nor empty. Empty cells are kept."""
    for number, line in lines(text):
        if not line.lstrip(' \t"').startswith(COMMENTS) and any(
            cells := split(number, line, separator)
        ):
            yield Row(number, cells)


def split(number: int, line: str, separator: str | None) -> list[str]:
    line = line.removesuffix("\n")
    if "#" in line or "%" in line or "//" in line:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)] if separator else line.split()
    if separator is None:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise bad_line(number, str(error)) from None
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def sample(text: str, separator: str | None) -> list[Row]:
    """The first rows: enough for the data to outnumber titles, counts and a header."""
    return list(itertools.islice(rows(text, separator), 60))


def usual_width(found: Sequence[Row]) -> int:
    """The commonest number of cells among rows that hold a number; of those, the greatest."""
    widths = collections.Counter(len(trimmed(c)) for _, c in found if any(map(is_number, c)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def plain(name: str) -> str:
    """A column's name without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name[:200].casefold())


def named_column(names: Sequence[str], wanted: str | int | None) -> int | None:
    """The index of the column that the user asked for, or else of one named like a weight."""
    if isinstance(wanted, int):
        if wanted > len(names):
            raise InputError(f"there is no column {wanted}: it has {len(names)}")
        return wanted - 1
    plains = [plain(name) for name in names]
    if wanted is not None and plain(wanted) not in plains:
        raise unknown("column", wanted, [name for name in names if name] or ["a number"])
    found = [plain(wanted)] if wanted is not None else [n for n in WEIGHT_NAMES if n in plains]
    if (len(found) > 1 and not found[0].startswith("w")) or (found and plains.count(found[0]) > 1):
        options = [name for name, each in zip(names, plains, strict=True) if each in found]
        raise InputError(f"the weights could be {' or '.join(options)}; choose with column=")
    return plains.index(found[0]) if found else None


def commented_header(text: str, before: int, separator: str | None, width: int) -> list[str] | None:
    """The names in a comment just above line `before`, as NumPy writes a header."""
    above = [line for number, line in itertools.takewhile(lambda x: x[0] < before, lines(text))]
    if above and above[-1].startswith(COMMENTS):
        names = trimmed(split(before, above[-1].lstrip("#%/ "), separator))
        if len(names) == width and any(plain(name) in WEIGHT_NAMES for name in names):
            return names
    return None
