"""Graphs whose edges have attributes: NetworkX's, igraph's, and dicts. Each becomes edges and vertices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from streammst.errors import UsageError
from streammst.readers.base import Reader
from streammst.readers.objects.kinds import is_a


class Network(NamedTuple):
    edges: Iterable[tuple[Any, ...]]  # two ends, and perhaps a weight or a dict of attributes
    vertices: Any = ()  # a collection of labels


def network_of(reader: Reader, graph: Any) -> Network | None:
    if is_a(graph, "networkx", "Graph"):
        return Network(graph.edges(data=True), graph)
    if is_a(graph, "networkx.classes.reportviews", "OutEdgeView"):  # it would leave the weights out
        return Network(graph(data=True))
    if is_a(graph, "igraph", "Graph"):
        return _of_igraph(reader, graph)
    if not isinstance(graph, Mapping):
        return None
    key, value = next(iter(graph.items()), ((0, 0), 0))
    if isinstance(key, tuple | frozenset) and len(key) == 2 and not _holds_neighbours(graph, value):
        return Network((*_pair(pair), weight) for pair, weight in graph.items())
    return Network(_adjacent(graph), graph)


def _holds_neighbours(graph: Mapping[Any, Any], value: Any) -> bool:
    """For a dict whose keys are pairs, which may be edges or the vertices of a grid."""
    if not isinstance(value, Iterable) or isinstance(value, str):
        return False
    return not isinstance(value, Mapping) or any(
        isinstance(key, tuple) for v in islice(graph.values(), 100) for key in v
    )


def _pair(pair: Any) -> tuple[Any, Any]:
    if not isinstance(pair, tuple | frozenset) or len(pair) != 2:
        raise UsageError(f"the keys of a dict of edges are pairs, and {pair!r} is none")
    first, second = pair
    return first, second


def _adjacent(graph: Mapping[Any, Any]) -> Iterator[tuple[Any, ...]]:
    for vertex, neighbours in graph.items():
        if isinstance(neighbours, Mapping):
            for other, data in neighbours.items():
                is_keyed = isinstance(data, Mapping) and data and all(isinstance(v, Mapping) for v in data.values())
                yield from ((vertex, other, one) for one in (data.values() if is_keyed else [data]))
        elif isinstance(neighbours, Iterable) and not isinstance(neighbours, str | bytes):
            for other in neighbours:
                is_weighted = isinstance(other, list | tuple) and not isinstance(vertex, tuple) and len(other) == 2
                if is_weighted and other[0] not in graph and other[1] in graph and isinstance(other[1], str):
                    other = other[::-1]
                yield (vertex, *other) if is_weighted else (vertex, other)
        else:
            raise UsageError(f"a dict gives each vertex's neighbours or each pair's weight; {vertex!r} has neither")


def _of_igraph(reader: Reader, graph: Any) -> Network:
    names: Any = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if not isinstance(names, range) and (len(set(map(str, names))) < len(names) or None in names):
        reader.warn("its vertices are labelled by their numbers, since their names lack or repeat")
        names = range(graph.vcount())

    def edges() -> Iterator[tuple[Any, ...]]:
        for edge in graph.es:
            yield names[edge.source], names[edge.target], {k: v for k, v in edge.attributes().items() if v is not None}

    return Network(edges(), names)
