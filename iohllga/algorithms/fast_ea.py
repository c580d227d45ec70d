"""The (1+1) EA with a mutation rate from a power law."""

from iohllga.algorithms.keywords import keyword
from iohllga.algorithms.search.iteration import Iteration
from iohllga.algorithms.search.rule import Rule
from iohllga.algorithms.solver import Solver
from iohllga.common import checks


def rule(it: Iteration, beta: float) -> None:
    it.p, it.lambda_c = it.power_law(beta, max(1, it.n // 2)) / it.n, 0


class FastEA(Solver):
    """The fast (1+1) EA of Doerr, Le, Makhmara and Nguyen (2017): rate α/n, α ~ pow(beta, n/2).

    >>> import iohllga
    >>> iohllga.FastEA(seed=1)(iohllga.Jump(16, 3)).success
    True

    The "practical" variant keeps α, and redraws the mutant until a bit flips. The other keywords
    are those of `HeavyTailedGA`.
    """

    name = "fast-ea"
    title = "fast EA"
    _rule = Rule(rule)

    beta: float = keyword(1.5, checks.exponent)
