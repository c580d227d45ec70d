"""Expand experiments into cases, and give each its identity."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from iohllga.algorithms import interface
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.harness.experiment.algorithms import (
    Algorithm,
    PluginAlgorithm,
    SolverAlgorithm,
    algorithms_of,
)
from iohllga.harness.experiment.experiment import Experiment, Grid, folder_of, located
from iohllga.harness.experiment.problem_cache import build
from iohllga.harness.plugins.solvers import SOURCE
from iohllga.problems import contract
from iohllga.problems.builders.built_problem import BuiltProblem
from iohllga.results.numbering import with_given_instances
from iohllga.results.records import SIMULATE, Case, identity_hash
from iohllga.unitation import wait
from iohllga.unitation.model import model_of

MAX_RUNS = 10**7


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
                        "and IOHanalyzer would pool their runs"
                    )
                found[label] = algorithm
    return found


def _cases(
    experiment: Experiment, algorithms: dict[str, Algorithm], caveats: dict[str, None]
) -> Iterator[Case]:
    """Each algorithm on each problem that it applies to. What to tell the user joins `caveats`."""
    objections, entered = {}, set()
    for algorithm in algorithms.values() if experiment.engine != SIMULATE else ():
        if isinstance(algorithm, SolverAlgorithm) and (caveat := algorithm.caveat()):
            caveats[caveat] = None
    for grid in experiment.problems:
        for point in grid.points():
            with located(grid.where):
                given = "target" in point
                built, budget, target = _problem(experiment, grid, point, caveats)
                for label, algorithm in algorithms.items():
                    if objection := algorithm.objection(built):
                        objections[label] = objection
                        continue
                    entered.add(label)
                    if isinstance(algorithm, PluginAlgorithm) and experiment.engine == "compiled":
                        only = (
                            f"{algorithm.name} is a plug-in, and those run on the ioh engine only"
                        )
                        caveats[f'engine = "compiled" does not apply everywhere: {only}'] = None
                    with located(label):
                        case = _case(experiment, grid, built, label, algorithm, budget, target)
                    yield replace(case, target_is_given=True) if given else case
    for label, objection in objections.items():
        if label not in entered:
            raise InputError(f"{label} {objection}, and so for none of the problems")
        caveats[f"{label} {objection}, so it is left out on the other problems"] = None


def _problem(
    experiment: Experiment, grid: Grid, point: dict[str, Any], caveats: dict[str, None]
) -> tuple[BuiltProblem, int | None, float | None]:
    """The problem at one point of a grid, with its budget and its raw target."""
    budget = checks.integer("budget", point.pop("budget")) if "budget" in point else None
    target = checks.number("target", point.pop("target")) if "target" in point else None
    built = build(grid.plugin or grid.name, point, _folder(experiment))
    if built.aim is None:
        target = built.optimum if target is None else target
    elif target is not None:
        raise InputError("approximation sets the target, so it cannot go with one")
    elif budget is None and not built.aim_is_reachable:
        raise InputError("the optimum is unknown, so this ratio may be out of reach: set a budget")
    else:
        target = built.aim
    if built.caveat:
        caveats[built.caveat] = None
    with located(built.caveat):
        contract.require_an_end(built.problem, budget, target, built.bound)
    if built.evaluator is None and experiment.engine == "compiled":
        how = ", or an iohllga.Function of a numba.njit function" if grid.plugin else ""
        raise InputError(
            f"the compiled engine cannot give this problem's values exactly; use ioh{how}"
        )
    return built, budget, target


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
    built: BuiltProblem,
    label: str,
    algorithm: Algorithm,
    budget: int | None,
    target: float | None,
) -> Case:
    meta, settings = built.problem.meta_data, algorithm.settings(built, budget is not None)
    engine = experiment.engine
    if engine == SIMULATE:
        _require_simulable(built, algorithm.name, settings)
    elif built.evaluator is None or isinstance(algorithm, PluginAlgorithm):
        engine = "ioh"
    identity = {
        "seed": experiment.seed,
        "solver": [algorithm.name, settings],
        "problem": [built.same_as or grid.name, built.content, meta.n_variables, meta.instance],
        "start_distance": None if built.x0 is None else built.arguments["start_distance"],
        "budget": budget,
        "target": target,
        **({"engine": engine} if engine == SIMULATE else {}),  # the others give the same runs
    }
    case = Case(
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
        plugins={plugin.name: plugin for plugin in (algorithm.plugin, grid.plugin) if plugin},
        folder=_folder(experiment),
    )
    if not (isinstance(algorithm, SolverAlgorithm) and algorithm.plugin):
        return case
    identity["solver"] = [algorithm.name, settings | {SOURCE: None}]
    return replace(
        case, keywords=interface.changed(algorithm.solver), seed_key=identity_hash(identity)
    )


def _folder(experiment: Experiment) -> str:
    return str(folder_of(experiment.file).absolute())
