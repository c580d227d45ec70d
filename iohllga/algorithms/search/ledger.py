"""The loop's bookkeeping: every evaluation is counted, checked and recorded here, and only here.

A *score* is the objective value, negated when minimising, so that larger is always better.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iohllga.algorithms.sampling.binomial_tables import binomial_law
from iohllga.algorithms.sampling.subsets import Flips
from iohllga.compiler.intrinsics import call_native, call_python, pointer_to
from iohllga.compiler.jit import Positions, Record, inline
from iohllga.problems.ones_evaluator import gain_of_all, value_after

#: `rejections.skip` leaves a mutant with more flips than this to the loop.
SKIPPED_FLIPS = 4
STATE = np.dtype(
    [
        # Fixed for the run.
        ("policy", "i8"),  # addresses of native functions
        ("evaluate", "i8"),
        ("accept", "i8"),
        ("skip", "i8"),  # 0 where that shortcut does not apply
        ("heartbeat", "i8"),  # the id of a Python function
        ("cost", "i8"),  # of one evaluation, in flips
        ("sign", "f8"),
        ("budget", "i8"),
        ("target", "f8"),  # a score; NaN, which nothing reaches, if there is none
        ("first_hit", "?"),
        ("practical", "?"),
        ("unitation", "?"),  # whether the evaluator is that of OneMax and Jump
        # Changing.
        ("halted", "?"),  # by a first hit or an error
        ("evaluations", "i8"),
        ("iterations", "i8"),
        ("parent", "f8"),  # scores
        ("last", "f8"),
        ("best", "f8"),
        ("rows", "i8"),  # entries used in `Run.trace`
        ("drift", "i8"),  # entries used in `Run.drift`; more than fit means "any position"
        ("work", "i8"),  # flips since the last heartbeat
        ("last_word", "u8", SKIPPED_FLIPS + 1),  # what `skip` has worked out for each ℓ
    ],
    align=True,
)

#: Compiled code cannot see Ctrl-C or let other threads run, so after this much work, a few
#: milliseconds, it calls the heartbeat.
_WORK_PER_HEARTBEAT = 2**19


class Run(NamedTuple):
    """All the memory of one run: O(n), whatever λ is, and allocated once."""

    state: Record  # STATE
    rng: Record  # RNG
    choice: Record  # CHOICE: this iteration's parameters
    binomials: NDArray[np.void]  # BINOMIAL: the laws of ℓ, and of the bits that a child takes
    laws: NDArray[np.void]  # the policy's power laws
    numbers: NDArray[np.float64]  # and the numbers that it keeps
    memory: NDArray[np.int64]  # the evaluator's
    gains: NDArray[np.int8]  # for `Flips.gain`: a part of `memory`, or zeros
    x: NDArray[np.int32]  # the parent
    best_x: NDArray[np.int32]  # the first point evaluated with the best score
    drift: Positions  # where `x` may differ from `best_x`
    pool: Positions  # a permutation of 0..n-1
    mutant: Positions  # offspring are the positions in which they differ from the parent
    child: Positions
    trace: NDArray[np.void]  # TRACE: improvements that the heartbeat has yet to collect


@inline
def may_evaluate(run: Run) -> bool:
    return not run.state.halted and run.state.evaluations < run.state.budget


@inline
def every_bit(run: Run) -> Flips:
    return Flips(run.pool, gain_of_all(pointer_to(run.memory)) if run.state.unitation else 0)


@inline
def evaluate(run: Run, offspring: Flips) -> float:
    """Evaluate an offspring of the parent, and return its score."""
    state, flips = run.state, offspring.at
    if state.unitation and state.evaluations:  # the first point comes with no gain
        y = value_after(pointer_to(run.memory), offspring.gain)
    else:
        y = call_native(state.evaluate, (run.memory, flips, len(flips)))
    score: float = state.sign * y
    state.evaluations += 1
    state.last = score
    if math.isnan(score):  # from the objective, or standing for its exception
        state.halted = True
        return score
    if score > state.best or state.evaluations == 1:
        _record_improvement(run, flips, y)
        state.best = score
        state.halted = state.first_hit and score >= state.target
    spend(run, len(flips) + state.cost)
    return score


@inline
def skip_rejections(run: Run) -> None:
    """Count the iterations of the (1+1) EA that `rejections.skip` gets through."""
    state, law = run.state, binomial_law(run.binomials, len(run.x), run.choice.p)
    count = int(call_native(state.skip, (state, run.rng, law, run.memory, run.gains, run.pool)))
    state.evaluations += count
    state.iterations += count
    spend(run, count * state.cost)


@inline
def accept(run: Run, offspring: Flips, score: float) -> None:
    """Make an offspring the parent."""
    state, flips = run.state, offspring.at
    state.parent = score
    if len(flips) == 0:
        return
    call_native(state.accept, (run.memory, flips, len(flips)))
    for i in flips:
        run.x[i] ^= 1
    _note_drift(run, flips)


@inline
def spend(run: Run, work: int) -> None:
    """Count work, and call the heartbeat when it is due."""
    state = run.state
    state.work += work
    if state.work >= _WORK_PER_HEARTBEAT or state.rows == len(run.trace):
        if math.isnan(call_python(state.heartbeat, state.heartbeat)):
            state.halted = True
        state.work = state.rows = 0


@inline
def _record_improvement(run: Run, flips: Positions, y: float) -> None:
    state = run.state
    row: Record = run.trace[state.rows]
    row.evaluations, row.raw_y = state.evaluations, y
    state.rows += 1
    # Copying all of x each time would cost n² over a run on OneMax.
    if state.drift > len(run.drift):
        for i in range(len(run.x)):
            run.best_x[i] = run.x[i]
    else:
        for i in run.drift[: state.drift]:
            run.best_x[i] = run.x[i]
    for i in flips:
        run.best_x[i] ^= 1
    state.drift = 0
    _note_drift(run, flips)


@inline
def _note_drift(run: Run, flips: Positions) -> None:
    state = run.state
    if state.drift + len(flips) <= len(run.drift):
        for k in range(len(flips)):
            run.drift[state.drift + k] = flips[k]
    state.drift += len(flips)
