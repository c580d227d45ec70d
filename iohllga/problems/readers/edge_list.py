"""Edge lists and CSV files: a row for each edge, perhaps below titles, counts and a header."""

import itertools
import re
import warnings
from collections.abc import Hashable, Sequence

from iohllga._checks import InputError
from iohllga.problems.graphs import Listed
from iohllga.problems.readers import table
from iohllga.problems.readers.counts import Declared, Edges
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import Options, bad_line, quoted, require_few_matches
from iohllga.problems.readers.table import Row, plain, trimmed

_ENDS = [
    *(("source", "target"), ("from", "to"), ("u", "v"), ("src", "dst"), ("src", "dest")),
    *(("source", "destination"), ("origin", "destination"), ("start", "end"), ("tail", "head")),
    *(("i", "j"), ("a", "b"), ("node1", "node2"), ("vertex1", "vertex2"), ("v1", "v2")),
    *(("fromnode", "tonode"), ("fromnodeid", "tonodeid"), ("sourceid", "targetid")),
]
_NUMBERING = ("id", "edge", "edgeid", "index")
#: As networkx's `write_edgelist` has it.
_ATTRIBUTES = re.compile(r"\{[^{}\n]*?'weight': (?:np\.\w+\()?([^,})\n]+)[^{}\n]*\}$", re.M)


def read_edge_list(text: str, options: Options) -> tuple[Listed, str]:
    require_few_matches(r"\n[ \t]*[^\s#%/]", text)
    text = _ATTRIBUTES.sub(r"\1", text) if "'weight':" in text else text
    separator, head, width = _layout(text)
    start, names = _start(head, width, options)
    names = names or table.commented_header(text, head[start].line, separator, width)
    u, v, w = _columns(names, head[start:], width, options)

    tails, heads, weights = [], [], Column(options, separator == ";")
    width, share = max(width, len(names or ())), {"": ""}.setdefault  # one string for each vertex
    for line, cells in itertools.islice(table.rows(text, separator), start, None):
        if len(cells) <= max(u, v, w) or any(cells[width:]) or not (cells[u] and cells[v]):
            found = trimmed(cells)
            raise bad_line(
                line, f"expected an edge in {width} cells, but found {quoted(' '.join(found))}"
            )
        tails.append(share(cells[u], cells[u]))
        heads.append(share(cells[v], cells[v]))
        weights.add(line, cells[w])
    values, named = weights.values(), {*tails, *heads}
    vertex = _vertices(named)
    edges = Edges([vertex[name] for name in tails], [vertex[name] for name in heads])

    above = [row for row in head[:start] if not _is_header(row.cells, options)]
    counts = _counts(above, named, (u, v), width)
    if not counts and not names and _opens_with_counts(edges):
        warnings.warn(
            f"line {head[start].line} is read as the numbers of vertices and edges, and not as an "
            "edge; if it is one, move it down",
            stacklevel=1,
        )
        edges, values = Edges(edges.tails[1:], edges.heads[1:]), values[1:]
    column = quoted(names[w]) if names and w < len(names) else w + 1
    how = f"an edge list separated by {table.NAMES[separator]}, with weights in column {column}"
    return edges.listed(values, *_meanings(counts, edges)), how


def _layout(text: str) -> tuple[str | None, list[Row], int]:
    """The separator, the first rows, and the number of cells that an edge has."""
    for separator in table.SEPARATORS:
        head = table.sample(text, separator)
        # Count lines and titles can outnumber the edges of a tiny graph, but do not come last.
        if (
            width := max(table.usual_width(head), table.usual_width(head[-1:]) * (len(head) < 9))
        ) >= 3:
            return separator, head, width
    if not head:
        raise InputError("it holds no data")
    raise bad_line(
        head[-1].line if len(head) < 60 else head[30].line,
        "expected an edge as two vertices and a weight; if this is another format, set format=",
    )


