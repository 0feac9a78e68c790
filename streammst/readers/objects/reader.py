"""Graphs that are Python objects: one table, matrix or network, or an iterable of edges or of such blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import replace
from itertools import groupby, islice
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np

from streammst.edges import Block, EdgeBlock, Texts, VertexBlock
from streammst.errors import UsageError, excerpt
from streammst.readers.base import COLUMN_OPTIONS, Location, Piece, ReadStats
from streammst.readers.cells import checked_block, labels_of
from streammst.readers.dense.blocks import Points
from streammst.readers.frame_edges import edges_in
from streammst.readers.frames import Frame, FrameReader, array_lengths, parts_by_text
from streammst.readers.meaning.reading import AS_ASKED, Reading
from streammst.readers.objects.frames import OBJECTS_A_BLOCK, ColumnFrame, column_batches, frame_of, objects
from streammst.readers.objects.kinds import is_dask_table, is_sparse
from streammst.readers.objects.networks import Network, network_of
from streammst.readers.settings import Settings
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.job import Job

_MAX_NESTING = 16
_MEASURED_AT_ONCE = 64


class ObjectReader(FrameReader):
    takes = COLUMN_OPTIONS
    reads_objects = True
    _last_part: Frame | None = None

    def __init__(self, job: Job, graph: Any, settings: Settings) -> None:
        self.format = type(graph).__name__
        super().__init__(job, f"the {self.format}", settings)
        is_listed = isinstance(graph, tuple) and len(graph) in (2, 3) and all(isinstance(item, list) for item in graph)
        if is_listed and settings.kind in (None, "edges"):
            if any(len(item) in (2, 3) for item in graph):
                raise UsageError("a tuple of short lists could be edges or columns; pass a list of edges, or arrays")
            graph = tuple(map(objects, graph))
        elif isinstance(graph, list) and graph and isinstance(graph[0], list | np.ndarray) and _is_wide(graph):
            graph = _array_of(self, graph)
        self._graph, self._width = graph, 0
        self._attribute, self._other_attribute = settings.weight or "weight", None
        self._is_frame = (frame := None if type(graph) in (list, tuple) else frame_of(self, graph)) is not None
        if frame is None and settings.kind not in (None, "edges") and isinstance(graph, list | tuple):
            frame, self._is_frame = frame_of(self, _array_of(self, graph)), True
        if frame is not None:
            self.use(frame)
        elif settings.kind == "points":
            self.reading = Reading("points", metric=settings.metric, reasons={"kind": AS_ASKED})

    def most_edges(self) -> int | None:
        graph = self._graph
        if self._is_frame:
            return super().most_edges()
        if is_sparse(graph):
            return int(graph.nnz)
        if _is_block(graph):
            return len(graph[0])
        is_listed = isinstance(graph, list | tuple) and all(_kind_of(item) != "block" for item in graph[:1])
        return len(graph) if is_listed else None

    def points(self) -> Iterator[Points]:
        if self._is_frame:
            yield from super().points()
            return
        graph: Any = self._graph
        parts = (part.compute() for part in graph.to_delayed()) if is_dask_table(graph) else graph
        for part in parts if _is_iterable(parts) else [parts]:
            if (frame := frame_of(self, part)) is None:
                raise UsageError(
                    f"can't read points from {type(part).__name__}; pass an array, a table, or blocks of those"
                )
            self.use(frame)
            self._move_on_to(frame)
            yield from super().points()

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        return super().blocks(stats, piece) if self._is_frame else self._read(self._graph, stats, 0)

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        if 0 < stats.unweighted == stats.edges and self._other_attribute is not None:
            self.warn(f"no edge has a 'weight', so each weighs 1; weight={self._other_attribute!r} would use that")
        return super().conclude(stats)

    def _read(self, graph: Any, stats: ReadStats, depth: int) -> Iterator[Block]:
        if _is_block(graph):
            yield from self._columns([column for column in graph if column is not None], stats)
        elif is_sparse(graph):
            self.check_no_columns()
            yield from matrix_blocks(self, stats, _matrix_of(graph))
        elif is_dask_table(graph):
            for partition in graph.to_delayed():
                yield from self._read(partition.compute(), stats, depth + 1)
        elif depth and (frame := frame_of(self, graph)) is not None:
            yield from self._part(frame, stats)
        elif (network := network_of(self, graph)) is not None:
            yield from self._network(network, stats)
        elif _is_iterable(graph) and depth < _MAX_NESTING:
            yield from self._items(graph, stats, depth)
        else:
            raise UsageError(
                f"can't read a graph from {type(graph).__name__}; pass a path, an array, a table, a sparse matrix, "
                "a dict, a graph of NetworkX or igraph, or an iterable of edges or of edge blocks"
            )

    def _part(self, frame: Frame, stats: ReadStats) -> Iterator[Block]:
        self.settings = replace(self.settings, is_part=True)
        self.decide(frame.table)
        self._move_on_to(frame)
        self.require_edges()
        return edges_in(self, stats, frame, Piece())

    def _move_on_to(self, frame: Frame) -> None:
        """Let go of the last part's rows at once. A frame and its table refer to each other."""
        if self._last_part is not None:
            vars(self._last_part).clear()
        self._last_part = frame

    def _columns(self, columns: list[Any], stats: ReadStats) -> Iterator[EdgeBlock]:
        is_attribute = "weight" in self.columns
        if self.settings.source not in (None, 1) or self.settings.target not in (None, 2):
            raise UsageError(f"the ends of each edge of {self.name} come first; leave out source= and target=")
        if self.settings.weight not in (None, "none", "weight", 3) and not is_attribute:
            raise UsageError(f"weight={self.settings.weight!r}: the edges of {self.name} have no such attribute")
        if len(set(map(len, columns))) > 1:
            raise self.error("the columns of a block differ in length", Location(0, stats.edges + stats.skipped, ""))
        columns = [getattr(column, "array", column) for column in columns[: 2 if self.settings.weight == "none" else 3]]
        for source, target, *weight in column_batches(self, columns):
            yield from checked_block(self, stats, stats.edges + stats.skipped, source, target, next(iter(weight), None))

    def _items(self, items: Iterable[Any], stats: ReadStats, depth: int) -> Iterator[Block]:
        for kind, group in groupby(items, _kind_of):
            if kind == "block":
                for item in group:
                    yield from [item] if isinstance(item, VertexBlock) else self._read(item, stats, depth + 1)
            while kind != "block" and (some := self._next_block(group, kind)):
                yield from self._edges(some, stats) if kind == "edge" else self._records(some, stats)

    def _next_block(self, items: Iterator[Any], kind: str) -> list[Any]:
        """Take a block of edges or records. A generator may make their texts afresh, so those are measured."""
        block: list[Any] = []
        room = 2 * self.job.budget.block_bytes
        while room > 0 and len(block) < OBJECTS_A_BLOCK and (some := list(islice(items, _MEASURED_AT_ONCE))):
            block += some
            last = some[-1].values() if kind == "record" and isinstance(some[-1], Mapping) else some[-1]
            room -= len(some) * sum(map(length_hint, last))  # One stands for the others, which costs little.
        return block

    def _records(self, records: list[Any], stats: ReadStats) -> Iterator[Block]:
        records = [record if isinstance(record, Mapping) else record._asdict() for record in records]
        keys = list(dict.fromkeys(key for record in records for key in record))
        columns = [objects([record.get(key) for record in records]) for key in keys]
        return self._part(ColumnFrame(self, [*map(str, keys)], columns), stats)

    def _edges(self, edges: list[Any], stats: ReadStats) -> Iterator[EdgeBlock]:
        if len(edges[0]) == 2 and isinstance(edges[0][0], tuple | list) and isinstance(edges[0][1], Real | Mapping):
            edges = [(*edge[0], *edge[1:]) if edge and _is_iterable(edge[0]) else edge for edge in edges]
        if len(edges[0]) > 2 and isinstance(edges[0][-1], Mapping):  # a multigraph's key may stand before it
            edges = self._with_attribute(edges, stats)
        self._width = self._width or len(edges[0])
        if set(map(len, edges)) != {self._width} or self._width not in (2, 3):
            row = next((i for i, edge in enumerate(edges) if len(edge) != self._width), 0)
            raise self.error(
                f"{excerpt(repr(edges[row]))}: edges are all (source, target), or all (source, target, weight)",
                Location(0, stats.edges + stats.skipped + row, ""),
            )
        return self._columns([objects(column) for column in zip(*edges, strict=True)], stats)

    def _with_attribute(self, edges: list[Any], stats: ReadStats) -> list[Any]:
        """As in NetworkX, an edge that lacks "weight" weighs 1. Any other attribute must be there."""
        name = self._attribute
        self.columns["weight"] = None if name == "none" else str(name)
        if not all(len(edge) > 2 and isinstance(edge[-1], Mapping) for edge in edges):
            raise self.error("only some of its edges end in a dict of attributes")
        lacking = [edge[-1] for edge in edges if name not in edge[-1]]
        if name == "weight":
            stats.unweighted += len(lacking)
            numeric = (key for found in lacking[:20] for key, value in found.items() if isinstance(value, Real))
            self._other_attribute = self._other_attribute or next(numeric, None)
        elif name != "none" and len(lacking) == len(edges) and not (stats.edges and self.settings.skips):
            known = ", ".join(sorted({repr(key) for found in lacking[:100] for key in found})[:20]) or "none"
            raise UsageError(f"weight={name!r}: the edges of {self.name} have no such attribute; theirs are: {known}")
        return [(edge[0], edge[1], edge[-1].get(name, 1 if name in ("weight", "none") else None)) for edge in edges]

    def _network(self, network: Network, stats: ReadStats) -> Iterator[Block]:
        edges, vertices = iter(network.edges), iter(network.vertices)
        while some := list(islice(edges, OBJECTS_A_BLOCK)):
            yield from self._edges(some, stats)
        while some := list(islice(vertices, OBJECTS_A_BLOCK)):
            if not isinstance(network.vertices, list | range):
                for vertex in (v for v in some if not isinstance(v, str) and str(v) in network.vertices):
                    raise self.error(f"the nodes {vertex!r} and {str(vertex)!r} would share a label; relabel one")
            for part in parts_by_text(self, len(some), [array_lengths(objects(some))]):
                yield VertexBlock(labels_of(some[part], []))


