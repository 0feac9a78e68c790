"""Graphs that are Python objects. Their libraries are recognised without being imported."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, islice
from typing import Any

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Texts, VertexBlock, slices
from streammst.errors import UsageError, excerpt
from streammst.readers.base import Piece, Reader, Settings, Sighting, Tally
from streammst.readers.binary.arrow import arrow_blocks, chosen_fields
from streammst.readers.binary.npy import array_blocks
from streammst.readers.cells import Cells, checked_block, labels_of
from streammst.readers.columns import choose_columns
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.job import Job

_OBJECTS_A_BLOCK = 1 << 12


def _is(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dask_table(value: object) -> bool:
    return _is(value, "dask.dataframe", "DataFrame")


def _is_column(value: object) -> bool:
    return isinstance(value, Texts) or (hasattr(value, "__array__") and hasattr(value, "__len__"))


def _is_block(value: object) -> bool:
    """Whether `value` is columns (source, target[, weight]) rather than an edge, or rows of edges."""
    return isinstance(value, tuple) and len(value) in (2, 3) and _is_column(value[0])


class ObjectReader(Reader):
    reads_objects = True

    def __init__(self, job: Job, graph: object, settings: Settings) -> None:
        self.format = type(graph).__name__
        super().__init__(job, f"the {self.format}", settings)
        self._graph = graph

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        graph = self._graph
        if isinstance(graph, tuple) and len(graph) in (2, 3) and all(isinstance(item, list) for item in graph):
            if any(len(item) in (2, 3) for item in graph):
                raise UsageError("a tuple of short lists could be edges or columns; pass a list of edges, or arrays")
            graph = tuple(map(_objects, graph))
        return self._read(graph, tally)

    def _read(self, graph: Any, tally: Tally) -> Iterator[Block]:
        if _is(graph, "scipy.sparse", "sparray") or _is(graph, "scipy.sparse", "spmatrix"):
            yield from matrix_blocks(self, tally, _matrix_of(graph))
        elif _is(graph, "networkx", "Graph"):
            yield from self._networkx(graph, tally)
        elif is_dask_table(graph):
            for partition in graph.to_delayed():
                yield from self._read(partition.compute(), tally)
        elif _is(graph, "pandas", "DataFrame"):
            numeric = [dtype.kind in "iuf" for dtype in graph.dtypes]
            names = None if all(isinstance(name, int) for name in graph.columns) else list(map(str, graph.columns))
            chosen = choose_columns(self, names, numeric)
            yield from self._columns([graph.iloc[:, i].array for i in chosen if i is not None], tally)
        elif isinstance(graph, np.ndarray) or _is(graph, "dask.array", "Array"):
            yield from array_blocks(self, tally, graph)
        elif hasattr(graph, "__arrow_c_stream__"):
            batches = self.job.load("pyarrow", "an Arrow table").RecordBatchReader.from_stream(graph)
            yield from arrow_blocks(self, tally, batches, chosen_fields(self, batches.schema))
        elif _is_block(graph):
            yield from self._columns([column for column in graph if column is not None], tally)
        elif (
            isinstance(graph, Iterable) and not isinstance(graph, str | bytes | Mapping) and not hasattr(graph, "read")
        ):
            yield from self._items(graph, tally)
        else:
            raise UsageError(
                f"can't read a graph from {type(graph).__name__}; pass a path, an array, a table, "
                "a sparse matrix, a NetworkX graph, or an iterable of edges or of edge blocks"
            )

    def _columns(self, columns: list[Any], tally: Tally) -> Iterator[EdgeBlock]:
        row = tally.edges + tally.skipped
        if len(set(map(len, columns))) > 1:
            raise self.error("the columns of a block differ in length", Sighting(0, row, ""))
        columns = columns[:2] if self.settings.weight == "none" else columns
        plain = all(isinstance(c, Texts) or (isinstance(c, np.ndarray) and c.dtype.kind in "iuf") for c in columns)
        for piece in slices(len(columns[0]), self.job.budget.block_rows if plain else 4 * _OBJECTS_A_BLOCK):
            source, target, *weight = (self._cells(column[piece]) for column in columns)
            yield from checked_block(self, tally, row + piece.start, source, target, weight[0] if weight else None)
            self.job.advance(piece.stop - piece.start)

    def _cells(self, column: Any) -> Cells:
        if isinstance(column, Texts):
            return Cells(column)
        if hasattr(column, "isna") and (missing := np.asarray(column.isna())).any():
            return Cells(np.where(missing, np.array(None), np.asarray(column.astype(object))))
        values = np.asarray(column)
        if values.ndim != 1:
            raise self.error(f"a column has one dimension, and this one has shape {values.shape}")
        return Cells(values)

    def _items(self, items: Iterable[Any], tally: Tally) -> Iterator[Block]:
        for is_edge, group in groupby(items, _is_edge):
            if not is_edge:
                for item in group:
                    yield from [item] if isinstance(item, VertexBlock) else self._read(item, tally)
            while is_edge and (edges := list(islice(group, _OBJECTS_A_BLOCK))):
                yield from self._edges(edges, tally)

    def _edges(self, edges: list[Any], tally: Tally) -> Iterator[EdgeBlock]:
        if not tally.edges + tally.skipped:
            self._width = len(edges[0])
        if set(map(len, edges)) != {self._width} or self._width not in (2, 3):
            row = next((i for i, edge in enumerate(edges) if len(edge) != self._width), 0)
            raise self.error(
                f"{excerpt(repr(edges[row]))}: edges are all (source, target), or all (source, target, weight)",
                Sighting(0, tally.edges + tally.skipped + row, ""),
            )
        return self._columns([_objects(column) for column in zip(*edges, strict=True)], tally)

    _width = 3

    def _networkx(self, graph: Any, tally: Tally) -> Iterator[Block]:
        """As in NetworkX, an edge that lacks the attribute "weight" weighs 1."""
        attribute = self.settings.weight or "weight"
        self.columns["weight"] = None if attribute == "none" else str(attribute)
        default = 1 if attribute in ("weight", "none") else None
        yield from self._items(graph.edges(data=attribute, default=default), tally)
        nodes = iter(graph)
        while block := list(islice(nodes, _OBJECTS_A_BLOCK)):
            for node in block:
                if not isinstance(node, str) and str(node) in graph:
                    raise self.error(f"the nodes {node!r} and {str(node)!r} would share a label; relabel one")
            yield VertexBlock(labels_of(block, []))


def _objects(items: Any) -> Array:
    return np.fromiter(items, object, len(items))


def _is_edge(item: object) -> bool:
    if isinstance(item, np.ndarray | np.void):
        return item.ndim <= 1 and (isinstance(item, np.void) or not item.dtype.names)
    return isinstance(item, tuple | list) and not isinstance(item, VertexBlock) and not _is_block(item)


def _matrix_of(matrix: Any) -> Matrix:
    if matrix.format in ("csr", "csc"):
        return Matrix(matrix.shape, True, matrix.indptr, matrix.indices, matrix.data)
    entries = matrix.tocoo(copy=False)
    return Matrix(matrix.shape, False, entries.coords[0], entries.coords[-1], entries.data)
