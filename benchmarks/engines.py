"""Time per evaluation: against a bare call of IOH's OneMax, and on one engine against another."""

from collections.abc import Iterator

import ioh
import numba
from timing import EA, GA, bare, calling, engine, named, onemax, print_table, ratio

import iohllga

STEEP = GA | {"beta_lambda": 2.8}
LARGE = STEEP | {"beta_pc": 2.2}, {"name": "onemax", "n": 2**14}
#: The engine, the algorithm, the problem, and a budget that keeps a run short.
HEADLINES = [
    ("compiled", GA, {"name": "jump", "n": 128, "k": 3}, 10**6),
    ("compiled", STEEP, {"name": "onemax", "n": 1024}, None),
    ("compiled", *LARGE, None),
    ("compiled", EA, {"name": "jump", "n": 64, "k": 3}, None),
    ("simulate", *LARGE, None),
]
PROBLEMS = [
    {"name": "onemax", "n": 100},
    {"name": "leadingones", "n": 100},
    {"name": "jump", "n": 128, "k": 3},
    {"name": "mst", "n": 100},
    {"name": "partition", "n": 30, "max_weight": 10**9},
]


def headlines() -> Iterator[tuple[object, ...]]:
    for name, algorithm, problem, budget in HEADLINES:
        cost = ratio(engine(name, algorithm, problem, budget), bare(problem["n"]))
        yield f"`{name}`", named(algorithm), named(problem), 1 / cost


def solver_calls() -> Iterator[tuple[object, ...]]:
    for n in 100, 625:
        yield n, f"{ratio(calling(iohllga.HeavyTailedGA(seed=1), onemax(n)), bare(n)):.2f}"


class Constant(ioh.problem.IntegerSingleObjective):
    """The least that a problem written in Python can cost."""

    def __init__(self, n: int) -> None:
        super().__init__("Constant", n, 1, False, ioh.IntegerBounds(n, 0, 1))

    def evaluate(self, x: object) -> float:
        return 0.0


def python_problems(n: int = 100) -> Iterator[tuple[object, ...]]:
    solver = iohllga.HeavyTailedGA(seed=1, budget=3000)
    floor = calling(solver, Constant(n))
    yield "A constant, in bare(n)", f"{ratio(floor, bare(n)):.2f}"
    for name, problem in {
        "Jump": iohllga.Jump(n, 3),
        "Cliff": iohllga.Unitation.cliff(n, 3),
        "Linear": iohllga.Linear.random(n),
        "Partition": iohllga.Partition.random(n, max_weight=10**12),
        "MST": iohllga.MST.random(edges=n),
        "MaxSAT": iohllga.MaxSAT.planted(n),
        "Function": iohllga.Function(numba.njit(lambda x: x.sum()), n),
    }.items():
        yield name, f"{ratio(calling(solver, problem), floor):.2f}"


def against_ioh() -> Iterator[tuple[object, ...]]:
    for problem in PROBLEMS:
        compiled, reference = (engine(name, GA, problem, 30_000) for name in ("compiled", "ioh"))
        yield named(problem), ratio(compiled, bare(problem["n"])), ratio(reference, compiled)


if __name__ == "__main__":
    print_table(["Engine", "Algorithm", "Problem", "Evaluations per bare(n)"], headlines())
    print_table(["n", "`solver(problem)`, in bare(n)"], solver_calls())
    print_table(["`solver(problem)` on", "Against a constant"], python_problems())
    print_table(["Problem", "`compiled`, in bare(n)", "Times as fast as `ioh`"], against_ioh())
