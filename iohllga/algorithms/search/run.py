"""The Python side of one run: allocate its memory, call the loop, and read the outcome."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from iohllga.algorithms.sampling.binomial_tables import new_cache
from iohllga.algorithms.search import loop
from iohllga.algorithms.search.ledger import STATE, Run
from iohllga.algorithms.search.policy import Policy
from iohllga.algorithms.search.rejections import skip
from iohllga.algorithms.search.stop_rules import Rules, succeeded
from iohllga.common.checks import InputError
from iohllga.common.trace import TRACE
from iohllga.problems.evaluator import Evaluator
from iohllga.problems.ones_evaluator import gains_in, is_unitation

_TRACE_BUFFER = 512
#: Is told the evaluations and the best value every few milliseconds, and says whether to go on.
Watch = Callable[[int, float], bool]
#: Binomial tables pass from run to run, but two runs that overlap each need their own.
_free_caches: list[NDArray[np.void]] = []


@dataclass(frozen=True)
class Outcome:
    """How a run ended, on the evaluator's scale."""

    best_x: NDArray[np.int32]
    best_y: float
    last_y: float
    evaluations: int
    iterations: int
    success: bool
    improvements: NDArray[np.void]  # TRACE


def search(
    n: int,
    policy: Policy,
    evaluator: Evaluator,
    rules: Rules,
    rng: NDArray[np.void],
    choice: NDArray[np.void],
    x0: NDArray[np.int32] | None,
    watch: Watch | None = None,
) -> Outcome:
    """Do one run. The loop keeps its current parameters in `choice`, for loggers to see."""
    collected = []
    trace = np.empty(_TRACE_BUFFER, TRACE)
    state = np.zeros(1, STATE)[0]

    def heartbeat(_: object = None) -> float:
        if state["rows"]:
            collected.append(trace[: state["rows"]].tobytes())
        go_on = watch is None or watch(int(state["evaluations"]), float(sign * state["best"]))
        return 0.0 if go_on else math.nan

    sign = 1.0 if rules.maximize else -1.0
    state["policy"] = policy.choose.address
    state["evaluate"] = evaluator.evaluate.address
    state["accept"] = evaluator.accept.address
    state["heartbeat"] = id(heartbeat)
    state["unitation"] = unitation = is_unitation(evaluator)
    state["skip"] = skip.address if unitation and policy.steady and sign > 0 else 0
    state["cost"] = evaluator.cost
    rules.write_to(state)

    try:
        cache = _free_caches.pop()
    except IndexError:
        cache = new_cache()
    memory = evaluator.memory.copy()
    run = Run(
        state=state,
        rng=rng[0],
        choice=choice[0],
        binomials=cache,
        laws=policy.laws,
        numbers=policy.numbers,
        memory=memory,
        gains=gains_in(memory) if unitation else np.zeros(n, np.int8),
        x=np.zeros(n, np.int32),
        best_x=np.zeros(n, np.int32),
        drift=np.empty(n, np.uint32),
        pool=np.arange(n, dtype=np.uint32),
        mutant=np.empty(n, np.uint32),
        child=np.empty(n, np.uint32),
        trace=trace,
    )
    loop.search(run, np.empty(0, np.int32) if x0 is None else x0)
    _free_caches.append(cache)
    heartbeat()

    if math.isnan(state["last"]):
        raise InputError(f"the objective returned NaN at evaluation {state['evaluations']}")
    return Outcome(
        best_x=run.best_x,
        best_y=float(sign * state["best"]),
        last_y=float(sign * state["last"]),
        evaluations=int(state["evaluations"]),
        iterations=int(state["iterations"]),
        success=succeeded(state),
        improvements=np.frombuffer(b"".join(collected), TRACE),
    )
