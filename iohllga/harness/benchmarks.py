"""Keep built problems for reuse: finding an optimum can cost more than many runs."""

import threading
from typing import Any

from iohllga.problems.registry import PROBLEMS, Benchmark
from iohllga.results.records import Case

#: Cases take turns, so all their problems should fit. Sizes are in bits, plus a share of overhead.
_CAPACITY, _OVERHEAD = 2**21, 64


class _Shelf(threading.local):
    """One for each thread, because an IOH problem counts the evaluations of whoever calls it."""

    def __init__(self) -> None:
        self.kept: dict[tuple[Any, ...], Benchmark] = {}
        self.size = 0


_shelf = _Shelf()


def build(name: str, arguments: dict[str, Any]) -> Benchmark:
    """Check `arguments`, build the problem, and keep it for the cases that will name it."""
    built, kept = PROBLEMS[name](**arguments), _shelf.kept
    key, size = _key(name, built.arguments), built.arguments["n"] + _OVERHEAD
    if key not in kept:
        while kept and _shelf.size + size > _CAPACITY:
            _shelf.size -= kept.pop(next(iter(kept))).arguments["n"] + _OVERHEAD
        kept[key] = built
        _shelf.size += size
    return built


def benchmark_of(case: Case) -> Benchmark:
    kept = _shelf.kept.get(_key(case.problem, case.arguments))
    return kept or build(case.problem, case.arguments)


def _key(name: str, arguments: dict[str, Any]) -> tuple[Any, ...]:
    return name, *arguments.items()
