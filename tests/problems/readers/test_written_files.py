"""Random graphs and weights, written by networkx, pandas, NumPy and SciPy, and read back.

Each is read rightly or refused. Only an ambiguous one may be misread, and then with a warning.
For more seeds than the tests take: `python tests/test_written_files.py 100000`.
"""

import collections
import random
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from iohllga import MST, InputError, Partition

WORDS = ["a", "b", "c", "u", "v", "w", "x", "Köln", "Bonn", "n1", "n2", "end", "start", "Ulm"]
NAMES = {
    "from 0": lambda rng, n: list(range(n)),
    "from 1": lambda rng, n: list(range(1, n + 1)),
    "shuffled": lambda rng, n: rng.sample(range(n), n),
    "numbers": lambda rng, n: rng.sample(range(rng.choice([12, 500])), n),
    "words": lambda rng, n: rng.sample(WORDS, n),
    "tuples": lambda rng, n: rng.sample([(i, j) for i in range(4) for j in (0, 1, "a")], n),
}
WEIGHTS = [
    lambda rng: rng.randint(1, 5),
    lambda rng: rng.randint(1, 999),
    lambda rng: float(rng.randint(1, 99)),
    lambda rng: rng.randint(1, 9999) / 100,
]
SEPARATORS = [",", ";", "\t", " ", "|"]


class Written(NamedTuple):
    how: str
    #: It must be read, and not refused.
    ordinary: bool = True
    #: Other data could have given the same text.
    ambiguous: bool = False
    #: What its refusal must say.
    cause: str = ""


def random_graph(rng):
    n, naming = rng.choice([2, 3, 3, 4, 4, 5, 6, 9]), rng.choice(list(NAMES))
    names, weight, density = NAMES[naming](rng, n), rng.choice(WEIGHTS), rng.choice([0, 0.4, 1])
    graph = nx.Graph(weighed=rng.random() < 0.8, numeric=naming not in ("words", "tuples"))
    graph.add_nodes_from(names)
    for i in range(1, n):
        parent = rng.randrange(i)
        for j in (j for j in range(i) if j == parent or rng.random() < density):
            graph.add_edge(names[j], names[i], **{"weight": weight(rng)} if weighed(graph) else {})
    return graph


def weighed(graph):
    return graph.graph["weighed"]


def opens_with_size(graph):
    """Whether the first edge's ends are also the numbers of the other vertices and edges."""
    return next(iter(graph.edges)) == (len(graph) - 1, len(graph.edges) - 1)


def networkx_edges(graph, path, rng):
    separator, data = rng.choice(SEPARATORS), rng.choice([True, True, ["weight"], False])
    copy, extra = graph.copy(), rng.choice([{}, {}, {"id": 4, "note": "a, b; c", "at": (1, 2)}])
    for *_, attributes in copy.edges(data=True):
        attributes.update(extra)
        if data is True and weighed(graph) and rng.random() < 0.3:
            attributes["weight"] = np.float64(attributes["weight"])
    nx.write_edgelist(copy, path, delimiter=separator, data=data)
    how = f"edge list {separator!r} {data}"
    if data and weighed(graph):
        return Written(how, ambiguous=data is not True and opens_with_size(graph))
    return Written(how, False, cause="no weights")


def networkx_formats(graph, path, rng):
    write = rng.choice([nx.write_gml, nx.write_graphml, nx.write_pajek])
    copy = rng.choice([nx.Graph, nx.DiGraph, nx.MultiGraph])(nx.relabel_nodes(graph, str))
    write(copy, path)
    if weighed(graph):
        return Written(write.__name__)
    # Pajek's writer gives each edge a weight of 1.
    return Written(write.__name__, False, write is nx.write_pajek, "no weights")


def networkx_others(graph, path, rng):
    write, cause = rng.choice(
        [
            (nx.write_adjlist, "no weights"),
            (nx.write_multiline_adjlist, "multiline adjacency list"),
            (nx.write_gexf, "GEXF"),
            (nx.write_graph6, "graph6"),
        ]
    )
    options = {"delimiter": rng.choice(SEPARATORS)} if "adjlist" in write.__name__ else {}
    write(graph, path, **options)
    return Written(write.__name__, False, cause=cause)


