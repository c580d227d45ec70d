"""Knapsack and bin-packing instances, whose objects stand between a count and a capacity."""

import collections
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iohllga.problems.readers import headers, table
from iohllga.problems.readers.numbers import is_number, whole
from iohllga.problems.readers.reading import Options, bad_line, guessed, lines
from iohllga.problems.readers.table import Row

_WORD = re.compile(r"[^\s,;|]+")
_OR_LIBRARY = re.compile(r"\A\s*([0-9]{1,9})\s*\n\s*[A-Za-z]\S*\s*\n\s*[0-9.]+ +[0-9]+ +[0-9]+ *\n")


class _Frame(NamedTuple):
    layout: str
    size: int
    #: The rows above and below the objects.
    rows: list[Row]
    #: Whether a plain list is unlikely to look so.
    likely: bool = True


def without_frame(text: str, options: Options) -> tuple[str, str | None] | None:
    """The text without the lines that hold no objects, and the layout's name; or None.

    Where the layout is only possible, the text is left whole and no name is given.
    """
    if options.count is False or options.header or str(options.column).lower() == "all":
        return None
    if library := _OR_LIBRARY.match(text):
        if int(library[1]) != 1:
            cause = f"it holds {int(library[1]):,} bin-packing instances in OR-Library's layout"
            raise bad_line(1, f"{cause}; put one in a file of its own")
        text = text[: library.start(1)] + text[library.end(1) :]
    if not (frame := _frame(text)):
        return None
    numbers = [row.line for row in frame.rows]
    where = f"line{'s' * (len(numbers) > 1)} {' and '.join(map(str, numbers))}"
    what = f"{frame.layout} of {frame.size:,} objects, with its count and capacity in {where}"
    if not (frame.likely or options.count):
        how = "is read as weights; count=false confirms that, and count=true makes it"
        guessed(numbers[0], f"every number {how} {what}")
        return text, None
    if options.count is None:
        guessed(numbers[0], f"this is read as {what}; if those are weights, set count=false")
    kept = ("" if n in numbers else line for n, line in enumerate(text.split("\n"), 1))
    return "\n".join(kept), frame.layout


def _rows(text: str) -> Iterator[Row]:
    for number, line in lines(text):
        if not line.lstrip().startswith(table.COMMENTS):
            yield Row(number, _WORD.findall(line.partition("#")[0].partition("//")[0]))


def _data(text: str) -> Iterator[Row]:
    return (row for row in _rows(text) if any(map(is_number, row.cells)))


def _frame(text: str) -> _Frame | None:
    head = list(itertools.islice(_data(text), 60))
    if len(head) < 2 or len(head[0].cells) > 3 or not all(map(is_number, head[0].cells)):
        return None
    titles = itertools.takewhile(lambda row: row.line < head[0].line, _rows(text))
    names = [[], *(cells for _, cells in titles)][-1]
    named = any(headers.weight_rank(name) or headers.is_label(name) for name in names)
    if named and len(names) <= len(head[0].cells):
        return None  # a header says that the first row is an object
    if len(head[0].cells) > 1 and table.is_numbering(head):
        return None
    widths, last = array("q"), collections.deque[Row](maxlen=2)
    for row in _data(text):
        widths.append(len(row.cells))
        last.append(row)

    for above, below in itertools.product(
        (1, 2) if widths[0] == widths[1] == 1 else (1,), range(3)
    ):
        body, tail = widths[above : len(widths) - below], list(last)[2 - below :]
        sizes = [each for row in head[:above] for each in row.cells]
        if not body or len(sizes) + below < 2 or not all(map(is_number, sizes)):
            continue
        for place, word in enumerate(sizes[:2]):
            n = whole(word) if word.isdecimal() else None
            if not n or n < 2 or not all(_closes(row.cells, n) for row in tail):
                continue
            rows, alike = [*head[:above], *tail], above == 1 and widths[0] == body[0]
            others = sizes[:place] + sizes[place + 1 :] + [c[0] for _, c in tail if len(c) == 1]
            capacity = max(map(_size, others), default=0)
            if len(body) == n and min(body) == max(body) > 1:
                if not (alike and (len(sizes) > 2 or (place and capacity <= n))):
                    return _Frame(
                        "a knapsack instance", n, rows, not alike or len(names) != body[0]
                    )
            elif (
                sum(body) == n
                and not (alike and len(sizes) > 1)
                and not (below and sizes[1:] and max(map(len, (c for _, c in tail))) == 1)
            ):
                objects = itertools.islice(_data(text), above, above + len(body))
                weights = [_size(each) for _, cells in objects for each in cells]
                if capacity >= max(weights):
                    usual = n > 2 and above == 2 and not place and capacity < sum(weights)
                    return _Frame("a bin-packing instance", n, rows, usual or max(widths) > 1)
            elif len(sizes) > 1 and n > widths[0] and list(body[:2]) == [n, n] and not place:
                raise bad_line(
                    head[0].line,
                    "this is a knapsack instance with a row of profits and a row of weights; "
                    "keep only the weights, or take every number with count=false",
                )
    return None


def _closes(cells: Sequence[str], count: int) -> bool:
    """Whether this could be a capacity, an optimum or a solution."""
    return (len(cells) == count and {*cells} <= {"0", "1"}) or (
        len(cells) == 1 and is_number(cells[0])
    )


def _size(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return 0.0
