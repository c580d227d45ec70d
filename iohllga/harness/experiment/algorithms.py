"""An algorithm as the plan sees it: one of our solvers or the user's own, with its label."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from iohllga.algorithms import interface
from iohllga.algorithms.keywords import shown
from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.solver import Solver, describe
from iohllga.common import expressions
from iohllga.common.checks import NOT_TEXT, InputError
from iohllga.harness.experiment.grids import Grid
from iohllga.harness.plugins import controls, solvers
from iohllga.harness.plugins.loading import Plugin
from iohllga.problems.builders.built_problem import BuiltProblem
from iohllga.results.records import SIMULATE


@dataclass(frozen=True)
class SolverAlgorithm:
    """One of ours, or the user's rule: either runs in our loop."""

    solver: Solver
    plugin: Plugin | None = None
    #: What its keywords were before n was known.
    expressions: Mapping[str, str] = field(default_factory=dict)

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

    def caveat(self, engine: str) -> str | None:
        if self.plugin and engine != SIMULATE:
            with contextlib.suppress(InputError):  # its runs will meet the error, and report it
                return interface.slowness(self.solver)
        return interface.caveat(self.solver)

    def __str__(self) -> str:
        origin = f" of {self.plugin.origin}" if self.plugin else ""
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
        return self.keywords | {solvers.SOURCE: self.plugin.version}

    def caveat(self, engine: str) -> str | None:
        if engine != "compiled":
            return None
        only = f"{self.name} is a plug-in, and those run on the ioh engine only"
        return f'engine = "compiled" does not apply everywhere: {only}'

    def __str__(self) -> str:
        return describe(self.plugin.origin, dict(sorted(self.keywords.items())))


@dataclass(frozen=True)
class SizedAlgorithm:
    """A solver with expressions among its keywords, which can be made only once n is known."""

    kind: type[Solver]
    keywords: dict[str, Any]
    plugin: Plugin | None

    def at(self, n: int) -> SolverAlgorithm:
        texts = expressions.among(self.keywords)
        with expressions.blamed(texts, n):
            solver = self.kind(**self.keywords | expressions.values_at(texts, n))
        return SolverAlgorithm(solver, self.plugin, texts)

    def __str__(self) -> str:
        return describe(self.plugin.origin if self.plugin else self.kind.name, self.keywords)


Algorithm = SolverAlgorithm | PluginAlgorithm | SizedAlgorithm


def algorithms_of(grid: Grid) -> Iterator[tuple[str, Algorithm]]:
    """Each point of an algorithm's grid, with a label that names the settings that set it apart."""
    varying = [key for key, values in grid.values.items() if len(values) > 1]
    if "label" in varying:
        raise InputError("label must be one string; the values of a grid are added to it")
    for point in grid.points():
        label = point.pop("label", None)
        algorithm: Algorithm
        if grid.plugin and not controls.is_control(grid.plugin):
            algorithm, title = PluginAlgorithm(grid.plugin, point), grid.plugin.title
            values, unusual = point, set(point)
        else:
            kind = grid.plugin.target if grid.plugin else SOLVERS[grid.name]
            title = grid.plugin.title if grid.plugin else kind.title
            if texts := expressions.among(point):
                defaults = interface.defaults(kind)
                keys = (key for key in defaults if key in point)
                values = {k: texts.get(k) or interface.checked(kind, k, point[k]) for k in keys}
                unusual = {key for key in values if shown(values[key]) != shown(defaults[key])}
                changed = {key: values[key] for key in values if key in unusual}
                algorithm = SizedAlgorithm(kind, changed, grid.plugin)
            else:
                algorithm = SolverAlgorithm(solver := kind(**point), grid.plugin)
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
