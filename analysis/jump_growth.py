"""Exact runtimes from the local optimum of Jump, and their growth beside the paper's Table 1."""

import pandas as pd
from common import COLOURS, exponent, means, runs, save, sizes_axis, steadied
from matplotlib.figure import Figure

import iohllga

K = 4
SIZES = [2**power for power in range(5, 15)]
BETAS = [1.5, 2.0, 2.2, 2.5, 3.0, 3.5]
#: One bound below (n/k)^(k/2) at every size, and one above.
BOUNDS = {16: "16", 2**40: "$2^{40}$"}


def bounding_exponent(beta_lambda: float, u_lambda: int) -> float:
    """The power of n in Table 1, for a fixed u_λ and without logarithms."""
    if u_lambda < (SIZES[-1] / K) ** (K / 2):
        return K
    return min(max(beta_lambda - 1, 0) * K / 2, K)


if __name__ == "__main__":
    rows = steadied(runs().query("problem == 'jump' and start_distance == k"))
    sampled = means(rows, ["beta_lambda", "u_lambda", "n"])
    figure, table = Figure(figsize=(10, 4.6)), []
    for i, (u_lambda, name) in enumerate(BOUNDS.items(), 1):
        title = f"Jump$_{K}$ from the local optimum, u$_λ$ = {name}"
        axes = figure.add_subplot(1, 2, i, yscale="log", title=title, ylabel="Evaluations")
        for colour, beta in zip(COLOURS, BETAS, strict=False):
            solver = iohllga.HeavyTailedGA(beta_lambda=beta, u_lambda=u_lambda)
            exact = [iohllga.expected_runtime(solver, "jump", n, K, K) for n in SIZES]
            axes.plot(SIZES, exact, color=colour, label=f"β$_λ$ = {beta:g}")
            ours = sampled[(sampled.beta_lambda == beta) & (sampled.u_lambda == u_lambda)]
            axes.plot(ours.n, ours["mean"], "o", color=colour, ms=4)
            table.append(
                dict(beta_lambda=beta, u_lambda=u_lambda, table_1=bounding_exponent(beta, u_lambda))
                | dict(exact=exponent(SIZES[-3::2], exact[-3::2]))
            )
        sizes_axis(axes, SIZES[1::2])
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside right upper",
        title="Lines: exact\nDots: simulated",
    )
    save("jump-growth", figure)
    save("jump-growth", pd.DataFrame(table))
