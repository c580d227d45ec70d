"""Lists of weights: one a line, many a line, or a column of a table."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from iohllga.problems.readers import table, weights_layout
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import (
    Options,
    bad_line,
    guessed,
    quoted,
    require_few,
    require_few_matches,
)
from iohllga.problems.readers.table import Row, cell, is_numbering, plain, trimmed
from iohllga.problems.units import Exact

_LIST = re.compile(r"\A(\s*)[\[({]([^\[\](){}]*)[\])}]\s*\Z")
_TOTAL = re.compile(r"(grand)?(total|sum|summe|gesamt)")
_FAMILIAR = (*table.WEIGHT_NAMES, "", "id", "no", "nr", "index", "item", "name", "profit", "price")


class _Table(NamedTuple):
    header: list[str] | None
    #: The first rows of data.
    body: Sequence[Row]
    spaced: bool


def read_weights(text: str, options: Options) -> tuple[list[Exact], str]:
    """The weights, and words for how they were read."""
    require_few_matches(r"\n[ \t]*[^\s#%/]", text, what="objects")
    if text.count("\n") < len(text) // 40:  # long lines
        require_few_matches(r"[0-9][0-9.]*", text, what="objects")
    text = _LIST.sub(r"\1\2\n", text)  # as Python and JSON write one
    separator = weights_layout.separator(text, options)
    head = table.sample(text, separator)
    start, header, counted = weights_layout.opening(head)
    width = len(trimmed(head[start].cells))
    header = header or table.commented_header(text, head[start].line, separator, width)
    found = _Table(table.with_row_names(header, head[start:]), head[start:], separator is None)
    index = _column(found, options, counted)
    if index is not None:
        weights_layout.require_no_slip(head[:start], index)
        start = start if header else _first_row(head, start, index)
    table.mention_commented_rows(text, separator, head[start].cells)

    column = Column(options, separator == ";")
    if counted:
        column.add(counted.line, counted.cells[0])
    rows = itertools.islice(table.rows(text, separator), start, None)
    if index is None:
        _collect_all(column, rows, found.body)
    else:
        width = max(len(found.header or ()), *(len(trimmed(row.cells)) for row in head[start:]))
        _collect_column(column, rows, index, len(found.header) if found.header else width)
    weights = column.values()
    if (least := min(weights)) < 0:
        raise bad_line(column.lines[weights.index(least)], f"the weight {least} is negative")
    if index is not None and len(weights) > 2 and 2 * weights[-1] == sum(weights):
        guessed(column.lines[-1], "this is read as a weight, although it is the sum of the others")

    if index is None and options.count is None and not (counted or header):
        _mention_opening(weights, found.body[0])

    how = "a list of numbers" if index is None else f"column {index + 1} of a table"
    if counted or options.count or (index is None and options.count is None):
        headed = bool(header) and all(plain(name) in table.WEIGHT_NAMES for name in header or ())
        if _first_is_count(weights, column.lines[0], options, counted is not None, headed):
            weights, how = weights[1:], f"{how}, after their count"
    require_few(len(weights), "objects")
    return weights, how


def _column(found: _Table, options: Options, counted: Row | None) -> int | None:
    """The index of the weights' column, or None if every number is a weight."""
    cells = [trimmed(row.cells) for row in found.body]
    width, line = max(map(len, cells)), found.body[0].line
    if str(options.column).lower() == "all" or (width == 1 and options.column is None):
        return None
    numbers = [[is_number(cell(each, j)) for each in cells] for j in range(width)]
    numeric = [j for j, are in enumerate(numbers) if are[0] or 2 * sum(are) >= len(are)]
    is_list = len(numeric) >= len(cells[0])
    uneven = len(cells) == 1 or any(len(each) != width for each in cells)
    names = found.header if found.header and len(found.header) >= len(cells[0]) else None
    # Between spaces, words above numbers are as likely to be a title as a header.
    strange = any(plain(name) not in _FAMILIAR for name in names or ())
    prose = found.spaced and strange and (is_list or len(numeric) > max(2, width - 2))
    if options.column is None and prose and (uneven or len(names or ()) > width):
        names = None
    measured = [j for j in numeric if j > 0 or not is_numbering(found.body)]

    if (index := table.named_column(names or [""] * width, options.column)) is not None:
        if options.column is None and prose and measured != [index]:
            guessed(line, f"only column {index + 1} is read; for every number, set column=all")
        return index
    all_counted = counted is not None and whole(counted.cells[0]) == width * len(cells)
    if is_list and not names and (uneven or width > 4 or all_counted):
        return None
    if len(numeric) == 1:
        return numeric[0]
    if len(measured) == 1 and len(cells) > 2:
        if not names or plain(names[0]) not in _FAMILIAR:
            why = "and the first as their numbering; if all are weights, set column=all"
            guessed(line, f"column {measured[0] + 1} is read as the weights, {why}")
        return measured[0]
    if not numeric:
        raise bad_line(line, f"{quoted(' '.join(cells[0]))} holds no number")
    raise bad_line(
        line,
        f"the weights could be in column {' or '.join(str(j + 1) for j in numeric[:9])}; "
        "choose with column=, or take every number with column=all",
    )


