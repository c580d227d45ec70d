"""What every reader of graphs returns."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple


class Listed(NamedTuple):
    """A graph as it was given: `(u, v, weight)` triples, and any vertices declared besides."""

    triples: Iterable[Any]
    vertices: Iterable[Hashable] = ()
