"""Tell a graph file's format from its content."""

import re
import warnings
from collections.abc import Callable

from iohllga import _checks
from iohllga.problems.graphs import Listed
from iohllga.problems.readers import line_formats, markup, matrix
from iohllga.problems.readers.edge_list import read_edge_list
from iohllga.problems.readers.reading import Options
from iohllga.problems.readers.tsplib import read_tsplib

#: Each returns the graph, and words for how it was read.
READERS: dict[str, Callable[[str, Options], tuple[Listed, str]]] = {
    "edgelist": read_edge_list,
    "matrix": matrix.read_matrix,
    "dimacs": line_formats.read_dimacs,
    "steinlib": line_formats.read_steinlib,
    "tsplib": read_tsplib,
    "matrixmarket": line_formats.read_matrix_market,
    "gml": markup.read_gml,
    "graphml": markup.read_graphml,
}
_ALIASES = {
    **dict.fromkeys(["csv", "tsv", "edges"], "edgelist"),
    **dict.fromkeys(["adjacency", "adjacencymatrix"], "matrix"),
    **dict.fromkeys(["stp", "pace"], "steinlib"),
    "tsp": "tsplib",
    "mtx": "matrixmarket",
}
_SIGNS = {
    "graphml": r"<graphml",
    "matrixmarket": r"^[ \t]*%%matrixmarket",
    "steinlib": r"^[ \t]*section[ \t;]+graph\b|^33d32945",
    "tsplib": r"^[ \t]*(?:edge_weight_type|node_coord_section|edge_weight_section)\b",
    "dimacs": r"^[ \t]*p[ \t;]+[a-z]+[ \t;]+[0-9]+[ \t;]+[0-9]+[ \t;]*(?:$|#)",
    "gml": r"^(?:[ \t]*|creator[^\n]{0,200}\s)graph\s{0,99}\[",
}


def read_graph(text: str, options: Options, given: str | None) -> tuple[Listed, str]:
    if given is None:
        return _read_guessing(text, options)
    name = re.sub(r"[\W_]", "", str(given).lower())
    return READERS[_checks.choice("format", _ALIASES.get(name, name), READERS)](text, options)


def _read_guessing(text: str, options: Options) -> tuple[Listed, str]:
    opening = text[:200_000].lower()
    for name, sign in _SIGNS.items():
        if re.search(sign, opening, re.M):
            return READERS[name](text, options)
    found = matrix.find_matrix(text)
    if found is None or not matrix.is_adjacency(found):
        return read_edge_list(text, options)
    if len(found.rows) == 3 and not found.labels:
        warnings.warn(
            "its three rows are read as a matrix; if they are edges, set format=edgelist",
            stacklevel=1,
        )
    return matrix.graph_of(found, options)
