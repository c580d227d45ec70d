"""A policy is the only thing in which algorithms differ: how each iteration's λ, p and c arise."""

from typing import NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from iohllga.algorithms.sampling.power_law_tables import LAW
from iohllga.algorithms.sampling.rng import RNG
from iohllga.compiler.jit import Native, Record, inline, native
from iohllga.problems.contract import Problem

CHOICE = np.dtype(
    [
        # The policy's answer. It stands until the policy changes it.
        ("lambda_m", "i8"),
        ("lambda_c", "i8"),  # with 0 there is no crossover, and the best mutant goes to selection
        ("p", "f8"),
        ("c", "f8"),
        ("flips", "i8"),  # if positive, ℓ is this and not drawn
        # What the policy may go by.
        ("parent", "f8"),  # its score
        ("verdict", "i8"),  # on the last iteration's offspring; 0 before the first
    ],
    align=True,
)
WORSE, EQUAL, BETTER = 1, 2, 3
GO_ON, GIVE_UP = 0.0, 1.0

#: Decorates `choose(choice, rng, laws, numbers)`, which fills in `choice` and returns `GO_ON`, or
#: ends the run with `GIVE_UP`.
chooser = native(
    numba.from_dtype(CHOICE),
    numba.from_dtype(RNG),
    types.voidptr,
    types.CPointer(types.float64),
)


class Policy(NamedTuple):
    """A `chooser` function for one run, with its power laws and the numbers that it keeps."""

    choose: Native
    numbers: NDArray[np.float64]
    laws: NDArray[np.void] = np.zeros(0, LAW)
    #: Whether it always asks for one mutant at one rate, and so need not be asked each time.
    steady: bool = False


class Setting(NamedTuple):
    """The circumstances of the run that a policy is made for."""

    problem: Problem
    n: int
    #: Whether there is a budget.
    bounded: bool
    #: Whether scores are on the raw scale that IOH logs, and not as the problem returns them.
    raw: bool


@inline
def follow_lambda(choice: Record, lambda_: float, n: float) -> float:
    """Doerr, Doerr and Ebel's rule: p = λ/n and c = 1/λ, with populations of λ, rounded."""
    choice.lambda_m = choice.lambda_c = int(lambda_ + 0.5)
    choice.p, choice.c = lambda_ / n, 1.0 / lambda_
    return GO_ON


@inline
def mutate_once(choice: Record, p: float) -> float:
    """The (1+1) algorithms: one mutant at rate p, and no crossover."""
    choice.lambda_m, choice.lambda_c = 1, 0
    choice.p, choice.c = p, 1.0
    return GO_ON
