"""Find what separates the numbers in a list of weights, and where they begin."""

import itertools
import re
from collections.abc import Sequence

from iohllga.common.checks import InputError
from iohllga.problems.readers import headers, table
from iohllga.problems.readers.headers import WEIGHT_NAMES, plain
from iohllga.problems.readers.numbers import is_number, is_one_number, unwrapped, whole
from iohllga.problems.readers.reading import Options, bad_line, guessed, quoted
from iohllga.problems.readers.table import MATRIX_MARKET, Row, trimmed

#: What a program writes in place of a number, and a number with a slip in it. Neither is a title.
_BROKEN = re.compile(
    r"(?i)nan|-?inf|n/?a|null|none|[-?*]+|[-+.$€£]?[0-9][0-9.,]*[^\s0-9]{0,2}[0-9.,]*"
)
#: A separator that no line of one number has.
_WHOLE_LINES = "\t"
_LIST = re.compile(
    r"((?:\s|(?:#|%|//).*)*+)(?:(?:np\.)?array\(|c(?=\())?[\[({]([^\[\]{}:]*)[\])}]\)?\s*"
)


def unwrapped_list(text: str) -> str | None:
    """The numbers of a list as JSON, Python, NumPy or Matrix Market writes one; else None."""
    if found := _LIST.fullmatch(text):
        inside = re.sub(
            r"(?<![\w.])[\w.]++\([^()]*\)", lambda number: unwrapped(number[0]), found[2]
        )
        if "(" in inside or not re.search("[0-9]", inside):
            return None
        # A comma separates, whatever stands around it, unless something else does.
        if ";" not in inside and not re.search(r"[0-9]\s+[0-9]", inside):
            inside = re.sub(r"[ \t]*,[ \t]*", ";", inside).replace(";\n", "\n").replace(";", ", ")
        return f"{found[1]}{inside}\n"
    if banner := MATRIX_MARKET.search(text, 0, 999):
        rows = table.rows(text[banner.start() :], None)
        sizes, entries = next(rows, Row(0, [])).cells, sum(len(cells) for _, cells in rows)
        if "array" not in banner[0].lower() or sorted(sizes) != sorted(["1", str(entries)]):
            raise InputError("of Matrix Market, only an array of one row or column is a list")
        return re.sub(r"(?m)^[ \t]*[0-9]+[ \t]+[0-9]+[ \t]*$", "", text, count=1)
    return None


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
    titles = titles or [row.cells[0] for row in head[: bool(options.header)]]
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
    named = plain(last_title) in WEIGHT_NAMES and "," not in last_title
    # No list writes a number with a zero in front, or has single numbers amid its rows.
    padded = any(re.search(f"{mark}0[0-9]", line) for line in lines)
    uneven = mark == "," and not all(marked[1:-1]) and all(x.count(",") < 2 for x in lines)
    if (
        named
        and not options.decimal
        and len(lines) > 2
        and table.is_numbering([Row(0, line.split(mark)) for line in lines])
    ):
        how = "is read as one number; decimal=comma confirms that, and column=2 splits it"
        guessed(body[0].line, f"{quoted(lines[0])} {how}")
    if options.decimal or named or padded or uneven:
        return True
    raise bad_line(
        body[marked.index(True)].line,
        f"{quoted(lines[marked.index(True)])} could be one number or several; say which with "
        "decimal=comma, decimal=point (if these are thousands), column=2 or column=all",
    )


def opening(head: Sequence[Row], options: Options) -> tuple[int, list[str] | None, Row | None]:
    """The index of the first row of data; the header above it; and a count that stands apart."""
    if len(head) > 1 and options.header is not False:
        (line, cells), below = head[0], head[1:]
        names = headers.with_row_names(trimmed(cells), below)
        numbered = any(map(is_number, cells)) and len(names) >= table.usual_width(below)
        if numbered and options.header:
            return 1, cells, None
        default = cells == [str(j) for j in range(len(cells))]
        words = not any(is_number(row.cells[0]) for row in below)
        if (default and words and is_number(below[0].cells[-1])) or (
            headers.is_default_header(names) and not names[0]
        ):
            return 1, names if len(names) >= table.usual_width(below) else ["", *names], None
        if headers.is_default_header(cells):
            guessed(line, "0, 1, 2 and so on are read as the columns' names; or set header=false")
            return 1, cells if len(head) > 2 else None, None
        if cells == ["0", "1"] and options.column is not None:
            guessed(line, "this is read as data; if it names the columns, set header=true")
    start = _first_data(head)
    counts = [row for row in head[:start] if _is_lone_integer(row)]
    if _is_lone_integer(head[start]) and table.usual_width(head[start + 1 :]) > 1:
        counts.append(head[start])
        start += 1 + _first_data(head[start + 1 :])
    if len(counts) > 1:
        raise bad_line(counts[1].line, "a second number stands apart from the weights")
    titles = [trimmed(row.cells) for row in head[:start] if row not in counts]
    header = titles[-1] if titles and not any(map(is_number, titles[-1])) else None
    if options.header is False and header and len(header) == len(trimmed(head[start].cells)):
        raise headers.unwanted_header(head[start - 1].line)
    if options.header and not header:  # below a title or a count
        if start + 1 == len(head):
            raise InputError("it has a header, but no weights")
        start, header = start + 1, trimmed(head[start].cells)
    return start, header, counts[0] if counts else None


def _first_data(head: Sequence[Row]) -> int:
    """The first row below a known header; else the first that is like the rest."""
    for i in reversed(range(min(len(head) - 1, 5))):
        names, width = trimmed(head[i].cells), table.usual_width(head[i + 1 :])
        fits = len(names) == 1 or len(names) >= width > 1
        known = any(plain(name) in WEIGHT_NAMES for name in names)
        data_above = sum(len(c) == width and is_number(c[-1]) for _, c in head[:i]) > (width == 1)
        if known and fits and not (data_above or any(map(is_number, names))):
            return i + 1
    shapes = [tuple(map(is_number, trimmed(cells))) for _, cells in head]
    usual = max((s for s in reversed(shapes) if any(s)), key=shapes.count, default=None)
    if usual is None:
        inside = any(re.search(r"[\[({].*[0-9]", each[:99]) for _, cells in head for each in cells)
        raise InputError("it holds no numbers" + " outside brackets, and is no one list" * inside)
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
