"""Expand experiments into cases, and give every run its identity and its seed."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from iohllga import _checks
from iohllga._checks import InputError
from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.solver import SEED_BITS, Solver, describe
from iohllga.harness.benchmarks import benchmark
from iohllga.harness.experiment import Experiment, Grid, located
from iohllga.problems import contract
from iohllga.results.records import Case

MAX_RUNS = 10**7
_NOT_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # controls and undecodable bytes


def plan(experiments: Sequence[Experiment]) -> list[Case]:
    """Every case that `experiments` ask for, once. Bad values are refused here, before any run."""
    total = sum(
        each.runs * sum(map(Grid.size, each.algorithms)) * sum(map(Grid.size, each.problems))
        for each in experiments
    )
    if total > MAX_RUNS:
        raise InputError(f"that is {total:,} runs, and one command can do at most {MAX_RUNS:,}")

    cases: dict[tuple[str, str], Case] = {}
    labelled: dict[str, Solver] = {}
    for experiment in experiments:
        with located(experiment.file):
            for case in _cases(experiment, labelled):
                name = (case.algorithm, case.key)
                cases[name] = cases.get(name, case).covering(case)
    return list(cases.values())


def run_seed(case: Case, run: int) -> int:
    """The seed of one run: a hash of its identity, and of nothing else."""
    return int(_hash([case.key, run])[: SEED_BITS // 4], 16)


def _cases(experiment: Experiment, labelled: dict[str, Solver]) -> Iterator[Case]:
    solvers = []
    for grid in experiment.algorithms:
        with located(grid.where):
            for label, solver in _solvers(grid):
                if str(labelled.setdefault(label, solver)) != str(solver):
                    raise InputError(
                        f"the label {label!r} stands for both {labelled[label]} and {solver}, "
                        "and IOHanalyzer would pool their runs"
                    )
                solvers.append((label, solver))
    for grid in experiment.problems:
        for point in grid.points():
            with located(grid.where):
                yield from _on_problem(experiment, grid.name, point, solvers)


def _solvers(grid: Grid) -> Iterator[tuple[str, Solver]]:
    """Each point of an algorithm's grid, with a label that names the settings that set it apart."""
    varying = [key for key, values in grid.values.items() if len(values) > 1]
    if "label" in varying:
        raise InputError("label must be one string; the values of a grid are added to it")
    for point in grid.points():
        label = point.pop("label", None)
        solver = SOLVERS[grid.name](**point)
        if label is None:
            label, named = solver.title, {*varying, *solver._changed()}
        elif isinstance(label, str) and label.strip() and not _NOT_TEXT.search(label):
            label, named = label.strip(), set(varying)
        else:
            raise InputError(f"label must be one line of text, not {label!r}")
        shown = {key: getattr(solver, key) for key in solver._defaults() if key in named}
        yield describe(label, shown), solver


def _on_problem(
    experiment: Experiment, name: str, point: dict[str, Any], solvers: list[tuple[str, Solver]]
) -> Iterator[Case]:
    budget = _checks.integer("budget", point.pop("budget")) if "budget" in point else None
    target = _checks.number("target", point.pop("target")) if "target" in point else None
    built = benchmark(name, point)
    target = built.optimum if target is None else target
    contract.require_an_end(built.problem, budget, target, built.bound)
    if built.evaluator is None and experiment.engine == "compiled":
        raise InputError("the compiled engine cannot give this problem's values exactly; use ioh")

    meta = built.problem.meta_data
    for label, solver in solvers:
        with located(label):
            settings = solver._parameters(meta.n_variables, budget is not None)
        settings |= {"variant": solver.variant, "stop": solver.stop}
        identity = {
            "seed": experiment.seed,
            "solver": [solver.name, settings],
            "problem": [name, built.content, meta.n_variables, meta.instance],
            "start_distance": built.arguments.get("start_distance"),
            "budget": budget,
            "target": target,
        }
        yield Case(
            key=_hash(identity),
            algorithm=label,
            solver=solver.name,
            settings=settings,
            problem=name,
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
            engine="ioh" if experiment.engine == "ioh" or built.evaluator is None else "compiled",
            log=experiment.log,
        )


def _hash(identity: object) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]
