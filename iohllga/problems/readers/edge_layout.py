"""Find an edge list's separator, its first edge, and the columns of the ends and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from iohllga._checks import InputError
from iohllga.problems.readers import headers, table
from iohllga.problems.readers.headers import is_default_header, is_label, named_ends, plain
from iohllga.problems.readers.numbers import is_number
from iohllga.problems.readers.reading import Options, bad_line, guessed, no_weights, quoted
from iohllga.problems.readers.table import Row, cell, is_distinct, is_numbering, trimmed

_NUMBERING = re.compile(r"(edge|link)?(id|index|no|nr)?|unnamed0")
_SEVERAL_ENDS = "the ends could be in several columns; head two with source and target"


class Opening(NamedTuple):
    #: The index of the first edge among the rows.
    start: int
    names: list[str] | None = None
    #: Whether the row above is known to be the header. If not, it could be a broken edge.
    sure: bool = False


def shape(text: str) -> tuple[str | None, list[Row], int]:
    """The separator, the first rows, and the number of cells that an edge has."""
    paired = False
    for separator in (*table.SEPARATORS, ":"):
        head = table.sample(text, separator)
        wide = [len(trimmed(cells)) >= 3 and any(map(is_number, cells)) for _, cells in head]
        # Titles and counts can outnumber the edges of a tiny graph, but do not come last.
        if any(wide[-1:]) or 2 * sum(wide) >= len(wide) > 0:
            rows = [row for row, is_wide in zip(head, wide, strict=True) if is_wide]
            return separator, head, table.usual_width(rows[len(rows) > 1 :])
        widths = {len(trimmed(cells)) for _, cells in head[len(head) // 2 :]}
        paired = paired or (len(widths) == 1 and min(widths) > 1)
    if not head:
        raise InputError("it holds no data")
    cause = ", but it has no weights" if paired else "; if this is another format, set format="
    raise bad_line(
        head[len(head) // 2].line, f"expected an edge as two vertices and a weight{cause}"
    )


def opening(head: list[Row], width: int, separator: str | None, options: Options) -> Opening:
    """Where the edges begin, and the header above them if there is one."""
    found = _named_header(head, width, separator, options)
    if not found and options.header is not False:
        found = _numbered_header(head, width, separator, options)
    found = found or _first_edge(head, width, separator)
    if options.header is False and found.names:
        raise headers.unwanted_header(head[found.start - 1].line)
    if found.start == len(head):
        raise InputError("it has a header, but no edges")
    return found


def _named_header(
    head: list[Row], width: int, separator: str | None, options: Options
) -> Opening | None:
    """A row that names the weights or the ends."""
    for i in reversed(range(min(len(head) - 1, 10))):
        cells, body = trimmed(head[i].cells), head[i + 1 :]
        names, ends = headers.with_row_names(cells, body), named_ends(cells)
        if ends and not separator:  # "From a to b" and "Edges u v" are titles
            opens = all(not x or is_label(x) or headers.weight_rank(x) for x in cells[: min(ends)])
            ends = ends if opens and abs(ends[0] - ends[1]) == 1 else None
        if ends and len(names) + 1 == width and is_distinct(body):
            numbers = all(row.cells[0].isdecimal() for row in body)
            if not any(map(is_number, cells)) and (numbers or len(cells) > 2):
                names = ["", *cells]
                if not is_numbering(body):
                    guessed(head[i].line, "the header is a cell short, so column 1 is passed over")
        if len(names) >= width and is_header(names, separator, options):
            return Opening(i + 1, names, True)
        if ends and len(names) in (width, len(body[0].cells)):
            numeric = [name for name in names if is_number(name)]
            series = numeric == ["0"] and named_ends(names, surely=True)  # as pandas heads one
            met = any(cells[j] in row.cells for j in ends for row in body)
            if (series or not numeric) and not met:
                return Opening(i + 1, names, bool(options.header))
    return None


def _numbered_header(
    head: list[Row], width: int, separator: str | None, options: Options
) -> Opening | None:
    """The first row, if the user says that it is a header, or if it is pandas' 0, 1, 2."""
    how = "set header=true"
    for i, (line, cells) in enumerate(head):
        names, body = headers.with_row_names(trimmed(cells), head[i + 1 :]), head[i + 1 :]
        default = bool(body) and is_default_header(names)
        if len(names) < width:
            continue
        worded = not any(is_number(name) for row in body for name in row.cells[:2])
        if options.header or (default and (worded or not names[0])):
            return Opening(i + 1, names, True)
        if default:
            guessed(line, f"this is read as an edge; if it names the columns, {how}")
        if separator or any(map(is_number, names)):
            break
        how = "start it with #"  # header=true would take this title for the header
    return None


