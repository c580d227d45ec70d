"""The HTML report: one file, with its figures inside, that runs no script and loads nothing."""

import base64
import functools
import importlib.metadata
import importlib.resources
import io
import json
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from iohllga._version import __version__
from iohllga.results import style
from iohllga.results.analysis import statistics
from iohllga.results.analysis.curves import Panel
from iohllga.results.notes import counted
from iohllga.results.plots import figures
from iohllga.results.records import SIMULATE, About, Case, RunSource
from iohllga.results.report.content import MAX_CURVES, by_family, compile_report
from iohllga.results.style import Looks

#: Limits that keep a page of a large sweep readable, and quick to write.
MAX_FIGURES = 40
MAX_PANELS = 12
#: The characters that the overview's columns of algorithms may take.
_WIDTH = 60
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "iohllga", "font.size": 9.5}
_TITLES = {"fixed-target": "Fixed target", "fixed-budget": "Fixed budget", "ecdf": "ECDF"}


def render(cases: list[Case], source: RunSource, about: About, looks: Looks) -> str:
    report = compile_report(cases, source, about, looks, MAX_FIGURES)
    return _template().render(
        vars(report),
        report=report,
        version=__version__,
        letters=report.letters(_WIDTH),
        runs_each=report.span_of("runs"),
        budgets=report.span_of("budget"),
        about=about,
        counted=counted,
        experiments=[(_file_name(each), _as_toml(each)) for each in about.experiments],
        tools={name: importlib.metadata.version(name) for name in ("scipy", "matplotlib")},
        level=statistics.LEVEL,
        resamples=statistics.RESAMPLES,
        max_curves=MAX_CURVES,
        max_figures=MAX_FIGURES,
        max_panels=MAX_PANELS,
    )


def _image(panel: figures.Drawable, looks: Looks, width: float = 4.2) -> Markup:
    """The attributes of an SVG image that holds its own data. Equal figures give equal text."""
    svg = io.BytesIO()
    with figures.our_style(_SVG | {"figure.figsize": (width, 3.3)}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        figure = figures.fill(Figure(), [panel], looks, None, legend=False)
        if isinstance(panel, Panel) and len(panel.title) < 40:  # as good, and twice as quick
            figure.set_layout_engine(None)
            (axes,) = figure.axes
            axes.set_title(axes.get_title(), y=1, parse_math=False)  # to spare a search for room
            figure.subplots_adjust(left=0.76 / width, right=1 - 0.15 / width, bottom=0.15, top=0.91)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator"]))
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Markup('src="{}" width="{:.0f}" height="{:.0f}"').format(
        source, *figure.get_size_inches() * 96
    )


def _retitled(panel: Panel) -> Panel:
    """For a section, whose heading names the problem."""
    return replace(panel, title=_TITLES.get(panel.kind, f"Watched: {panel.quantity}"))


def _file_name(experiment: Mapping[str, Any]) -> str | None:
    """Without its folders, which a report that is passed on should not reveal."""
    return experiment["file"] and PureWindowsPath(experiment["file"]).name


def _as_toml(experiment: Mapping[str, Any]) -> str:
    """An experiment file that asks for the same runs."""

    def lines(values: Mapping[str, Any]) -> Iterator[str]:
        for key, value in values.items():
            single = value[0] if isinstance(value, list) and len(value) == 1 else value
            yield f"{key} = {json.dumps(single, ensure_ascii=False)}"

    keys = "runs", "seed", "log", *["engine"] * (experiment["engine"] == SIMULATE)
    given = [key for key in ("watch", "seeds") if experiment.get(key)]
    text = [*lines({key: experiment[key] for key in keys})]
    text += [f"{key} = {json.dumps(experiment[key], ensure_ascii=False)}" for key in given]
    for kind in "algorithms", "problems":
        for grid in experiment[kind]:
            text += ["", f"[[{kind}]]", *lines({"name": grid["name"], **grid["values"]})]
    return "\n".join(text)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "evaluations": lambda value: "∞" if value == math.inf else style.count(value),
        "objective": style.objective,
        "short": style.short,
        "whole": "{:,}".format,
        "p": style.p_value,
        "share": style.share,
        "image": _image,
        "retitled": _retitled,
        "by_family": by_family,
        "lookup": lambda key, table: table[key],
    }
    environment.tests["finite"] = math.isfinite
    page = importlib.resources.files(__package__).joinpath("report.html.jinja")
    return environment.from_string(page.read_text(encoding="utf-8"))
