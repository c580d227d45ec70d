"""Lay panels out on a figure with one legend, or draw them on the user's axes."""

import contextlib
import functools
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from iohllga.common.process_settings import SETTINGS_LOCK
from iohllga.results.analysis.curves import Panel, Surface
from iohllga.results.analysis.friedman import Ranking
from iohllga.results.analysis.grids import ParameterGrid
from iohllga.results.plots import lines, maps
from iohllga.results.plots.axes import characters, show_verbatim
from iohllga.results.style import Looks

Drawable: TypeAlias = Panel | Surface | ParameterGrid | Ranking
_DRAW: dict[type, Any] = {
    Panel: lines.draw,
    Surface: maps.draw_surface,
    ParameterGrid: maps.draw_grid,
    Ranking: maps.draw_ranking,
}
#: For the report and its export, which are the same whatever the user's settings are.
_OUR_STYLE = {
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}


@contextlib.contextmanager
def our_style(settings: Mapping[str, Any]) -> Iterator[None]:
    styles: list[Any] = ["default", _OUR_STYLE, settings]
    with SETTINGS_LOCK, matplotlib.style.context(styles), warnings.catch_warnings():
        yield


def fill(
    figure: Figure,
    panels: Sequence[Drawable],
    looks: Looks,
    size: tuple[float, float] | None,
    legend: bool | str = True,
) -> Figure:
    """Without `size`, a lone panel has that of the settings, and the legend adds to it."""
    count, (width, height) = len(panels), size or matplotlib.rcParams["figure.figsize"]
    columns = 2 if count == 4 else min(count, 3)
    if size:
        columns = max(
            range(1, count + 1), key=lambda c: min(width / c, 1.25 * height / math.ceil(count / c))
        )
    elif count > 1:
        width, height = 0.66 * width * columns, 0.7 * height * math.ceil(count / columns)
    elif isinstance(panels[0], Ranking):
        height = matplotlib.rcParams["font.size"] / 72 * (6 + 2.6 * len(panels[0].ranks))
    figure.set_layout_engine("constrained")
    if legend and (shown := _in_legend(panels, looks)):
        entries, options, taken = _legend(shown, width, 0.3 * height if size else math.inf)
        height += 0 if size else taken
        _show_legend_verbatim(figure.legend(*entries, loc="outside lower center", **options))
    figure.set_size_inches(width, height)
    for i, panel in enumerate(panels, 1):
        _DRAW[type(panel)](figure.add_subplot(math.ceil(count / columns), columns, i), panel, looks)
    return figure


def draw_on(
    every: Sequence[Axes], panels: Sequence[Drawable], looks: Looks, legend: bool | str
) -> None:
    """The legend goes inside the first axes if it is short, and else below them or the figure."""
    for axes, panel in zip(every, panels, strict=True):
        _DRAW[type(panel)](axes, panel, looks)
    if legend and (shown := _in_legend(panels, looks)):
        axes = every[0]
        owner = axes.figure if legend == "figure" else axes
        width, height = (each / axes.figure.dpi for each in owner.bbox.size)
        entries, options, taken = _legend(shown, width, 0.5 * height)
        if legend == "figure":
            outside = isinstance(axes.figure.figure.get_layout_engine(), ConstrainedLayoutEngine)
            options["loc"] = "outside " * outside + "lower center"
        elif len(shown) <= 5 and taken < 0.45 * height:
            options["ncols"] = 1
        else:
            below = 3.8 * float(axes.xaxis.label.get_fontsize()) / options["fontsize"]
            options |= dict(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=below)
        _show_legend_verbatim(owner.legend(*entries, **options))


def _in_legend(panels: Sequence[Drawable], looks: Looks) -> Looks:
    return looks.only({name for each in panels if isinstance(each, Panel) for name in each.lines})


def _legend(looks: Looks, width: float, most: float) -> tuple[list[Any], dict[str, Any], float]:
    """Its entries, its options and its height. It shrinks to 6 points at most, to fit `most`."""
    points = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
    while True:
        room = characters(width, points)
        names = [textwrap.fill(look.name, room - 7) for look in looks.values()]
        longest = max(len(line) for name in names for line in name.split("\n"))
        abreast = max(1, min(len(names), room // (longest + 7)))
        breaks = sum(name.count("\n") for name in names)
        rows = math.ceil(len(names) / abreast) * (1.4 + 1.1 * breaks / len(names))
        height = (rows + 1.5 + 1.4 * bool(looks.shared)) * points / 72
        if height <= most or points <= 6:
            break
        points = max(6, points - 0.5)
    handles = [Line2D([], [], **lines.pen(look)) for look in looks.values()]
    title = textwrap.fill(f"All: {looks.shared}", room) if looks.shared else None
    spacing = dict(handlelength=2.8, columnspacing=1.0, handletextpad=0.5, labelspacing=0.3)
    options = dict(ncols=abreast, fontsize=points, title=title, title_fontsize=points, **spacing)
    return [handles, names], options, height


def _show_legend_verbatim(legend: Any) -> None:
    show_verbatim([*legend.get_texts(), legend.get_title()])


def shown_once(figure: Figure) -> Figure:
    """Jupyter shows a cell's result, and then every figure that pyplot still has."""
    vars(figure)["_repr_mimebundle_"] = functools.partial(_leave_pyplot, figure)
    return figure


def _leave_pyplot(figure: Figure, **_: object) -> None:
    if "inline" in matplotlib.get_backend():
        from matplotlib import pyplot

        pyplot.close(figure)
