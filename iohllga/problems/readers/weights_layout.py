"""Find what separates the numbers in a list of weights, and where they begin."""

import itertools
import re
from collections.abc import Sequence

from iohllga._checks import InputError
from iohllga.problems.readers import table
from iohllga.problems.readers.numbers import is_number, is_one_number, whole
from iohllga.problems.readers.reading import Options, bad_line, guessed, quoted
from iohllga.problems.readers.table import Row, plain, trimmed

#: What a program writes in place of a number, and a number with a slip in it. Neither is a title.
_BROKEN = re.compile(
    r"(?i)nan|-?inf|n/?a|null|none|[-?*]+|[-+.$€£]?[0-9][0-9.,]*[^\s0-9]{0,2}[0-9.,]*"
)
#: A separator that no line of one number has.
_WHOLE_LINES = "\t"


def separator(text: str, options: Options) -> str | None:
    if _is_one_a_line(text, options):
        return _WHOLE_LINES
    for mark in table.SEPARATORS[:-1]:
        head = table.sample(text, mark)
        split = [len(cells) > 1 and any(map(is_number, cells)) for _, cells in head]
        parts = (each.split() for _, cells in head for each in cells)
        spaced = any(len(words) > 1 and all(map(is_number, words)) for words in parts)
        with_digits = sum(bool(re.search("[0-9]", "".join(cells))) for _, cells in head)
        mostly = any(split[-1:]) or 2 * sum(split) >= with_digits > 0
        if mostly and not (mark == "," and (spaced or options.decimal == ",")):
            return mark
    return None


def _is_one_a_line(text: str, options: Options) -> bool:
    """Whether lines like "1,5" or "12 500" are each one number. Raises if nothing tells."""
    head = table.sample(text, _WHOLE_LINES)
    titles = [
        row.cells[0] for row in itertools.takewhile(lambda r: not is_number(r.cells[0]), head)
    ]
    body = head[len(titles) :]
    lines = [row.cells[0] for row in body]
    if options.column is not None or not all(len(r.cells) == 1 for r in body):
        return False
    if lines[:1] == [",0"]:  # the header of a pandas Series
        return False
    if (
        len(lines) < 2
        or not all(map(is_one_number, lines))
        or re.search(r'(?m)^"\d+",', text[:9999])
    ):
        return False
    mark = "," if any("," in line for line in lines) else " "
    marked = [mark in line for line in lines]
    if not any(marked):
        return True
    last_title = "".join(titles[-1:])
    if re.search(r",\S", last_title) if mark == "," else all(marked):
        return False  # a header of two columns, or rows of numbers
    if mark == " " and any(re.match(r"\d{3} ", line) for line in lines):
        return False
    named = plain(last_title) in table.WEIGHT_NAMES and "," not in last_title
    # No list writes a number with a zero in front, or has single numbers amid its rows.
    padded = any(re.search(f"{mark}0[0-9]", line) for line in lines)
    uneven = mark == "," and not all(marked[1:-1]) and all(x.count(",") < 2 for x in lines)
    if options.decimal or named or padded or uneven:
        return True
    raise bad_line(
        body[marked.index(True)].line,
        f"{quoted(lines[marked.index(True)])} could be one number or several; say which with "
        "decimal=comma, decimal=point (if these are thousands), column=2 or column=all",
    )


def opening(head: Sequence[Row]) -> tuple[int, list[str] | None, Row | None]:
    """The index of the first row of data; the header above it; and a count that stands apart."""
    if len(head) > 1 and table.is_default_header(head[0].cells):
        if head[0].cells[0]:
            guessed(head[0].line, "0, 1, 2 and so on are read as the columns' names")
        return 1, head[0].cells if len(head) > 2 or not head[0].cells[0] else None, None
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
    for i in reversed(range(min(len(head) - 1, 5))):
        names, width = trimmed(head[i].cells), table.usual_width(head[i + 1 :])
        fits = len(names) == 1 or len(names) >= width > 1
        known = any(plain(name) in table.WEIGHT_NAMES for name in names)
        data_above = sum(len(c) == width and is_number(c[-1]) for _, c in head[:i]) > (width == 1)
        if known and fits and not (data_above or any(map(is_number, names))):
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
        if len(filled) == 1 and all(map(is_number, filled[0].split())):
            raise bad_line(line, f"expected one number, but found {quoted(filled[0])}")
        slips = [cell for cell in odd if _BROKEN.fullmatch(cell)]
        alike = len(cells) >= len(usual) > 1 and any(len(s) == len(usual) for s in shapes[:i])
        if alike or len(odd) < len(filled) / 2 or (slips and len(filled) <= len(usual)):
            raise bad_line(line, f"{quoted((slips or odd)[-1])} is not a number")
    raise bad_line(head[-1].line, "expected numbers, but found words among them")


def require_no_slip(titles: Sequence[Row], index: int) -> None:
    """A row with "1O" or "n/a" in the weights' column is data, and no title or header."""
    for line, cells in titles:
        if _BROKEN.fullmatch(slip := table.cell(cells, index)) and not is_number(slip):
            raise bad_line(line, f"{quoted(slip)} is not a number")


def _is_lone_integer(row: Row) -> bool:
    return len(trimmed(row.cells)) == 1 and whole(row.cells[0]) is not None
