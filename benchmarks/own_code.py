"""What a user brings, against what we ship. It is also the plug-in that it times."""

import os
from collections.abc import Iterator
from pathlib import Path

import numba
from timing import EA, GA, engine, print_table, ratio

import iohllga


@iohllga.control
def one_fifth(it, factor=1.5, cap=2.0):
    if it.improved:
        it.lambda_ = max(it.lambda_ / factor, 1.0)
    elif it.number > 1:
        it.lambda_ = min(it.lambda_ * factor**0.25, cap)
    it.p, it.c = it.lambda_ / it.n, 1 / it.lambda_


@numba.njit
def agreeing(x):
    total = 0
    for i in range(len(x)):
        total += x[i] == x[(i + 1) % len(x)]
    return total


@numba.njit
def ones(x):
    return x.sum()


@numba.njit
def ones_after(x, y, flips):
    for i in flips:
        y += 1 - 2 * x[i]
    return y


def ising_ring(n):
    return iohllga.Function(agreeing, n, optimum=n)


def onemax(n):
    return iohllga.Function(ones, n, optimum=n, update=ones_after)


def rows() -> Iterator[tuple[str, str, str]]:
    jump = {"name": "jump", "n": 200, "k": 8}
    rules = {"name": "own_code:one_fifth"}, {"name": "self-adjusting-ga", "cap": 2}
    times = ratio(*(engine("compiled", rule, jump, 10**6) for rule in rules))
    yield "The one-fifth rule, Jump8, n = 200", "`SelfAdjustingGA`", f"{times:.2f}"

    ring = {"name": "own_code:ising_ring", "n": 100}
    times = ratio(*(engine(name, EA, ring, 10**5) for name in ("compiled", "ioh")))
    yield "An Ising ring on `compiled`, n = 100", "The same on `ioh`", f"1/{1 / times:.0f}"

    problems = ({"name": name, "n": 2**14} for name in ("own_code:onemax", "onemax"))
    times = ratio(*(engine("compiled", GA, problem, 10**6) for problem in problems))
    yield "OneMax with `update`, n = 2^14", "The built-in OneMax", f"{times:.2f}"


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)  # where plug-ins are looked for
    print_table(["The user's", "Against", "Time of an evaluation"], rows())
