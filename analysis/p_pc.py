"""The exact chance p_pc that p and c both lie in [√(k/n), √(2k/n)], beside the paper's Table 2."""

import itertools
import math

import pandas as pd
from common import COLOURS, save
from matplotlib.figure import Figure

import iohllga

BETAS = [0.5, 1.0, 1.2, 2.0]
#: n and k: the sizes of the paper's experiments, and far larger ones, where the order must show.
SIZES = [(128, 3), (128, 6), (2**20, 64), (2**40, 2**12)]


def exact(beta: float, n: int, k: int) -> float:
    """The chance that one of the two rates lies in the interval."""
    inside = range(math.isqrt(k - 1) + 1, math.isqrt(2 * k) + 1)
    return float(iohllga.PowerLaw(beta, math.isqrt(n)).pmf(inside).sum())


def order(beta: float, n: int, k: int) -> float:
    """That rate's factor in Table 2."""
    u = math.isqrt(n)
    return k ** ((1 - beta) / 2) / (
        u ** (1 - beta) if beta < 1 else math.log(u) if beta == 1 else 1
    )


if __name__ == "__main__":
    rows = []
    for betas, (n, k) in itertools.product(
        itertools.combinations_with_replacement(BETAS, 2), SIZES
    ):
        p_pc, table_2 = (math.prod(f(beta, n, k) for beta in betas) for f in (exact, order))
        rows.append((*betas, n, k, p_pc, table_2, p_pc / table_2))
    columns = ["beta_p", "beta_c", "n", "k", "p_pc", "table_2", "ratio"]
    save("p-pc", pd.DataFrame(rows, columns=columns))

    figure, n, ks = Figure(figsize=(8, 4.4)), 2**20, range(2, 1025)
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="k", ylabel="p$_{pc}$")
    axes.set_title("n = $2^{20}$. Solid: exact. Dashed: the order in Table 2")
    for colour, beta in zip(COLOURS, BETAS, strict=False):
        label = f"β$_p$ = β$_c$ = {beta:g}"
        axes.plot(ks, [exact(beta, n, k) ** 2 for k in ks], color=colour, label=label)
        axes.plot(ks, [order(beta, n, k) ** 2 for k in ks], "--", color=colour, linewidth=1)
    figure.legend(loc="outside right upper")
    save("p-pc", figure)
