"""Compiled evaluation of MST: from scratch for the IOH problem, incrementally for the engine.

The incremental evaluator keeps a spanning forest of the parent, as a pointer from each vertex to
the one above it. Removing a forest edge adds a component. Only if an added edge or one of the
parent's spare edges could rejoin components does it need a union-find, and a copy of the forest
is one already. The forest is rebuilt when the parent changes, which is rare.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from iohllga.common.checks import EXACT_LIMIT
from iohllga.compiler.intrinsics import fused_multiply_add
from iohllga.compiler.jit import Pointer, inline, kernel
from iohllga.problems.evaluator import Evaluator, evaluator_function
from iohllga.problems.mst.graph import Graph

Integers = NDArray[np.int64]

# The header: the graph's sizes and W + 1, then the parent's figures.
_M, _V, _SCALE, _COMPONENTS, _EDGES, _WEIGHT, _SPARES, _HEADER = range(8)
# The role in the parent of an edge outside the forest. That of a forest edge is its lower vertex.
_ABSENT, _SPARE, _HIDDEN = -1, -2, -3


class _Arrays(NamedTuple):
    """The memory after the header, in this order."""

    tails: Integers  # m entries each
    heads: Integers
    weights: Integers
    role: Integers
    spares: Integers  # the parent's edges outside the forest
    incident: Integers  # 2m: the edges at each vertex in turn
    starts: Integers  # |V| + 1: where each vertex's edges begin in `incident`
    above: Integers  # |V|: the forest; a root points to itself
    scratch: Integers  # |V|


@inline
def _arrays(memory: Pointer) -> _Arrays:
    m, v = memory[_M], memory[_V]
    by_edge = numba.carray(memory, _HEADER + 7 * m + 3 * v + 1)[_HEADER:]
    by_vertex = by_edge[7 * m :]
    return _Arrays(
        by_edge[:m],
        by_edge[m : 2 * m],
        by_edge[2 * m : 3 * m],
        by_edge[3 * m : 4 * m],
        by_edge[4 * m : 5 * m],
        by_edge[5 * m : 7 * m],
        by_vertex[: v + 1],
        by_vertex[v + 1 : 2 * v + 1],
        by_vertex[2 * v + 1 :],
    )


@inline
def _find(sets: Integers, vertex: int) -> int:
    while sets[vertex] != vertex:
        sets[vertex] = sets[sets[vertex]]
        vertex = sets[vertex]
    return vertex


@inline
def _unite(sets: Integers, u: int, v: int) -> bool:
    """Join two vertices' components, and tell whether they were apart."""
    a, b = _find(sets, u), _find(sets, v)
    sets[a] = b
    return a != b


@kernel
def measure(
    x: NDArray[np.int32], tails: Integers, heads: Integers, weights: Integers, sets: Integers
) -> tuple[int, int, int]:
    """The components, edges and weight of the subgraph `x`. `sets` must hold 0..|V|-1."""
    components, edges, weight = len(sets), 0, 0
    for e in range(min(len(x), len(tails))):
        if x[e]:
            components -= _unite(sets, tails[e], heads[e])
            edges += 1
            weight += weights[e]
    return components, edges, weight


@inline
def _rejoin(memory: Pointer, flips: Pointer, count: int, components: int) -> int:
    """What is left of the cut forest's `components` once the offspring's other edges are in."""
    g = _arrays(memory)
    sets = g.scratch
    for vertex in range(len(sets)):
        sets[vertex] = g.above[vertex]
    for k in range(count):
        lower = g.role[flips[k]]
        if lower >= 0:
            sets[lower] = lower
    for k in range(count):
        e = flips[k]
        if g.role[e] == _SPARE:
            g.role[e] = _HIDDEN  # from the next loop, and restored after it
        elif g.role[e] == _ABSENT and components > 1:
            components -= _unite(sets, g.tails[e], g.heads[e])
    for e in g.spares[: memory[_SPARES]]:
        if components == 1:
            break
        if g.role[e] == _SPARE:
            components -= _unite(sets, g.tails[e], g.heads[e])
    for k in range(count):
        if g.role[flips[k]] == _HIDDEN:
            g.role[flips[k]] = _SPARE
    return components


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    g = _arrays(memory)
    weight, added, cut = memory[_WEIGHT], 0, 0
    for k in range(count):
        role = g.role[flips[k]]
        weight += g.weights[flips[k]] if role == _ABSENT else -g.weights[flips[k]]
        added += role == _ABSENT
        cut += role >= 0
    edges = memory[_EDGES] + added - (count - added)
    components = memory[_COMPONENTS] + cut
    if components > 1 and (added > 0 or (cut > 0 and memory[_SPARES] > 0)):
        components = _rejoin(memory, flips, count, components)
    penalty = memory[_SCALE] * (components - 1) + edges - (memory[_V] - 1)
    # Rounded once, like the exact integer that the IOH problem converts.
    value: float = fused_multiply_add(memory[_SCALE], penalty, weight)
    return value


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    g = _arrays(memory)
    for k in range(count):
        g.role[flips[k]] = _SPARE if g.role[flips[k]] == _ABSENT else _ABSENT
    memory[_COMPONENTS] = memory[_EDGES] = memory[_WEIGHT] = memory[_SPARES] = 0
    for e in range(len(g.role)):
        if g.role[e] != _ABSENT:
            g.role[e] = _SPARE
            memory[_EDGES] += 1
            memory[_WEIGHT] += g.weights[e]
    for vertex in range(len(g.above)):
        g.above[vertex] = -1
    for root in range(len(g.above)):
        if g.above[root] < 0:
            memory[_COMPONENTS] += 1
            _grow_tree(g, root)
    for e in range(len(g.role)):
        if g.role[e] == _SPARE:
            g.spares[memory[_SPARES]] = e
            memory[_SPARES] += 1
    return 0.0


@inline
def _grow_tree(g: _Arrays, root: int) -> None:
    """Make the component of `root` a tree, breadth first to keep it shallow."""
    queue, done, queued = g.scratch, 0, 1
    queue[0] = g.above[root] = root
    while done < queued:
        vertex = queue[done]
        done += 1
        for e in g.incident[g.starts[vertex] : g.starts[vertex + 1]]:
            other = g.tails[e] + g.heads[e] - vertex
            if g.role[e] == _SPARE and g.above[other] < 0:
                g.above[other], g.role[e], queue[queued] = vertex, other, other
                queued += 1


def mst_evaluator(graph: Graph, scale: int) -> Evaluator | None:
    """The incremental evaluator; `scale` is W + 1. None if its arithmetic would not be exact."""
    m, v = len(graph.edges), graph.vertices
    if scale * v > EXACT_LIMIT:
        return None
    ends = np.concatenate([graph.tails, graph.heads])
    arrays = _Arrays(
        graph.tails,
        graph.heads,
        graph.weights,
        role=np.full(m, _ABSENT),
        spares=np.zeros(m, np.int64),
        incident=np.argsort(ends, kind="stable") % m,
        starts=np.append(0, np.cumsum(np.bincount(ends))),
        above=np.arange(v),
        scratch=np.zeros(v, np.int64),
    )
    memory = np.concatenate([[m, v, scale, v, 0, 0, 0], *arrays], dtype=np.int64)
    return Evaluator(_evaluate, _accept, memory, cost=m)
