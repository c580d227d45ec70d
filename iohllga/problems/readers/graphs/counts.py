"""Hold a graph to the vertices and the number of edges that its file declares."""

import warnings
from collections.abc import Hashable, Mapping, Sequence

from iohllga.problems.readers.graphs.listed import Listed
from iohllga.problems.readers.numbers import whole
from iohllga.problems.readers.reading import bad_line, composed, quoted, require_few
from iohllga.problems.units import Exact

#: A number that a file declares, with its line.
Declared = tuple[int, int]


def declared(line: int, word: str) -> Declared:
    if (count := whole(word)) is None or count < 0:
        raise bad_line(line, f"expected a count, but found {quoted(word)}")
    return count, line


def labelled(listed: Listed, labels: Mapping[Hashable, object]) -> Listed:
    """With the vertices' labels as their names, if each has one of its own."""
    names = {node: composed(label) for node, label in labels.items() if isinstance(label, str)}
    if len(names) < len(labels) or len({*labels.values()}) < len(labels) or not labels:
        return listed
    if merged := len(names) - len({*names.values()}):
        how = "differ from others only in how Unicode spells a letter, and name the same vertices"
        warnings.warn(f"{merged:,} label(s) {how}", stacklevel=1)
    return Listed(((names[u], names[v], w) for u, v, w in listed.triples), names.values())


class Edges:
    """The two ends of each listed edge."""

    def __init__(self, tails: Sequence[Hashable], heads: Sequence[Hashable]) -> None:
        self.tails, self.heads = tails, heads
        self.vertices = {*tails, *heads}

    def number(self, count: int) -> bool:
        """Whether there are `count` edges, if arcs in both directions count as one or as two."""
        if count == len(self.tails):
            return True
        pairs = zip(self.tails, self.heads, strict=True)
        return 2 * count == len(self.tails) and len(set(map(frozenset, pairs))) == count

    def listed(
        self, weights: Sequence[Exact], vertices: Declared | None, edges: Declared | None
    ) -> Listed:
        """The graph, if it fits the counts. A vertex with no edge is refused later."""
        require_few(len(weights))
        if edges and not self.number(edges[0]):
            raise bad_line(edges[1], f"it declares {edges[0]:,} edges, but lists {len(weights):,}")
        triples = zip(self.tails, self.heads, weights, strict=True)
        if not vertices or (vertices[0] == len(self.vertices) and not self._numbered()):
            return Listed(triples)
        count, line = vertices
        first = 0 if 0 in self.vertices else 1
        declared = range(first, first + count)
        if len(self.vertices) > count or not self._numbered():
            found = f"{len(self.vertices):,}"
            raise bad_line(line, f"it declares {count:,} vertices, but its edges join {found}")
        if len(self.vertices) < count and (
            outside := [v for v in self.vertices if v not in declared]
        ):
            raise bad_line(
                line, f"it declares {count:,} vertices, but has one numbered {outside[0]}"
            )
        return Listed(triples, declared if len(self.vertices) < count else ())

    def _numbered(self) -> bool:
        return all(isinstance(vertex, int) for vertex in self.vertices)
