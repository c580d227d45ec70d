"""How each algorithm looks, and how numbers are written, in every figure and page."""

import math
from collections.abc import Iterable
from typing import NamedTuple

#: Five of Okabe and Ito's colours, and seven chosen to lie far from them and from each other: at
#: least 18 CIELAB units, with normal vision and with each of the three dichromacies.
COLOURS = (
    *("#d55e00", "#0072b2", "#000000", "#56b4e9", "#e69f00", "#9977ff"),
    *("#772200", "#bbbb77", "#661166", "#aa7788", "#4422aa", "#554444"),
)
_MARKERS = (
    *(("o", "●"), ("s", "■"), ("^", "▲"), ("D", "◆"), ("v", "▼"), ("P", "✚")),
    *(("*", "★"), ("X", "✖"), ("<", "◄"), (">", "►"), ("p", "⬟"), ("d", "⧫")),
)
_DASHES = ("-", "--", "-.", ":")


class Look(NamedTuple):
    colour: str
    marker: str
    #: The marker as a character.
    symbol: str
    dash: str


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """Past twelve algorithms the colours come round again, with other markers and dashes."""
    found = {}
    for i, label in enumerate(dict.fromkeys(labels)):
        lap, place = divmod(i, len(COLOURS))
        marker = _MARKERS[(place + lap) % len(_MARKERS)]
        found[label] = Look(COLOURS[place], *marker, _DASHES[(place // 4 + lap) % len(_DASHES)])
    return found


def count(value: float) -> str:
    """A mean number of evaluations."""
    if math.isnan(value):
        return "-"
    return f"{value:,.1f}" if value < 1000 else f"{value:,.0f}"


def short(value: float, zeros: bool = False) -> str:
    """Three significant digits, as in 1.25k or 30M; with `zeros`, as in 30.0M."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "−∞" if value < 0 else "∞"
    rounded = float(f"{value:.3g}")
    power = int(math.log10(abs(rounded)) // 3) if 1e3 <= abs(rounded) < 1e15 else 0
    digits = format(rounded / 1000**power, "#.3g" if zeros else "g").removesuffix(".")
    return f"{digits}{' kMGT'[power].strip()}".replace("-", "−")


def objective(value: float, digits: int = 5, zeros: bool = False) -> str:
    """An objective value: every digit before the point, and `digits` in all if that is more."""
    if not math.isfinite(value):
        return short(value)
    if 10 ** (digits - 1) <= abs(value) < 1e16:
        text = f"{value:,.1f}" if zeros or value % 1 else f"{value:,.0f}"
    else:
        text = f"{value:{'#' * zeros},.{digits}g}"
    return text.replace("-", "−")
