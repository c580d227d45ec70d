"""GML and GraphML, which networkx parses."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from iohllga._checks import InputError
from iohllga.problems.graphs import Listed
from iohllga.problems.readers.numbers import Column, is_number
from iohllga.problems.readers.reading import Options, quoted
from iohllga.problems.readers.table import named_column

GML_START = re.compile(r"(?i)(?:^|(?<=\s))graph\s{0,99}\[")
_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.])[-+]?[0-9]+(?=[eE][-+]?[0-9])|[A-Za-z]\w*')
_XML_NAME = re.compile(r"</?\w+|\s[\w.:]+(?==)")


def read_gml(text: str, options: Options) -> tuple[Listed, str]:
    import networkx

    def mended(token: re.Match[str]) -> str:
        word = token[0]
        if word[0] in '"#':
            return word
        return f"{word}." if not word[0].isalpha() else word.lower()  # networkx reads 1e5 as 1

    if not (start := GML_START.search(text)):
        raise InputError("it is not GML, which has a line like 'graph ['")
    # Blank lines keep the numbers in networkx's messages. Only a multigraph may repeat an edge.
    opening = "\n" * text.count("\n", 0, start.end()) + "graph [ multigraph 1 "
    body = re.sub(r"\bmultigraph\s+[01]\b", "", _GML_TOKEN.sub(mended, text[start.end() :]))
    return _listed("GML", lambda: networkx.parse_gml(opening + body, label="id"), options)


def read_graphml(text: str, options: Options) -> tuple[Listed, str]:
    import networkx

    if re.search("(?i)<!ENTITY", text):
        raise InputError("XML entities are not read, since they can expand without bound")
    if not (start := re.search("(?i)<graphml", text)):
        raise InputError("it is not GraphML, which has a <graphml> element")
    if len(re.findall(r"(?i)<graph[\s>]", text)) > 1:
        raise InputError("it holds several graphs, or nested ones")
    body = "\n" * text.count("\n", 0, start.start()) + text[start.start() :]
    if not start[0].islower():
        body = _XML_NAME.sub(lambda name: name[0].lower(), body)
        body = re.sub(r"<graphml[^>]*>", "<graphml>", body, count=1)  # its addresses are spoilt
        body = re.sub(r'\b(for|attr\.type|edgedefault)="\w+"', lambda m: m[0].lower(), body)
    return _listed("GraphML", lambda: networkx.parse_graphml(body, force_multigraph=True), options)


def _listed(kind: str, parse: Callable[[], Any], options: Options) -> tuple[Listed, str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = parse()
    except Exception as error:  # networkx raises many kinds for a malformed file
        raise InputError(f"it is not valid {kind}: {str(error)[:200]}") from None
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    edges = [(u, v, defaults | data) for u, v, data in graph.edges(data=True)]
    if not edges:
        raise InputError("the graph has no edges")

    keys = list(dict.fromkeys(str(key) for *_, data in edges for key in data))
    index = named_column(keys, options.column)
    numeric = [
        key for key in keys if key not in ("id", "key") and is_number(str(edges[0][2].get(key)))
    ]
    if index is None and len(numeric) != 1:
        found = (
            f"they could be {' or '.join(numeric)}; choose with column="
            if numeric
            else "it has none"
        )
        raise InputError(f"an edge needs a weight, but {found}")
    key, column = numeric[0] if index is None else keys[index], Column(options)
    for u, v, data in edges:
        if not is_number(cell := str(data.get(key))):
            raise InputError(f"the edge from {u!r} to {v!r} has no number as its {quoted(key)}")
        column.add(0, cell)

    labels = {node: data.get("label") for node, data in graph.nodes(data=True)}
    if not all(isinstance(x, str) for x in labels.values()) or len({*labels.values()}) < len(
        labels
    ):
        labels = {node: node for node in labels}
    triples = (
        (labels[u], labels[v], w) for (u, v, _), w in zip(edges, column.values(), strict=True)
    )
    return Listed(triples, labels.values()), f"{kind}, with weights in {quoted(key)}"
