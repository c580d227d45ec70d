"""Formats that declare their sizes and give an edge a line: DIMACS, SteinLib and Matrix Market.

SciPy's `mmread` would round decimal weights to doubles, and refuses files that count from 0.
"""

import itertools
from collections.abc import Iterator

from iohllga._checks import InputError
from iohllga.problems.graphs import Listed
from iohllga.problems.readers.counts import Declared, Edges
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import (
    Options,
    bad_line,
    lines,
    quoted,
    require_few,
    require_few_matches,
)
from iohllga.problems.readers.table import COMMENTS, split


def words(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that is no comment, in lower case."""
    for number, line in lines(text):
        found = split(number, line.lower().replace(";", " "), None)
        if found and not found[0].startswith(COMMENTS):
            yield number, found


def declared(line: int, word: str) -> Declared:
    if (count := whole(word)) is None or count < 0:
        raise bad_line(line, f"expected a count, but found {quoted(word)}")
    return count, line


class _Collector:
    def __init__(self, text: str, options: Options) -> None:
        require_few_matches(r"\n[ \t]*[aeAE0-9]", text)
        self._tails: list[int] = []
        self._heads: list[int] = []
        self._weights = Column(options, ";" in text[-999:])
        self.vertices: Declared | None = None
        self.edges: Declared | None = None

    def declare_edges(self, line: int, word: str) -> None:
        self.edges = declared(line, word)
        require_few(self.edges[0])

    def add(self, line: int, cells: list[str]) -> None:
        u, v = map(whole, [*cells, "", ""][:2])
        if len(cells) != 3 or u is None or v is None:
            found = quoted(" ".join(cells))
            raise bad_line(
                line, f"expected two vertices' numbers and one weight, but found {found}"
            )
        if self.vertices and not (0 <= u <= self.vertices[0] and 0 <= v <= self.vertices[0]):
            raise bad_line(
                line, f"the edge {u} {v} leaves the {self.vertices[0]:,} declared vertices"
            )
        self._tails.append(u)
        self._heads.append(v)
        self._weights.add(line, cells[2])

    def listed(self) -> Listed:
        edges = Edges(self._tails, self._heads)
        return edges.listed(self._weights.values(), self.vertices, self.edges)


def read_dimacs(text: str, options: Options) -> tuple[Listed, str]:
    graph = _Collector(text, options)
    for line, (kind, *rest) in words(text):
        if kind == "p" and len(rest) == 3 and not graph.edges:
            graph.vertices = declared(line, rest[1])
            graph.declare_edges(line, rest[2])
        elif kind in ("a", "e") and (graph.edges or (rest and all(map(is_number, rest)))):
            graph.add(line, rest)
        elif graph.edges and kind != "n" and not kind.startswith("c"):  # above, it is a title
            raise bad_line(line, f"a DIMACS line starts with c, a, e or n, not {quoted(kind)}")
    return graph.listed(), "DIMACS"


def read_steinlib(text: str, options: Options) -> tuple[Listed, str]:
    graph, inside = _Collector(text, options), False
    for line, (kind, *rest) in words(text):
        if kind in ("section", "end", "eof"):
            inside = [kind, *rest] == ["section", "graph"]
        elif not inside or kind == "c":
            continue
        elif kind in ("e", "a"):
            graph.add(line, rest)
        elif kind == "nodes":
            graph.vertices = declared(line, " ".join(rest))
        elif kind in ("edges", "arcs"):
            graph.declare_edges(line, " ".join(rest))
        else:
            raise bad_line(line, f"expected Nodes, Edges or an edge, but found {quoted(kind)}")
    return graph.listed(), "SteinLib, of which the whole graph counts and the terminals do not"


def read_matrix_market(text: str, options: Options) -> tuple[Listed, str]:
    at = max(0, text[:99_999].lower().find("%%matrixmarket"))
    banner = text[at : text.index("\n", at)].lower().replace(";", " ").split()
    if unusable := {"pattern", "complex", "skew-symmetric", "hermitian"}.intersection(banner):
        raise InputError(f"a {unusable.pop()} matrix has no weights for undirected edges")
    first = text.count("\n", 0, at)
    body = (each for each in words(text) if each[0] > first)
    line, sizes = next(body, (1, []))
    if len(sizes) != (2 if "array" in banner else 3) or sizes[0] != sizes[1]:
        raise bad_line(
            line, f"expected the size of a square matrix, but found {quoted(' '.join(sizes))}"
        )
    graph = _Collector(text, options)
    graph.vertices = declared(line, sizes[0])
    if "array" in banner:
        return _dense(body, graph.vertices, "symmetric" in banner, options), "Matrix Market"
    graph.declare_edges(line, sizes[2])
    for line, cells in body:
        graph.add(line, cells)
    return graph.listed(), "Matrix Market"


def _dense(
    body: Iterator[tuple[int, list[str]]], vertices: Declared, symmetric: bool, options: Options
) -> Listed:
    """Entries column by column; of a symmetric matrix, its lower half. A zero is no edge."""
    (size, line), column = vertices, Column(options)
    require_few(size * (size - 1) // 2)
    for number, cells in body:
        for cell in cells:
            column.add(number, cell)
    names = range(1, size + 1)
    expected = size * (size + 1) // 2 if symmetric else size * size
    if len(column) != expected:
        raise bad_line(line, f"it declares {expected:,} entries, but lists {len(column):,}")
    pairs = (
        itertools.combinations_with_replacement(names, 2)
        if symmetric
        else itertools.product(names, names)
    )
    entries = zip(pairs, column.values(), strict=True)
    return Listed(((u, v, weight) for (u, v), weight in entries if weight), names)
