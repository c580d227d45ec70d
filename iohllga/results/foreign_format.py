"""Parse the JSON and `.dat` files that `ioh.logger.Analyzer` writes. They are data, never code."""

import io
import json
import math
import re
from dataclasses import dataclass
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from iohllga import _checks
from iohllga._checks import InputError
from iohllga._text import decode
from iohllga.results.records import TRACE

T = TypeVar("T")

_MAX_JSON = 2**30
_MAX_LINE = 2**26
_ALGORITHM = re.compile(r'"algorithm": \{"name": "(?P<name>.{0,999}?)", "info": ".*"\},')
_NOT_FINITE = re.compile(r"(?<=[\s\[])(-?)(inf|nan)(?=[,\]}])")


@dataclass(frozen=True)
class ListedRun:
    instance: int
    #: 0 if the logger did not know it.
    evaluations: int
    best_at: int
    #: None if it is not finite.
    best_y: float | None


@dataclass(frozen=True)
class Listing:
    """What one JSON file says: one algorithm on one function."""

    algorithm: str
    function_id: int
    function_name: str
    maximize: bool
    #: Whether iohllga wrote it.
    by_us: bool
    #: The runs in each `.dat` file, by its path and the dimension.
    scenarios: dict[tuple[str, int], list[ListedRun]]


def read_listing(file: IO[bytes], shown: str) -> Listing:
    """Raises `InputError`, without the file's name."""
    data = file.read(_MAX_JSON + 1)
    if len(data) > _MAX_JSON:
        raise InputError("it is larger than 1 GiB")
    document = _parse(decode(data, shown))
    scenarios: dict[tuple[str, int], list[ListedRun]] = {}
    for scenario in _field(document, "scenarios", list):
        n = _checks.integer("dimension", _field(scenario, "dimension", int))
        path = _field(scenario, "path", str).replace("\\", "/")
        scenarios.setdefault((path, n), []).extend(
            ListedRun(
                _field(run, "instance", int),
                _field(run, "evals", int),
                _field(_field(run, "best", dict), "evals", int),
                _finite(run["best"].get("y")),
            )
            for run in _field(scenario, "runs", list)
        )
    return Listing(
        algorithm=_one_line(_field(_field(document, "algorithm", dict), "name", str)),
        function_id=_checks.integer("function_id", _field(document, "function_id", int), low=0),
        function_name=_one_line(_field(document, "function_name", str)),
        maximize=_field(document, "maximization", bool),
        by_us=str(document["algorithm"].get("info")).startswith("iohllga "),
        scenarios=scenarios,
    )


def as_text(file: IO[bytes]) -> IO[str]:
    return io.TextIOWrapper(file, encoding="utf-8-sig", errors="replace")


def read_traces(text: IO[str], maximize: bool) -> list[NDArray[np.void]]:
    """Each run's improvements and last row. A last line with no end may be cut, and is dropped.

    Raises `InputError`, without the file's name.
    """
    sign, runs = 1.0 if maximize else -1.0, []
    rows: list[tuple[int, float]] | None = None
    column, best = 1, -math.inf
    for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE), ""), 1):
        if not line.endswith("\n"):
            if len(line) == _MAX_LINE:
                raise InputError(f"line {number} is too long")
            break
        if line.lstrip().startswith("evaluations") and "raw_y" in (header := line.split()):
            rows, column = [], header.index("raw_y")
            runs.append(rows)
        elif cells := line.split(None, column + 1):
            if rows is None:
                raise InputError(f"line {number} is not the header 'evaluations raw_y'")
            count, y = _row(cells, column, number, rows[-1][0] if rows else 1)
            y = -sign * math.inf if math.isnan(y) else y
            if len(rows) > 1 and sign * rows[-1][1] <= best:
                rows.pop()  # it was no improvement, and is not the last row after all
            best = max(best, sign * rows[-1][1]) if rows else -math.inf
            rows.append((count, y))
    return [np.array(rows, TRACE) for rows in runs]


def _row(cells: list[str], column: int, number: int, least: int) -> tuple[int, float]:
    try:
        count, y = int(cells[0]), math.nan if cells[column] == "None" else float(cells[column])
    except (ValueError, IndexError):
        shown = " ".join(cells)[:40]
        raise InputError(f"line {number} is not a count and a value: {shown!r}") from None
    if not least <= count <= _checks.MAX_COUNT:
        cause = "; ioh cannot log counts of 2^31 or more" if count < 0 else ""
        raise InputError(f"line {number} has the count {count}, which cannot follow {least}{cause}")
    return count, y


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


def _finite(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e308 else None


def _one_line(name: str) -> str:
    return _checks.NOT_TEXT.sub("\ufffd", " ".join(name.split())) or "unnamed"
