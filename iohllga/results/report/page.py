"""The HTML report: one file, with its figures inside, that runs no script and loads nothing."""

import base64
import functools
import importlib.metadata
import importlib.resources
import io
import json
import math
import re
import string
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, TypeVar

import jinja2
import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from iohllga._version import __version__
from iohllga.common.process_settings import SETTINGS_LOCK
from iohllga.results.analysis import caveats, measures, statistics
from iohllga.results.analysis.contests import Contest, contests
from iohllga.results.analysis.measures import Row, Verdict
from iohllga.results.plots import curves, heat_map, style
from iohllga.results.plots.curves import Looks
from iohllga.results.records import SIMULATE, About, Case, RunSource

T = TypeVar("T")

#: Limits that keep a page of a large sweep readable, and quick to write.
MAX_CURVES = len(style.COLOURS)
MAX_FIGURES = 40
MAX_PANELS = 12


@dataclass(frozen=True)
class Section:
    """One problem's part of the page."""

    anchor: str
    contest: Contest
    verdict: Verdict
    #: By algorithm, from the best to the worst.
    rows: dict[str, Row]
    figure: str | None
    heat_maps: list[str]

    @property
    def cut(self) -> int | None:
        """The smallest budget of a test, if some run was allowed more and used it."""
        least = min((pair["budget"] for pair in self.verdict.pairs), default=math.inf)
        longest = max(sample.lengths.max() for sample in self.contest.samples.values())
        return int(least) if least < longest else None

    @functools.cached_property
    def fractional(self) -> bool:
        return any(row["best"]["mean"] % 1 > 0 for row in self.rows.values())


def render(cases: list[Case], source: RunSource, about: About, looks: Looks) -> str:
    every = list(contests(cases, source))
    sections = [_section(i, contest, looks) for i, contest in enumerate(every)]
    standings = _standings(sections)
    leading = {row["label"] for row in standings[:MAX_CURVES]}
    curves = {label: look for label, look in looks.items() if label in leading}
    # An algorithm with one budget is in a contest for each of another's.
    sizes = {(a, s.case.key): len(s) for contest in every for a, s in contest.samples.items()}
    noise = caveats.about_noise(cases, about, aimless=True)
    return _template().render(
        version=__version__,
        runs=sum(sizes.values()),
        notes=list(dict.fromkeys([*about.notes, *noise, *caveats.about_contests(every)])),
        looks=looks,
        standings=standings,
        letters=_letters([row["label"] for row in standings]),
        sections=sections,
        ecdf=_overall_ecdf(every, curves),
        scaling=_scaling(every, curves),
        about=about,
        experiments=[(_file_name(each), _as_toml(each)) for each in about.experiments],
        tools={name: importlib.metadata.version(name) for name in ("scipy", "matplotlib")},
        level=statistics.LEVEL,
        resamples=statistics.RESAMPLES,
        max_curves=MAX_CURVES,
        max_figures=MAX_FIGURES,
    )


def _section(number: int, contest: Contest, looks: Looks) -> Section:
    verdict = measures.verdict(contest)
    tests, first = dict(verdict.against_leader()), verdict.leaders[0]
    rows = {}
    for label, place in verdict.places.items():
        sample, test = contest.samples[label], tests.get(label)
        rows[label] = measures.ert_row(sample, None) | {
            "place": place,
            "best": measures.fixed_budget_row(sample, math.inf),
            "budget": sample.case.budget,
            "test": test and test | {"a12": test["a12"] if test["a"] == first else 1 - test["a12"]},
        }
    figure, heat_maps = None, []
    if number < MAX_FIGURES:
        leading = list(verdict.places)[:MAX_CURVES]
        shown = {label: look for label, look in looks.items() if label in leading}
        if contest.is_whole:
            figure = _figure(_CURVES, lambda axes, draw: draw(axes, contest, shown), shown)
        heat_maps = [_figure([grid], heat_map.draw, {}) for grid in heat_map.find_grids(contest)]
    return Section(f"problem-{number + 1}", contest, verdict, rows, figure, heat_maps)


def _titled(title: str, draw: Callable[[Any, Contest, Looks], None]) -> Callable[..., None]:
    def draw_with_title(axes: Any, contest: Contest, looks: Looks) -> None:
        draw(axes, contest, looks)
        axes.set_title(title)

    return draw_with_title


_CURVES = [
    _titled("Fixed target", curves.fixed_target),
    _titled("Fixed budget", curves.fixed_budget),
    _titled("ECDF", lambda axes, contest, looks: curves.ecdf(axes, [contest], looks)),
]


def _standings(sections: Sequence[Section]) -> list[Row]:
    """How each algorithm did over all problems. Those that ran on the most come first."""
    rows = []
    for label in dict.fromkeys(label for each in sections for label in each.contest.samples):
        verdicts = [each.verdict for each in sections if label in each.rows]
        contested = [v for v in verdicts if len(v.places) > 1 and not v.incomplete]
        firsts = [verdict for verdict in contested if verdict.leaders == [label]]
        rows.append(
            {
                "label": label,
                "problems": len(verdicts),
                "firsts": len(firsts),
                "decisive": sum(verdict.significant for verdict in firsts),
                "beaten": sum(label in verdict.beaten for verdict in contested),
                "place": np.mean([v.places[label] for v in contested]) if contested else math.nan,
            }
        )
    return sorted(rows, key=lambda row: (-row["problems"], np.nan_to_num(row["place"], nan=np.inf)))


def _letters(labels: Sequence[str]) -> str:
    """Letters to head the overview's columns, if the labels are too wide for that."""
    widths = (max(6, len(label) // 4, *map(len, re.split("[ -]", label))) for label in labels)
    return string.ascii_uppercase if len(labels) <= MAX_CURVES and sum(widths) > 75 else ""


def _overall_ecdf(every: Sequence[Contest], looks: Looks) -> Row | None:
    whole = [contest for contest in every if contest.is_whole]
    if len(whole) < 2:
        return None
    common, labels = curves.common_ground(whole)
    shown = {label: look for label, look in looks.items() if label in labels}
    if len(common) < 2 or not shown:
        return None
    return {
        "figure": _figure(
            [common], functools.partial(curves.ecdf, looks=shown), shown, size=(9, 4.4)
        ),
        "problems": len(common),
        "absent": [label for label in looks if label not in labels],
    }


def _scaling(every: Sequence[Contest], looks: Looks) -> Row | None:
    families = [family for family in curves.families(every) if len(family) > 1]
    if not families:
        return None
    present = {label for family in families for contest in family for label in contest.samples}
    shown = {label: look for label, look in looks.items() if label in present}
    draw = functools.partial(curves.runtime, looks=shown)
    return {
        "figure": _figure(families[:MAX_PANELS], draw, shown),
        "omitted": len(families[MAX_PANELS:]),
    }


def _figure(
    items: Sequence[T], draw: Callable[[Any, T], object], legend: Looks, **options: Any
) -> str:
    """The address of an SVG image that holds its own data. Equal figures give equal text."""
    svg = io.BytesIO()
    settings: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "iohllga"}
    styles: list[Any] = ["default", curves.SETTINGS, settings]
    with SETTINGS_LOCK, matplotlib.style.context(styles), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        figure = curves.panels(Figure(), items, draw, legend, **options)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator"]))
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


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


def _p_value(p: float) -> str:
    return "-" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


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
        "p": _p_value,
    }
    environment.tests["finite"] = math.isfinite
    page = importlib.resources.files(__package__).joinpath("report.html.jinja")
    return environment.from_string(page.read_text(encoding="utf-8"))
