"""A policy is the only thing in which algorithms differ: how each iteration's λ, p and c arise."""

from typing import NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from iohllga._jit import Native, native
from iohllga.algorithms.power_law import LAW
from iohllga.algorithms.rng import RNG

#: With `lambda_c` = 0 there is no crossover, and the best mutant goes to selection.
CHOICE = np.dtype([("lambda_m", "i8"), ("lambda_c", "i8"), ("p", "f8"), ("c", "f8")], align=True)

#: Decorates `choose(choice, rng, laws, numbers)`, which fills in `choice`.
chooser = native(
    numba.from_dtype(CHOICE),
    numba.from_dtype(RNG),
    types.voidptr,
    types.CPointer(types.float64),
)


class Policy(NamedTuple):
    """A `chooser` function, with the power laws and the constants that it reads."""

    choose: Native
    numbers: NDArray[np.float64]
    laws: NDArray[np.void] = np.zeros(0, LAW)
