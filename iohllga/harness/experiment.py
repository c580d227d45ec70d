"""Read an experiment from a file or a dict, check its keys, and lay out its grids."""

import contextlib
import inspect
import itertools
import math
import os
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from iohllga import _checks
from iohllga._checks import InputError
from iohllga._text import read_text
from iohllga.algorithms.registry import SOLVERS
from iohllga.algorithms.solver import RUN_KEYWORDS, STOP_RULES
from iohllga.problems.registry import PROBLEMS
from iohllga.results.records import LOGS

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

ENGINES = ("auto", "ioh", "compiled")
#: The keys at the top of a file, with their defaults.
DEFAULTS: dict[str, Any] = dict(
    runs=10, seed=1, budget=None, engine="auto", stop="first-hit", log="improvements"
)
#: The default of a key that a table must have.
REQUIRED = inspect.Parameter.empty

_HOMES = {
    **dict.fromkeys(DEFAULTS, "at the top of the file, above the first table"),
    **dict.fromkeys(("variant", "label"), "in an [[algorithms]] table"),
    **dict.fromkeys(("n", "target"), "in a [[problems]] table"),
}


@dataclass(frozen=True)
class Grid:
    """One `[[algorithms]]` or `[[problems]]` table, with one name and a list for each other key."""

    where: str
    name: str
    values: dict[str, list[Any]]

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


def algorithm_keys(name: str) -> dict[str, Any]:
    """The keys of an algorithm's table, with their defaults."""
    keywords = SOLVERS[name]._defaults()
    return {key: keywords[key] for key in keywords if key not in RUN_KEYWORDS} | {"label": None}


def problem_keys(name: str) -> dict[str, Any]:
    """The keys of a problem's table, with their defaults."""
    keywords = inspect.signature(PROBLEMS[name]).parameters
    return {key: keywords[key].default for key in keywords} | {"budget": None, "target": None}


@contextlib.contextmanager
def located(where: str | None) -> Iterator[None]:
    """Put `where` in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        if where is None:
            raise
        raise InputError(f"{where}: {error}") from error.__cause__


def read_experiment(source: Source, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read `source`, with `overrides` in place of its top-level keys. Raises `InputError`."""
    if isinstance(source, Mapping):
        return _experiment(None, source, overrides or {})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an experiment is a path or a dict, not {type(source).__name__}")
    file = os.fspath(source)
    with located(file):
        try:
            table = tomllib.loads(read_text(_checks.path("the experiment", file)))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}") from error
        return _experiment(file, table, overrides or {})


def _experiment(
    file: str | None, table: Mapping[str, Any], overrides: Mapping[str, Any]
) -> Experiment:
    top = DEFAULTS | _known(table, [*DEFAULTS, "algorithms", "problems"]) | dict(overrides)
    stops = [_checks.choice("stop rule", stop, STOP_RULES) for stop in _values("stop", top["stop"])]
    for_problems = {}
    if top["budget"] is not None:
        budgets = _values("budget", top["budget"])
        for_problems["budget"] = [_checks.integer("budget", budget) for budget in budgets]
    return Experiment(
        file=file,
        runs=_checks.integer("runs", top["runs"]),
        seed=_checks.seed(top["seed"]),
        engine=_checks.choice("engine", top["engine"], ENGINES),
        log=_checks.choice("log", top["log"], LOGS),
        algorithms=list(_grids("algorithm", top.get("algorithms"), {"stop": stops})),
        problems=list(_grids("problem", top.get("problems"), for_problems)),
    )


def _grids(kind: str, tables: object, inherited: dict[str, list[Any]]) -> Iterator[Grid]:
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
            chosen = [_checks.choice(kind, name, names) for name in _values("name", given)]
        for name in chosen:
            where, keys = f"{kind} {number} ({name})", keys_of(name)
            with located(where):
                own = _known(table, ["name", *keys])
                if missing := [key for key in keys if keys[key] is REQUIRED and key not in own]:
                    raise InputError(f"it needs a value for {' and '.join(missing)}")
                values = {key: _values(key, own[key]) for key in own if key != "name"}
            yield Grid(where, name, inherited | values)


def _known(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """`table` with its keys in lower case and without those set to None."""
    known = {}
    for given, value in table.items():
        word = str(given).lower()
        if word not in keys and word in _HOMES:
            raise InputError(f"the key {given!r} belongs {_HOMES[word]}")
        key = _checks.choice("key", given, keys)
        if key in known:
            raise InputError(f"the key {key!r} is given twice")
        if value is not None:
            known[key] = value
    return known


def _values(key: str, given: object) -> list[Any]:
    """The values of one key: any list is a grid."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    listed = list(given) if isinstance(given, list | tuple | range) else [given]
    values = [value.item() if isinstance(value, np.generic) else value for value in listed]
    if not values:
        raise InputError(f"{key} is an empty list")
    for value in values:
        if not isinstance(value, str | int | float):
            raise InputError(f"{key} must be a number, a string or a list of them, not {value!r}")
    return values
