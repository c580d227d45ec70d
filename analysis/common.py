"""What the scripts share: their folder, the published numbers, and how they write their results."""

import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

import iohllga

PUBLISHED = Path(__file__).parent / "published"
#: The columns that identify one of the paper's configurations.
CONFIGURATION = ["solver", "problem", "n", "k", "beta_lambda", "beta_pc"]
_FURTHER = [
    "u_lambda",
    "u_p",
    "u_c",
    "beta_c",
    "strength",
    "variant",
    "stop",
    "start_distance",
    "target",
]
#: Okabe and Ito's, but for a darker yellow.
COLOURS = ["#d55e00", "#0072b2", "#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#998800"]

matplotlib.rcParams.update(
    {
        "axes.grid": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "figure.constrained_layout.use": True,
        "grid.color": "#e8e8e8",
        "legend.frameon": False,
    }
)


def folder() -> Path:
    """The results folder named on the command line, which also takes the figures and tables."""
    if len(sys.argv) != 2:
        sys.exit(f"usage: {sys.argv[0]} RESULTS_FOLDER")
    return Path(sys.argv[1])


def runs() -> pd.DataFrame:
    """The folder's runs, each once. A mean over them is an expected runtime only if none failed."""
    try:
        rows = iohllga.load(folder()).runs.drop_duplicates(["seed", "run"])
    except iohllga.InputError as error:
        sys.exit(f"error: {error}")
    if not rows.success.all():
        sys.exit("error: some runs failed, so their means would be too low")
    rows = rows.reindex(columns=rows.columns.union([*CONFIGURATION, *_FURTHER, "beta_p"]))
    return rows.assign(beta_pc=rows.beta_p)


def paper_runs() -> pd.DataFrame:
    """Those of the folder's runs that have the paper's settings in all that it does not vary."""
    rows = runs()
    root = np.floor(np.sqrt(rows.n))
    ga = (rows.u_lambda == 2.0 ** np.minimum(rows.n, 27)) & (rows.beta_p == rows.beta_c)
    ga &= (rows.u_p == root) & (rows.u_c == root) & (rows.stop == "iteration")
    whole = rows.start_distance.isna() & (rows.target == rows.n + rows.k.fillna(0))
    return rows[(ga | (rows.strength == 1)) & whole & (rows.variant == "textbook")]


def steadied(rows: pd.DataFrame) -> pd.DataFrame:
    """Charge each of the GA's iterations its expected cost, 2·E[λ].

    By Wald's identity the mean stays the expected runtime, but a rare huge λ no longer decides it.
    """
    costs = pd.Series(1.0, rows.index)
    for (beta, u), group in rows.groupby(["beta_lambda", "u_lambda"]):
        costs[group.index] = 2 * iohllga.PowerLaw(beta, u).mean()
    return rows.assign(evaluations=1 + rows.iterations * costs)


def means(rows: pd.DataFrame, keys: list[str] = CONFIGURATION) -> pd.DataFrame:
    grouped = rows.groupby(keys, dropna=False)
    if (mixed := grouped[_FURTHER].nunique(dropna=False).gt(1).any()).any():
        sys.exit(f"error: one point's runs differ in {mixed.idxmax()}, and would be pooled")
    return grouped.evaluations.agg(runs="size", mean="mean", std="std", error="sem").reset_index()


def beside_published() -> pd.DataFrame:
    """Each point of the paper's figures, with our runs of it where the folder has some."""
    published = pd.read_csv(PUBLISHED / "runtimes.csv").rename(
        columns={"algorithm": "solver", "mean": "published_mean", "std": "published_std"}
    )
    return published.merge(means(paper_runs()), "left", CONFIGURATION)


def exponent(x: ArrayLike, y: ArrayLike) -> float:
    """The slope of the least-squares line through the points, on log scales."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def draw_means(axes: Axes, x: ArrayLike, rows: pd.DataFrame, colour: str, label: str) -> None:
    """Means with bars of two standard errors, which do not stretch the axes."""
    axes.plot(x, rows["mean"], "o-", markersize=3.5, linewidth=1.2, color=colour, label=label)
    ends = [np.transpose([x, rows["mean"] + side * rows.error]) for side in (-2, 2)]
    bars = LineCollection(list(np.stack(ends, axis=1)), colors=colour, linewidths=0.8)
    axes.add_collection(bars, autolim=False)


def sizes_axis(axes: Axes, sizes: ArrayLike) -> None:
    axes.set_xscale("log", base=2)
    axes.set_xticks(ticks := np.unique(sizes), [f"{n:.0f}" for n in ticks])
    axes.set_xlabel("n")


def save(name: str, result: Figure | pd.DataFrame) -> None:
    """Write a figure as PNG and PDF, or print a table and write it as CSV."""
    folder().mkdir(parents=True, exist_ok=True)
    path = folder() / name
    if isinstance(result, Figure):
        for suffix in ".pdf", ".png":
            result.savefig(path := path.with_suffix(suffix), dpi=130)
    else:
        result.to_csv(path := path.with_suffix(".csv"), index=False)
        if len(result) < 40:
            print(result.to_string(index=False, float_format="{:.4g}".format))
    print(f"Wrote {path}")
