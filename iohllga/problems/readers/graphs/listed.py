"""What every reader of graphs returns."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from iohllga.problems.readers.reading import composed


class Listed(NamedTuple):
    """A graph as it was given: `(u, v, weight)` triples, and any vertices declared besides."""

    triples: Iterable[Any]
    vertices: Iterable[Hashable] = ()


def labelled(listed: Listed, labels: Mapping[Hashable, object]) -> Listed:
    """With the vertices' labels as their names, if each has one of its own."""
    names = {node: composed(label) for node, label in labels.items() if isinstance(label, str)}
    if len(names) < len(labels) or len({*labels.values()}) < len(labels) or not labels:
        return listed
    if merged := len(names) - len({*names.values()}):
        how = "differ from others only in how Unicode spells a letter, and name the same vertices"
        warnings.warn(f"{merged:,} label(s) {how}", stacklevel=1)
    return Listed(((names[u], names[v], w) for u, v, w in listed.triples), names.values())
