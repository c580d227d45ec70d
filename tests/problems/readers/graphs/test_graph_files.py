"""Graphs in the forms that people have. Each must give the clean file's instance, or an error."""

import itertools
import math
import pickle
import random
import re
import warnings
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from helpers import SAVED, damaged

from iohllga import MST, HeavyTailedGA, InputError

#: In the order in which a matrix's upper half has them.
EDGES = [(1, 2, 7), (1, 3, 2.5), (1, 5, 4), (2, 3, 1.25), (2, 4, 9), (3, 4, 6), (4, 5, 0.5)]
CLEAN = MST(EDGES)
NAMES = ["", "Aachen", "Bad Tölz", "Köln", "Düren, Rur", "Essen"]


def listing(pattern, mark=".", edges=EDGES):
    rows = (
        dict(u=u, v=v, w=str(w).replace(".", mark), a=NAMES[u], b=NAMES[v], x=u - 1, y=v - 1, i=i)
        for i, (u, v, w) in enumerate(edges)
    )
    return "".join(pattern.format(**row) + "\n" for row in rows)


def square(separator, absent, labels=False, upper=False, mark="."):
    weights = {(u, v): str(w).replace(".", mark) for u, v, w in EDGES}
    weights |= {} if upper else {(v, u): w for (u, v), w in weights.items()}
    rows = [
        [*"ABCDE"[u - 1] * labels, *(weights.get((u, v), absent) for v in range(1, 6))]
        for u in range(1, 6)
    ]
    return "".join(separator.join(row) + "\n" for row in [["", *"ABCDE"]] * labels + rows)


