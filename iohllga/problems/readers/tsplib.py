"""TSPLIB: a complete graph, from coordinates or from an explicit matrix."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from iohllga._checks import InputError, unknown
from iohllga.problems.graphs import Listed
from iohllga.problems.readers.line_formats import declared, words
from iohllga.problems.readers.numbers import Column, is_number, whole
from iohllga.problems.readers.reading import Options, bad_line, require_few
from iohllga.problems.units import TOO_LARGE

Points = NDArray[np.float64]
Lines = list[tuple[int, list[str]]]


def _euclidean(a: Points, b: Points) -> Points:
    return np.asarray(np.sqrt(((a - b) ** 2).sum(1)))


def _geographical(a: Points, b: Points) -> Points:
    """Coordinates are degrees.minutes. The constants and the truncation are TSPLIB's."""
    (lat_a, lon_a), (lat_b, lon_b) = (
        (3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180).T for x in (a, b)
    )
    q1, q2, q3 = np.cos(lon_a - lon_b), np.cos(lat_a - lat_b), np.cos(lat_a + lat_b)
    return np.asarray(6378.388 * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)) + 1)


#: Each gives distances that are right once their fractions are cut off.
_METRICS: dict[str, Callable[[Points, Points], Points]] = {
    **dict.fromkeys(["euc_2d", "euc_3d"], lambda a, b: _euclidean(a, b) + 0.5),
    **dict.fromkeys(["man_2d", "man_3d"], lambda a, b: abs(a - b).sum(1) + 0.5),
    **dict.fromkeys(["max_2d", "max_3d"], lambda a, b: abs(a - b).max(1) + 0.5),
    "ceil_2d": lambda a, b: np.ceil(_euclidean(a, b)),
    "att": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(1) / 10)),
    "geo": _geographical,
}
#: The columns that row i has. The matrix is symmetric, so a half by columns is the other by rows.
_LAYOUTS: dict[str, Callable[[int, int], range]] = {
    "full_matrix": lambda i, n: range(n),
    **dict.fromkeys(["upper_row", "lower_col"], lambda i, n: range(i + 1, n)),
    **dict.fromkeys(["lower_row", "upper_col"], lambda i, n: range(i)),
    **dict.fromkeys(["upper_diag_row", "lower_diag_col"], lambda i, n: range(i, n)),
    **dict.fromkeys(["lower_diag_row", "upper_diag_col"], lambda i, n: range(i + 1)),
}


def read_tsplib(text: str, options: Options) -> tuple[Listed, str]:
    keys: dict[str, str] = {}
    sections: dict[str, Lines] = defaultdict(list)
    section, size, size_line = "", 0, 0
    for line, cells in words(text):
        if not is_number(cells[0]):
            key, value, *_ = [*re.split("[: ]+", " ".join(cells[:4])), ""]
            if key == "eof":
                break
            if key == "dimension" and value.isalpha():  # a title
                continue
            keys[key], section = value, key
            if key == "dimension":
                size, size_line = declared(line, value)
                require_few(size * (size - 1) // 2)
        elif section in ("node_coord_section", "edge_weight_section"):
            sections[section].append((line, cells))
    for key in "dimension", "edge_weight_type":
        if key not in keys:
            raise InputError(f"this TSPLIB file has no {key.upper()}")

    kind = keys["edge_weight_type"]
    if kind == "explicit":
        layout = keys.get("edge_weight_format", "")
        if layout not in _LAYOUTS:
            raise unknown("EDGE_WEIGHT_FORMAT", layout, _LAYOUTS)
        triples = _explicit(sections["edge_weight_section"], size, size_line, layout, options)
        return Listed(triples), f"TSPLIB, as a {layout.upper()} matrix"
    if kind not in _METRICS:
        raise unknown("EDGE_WEIGHT_TYPE", kind, ["explicit", *_METRICS])
    cities = sections["node_coord_section"]
    if len(cities) != size:
        raise bad_line(size_line, f"it declares {size:,} nodes, but lists {len(cities):,}")
    return Listed(_distances(cities, kind, options)), f"TSPLIB, with {kind.upper()} distances"


def _explicit(
    body: Lines, size: int, size_line: int, layout: str, options: Options
) -> Iterator[tuple[int, int, object]]:
    column, rows = Column(options), [_LAYOUTS[layout](i, size) for i in range(size)]
    if (found := sum(len(cells) for _, cells in body)) != (expected := sum(map(len, rows))):
        raise bad_line(size_line, f"that size needs {expected:,} weights, but it lists {found:,}")
    for line, cells in body:
        for cell in cells:
            column.add(line, cell)
    pairs = ((i + 1, j + 1) for i, columns in enumerate(rows) for j in columns)
    return ((u, v, weight) for (u, v), weight in zip(pairs, column.values(), strict=True) if u != v)


def _distances(cities: Lines, kind: str, options: Options) -> Iterator[tuple[int, int, int]]:
    column, axes = Column(Options(decimal=options.decimal)), 3 if kind.endswith("3d") else 2
    names: dict[int, None] = {}
    for line, cells in cities:
        if len(cells) != 1 + axes or (name := whole(cells[0])) is None or name in names:
            raise bad_line(line, f"expected a new node's number and {axes} coordinates")
        names[name] = None
        for cell in cells[1:]:
            column.add(line, cell)
    points, numbers = np.array(column.values(), float).reshape(-1, axes), list(names)
    for i, name in enumerate(numbers):
        distances = _METRICS[kind](points[i : i + 1], points[i + 1 :])
        if (distances >= 2**53).any():
            raise bad_line(cities[i][0], f"a distance from here is {TOO_LARGE}")
        yield from zip(
            itertools.repeat(name), numbers[i + 1 :], distances.astype(np.int64).tolist()
        )