def pandas_edges(graph, path, rng):
    frame = nx.to_pandas_edgelist(graph)
    names = rng.choice([None, None, ["from", "to", "km"], ["von", "nach", "Länge"], [0, 1, 2]])
    frame.columns = (names or ["source", "target", "weight"])[: frame.shape[1]]
    if rng.random() < 0.1:
        frame.to_json(path, orient=rng.choice(["columns", "records", "split", "values"]))
        return Written("edges as JSON", False, cause="JSON")
    separator, index, header = rng.choice(SEPARATORS), rng.random() < 0.5, rng.random() < 0.7
    if with_id := header and not names and rng.random() < 0.3:
        frame.insert(rng.choice([0, 2]), "id", rng.sample(range(99), len(frame)))
    frame.to_csv(path, sep=separator, index=index, header=header)
    how = f"edges {separator!r} {names} {index=} {header=} {with_id=}"
    numeric, default = graph.graph["numeric"], header and names == [0, 1, 2]
    if not weighed(graph):
        unclear = numeric and (not header if index else len(graph) == 2 and default)
        return Written(how, False, unclear, "" if unclear else "no weights")
    unclear = numeric and not index and (default or (not header and opens_with_size(graph)))
    return Written(how, (header or not index) and not unclear, unclear)


def pandas_matrix(graph, path, rng):
    if not weighed(graph):
        return networkx_edges(graph, path, rng)
    absent, kind = rng.choice([0.0, 0.0, np.nan]), rng.choice([float, None])
    frame = nx.to_pandas_adjacency(graph, nonedge=absent)
    if kind is None and (frame.fillna(0) % 1 == 0).all(axis=None):
        frame = frame.astype("Int64")
    frame.index = frame.columns = pd.Index(list(graph), tupleize_cols=False)
    separator, index, header = rng.choice(SEPARATORS), rng.random() < 0.7, rng.random() < 0.7
    corner, mark = rng.choice([None, None, "node"]), rng.choice(["", "", "NA"])
    frame.to_csv(path, sep=separator, index=index, header=header, index_label=corner, na_rep=mark)
    how = f"matrix {separator!r} {absent} {mark!r} {corner} {index=} {header=}"
    blank = absent != 0 and not mark
    unclear = (blank and index == header) or (len(graph) < 4 and not header)
    return Written(how, not unclear and not (blank and separator == " "), unclear)


def numpy_table(graph, path, rng):
    graph = nx.convert_node_labels_to_integers(graph, rng.choice([0, 1]))
    separator, layout = rng.choice(SEPARATORS), rng.choice(["%.18e", "%g"])
    if weighed(graph) and rng.random() < 0.5:
        np.savetxt(path, nx.to_numpy_array(graph), layout, separator)
        return Written(f"savetxt matrix {separator!r} {layout}")
    rows = [(u, v, *data.values()) for u, v, data in graph.edges(data=True)]
    header = rng.choice(["", separator.join(["u", "v", "weight"][: len(rows[0])])])
    np.savetxt(path, rows, layout, separator, header=header)
    how = f"savetxt edges {separator!r} {layout}"
    return Written(how, weighed(graph), opens_with_size(graph), "no weights")


def scipy_matrix(graph, path, rng):
    matrix = nx.to_scipy_sparse_array(graph)
    dense, field = weighed(graph) and rng.random() < 0.4, None if weighed(graph) else "pattern"
    matrix = rng.choice([matrix, scipy.sparse.triu(matrix)])
    with path.open("wb") as file:
        symmetry = rng.choice([None, "general"])
        scipy.io.mmwrite(file, matrix.toarray() if dense else matrix, "", field, None, symmetry)
    return Written(f"mmwrite {dense=}", weighed(graph), cause="no weights")


