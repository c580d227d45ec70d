"""Decide which runs are pooled, in our tables and in IOHanalyzer alike.

IOHanalyzer silently pools whatever shares an algorithm name, a function id and a dimension. So
different problems must get different ids, and different budgets, targets or starts different names.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from iohllga.results.numbering import Place, places
from iohllga.results.records import Case


@dataclass(frozen=True)
class DataSet:
    """Cases that differ at most in their seeds, or in IOH's disguise of one function."""

    algorithm: str
    function_id: int
    archive: int
    cases: list[Case]


def data_sets(cases: Iterable[Case]) -> list[DataSet]:
    """Group `cases`, keeping their order."""
    cases = list(cases)
    placed = places(cases)
    groups: dict[tuple[str, Place, int], list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.algorithm, placed[case.key], case.n].append(case)

    found = []
    for (label, place, _), group in groups.items():
        named = suffixed(label, group, _conditions(group[0]))
        found += [DataSet(name, *place, members) for name, members in named.items()]
    return found


def suffixed(name: str, cases: list[Case], keys: Iterable[str]) -> dict[str, list[Case]]:
    """Divide `cases` by those of the conditions `keys` that vary, and name each part by them."""
    varying = [key for key in keys if len({_conditions(case)[key] for case in cases}) > 1]
    texts: dict[tuple[str, Any], str] = {}
    for case, key in itertools.product(cases, varying):
        value = _conditions(case)[key]
        texts.setdefault((key, value), case.expressions.get(key) or _plain(value))
    named: dict[str, list[Case]] = defaultdict(list)
    for case in cases:
        suffix = ", ".join(f"{key}={texts[key, _conditions(case)[key]]}" for key in varying)
        named[f"{name} [{suffix}]" if suffix else name].append(case)
    return named


def _conditions(case: Case) -> dict[str, Any]:
    start_distance = case.arguments.get("start_distance")
    return {"budget": case.budget, "target": case.target, "start_distance": start_distance}


def _plain(value: float | None) -> str:
    return "none" if value is None else str(value).removesuffix(".0")
