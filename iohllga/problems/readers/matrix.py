"""Adjacency matrices, with or without labels for their rows and columns."""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from iohllga._checks import InputError
from iohllga.problems.graphs import Listed
from iohllga.problems.readers import table
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import Options, bad_line, guessed, require_few_matches
from iohllga.problems.readers.table import Row, cell, is_numbering, trimmed

_ABSENT = {"", "-", "--", "–", "—", "x", "*", ".", "∞"}
_ABSENT |= {"inf", "+inf", "infinity", "n/a", "na", "nan", "none", "null"}
_MAX_ROWS = 12_000  # more would not fit the largest file


class Matrix(NamedTuple):
    separator: str | None
    above: list[Row]
    #: Empty if the file has none.
    labels: Sequence[str]
    #: Square, and without the labels.
    rows: list[Row]

    def half(self, upper: bool) -> list[str]:
        """The cells on one side of the diagonal."""
        rows = enumerate(cells for _, cells in self.rows)
        return [each for i, cells in rows for each in (cells[i + 1 :] if upper else cells[:i])]

    def diagonal(self) -> list[str]:
        return [cells[i] for i, (_, cells) in enumerate(self.rows)]


def find_matrix(text: str) -> Matrix | None:
    """The square table of numbers and blanks that ends the text, if there is one."""
    for separator in table.SEPARATORS:
        head = table.sample(text, separator)
        widest = max((len(cells) for _, cells in head[-3:]), default=0)
        if 2 <= widest <= _MAX_ROWS:
            if widest > 1000:
                require_few_matches(r"[1-9][0-9.]*", text, each=2)
            most = _MAX_ROWS if _is_triangle(head[-3:]) else widest + 20
            found = list(itertools.islice(table.rows(text, separator), most))
            if len(found) < most and (matrix := _square(_squared(found), separator)):
                return matrix
    return None


def is_adjacency(matrix: Matrix) -> bool:
    """Whether this is better taken for a matrix than for a few edges."""
    cells, size = [row.cells for row in matrix.rows], len(matrix.rows)
    hollow = all(map(_is_nothing, matrix.diagonal()))
    pairs = itertools.combinations(range(min(size, 50)), 2)
    mirrored = all(cells[i][j] == cells[j][i] for i, j in pairs)
    if size > 3:
        return hollow or mirrored
    halved = any(all(map(_is_nothing, matrix.half(upper))) for upper in (False, True))
    return (hollow and halved) or (
        mirrored and len({*matrix.diagonal()}) == 1 and size + hollow > 2
    )


def read_matrix(text: str, options: Options) -> tuple[Listed, str]:
    matrix = find_matrix(text)
    if matrix is None:
        raise InputError("it is no adjacency matrix: its rows do not form a square of numbers")
    return graph_of(matrix, options)


def graph_of(matrix: Matrix, options: Options) -> tuple[Listed, str]:
    size = len(matrix.rows)
    # A half with nothing in it is unused, and says nothing of how missing edges are marked.
    used = [upper for upper in (True, False) if not all(map(_is_nothing, matrix.half(upper)))]
    marks = {
        "absent" if each.lower() in _ABSENT else "-1" if whole(each) == -1 else "negative"
        for upper in used
        for each in matrix.half(upper)
        if each[:1] == "-" or each.lower() in _ABSENT
    }
    absent = None if "absent" in marks else -1 if marks == {"-1"} else 0
    if absent == -1:
        guessed(matrix.rows[0].line, "-1 is read as no edge; if it is a weight, mark those with -")

    places, column = [], Column(options, matrix.separator == ";")
    for i, (line, cells) in enumerate(matrix.rows):
        for j, each in enumerate(cells):
            if i != j and (j > i) in used and each.lower() not in _ABSENT and each != str(absent):
                places.append((i, j))
                column.add(line, each)
    numbers = [whole(label) for label in matrix.labels]
    labels: Sequence[Hashable] = (matrix.labels if None in numbers else numbers) or range(size)
    entries = zip(places, column.values(), strict=True)
    triples = [(labels[i], labels[j], weight) for (i, j), weight in entries if weight != absent]

    for line, cells in matrix.above:
        counts = [whole(each) for each in trimmed(cells)]
        fitting = [size], *([size, m] for m in (size, len(triples), len(triples) / 2))
        if len(counts) <= 2 < size and None not in counts and counts not in fitting:
            raise bad_line(line, f"it declares {' and '.join(cells)}, but has {size:,} vertices")
    no_edge = "a mark" if absent is None else absent
    return Listed(triples, labels), f"an adjacency matrix, with {no_edge} for no edge"


