"""The compiled evaluator for LeadingOnes, and for IOH's variants of it.

The string whose leading ones count is made of blocks. Each has a few bits of x as its *state*.
"""

import numpy as np
from numpy.typing import NDArray

from iohllga.compiler.intrinsics import pick, section
from iohllga.compiler.jit import Pointer, inline, signed
from iohllga.problems.evaluator import Evaluator, evaluator_function, laid_out

# The first block that is not full, the ones of a full one, and whether any has several bits.
_FIRST, _WIDTH, _SEVERAL = range(3)
(
    _BITS,  # for each: its block times 256, plus the inverse of its mask in that block's state
    _STATES,
    _LEADING,  # the leading ones of each state
    _VALUES,  # for each number of leading ones
) = range(3, 7)


@inline
def _toggle(memory: Pointer, flips: Pointer, count: int) -> None:
    bits, states = section(memory, _BITS, np.int64), section(memory, _STATES, np.uint8)
    for k in range(count):
        states[bits[flips[k]] >> 8] ^= ~bits[flips[k]] & 255


@inline
def _least(memory: Pointer, flips: Pointer, count: int) -> int:
    """The least entry of a flipped bit; or that of no bit in the first block that is not full."""
    bits, least = section(memory, _BITS, np.int64), memory[_FIRST] << 8 | 255
    for k in range(count):
        least = min(least, bits[flips[k]])
    return signed(least)


@inline
def _scan(memory: Pointer, block: int) -> tuple[int, int]:
    """The first block from this one on that is not full, and the leading ones."""
    states, leading = section(memory, _STATES, np.uint8), section(memory, _LEADING, np.uint8)
    while leading[states[block]] == memory[_WIDTH]:
        block += 1
    return block, block * memory[_WIDTH] + signed(leading[states[block]])


@evaluator_function
def _evaluate(memory: Pointer, flips: Pointer, count: int) -> float:
    bits, least = section(memory, _BITS, np.int64), _least(memory, flips, count)
    first, mask = least >> 8, ~least & 255
    if memory[_SEVERAL]:
        mask = 0
        for k in range(count):
            mask ^= pick(bits[flips[k]] >> 8 == first, ~bits[flips[k]] & 255, 0)
    state = section(memory, _STATES, np.uint8)[first] ^ mask
    leading = signed(section(memory, _LEADING, np.uint8)[state])
    ones = first * memory[_WIDTH] + leading
    if leading == memory[_WIDTH]:
        _toggle(memory, flips, count)
        ones = _scan(memory, first)[1]
        _toggle(memory, flips, count)
    return float(section(memory, _VALUES, np.int32)[ones])


@evaluator_function
def _accept(memory: Pointer, flips: Pointer, count: int) -> float:
    first = _least(memory, flips, count) >> 8
    _toggle(memory, flips, count)
    memory[_FIRST] = _scan(memory, first)[0]
    return 0.0


def leading_ones_evaluator(
    blocks: NDArray[np.int64],
    masks: NDArray[np.int64],
    states: NDArray[np.int64],
    leading: NDArray[np.int64],
    values: NDArray[np.int64],
) -> Evaluator:
    """For bits in these `blocks`, with these `masks`, from these `states` of the blocks.

    The last block must never be full. A bit that does not count has the mask 0.
    """
    width = int(leading.max())
    memory, _ = laid_out(
        [int((leading[states] < width).argmax()), width, int(masks.max() > 1)],
        blocks * 256 + 255 - masks,
        states.astype(np.uint8),
        leading.astype(np.uint8),
        values.astype(np.int32),
    )
    return Evaluator(_evaluate, _accept, memory)
