"""The algorithms that experiment files can name."""

from iohllga.algorithms.heavy_tailed import HeavyTailedGA
from iohllga.algorithms.one_plus_one import OnePlusOneEA
from iohllga.algorithms.solver import Solver

SOLVERS: dict[str, type[Solver]] = {
    HeavyTailedGA.name: HeavyTailedGA,
    OnePlusOneEA.name: OnePlusOneEA,
}
