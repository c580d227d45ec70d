"""Compiled evaluators that give the very doubles of IOH's 25 PBO problems, on any instance.

A problem is defined on a *string*, which an instance makes of x by inverting or reordering its
bits. The first 17 then pass the string through a layer, count its ones or its leading ones, and
look that number up in a table.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iohllga.problems.clause_evaluator import clause_evaluator
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.formula import Formula
from iohllga.problems.ones_evaluator import unitation_evaluator
from iohllga.problems.suites import pbo
from iohllga.problems.suites.generator import uniform
from iohllga.problems.suites.labs import labs_evaluator
from iohllga.problems.suites.leading_ones import leading_ones_evaluator
from iohllga.problems.suites.table_sum import table_sum_evaluator
from iohllga.problems.sum_evaluator import sum_evaluator

Wholes = NDArray[np.int64]
#: Rows of places in the string that act together; and the value, or the bits, of each state of one.
#: In a state, the row's first place is the lowest bit.
Blocks = tuple[Wholes, Wholes]
#: Beyond this, the tables of all but OneMax and LeadingOnes would take too long or too much room.
_MOST_BITS = 2**17
_COUNTING = dict(zip((1, *range(4, 11)), itertools.count()))
_LEADING = dict(zip((2, *range(11, 18)), itertools.count()))
_, _HALF, _NINE_TENTHS, _NEUTRALITY, _EPISTASIS, *_RUGGEDNESS = range(8)


class _Instance(NamedTuple):
    """Place i of the string is the bit `bits[i]` of x, inverted if `inverted[i]`."""

    bits: Wholes
    inverted: Wholes

    def by_bit(self, by_place: Wholes) -> Wholes:
        found = np.empty_like(by_place)
        found[self.bits] = by_place
        return found


def has_evaluator(problem_id: int, n: int) -> bool:
    return problem_id <= 2 or (n <= _MOST_BITS and (problem_id != 23 or math.isqrt(n) ** 2 == n))


def pbo_evaluator(problem_id: int, n: int, instance: int) -> Evaluator:
    """Its values are raw. Where they are fractions, it ranks them on the instance's scale."""
    evaluator = _of_string(problem_id, n, _instance(n, instance))
    if problem_id not in pbo.FRACTIONAL or instance == 1:
        return evaluator
    drawn = uniform(1, instance).item()
    return evaluator._replace(scale=(drawn * (5.0 - 0.2) + 0.2, drawn * 2000.0 - 1000.0))


def _instance(n: int, number: int) -> _Instance:
    """As ioh shows it, when it is given zeros or the indices."""
    identity, zeros = np.arange(n, dtype=np.int64), np.zeros(n, np.int64)
    if not 1 < number <= 100:
        return _Instance(identity, zeros)
    problem = pbo.create(1, n, number)
    problem((zeros if number <= 50 else identity).astype(np.int32))
    shown = np.array(problem.state.current_internal.x, np.int64)
    return _Instance(identity, shown) if number <= 50 else _Instance(shown, zeros)


def _of_string(problem_id: int, n: int, instance: _Instance) -> Evaluator:
    places = np.arange(n, dtype=np.int64)
    if problem_id in _COUNTING:
        return _counting(_COUNTING[problem_id], n, instance)
    if problem_id in _LEADING:
        return _leading(_LEADING[problem_id], n, instance)
    if problem_id == 3:
        return _weighted(places + 1, instance)
    if problem_id == 18:
        return labs_evaluator(instance.by_bit(places), instance.inverted)
    if problem_id in (19, 20, 21):
        return _sum_of_blocks([(_ising_edges(problem_id, n), np.array([1, 0, 0, 1]))], instance)
    return {22: _independent_set, 23: _queens, 24: _traps, 25: _nk}[problem_id](n, instance)


