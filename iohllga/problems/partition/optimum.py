"""Exact optima of Partition, where one of three methods finds them within seconds."""

import heapq
import math

import numpy as np

_MAX_TABLE_WORK = 2**33  # bit operations
_MAX_TABLE_MEMORY = 2**30  # bits
_QUICK_HALVES, _MAX_HALVES = 40, 44  # objects


def lower_bound(weights: list[int]) -> int:
    """No heavier bin is lighter than the largest object, or than half the total rounded up."""
    unit = math.gcd(*weights) or 1
    return max(*weights, (sum(weights) // unit + 1) // 2 * unit)


def heavier_bin(weights: list[int], x: list[int]) -> int:
    first = sum(weight for weight, bit in zip(weights, x, strict=True) if bit)
    return max(first, sum(weights) - first)


def best_split(weights: list[int], quick: bool = False) -> tuple[list[int], bool]:
    """A good bit string, and whether it is proved optimal. `quick` spares the last attempts."""
    unit = math.gcd(*weights) or 1
    weights = [weight // unit for weight in weights]
    x, bound = _differencing(weights), lower_bound(weights)
    if heavier_bin(weights, x) == bound:
        return x, True
    n, half = len(weights), sum(weights) // 2
    if n * half <= _MAX_TABLE_WORK and 2 * (math.isqrt(n) + 1) * half <= _MAX_TABLE_MEMORY:
        return _subset_sums(weights), True
    if n <= (_QUICK_HALVES if quick else _MAX_HALVES):
        return _meet_in_the_middle(weights), True
    if not quick:
        x = _differencing(weights, _QUICK_HALVES)
    return x, heavier_bin(weights, x) == bound


def _differencing(weights: list[int], rest: int = 1) -> list[int]:
    """Karmarkar and Karp's heuristic: keep setting the two largest against each other.

    The last `rest` differences are split in the best way, which often meets the lower bound.
    """
    heap = [(-weight, i) for i, weight in enumerate(weights)]
    heapq.heapify(heap)
    opposed = []
    while len(heap) > rest:
        (a, i), (b, j) = heapq.heappop(heap), heapq.heappop(heap)
        opposed.append((i, j))
        heapq.heappush(heap, (a - b, i))
    x = [0] * len(weights)
    if rest > 1:
        for (_, i), bit in zip(heap, _meet_in_the_middle([-a for a, _ in heap]), strict=True):
            x[i] = bit
    for i, j in reversed(opposed):
        x[j] = 1 - x[i]
    return x


def _subset_sums(weights: list[int]) -> list[int]:
    """Dynamic programming: bit s of a row says that the objects so far can sum to s.

    Only every √n-th row is kept, and the rows between are computed again on the way back.
    """
    mask = (2 << sum(weights) // 2) - 1
    step = math.isqrt(len(weights))

    def rows_from(row: int, first: int) -> list[int]:
        rows = [row]
        for weight in weights[first : first + step]:
            rows.append((rows[-1] | rows[-1] << weight) & mask)
        return rows

    kept, row = {}, 1
    for first in range(0, len(weights), step):
        kept[first] = row
        row = rows_from(row, first)[-1]

    x, remaining = [0] * len(weights), row.bit_length() - 1
    for first in reversed(kept):
        for i, before in reversed(list(enumerate(rows_from(kept[first], first)[:-1], first))):
            if not before >> remaining & 1:
                x[i] = 1
                remaining -= weights[i]
    return x


def _meet_in_the_middle(weights: list[int]) -> list[int]:
    """Pair each subset of one half of the objects with the other half's best that still fits."""
    middle, capacity = len(weights) // 2, sum(weights) // 2
    left, right = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for weight in weights[:middle]:
        left = np.concatenate([left, left + weight])
    for weight in weights[middle:]:
        right = np.concatenate([right, right + weight])
    order = np.argsort(right, kind="stable")
    partner = order[np.searchsorted(right[order], capacity - left, side="right") - 1]
    best = int(np.where(left <= capacity, left + right[partner], -1).argmax())
    chosen = best | int(partner[best]) << middle
    return [chosen >> i & 1 for i in range(len(weights))]
