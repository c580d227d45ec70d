"""The minimum spanning tree problem in Neumann and Wegener's encoding: one bit an edge."""

import functools
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from iohllga._checks import EXACT_LIMIT, InputError
from iohllga.problems import families
from iohllga.problems.base import MST_IDS, OwnProblem, content_hash, content_id, instance_number
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.graphs import Edge, checked_graph
from iohllga.problems.mst_evaluator import measure, mst_evaluator

if TYPE_CHECKING:
    import networkx


class MST(OwnProblem):
    """Find a minimum spanning tree. Minimised; bit i selects the i-th edge.

    >>> problem = MST([("a", "b", 1), ("b", "c", 2), ("a", "c", 4)])
    >>> problem.optimal_weight, problem([1, 0, 1]), problem.decode([1, 1, 0])
    (3, 5.0, [('a', 'b', 1), ('b', 'c', 2)])

    With W the total weight, the paper's fitness is (W+1)²·components + (W+1)·edges + weight. That
    passes 2^53 on ordinary graphs, and as doubles different trees would tie. So the value here is
    lower by the constant (W+1)² + (W+1)(|V|−1): a spanning tree's value is its weight, every
    connected subgraph's is exact, and a disconnected one's is rounded to the nearest double.

    Args:
        edges: `(u, v, weight)` triples, or a networkx graph with a "weight" on each edge.
        instance: The instance number that IOH logs. It does not change the function.

    Raises `InputError` unless the graph is simple and connected, with positive whole weights
    that are small enough for that exactness.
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
        if scale * (m - graph.vertices + 2) > EXACT_LIMIT:
            raise InputError(
                f"the weights are too large: with a total of {scale - 1} on {m} edges, values of "
                "connected subgraphs reach 2^53, where IOH's doubles stop being exact"
            )
        optimum = int(graph.weights[graph.tree].sum())
        content = content_hash(graph.tails, graph.heads, graph.weights)
        problem_id = content_id(content, MST_IDS)
        super().__init__(
            name=f"MST{problem_id}",
            problem_id=problem_id,
            instance=instance_number(instance),
            n=m,
            maximize=False,
            optimum=(graph.tree.astype(int).tolist(), optimum),
            bound=optimum,
            content=content,
        )
        self._graph, self._scale = graph, scale
        #: The `(u, v, weight)` triples, in the order of the bits.
        self.edges = graph.edges
        #: The weight of a minimum spanning tree.
        self.optimal_weight = optimum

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
        """IOH's hook for the objective. Call the problem itself to have the evaluation counted."""
        scale = self._scale
        return float(self._fitness(x) - scale * (scale + self._graph.vertices - 1))

    def paper_fitness(self, x: ArrayLike) -> int:
        """The paper's fitness of `x`, exactly. This does not count as an evaluation."""
        return self._fitness(self._selection(x))

    def decode(self, x: ArrayLike) -> list[Edge]:
        """The edges that `x` selects."""
        return [self.edges[i] for i in np.flatnonzero(self._selection(x))]

    def _fitness(self, x: ArrayLike) -> int:
        graph, scale = self._graph, self._scale
        components, edges, weight = measure(
            np.asarray(x, np.int32),
            graph.tails,
            graph.heads,
            graph.weights,
            np.arange(graph.vertices),
        )
        return scale * scale * components + scale * edges + weight

    def _evaluator(self) -> Evaluator | None:
        return mst_evaluator(self._graph, self._scale)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), instance=self.meta_data.instance), (self.edges,)
