"""Decide which runs are pooled, in our tables and in IOHanalyzer alike.

IOHanalyzer silently pools whatever shares an algorithm name, a function id and a dimension. So
different problems must get different ids, and different budgets, targets or starts different names.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from iohllga.results.records import Case


@dataclass(frozen=True)
class DataSet:
    """Cases that differ at most in their seeds, or in IOH's disguise of one function."""

    algorithm: str
    function_id: int
    cases: list[Case]


def data_sets(cases: Iterable[Case]) -> list[DataSet]:
    """Group `cases`, keeping their order."""
    cases = list(cases)
    ids = function_ids(cases)
    groups: dict[tuple[str, int, int], list[Case]] = defaultdict(list)
    for case in cases:
        groups[case.algorithm, ids[case.key], case.n].append(case)

    found = []
    for (label, function_id, _), group in groups.items():
        conditions = [_conditions(case) for case in group]
        varying = [key for key in conditions[0] if len({each[key] for each in conditions}) > 1]
        named: dict[str, list[Case]] = defaultdict(list)
        for case, each in zip(group, conditions, strict=True):
            suffix = ", ".join(f"{key}={_plain(each[key])}" for key in varying)
            named[f"{label} [{suffix}]" if suffix else label].append(case)
        found += [DataSet(name, function_id, members) for name, members in named.items()]
    return found


def function_ids(cases: Iterable[Case]) -> dict[str, int]:
    """The function id of each case, by key.

    It is the problem's own, unless another problem of that size has it too: ids hashed from the
    content must fit 16 bits and can collide. Then the later problem takes the next free id.
    """
    cases = list(cases)
    taken = {(case.function_id, case.n) for case in cases}
    owners: dict[tuple[int, int], dict[tuple[str, str], int]] = defaultdict(dict)
    ids = {}
    for case in cases:
        rivals, problem = owners[case.function_id, case.n], (case.problem, case.content)
        if problem not in rivals:
            free = case.function_id
            while rivals and (free, case.n) in taken:
                free += 1
            taken.add((free, case.n))
            rivals[problem] = free
        ids[case.key] = rivals[problem]
    return ids


def _conditions(case: Case) -> dict[str, Any]:
    start_distance = case.arguments.get("start_distance")
    return {"budget": case.budget, "target": case.target, "start_distance": start_distance}


def _plain(value: float | None) -> str:
    return "none" if value is None else str(value).removesuffix(".0")
