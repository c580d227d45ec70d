"""Split delimited text into rows of cells, whatever its separator."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iohllga._checks import InputError, unknown
from iohllga.problems.readers.numbers import is_number
from iohllga.problems.readers.reading import bad_line, guessed, line_of, lines, quoted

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
        if not line.lstrip().startswith(COMMENTS) and any(cells := split(number, line, separator)):
            yield Row(number, cells)


def split(number: int, line: str, separator: str | None) -> list[str]:
    line = line.removesuffix("\n") if separator else line.rstrip("\n; \t")
    if "#" in line or "%" in line or "//" in line:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)] if separator else line.split()
    if separator is None:
        return [inside or bare for inside, bare in _WORD.findall(line)]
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


def weight_rank(name: str) -> int:
    """How surely `name` is that of the weights: 2 for "weight", 1 for "distance_km", or 0."""
    word = plain(name)
    if word in WEIGHT_NAMES[:5]:
        return 2
    return int(word in WEIGHT_NAMES or word.startswith(("weight", "cost", "length", "distance")))


def named_column(names: Sequence[str], wanted: str | int | None) -> int | None:
    """The index of the column that the user asked for, or else of the one named like a weight."""
    if isinstance(wanted, int):
        if wanted > len(names):
            raise InputError(f"there is no column {wanted}: it has {len(names)}")
        return wanted - 1
    ranks = [weight_rank(x) if wanted is None else plain(x) == plain(wanted) for x in names]
    found = [j for j, rank in enumerate(ranks) if rank and rank == max(ranks)]
    if wanted is not None and not found:
        if not any(names):
            raise InputError(f"no header names a column {wanted!r}: give its number")
        raise unknown("column", wanted, [name for name in names if name])
    if len(found) > 1:
        options = " or ".join(names[j] for j in found)
        raise InputError(f"the weights could be {options}; choose with column=")
    return found[0] if found else None


def cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def is_numbering(found: Sequence[Row]) -> bool:
    """Whether the rows' first cells count up, from 0 or from 1."""
    firsts = [cell(cells, 0) for _, cells in found]
    return any(firsts == [str(i + first) for i in range(len(firsts))] for first in (0, 1))


def with_row_names(header: list[str] | None, body: Sequence[Row]) -> list[str] | None:
    """`header`, with a blank for the rows' numbers where R or pandas wrote no name for them."""
    short = header and len(header) + 1 == usual_width(body) and len(body) > 1
    return ["", *header] if header and short and is_numbering(body) else header


def is_default_header(cells: list[str]) -> bool:
    """Whether these are the names that pandas gives columns, with or without a blank corner."""
    names = cells if cells[0] else cells[1:]
    return len(names) > 2 * bool(cells[0]) and names == [str(i) for i in range(len(names))]


def mention_commented_rows(text: str, separator: str | None, like: list[str]) -> None:
    """Warn of a comment that has the shape of a row of data, as one about "#1" or "#ml" has."""
    shape = [is_number(each) for each in trimmed(like)][1:]
    for found in itertools.islice(re.finditer(r"(?m)^#[^\s#].*", text), 1000):
        if (
            any(shape)
            and [is_number(x) for x in trimmed(split(0, found[0], separator))][1:] == shape
        ):
            how = 'starts with #, and so is read as a comment; if it is data, put it in "quotes"'
            guessed(line_of(text, found.start()), f"{quoted(found[0])} {how}")
            return


def commented_header(text: str, before: int, separator: str | None, width: int) -> list[str] | None:
    """The names in a comment just above line `before`, as NumPy writes a header."""
    above = [line for number, line in itertools.takewhile(lambda x: x[0] < before, lines(text))]
    if above and above[-1].startswith(COMMENTS):
        names = trimmed(split(before, above[-1].lstrip("#%/ "), separator))
        if len(names) == width and any(map(weight_rank, names)):
            return names
    return None
