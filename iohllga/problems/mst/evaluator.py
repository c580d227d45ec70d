"""Compiled evaluation of MST: from scratch for the IOH problem, incrementally for the engine.

The incremental evaluator keeps a spanning forest of the parent, as a pointer from each vertex to
the one above it. Removing a forest edge adds a component. Only if an added edge or one of the
parent's spare edges could rejoin components does it need a union-find, and a copy of the forest
is one already. The forest is rebuilt when the parent changes, which is rare.
"""

import numpy as np
from numpy import int64
from numpy.typing import NDArray

from iohllga.common.checks import EXACT_LIMIT
from iohllga.compiler.intrinsics import fused_multiply_add, pick, section
from iohllga.compiler.jit import Pointer, inline, kernel, signed
from iohllga.problems.evaluator import Evaluator, evaluator_function, laid_out
from iohllga.problems.mst.graph import Graph

Integers = NDArray[np.int64]

# The graph's sizes and W + 1, then the parent's figures.
_M, _V, _SCALE, _COMPONENTS, _EDGES, _WEIGHT, _SPARE_COUNT = range(7)
(
    _TAILS,  # for each edge
    _HEADS,
    _WEIGHTS,
    _ROLES,
    _SPARES,  # the parent's edges outside the forest
    _ADDED,  # those of an offspring
    _INCIDENT,  # the edges at each vertex in turn
    _STARTS,  # for each vertex: where its edges begin there
    _ABOVE,  # the forest; a root points to itself
    _SCRATCH,
) = range(7, 17)
# The role in the parent of an edge outside the forest. That of a forest edge is its lower vertex.
_ABSENT, _SPARE, _HIDDEN = -1, -2, -3


@inline
def _find(sets: Pointer, vertex: int) -> int:
    while sets[vertex] != vertex:
        sets[vertex] = sets[sets[vertex]]
        vertex = sets[vertex]
    return vertex


@inline
def _unite(sets: Pointer, u: int, v: int) -> bool:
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
    tails, heads = section(memory, _TAILS, int64), section(memory, _HEADS, int64)
    roles, spares = section(memory, _ROLES, int64), section(memory, _SPARES, int64)
    above, sets = section(memory, _ABOVE, int64), section(memory, _SCRATCH, int64)
    added, new, nowhere = section(memory, _ADDED, int64), 0, memory[_V]
    for vertex in range(memory[_V]):
        sets[vertex] = above[vertex]
    for k in range(count):  # with no branch, since the roles are random
        e = added[new] = flips[k]
        role = roles[e]
        sets[pick(role >= 0, role, nowhere)] = role
        roles[e] = pick(role == _SPARE, signed(_HIDDEN), role)  # until the end
        new += role == _ABSENT
    for k in range(new):
        if components == 1:
            break
        components -= _unite(sets, tails[added[k]], heads[added[k]])
    for i in range(memory[_SPARE_COUNT]):
        if components == 1:
            break
        if roles[spares[i]] == _SPARE:
            components -= _unite(sets, tails[spares[i]], heads[spares[i]])
    for k in range(count):
        role = roles[flips[k]]
        roles[flips[k]] = pick(role == _HIDDEN, signed(_SPARE), role)
    return components


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    roles, weights = section(memory, _ROLES, int64), section(memory, _WEIGHTS, int64)
    weight, added, cut = memory[_WEIGHT], 0, 0
    for k in range(count):
        role = roles[flips[k]]
        weight += pick(role == _ABSENT, weights[flips[k]], -weights[flips[k]])
        added += role == _ABSENT
        cut += role >= 0
    edges = memory[_EDGES] + added - (count - added)
    components = memory[_COMPONENTS] + cut
    if components > 1 and (added > 0 or (cut > 0 and memory[_SPARE_COUNT] > 0)):
        components = _rejoin(memory, flips, count, components)
    penalty = memory[_SCALE] * (components - 1) + edges - (memory[_V] - 1)
    # Rounded once, like the exact integer that the IOH problem converts.
    value: float = fused_multiply_add(memory[_SCALE], penalty, weight)
    return value


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    roles, above = section(memory, _ROLES, int64), section(memory, _ABOVE, int64)
    weights, spares = section(memory, _WEIGHTS, int64), section(memory, _SPARES, int64)
    for k in range(count):
        roles[flips[k]] = _SPARE if roles[flips[k]] == _ABSENT else _ABSENT
    components = edges = weight = spare_count = 0
    for e in range(memory[_M]):
        if roles[e] != _ABSENT:
            roles[e], edges, weight = _SPARE, edges + 1, weight + weights[e]
    for vertex in range(memory[_V]):
        above[vertex] = -1
    for root in range(memory[_V]):
        if above[root] < 0:
            components += 1
            _grow_tree(memory, root)
    for e in range(memory[_M]):
        if roles[e] == _SPARE:
            spares[spare_count], spare_count = e, spare_count + 1
    memory[_COMPONENTS], memory[_EDGES] = components, edges
    memory[_WEIGHT], memory[_SPARE_COUNT] = weight, spare_count
    return 0.0


@inline
def _grow_tree(memory: Pointer, root: int) -> None:
    """Make the component of `root` a tree, breadth first to keep it shallow."""
    tails, heads = section(memory, _TAILS, int64), section(memory, _HEADS, int64)
    incident, starts = section(memory, _INCIDENT, int64), section(memory, _STARTS, int64)
    roles, above = section(memory, _ROLES, int64), section(memory, _ABOVE, int64)
    queue, done, queued = section(memory, _SCRATCH, int64), 0, 1
    queue[0] = above[root] = root
    while done < queued:
        vertex = queue[done]
        done += 1
        for i in range(starts[vertex], starts[vertex + 1]):
            e = incident[i]
            other = tails[e] + heads[e] - vertex
            if roles[e] == _SPARE and above[other] < 0:
                above[other], roles[e], queue[queued] = vertex, other, other
                queued += 1


def mst_evaluator(graph: Graph, scale: int) -> Evaluator | None:
    """The incremental evaluator; `scale` is W + 1. None if its arithmetic would not be exact."""
    m, v = len(graph.edges), graph.vertices
    if scale * v > EXACT_LIMIT:
        return None
    ends = np.concatenate([graph.tails, graph.heads])
    memory, _ = laid_out(
        [m, v, scale, v, 0, 0, 0],
        graph.tails,
        graph.heads,
        graph.weights,
        np.full(m, _ABSENT, int64),
        (int64, m),
        (int64, m),
        np.argsort(ends, kind="stable").astype(int64) % m,
        np.append(0, np.cumsum(np.bincount(ends), dtype=int64)),
        np.arange(v, dtype=int64),
        (int64, v + 1),
    )
    return Evaluator(_evaluate, _accept, memory, cost=m)
