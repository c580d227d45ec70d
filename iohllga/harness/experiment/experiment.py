"""Read an experiment from a file or a dict, check its keys, and lay out its grids."""

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.search.stop_rules import STOP_RULES
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.common.text import read_text
from iohllga.harness.experiment import toml_text
from iohllga.harness.experiment.keys import (
    DEFAULTS,
    REQUIRED,
    Keys,
    algorithm_keys,
    known,
    problem_keys,
    rule_values,
    values,
)
from iohllga.harness.plugins import problems, solvers
from iohllga.harness.plugins.controls import is_control
from iohllga.harness.plugins.loading import Plugin, is_plugin
from iohllga.problems.builders.registry import PROBLEMS
from iohllga.results.records import LOGS, SIMULATE

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_HOW_TO = {"algorithm": solvers.HOW_TO, "problem": problems.HOW_TO}
ENGINES = ("auto", "ioh", "compiled", SIMULATE)


@dataclass(frozen=True)
class Grid:
    """One `[[algorithms]]` or `[[problems]]` table, with one name and a list for each other key."""

    where: str
    name: str
    values: dict[str, list[Any]]
    plugin: Plugin | None

    def size(self) -> int:
        return math.prod(map(len, self.values.values()))

    def points(self) -> Iterator[dict[str, Any]]:
        for point in itertools.product(*self.values.values()):
            yield dict(zip(self.values, point, strict=True))


@dataclass(frozen=True)
class Experiment:
    """An experiment whose structure is sound. Solvers and problems check their own values."""

    file: str | None
    runs: int
    seed: int
    engine: str
    log: str
    algorithms: list[Grid]
    problems: list[Grid]


@contextlib.contextmanager
def located(where: str | None) -> Iterator[None]:
    """Put `where` in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        if where is None:
            raise
        raise InputError(f"{where}: {error}") from error.__cause__


def read_experiment(
    source: Source, overrides: Mapping[str, Any] | None = None, sizes: object = None
) -> Experiment:
    """Read `source`, with `overrides` in place of its top-level keys. Raises `InputError`.

    `sizes` are the n of each problem that takes one and has none.
    """
    if isinstance(source, Mapping):
        return _experiment(None, source, overrides or {}, sizes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an experiment is a path or a dict, not {type(source).__name__}")
    file = os.fspath(source)
    with located(file):
        table = toml_text.parse(read_text(checks.path("the experiment", file)), DEFAULTS)
        return _experiment(file, table, overrides or {}, sizes)


def folder_of(file: str | None) -> Path:
    """Where an experiment's plug-ins and instance files are looked for."""
    return Path() if file is None else checks.path("the experiment", file).parent


def _experiment(
    file: str | None, table: Mapping[str, Any], overrides: Mapping[str, Any], sizes: object
) -> Experiment:
    given = known(table, [*DEFAULTS, "algorithms", "problems"]) | dict(overrides)
    engine = checks.choice("engine", given.get("engine", DEFAULTS["engine"]), ENGINES)
    top = DEFAULTS | ({"stop": "iteration"} if engine == SIMULATE else {}) | given
    stops = [checks.choice("stop rule", stop, STOP_RULES) for stop in values("stop", top["stop"])]
    for_problems = {}
    if top["budget"] is not None:
        budgets = values("budget", top["budget"])
        for_problems["budget"] = [checks.integer("budget", budget) for budget in budgets]
    if sizes is not None:
        for_problems["n"] = values("n", sizes)
    folder = folder_of(file)
    experiment = Experiment(
        file=file,
        runs=checks.integer("runs", top["runs"]),
        seed=checks.seed(top["seed"]),
        engine=engine,
        log=checks.choice("log", top["log"], LOGS),
        algorithms=list(_grids("algorithm", top.get("algorithms"), {"stop": stops}, folder)),
        problems=list(_grids("problem", top.get("problems"), for_problems, folder)),
    )
    for grid in experiment.algorithms if engine != SIMULATE else ():  # which refuses plug-ins
        if (
            grid.plugin
            and not is_control(grid.plugin)
            and "iteration" in grid.values.get("stop", stops)
        ):
            warnings.warn(
                f'stop = "iteration" does not apply to {grid.name}: the runs of a plug-in are '
                "always counted to the first hit",
                stacklevel=1,
            )
    return experiment


def _grids(
    kind: str, tables: object, inherited: dict[str, list[Any]], folder: Path
) -> Iterator[Grid]:
    """The grids of these tables. `inherited` holds values for those keys that a table lacks."""
    names, keys_of = (SOLVERS, algorithm_keys) if kind == "algorithm" else (PROBLEMS, problem_keys)
    if not tables:
        raise InputError(f"there is no {kind}: add a table headed [[{kind}s]]")
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError(f"{kind}s must be a list of tables, each headed [[{kind}s]] in a file")
    for number, table in enumerate(tables, 1):
        with located(f"{kind} {number}"):
            given = next((table[key] for key in table if str(key).lower() == "name"), None)
            if given is None:
                raise InputError(f"it has no name. Choose from: {', '.join(names)}")
            chosen = [
                Plugin.find(name, folder) if is_plugin(name) else checks.choice(kind, name, names)
                for name in values("name", given)
            ]
        for choice in chosen:
            name, plugin = (choice, None) if isinstance(choice, str) else (choice.name, choice)
            where = f"{kind} {number} ({name})"
            with located(where):
                keys = keys_of(choice)
                own = known(table, ["name", *keys.defaults], keys.open, kind)
                grid = _inheritance(inherited, keys, own, plugin)
                for key in (key for key in own if key != "name"):
                    if is_control(plugin):
                        grid[key] = rule_values(key, own[key], keys.defaults[key])
                    else:
                        grid[key] = values(key, own[key])
                if "n" in grid and "n" not in own:  # sizes from -n vary fastest
                    grid["n"] = grid.pop("n")
                required = [key for key, default in keys.defaults.items() if default is REQUIRED]
                if missing := [key for key in required if key not in grid]:
                    hint = f"; {_HOW_TO[kind]}" if plugin and not is_control(plugin) else ""
                    raise InputError(f"it needs a value for {' and '.join(missing)}{hint}")
            yield Grid(where, name, grid, plugin)


def _inheritance(
    inherited: dict[str, list[Any]], keys: Keys, own: dict[str, Any], plugin: Plugin | None
) -> dict[str, list[Any]]:
    taken = {key: inherited[key] for key in inherited if key in keys.defaults or keys.open}
    if plugin and not is_control(plugin):  # the user's solver always stops at the first hit
        taken.pop("stop", None)
    elif own.keys() & {"edges", "file"} or own.get("family") in ("complete", "triangle"):
        taken.pop("n", None)
    return taken
