"""The bounded power law pow(β, u): Pr[X = i] is proportional to i^-β for i in 1..u.

Sampling is by rejection. 1..u is cut into blocks, single values up to 15 and then each an eighth
longer than the last, so that a few hundred reach 2^62. A draw picks a block as if all its values
were as likely as its first, picks a value in it with integer arithmetic, and keeps that with the
ratio of its true probability to the assumed one. No value is rounded and no tail is cut.
"""

import functools
import math
import secrets
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from iohllga import _checks
from iohllga._intrinsics import count_above
from iohllga._jit import Record, inline, kernel
from iohllga.algorithms.rng import below_wide, fine_uniform, new_rng, uniform

_BLOCKS = 384
_HEAD = 16  # the blocks that are searched at once
LAW = np.dtype(
    [
        ("beta", "f8"),
        ("start", "i8", _BLOCKS),  # the first value of each block, and then u + 1
        ("tail", "f8", _BLOCKS),  # the assumed weight of this block and all later ones
    ],
    align=True,
)


@functools.lru_cache(maxsize=1024)
def law_table(beta: float, u: int) -> NDArray[np.void]:
    """The sampler's table for pow(β, u), as an array of one record."""
    starts = [1]
    while starts[-1] <= u:
        starts.append(min(u + 1, starts[-1] + max(1, starts[-1] // 8)))
    weights = np.diff(starts) * np.array(starts[:-1], float) ** -beta
    table = np.zeros(1, LAW)
    table["beta"] = beta
    table["start"][0, : len(starts)] = starts
    table["tail"][0, : len(weights)] = np.cumsum(weights[::-1])[::-1]
    return table


@functools.lru_cache(maxsize=256)
def law_tables(*laws: tuple[float, int]) -> NDArray[np.void]:
    """The tables for several pairs of β and u."""
    return np.concatenate([law_table(beta, u) for beta, u in laws])


@inline
def power_law(rng: Record, law: Record) -> int:
    """One draw from the law that `law_table` made."""
    while True:
        mark = fine_uniform(rng) * law.tail[0]
        block = count_above(law.tail[1:], _HEAD, mark)
        while mark < law.tail[block + 1]:
            block += 1
        value = propose(rng, law, block)
        if keeps(rng, law, block, value):
            return value


@inline
def propose(rng: Record, law: Record, block: int) -> int:
    """A uniform value from one block."""
    start: int = law.start[block]
    size = law.start[block + 1] - start
    return start if size == 1 else start + int(np.int64(below_wide(rng, np.uint64(size))))


@inline
def keeps(rng: Record, law: Record, block: int, value: int) -> bool:
    """Whether to keep a value that was proposed from `block`."""
    start = law.start[block]
    return bool(law.start[block + 1] - start == 1 or uniform(rng) < (start / value) ** law.beta)


@kernel
def fill(rngs: NDArray[np.void], table: NDArray[np.void], out: NDArray[np.int64]) -> None:
    for i in range(len(out)):
        out[i] = power_law(rngs[0], table[0])


def _power_sum(s: float, u: int) -> float:
    """The sum of i^-s over 1..u: the first 4096 terms as they are, the rest by Euler-Maclaurin."""
    a = min(u, 4096)
    head = math.fsum(np.arange(1.0, a + 1) ** -s)
    first, last = a**-s, u**-s
    if u == a or first == 0:
        return head
    span = math.log1p((u - a) / a)
    integral = a * first * (span if s == 1 else math.expm1((1 - s) * span) / (1 - s))
    return float(head + integral + (last - first) / 2 + s * (first / a - last / u) / 12)


@dataclass(frozen=True)
class PowerLaw:
    """The distribution on 1..u with Pr[X = i] proportional to i^-beta.

    Any beta ≥ 0 and any u from 1 to 2^62 is valid; others raise `InputError`.

    >>> round(PowerLaw(2.0, 2).mean(), 6)
    1.2
    """

    beta: float
    u: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", _checks.exponent("beta", self.beta))
        object.__setattr__(self, "u", _checks.integer("u", self.u))

    @functools.cached_property
    def _total(self) -> float:
        return _power_sum(self.beta, self.u)

    @overload
    def pmf(self, i: int) -> float: ...
    @overload
    def pmf(self, i: ArrayLike) -> NDArray[np.float64]: ...
    def pmf(self, i: ArrayLike) -> float | NDArray[np.float64]:
        """Pr[X = i], for one value or an array of them. It is 0 outside 1..u."""
        values = np.asarray(i)
        inside = (values >= 1) & (values <= self.u) & (values % 1 == 0)
        masses = inside * np.where(inside, values, 1).astype(float) ** -self.beta / self._total
        return masses if values.ndim else float(masses)

    def mean(self) -> float:
        """E[X]."""
        return _power_sum(self.beta - 1, self.u) / self._total

    @overload
    def sample(self, size: None = None, seed: int | np.random.Generator | None = None) -> int: ...
    @overload
    def sample(
        self, size: int, seed: int | np.random.Generator | None = None
    ) -> NDArray[np.int64]: ...
    def sample(
        self, size: int | None = None, seed: int | np.random.Generator | None = None
    ) -> int | NDArray[np.int64]:
        """One value, or an array of `size`. `seed` is an integer or a NumPy generator."""
        if isinstance(seed, np.random.Generator):
            key = int.from_bytes(seed.bytes(16))
        else:
            key = secrets.randbits(128) if seed is None else _checks.seed(seed)
        out = np.empty(1 if size is None else _checks.integer("size", size, low=0), np.int64)
        fill(new_rng(key), law_table(self.beta, self.u), out)
        return int(out[0]) if size is None else out
