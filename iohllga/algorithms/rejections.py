"""A shortcut for the (1+1) EA on OneMax and Jump: race through iterations that change nothing.

Such an iteration is so little work that the loop's time goes into guessing wrong how many bits will
flip. Here the usual one has no branch at all. It makes the very draws that the loop would make, and
leaves any other iteration to the loop, so a run is the same with and without it.
"""

import math

import numba
from numba import types
from numpy import int64, uint64

from iohllga._intrinsics import ahead, pick
from iohllga._jit import Pointer, Record, inline, native
from iohllga.algorithms.binomial import BINOMIAL, is_mostly_zero, next_mass
from iohllga.algorithms.ledger import STATE
from iohllga.algorithms.rng import LOW_HALF, RNG, load, save, step, to_uniform
from iohllga.algorithms.sampling import swap
from iohllga.problems.unitation import value_after

_MOST_FLIPS = 4
_MOST_ITERATIONS = 2**15


@native(
    *map(numba.from_dtype, (STATE, RNG, BINOMIAL)),
    *map(types.CPointer, (types.int64, types.int8, types.uint32)),
)
def race(
    state: Record, rng: Record, law: Record, memory: Pointer, gains: Pointer, pool: Pointer
) -> float:
    """How many iterations pass before one whose mutant might be accepted, or the budget's last."""
    plain = law.trials >= 2 * _MOST_FLIPS and 1e-9 < law.trials * law.p <= 2
    if not plain or (state.practical and is_mostly_zero(law)):
        return 0.0
    n, zero = uint64(law.trials), law.rest.zero
    one = next_mass(zero, law.trials, law.odds, 0)
    two = next_mass(one, law.trials, law.odds, 1)
    three = next_mass(two, law.trials, law.odds, 2)
    four = next_mass(three, law.trials, law.odds, 3)
    last_zero = (uint64(math.ceil(zero * 2.0**53)) << uint64(11)) - uint64(1)  # as a word
    accepted = 0  # a bit for each gain
    for gain in range(-_MOST_FLIPS, _MOST_FLIPS + 1):
        accepted |= int(value_after(memory, gain) >= state.parent) << gain + _MOST_FLIPS

    most = min(state.budget - state.evaluations - 1, _MOST_ITERATIONS)
    left, counts_copies, start = most, not state.practical, load(rng)
    while left > 0:
        word, drawn = step(start)
        mutated, u = bool(word > last_zero), to_uniform(word) - zero  # `walk_up`, step by step
        word, shuffled = step(drawn)
        gain, first, second, doubtful = _two_steps(word, gains, pool, n, mutated, u >= one)
        u -= one
        if u >= two:
            u -= two
            word, shuffled = step(shuffled)
            later = ahead(pool, 2)
            more, third, fourth, unsure = _two_steps(
                word, gains, later, n - uint64(2), True, u >= three
            )
            gain += more
            if doubtful | unsure | (u - three >= four) | (accepted >> gain + _MOST_FLIPS & 1):
                _undo(later, third, fourth)
                doubtful = True
        if doubtful | (accepted >> gain + _MOST_FLIPS & mutated):
            _undo(pool, first, second)
            break
        start = (
            pick(mutated, shuffled[0], drawn[0]),
            pick(mutated, shuffled[1], drawn[1]),
            pick(mutated, shuffled[2], drawn[2]),
            pick(mutated, shuffled[3], drawn[3]),
        )
        left -= mutated | counts_copies
    save(rng, start)
    return float(most - left)


@inline
def _two_steps(
    word: uint64, gains: Pointer, pool: Pointer, length: uint64, once: bool, twice: bool
) -> tuple[int, uint64, uint64, bool]:
    """Up to two steps of the shuffle: their gain and offsets, and whether `below` might redraw."""
    high, low = (word >> uint64(32)) * length, (word & LOW_HALF) * (length - uint64(1))
    first, second = pick(once, high >> uint64(32), 0), pick(twice, low >> uint64(32), 0)
    gain = int64(gains[swap(pool, first)])  # if not even once, it is ignored
    gain += pick(twice, int64(gains[swap(ahead(pool, 1), second)]), 0)
    return gain, first, second, bool(min(high & LOW_HALF, low & LOW_HALF) < length)


@inline
def _undo(pool: Pointer, first: uint64, second: uint64) -> None:
    swap(ahead(pool, 1), second)
    swap(pool, first)
