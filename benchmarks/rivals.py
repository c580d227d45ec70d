"""The (1+1) EA of DEAP, of nevergrad and of ours, each calling the same IOH problem."""

import random
from typing import Any

import nevergrad
import numpy as np
from deap import algorithms, base, creator, tools
from timing import bare, calling, onemax, print_table, ratio

import iohllga

N, BUDGET = 100, 500

creator.create("Fitness", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.Fitness)


def with_deap(problem: Any) -> None:
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda x: (problem(x),))
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / N)
    toolbox.register("select", tools.selBest)
    start = [creator.Bits(random.choices([0, 1], k=N))]
    algorithms.eaMuPlusLambda(start, toolbox, 1, 1, 0, 1, BUDGET - 1, verbose=False)


def with_deap_by_hand(problem: Any) -> None:
    """Its mutation in a plain loop, which spares the deep copies of its own algorithms."""
    x = random.choices([0, 1], k=N)
    y = problem(x)
    for _ in range(BUDGET - 1):
        (mutant,) = tools.mutFlipBit(x[:], 1 / N)
        if (value := problem(mutant)) >= y:
            x, y = mutant, value


def with_nevergrad(problem: Any) -> None:
    bits = nevergrad.p.TransitionChoice([0, 1], repetitions=N)
    optimizer = nevergrad.optimizers.DiscreteOnePlusOne(bits, budget=BUDGET)
    optimizer.minimize(lambda x: -problem(list(x)))


if __name__ == "__main__":
    random.seed(1)
    np.random.seed(1)
    ours = calling(iohllga.OnePlusOneEA(budget=BUDGET, seed=1), onemax(N))
    rivals = {
        "DEAP, `eaMuPlusLambda`": calling(with_deap, onemax(N)),
        "DEAP, `mutFlipBit` in a plain loop": calling(with_deap_by_hand, onemax(N)),
        "nevergrad, `DiscreteOnePlusOne`": calling(with_nevergrad, onemax(N)),
    }
    print_table(
        ["(1+1) EA", "In bare(n)", "Times ours"],
        (
            (
                name,
                ratio(each, bare(N), rounds=7),
                ratio(each, ours, rounds=7) if each is not ours else 1,
            )
            for name, each in {"iohllga": ours, **rivals}.items()
        ),
    )
