"""Expand experiments into cases, and give each its identity."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from iohllga.algorithms import interface
from iohllga.algorithms.search.run import WATCHED
from iohllga.common import checks, expressions
from iohllga.common.checks import Computed, InputError, located
from iohllga.harness.experiment.algorithms import (
    Algorithm,
    PluginAlgorithm,
    SolverAlgorithm,
    algorithms_of,
)
from iohllga.harness.experiment.experiment import Experiment, Grid, folder_of
from iohllga.harness.experiment.keys import MAX_RUNS
from iohllga.harness.experiment.problem_cache import build
from iohllga.harness.plugins.objects import Given
from iohllga.harness.plugins.solvers import SOURCE
from iohllga.problems import contract
from iohllga.problems.builders.built_problem import BuiltProblem
from iohllga.results.numbering import with_given_instances
from iohllga.results.records import EACH, SIMULATE, Case, identity_hash
from iohllga.unitation import wait
from iohllga.unitation.model import model_of

#: The keys that n follows from, unless a table gives n itself.
_SIZES = ("n", "edges", "vertices", "id")


class _Posed(NamedTuple):
    """The problem at one point of a grid."""

    built: BuiltProblem
    budget: int | None
    target: float | None  # raw
    target_is_given: bool
    expressions: dict[str, str]


def plan(experiments: Sequence[Experiment]) -> list[Case]:
    """Every case that `experiments` ask for, once. Bad values are refused here, before any run."""
    total = sum(
        each.runs * sum(map(Grid.size, each.algorithms)) * sum(map(Grid.size, each.problems))
        for each in experiments
    )
    if total > MAX_RUNS:
        raise InputError(f"that is {total:,} runs, and one command can do at most {MAX_RUNS:,}")

    cases: dict[tuple[str, str], Case] = {}
    labelled: dict[str, Algorithm] = {}
    caveats: dict[str, None] = {}
    for experiment in experiments:
        with located(experiment.file):
            for case in _cases(experiment, _labelled(experiment, labelled), caveats):
                name = (case.algorithm, case.key)
                known = cases.get(name, case)
                cases[name] = known.covering(case)
                if (
                    known.problem == case.problem in case.plugins
                    and known.arguments != case.arguments
                ):
                    same = f"{case.problem} gives the same {case.title} for different keys"
                    caveats[f"{same}, so those runs are done and listed once"] = None
    for caveat in caveats:
        warnings.warn(caveat, stacklevel=4)
    return with_given_instances(list(cases.values()))


def _labelled(experiment: Experiment, labelled: dict[str, Algorithm]) -> dict[str, Algorithm]:
    found = {}
    for grid in experiment.algorithms:
        with located(grid.where):
            for label, algorithm in algorithms_of(grid):
                if str(labelled.setdefault(label, algorithm)) != str(algorithm):
                    raise InputError(
                        f"the label {label!r} stands for both {labelled[label]} and {algorithm}, "
                        "and IOHanalyzer would pool their runs; give one a label of its own"
                    )
                found[label] = algorithm
    return found


def _cases(
    experiment: Experiment, algorithms: dict[str, Algorithm], caveats: dict[str, None]
) -> Iterator[Case]:
    """Each algorithm on each problem that it applies to. What to tell the user joins `caveats`."""
    objections, entered, watched = {}, set(), set[str]()
    for grid in (*experiment.algorithms, *experiment.problems):
        if isinstance(grid.plugin, Given) and grid.plugin.doubt:
            again = "so a change in it could go unnoticed, and its runs are done again each time"
            caveats[f"{grid.name} {grid.plugin.doubt}, {again}"] = None
    for grid in experiment.problems:
        for point in grid.points():
            with located(grid.where):
                posed = _posed(experiment, grid, point, caveats)
                for label, general in algorithms.items():
                    with located(label):
                        algorithm = general.at(posed.built.problem.meta_data.n_variables)
                    if objection := algorithm.objection(posed.built):
                        objections[label] = objection
                        continue
                    if label not in entered and (caveat := algorithm.caveat(experiment.engine)):
                        caveats[caveat] = None
                    entered.add(label)
                    with located(label):
                        case = _case(experiment, grid, posed, label, algorithm)
                    watched.update(case.watch)
                    yield case
    for label, objection in objections.items():
        if label not in entered:
            raise InputError(f"{label} {objection}, and so for none of the problems")
        caveats[f"{label} {objection}, so it is left out on the other problems"] = None
    for name in experiment.watch if isinstance(experiment.watch, list) else ():
        if name not in watched:
            unknown = checks.unknown("attribute", name, WATCHED)
            raise InputError(f"watch: {unknown}, or a keyword that is a number")


def _posed(
    experiment: Experiment, grid: Grid, point: dict[str, Any], caveats: dict[str, None]
) -> _Posed:
    name, folder, n = grid.plugin or grid.name, _folder(experiment), 0
    if isinstance(point.get("n"), Computed):  # a factory would not round it
        point["n"] = checks.integer("n", point["n"])
    if texts := expressions.among(point):
        size = next((key for key in _SIZES if key in point), "")
        if size in texts:
            raise InputError(f"{size} decides n, so it cannot be {texts[size]!r}")
        if size in ("n", "edges") and not grid.plugin:
            n = checks.integer(size, point[size])
        else:
            known = {key: point[key] for key in point if key not in (*texts, "budget", "target")}
            n = build(name, known, folder).problem.meta_data.n_variables
    with expressions.blamed(texts, n):
        point = point | expressions.values_at(texts, n)
        budget = checks.integer("budget", point.pop("budget")) if "budget" in point else None
        given = checks.number("target", point.pop("target")) if "target" in point else None
        built = build(name, point, folder)
        target = built.aimed(budget, given)
    if built.caveat:
        caveats[built.caveat] = None
    if built.evaluator is None and experiment.engine == "compiled":
        how = ", or an iohllga.Function of a numba.njit function" if grid.plugin else ""
        raise InputError(
            f"the compiled engine cannot give this problem's values exactly; use ioh{how}"
        )
    return _Posed(built, budget, target, given is not None, texts)


def _require_simulable(built: BuiltProblem, solver: str, settings: dict[str, Any]) -> None:
    who = "the simulate engine"
    if built.gap is None:
        raise InputError(f"{who} cannot do {built.title}, but only onemax and jump")
    model = model_of(who, solver, built.problem.meta_data.n_variables, settings)
    if settings["stop"] != "iteration" and model.children:  # else the two rules are one
        raise InputError(f'{who} cannot do stop = "{settings["stop"]}", but only "iteration"')
    if built.gap:
        wait.flip_counts(model, built.gap)


def _case(
    experiment: Experiment,
    grid: Grid,
    posed: _Posed,
    label: str,
    algorithm: SolverAlgorithm | PluginAlgorithm,
) -> Case:
    built, budget, target = posed.built, posed.budget, posed.target
    meta, settings = built.problem.meta_data, algorithm.settings(built, budget is not None)
    engine = experiment.engine
    if engine == SIMULATE:
        _require_simulable(built, algorithm.name, settings)
    elif built.evaluator is None or isinstance(algorithm, PluginAlgorithm):
        engine = "ioh"
    if algorithm.plugin and grid.plugin and algorithm.name == grid.name:
        raise InputError("the solver and the problem have the same name; rename one")
    each = built.arguments.get("instance") == EACH
    aim = [target if posed.target_is_given else None, built.arguments.get("approximation")]
    problem = [built.same_as or grid.name, built.content, meta.n_variables]
    identity = {
        "seed": experiment.seed,
        "solver": [algorithm.name, settings],
        "problem": [*problem, EACH if each else meta.instance],
        "start_distance": None if built.x0 is None else built.arguments["start_distance"],
        "budget": budget,
        "target": aim if each else target,
        **({"engine": engine} if engine == SIMULATE else {}),  # the others give the same runs
    }
    # The seeds follow from the same, but for code whose edits are to keep them.
    by_name: dict[str, Any] = {}
    if algorithm.plugin and algorithm.plugin.code:
        by_name["solver"] = [algorithm.name, settings | {SOURCE: None}]
    if grid.plugin and grid.plugin.code and not built.same_as:
        by_name |= {"problem": [built.title, built.arguments, meta.n_variables], "target": aim}
    solver = algorithm if isinstance(algorithm, SolverAlgorithm) else None
    texts = {f"algorithm.{key}": text for key, text in solver.expressions.items()} if solver else {}
    names = WATCHED if experiment.watch is True else experiment.watch or ()
    return Case(
        key=identity_hash(identity),
        algorithm=label,
        solver=algorithm.name,
        settings=settings,
        problem=grid.name,
        arguments=built.arguments,
        title=built.title,
        content=built.content,
        function_id=meta.problem_id,
        function_name=meta.name,
        n=meta.n_variables,
        instance=meta.instance,
        maximize=contract.maximizes(built.problem),
        budget=budget,
        target=target,
        runs=experiment.runs,
        engine="compiled" if engine == "auto" else engine,
        log=experiment.log,
        expressions=texts | posed.expressions,
        each=identity_hash([problem, aim]) if each else "",
        watch=tuple(name for name in names if not solver or name in interface.watchable(settings)),
        folder=_folder(experiment) if "file" in built.arguments else "",
        plugins={plugin.name: plugin for plugin in (algorithm.plugin, grid.plugin) if plugin},
        target_is_given=posed.target_is_given,
        keywords=interface.changed(solver.solver) if solver and solver.plugin else None,
        seed_key=identity_hash(identity | by_name) if by_name else "",
    )


def _folder(experiment: Experiment) -> str:
    return str(folder_of(experiment.file).absolute())
