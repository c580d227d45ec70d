"""Split delimited text into rows of cells, whatever its separator."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iohllga.problems.readers.numbers import is_number
from iohllga.problems.readers.reading import bad_line, guessed, line_of, lines, quoted

#: In the order in which they are tried. None is any white space.
SEPARATORS = (";", "\t", "|", ",", None)
NAMES = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", ":": "colons", None: "spaces"}
COMMENTS = ("#", "%", "//")
SAMPLE = 60
#: A comment that is none: the first line of a Matrix Market file, of a graph or of weights.
MATRIX_MARKET = re.compile(
    r"(?im)^[ \t]*%%?matrixmarket[ \t;]+(?:matrix|vector|coordinate|array)\b.*"
)
_REMARK = re.compile(r"(?<=\S)\s+(?:#|//)\s[^\"]*$|(?<=[0-9])\s+(?:#|//|%)[^,;\t|]*$")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def _nested(opening: str, closing: str, depth: int = 4) -> str:
    inner = f"|{_nested(opening, closing, depth - 1)}" if depth else ""
    return rf"\{opening}(?:[^\{opening}\{closing}\n]++{inner})*+\{closing}"


#: Text in balanced brackets.
BRACKETED = "|".join(_nested(*pair) for pair in ("()", "[]", "{}", "<>"))
_QUOTED_OR_BRACKETED = re.compile(rf'"[^"]*"|(?<![^\w\s,;|])({BRACKETED})(?![^\s,;|])')
#: A file has no control characters, so these can stand in for marks within brackets.
_HIDE = str.maketrans(' \t,;|"', "\1\2\3\4\5\6")
_SHOW = {hidden: mark for mark, hidden in _HIDE.items()}


class Row(NamedTuple):
    line: int
    cells: list[str]


def rows(text: str, separator: str | None) -> Iterator[Row]:
    """The rows that are neither comments nor empty. Empty cells are kept."""
    for number, line in lines(text):
        if not line.lstrip().startswith(COMMENTS) and any(cells := split(number, line, separator)):
            yield Row(number, cells)


def split(number: int, line: str, separator: str | None) -> list[str]:
    """The cells. What stands in quotes or in brackets, as (0, 1) does, is not split."""
    if "(" in line or "[" in line or "{" in line or "<" in line:
        line = _QUOTED_OR_BRACKETED.sub(lambda m: m[1].translate(_HIDE) if m[1] else m[0], line)
        return [cell.translate(_SHOW) for cell in _split(number, line, separator)]
    return _split(number, line, separator)


def _split(number: int, line: str, separator: str | None) -> list[str]:
    line = line.removesuffix("\n") if separator else line.rstrip("\n; \t")
    if "#" in line or "%" in line or "//" in line:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)] if separator else line.split()
    if separator is None:
        return [inside or bare for inside, bare in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "), [])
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
    return list(itertools.islice(rows(text, separator), SAMPLE))


def usual_width(found: Sequence[Row]) -> int:
    """The commonest number of cells among rows that hold a number; of those, the greatest."""
    widths = collections.Counter(len(trimmed(c)) for _, c in found if any(map(is_number, c)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def is_numbering(found: Sequence[Row]) -> bool:
    """Whether the rows' first cells count up, from 0 or from 1."""
    firsts = [cell(cells, 0) for _, cells in found]
    return any(firsts == [str(i + first) for i in range(len(firsts))] for first in (0, 1))


def is_distinct(found: Sequence[Row]) -> bool:
    """Whether the rows' first cells all differ, as the names of rows do."""
    return len({cells[0] for _, cells in found}) == len(found)


def mention_commented_rows(text: str, separator: str | None, like: list[str]) -> None:
    """Warn of comments that have the shape of a row of data, as one about "#1" or "#ml" has."""
    shape = [is_number(each) for each in trimmed(like)][1:]
    alike = (
        found
        for found in re.finditer(r"(?m)^[#%][^\s#%].*", text)
        if [is_number(x) for x in trimmed(split(0, found[0], separator))][1:] == shape
    )
    if any(shape) and (first := next(alike, None)):
        how = f"starts with {first[0][0]}, and so is read as a comment"
        guessed(
            line_of(text, first.start()),
            f'{quoted(first[0])} {how}; if it is data, put it in "quotes"',
            1 + sum(1 for _ in alike),
        )
