"""What a solver needs to know about any IOH problem: its kind, its direction and when to stop."""

import math
import warnings
from typing import Any, TypeAlias

import ioh

from iohllga._checks import InputError
from iohllga.problems.base import OwnProblem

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


def _misdeclared(problem: Problem) -> bool:
    """Whether this is one of the PBO problems whose optimum ioh states wrongly."""
    meta = problem.meta_data
    if isinstance(problem, ioh.problem.MIS):
        return bool(meta.instance > 1)
    if isinstance(problem, ioh.problem.NQueens):  # 2 or 3 queens do not fit their board
        return meta.n_variables in (4, 9)
    return isinstance(problem, ioh.problem.ConcatenatedTrap) and meta.n_variables % 5 != 0


def known_optimum(problem: Problem) -> float | None:
    """The best value that the problem can return, if it declares one that can be trusted."""
    declared = float(problem.optimum.y)
    return declared if math.isfinite(declared) and not _misdeclared(problem) else None


def stopping_target(problem: Problem, budget: int | None, target: float | None) -> float | None:
    """The value at which a run stops: `target`, or else the optimum."""
    name, optimum = problem.meta_data.name, known_optimum(problem)
    if target is None and _misdeclared(problem):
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


def refutes(problem: Problem, optimum: float | None, y: float) -> bool:
    """Whether `y` beats the declared `optimum` by more than rounding. If so, warn."""
    if optimum is None or math.isclose(y, optimum, rel_tol=1e-12, abs_tol=1e-12):
        return False
    if refuted := (y > optimum) == maximizes(problem):
        warnings.warn(
            f"{problem.meta_data.name} returned {y:.16g}, which beats its declared optimum "
            f"{optimum:.16g}, so the run that stopped there is not a success; set a target",
            stacklevel=3,
        )
    return refuted