def _first_edge(head: list[Row], width: int, separator: str | None) -> Opening:
    # Where the edges have numbers, so must the first of them, which a title with a year has not.
    full = [i for i, (_, cells) in enumerate(head) if len(trimmed(cells)) >= width]
    later = [head[i].cells for i in full[len(full) // 2 :]]
    numeric = [j for j in range(width) if all(is_number(cells[j]) for cells in later)]
    weighing = [j for j in numeric if j >= 2] or numeric or [width - 1]
    vertices = {name for i in full[1:] for name in head[i].cells[:2]}

    def is_edge(cells: list[str]) -> bool:
        ends_fit = numeric[:2] != [0, 1] or any(is_number(x) or x in vertices for x in cells[:2])
        return (
            len(trimmed(cells)) == width and ends_fit and all(is_number(cells[j]) for j in weighing)
        )

    start = next((i for i in full if is_edge(head[i].cells)), full[0])
    above = trimmed(head[start - 1].cells) if start else []
    above = headers.with_row_names(above, head[start:]) if separator or width > 3 else above
    named = len(above) in (width, len(head[start].cells)) and not any(map(is_number, above))
    return Opening(
        start,
        above
        if named and (separator or not above[0] or (is_label(above[-1]) and width - 1 in numeric))
        else None,
    )


def is_header(names: list[str], separator: str | None, options: Options) -> bool:
    """Whether one is named like a weight. Between spaces, "Edge weight list" is still a title."""
    if isinstance(options.column, str):
        weighing = plain(options.column) in map(plain, names)
    else:
        weighing = any(map(headers.weight_rank, names))
    named = weighing and not any(map(is_number, names))
    return named and bool(separator or options.column or named_ends(names) or not names[0])


def columns(
    names: list[str] | None, edges: Sequence[Row], width: int, options: Options
) -> tuple[int, int, int]:
    """Those of the two ends and of the weight."""
    line, ends = edges[0].line, named_ends(names or ())
    w = headers.named_column(names or [""] * width, options.column)
    if w is not None and not any(cell(cells, w) for _, cells in edges) and len(edges) > 1:
        raise no_weights(f"column {w + 1} is empty")
    others = [j for j in range(width) if j != w and any(cell(cells, j) for _, cells in edges)]
    for j in _numberings(names, edges, others):
        # A first column with no name is pandas' index, even if that leaves no weights.
        index = names and w is None and j == 0 and cell(names, 1) and is_distinct(edges)
        if len(others) > 2 + (w is None) or (index and _is_index(names or [])):
            others.remove(j)
    if ends is None and len(others) > 2 and w is not None and (names or w > 2):
        raise bad_line(line, _SEVERAL_ENDS)
    u, v = ends or (others[:2] if others[1:] else (0, 1))
    if w is None:
        w = _only_measure(names or [], edges, [j for j in others if j not in (u, v)])
        if ends is None:
            _require_clear_ends(edges, u, v, [j for j in others if v < j < w], bool(names))
    elif names:
        rest = [j for j in others if j not in (u, v) and is_number(cell(edges[0].cells, j))]
        headers.mention_rivals(cell(names, w), [cell(names, j) for j in rest], options)
    return u, v, w


def _is_index(names: list[str]) -> bool:
    return plain(names[0]) in ("", "index", "unnamed0")


def _numberings(names: list[str] | None, edges: Sequence[Row], filled: list[int]) -> list[int]:
    """The columns that are named like a numbering, or the first if it counts pairs of names."""
    found = [j for j, x in enumerate(names or ()) if j in filled and _NUMBERING.fullmatch(plain(x))]
    words = all(not is_number(cell(cells, j)) for _, cells in edges for j in (1, 2))
    return found or ([0] if words and 0 in filled and is_numbering(edges) else [])


def _only_measure(names: list[str], edges: Sequence[Row], rest: list[int]) -> int:
    """Among the columns besides the ends, the one that can hold the weights."""
    line, first = edges[0]
    numeric = [j for j in rest if is_number(cell(first, j))]
    numeric = numeric or [j for j in rest if any(is_number(cell(c, j)) for _, c in edges)]
    labels = [j for j in numeric if is_label(cell(names, j)) or (j == 0 and is_numbering(edges))]
    measures = [j for j in numeric if j not in labels]
    if labels and not measures:
        raise headers.only_labels([cell(names, j) or f"column {j + 1}" for j in labels])
    if not measures:
        found = quoted(" ".join(trimmed(first)))
        raise no_weights(f"line {line}, {found}, has no number besides the two ends")
    if len(measures) > 1:
        raise bad_line(
            line,
            f"the weights could be in column {' or '.join(str(j + 1) for j in measures[:9])}; "
            "choose with column=, or if this is a square adjacency matrix, set format=matrix",
        )
    headers.mention_other_measure(cell(names, measures[0]))
    return measures[0]


def _require_clear_ends(
    edges: Sequence[Row], u: int, v: int, between: list[int], named: bool
) -> None:
    """Words between the ends and the weight may be the true ends, or parts of their names."""
    tails, heads = ({cell(cells, j) for _, cells in edges} for j in (u, v))
    words = {cell(cells, j) for _, cells in edges for j in between if not is_number(cell(cells, j))}
    if words & (tails | heads):
        raise bad_line(edges[0].line, f"{_SEVERAL_ENDS}, and put names with spaces in quotes")
    if words and not (named or tails & heads or all(map(is_number, tails | heads))):
        how = f"columns {u + 1} and {v + 1} are read as the ends"
        guessed(edges[0].line, f"{how}; if others are, head those with source and target")