def _first_row(head: Sequence[Row], start: int, index: int) -> int:
    """In a table with no header, rows above `start` are data too if they have a weight."""
    while (
        start and len(head[start - 1].cells) > 1 and is_number(cell(head[start - 1].cells, index))
    ):
        start -= 1
    for line, cells in head[:start]:
        if len(trimmed(cells)) > 1 and any(map(is_number, cells)):
            guessed(line, f"{quoted(' '.join(cells))} is read as a title, and not as a weight")
    return start


def _collect_all(column: Column, rows: Iterable[Row], body: Sequence[Row]) -> None:
    singles = sum(len(trimmed(row.cells)) == 1 for row in body)
    one_a_line = singles > max(1, len(body) / 2)
    for line, cells in rows:
        if one_a_line and any(cells[1:]):
            raise bad_line(line, f"expected one number, but found {quoted(' '.join(cells))}")
        for each in filter(None, cells):
            column.add(line, each)


def _collect_column(column: Column, rows: Iterable[Row], index: int, width: int) -> None:
    for line, cells in rows:
        if len(cells) <= index or any(cells[width:]):
            raise bad_line(line, f"expected {width} cells, but found {len(trimmed(cells))}")
        if index and _TOTAL.fullmatch(plain(cells[0])):
            raise bad_line(line, "this looks like the total of the weights; remove it")
        column.add(line, cells[index])


def _mention_opening(weights: list[Exact], first: Row) -> None:
    """Warn of a first line such as "n k", or the "0" with which pandas heads a column."""
    cells = trimmed(first.cells)
    if cells == ["0"] or (len(cells) in (2, 3) and weights[0] == len(weights) - len(cells) > 2):
        how = "is read as weights; count=false confirms that. If it is a header, start it with #"
        guessed(first.line, f"{quoted(' '.join(cells))} {how}")


def _first_is_count(
    numbers: list[Exact], line: int, options: Options, set_apart: bool, headed: bool
) -> bool:
    """`headed` says that a header such as "weight" stands right above the first number."""
    first, others = numbers[0], len(numbers) - 1
    if options.count is False:
        return False
    if options.count or set_apart:
        if first != others:
            raise bad_line(
                line,
                f"it declares {first:,} weights, but lists {others:,}; "
                "if this number is a weight too, set count=false",
            )
        return True
    if first == others > 0 and not headed:
        guessed(line, f"{first} is read as the count of the others; if not, set count=false")
        return True
    if first == others > 0 or (others >= 10 and 0.95 * others - 1 <= first <= 1.05 * others + 1):
        choices = "count=false confirms that, and count=true makes it their count"
        guessed(line, f"{first} is read as a weight, and {others:,} numbers follow; {choices}")
    return False
