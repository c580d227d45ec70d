"""How runtimes grow on LeadingOnes, and on OneMax from distance √n."""

import numpy as np
import pandas as pd
from common import COLOURS, draw_means, exponent, means, runs, save, sizes_axis, steadied
from matplotlib.figure import Figure

#: For each problem: the figure's name and title, and the bound that the runtimes are divided by.
PROBLEMS = {
    "leadingones": ("leadingones", "LeadingOnes", "n²", lambda n: n**2),
    "onemax": ("onemax-near", "OneMax from distance √n", "(n ln n)", lambda n: n * np.log(n)),
}


def draw(problem: str, table: pd.DataFrame) -> None:
    name, title, unit, bound = PROBLEMS[problem]
    figure, summary = Figure(figsize=(9, 4.4)), []
    axes = figure.add_subplot(title=title, ylabel=f"Evaluations / {unit}")
    curves = table.groupby(["beta_lambda", "beta_pc"], dropna=False)
    for colour, ((beta_lambda, beta_pc), rows) in zip(COLOURS, curves, strict=False):
        is_ea = np.isnan(beta_lambda)
        scaled = rows[["mean", "error"]].div(bound(rows.n), axis=0)
        label = "(1+1) EA" if is_ea else f"β$_λ$ = {beta_lambda:g}, β$_{{pc}}$ = {beta_pc:g}"
        draw_means(axes, rows.n, scaled, "black" if is_ea else colour, label)
        last = rows.tail(3)
        summary.append(
            dict(solver=rows.solver.iloc[0], beta_lambda=beta_lambda, beta_pc=beta_pc)
            | dict(n=last.n.max(), over_bound=scaled["mean"].iloc[-1], error=scaled.error.iloc[-1])
            | dict(exponent=exponent(last.n, last["mean"]))
        )
    sizes_axis(axes, table.n)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside right upper")
    save(name, figure)
    save(name, pd.DataFrame(summary))


if __name__ == "__main__":
    every = steadied(runs())
    for problem in PROBLEMS:
        draw(problem, means(every[every.problem == problem]))