def _is_triangle(rows: Sequence[Row]) -> bool:
    """Whether each row is a cell longer than the last, and ends on the diagonal."""
    steps = {len(b.cells) - len(a.cells) for a, b in itertools.pairwise(rows)}
    return len(rows) > 2 and steps == {1} and all(_is_nothing(row.cells[-1]) for row in rows)


def _squared(found: list[Row]) -> list[Row]:
    """Fill a lower triangle up with blanks."""
    size = len(found[-1].cells)
    if len(found) < size or not _is_triangle(found[-size:]):
        return found
    return found[:-size] + [
        Row(n, cells + [""] * (size - len(cells))) for n, cells in found[-size:]
    ]


def _square(found: list[Row], separator: str | None) -> Matrix | None:
    filled = max(len(trimmed(row.cells)) for row in found[-2:])
    for width, labelled in itertools.product(
        sorted({len(found[-1].cells), filled, filled + 1}), (1, 0)
    ):
        size = width - labelled
        above, block = found[:-size], found[-size:]
        if not 2 <= size <= len(found) or any(any(c[width:]) or len(c) < width for _, c in block):
            continue
        body = [Row(line, cells[labelled:width]) for line, cells in block]
        # A wide table with a slip or two is still a matrix, so that they are reported as such.
        slips = sum(not is_number(c) and c.lower() not in _ABSENT for _, row in body for c in row)
        header = above[-1].cells if above else []
        labels = _row_labels(header, block) if labelled else _column_labels(header, size)
        if slips > (2 if size > 3 else 0) or labels is None or len({*labels}) < len(labels):
            continue
        titles = above[:-1] if labels and len(trimmed(header)) >= size else above
        if not any(sum(map(is_number, cells)) >= max(size - 1, 3) for _, cells in titles):
            return Matrix(separator, titles, labels, body)
    return None


def _row_labels(header: list[str], block: list[Row]) -> list[str] | None:
    """The first cells of the rows, or None if those are rather the matrix's first column."""
    labels = [cells[0] for _, cells in block]
    names = trimmed(header)[-len(block) :]
    words = sum(not is_number(label) and label.lower() not in _ABSENT for label in labels)
    if 2 * words > len(labels) or (words and names == labels):  # one word alone is rather a slip
        return None if names != labels and sorted(names) == sorted(labels) else labels
    if len(names) < len(block):
        return None
    if names != labels:  # R numbers the rows, and names the columns
        return labels if is_numbering(block) and not any(map(is_number, names)) else None
    # A symmetric matrix's first row repeats its first column too, but starts on the diagonal.
    corner = header[0] if len(trimmed(header)) > len(block) else "no corner"
    if corner == cell(block[0].cells, 1) or is_number(corner):
        if not corner and is_numbering(block):
            guessed(block[0].line, "the first row and column are read as weights, not as labels")
        return None
    return labels


def _column_labels(header: list[str], size: int) -> list[str]:
    """The row above the matrix, if it can name the columns."""
    names = trimmed(header)
    numbering = is_numbering([Row(0, [name]) for name in names])
    return (
        names
        if len(names) == size and (size > 3 or numbering or not any(map(is_number, names)))
        else []
    )


def _is_nothing(text: str) -> bool:
    zero = is_number(text) and not text.lower().partition("e")[0].strip("0.,+-")
    return zero or text.lower() in _ABSENT