GML_NODES = "".join(f'  node [ id {i} label "{NAMES[i]}" ]\n' for i in range(1, 6))
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="Cost" attr.type="double"><default>7</default></key>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/><node id="4"/>
<edge source="1" target="2"/>
{}</graph></graphml>
"""
FORMS = {
    "spaces": listing("{u} {v} {w}"),
    "from 0, aligned": listing("  {x}   {y}\t{w} "),
    "counts": "5 7\n" + listing("{u} {v} {w}"),
    "counts on two lines": "5\n7\n" + listing("{x} {y} {w}"),
    "count of edges": "7\n" + listing("{u},{v},{w}"),
    "remarks": "# roads\n\n% more\n" + listing("{u} {v} {w}  # edge {i}, checked\n"),
    "title with numbers": "Test graph 2024\n" + listing("{u} {v} {w}"),
    "csv": "Roads of 2024\n\nSOURCE,Target,Weight\n"
    + listing('{a},"{b}",{w}').replace("\nDüren, Rur", '\n"Düren, Rur"'),
    "columns by name": "id,Length (km),lanes,to,from\n" + listing("{i},{w},2,{v},{u}"),
    "other language": "von\tnach\tGewicht\n" + listing("{a}\t{b}\t{w}"),
    "semicolons": "Straßen;;\n;;\nsource;target;weight\n" + listing("{a};{b};{w};", ",") + ";;\n",
    "quoted decimal commas": "u,v,w\n" + listing('{u},{v},"{w}"', ","),
    "spaces and decimal commas": listing("{u} {v} {w}", ","),
    "empty columns": ",,,\n" + listing(",{u},,{v},{w}"),
    "a title about weights": "# edge weight list\nEdge weight list\n" + listing("{u} {v} {w}"),
    "a title above a header": "Edges with weight\nfrom to weight\n" + listing("{u} {v} {w};"),
    "a title with commas": "Roads, Bavaria, 2024\nn=5 m=7\n" + listing("{u} {v} {w}"),
    "an id column": "link_id,from_id,to_id,length\n" + listing("10{i},{u},{v},{w}"),
    "pandas twice": "Unnamed: 0,x,y,weight\n" + listing("{i},{u},{v},{w}"),
    "pandas with no names": ",0,1,2\n" + listing("{i},{u},{v},{w}"),
    "R": '"from" "to" "weight"\n' + listing('"{i}" {u} {v} {w}'),
    "one named vertex": listing("{u} {v} {w}").replace(
        "1 2 7\n1 3 2.5\n1 5", "s 2 7\ns 3 2.5\ns 5"
    ),
    "quoted hashes": listing('"#{u}","#{v}",{w}'),
    "matrix with numbers as labels": square(",", "0", labels=True).translate(
        dict(zip(b"ABCDE", "01368", strict=True))
    ),
    "matrix from R": square(",", "0", labels=True)
    .replace(",A,B,C,D,E", ",V1,V2,V3,V4,V5")
    .translate(dict(zip(b"ABCDE", "12345", strict=True))),
    "upper matrix with a blank half": "0,7,2.5,0,4\n,0,1.25,9,0\n,,0,6,0\n,,,0,0.5\n,,,,0\n",
    "upper matrix with a zero half": "0 7 2.5 inf 4\n0 0 1.25 9 inf\n0 0 0 6 inf\n"
    "0 0 0 0 0.5\n0 0 0 0 0\n",
    "bars": listing("{a} | {b} | {w}"),
    "pandas": ",source,target,weight\n" + listing("{i},{u},{v},{w}"),
    "numpy": "# weight u v\n" + "".join(f"{w:.18e} {u:.18e} {v:.18e}\n" for u, v, w in EDGES),
    "networkx": listing("{u} {v} {{'colour': 'red', 'weight': {w}}}"),
    "both directions": "5 14\n" + listing("{u} {v} {w}\n{v} {u} {w}"),
    "dimacs": "c roads\np sp 5 14\n" + listing("a {u} {v} {w}\na {v} {u} {w}"),
    "dimacs edges": "Roads\nP EDGE 5 7\n" + listing("E {u} {v} {w}"),
    "steinlib": '33D32945 STP\nSECTION Comment\nName "x"\nEND\nSection Graph\nNodes 5\nEdges 7\n'
    + listing("E {u} {v} {w}")
    + "END\nSECTION Terminals\nTerminals 1\nT 1\nEND\nEOF\n",
    "matrix market": "%%MatrixMarket matrix coordinate real general\n% c\n5 5 7\n"
    + listing("{u} {v} {w}"),
    "matrix market from 0": "%%matrixmarket MATRIX coordinate real symmetric\n5 5 7\n"
    + listing("{x} {y} {w}"),
    "matrix market array": "%%MatrixMarket matrix array real general\n5 5\n" + square("\n", "0"),
    "matrix": square(" ", "0"),
    "matrix with a count": "Roads\n5\n" + square("\t", "0.0"),
    "matrix with dashes": square(",", "-"),
    "matrix with blanks": square(";", "", mark=","),
    "matrix with labels": square(",", "inf", labels=True),
    "upper matrix": square(" ", "0", upper=True),
    "gml": f'Creator "me"\ngraph\n[\n{GML_NODES}'
    + listing("  edge [ source {u} target {v} value {w} ]")
    + "]\n",
    "gml in capitals": f"Roads\nGRAPH [\n{GML_NODES}"
    + listing("EDGE [ SOURCE {u} TARGET {v} WEIGHT {w} ]").replace("0.5", "5e-1")
    + "]",
    "pajek": "*Network roads\n*Vertices 5\n"
    + "".join(f'{i} "{NAMES[i]}" 0.1 0.2 box\n' for i in range(1, 6))
    + "*Arcs\n*Edges\n"
    + listing('{u} {v} {w} c Blue l "road {i}"'),
    "pajek matrix": "*vertices 5\n*matrix\n" + square(" ", "0"),
    "metis": "% roads\n5 7 001\n2 7 3 2.5 5 4\n1 7 3 1.25 4 9\n1 2.5 2 1.25 4 6\n"
    "2 9 3 6 5 0.5\n1 4 4 0.5\n",
    "konect": "% sym posweighted\n" + listing("{u} {v} {w} 120000000{i}"),
    "tuples": listing("({u}, 'a'),({v}, 'a'),{{'weight': np.float64({w}), 'at': (1, 2)}}"),
    "graphml": GRAPHML.format(
        listing('<edge source="{u}" target="{v}"><data key="d0">{w}</data></edge>', edges=EDGES[1:])
    ),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        path = tmp_path / "graph.gr"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return MST.from_file(path, **options)

    return from_text


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_instance_however_it_is_saved(form, read):
    for save in SAVED:
        problem = read(save(FORMS[form]))
        assert [w for *_, w in problem.edges] == [w for *_, w in EDGES]
        assert (problem._content, problem.optimal_weight) == (CLEAN._content, 8.25)
        assert problem.meta_data.problem_id == CLEAN.meta_data.problem_id


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("numpy", "graphml")])
def test_a_spoilt_weight_is_never_passed_over(form, read):
    text = re.sub(r"(\A|\A5\s|m=)7\n", r"\g<1>07\n", FORMS[form])  # a spoilt count would be a title
    places = list(re.finditer(r"(?<![\d.])7(?![\d.])|0[.,]5|5e-1", text))
    assert len(places) >= 2
    for place, junk in itertools.product(places, ["7O", "??", "seven"]):
        with pytest.raises(InputError):
            read(text[: place.start()] + junk + text[place.end() :])


@pytest.mark.parametrize("text", ["Run 1 2024\n1 2 5\n2 3 7\n", "Graph B 2\nA B 5\nB C 7\n"])
def test_a_title_with_the_shape_of_an_edge_is_announced(text, read):
    with pytest.warns(UserWarning, match="line 1: this is read as an edge"):
        assert len(read(text).edges) == 3


def test_an_edge_with_a_space_in_a_name_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 1: 'New York Bonn 5' looks like an edge"):
        read("New York Bonn 5\nBonn Mainz 7\nMainz Trier 2\nTrier Bonn 3\n")


def test_vertices_keep_their_names(read):
    assert read(FORMS["csv"]).edges[4] == ("Bad Tölz", "Düren, Rur", 9)
    assert read(FORMS["gml"]).edges[0] == ("Aachen", "Bad Tölz", 7)
    assert read(FORMS["matrix with labels"]).edges[-1] == ("D", "E", 0.5)
    assert read("1.0 2 3\n1 3 4\n").edges == ((1, 2, 3), (1, 3, 4))


@pytest.mark.parametrize(
    "write", [nx.write_gml, nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist]
)
def test_what_networkx_writes(write, tmp_path):
    graph = nx.gnm_random_graph(30, 200, seed=1)
    for i, edge in enumerate(graph.edges):
        graph.edges[edge]["weight"] = (i * 37 % 101 - 20) / 8
    write(graph, tmp_path / "g")
    expected = nx.minimum_spanning_tree(graph).size("weight")
    assert MST.from_file(tmp_path / "g").optimal_weight == expected


def tsplib(kind, body, size=4):
    return (
        f"NAME : x\nCOMMENT : 4 cities\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE: {kind}\n{body}\nEOF\n"
    )


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW", "1 2 3\n4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_tsplib_matrices(layout, numbers, read):
    body = (
        f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nDISPLAY_DATA_SECTION\n1 5 5"
    )
    found = {(min(u, v), max(u, v)): w for u, v, w in read(tsplib("EXPLICIT", body)).edges}
    assert found == dict(zip(itertools.combinations(range(1, 5), 2), range(1, 7), strict=True))


@pytest.mark.parametrize(
    ("kind", "a", "b", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # 2.5 rounds up
        ("euc_2d", "0 0", "2e0 1", 2),
        ("CEIL_2D", "0 0", "2 1", 3),
        ("EUC_3D", "0 0 0", "2 3 6", 7),
        ("MAN_2D", "0 0", "-2 1.4", 3),
        ("MAX_2D", "0 0", "-2 1.4", 2),
        ("ATT", "6734 1453", "2233 10", 1495),  # the first two cities of att48
        ("GEO", "16.47 96.10", "16.47 94.44", 153),  # and of burma14
        ("EUC_2D", "1 1", "1 1", 0),
    ],
)
def test_tsplib_distances(kind, a, b, distance, read):
    assert read(tsplib(kind, f"NODE_COORD_SECTION\n1 {a}\n2 {b}", 2)).edges == ((1, 2, distance),)


@pytest.mark.parametrize("instance", range(12))
def test_decimal_zero_and_negative_weights_keep_their_units(instance):
    rng, pairs = random.Random(instance), list(itertools.combinations(range(5), 2))
    edges = [(u, v, Decimal(rng.randint(-30, 60)) / 10 ** (instance % 4)) for u, v in pairs]
    problem = pickle.loads(pickle.dumps(MST([(u, v, float(w)) for u, v, w in edges])))
    trees, others = {}, []
    for x in itertools.product((0, 1), repeat=10):
        chosen = list(itertools.compress(edges, x))
        if (
            len(chosen) == 4
            and len(graph := nx.Graph(e[:2] for e in chosen)) == 5
            and nx.is_tree(graph)
        ):
            trees[x] = float(sum(w for *_, w in chosen))
        else:
            others.append(problem(x))
    assert all(problem(x) == weight for x, weight in trees.items())
    assert problem.optimal_weight == min(trees.values()) <= max(trees.values()) < min(others)
    problem.reset()
    result = HeavyTailedGA(seed=1)(problem)
    assert result.best_y == problem.optimal_weight
    assert math.fsum(w for *_, w in problem.decode(result.best_x)) == pytest.approx(result.best_y)


def test_loops_and_parallel_edges_are_dropped_with_a_warning(read):
    with pytest.warns(UserWarning, match="graph.gr: dropped") as caught:
        problem = read("3 3 0.1\n1 2 8\n" + listing("{u} {v} {w}") + "5 4 0.75\n")
    assert [str(each.message).split(": ")[1][:18] for each in caught] == [
        "dropped 1 loop(s),",
        "dropped 2 parallel",
    ]
    assert problem._content == CLEAN._content
    assert MST(nx.DiGraph([(u, v, {"weight": 3}) for u, v in [(1, 2), (2, 1)]])).edges == (
        (1, 2, 3),
    )


@pytest.mark.parametrize(
    ("text", "warning", "weight"),
    [
        ("0 1 2\n1 0 3\n2 3 0\n", "read as a matrix", 3),
        ("0 1 5\n2 0 3\n1 2 0\n", "read as edges; if they are a matrix", 3),
        ("0 4 -1 0\n4 0 5 -1\n-1 5 0 6\n0 -1 6 0\n", "-1 is read as no edge", 9),
        ("5 7 1\n" + listing("{u} {v} {w}"), "line 1: this is read as the numbers", 8.25),
        ("0,1,2\n1,2,5\n", "line 1: this is read as an edge", 7),
        ("a,b,5\n#c,b,1\n", "line 2: '#c,b,1' starts with #", 5),
        ("1;2;1.200\n2;3;950\n", "'1.200' is read as a decimal", 951.2),
        ("01 2 3\n1 3 4\n", "'01' and '1' are read as one vertex", 7),
        ("3 3\n999 5 9\n5 999 7\n9 7 999\n", "read as a matrix", 12),
    ],
)
def test_a_guess_is_announced(text, warning, weight, read):
    with pytest.warns(UserWarning, match=warning):
        assert read(text).optimal_weight == weight


@pytest.mark.parametrize(
    ("text", "options", "weight"),
    [
        ("0 1 5\n2 0 3\n1 2 0\n", dict(format="edgelist"), 3),
        ("0 1 1\n1 0 2\n1 2 0\n", dict(format="Edge List"), 1),
        ("0\n5 0\n9 7 0\n4 3 0 0\n", {}, 14),
        ("1 2 5.099999999999999645e+00\n", {}, 5.1),
        ("1 2 {'weight': 1, 'length': 5}\n", dict(column="length"), 5),
        ("1 2 5 1999\n2 3 6 2001\n", dict(column=3), 11),
        ("a,b,cost,time\nx,y,1,2\n", dict(column="TIME"), 2),
        ("a\tb\t1,250\n", dict(decimal="point"), 1250),
        ("a\tb\t1,250\n", dict(decimal="comma"), 1.25),
        ("a;b;1.250,5\nb;c;2\n", {}, 1252.5),
        ('a,b,"1,250.5"\nb,c,"2,000"\n', {}, 3250.5),
        ("a;b;1\u202f250\nb;c;\u22122\n", {}, 1248),
        ("a b 0.30000000000000004\nb c 77.7\n", dict(decimals=3), 78),
    ],
)
@pytest.mark.filterwarnings("ignore:.*parallel")
def test_options_and_conventions(text, options, weight, read):
    assert read(text, **options).optimal_weight == weight


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it holds no data"),
        (b"1 2 3\n\x01\x02", "line 2 is not text"),
        ("1 2\n2 3\n", "line 2: expected an edge as two vertices and a weight"),
        ("1 2 3\n2 3\n3 4 5\n", "line 2: expected an edge in 3 cells"),
        ("1 2 3\n2 3 4 5\n3 4 5\n4 5 6\n", "line 2: expected an edge in 3 cells"),
        ("1 2 3\n2 3 4O\n3 4 5\n", "line 2: '4O' is not a number"),
        ("1 2 x\n2 3 4\n3 1 5\n", "line 1: '1 2 x' looks like an edge"),
        ("a b ?\nb c 4\nc a 5\n", "line 1: 'a b \\?' looks like an edge"),
        ("u,v,weight\n1,2,\n2,3,4\n", "line 2: the weight is missing"),
        ("1 2 3\n2 3 nan\n", "line 2: 'nan' is not a number"),
        ("1,2,0,35\n2,3,1,5\n", "line 1: the weights could be in column 3 or 4"),
        ("year,x,y,weight\n9,1,2,5\n9,2,3,7\n", "line 2: the ends could be in several columns"),
        ("n=5 m=9\n" + listing("{u} {v} {w}"), "line 1: it declares 9 edges"),
        ("a,b,distance_km,time\nx,y,1,2\n", "could be distance_km or time"),
        ("a,b,cost,time\nx,y,1,2\n", "could be cost or time"),
        ("a\tb\t3\nb\tc\t1,250\n", "line 2: the comma in '1,250' could be"),
        ("a;b;1.250\nb;c;1,5\n", "line 2: the comma in '1,5', beside '1.250',"),
        ("a b 0.30000000000000004\nb c 77.7\n", "too many decimals.* decimals="),
        ("a b 1e300\n", "line 1: the weight '1e300' is too large"),
        ("a b 1\nc d 1\n", "no path joins 'a' and 'c'"),
        ("6 7\n" + listing("{u} {v} {w}"), "no path joins 1 and 6"),
        ("4 7\n" + listing("{u} {v} {w}"), "line 1: it declares 4 vertices"),
        ("5 8\n" + listing("{u} {v} {w}"), "line 1: it declares 8 edges, but lists 7"),
        ("6\n" + square(" ", "0"), "line 1: it declares 6, but has 5 vertices"),
        (FORMS["dimacs"][:-10], "line 2: it declares 14 edges, but lists 13"),
        (FORMS["dimacs"].replace("a 4 5", "a 4 9"), "line 15: the edge 4 9 leaves the 5"),
        ("p edge 2 1\ne 1 2\n", "line 2: expected two vertices' numbers and one weight"),
        (FORMS["steinlib"].replace("Nodes 5", "Nodes 999999999999"), "no path joins 1 and 6"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "pattern matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", "line 2: .* square"),
        ("p sp 9 10000001\n", "more than the 10,000,000 edges"),
        (tsplib("EUC_2D", "NODE_COORD_SECTION\n1 0 0", 4473), "more than the 10,000,000 edges"),
        (tsplib("EUC_2D", "NODE_COORD_SECTION\n1 0 0", 4472), "line 3: it declares 4,472 nodes"),
        (tsplib("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1"), "needs 6"),
        (tsplib("XRAY1", ""), "unknown EDGE_WEIGHT_TYPE"),
        (FORMS["gml"][:-9], "not valid GML"),
        (FORMS["gml"].replace("value 9", ""), "from 2 to 4 has no number"),
        (FORMS["gml"].replace("  edge", "  node [ id 9 ]\n  edge", 1), "no path joins 1 and 9"),
        ('<!DOCTYPE x [<!ENTITY a "b">]>' + FORMS["graphml"], "entities are not read"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(text, cause, read):
    with pytest.raises(InputError, match=f"graph.gr: .*(?:{cause})"):
        read(text)


@pytest.mark.slow
def test_the_limits(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(256 * 10**6 + 1)
    with pytest.raises(InputError, match="larger than the 256 MB"):
        MST.from_file(tmp_path / "large")
    (tmp_path / "many").write_text("1 2 3\n" * (10**7 + 200))
    with pytest.raises(InputError, match="more than the 10,000,000 edges"):
        MST.from_file(tmp_path / "many")


@pytest.mark.slow
def test_any_bytes_give_an_instance_or_an_input_error(read):
    texts = [*FORMS.values(), tsplib("GEO", "NODE_COORD_SECTION\n1 1.5 2\n2 3 4\n3 5 6\n4 7 8")]
    texts.append(
        tsplib("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3 4 5 6")
    )
    formats = [None] * 16 + [
        "edgelist",
        "matrix",
        "dimacs",
        "steinlib",
        "tsplib",
        "matrixmarket",
        "gml",
        "graphml",
        "pajek",
        "metis",
    ]
    rng, instances = random.Random(1), 0
    for data in damaged(texts, rng, 6000):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                problem = read(
                    data, format=rng.choice(formats), column=rng.choice([None] * 9 + [1, 4])
                )
            except InputError:
                continue
        instances += 1
        assert problem(np.array(problem.optimum.x)) == problem.optimal_weight
    assert 300 < instances < 5000