def _array_of(reader: FrameReader, rows: Any) -> Any:
    if rows and isinstance(rows[0], Mapping):
        return {key: [row.get(key) for row in rows] for key in rows[0]}
    try:
        array = np.array(rows)
    except ValueError:
        row = next((i for i, row in enumerate(rows) if np.shape(row) != np.shape(rows[0])), 0)
        raise reader.error("this row differs from the first in length", Location(0, row, "")) from None
    return np.array(rows, object) if array.dtype.kind == "U" else array


def _is_iterable(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and not hasattr(value, "readline")


def _is_wide(rows: list[Any]) -> bool:
    """Whether a list holds the rows of an array that is wider than an edge."""
    if (
        getattr(rows[0], "ndim", 1) != 1
        or len(rows[0]) <= 3
        or not all(isinstance(cell, Real | str) for cell in rows[0])
    ):
        return False
    return all(isinstance(row, Sized) and len(row) == len(rows[0]) for row in rows)


def _is_block(value: object) -> bool:
    """Whether `value` is columns (source, target[, weight]) rather than an edge, or rows of edges."""
    if not (isinstance(value, tuple) and len(value) in (2, 3)):
        return False
    return isinstance(value[0], Texts) or (
        hasattr(value[0], "__array__") and hasattr(value[0], "__len__") and not isinstance(value[0], str | bytes)
    )


def _kind_of(item: Any) -> str:
    if isinstance(item, np.ndarray | np.void):
        return (
            "edge"
            if item.ndim == 1 - isinstance(item, np.void) and (item.ndim == 0 or not item.dtype.names)
            else "block"
        )
    if isinstance(item, tuple | list):
        if isinstance(item, VertexBlock) or _is_block(item):
            return "block"
        fields = getattr(item, "_fields", ())
        return "record" if len(fields) > 3 or "Index" in fields or "weight" in fields[:2] else "edge"
    is_record = isinstance(item, Mapping) and len(item) > 1 and all(isinstance(key, str) for key in item)
    return "record" if is_record and not all(map(_is_iterable, item.values())) else "block"


def _matrix_of(matrix: Any) -> Matrix:
    if matrix.format in ("csr", "csc"):
        return Matrix(matrix.shape, True, matrix.indptr, matrix.indices, matrix.data)
    entries = matrix.tocoo(copy=False)
    return Matrix(matrix.shape, False, entries.coords[0], entries.coords[-1], entries.data)
