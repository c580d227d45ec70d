"""Exact binomial numbers and random subsets: all that mutation and crossover need."""

import math

import numpy as np
from numpy import uint64

from iohllga._jit import Positions, Record, inline
from iohllga.algorithms.rng import LOW_HALF, State, below, load, save, step, uniform

#: Bin(trials, p) is drawn by inversion, at a cost proportional to its mean, like the flips that
#: follow it. Pr[0] underflows for a large mean, so the trials are summed in `pieces` equal groups
#: of `size`, and one of the remaining `rest`.
BINOMIAL = np.dtype(
    [
        ("trials", "i8"),
        ("p", "f8"),
        ("odds", "f8"),
        ("pieces", "i8"),
        ("size", "i8"),
        ("size_zero", "f8"),  # Pr[no success in `size` trials]
        ("rest", "i8"),
        ("rest_zero", "f8"),
    ],
    align=True,
)
_PIECE_MEAN = 256.0


@inline
def set_binomial(law: Record, trials: int, p: float) -> None:
    """Make `law` stand for Bin(trials, p), with 0 < p ≤ 1."""
    if trials == law.trials and p == law.p:
        return
    law.trials, law.p = trials, p
    rarer = min(p, 1.0 - p)  # for p > 1/2, the failures are counted
    log_miss = math.log1p(-rarer)
    law.odds = rarer / (1.0 - rarer)
    law.pieces, law.rest = 0, trials
    if trials * rarer > _PIECE_MEAN:
        law.size = int(_PIECE_MEAN / rarer)
        law.size_zero = math.exp(law.size * log_miss)
        law.pieces, law.rest = divmod(trials, law.size)
    law.rest_zero = math.exp(law.rest * log_miss)


@inline
def _invert(rng: Record, trials: int, odds: float, first: int, first_mass: float) -> int:
    while True:
        k = walk_up(uniform(rng), trials, odds, first, first_mass)
        if k >= 0:
            return k


@inline
def walk_up(u: float, trials: int, odds: float, k: int, mass: float) -> int:
    """Invert a binomial law at u, from the value k, which has probability `mass`.

    The result is −1 if u lies in the sliver of (0, 1) that rounding leaves unassigned.
    """
    while u >= mass > 0.0:
        u -= mass
        mass *= odds * (trials - k) / (k + 1)
        k += 1
    return k if mass > 0.0 else -1


@inline
def binomial(rng: Record, law: Record, positive: bool) -> int:
    """Draw from `law`; if `positive`, as if redrawing until the result is not zero."""
    if positive and law.trials * law.p < 0.25:  # redrawing could take for ever, so skip zero
        nonzero = -math.expm1(law.trials * math.log1p(-law.p))
        one = law.rest_zero * law.trials * law.odds / nonzero
        return _invert(rng, law.trials, law.odds, 1, one)
    while True:
        count = _invert(rng, law.rest, law.odds, 0, law.rest_zero)
        for _ in range(law.pieces):
            count += _invert(rng, law.size, law.odds, 0, law.size_zero)
        if law.p > 0.5:
            count = law.trials - count
        if count > 0 or not positive:
            return count


@inline
def subset(rng: Record, pool: Positions, size: int) -> Positions:
    """A uniformly random subset of `pool`, as a view that holds until `pool` is used again.

    A partial Fisher-Yates shuffle, of the complement if that is smaller. It only reorders `pool`,
    and any order will do for the next call.
    """
    shuffled = min(size, len(pool) - size)
    state = load(rng)
    for pair in range(uint64((shuffled + 1) // 2)):  # one word serves two steps
        i = uint64(pair + pair)
        word, state = step(state)
        state = _swap_forward(state, word >> uint64(32), pool, i)
        if i + uint64(1) < uint64(shuffled):
            state = _swap_forward(state, word & LOW_HALF, pool, i + uint64(1))
    save(rng, state)
    return pool[:size] if shuffled == size else pool[shuffled:]


@inline
def _swap_forward(state: State, bits: uint64, pool: Positions, i: uint64) -> State:
    offset, state = below(state, bits, uint64(len(pool)) - i)
    pool[i], pool[i + offset] = pool[i + offset], pool[i]
    return state


@inline
def copy_positions(source: Positions, buffer: Positions) -> Positions:
    """Copy `source` to the front of `buffer`, and return that part."""
    for i in range(len(source)):
        buffer[i] = source[i]
    return buffer[: len(source)]
