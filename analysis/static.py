"""The heavy-tailed GA against a static GA that is tuned for each n and k, from a random start."""

import math

import numpy as np
import pandas as pd
from common import COLOURS, draw_means, means, runs, save, sizes_axis, steadied
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import optimize

import iohllga


def settings(logs: NDArray[np.float64]) -> dict[str, float]:
    lambda_m, lambda_c, p, c = np.exp(logs)
    return dict(lambda_m=round(lambda_m), lambda_c=round(lambda_c), p=p, c=c)


def tuned(n: int, k: int) -> dict[str, float]:
    """Minimise the exact runtime, from the best parameters for leaving the local optimum."""

    def log_runtime(logs: NDArray[np.float64]) -> float:
        return math.log(iohllga.expected_runtime(iohllga.StaticGA(**settings(logs)), "jump", n, k))

    start = np.log([(n / k) ** (k / 2)] * 2 + [math.sqrt(k / n)] * 2)
    options = dict(initial_simplex=[start, *(start - 0.5 * np.eye(4))], xatol=0.05, fatol=0.001)
    bounds = [(0, None)] * 2 + [(None, 0)] * 2
    best = optimize.minimize(
        log_runtime, start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return settings(best.x) | {"static": math.exp(best.fun)}


if __name__ == "__main__":
    heavy = means(steadied(runs().query("problem == 'jump' and start_distance != k")))
    sizes = heavy[["k", "n"]].drop_duplicates().astype(int).itertuples(index=False)
    table = pd.DataFrame(dict(k=k, n=n) | tuned(n, k) for k, n in sizes)
    figure = Figure(figsize=(11, 4.2))
    for i, (k, static) in enumerate(table.groupby("k"), 1):
        title = f"Jump$_{k}$ from a random start"
        axes = figure.add_subplot(1, table.k.nunique(), i, yscale="log", title=title)
        axes.plot(static.n, static.static, "s-", color="black", ms=4, label="Tuned static GA")
        curves = heavy[heavy.k == k].groupby("beta_lambda")
        for colour, (beta, rows) in zip(COLOURS, curves, strict=False):
            draw_means(axes, rows.n, rows, colour, f"Heavy-tailed GA, β$_λ$ = {beta:g}")
            ratios = rows["mean"].to_numpy() / static.static.to_numpy()
            table.loc[static.index, f"heavy_{beta:g}_over_static"] = ratios
        sizes_axis(axes, static.n)
    figure.axes[0].set_ylabel("Evaluations")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save("static", figure)
    save("static", table)
