"""An algorithm as the plan sees it: one of our solvers or the user's own, with its label."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from iohllga.algorithms import interface
from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.solver import Solver, describe
from iohllga.common.checks import NOT_TEXT, InputError
from iohllga.harness.experiment.experiment import Grid
from iohllga.harness.plugins import controls, solvers
from iohllga.harness.plugins.loading import Plugin
from iohllga.problems.builders.built_problem import BuiltProblem


@dataclass(frozen=True)
class SolverAlgorithm:
    """One of ours, or the user's rule: either runs in our loop."""

    solver: Solver
    plugin: Plugin | None = None

    @property
    def name(self) -> str:
        return self.plugin.name if self.plugin else self.solver.name

    def objection(self, built: BuiltProblem) -> str | None:
        return interface.objection(self.solver, built.problem)

    def settings(self, built: BuiltProblem, bounded: bool) -> dict[str, Any]:
        n = built.problem.meta_data.n_variables
        if self.plugin:
            return controls.settings(self.plugin, self.solver, n, bounded)
        return interface.settings(self.solver, n, bounded)

    def caveat(self) -> str | None:
        if self.plugin:
            with contextlib.suppress(InputError):  # its runs will meet the error, and report it
                return interface.slowness(self.solver)
        return None

    def __str__(self) -> str:
        origin = f" of {self.name} in {self.plugin.folder}" if self.plugin else ""
        return f"{self.solver}{origin}"


@dataclass(frozen=True)
class PluginAlgorithm:
    plugin: Plugin
    keywords: dict[str, Any]

    @property
    def name(self) -> str:
        return self.plugin.name

    def objection(self, built: BuiltProblem) -> str | None:
        return None

    def settings(self, built: BuiltProblem, bounded: bool) -> dict[str, Any]:
        if built.x0 is not None and not solvers.takes_a_start(self.plugin):
            raise InputError("start_distance needs a solver with the keyword x0")
        return self.keywords | {solvers.SOURCE: self.plugin.source}

    def __str__(self) -> str:
        return describe(f"{self.name} in {self.plugin.folder}", dict(sorted(self.keywords.items())))


Algorithm = SolverAlgorithm | PluginAlgorithm


def algorithms_of(grid: Grid) -> Iterator[tuple[str, Algorithm]]:
    """Each point of an algorithm's grid, with a label that names the settings that set it apart."""
    varying = [key for key, values in grid.values.items() if len(values) > 1]
    if "label" in varying:
        raise InputError("label must be one string; the values of a grid are added to it")
    for point in grid.points():
        label = point.pop("label", None)
        algorithm: Algorithm
        if grid.plugin and not controls.is_control(grid.plugin):
            algorithm, title = PluginAlgorithm(grid.plugin, point), grid.name.partition(":")[2]
            values, unusual = point, set(point)
        else:
            solver = (grid.plugin.target if grid.plugin else SOLVERS[grid.name])(**point)
            algorithm = SolverAlgorithm(solver, grid.plugin)
            title = grid.name.partition(":")[2] or solver.title
            values, unusual = interface.keywords(solver), set(interface.changed(solver))
        if label is None:
            label, named = title, {*varying, *unusual}
        elif isinstance(label, str) and label.strip():
            label, named = label.strip(), set(varying)
        else:
            raise InputError(f"label must be one line of text, not {label!r}")
        label = describe(label, {key: values[key] for key in values if key in named})
        if NOT_TEXT.search(label):
            raise InputError(f"label must be one line of text, not {label!r}")
        yield label, algorithm
