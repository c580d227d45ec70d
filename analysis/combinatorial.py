"""Runtimes on MST and Partition, over the bounds that the paper proves."""

import math
from fractions import Fraction

import pandas as pd
from common import COLOURS, draw_means, exponent, means, runs, save, sizes_axis, steadied
from matplotlib.figure import Figure

import iohllga


def mst_bound(family: str, vertices: float, m: int) -> float:
    make = getattr(iohllga.MST, family)
    problem = make(vertices, m) if family == "random" else make(vertices)
    return m**2 * math.log(sum(weight for *_, weight in problem.edges))


def draw(name: str, panels: dict[tuple[str, str], pd.DataFrame], size: str) -> None:
    """Each panel has a title and the name of its bound, and its means a column `bound`."""
    figure, summary = Figure(figsize=(4 * len(panels) + 0.5, 4.2)), []
    for i, ((title, unit), table) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), i, title=title, ylabel=f"Evaluations / {unit}")
        curves = table.groupby("beta_pc", dropna=False)
        for colour, (beta, rows) in zip(COLOURS, curves, strict=False):
            is_ea, scaled = math.isnan(beta), rows[["mean", "error"]].div(rows.bound, axis=0)
            label = "(1+1) EA" if is_ea else f"Heavy-tailed GA, β$_{{pc}}$ = {beta:g}"
            draw_means(axes, rows.n, scaled, "black" if is_ea else colour, label)
            summary.append(
                dict(problem=title, solver=rows.solver.iloc[0], beta_pc=beta, n=rows.n.max())
                | dict(over_bound=scaled["mean"].iloc[-1], error=scaled.error.iloc[-1])
                | dict(exponent=exponent(rows.n.tail(3), rows["mean"].tail(3)))
            )
        sizes_axis(axes, table.n)
        axes.set(
            xlabel=size, ylim=(0, 1.03 * ((table["mean"] + 2 * table.error) / table.bound).max())
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(name, figure)
    save(name, pd.DataFrame(summary))


def trees(rows: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    table = means(rows, ["family", "n", "vertices", "solver", "beta_pc"])
    table["bound"] = list(map(mst_bound, table.family, table.vertices, table.n))
    return {(f"MST, {family}", "(m² ln W)"): part for family, part in table.groupby("family")}


def splits(rows: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    rows = rows.assign(ratio=rows.approximation.astype(str))
    table, panels = means(rows, ["ratio", "n", "epsilon", "solver", "beta_pc"]), {}
    for ratio, part in table.groupby("ratio"):
        traps = (iohllga.Partition.trap(row.n, epsilon=row.epsilon) for row in part.itertuples())
        loose = Fraction(ratio) > Fraction(4, 3)
        bounds = [len(t.weights) * (1 if loose else math.log(sum(t.weights))) for t in traps]
        panels[f"Trap, to ratio {ratio}", "n" if loose else "(n ln w)"] = part.assign(bound=bounds)
    return panels


if __name__ == "__main__":
    every = steadied(runs())
    draw("mst", trees(every[every.problem == "mst"]), "m")
    draw("partition", splits(every[every.problem == "partition"]), "n")
