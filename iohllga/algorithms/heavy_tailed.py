"""The heavy-tailed (1+(λ,λ)) GA, which draws all three of its parameters from power laws."""

import math
from typing import Any

import numba
import numpy as np

from iohllga.algorithms.sampling.power_law_tables import LAW, law_tables, power_law
from iohllga.algorithms.search.policy import GO_ON, Policy, Setting, chooser
from iohllga.algorithms.solver import Solver
from iohllga.common import checks
from iohllga.common.checks import InputError
from iohllga.compiler.jit import Pointer, Record

_BETA_PC = 1.2
_BITS = 62


@chooser
def _choose(choice: Record, rng: Record, laws: Pointer, numbers: Pointer) -> float:
    law, sqrt_n = numba.carray(laws, 3, LAW), numbers[0]
    choice.p = power_law(rng, law[0]) / sqrt_n
    choice.c = power_law(rng, law[1]) / sqrt_n
    choice.lambda_m = choice.lambda_c = power_law(rng, law[2])
    return GO_ON


class HeavyTailedGA(Solver):
    """Algorithm 1 of Antipov, Buzdalov and Doerr, "Lazy Parameter Tuning and Control" (2024).

    >>> import iohllga
    >>> iohllga.HeavyTailedGA(seed=1)(iohllga.Jump(16, 2)).best_y
    18.0

    Each iteration draws p = pow(beta_p, u_p)/√n, c = pow(beta_c, u_c)/√n and
    λ = pow(beta_lambda, u_lambda).

    Args:
        beta_lambda, beta_p, beta_c: The exponents, 0 or more. `beta_p` and `beta_c` default to 1.2.
        beta_pc: Sets both `beta_p` and `beta_c`.
        u_lambda: The bound on λ; by default 2^min(n, u_lambda_bits).
        u_lambda_bits: 62 by default; the paper's experiments have 27.
        u_p, u_c: The bounds for p and c; by default, and at most, ⌊√n⌋.
        budget: The most evaluations that a call may use.
        target: The value to stop at, as the problem returns it; by default its optimum.
        seed: Without one, each call draws its own.
        variant: "textbook" evaluates all 2λ offspring; "practical" avoids known values.
        stop: "first-hit" stops at the first evaluation that reaches the target, "iteration" when
            the parent does.
    """

    name = "heavy-tailed-ga"
    title = "heavy-tailed GA"

    def __init__(
        self,
        *,
        beta_lambda: float = 2.2,
        beta_p: float | None = None,
        beta_c: float | None = None,
        beta_pc: float | None = None,
        u_lambda: int | None = None,
        u_lambda_bits: int = _BITS,
        u_p: int | None = None,
        u_c: int | None = None,
        budget: int | None = None,
        target: float | None = None,
        seed: int | None = None,
        variant: str = "textbook",
        stop: str = "first-hit",
    ) -> None:
        super().__init__(budget, target, seed, variant, stop)
        if beta_pc is not None and (beta_p is not None or beta_c is not None):
            raise InputError("beta_pc sets both beta_p and beta_c, so it cannot go with either")
        self.beta_lambda = checks.exponent("beta_lambda", beta_lambda)
        self.beta_pc = None if beta_pc is None else checks.exponent("beta_pc", beta_pc)
        both = _BETA_PC if self.beta_pc is None else self.beta_pc
        self.beta_p = both if beta_p is None else checks.exponent("beta_p", beta_p)
        self.beta_c = both if beta_c is None else checks.exponent("beta_c", beta_c)
        self.u_lambda = None if u_lambda is None else checks.integer("u_lambda", u_lambda)
        self.u_lambda_bits = checks.integer("u_lambda_bits", u_lambda_bits, low=0, high=_BITS)
        if u_lambda is not None and self.u_lambda_bits != _BITS:
            raise InputError("u_lambda_bits sets the default of u_lambda, so it cannot go with it")
        self.u_p = None if u_p is None else checks.integer("u_p", u_p)
        self.u_c = None if u_c is None else checks.integer("u_c", u_c)

    def _changed(self) -> dict[str, Any]:
        implied = _BETA_PC if self.beta_pc is None else self.beta_pc
        return {
            key: value
            for key, value in super()._changed().items()
            if key not in ("beta_p", "beta_c") or value != implied
        }

    def _parameters(self, n: int, bounded: bool) -> dict[str, Any]:
        root = math.isqrt(n)
        for name, bound in (("u_p", self.u_p), ("u_c", self.u_c)):
            if bound is not None and bound > root:
                raise InputError(
                    f"{name} = {bound} is above √n, which would give a probability above 1; "
                    f"for n = {n} it can be at most {root}"
                )
        return {
            "beta_lambda": self.beta_lambda,
            "beta_p": self.beta_p,
            "beta_c": self.beta_c,
            "u_lambda": self.u_lambda or 2 ** min(n, self.u_lambda_bits),
            "u_p": self.u_p or root,
            "u_c": self.u_c or root,
        }

    def _policy(self, setting: Setting, parameters: dict[str, Any]) -> Policy:
        laws = ((parameters[f"beta_{x}"], parameters[f"u_{x}"]) for x in ("p", "c", "lambda"))
        return Policy(_choose, np.array([math.sqrt(setting.n)]), law_tables(*laws))
