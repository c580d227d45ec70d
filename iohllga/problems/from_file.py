"""MST or Partition from a file, as someone who wants its solution sees it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from iohllga.problems.evaluator import calling
from iohllga.problems.mst.problem import MST
from iohllga.problems.partition.problem import Partition


class FileProblem:
    def __init__(self, kind: str, file: str, options: dict[str, Any]) -> None:
        self.problem: MST | Partition
        if kind == "mst":
            self.problem = MST.from_file(file, **options)
            size = (
                f"{self.problem._graph.vertices:,} vertices and {len(self.problem.edges):,} edges"
            )
        else:
            self.problem = Partition.from_file(file, **options)
            size = f"{len(self.problem.weights):,} objects"
        #: Words for how it was read, and what it holds.
        self.read_as = f"{self.problem._read_as}: {size}"
        self.evaluator = self.problem._evaluator() or calling(self.problem)
        #: No value is better than this.
        self.bound = self.problem._bound

    def weight(self, y: float) -> int | float | None:
        """The weight that the value `y` stands for, or None if it is not that of a solution."""
        if isinstance(self.problem, MST) and y > self.problem._heaviest_tree():
            return None
        return y if self.problem._units.places else int(y)

    def answer(self, x: NDArray[np.int32], y: float) -> dict[str, Any]:
        """What the point `x`, whose value is `y`, stands for, and how good it is."""
        problem, value, optimum = self.problem, self.weight(y), self.problem.optimal_weight
        bound = problem.lower_bound if isinstance(problem, Partition) else optimum
        solution = None if value is None else problem.decode(x)
        optimum = value if value == bound else optimum  # meeting the bound proves it
        return {"value": value, "optimum": optimum, "lower_bound": bound, "solution": solution}
