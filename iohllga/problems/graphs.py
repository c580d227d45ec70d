"""Check a weighted graph and number its vertices."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from iohllga import _checks
from iohllga._checks import EXACT_LIMIT, MAX_BITS, InputError

Edge: TypeAlias = tuple[Hashable, Hashable, int]


class Graph(NamedTuple):
    """A simple connected graph with positive integer weights."""

    edges: tuple[Edge, ...]  # as the user named them
    vertices: int
    tails: NDArray[np.int64]  # for each edge: its ends, numbered from 0, and its weight
    heads: NDArray[np.int64]
    weights: NDArray[np.int64]
    tree: NDArray[np.bool_]  # whether it is in one minimum spanning tree


def checked_graph(given: Any) -> Graph:
    """Read `(u, v, weight)` triples or a networkx graph. Raises `InputError`."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and only MST needs it

    triples, isolated = _triples(given)
    numbers: dict[Hashable, int] = {}
    positions: dict[tuple[int, int], int] = {}
    edges: list[Edge] = []
    for i, triple in enumerate(triples):
        try:
            u, v, weight = triple
            a, b = sorted(numbers.setdefault(end, len(numbers)) for end in (u, v))
        except (TypeError, ValueError):
            raise InputError(f"edge {i} must be a (u, v, weight) triple, not {triple!r}") from None
        if a == b:
            raise InputError(f"edge {i} is a loop at {u!r}; remove it")
        if (first := positions.setdefault((a, b), i)) != i:
            raise InputError(f"edges {first} and {i} both join {u!r} and {v!r}; keep the lighter")
        if i == MAX_BITS:
            raise InputError("the graph has more than 2^24 edges")
        name = f"the weight of edge {i} ({u!r}, {v!r})"
        edges.append((u, v, _checks.integer(name, weight, high=EXACT_LIMIT)))
    if not edges:
        raise InputError("the graph has no edges")
    for vertex in isolated:
        numbers[vertex] = len(numbers)

    size = len(numbers)
    tails, heads = np.array(list(positions), np.int64).T.copy()
    weights = np.array([weight for _, _, weight in edges], np.int64)
    matrix = csr_array((weights, (tails.astype(np.int32), heads.astype(np.int32))), (size, size))
    count, component = csgraph.connected_components(matrix, directed=False)
    if count > 1:
        names = list(numbers)
        apart = names[int(np.argmax(component != component[0]))]
        raise InputError(f"the graph is disconnected: no path joins {names[0]!r} and {apart!r}")
    tree = np.zeros(len(edges), bool)
    for a, b in np.transpose(csgraph.minimum_spanning_tree(matrix).nonzero()).tolist():
        tree[positions[min(a, b), max(a, b)]] = True
    return Graph(tuple(edges), size, tails, heads, weights, tree)


def _triples(given: Any) -> tuple[Iterable[Any], Iterable[Hashable]]:
    """The edges, and the vertices that no edge touches."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"expected (u, v, weight) triples or a networkx graph, not {given!r}")
    if isinstance(given, list | tuple):
        return given, ()
    import networkx

    if not isinstance(given, networkx.Graph):
        return given, ()
    if given.is_directed():
        raise InputError("the graph is directed; convert it with graph.to_undirected()")
    triples: list[tuple[Hashable, Hashable, Any]] = list(given.edges(data="weight"))
    for u, v, weight in triples:
        if weight is None:
            raise InputError(f"the edge ({u!r}, {v!r}) has no 'weight' attribute")
    return triples, networkx.isolates(given)
