"""What a solver needs to know about any IOH problem: its kind, its direction and when to stop."""

import math
import warnings
from typing import Any, TypeAlias

import ioh

from iohllga._checks import InputError
from iohllga.problems.base import OwnProblem
from iohllga.problems.pbo import misdeclared

#: An `ioh.problem.IntegerSingleObjective`.
Problem: TypeAlias = Any


def require_bit_strings(problem: object) -> None:
    """Raise `InputError` unless `problem` is an IOH problem over bit strings."""
    if isinstance(problem, ioh.problem.RealSingleObjective):
        raise InputError(
            f"{problem.meta_data.name} is a real-valued problem, but the solvers work on bit "
            "strings; ioh.get_problem gives those with problem_class=ioh.ProblemClass.PBO"
        )
    if not isinstance(problem, ioh.problem.IntegerSingleObjective):
        raise InputError(
            f"expected an IOH problem, not {type(problem).__name__}; "
            "ioh.wrap_problem makes one from a function"
        )
    low, high = problem.bounds.lb, problem.bounds.ub
    if (low != 0).any() or (high != 1).any():
        i = ((low != 0) | (high != 1)).argmax()
        raise InputError(
            f"{problem.meta_data.name} is not binary: variable {i} ranges from {low[i]} to "
            f"{high[i]}, but the solvers work on bit strings, with bounds 0 and 1"
        )


def maximizes(problem: Problem) -> bool:
    return bool(problem.meta_data.optimization_type == ioh.OptimizationType.MAX)


def threshold(target: float, maximize: bool) -> float:
    """The worst value that counts as reaching `target`.

    IOH logs ten decimals, so to its tools 3.7999999999999998 reaches 3.8. The allowance is at most
    half of the last decimal, and shrinks with the target, for problems whose values are tiny.
    """
    allowance = min(5e-11, 1e-10 * abs(target))
    return target - allowance if maximize else target + allowance


def known_optimum(problem: Problem) -> float | None:
    """The best value that the problem can return, if it declares one that can be trusted."""
    declared = float(problem.optimum.y)
    return declared if math.isfinite(declared) and not misdeclared(problem) else None


def stopping_target(problem: Problem, budget: int | None, target: float | None) -> float | None:
    """The value at which a run stops: `target`, or else the optimum."""
    name, optimum = problem.meta_data.name, known_optimum(problem)
    if target is None and misdeclared(problem):
        wrong = f"ioh declares a wrong optimum for this instance of {name}"
        if budget is None:
            raise InputError(f"there is no way to stop: {wrong}; set a budget or a target")
        warnings.warn(f"{wrong}, so the run has no target and uses its budget", stacklevel=3)
    bound = problem._bound if isinstance(problem, OwnProblem) else optimum
    target = optimum if target is None else target
    require_an_end(problem, budget, target, bound)
    return target


def require_an_end(
    problem: Problem, budget: int | None, target: float | None, bound: float | None
) -> None:
    """Raise `InputError` for a run that cannot stop. No value is better than `bound`."""
    if budget is not None:
        return
    name = problem.meta_data.name
    if target is None:
        raise InputError(
            f"there is no way to stop: {name} has no known optimum; set a budget or a target"
        )
    if bound is not None and (target > bound if maximizes(problem) else target < bound):
        raise InputError(
            f"there is no way to stop: the target {target:.16g} is out of reach, as no value of "
            f"{name} is better than {bound:.16g}; change the target or set a budget"
        )


def beats(problem: Problem, y: float, optimum: float | None) -> bool:
    """Whether `y` beats the declared `optimum` by more than rounding."""
    if optimum is None or math.isclose(y, optimum, rel_tol=1e-12, abs_tol=1e-12):
        return False
    return (y > optimum) == maximizes(problem)


def refutes(problem: Problem, optimum: float | None, y: float) -> bool:
    """Whether `y` beats the declared `optimum`. If so, warn."""
    if refuted := beats(problem, y, optimum):
        warnings.warn(
            f"{problem.meta_data.name} returned {y:.16g}, which beats its declared optimum "
            f"{optimum:.16g}, so the run that stopped there is not a success; set a target",
            stacklevel=3,
        )
    return refuted
