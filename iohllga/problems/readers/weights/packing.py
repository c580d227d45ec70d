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
#: The number of instances; and the first one's name, capacity, count and best known value.
_OR_LIBRARY = re.compile(
    r"\s*+([0-9]{1,9})[ \t]*\n\s*+[A-Za-z]\S*[ \t]*\n\s*+[0-9.]+(?:[ \t]+[0-9]+){2}[ \t]*\n"
)


class _Frame(NamedTuple):
    layout: str
    size: int
    #: The rows above and below the objects.
    rows: list[Row]
    #: Whether a plain list is unlikely to look so.
    likely: bool = True


class _Split(NamedTuple):
    """One way to part a file's rows into the objects and what stands around them."""

    #: The number of objects, and its place among the numbers above them.
    size: int
    place: int
    sizes: list[str]
    above: list[Row]
    #: How many numbers each row of objects has.
    widths: Sequence[int]
    below: list[Row]

    def capacity(self) -> float:
        others = [each for i, each in enumerate(self.sizes) if i != self.place]
        lone = [cells[0] for _, cells in self.below if len(cells) == 1]
        return max(map(_size, others + lone), default=0)

    def opens_like_an_object(self) -> bool:
        return len(self.above) == 1 < len(self.sizes) == self.widths[0]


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
    head = list(itertools.islice(_data(text), table.SAMPLE))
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

    tops = (1, 2) if widths[0] == widths[1] == 1 else (1,)
    for above, below in itertools.product(tops, range(3)):
        body, tail = widths[above : len(widths) - below], list(last)[2 - below :]
        sizes = [each for row in head[:above] for each in row.cells]
        if not body or len(sizes) + below < 2 or not all(map(is_number, sizes)):
            continue
        for place, word in enumerate(sizes[:2]):
            n = whole(word) if word.isdecimal() else None
            if n and n > 1 and all(_closes(row.cells, n) for row in tail):
                split = _Split(n, place, sizes, head[:above], body, tail)
                if frame := _knapsack(split, names) or _bin_packing(split, text):
                    return frame
    return None


def _knapsack(split: _Split, names: list[str]) -> _Frame | None:
    """A row for each object, with its profit and its weight."""
    n, widths = split.size, split.widths
    if len(widths) == n and min(widths) == max(widths) > 1:
        alike = split.opens_like_an_object()
        if alike and (len(split.sizes) > 2 or (split.place and split.capacity() <= n)):
            return None
        headed = alike and len(names) == widths[0]
        return _Frame("a knapsack instance", n, split.above + split.below, not headed)
    if 1 < len(split.sizes) < n and list(widths[:2]) == [n, n] and not split.place:
        raise bad_line(
            split.above[0].line,
            "this is a knapsack instance with a row of profits and a row of weights; "
            "keep only the weights, or take every number with count=false",
        )
    return None


def _bin_packing(split: _Split, text: str) -> _Frame | None:
    """Only weights, none of which is above the capacity."""
    n, capacity, top = split.size, split.capacity(), len(split.above)
    counted = split.place and _size(split.sizes[0]) == n + 1  # a list after its count
    twice = len(split.sizes) > 1 and any(len(cells) == 1 for _, cells in split.below)
    if sum(split.widths) != n or counted or twice or split.opens_like_an_object():
        return None
    objects = itertools.islice(_data(text), top, top + len(split.widths))
    weights = [_size(each) for _, cells in objects for each in cells]
    if capacity < max(weights):
        return None
    first, widest = len(split.above[0].cells), max(split.widths)
    set_apart = first < widest or (widest == 1 < first and n > 2)  # unlike a wrapped list
    roomy = n > 9 or (n > 2 and max(weights) < capacity < sum(weights))
    usual = top == 2 and not split.place and roomy
    return _Frame("a bin-packing instance", n, split.above + split.below, set_apart or usual)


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
