"""Parse the `.info` files of IOHprofiler's older format. They are data, never code.

Each block is a line of `key = value` pairs, a comment that starts with `%`, and a data file's path
followed by `instance:evaluations|value` for each run.
"""

import decimal
import re

from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.results.ioh_data.dat_format import COCO, whole_number
from iohllga.results.ioh_data.json_format import ListedRun, Listing, finite, one_line

_MAX_HEADER = 20_000
_HEADER = re.compile(r"\bfuncId\s*=", re.IGNORECASE)
#: Files that were joined, or appended to, lack the line end before a header.
_JOINED = re.compile(r"(?:(?<=\d)|(?<=\.dat))(?=suite ?= ?['\"]|funcId ?=)")
#: Nothing is escaped, so a value ends only where the next key, or the line's end, follows.
_PAIR = re.compile(
    r"""(?P<key>[^,='"]{1,200})=\s*(?P<quote>['"]?)(?P<value>.*?)(?P=quote)"""
    r"""(?:\s*,(?=[^,='"]{1,200}=)|[\s,]*$)"""
)
_RECORD = re.compile(r"""['"]?(?P<path>.*?\.[cti]?dat)['"]?\s*(?:,(?P<runs>.*)|$)""", re.IGNORECASE)
_RUN = re.compile(r"(-?\d{1,18})\s*:([^|]+)\|([^;]+)(.*)")
_DIRECTIONS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}


def read_info(text: str) -> list[Listing]:
    """The blocks that name a data file. Raises `InputError`, without the file's name."""
    if re.search(r"\b(coco_version|indicator)\s*=", text.lstrip().partition("\n")[0]):
        raise InputError(COCO)
    blocks: list[list[str]] = []
    for line in map(str.strip, _JOINED.sub("\n", text).split("\n")):
        if line.startswith(("%", "#")) or not line:
            continue
        if _HEADER.search(line):
            blocks.append([line])
        elif not blocks:
            raise InputError(f"it starts with {line[:40]!r}, and not with funcId, DIM and algId")
        elif "=" not in line or len(blocks[-1]) == 1 or _RUN.match(line):  # else a cut header
            blocks[-1].append(line)
    if listings := [_listing(header, ",".join(rest)) for header, *rest in blocks if rest]:
        return listings
    raise InputError("it is cut short: it names no data file")


def _listing(header: str, record: str) -> Listing:
    pairs = _pairs(header)
    for key in "funcId", "DIM", "algId":
        if key.lower() not in pairs:
            raise InputError(f"it is not in IOH's format: it lacks {key!r}")
    if not (found := _RECORD.match(record)):
        raise InputError(f"it is cut short, or {record[:40]!r} does not start with a data file")
    direction = pairs.pop("maximization", "").lower()
    if direction and direction not in _DIRECTIONS:
        raise InputError(f"its maximization is {direction[:40]!r}, and neither T nor F")
    function, name = pairs.pop("funcid"), pairs.pop("funcname", "")
    if (function_id := whole_number(function)) is None:  # a name can stand for the id
        function_id, name = 0, name or function
    n = pairs.pop("dim")
    return Listing(
        algorithm=one_line(pairs.pop("algid")),
        info=pairs.pop("alginfo", ""),
        suite=one_line(suite) if (suite := pairs.pop("suite", "")) else "",
        attributes=str(sorted(pairs.items())),
        function_id=checks.integer("funcId", function_id, low=0),
        function_name=name and one_line(name),
        maximize=_DIRECTIONS.get(direction),
        n=checks.integer("DIM", whole_number(n) or n[:40]),
        path=found["path"].strip().replace("\\", "/"),
        runs=_runs(found["runs"] or ""),
        old=True,
    )


def _pairs(header: str) -> dict[str, str]:
    """By their keys in lower case. The first wins: a user's attributes come after IOH's own."""
    if len(header) > _MAX_HEADER:
        raise InputError(f"a line with funcId has more than {_MAX_HEADER:,} characters")
    pairs: dict[str, str] = {}
    start = 0
    while found := _PAIR.match(header, start):
        pairs.setdefault(found["key"].strip().lower(), found["value"].strip())
        start = found.end()
    return pairs


def _runs(text: str) -> list[ListedRun]:
    entries = [entry for entry in map(str.strip, text.split(",")) if entry]
    runs = [_run(entry) for entry in entries]
    for entry, run in zip(entries[:-1], runs, strict=False):  # the last may be cut
        if run is None:
            raise InputError(f"the run {entry[:40]!r} is not instance:evaluations|value")
    return [run for run in runs if run]


def _run(entry: str) -> ListedRun | None:
    if not (found := _RUN.match(entry)) or (count := whole_number(found[2])) is None or count < 0:
        return None
    try:
        value = finite(float(found[3]))
        last_place = 0 if value is None else decimal.Decimal(found[3]).as_tuple().exponent
    except (ValueError, ArithmeticError):
        return None
    rounding = 0.5 * 10.0 ** min(int(last_place), 300)
    return ListedRun(int(found[1]), count, 0, value, attributes=found[4], rounding=rounding)
