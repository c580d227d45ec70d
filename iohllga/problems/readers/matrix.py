"""Adjacency matrices, with or without labels for their rows and columns."""

import itertools
import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from iohllga._checks import InputError
from iohllga.problems.graphs import Listed
from iohllga.problems.readers import table
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import Options, bad_line, require_few_matches
from iohllga.problems.readers.table import Row, trimmed

_ABSENT = frozenset(
    [
        "",
        "-",
        "--",
        "–",
        "—",
        "x",
        "*",
        ".",
        "inf",
        "+inf",
        "infinity",
        "∞",
        "na",
        "n/a",
        "nan",
        "none",
        "null",
    ]
)
_MAX_ROWS = 12_000  # more would not fit the largest file


class Matrix(NamedTuple):
    separator: str | None
    above: list[Row]
    labels: Sequence[Hashable]
    #: Square, and without the labels.
    rows: list[Row]


def find_matrix(text: str) -> Matrix | None:
    """The square table of numbers and blanks that ends the text, if there is one."""
    for separator in table.SEPARATORS:
        widest = max((len(cells) for _, cells in table.sample(text, separator)[-3:]), default=0)
        if 2 <= widest <= _MAX_ROWS:
            if widest > 1000:
                require_few_matches(r"[1-9][0-9.]*", text, each=2)
            found = list(itertools.islice(table.rows(text, separator), widest + 20))
            if len(found) < widest + 20 and (matrix := _square(found, separator)):
                return matrix
    return None


def is_adjacency(matrix: Matrix) -> bool:
    """Whether this is better taken for a matrix than for a few edges."""
    cells, size = [row.cells for row in matrix.rows], len(matrix.rows)
    pairs = list(itertools.combinations(range(min(size, 50)), 2))
    hollow = all(_is_nothing(cells[i][i]) for i in range(size))
    mirrored = all(cells[i][j] == cells[j][i] for i, j in pairs)
    halved = any(all(_is_nothing(cells[p[s]][p[1 - s]]) for p in pairs) for s in (0, 1))
    return (hollow or mirrored) if size > 3 else hollow and (mirrored or halved)


def read_matrix(text: str, options: Options) -> tuple[Listed, str]:
    matrix = find_matrix(text)
    if matrix is None:
        raise InputError("it is no adjacency matrix: its rows do not form a square of numbers")
    size = len(matrix.rows)
    for line, cells in matrix.above:
        if len(trimmed(cells)) == 1 and (count := whole(cells[0])) not in (None, size):
            raise bad_line(
                line, f"it declares {count:,} vertices, but the matrix has {size:,} rows"
            )

    places, column = [], Column(options, matrix.separator == ";")
    marks = {
        cell.lower() if cell.lower() in _ABSENT else "-1" if whole(cell) == -1 else "-2"
        for i, (_, cells) in enumerate(matrix.rows)
        for j, cell in enumerate(cells)
        if i != j and (cell[:1] == "-" or cell.lower() in _ABSENT)
    }
    # If missing edges have a mark of their own, a zero is a weight.
    absent = [] if marks & _ABSENT else [-1] if marks == {"-1"} else [0]
    if absent == [-1]:
        message = "-1 is read as no edge; if it is a weight, mark missing edges with -"
        warnings.warn(message, stacklevel=1)
    for i, (line, cells) in enumerate(matrix.rows):
        for j, cell in enumerate(cells):
            if i != j and cell.lower() not in _ABSENT and (absent != [0] or cell != "0"):
                places.append(i * size + j)
                column.add(line, cell)
    weights = column.values()

    def triples() -> Iterator[tuple[Hashable, Hashable, object]]:
        for place, weight in zip(places, weights, strict=True):
            if weight not in absent:
                yield matrix.labels[place // size], matrix.labels[place % size], weight

    no_edge = f"{absent[0]} for no edge" if absent else "blanks for no edge"
    return Listed(triples(), matrix.labels), f"an adjacency matrix, with {no_edge}"


def _square(found: list[Row], separator: str | None) -> Matrix | None:
    widths = {
        len(found[-1].cells),
        *(max(len(trimmed(r.cells)) for r in found[-2:]) + e for e in (0, 1)),
    }
    for width, labelled in itertools.product(sorted(widths), (0, 1)):
        size = width - labelled
        if not 2 <= size <= len(found):
            continue
        above, block = found[:-size], found[-size:]
        if any(any(cells[width:]) or len(cells) < width for _, cells in block):
            continue
        body = [Row(line, cells[labelled:width]) for line, cells in block]
        # A wide table with a slip or two is still a matrix, so that they are reported as such.
        slips = sum(not is_number(c) and c.lower() not in _ABSENT for _, row in body for c in row)
        if slips > (2 if size > 3 else 0):
            continue
        header = trimmed(above[-1].cells)[-size:] if above else []
        if labelled:
            labels = [cells[0] for _, cells in block]
            if header != labels and (
                all(map(is_number, labels)) or sorted(header) == sorted(labels)
            ):
                continue  # a first column of numbers is data, unless the header repeats it
        else:
            numbering = [[str(i + first) for i in range(size)] for first in (0, 1)]
            named = len(header) == size and (header in numbering or not any(map(is_number, header)))
            labels = header if named else []
        titles = above[:-1] if header == labels else above
        if len(set(labels)) < len(labels) or any(
            sum(map(is_number, c)) >= max(size, 3) - 1 > 1 for _, c in titles
        ):
            continue  # more rows of data than columns
        numbers = [whole(label) for label in labels]
        return Matrix(
            separator, above, (labels if None in numbers else numbers) or range(size), body
        )
    return None


def _is_nothing(cell: str) -> bool:
    return cell.lower() in _ABSENT or (
        is_number(cell) and not cell.lower().partition("e")[0].strip("0.,+-")
    )