def _layer(variant: int, n: int) -> list[Blocks]:
    """The bits that are counted, as a row of bits for each state of each block."""
    places = np.arange(n, dtype=np.int64)
    if variant in (_HALF, _NINE_TENTHS):
        count = int(n * (0.5 if variant == _HALF else 0.9))
        for i, other in enumerate((uniform(count, 10000)[0] * 1e4 / 1e4 * n).astype(int).tolist()):
            places[i], places[other] = places[other], places[i]
        places = np.sort(places[:count])
    if variant == _NEUTRALITY:
        return [(places[: n - n % 3].reshape(-1, 3), _states(3).sum(1, keepdims=True) // 2)]
    if variant != _EPISTASIS:
        return [(places[:, None], _states(1))]
    whole, rest = np.split(places, [n - n % 4])
    return [
        (
            rows,
            _states(size).sum(1, keepdims=True) % 2
            ^ np.pad(_states(size)[:, 1:], [(0, 0), (0, 1)]),
        )
        for rows in (whole.reshape(-1, 4), rest[None, :])
        if (size := rows.shape[1])
    ]


@functools.cache
def _states(size: int) -> Wholes:
    return np.arange(2**size, dtype=np.int64)[:, None] >> np.arange(size) & 1


def _table(variant: int, n: int) -> Wholes:
    """The value of each count."""
    count = np.arange(n + 1, dtype=np.int64)
    if variant not in _RUGGEDNESS:
        return count
    rest, below = n % 5, count[:-1]
    values = [
        (below + n % 2) // 2 + 1,
        np.where((n - below) % 2, np.maximum(below - 1, 0), below + 1),
        np.where(below < rest, rest - 1 - below, below + 4 - 2 * ((below - rest) % 5)),
    ][variant - _RUGGEDNESS[0]]
    return np.append(values, (n + 1) // 2 + 1 if variant == _RUGGEDNESS[0] else n)


def _counting(variant: int, n: int, instance: _Instance) -> Evaluator:
    if variant in (_HALF, _NINE_TENTHS):
        return _weighted(np.bincount(_layer(variant, n)[0][0].ravel(), minlength=n), instance)
    if variant in (_NEUTRALITY, _EPISTASIS):
        return _ones_of_blocks(_layer(variant, n), instance)
    values = _table(variant, n) if variant else ()
    return unitation_evaluator(instance.by_bit(1 - instance.inverted), values=values)


def _ones_of_blocks(kinds: list[Blocks], instance: _Instance) -> Evaluator:
    """Each kind of block has 16 entries in the table."""
    table, firsts, uses = np.zeros(16 * len(kinds), np.int64), np.zeros(0, np.int64), []
    for kind, (rows, bits) in enumerate(kinds):
        terms, columns = np.indices(rows.shape)
        uses.append(np.array([rows, len(firsts) + terms, 1 << columns]).reshape(3, -1))
        table[16 * kind :][: len(bits)] = bits.sum(1)
        firsts = np.append(firsts, np.full(len(rows), 16 * kind))
    return _table_sum(table, firsts, tuple(np.hstack(uses)), 1, instance)


def _weighted(weights: Wholes, instance: _Instance) -> Evaluator:
    gains = instance.by_bit(weights * (1 - 2 * instance.inverted))
    return sum_evaluator(gains, int(weights @ instance.inverted))


def _leading(variant: int, n: int, instance: _Instance) -> Evaluator:
    """A kind of block has 16 states. The second kind is shorter, and the third ends it all."""
    blocks, masks = np.zeros(n, np.int64), np.zeros(n, np.int64)
    states, leading = np.zeros(0, np.int64), np.zeros(33, np.int64)
    for kind, (rows, bits) in enumerate(_layer(variant, n)):
        powers = 1 << np.arange(rows.shape[1])
        blocks[rows], masks[rows] = len(states) + np.arange(len(rows))[:, None], powers
        states = np.append(states, 16 * kind + instance.inverted[rows] @ powers)
        leading[16 * kind :][: len(bits)] = bits.cumprod(1).sum(1)
    blocks[masks == 0] = len(states)
    blocks, masks = instance.by_bit(blocks), instance.by_bit(masks)
    return leading_ones_evaluator(blocks, masks, np.append(states, 32), leading, _table(variant, n))


def _sum_of_blocks(kinds: list[Blocks], instance: _Instance) -> Evaluator:
    """Any function of a few bits is a weighted sum of clauses: one for each set of those bits."""
    clauses, constant = [], 0
    for rows, values in kinds:
        states = _states(rows.shape[1])
        weights = np.linalg.solve(np.c_[np.ones(len(states)), states @ states[1:].T > 0], values)
        constant += round(weights[0]) * len(rows)
        for members, weight in zip(states[1:], np.rint(weights[1:]).astype(int), strict=True):
            clauses += [(rows[:, members > 0], weight)] * bool(weight)
    literals = (instance.bits + 1) * (1 - 2 * instance.inverted)
    sizes = np.concatenate([np.full(len(rows), rows.shape[1]) for rows, _ in clauses])
    flat = np.concatenate([literals[rows].ravel() for rows, _ in clauses]).astype(np.int32)
    each = np.concatenate([np.full(len(rows), weight, np.int64) for rows, weight in clauses])
    starts = np.append(0, sizes.cumsum()).astype(np.int64)
    return clause_evaluator(Formula(len(literals), starts, flat, each), constant)


def _ising_edges(problem_id: int, n: int) -> Wholes:
    side = math.isqrt(n)
    grid = (
        np.arange(n).reshape(1, n) if problem_id == 19 else np.arange(side**2).reshape(side, side)
    )
    offsets = [(0, 1), (1, 0), (1, 1)][: problem_id - 18]
    return np.vstack([np.c_[grid.ravel(), np.roll(grid, each, (0, 1)).ravel()] for each in offsets])


def _independent_set(n: int, instance: _Instance) -> Evaluator:
    """On two paths, with each vertex joined to the neighbours of its twin."""
    paths = np.arange(n - n % 2).reshape(2, -1)
    ends = [(paths[a, :-1], paths[b, 1:]) for a in (0, 1) for b in (0, 1)]
    edges = np.hstack([np.array(pair) for pair in ends]).T
    kinds = [(paths.reshape(-1, 1), np.array([0, 1])), (edges, np.array([0, 0, 0, -paths.size]))]
    return _sum_of_blocks(kinds, instance)


def _queens(n: int, instance: _Instance) -> Evaluator:
    """Each queen counts 1 in its row. Each beyond the first on a line costs the board's side."""
    side = math.isqrt(n)
    row, column = np.divmod(np.arange(n), side)
    lines = np.r_[row, side + column, 2 * side + row + column, 5 * side + row - column]
    queens = np.arange(side + 1)
    penalties = -side * np.maximum(queens - 1, 0)
    firsts = (np.arange(6 * side) >= side) * len(queens)
    uses = np.tile(np.arange(n), 4), lines, np.ones_like(lines)
    return _table_sum(np.r_[queens + penalties, penalties], firsts, uses, 1, instance)


def _traps(n: int, instance: _Instance) -> Evaluator:
    """If 5 does not divide n, ioh's last block begins too early, at 4⌊n/5⌋."""
    blocks, rest = divmod(n, 5)
    places = np.r_[0 : n - rest, 4 * blocks : n if rest else 0]
    terms = np.minimum(np.arange(len(places)) // 5, blocks)
    tables = (
        np.where(ones == size, 1, (size - 1.0 - ones) / size)
        for size, ones in [(5, np.arange(6)), (max(rest, 1), np.arange(n + 1))]
    )
    firsts = 6 * (np.arange(blocks + bool(rest)) == blocks)
    uses = places, terms, np.ones_like(places)
    return _table_sum(np.concatenate([*tables]), firsts, uses, 1, instance)


def _nk(n: int, instance: _Instance) -> Evaluator:
    terms = np.arange(n)
    partners = (uniform(1, terms + 1)[:, 0] * n).astype(np.int64)
    uses = np.r_[terms, partners], np.r_[terms, terms], np.repeat([1, 2], n)
    return _table_sum(uniform(4, 2 * terms + 2).ravel(), 4 * terms, uses, -n, instance)


def _table_sum(
    table: NDArray[Any],
    firsts: Wholes,
    uses: tuple[Wholes, Wholes, Wholes],
    divisor: int,
    instance: _Instance,
) -> Evaluator:
    """A term's entry is its first, plus its ones' steps. `uses` has places, terms and steps."""
    places, terms, steps = uses
    inverted, entries = instance.inverted[places], firsts.astype(np.int64)
    np.add.at(entries, terms, steps * inverted)
    by_bit = instance.bits[places], terms, steps * (1 - 2 * inverted)
    return table_sum_evaluator(len(instance.bits), table, entries, by_bit, divisor)
