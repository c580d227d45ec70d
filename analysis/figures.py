"""Draw the paper's Figures 3 to 7 from our runs, with the published means overlaid."""

import numpy as np
import pandas as pd
from common import COLOURS, beside_published, draw_means, save, sizes_axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

SYMBOLS = {"beta_lambda": "β$_λ$", "beta_pc": "β$_{pc}$", "k": "k"}
#: For each figure: its title, x axis, what tells its curves apart, and what its panels.
FIGURES = {
    3: ("OneMax, β$_λ$ = 2.8", "n", ["beta_pc"], None),
    4: ("OneMax, n = 16384", "beta_lambda", ["beta_pc"], None),
    5: ("Jump", "n", ["beta_lambda", "beta_pc"], "k"),
    6: ("Jump, n = 128", "beta_lambda", ["beta_pc"], "k"),
    7: ("Jump, β$_λ$ = 2, β$_{pc}$ = 1", "n", ["k"], None),
}


def draw(number: int, points: pd.DataFrame) -> Figure:
    title, x, by, split = FIGURES[number]
    if number == 3:
        values = ["mean", "error", "published_mean"]
        points[values] = points[values].div(points.n * np.log(points.n), axis=0)
    figure = Figure(figsize=(9, 4.6))
    panels = [points] if split is None else [rows for _, rows in points.groupby(split)]
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(1, len(panels), i + 1, yscale="log")
        for j, (key, rows) in enumerate(panel.groupby(by, dropna=False)):
            is_ea = rows.solver.iloc[0] == "one-plus-one-ea"
            settings = ", ".join(f"{SYMBOLS[s]} = {v:g}" for s, v in zip(by, key, strict=True))
            colour, label = ("black", "(1+1) EA") if is_ea else (COLOURS[j], settings)
            draw_means(axes, rows[x], rows, colour, label)
            axes.plot(rows[x], rows.published_mean, "o", color=colour, fillstyle="none", ms=8)
        axes.set_title(title if split is None else f"{title}, {split} = {panel[split].iloc[0]:g}")
        axes.set_ylabel("Evaluations / (n ln n)" if number == 3 else "Evaluations")
        if x == "n":
            sizes_axis(axes, panel.n)
        else:
            axes.set(xlabel=SYMBOLS[x], xticks=np.unique(panel[x]))
        if number == 3:
            axes.set_yticks([2, 3, 5, 10, 20, 30], ["2", "3", "5", "10", "20", "30"])
            axes.tick_params(which="minor", labelleft=False)
    keys = [
        Line2D([], [], color="grey", marker="o", ms=3.5, label="iohllga, ± 2 s.e."),
        Line2D([], [], color="grey", marker="o", ms=8, ls="", fillstyle="none", label="Published"),
    ]
    figure.legend(handles=axes.get_legend_handles_labels()[0] + keys, loc="outside right upper")
    return figure


if __name__ == "__main__":
    every = beside_published()
    for number in FIGURES:
        save(f"figure-{number}", draw(number, every[every.figure == number].copy()))
