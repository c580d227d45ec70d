"""Lists of weights: one a line, many a line, or a column of a table."""

import itertools
import re
import warnings
from collections.abc import Iterable, Sequence

from iohllga._checks import InputError
from iohllga.problems.readers import table
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import (
    Options,
    bad_line,
    quoted,
    require_few,
    require_few_matches,
)
from iohllga.problems.readers.table import Row, trimmed
from iohllga.problems.units import Exact

#: What a program writes in place of a number, and a number with a slip in it. Neither is a title.
_BROKEN = re.compile(
    r"(?i)nan|-?inf|n/?a|null|none|[-?*]+|[-+.$€£]?[0-9][0-9.,]*[^\s0-9]{0,2}[0-9.,]*"
)
_LIST = re.compile(r"\A(\s*)[\[({]([^\[\](){}]*)[\])}]\s*\Z")


def read_weights(text: str, options: Options) -> tuple[list[Exact], str]:
    """The weights, and words for how they were read."""
    require_few_matches(r"\n[ \t]*[^\s#%/]", text, what="objects")
    if text.count("\n") < len(text) // 40:  # long lines
        require_few_matches(r"[0-9][0-9.]*", text, what="objects")
    text = _LIST.sub(r"\1\2\n", text)  # as Python and JSON write one
    separator = _separator(text, options)
    head = table.sample(text, separator)
    start, header, counted = _opening(head)
    body = head[start:]
    width = len(trimmed(body[0].cells))
    header = header or table.commented_header(text, body[0].line, separator, width)
    index = _column(header, body, options, counted)
    column = Column(options, separator == ";")
    if counted:
        column.add(counted.line, counted.cells[0])
    _collect(
        column, itertools.islice(table.rows(text, separator), start, None), index, header, body
    )
    weights = column.values()
    if (least := min(weights)) < 0:
        raise bad_line(column.lines[weights.index(least)], f"the weight {least} is negative")

    how = "a list of numbers" if index is None else f"column {index + 1} of a table"
    plain_list = index is None and not header
    if _first_is_count(weights, column.lines[0], options, counted is not None, plain_list):
        weights, how = weights[1:], f"{how}, after their count"
    require_few(len(weights), "objects")
    return weights, how


def _separator(text: str, options: Options) -> str | None:
    for separator in table.SEPARATORS:
        head = table.sample(text, separator)
        data = [trimmed(cells) for _, cells in head if any(map(is_number, cells))]
        spaced = [c for cells in data for c in cells if " " in c and all(map(is_number, c.split()))]
        if separator == "," and options.decimal == ",":
            continue
        splits = any(len(cells) > 1 and any(map(is_number, cells)) for _, cells in head[-30:])
        decimal = (
            separator == "," and splits and not spaced and _are_decimal_commas(head, data, options)
        )
        if separator and splits and not (spaced or decimal):
            return separator
    # Thousands may be grouped by spaces of the kinds that do not break.
    return "\t" if re.search("[0-9][\xa0\u202f][0-9]", text) else None


def _are_decimal_commas(head: list[Row], data: list[list[str]], options: Options) -> bool:
    """Whether lines like "1,5" are each one number. Raises `InputError` if nothing tells."""
    digits = all(cell.isdigit() for cells in data for cell in cells)
    if not digits or options.column is not None or max(map(len, data)) != 2:
        return False
    header = _opening(head)[1]
    if header or options.decimal or any(len(cells) == 1 for cells in data[1:]):
        return len(header or ()) < 2
    if any(len(cells[-1]) > 1 and cells[-1][0] == "0" for cells in data):
        return True
    line, cells = next((row for row in head if len(trimmed(row.cells)) == 2), head[0])
    raise bad_line(
        line,
        f"{quoted(','.join(cells))} could be one number or two; say so with decimal=comma, "
        "decimal=point (thousands), column=2, or column=all",
    )


def _opening(head: Sequence[Row]) -> tuple[int, list[str] | None, Row | None]:
    """The index of the first row of data; the header above it; and a count that stands apart."""
    start = _first_data(head)
    counts = [row for row in head[:start] if _is_lone_integer(row)]
    if _is_lone_integer(head[start]) and table.usual_width(head[start + 1 :]) > 1:
        counts.append(head[start])
        start += 1 + _first_data(head[start + 1 :])
    if len(counts) > 1:
        raise bad_line(counts[1].line, "a second number stands apart from the weights")
    titles = [trimmed(row.cells) for row in head[:start] if row not in counts]
    header = titles[-1] if titles and not any(map(is_number, titles[-1])) else None
    return start, header, counts[0] if counts else None


