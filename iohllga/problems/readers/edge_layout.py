"""Find an edge list's separator, its first edge, and the columns of the ends and the weight."""

import re
from collections.abc import Sequence

from iohllga._checks import InputError
from iohllga.problems.readers import table
from iohllga.problems.readers.numbers import is_number
from iohllga.problems.readers.reading import Options, bad_line, guessed
from iohllga.problems.readers.table import Row, cell, plain, trimmed

_KINDS = "(node|vertex|city|name|id)*"
#: The names of the two ends' columns.
_ENDS = [
    (
        f"(source|src|from|start|origin|tail){_KINDS}",
        f"(target|dst|dest|destination|to|end|head){_KINDS}",
    ),
    ("(node|vertex|city|end|point|v|n)(1|a)", "(node|vertex|city|end|point|v|n)(2|b)"),
    *("uv", "ij", "ab"),
]
_NUMBERING = re.compile(r"(edge|link)?(id|index|no|nr)?|unnamed0")


def shape(text: str) -> tuple[str | None, list[Row], int]:
    """The separator, the first rows, and the number of cells that an edge has."""
    for separator in table.SEPARATORS:
        head = table.sample(text, separator)
        wide = [len(trimmed(cells)) >= 3 and any(map(is_number, cells)) for _, cells in head]
        # Titles and counts can outnumber the edges of a tiny graph, but do not come last.
        if any(wide[-1:]) or 2 * sum(wide) >= len(wide) > 0:
            rows = [row for row, is_wide in zip(head, wide, strict=True) if is_wide]
            return separator, head, table.usual_width(rows[len(rows) > 1 :])
    if not head:
        raise InputError("it holds no data")
    raise bad_line(
        head[len(head) // 2].line,
        "expected an edge as two vertices and a weight; if this is another format, set format=",
    )


def opening(
    head: list[Row], width: int, separator: str | None, options: Options
) -> tuple[int, list[str] | None]:
    """The index of the first edge among the rows, and the header above it if there is one."""
    for i in reversed(range(min(len(head) - 1, 10))):
        names = table.with_row_names(trimmed(head[i].cells), head[i + 1 :]) or []
        if len(names) >= width and is_header(names, separator, options):
            return i + 1, names
    if len(head) > 1 and separator and table.is_default_header(head[0].cells):
        if not head[0].cells[0]:
            return 1, head[0].cells
        guessed(head[0].line, "this is read as an edge; if it names the columns, remove it")

    # Where the edges have numbers, so must the first of them, which a title with a year has not.
    full = [i for i, (_, cells) in enumerate(head) if len(trimmed(cells)) >= width]
    later = [head[i].cells for i in full[len(full) // 2 :]]
    numeric = [j for j in range(width) if all(is_number(cells[j]) for cells in later)]
    weighing = [j for j in numeric if j >= 2] or [width - 1]
    vertices = {name for i in full[1:] for name in head[i].cells[:2]}

    def is_edge(cells: list[str]) -> bool:
        ends_fit = numeric[:2] != [0, 1] or any(is_number(x) or x in vertices for x in cells[:2])
        return (
            len(trimmed(cells)) == width and ends_fit and all(is_number(cells[j]) for j in weighing)
        )

    start = next((i for i in full if is_edge(head[i].cells)), full[0])
    above = trimmed(head[start - 1].cells) if start and separator else []
    return start, above if len(above) == width and not any(map(is_number, above)) else None


def is_header(names: list[str], separator: str | None, options: Options) -> bool:
    """Whether one is named like a weight. Between spaces, "Edge weight list" is still a title."""
    plains = [plain(name) for name in names]
    if isinstance(options.column, str):
        weighing = plain(options.column) in plains
    else:
        weighing = any(map(table.weight_rank, names))
    named = weighing and not any(map(is_number, names))
    return named and bool(separator or options.column or _named_ends(plains))


def columns(
    names: list[str] | None, edges: Sequence[Row], width: int, options: Options
) -> tuple[int, int, int]:
    """Those of the two ends and of the weight."""
    plains, line = [plain(name) for name in names or ()], edges[0].line
    w = table.named_column(names or [""] * width, options.column)
    others = [j for j in range(width) if j != w and any(cell(cells, j) for _, cells in edges)]
    for j in [j for j, name in enumerate(plains) if j in others and _NUMBERING.fullmatch(name)]:
        if len(others) > 2 + (w is None):
            others.remove(j)
    ends = _named_ends(plains)
    if ends is None and len(others) > 2 and w is not None and (names or w > 2):
        raise bad_line(
            line, "the ends could be in several columns; head two with source and target"
        )
    u, v = ends or (others[:2] if others[1:] else (0, 1))
    if w is None:
        rest = [j for j in others if j not in (u, v)]
        numeric = [j for j in rest if len(rest) == 1 or is_number(cell(edges[0].cells, j))]
        if not numeric:
            raise bad_line(line, "this edge has no weight")
        if len(numeric) > 1:
            raise bad_line(
                line,
                f"the weights could be in column {' or '.join(str(j + 1) for j in numeric[:9])}; "
                "choose with column=, or if this is an adjacency matrix, set format=matrix",
            )
        w = numeric[0]
    return u, v, w


def _named_ends(plains: Sequence[str]) -> tuple[int, int] | None:
    for pair in _ENDS:
        tails, heads = ([j for j, x in enumerate(plains) if re.fullmatch(end, x)] for end in pair)
        if tails and heads:
            return tails[0], heads[0]
    return None
