"""What IOH data lists of its runs, and the JSON files that do so. They are data, never code."""

import json
import re
from dataclasses import dataclass
from typing import Any, TypeVar

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.results.records import Function

T = TypeVar("T")

_ALGORITHM = re.compile(r'"algorithm": \{"name": "(?P<name>.{0,999}?)", "info": "(?P<info>.*)"\},')
_NOT_FINITE = re.compile(r"(?<=[\s\[])(-?)(inf|nan)(?=[,\]}])")


@dataclass(frozen=True)
class ListedRun:
    instance: int
    #: 0 if the logger did not know it. In an `.info` file, it may count only to the best value.
    evaluations: int
    #: 0 in an `.info` file.
    best_at: int
    #: None if it is not finite. In an `.info` file, it is raw or transformed.
    best_y: float | None
    #: A hash of the best point.
    point: int = 0
    attributes: str = ""
    #: How far `best_y` may be off, as it is written.
    rounding: float = 0.0


@dataclass(frozen=True)
class Listing:
    """What a JSON or `.info` file says of one algorithm on one function in one dimension."""

    algorithm: str
    #: Its info text, and the experiment's attributes.
    info: str
    attributes: str
    function_id: int
    #: Empty, and None, if an `.info` file does not say.
    function_name: str
    maximize: bool | None
    n: int
    #: The data file, from the listing's folder.
    path: str
    runs: list[ListedRun]
    suite: str = ""
    #: Whether it is in the older format.
    old: bool = False

    @property
    def by_us(self) -> bool:
        return self.info.startswith("iohllga ")

    @property
    def settings(self) -> tuple[str, str]:
        return self.info, self.attributes

    @property
    def sign(self) -> float:
        return 1.0 if self.maximize else -1.0

    def function(self) -> Function:
        return self.function_id, self.function_name, self.n, bool(self.maximize)


def read_json(text: str) -> list[Listing]:
    """Raises `InputError`, without the file's name."""
    document = _parse(text)
    return [
        Listing(
            algorithm=one_line(_field(_field(document, "algorithm", dict), "name", str)),
            info=str(document["algorithm"].get("info")),
            attributes=str(document.get("experiment_attributes") or ""),
            function_id=checks.integer("function_id", _field(document, "function_id", int), low=0),
            function_name=one_line(_field(document, "function_name", str)),
            maximize=_field(document, "maximization", bool),
            n=checks.integer("dimension", _field(scenario, "dimension", int)),
            path=_field(scenario, "path", str).replace("\\", "/"),
            runs=[_run(run) for run in _field(scenario, "runs", list)],
        )
        for scenario in _field(document, "scenarios", list)
    ]


def point_hash(x: object) -> int:
    return hash(str(x))


def _run(run: Any) -> ListedRun:
    best = _field(run, "best", dict)
    return ListedRun(
        _field(run, "instance", int),
        _field(run, "evals", int),
        _field(best, "evals", int),
        finite(best.get("y")),
        point_hash(best.get("x")),
        str([each for each in run.items() if each[0] not in ("instance", "evals", "best")]),
    )


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:  # `Analyzer` escapes nothing in names, and writes inf and nan
            return json.loads(_mended(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is cut short, or not JSON: {error}") from None


def _mended(text: str) -> str:
    if not (found := _ALGORITHM.search(text)):
        return text
    names = json.dumps(found.groupdict())
    rest = _NOT_FINITE.sub("null", text[found.end() :])
    return f'{text[: found.start()]}"algorithm": {names},{rest}'


def _field(table: object, key: str, kind: type[T]) -> T:
    value = table.get(key) if isinstance(table, dict) else None
    if type(value) is not kind:
        raise InputError(f"it is not in IOH's format: it lacks {key!r} as {kind.__name__}")
    return value


def finite(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e308 else None


def one_line(name: str) -> str:
    return checks.NOT_TEXT.sub("\ufffd", " ".join(name.split())) or "unnamed"
