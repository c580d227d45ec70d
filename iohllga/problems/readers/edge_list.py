"""Edge lists and CSV files: a row for each edge, perhaps below titles, counts and a header."""

import dataclasses
import itertools
import re
from collections.abc import Hashable, Sequence

from iohllga.problems.graphs import Listed
from iohllga.problems.readers import edge_layout, table
from iohllga.problems.readers.counts import Declared, Edges
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import (
    Options,
    bad_line,
    guessed,
    quoted,
    require_few_matches,
)
from iohllga.problems.readers.table import Row, cell, trimmed

_TITLE = re.compile(r"(?i)graph|network|example|instance|problem|test|table|figure")
_LABELLED = re.compile(r"(?i)\b(n|nodes|vertices|m|edges)\s*[=:]?\s*([0-9]{1,18})\b")


def read_edge_list(text: str, options: Options) -> tuple[Listed, str]:
    require_few_matches(r"\n[ \t]*[^\s#%/]", text)
    text, options = _without_dictionaries(text, options)
    separator, head, width = edge_layout.shape(text)
    start, names = edge_layout.opening(head, width, separator, options)
    if names is None:
        names = table.commented_header(text, head[start].line, separator, width)
        names = names if names and edge_layout.is_header(names, separator, options) else None
    u, v, w = edge_layout.columns(names, head[start:], width, options)
    table.mention_commented_rows(text, separator, head[start].cells)

    tails, heads, weights = [], [], Column(options, separator == ";")
    width, share = max(width, len(names or ())), {"": ""}.setdefault  # one string for each vertex
    for line, cells in itertools.islice(table.rows(text, separator), start, None):
        if len(cells) <= max(u, v, w) or any(cells[width:]) or not (cells[u] and cells[v]):
            found = quoted(" ".join(trimmed(cells)))
            raise bad_line(line, f"expected an edge in {width} cells, but found {found}")
        tails.append(share(cells[u], cells[u]))
        heads.append(share(cells[v], cells[v]))
        weights.add(line, cells[w])
    values, named = weights.values(), {*tails, *heads}
    vertex = _vertices(named, head[start].line)
    edges = Edges([vertex[name] for name in tails], [vertex[name] for name in heads])

    above = [
        row
        for row in head[:start]
        if not edge_layout.is_header(row.cells, separator, options)
        and not (row.cells == names and table.is_default_header(names))
    ]
    counts = _counts(above, edges, named, (u, v), width)
    if not (any(counts) or names) and _opens_with_counts(edges):
        what = "the numbers of vertices and edges; if it is an edge, move it down"
        guessed(head[start].line, f"this is read as {what}")
        edges, values = Edges(edges.tails[1:], edges.heads[1:]), values[1:]
    elif not names and _opens_with_title(tails, heads, named):
        guessed(head[start].line, "this is read as an edge; if it is a title, start it with #")
    ends, weight = (
        " and ".join(quoted(names[j]) if names and cell(names, j) else str(j + 1) for j in each)
        for each in ((u, v), (w,))
    )
    how = f"an edge list separated by {table.NAMES[separator]}, with ends in columns {ends}"
    return edges.listed(values, *counts), f"{how} and weights in {weight}"


def _without_dictionaries(text: str, options: Options) -> tuple[str, Options]:
    """Replace each {'weight': 5, ...}, as networkx's `write_edgelist` has it, by the weight."""
    if not (first := re.search(r"(?m)\s\{('[^{}\n]*)\}$", text)):
        return text, options
    keys = re.findall(r"'([^']*)': ", first[1])
    index = table.named_column(keys, options.column)
    if index is None and len(keys) != 1:
        return text, options
    key = re.escape(keys[index or 0])
    value = rf"(?m)\{{[^{{}}\n]*?'{key}': (?:np\.\w+\()?([^,}})\n]+)[^{{}}\n]*\}}$"
    return re.sub(value, r"\1", text), dataclasses.replace(options, column=None)


def _vertices(names: set[str], line: int) -> dict[str, Hashable]:
    """Integers, if all names are such; else the names themselves."""
    numbers = {name: whole(name) for name in names}
    if None in numbers.values():
        return {name: name for name in names}
    spellings: dict[object, str] = {}
    for name in sorted(names) if len({*numbers.values()}) < len(names) else ():
        other = spellings.setdefault(numbers[name], name)
        if other.partition(".")[0] != name.partition(".")[0]:
            guessed(
                line, f"from here on, {quoted(other)} and {quoted(name)} are read as one vertex"
            )
            break
    return dict(numbers)


def _counts(
    above: Sequence[Row], edges: Edges, names: set[str], ends: tuple[int, int], width: int
) -> tuple[Declared | None, Declared | None]:
    """The declared vertices and edges. Any other line up there is a title, or a broken edge."""
    bare: list[Declared] = []
    labelled: dict[bool, Declared] = {}
    for line, cells in above:
        words = " ".join(cells).split()
        numbers = [number for word in words if (number := whole(word)) is not None]
        known = [cell(cells, j) for j in ends if cell(cells, j) in names]
        like = len(trimmed(cells)) == width or not all(map(is_number, known))
        # As "New York Boston 5" is, where spaces separate the cells.
        long = is_number(words[-1]) and any(x in names and not is_number(x) for x in words[2:-1])
        if len(numbers) == len(words) <= 2:
            bare += [(number, line) for number in numbers]
        elif not _LABELLED.sub("", " ".join(words)).strip(" ,;"):
            for label, count in _LABELLED.findall(" ".join(words)):
                labelled[label.lower() in ("m", "edges")] = int(count), line
        elif (known and like) or long or (len(words) > 2 and all(map(is_number, words[:2]))):
            cause = "looks like an edge, but unlike the rest; if it is a title, start it with #"
            raise bad_line(line, f"{quoted(' '.join(words))} {cause}")
    if len(bare) > 2:
        raise bad_line(bare[2][1], "expected an edge as two vertices and a weight")
    first, second = [*bare, None, None][:2]
    swapped = first and first[0] != len(edges.vertices) and edges.number(first[0])
    if swapped and (second is None or second[0] == len(edges.vertices)):
        first, second = second, first
    return labelled.get(False, first), labelled.get(True, second)


def _opens_with_title(tails: list[str], heads: list[str], names: set[str]) -> bool:
    """Whether the first row could be "Graph B 2": its first word is unlike any other vertex."""
    first = tails[0]
    odd = _TITLE.fullmatch(first) or [name for name in names if not is_number(name)] == [first]
    return bool(odd) and tails.count(first) + heads.count(first) == 1


def _opens_with_counts(edges: Edges) -> bool:
    """Whether the first row is "n m x", where m would be a vertex that no other edge has."""
    n, m = edges.tails[0], edges.heads[0]
    if m != len(edges.tails) - 1:
        return False
    rest = {*edges.tails[1:], *edges.heads[1:]}
    return n == len(rest) and m not in rest
