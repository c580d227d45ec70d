"""Read an experiment from a file or a dict, check its keys, and lay out its grids."""

import itertools
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.search.run import WATCHED
from iohllga.algorithms.search.stop_rules import STOP_RULES
from iohllga.common import checks
from iohllga.common.checks import InputError, located
from iohllga.common.expressions import Expression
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
    worked_out,
)
from iohllga.harness.experiment.objects import table_of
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
    #: True for whatever each solver has of λ, p and c.
    watch: bool | list[str]
    seeds: str | None


class _Setting(NamedTuple):
    """What reading a table depends on."""

    folder: Path
    runs: int
    by_name: bool
    command: str


def read_experiment(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    sizes: object = None,
    command: str = "",
) -> Experiment:
    """Read `source`, with `overrides` in place of its top-level keys. Raises `InputError`.

    `sizes` are the n of each problem that takes one and has none. `command` is a token that the
    experiments of one command share.
    """
    if isinstance(source, Mapping):
        return _experiment(None, source, overrides or {}, sizes, command)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an experiment is a path or a dict, not {type(source).__name__}")
    file = os.fspath(source)
    with located(file):
        slips = DEFAULTS.keys() - {"watch", "seeds"}  # "Batch 2" is a title
        table = toml_text.parse(read_text(checks.path("the experiment", file)), slips)
        return _experiment(file, table, overrides or {}, sizes, command)


def folder_of(file: str | None) -> Path:
    """Where an experiment's plug-ins and instance files are looked for."""
    return Path() if file is None else checks.path("the experiment", file).parent


def _experiment(
    file: str | None,
    table: Mapping[str, Any],
    overrides: Mapping[str, Any],
    sizes: object,
    command: str,
) -> Experiment:
    given = known(table, [*DEFAULTS, "algorithms", "problems"]) | dict(overrides)
    engine = checks.choice("engine", given.get("engine", DEFAULTS["engine"]), ENGINES)
    top = DEFAULTS | ({"stop": "iteration"} if engine == SIMULATE else {}) | given
    stops = [checks.choice("stop rule", stop, STOP_RULES) for stop in values("stop", top["stop"])]
    runs, for_problems = checks.integer("runs", _number("runs", top["runs"])), {}
    if top["budget"] is not None:
        for_problems["budget"] = [
            budget if isinstance(budget, Expression) else checks.integer("budget", budget)
            for budget in worked_out("budget", values("budget", top["budget"]), runs)
        ]
    if sizes is not None:
        for_problems["n"] = worked_out("n", values("n", sizes), runs)
    by_name = checks.choice("seeds", top["seeds"], ("by-source", "by-name")) == "by-name"
    setting = _Setting(folder_of(file), runs, by_name, command)
    experiment = Experiment(
        file=file,
        runs=runs,
        seed=checks.seed(_number("seed", top["seed"])),
        engine=engine,
        log=checks.choice("log", top["log"], LOGS),
        algorithms=list(_grids("algorithm", top.get("algorithms"), {"stop": stops}, setting)),
        problems=list(_grids("problem", top.get("problems"), for_problems, setting)),
        watch=_watch(top["watch"]),
        seeds="by-name" if by_name else None,
    )
    if experiment.watch and engine == SIMULATE:
        raise InputError("the simulate engine skips iterations, and so cannot watch")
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


def _number(key: str, given: object) -> object:
    """The value of a top-level key that is the same for all runs."""
    found = worked_out(key, [given], 1)
    if len(found) > 1 or isinstance(found[0], Expression):
        raise InputError(f"{key} is one number for the whole experiment, not {given!r}")
    return found[0]


def _watch(given: object) -> bool | list[str]:
    if isinstance(given, bool):
        return given
    names: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str) and name.isidentifier() for name in names):
        raise InputError(f"watch must be true, or a list such as {list(WATCHED)}, not {given!r}")
    return list(dict.fromkeys(names))


def _grids(
    kind: str, tables: object, inherited: dict[str, list[Any]], setting: _Setting
) -> Iterator[Grid]:
    """The grids of these tables. `inherited` holds values for those keys that a table lacks."""
    if not isinstance(tables, list | tuple) and tables is not None:
        raise InputError(f"{kind}s must be a list of tables, each headed [[{kind}s]] in a file")
    if not tables:
        raise InputError(f"there is no {kind}: add a table headed [[{kind}s]]")
    for number, entry in enumerate(tables, 1):
        table = entry if isinstance(entry, Mapping) else {"name": entry}
        with located(f"{kind} {number}"):
            chosen = list(_choices(kind, table, setting))
        for choice, preset in chosen:
            name, plugin = (choice, None) if isinstance(choice, str) else (choice.name, choice)
            where = f"{kind} {number} ({name})"
            with located(where):
                keys = algorithm_keys(choice) if kind == "algorithm" else problem_keys(choice)
                own = known(table, ["name", *keys.defaults], keys.open, kind)
                grid = _inheritance(inherited, keys, own, plugin)
                grid |= {key: [value] for key, value in preset.items()}
                for key in (key for key in own if key != "name"):
                    grid[key] = _values(kind, key, own[key], keys, plugin, setting.runs)
                if "n" in grid and "n" not in own:  # sizes from -n vary fastest
                    grid["n"] = grid.pop("n")
                required = [key for key, default in keys.defaults.items() if default is REQUIRED]
                if missing := [key for key in required if key not in grid]:
                    hint = f"; {_HOW_TO[kind]}" if plugin and not is_control(plugin) else ""
                    raise InputError(f"it needs a value for {' and '.join(missing)}{hint}")
            yield Grid(where, name, grid, plugin)


def _choices(
    kind: str, table: Mapping[str, Any], setting: _Setting
) -> Iterator[tuple[str | Plugin, dict[str, Any]]]:
    """What a table names, each with the keys that it has set already."""
    names = SOLVERS if kind == "algorithm" else PROBLEMS
    given = next((table[key] for key in table if str(key).lower() == "name"), None)
    if given is None:
        raise InputError(f"it has no name. Choose from: {', '.join(names)}")
    several = isinstance(given, list | tuple) and any(map(callable, given))
    for each in given if several else [given] if callable(given) else values("name", given):
        if callable(each):
            yield table_of(each, kind, setting.command)
        elif is_plugin(each):
            yield Plugin.find(each, setting.folder, setting.by_name), {}
        else:
            yield checks.choice(kind, each, names), {}


def _values(
    kind: str, key: str, given: object, keys: Keys, plugin: Plugin | None, runs: int
) -> list[Any]:
    default, control = keys.defaults.get(key), is_control(plugin)
    listed = rule_values(key, given, default) if control else values(key, given)
    # A plug-in's text is its own.
    if plugin and not control and (kind == "algorithm" or key not in ("n", "budget", "target")):
        return listed
    return worked_out(key, listed, runs, default)


def _inheritance(
    inherited: dict[str, list[Any]], keys: Keys, own: dict[str, Any], plugin: Plugin | None
) -> dict[str, list[Any]]:
    taken = {key: inherited[key] for key in inherited if key in keys.defaults or keys.open}
    if plugin and not is_control(plugin):  # the user's solver always stops at the first hit
        taken.pop("stop", None)
    elif own.keys() & {"edges", "file"} or own.get("family") in ("complete", "triangle"):
        taken.pop("n", None)
    return taken