def pandas_weights(weights, path, rng):
    naming = rng.choice(["from 0", "from 0", "from 1", "numbers", "words", "tuples"])
    labels = pd.Index(NAMES[naming](rng, len(weights)), tupleize_cols=False)
    name = rng.choice([None, "weight", "kg"])
    data = pd.Series(weights, labels, name=name)
    if framed := name and rng.random() < 0.5:
        data = data.to_frame()
        other = rng.choice(["id", "name"])
        data.insert(0, other, NAMES["numbers" if other == "id" else "words"](rng, len(weights)))
    if rng.random() < 0.15:
        orient = rng.choice(["index", "records", "split"])
        data.to_json(path, orient=orient)
        return Written(f"JSON {orient}", orient == "records" and not framed, cause="JSON")
    separator, index, header = rng.choice(SEPARATORS), rng.random() < 0.5, rng.random() < 0.7
    data.to_csv(path, sep=separator, index=index, header=header)
    how = f"weights {separator!r} {naming} {name} {framed=} {index=} {header=}"
    # A lone column may start with its count, or with the name 0.
    unclear = (
        not (index or framed)
        and (not name or not header or name == "kg")
        and ((header and not name) or could_count(weights))
    )
    spaced = separator == " " and index and (name != "weight" or naming != "from 0")
    return Written(how, header and not (unclear or spaced), unclear)


def numpy_weights(weights, path, rng):
    if rng.random() < 0.2:
        with path.open("wb") as file:
            scipy.io.mmwrite(file, np.array([weights]).T)
        return Written("mmwrite weights")
    separator, layout = rng.choice(SEPARATORS), rng.choice(["%.18e", "%g"])
    as_row = rng.random() < 0.4
    np.savetxt(path, [weights] if as_row else weights, layout, separator)
    unclear = could_count(weights)
    return Written(f"savetxt {separator!r} {layout} {as_row=}", not unclear, unclear)


def could_count(weights):
    return len(weights) - weights[0] in (1, 2)


def random_weights(rng):
    weight = rng.choice(WEIGHTS)
    return [weight(rng) for _ in range(rng.choice([2, 3, 3, 4, 4, 5, 6, 9]))]


def is_same_graph(graph, problem):
    found = nx.Graph((u, v, {"weight": w}) for u, v, w in problem.edges)
    return nx.is_isomorphic(graph, found, edge_match=dict.__eq__)


GRAPHS = random_graph, MST, is_same_graph
LISTS = random_weights, Partition, lambda weights, problem: list(problem.weights) == weights
WRITERS = {
    **dict.fromkeys([networkx_edges, networkx_formats, networkx_others, pandas_edges], GRAPHS),
    **dict.fromkeys([pandas_matrix, numpy_table, scipy_matrix], GRAPHS),
    **dict.fromkeys([pandas_weights, numpy_weights], LISTS),
}


def outcome(write, seed, path):
    """What became of one file. Raises `AssertionError` if that is not allowed."""
    rng, (make, kind, is_same) = random.Random(f"{write.__name__} {seed}"), WRITERS[write]
    data = make(rng)
    written = write(data, path, rng)
    shown = f"seed {seed}, {written}:\n{path.read_text('utf-8')}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            problem, refusal = kind.from_file(path), ""
        except InputError as error:
            refusal = str(error)
    if refusal:
        assert not written.ordinary, f"{refusal}: {shown}"
        assert written.cause in refusal, f"{refusal}: {shown}"
        assert written.cause != "no weights" or "format=" not in refusal, f"{refusal}: {shown}"
        return "refused"
    if is_same(data, problem):
        return "right, with a warning" if caught else "right"
    assert written.ambiguous, f"misread as {problem._read_as}: {shown}"
    assert any("dropped" not in str(w.message) for w in caught), f"silently misread: {shown}"
    return "ambiguous, with a warning"


@pytest.mark.parametrize("write", WRITERS)
def test_what_a_library_writes_is_read_rightly_or_refused(write, tmp_path):
    found = collections.Counter(outcome(write, seed, tmp_path / "file") for seed in range(100))
    assert write is networkx_others or found["right"] > 40


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for each in WRITERS:
            seeds = range(int(sys.argv[1]))
            counts = collections.Counter(
                outcome(each, seed, Path(folder, "file")) for seed in seeds
            )
            print(each.__name__, dict(counts))
