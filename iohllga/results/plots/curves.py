"""Draw contests on matplotlib figures."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from iohllga.common.process_settings import SETTINGS_LOCK
from iohllga.results.analysis import measures
from iohllga.results.analysis.contests import HUGE, Contest
from iohllga.results.analysis.samples import CHUNK, Floats
from iohllga.results.plots import style
from iohllga.results.plots.style import Look

T = TypeVar("T")
Looks = Mapping[str, Look]

_PANEL = (4.2, 3.4)  # inches
#: Users' labels are text, even with a $ in them.
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}


def panels(
    figure: Figure,
    items: Sequence[T],
    draw: Callable[[Axes, T], object],
    legend: Looks,
    size: tuple[float, float] = _PANEL,
) -> Figure:
    """Fill `figure` with a panel for each item, three abreast, above one legend."""
    columns = min(len(items), 3) if len(items) != 4 else 2
    rows, width = math.ceil(len(items) / columns), max(size[0] * columns, 6.0)
    longest = max(map(len, legend), default=0)
    abreast = max(1, min(len(legend), int(width / (0.75 + 0.072 * min(longest, 70)))))
    lines = math.ceil(len(legend) / abreast) * math.ceil(longest / 70)
    height = max(rows * size[1], 4.0 if columns == 1 else 0) + 0.22 * lines
    with SETTINGS_LOCK, matplotlib.rc_context(SETTINGS):
        figure.set_size_inches(width, height)
        figure.set_layout_engine("constrained")
        for i, item in enumerate(items, 1):
            draw(figure.add_subplot(rows, columns, i), item)
        if legend:
            figure.legend(
                [Line2D([], [], **_line(look)) for look in legend.values()],
                [textwrap.fill(label, 70) for label in legend],
                loc="outside lower center",
                ncols=abreast,
                handlelength=3,
            )
    return figure


def families(contests: Iterable[Contest]) -> list[list[Contest]]:
    """The contests that have a target, grouped so that only n varies in a group."""
    groups: dict[tuple[str, int], dict[int, Contest]] = defaultdict(dict)
    for contest in contests:
        if contest.target is not None:
            rank = 0
            while contest.n in groups[contest.family, rank]:
                rank += 1
            groups[contest.family, rank][contest.n] = contest
    return [[group[n] for n in sorted(group)] for group in groups.values()]


def runtime(axes: Axes, family: Sequence[Contest], looks: Looks) -> None:
    """ERT against n, with its bootstrap interval. An algorithm has no point where it never won."""
    sizes, drawn = [contest.n for contest in family], False
    for label, look in looks.items():
        present = [contest for contest in family if label in contest.samples]
        rows = [measures.ert_row(contest.samples[label], None) for contest in present]
        ert, low, high = (_gaps([r[key] for r in rows]) for key in ("ert", "ert_low", "ert_high"))
        if np.isfinite(ert).any():
            x, drawn = [contest.n for contest in present], True
            axes.plot(x, ert, label=label, **_line(look))
            axes.vlines(x, low, np.fmax(high, ert), color=look.colour, linewidth=1, alpha=0.6)
    finish(axes, family[0].family, "n", "ERT (evaluations)")
    if not drawn:
        _say(axes, "No run succeeded")
        return
    _logarithmic(axes, "x")
    _logarithmic(axes, "y")
    axes.xaxis.set_major_locator(ticker.FixedLocator(sizes, nbins=8))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda n, _: f"{n:.0f}"))


def fixed_target(axes: Axes, contest: Contest, looks: Looks) -> None:
    """ERT against the target. A curve ends at the best value that any of its runs reached."""
    ladder = contest.ladder
    for i, label in enumerate(each for each in looks if each in contest.samples):
        erts = [measures.ert(contest.samples[label], target) for target in ladder.targets]
        _curve(axes, _placed(contest, ladder.targets), _gaps(erts), label, looks[label], i)
    finish(axes, contest.heading, _value_axis(axes, "x", contest, "Target"), "ERT (evaluations)")
    _logarithmic(axes, "y")


def fixed_budget(axes: Axes, contest: Contest, looks: Looks) -> None:
    """The median best value so far; among a few algorithms, with its quartiles."""
    budgets, shown = measures.budget_grid([contest]), [a for a in looks if a in contest.samples]
    for i, label in enumerate(shown):
        sample = contest.samples[label]
        x = budgets[budgets <= (sample.case.budget or math.inf)]
        parts = np.array_split(x, min(len(x), 1 + len(x) * len(sample) // CHUNK))
        values = (
            [sample.sign * contest.scores(label, budget) for budget in part] for part in parts
        )
        quartiles = np.hstack([measures.quantiles(each, [0.25, 0.5, 0.75]) for each in values])
        low, median, high = _placed(contest, _gaps(quartiles))
        _curve(axes, x, median, label, looks[label], i)
        if len(shown) <= 4:
            axes.fill_between(x, low, high, color=looks[label].colour, alpha=0.15, linewidth=0)
    finish(axes, contest.heading, "Evaluations", _value_axis(axes, "y", contest, "Median best"))
    _logarithmic(axes, "x")


def ecdf(axes: Axes, contests: Sequence[Contest], looks: Looks) -> None:
    """The share of targets reached, with each of `contests` weighing the same."""
    budgets = measures.budget_grid(contests)
    for i, label in enumerate(a for a in looks if all(a in each.samples for each in contests)):
        shares = [measures.ecdf(c.samples[label], c.ladder.targets, budgets) for c in contests]
        _curve(axes, budgets, np.mean(shares, axis=0), label, looks[label], i)
    title = contests[0].heading if len(contests) == 1 else f"ECDF over {len(contests)} problems"
    finish(axes, title, "Evaluations", "Share of targets reached")
    _logarithmic(axes, "x")
    axes.set_ylim(0, 1.02)


def common_ground(contests: Sequence[Contest]) -> tuple[list[Contest], set[str]]:
    """The largest block in which every algorithm ran on every problem."""
    labels = dict.fromkeys(label for contest in contests for label in contest.samples)
    blocks = []
    for label in labels:
        problems = [contest for contest in contests if label in contest.samples]
        blocks.append((problems, {a for a in labels if all(a in c.samples for c in problems)}))
    return max(blocks, key=lambda block: (len(block[1]) > 1, len(block[0]) * len(block[1])))


def finish(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set(title=textwrap.fill(title, 44), xlabel=x, ylabel=y, axisbelow=True)
    axes.grid(True)


def _line(look: Look) -> dict[str, Any]:
    size = {"*": 10.5, "P": 8, "X": 8, "o": 6.5, "s": 6, "D": 5.5}.get(look.marker, 7.5)
    edge = dict(markeredgecolor="white", markeredgewidth=0.4, markersize=size)
    return dict(color=look.colour, marker=look.marker, linestyle=look.dash, linewidth=1.5, **edge)


def _curve(axes: Axes, x: Floats, y: Floats, label: str, look: Look, turn: int) -> None:
    """A line with a few markers, staggered from one algorithm to the next, and one at its end."""
    finite = np.flatnonzero(np.isfinite(y))
    step = max(1, len(x) // 5)
    marks = [*finite[(turn * 5 * step // 12) % step :: step], *finite[-1:]]
    axes.plot(x, y, label=label, markevery=marks, **_line(look))


def _gaps(values: ArrayLike) -> Floats:
    """With NaN, which breaks a line, in place of infinities."""
    array = np.asarray(values, float)
    return np.where(abs(array) < HUGE, array, math.nan)


def _placed(contest: Contest, values: Floats) -> Floats:
    """Where `values` lie on the axis that `_value_axis` makes."""
    ladder, sign = contest.ladder, 1 if contest.maximize else -1
    return np.maximum(sign * (ladder.goal - values), 0) if ladder.logarithmic else values


def _value_axis(axes: Axes, which: str, contest: Contest, name: str) -> str:
    """Set an axis of objective values up, and return its label."""
    ladder, axis = contest.ladder, getattr(axes, f"{which}axis")
    if ladder.logarithmic:
        least = 10 ** math.floor(math.log10(abs(ladder.targets[-2] - ladder.goal)))
        top = math.ceil(math.log10(abs(ladder.targets[0] - ladder.goal) / least))
        stride = math.ceil((top + 1) / 5)  # decades between ticks, and between 0 and the first
        getattr(axes, f"set_{which}scale")("symlog", linthresh=least, linscale=0.8 * stride)
        ticks = [0, *(least * 10.0**power for power in range(0, top + 2, stride))]
        axis.set_major_locator(ticker.FixedLocator(ticks))
        getattr(axes, f"set_{which}lim")(-0.25 * least, None)
        _short_ticks(axis)
    elif len(ladder.targets) > 2 and not (ladder.targets % 1).any():
        axis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if which == "x" and (ladder.logarithmic or not contest.maximize):
        axis.set_inverted(True)  # progress runs from left to right
    if contest.gap:
        return f"{name}: {'distance to' if ladder.logarithmic else 'value −'} {contest.gap}"
    return f"{name}: distance to {style.objective(ladder.goal)}" if ladder.logarithmic else name


def _logarithmic(axes: Axes, which: str) -> None:
    axis = getattr(axes, f"{which}axis")
    if not np.isfinite(axis.get_data_interval()).all():  # no point was finite
        getattr(axes, f"set_{which}lim")(1, 10)
    getattr(axes, f"set_{which}scale")("log")
    low, high = sorted(axis.get_view_interval())
    if high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
    _short_ticks(axis)


def _short_ticks(axis: Axis) -> None:
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: style.short(value)))
    axis.set_minor_locator(ticker.NullLocator())


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, color="#555555")
    axes.set(xticks=[], yticks=[])
