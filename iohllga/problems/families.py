"""Families of MST and Partition instances: seeded random ones, and the classic hard cases."""

import itertools
import math
import random
from fractions import Fraction

from iohllga.common import checks
from iohllga.common.checks import EXACT_LIMIT, MAX_BITS, InputError

MAX_WEIGHT = 1000
EPSILON = 0.01


class _Source:
    """Random integers from the Mersenne Twister's raw output, which no Python release changes."""

    def __init__(self, *key: object) -> None:
        self._random = random.Random(",".join(map(str, key)))

    def below(self, bound: int) -> int:
        return self._random.getrandbits(128) % bound

    def weights(self, count: int, max_weight: int) -> list[int]:
        max_weight = checks.integer("max_weight", max_weight, high=EXACT_LIMIT)
        return [1 + self.below(max_weight) for _ in range(count)]


def graph_size(vertices: object, edges: object) -> tuple[int, int]:
    """The numbers of vertices and edges. If one is None, there are about two edges a vertex."""
    if vertices is None and edges is None:
        raise InputError("a random graph needs a size: set vertices, edges (or n), or both")
    m = None if edges is None else checks.integer("edges", edges, high=MAX_BITS)
    if m is not None and vertices is None:
        fewest = (3 + math.isqrt(8 * m - 7)) // 2
        return max(fewest, m // 2), m
    v = checks.integer("vertices", vertices, low=2, high=MAX_BITS // 2)
    pairs = v * (v - 1) // 2
    if m is None:
        return v, min(2 * v, pairs)
    if not v - 1 <= m <= pairs:
        raise InputError(f"a connected graph on {v} vertices has {v - 1} to {pairs} edges, not {m}")
    return v, m


def random_connected_graph(
    vertices: int, edges: int, max_weight: int, instance: int
) -> list[tuple[int, int, int]]:
    """A random tree, each vertex joined to an earlier one, plus uniformly random further edges."""
    source = _Source("random connected graph", vertices, edges, instance)
    pairs = {(source.below(v), v) for v in range(1, vertices)}
    while len(pairs) < edges:
        u, v = source.below(vertices), source.below(vertices)
        if u != v:
            pairs.add((min(u, v), max(u, v)))
    weights = source.weights(edges, max_weight)
    return [(u, v, weight) for (u, v), weight in zip(sorted(pairs), weights, strict=True)]


def complete_graph(vertices: int, max_weight: int, instance: int) -> list[tuple[int, int, int]]:
    vertices = checks.integer("vertices", vertices, low=2, high=math.isqrt(2 * MAX_BITS))
    pairs = list(itertools.combinations(range(vertices), 2))
    weights = _Source("complete graph", vertices, instance).weights(len(pairs), max_weight)
    return [(u, v, weight) for (u, v), weight in zip(pairs, weights, strict=True)]


def triangle_graph(vertices: int) -> list[tuple[int, int, int]]:
    """A clique on half of the vertices, and a chain of triangles that starts at its last."""
    v = checks.integer("vertices", vertices, low=4, high=math.isqrt(8 * MAX_BITS))
    if v % 4:
        raise InputError(f"the triangle graph needs a multiple of 4 vertices, not {v}")
    edges = [(a, b, 1) for a, b in itertools.combinations(range(v // 2), 2)]
    for a in range(v // 2 - 1, v - 1, 2):
        edges += [(a, a + 1, 2 * v * v), (a + 1, a + 2, 2 * v * v), (a, a + 2, 3 * v * v)]
    return edges


def trap_weights(n: int, epsilon: float) -> list[int]:
    n = checks.integer("n", n, low=3, high=MAX_BITS)
    share = Fraction(str(checks.number("epsilon", epsilon)))
    if not 0 < share < Fraction(1, 3):
        raise InputError(f"epsilon must lie between 0 and 1/3, not {epsilon!r}")
    large = Fraction(1, 3) - share / 4
    ratio = large / ((1 - 2 * large) / (n - 2))
    return [ratio.numerator] * 2 + [ratio.denominator] * (n - 2)


def uniform_weights(n: int, max_weight: int, instance: int) -> list[int]:
    n = checks.integer("n", n, high=MAX_BITS)
    return _Source("uniform weights", n, instance).weights(n, max_weight)