def _start(head: list[Row], width: int, options: Options) -> tuple[int, list[str] | None]:
    """The index of the first edge among the rows, and the header above it if there is one."""
    full = [i for i, (_, cells) in enumerate(head) if len(trimmed(cells)) >= width]
    for i in full[:10]:
        names = trimmed(head[i].cells)
        if not any(map(is_number, names)) and i + 1 < len(head) and _is_header(names, options):
            return i + 1, names
    # Where the edges have numbers, so must the first of them, which a title with a year has not.
    later = [head[i].cells for i in full[len(full) // 2 :]]
    numeric = [j for j in range(width) if all(is_number(cells[j]) for cells in later)]
    if not numeric[2:] or numeric[:2] != [0, 1]:  # named vertices may look like numbers by chance
        numeric = [j for j in numeric if j >= 2]
    fitting = (i for i in full if len(trimmed(head[i].cells)) == width)
    start = next((i for i in fitting if all(is_number(head[i].cells[j]) for j in numeric)), full[0])
    if not numeric:  # which is an error in the data, to be reported where it is
        start = next((i for i in full if is_number(head[i].cells[width - 1])), full[0])
    above = trimmed(head[start - 1].cells) if start else []
    is_header = len(above) == width and not any(map(is_number, above))
    return start, above if is_header else None


def _is_header(names: list[str], options: Options) -> bool:
    wanted = [plain(options.column)] if isinstance(options.column, str) else table.WEIGHT_NAMES
    return any(plain(name) in wanted for name in names)


def _columns(
    names: list[str] | None, edges: Sequence[Row], width: int, options: Options
) -> tuple[int, int, int]:
    """Those of the two ends and of the weight."""
    plains = [plain(name) for name in names or ()]
    w = table.named_column(names or [""] * width, options.column)
    pair = next((pair for pair in _ENDS if set(pair) <= set(plains)), None)
    numbering = [j for j, name in enumerate(plains) if name in _NUMBERING or (j, name) == (0, "")]
    used = (j for j in range(width) if any("".join(cells[j : j + 1]) for _, cells in edges))
    others = [j for j in used if j != w and j not in numbering]
    u, v = map(plains.index, pair) if pair else others[:2] if others[1:] else (0, 1)
    if w is None:
        rest = [j for j in others if j not in (u, v)]
        numeric = (
            [j for j in rest if is_number("".join(edges[0].cells[j : j + 1]))] if rest[1:] else rest
        )
        if len(numeric) != 1:
            which = (
                f"column {' or '.join(str(j + 1) for j in numeric[:9])}" if numeric else "no column"
            )
            raise bad_line(
                edges[0].line,
                f"the weights could be in {which}; choose with column=, or if this is an adjacency "
                "matrix, set format=matrix",
            )
        w = numeric[0]
    return u, v, w


def _vertices(names: set[str]) -> dict[str, Hashable]:
    """Integers, if all names are such; else the names themselves."""
    numbers = {name: whole(name) for name in names}
    return {name: name for name in names} if None in numbers.values() else dict(numbers)


def _counts(
    above: Sequence[Row], vertices: set[str], ends: tuple[int, int], width: int
) -> list[Declared]:
    """The numbers in count lines. Any other line up there is a title, or a broken edge."""
    counts = []
    for line, cells in above:
        words = " ".join(cells).split()
        numbers = [number for word in words if (number := whole(word)) is not None]
        if len(numbers) == len(words) <= 2:
            counts += [(number, line) for number in numbers]
            continue
        known = [cells[j] for j in ends if j < len(cells) and cells[j] in vertices]
        shaped = len(trimmed(cells)) == width or not all(map(is_number, known))
        if (known and shaped) or (len(words) > 2 and all(map(is_number, words[:2]))):
            raise bad_line(
                line, f"{quoted(' '.join(words))} looks like an edge, but unlike the rest"
            )
    if len(counts) > 2:
        raise bad_line(counts[2][1], "expected an edge as two vertices and a weight")
    return counts


def _opens_with_counts(edges: Edges) -> bool:
    """Whether the first row is "n m x", where m, as a vertex, would be out of place."""
    n, m = edges.tails[0], edges.heads[0]
    if m != len(edges.tails) - 1:
        return False
    rest = {*edges.tails[1:], *edges.heads[1:]}
    return n == len(rest) and isinstance(m, int) and m not in rest and m > len(rest) + 1


def _meanings(counts: list[Declared], edges: Edges) -> tuple[Declared | None, Declared | None]:
    """Which count is of the vertices, and which of the edges."""
    swapped = bool(counts) and counts[0][0] != len(edges.vertices) and edges.number(counts[0][0])
    first, second = [*counts, None, None][:2]
    if swapped and (second is None or second[0] == len(edges.vertices)):
        return second, first
    return first, second
