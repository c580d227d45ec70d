"""The minimum spanning tree problem in Neumann and Wegener's encoding: one bit an edge."""

import functools
import os
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from iohllga.common.checks import InputError
from iohllga.problems import families
from iohllga.problems.base import CompiledProblem, instance_number
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.ids import MST_IDS, content_hash, content_id
from iohllga.problems.mst.evaluator import measure, mst_evaluator
from iohllga.problems.mst.graph import Edge, checked_graph
from iohllga.problems.readers.graphs.formats import read_graph
from iohllga.problems.readers.reading import Options, opened, read_as
from iohllga.problems.units import inexact

if TYPE_CHECKING:
    import networkx


class MST(CompiledProblem):
    """Find a minimum spanning tree. Minimised; bit i selects the i-th edge.

    >>> problem = MST([("a", "b", 1), ("b", "c", 2), ("a", "c", 4)])
    >>> problem.optimal_weight, problem([1, 0, 1]), problem.decode([1, 1, 0])
    (3, 5.0, [('a', 'b', 1), ('b', 'c', 2)])

    With W the total weight, the paper's fitness is (W+1)²·components + (W+1)·edges + weight. That
    passes 2^53 on ordinary graphs, and as doubles different trees would tie. So the value here is
    lower by the constant (W+1)² + (W+1)(|V|−1): a spanning tree's value is its weight, every
    connected subgraph's is exact, and a disconnected one's is rounded to the nearest double.

    Decimal weights are scaled to whole ones, and if any is zero or negative all are shifted. That
    keeps the same trees optimal, and values are converted back. An arc given in both directions is
    one edge. Loops and all but the lightest of parallel edges are dropped, with a warning, and
    `edges` lists what is left.

    Args:
        edges: `(u, v, weight)` triples, or a networkx graph with a "weight" on each edge.
        instance: The instance number that IOH logs. It does not change the function.

    Raises `InputError` unless the graph is connected, with weights that have few enough digits
    for that exactness.
    """

    def __init__(
        self,
        edges: "Iterable[tuple[Hashable, Hashable, float]] | networkx.Graph[Any]",
        *,
        instance: int = 1,
    ) -> None:
        graph = checked_graph(edges)
        m = len(graph.edges)
        scale = sum(graph.weights.tolist()) + 1
        units = graph.units
        if (greatest := max(scale * (m - graph.vertices + 2), units.offset)) > units.limit:
            cause = f"with a total of {scale - 1} on {m} edges, a connected subgraph's value"
            raise inexact(cause, greatest, units)
        optimum = int(graph.weights[graph.tree].sum())
        content = content_hash(graph.tails, graph.heads, graph.weights, *units.identity())
        problem_id = content_id(content, MST_IDS)
        super().__init__(
            name=f"MST{problem_id}",
            problem_id=problem_id,
            instance=instance_number(instance),
            n=m,
            maximize=False,
            optimum=(graph.tree.astype(int).tolist(), units.value(optimum)),
            bound=units.value(optimum),
            content=content,
            registered=None,
            units=units,
        )
        self._graph, self._scale = graph, scale
        #: The `(u, v, weight)` triples, in the order of the bits.
        self.edges = graph.edges
        self._optimum = optimum - units.offset
        #: The weight of a minimum spanning tree, in the units of the edges.
        self.optimal_weight = units.weight(self._optimum)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        format: str | None = None,
        *,
        column: str | int | None = None,
        decimal: str | None = None,
        decimals: int | None = None,
        header: bool | None = None,
        instance: int = 1,
    ) -> Self:
        """Read a graph, in the format that its content shows.

        Args:
            format: "edgelist", "matrix", "dimacs", "steinlib", "tsplib", "matrixmarket", "gml",
                "graphml", "pajek" or "metis", in place of the guess.
            column: The name of the weights' column or attribute, or the column's number from 1.
            decimal: "point" or "comma", if the decimal mark is in doubt.
            decimals: Round the weights to this many decimals.
            header: Whether a table's first row names its columns, in place of the guess.

        Raises `InputError`, with the line, for whatever is malformed or ambiguous.
        """
        options = Options.checked(column, decimal, decimals, header)
        with opened(path) as text:
            listed, how = read_graph(text, options, format)
            with read_as(how):
                problem = cls(listed, instance=instance)  # type: ignore[arg-type]
        problem._read_as = how
        return problem

    @classmethod
    def complete(
        cls, vertices: int, *, max_weight: int = families.MAX_WEIGHT, instance: int = 1
    ) -> Self:
        """The complete graph with weights uniform in 1..max_weight; `instance` picks the seed."""
        instance = instance_number(instance)
        return cls(families.complete_graph(vertices, max_weight, instance), instance=instance)

    @classmethod
    def triangle(cls, vertices: int, *, instance: int = 1) -> Self:
        """The classic hard case: a chain of heavy triangles on a light clique."""
        return cls(families.triangle_graph(vertices), instance=instance)

    @classmethod
    def random(
        cls,
        vertices: int | None = None,
        edges: int | None = None,
        *,
        max_weight: int = families.MAX_WEIGHT,
        instance: int = 1,
    ) -> Self:
        """A random connected graph with weights in 1..max_weight; `instance` picks the seed.

        Given only one of the two sizes, it has about two edges a vertex.
        """
        size, instance = families.graph_size(vertices, edges), instance_number(instance)
        return cls(families.random_connected_graph(*size, max_weight, instance), instance=instance)

    def evaluate(self, x: ArrayLike) -> float:
        scale = self._scale
        return self._units.value(self._fitness(x) - scale * (scale + self._graph.vertices - 1))

    def paper_fitness(self, x: ArrayLike) -> int:
        """The paper's fitness of `x`, exactly, for the whole weights. It is no evaluation."""
        return self._fitness(self._selection(x))

    def decode(self, x: ArrayLike) -> list[Edge]:
        """The edges that `x` selects."""
        return [self.edges[i] for i in np.flatnonzero(self._selection(x))]

    def _fitness(self, x: ArrayLike) -> int:
        graph, scale = self._graph, self._scale
        bits, sets = np.asarray(x, np.int32), np.arange(graph.vertices)
        components, edges, weight = measure(bits, graph.tails, graph.heads, graph.weights, sets)
        return scale * scale * components + scale * edges + weight

    def _evaluator(self) -> Evaluator | None:
        inner = mst_evaluator(self._graph, self._scale)
        return inner and self._units.converting(inner)

    def _approximating(self, ratio: Fraction) -> float:
        if self._optimum <= 0:
            raise InputError(f"a ratio to the optimum, {self.optimal_weight}, has no meaning")
        within = self._units.value(int(ratio * self._optimum) + self._units.offset)
        return min(within, self._tree_limit())

    def _tree_limit(self) -> float:
        """The value of all weights together. No tree is above it, and every other subgraph is."""
        return self._units.value(self._scale - 1)

    def __reduce__(self) -> tuple[Any, ...]:
        graph, units = self._graph, self._units
        wholes = (graph.weights - units.offset // (graph.vertices - 1)).tolist()
        edges = [(u, v, units.exact(w)) for (u, v, _), w in zip(self.edges, wholes, strict=True)]
        return functools.partial(type(self), instance=self.meta_data.instance), (edges,)