def _first_data(head: Sequence[Row]) -> int:
    """The first row below a known header; else the first that is like the rest."""
    for i, (_, cells) in enumerate(head[:-1][:5]):
        named = any(table.plain(cell) in table.WEIGHT_NAMES for cell in cells)
        fits = len(trimmed(cells)) in (1, *range(table.usual_width(head[i + 1 :]), len(cells) + 1))
        if named and fits and not any(map(is_number, cells)):
            return i + 1
    shapes = [tuple(map(is_number, trimmed(cells))) for _, cells in head]
    usual = max((s for s in reversed(shapes) if any(s)), key=shapes.count, default=None)
    if usual is None:
        raise InputError("it holds no numbers")
    is_table = shapes.count(usual) > 1 or len(usual) == 2
    for i, ((line, cells), shape) in enumerate(zip(head, shapes, strict=True)):
        filled = [cell for cell in cells if cell]
        if all(map(is_number, filled)) or (is_table and shape == usual):
            return i
        # What is no data is a title or a header, unless it is rather a row with a slip in it.
        odd = [cell for cell in filled if not is_number(cell)]
        slips = [cell for cell in odd if _BROKEN.fullmatch(cell)]
        alike = len(cells) >= len(usual) > 1 and any(len(s) == len(usual) for s in shapes[:i])
        if alike or len(odd) < len(filled) / 2 or (slips and len(filled) <= len(usual)):
            raise bad_line(line, f"{quoted((slips or odd)[-1])} is not a number")
    raise bad_line(head[-1].line, "expected numbers, but found words among them")


def _is_lone_integer(row: Row) -> bool:
    return len(trimmed(row.cells)) == 1 and whole(row.cells[0]) is not None


def _column(
    header: list[str] | None, body: Sequence[Row], options: Options, counted: Row | None
) -> int | None:
    """The index of the weights' column, or None if every number is a weight."""
    if options.column == "all":
        return None
    cells = [trimmed(row.cells) for row in body]
    width = max(map(len, cells))
    names = (
        header
        if header and (len(header) >= width > 1 or options.column or len(header) == width)
        else None
    )
    if names and width == 1 and options.column is None:
        return None
    if (index := table.named_column(names or [""] * width, options.column)) is not None:
        return index
    numeric = [j for j in range(width) if is_number("".join(cells[0][j : j + 1]))]
    ragged = any(len(each) != width for each in cells)
    if (
        len(numeric) == len(cells[0])
        and not names
        and (ragged or len(cells) == 1 or width == 1 or width > 4)
    ):
        return None
    if counted and not names and whole(counted.cells[0]) == width * len(cells):
        return None
    numbering = [[str(i + first) for i in range(len(cells))] for first in (0, 1)]
    rest = [j for j in numeric if ["".join(each[j : j + 1]) for each in cells] not in numbering]
    if len(numeric) == 1:
        return numeric[0]
    if len(rest) == 1 and rest[0] > 0 and (names or len(cells) > 2):
        if not names:
            warnings.warn(
                f"column {rest[0] + 1} is read as the weights, and the other as their numbering; "
                "if all are weights, set column=all",
                stacklevel=1,
            )
        return rest[0]
    raise bad_line(
        body[0].line,
        f"the weights could be in column {' or '.join(str(j + 1) for j in numeric[:9])}; "
        "choose with column=, or take every number with column=all",
    )


def _collect(
    column: Column,
    rows: Iterable[Row],
    index: int | None,
    header: list[str] | None,
    body: Sequence[Row],
) -> None:
    width = max(len(header or ()), len(trimmed(body[0].cells)))
    for line, cells in rows:
        if index is None:
            if (
                width == 1
                and len(body) > 2
                and len(trimmed(body[1].cells)) == 1 < len(trimmed(cells))
            ):
                raise bad_line(line, f"expected one number, but found {quoted(' '.join(cells))}")
            for cell in filter(None, cells):
                column.add(line, cell)
        elif len(cells) <= index or any(cells[width:]):
            raise bad_line(line, f"expected {width} cells, but found {len(trimmed(cells))}")
        elif table.plain(cells[0]) in ("total", "sum"):
            raise bad_line(line, "this looks like the total of the weights; remove it")
        else:
            column.add(line, cells[index])


def _first_is_count(
    numbers: list[Exact], line: int, options: Options, set_apart: bool, plain_list: bool
) -> bool:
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
    if plain_list and first == others > 0:
        note = f"{first} is read as the count of the others; if it is a weight, set count=false"
    elif plain_list and others >= 10 and 0.95 * others - 1 <= first <= 1.05 * others + 1:
        note = f"{first} is read as a weight, as {others:,} numbers follow; count=false confirms it"
    else:
        return False
    warnings.warn(f"line {line}: {note}", stacklevel=1)
    return first == others
