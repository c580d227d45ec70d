"""Find a grid over two of an algorithm's parameters in a contest, and draw it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes

from iohllga.common.checks import InputError, unknown
from iohllga.results.analysis import measures, statistics
from iohllga.results.analysis.contests import Contest
from iohllga.results.analysis.samples import Sample
from iohllga.results.plots import curves, style


@dataclass(frozen=True)
class ParameterGrid:
    contest: Contest
    x: str
    y: str
    cells: dict[tuple[Any, Any], Sample]


def find_grids(contest: Contest) -> Iterator[ParameterGrid]:
    """For each solver, the fullest grid in which two parameters tell all its settings apart."""
    by_solver = defaultdict(list)
    for sample in contest.samples.values():
        by_solver[sample.case.solver].append(sample)
    for samples in by_solver.values():
        keys = [key for key in _settings(samples[0]) if all(key in _settings(s) for s in samples)]
        candidates = []
        for x, y in itertools.combinations(keys, 2):
            cells = _cells(samples, x, y)
            columns, rows = (len(set(values)) for values in zip(*cells, strict=True))
            if len(cells) == len(samples) > max(columns * rows / 2, columns, rows):
                candidates.append((columns * rows, ParameterGrid(contest, x, y, cells)))
        if candidates:
            yield min(candidates, key=lambda candidate: candidate[0])[1]


def named_grid(contest: Contest, x: str, y: str) -> ParameterGrid:
    """The grid over `x` and `y`. Raises `InputError` if they do not tell the algorithms apart."""
    keys = dict.fromkeys(key for sample in contest.samples.values() for key in _settings(sample))
    for key in x, y:
        if key not in keys:
            raise unknown("parameter", key, keys)
    samples = [s for s in contest.samples.values() if {x, y} <= _settings(s).keys()]
    cells = _cells(samples, x, y)
    if not cells or len(cells) < len(samples):
        raise InputError(
            f"{x} and {y} do not pick out one algorithm on {contest.heading}; "
            "fix the other parameters first, as in results.select(variant='textbook')"
        )
    return ParameterGrid(contest, x, y, cells)


def draw(axes: Axes, grid: ParameterGrid) -> None:
    """Each cell's ERT or, if no run succeeded, its mean best value. Bright is better."""
    timed = any(sample.success.any() for sample in grid.cells.values())
    xs, ys = (sorted(set(values), key=_in_order) for values in zip(*grid.cells, strict=True))
    table = np.full((len(ys), len(xs)), math.nan)
    for (x, y), sample in grid.cells.items():
        figure = measures.ert(sample) if timed else statistics.mean(sample.values())
        table[ys.index(y), xs.index(x)] = figure

    palette = colormaps["cividis" if grid.contest.maximize and not timed else "cividis_r"]
    image = axes.imshow(
        np.ma.masked_invalid(table),
        cmap=palette.with_extremes(bad="white"),
        norm=colors.LogNorm() if timed else colors.Normalize(),
        origin="lower",
        aspect="auto",
    )
    written = style.short if timed else style.objective
    bar = axes.figure.colorbar(image, ax=axes, label="ERT" if timed else "Mean best value")
    if np.isfinite(table).any():
        spread = np.geomspace if timed else np.linspace
        bar.set_ticks(list(spread(image.norm.vmin or 0, image.norm.vmax or 0, 4)))
    bar.formatter = ticker.FuncFormatter(lambda value, _: written(value))
    bar.minorticks_off()
    if len(xs) <= 8 and len(ys) <= 12:
        for x, y in grid.cells:
            value = table[ys.index(y), xs.index(x)]
            dark = math.isfinite(value) and palette(image.norm(value))[1] < 0.5
            ink = "white" if dark else "black"
            spot = xs.index(x), ys.index(y)
            axes.text(*spot, written(value), ha="center", va="center", color=ink, fontsize=7.5)
    curves.finish(axes, grid.contest.heading, grid.x, grid.y)
    axes.grid(False)
    for axis, values in (axes.xaxis, xs), (axes.yaxis, ys):
        shown = range(0, len(values), math.ceil(len(values) / 8))
        axis.set_ticks(shown, [_tick(values[i]) for i in shown])


def _settings(sample: Sample) -> dict[str, Any]:
    settings = sample.case.as_written()
    if "beta_p" in settings and settings["beta_p"] == settings.get("beta_c"):
        return {"beta_lambda": None, "beta_pc": settings["beta_p"]} | settings
    return settings


def _cells(samples: list[Sample], x: str, y: str) -> dict[tuple[Any, Any], Sample]:
    return {(_settings(sample)[x], _settings(sample)[y]): sample for sample in samples}


def _in_order(value: Any) -> tuple[bool, Any]:
    return isinstance(value, str), value


def _tick(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
