"""HDF5: a store of ours, with its labels, or another program's CSR group or array."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack

from streammst.edges import Block, EdgeBlock, NumberedEdges, VertexBlock, slices
from streammst.errors import excerpt
from streammst.readers.base import COLUMN_OPTIONS, Piece, ReadStats
from streammst.readers.binary.arrays import ArrayFrame
from streammst.readers.frames import FrameReader
from streammst.readers.settings import Settings
from streammst.readers.sparse import DenseRows, Matrix, matrix_blocks
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.join import with_labels
from streammst.store.foreign import Dataset, SparseGroup, open_foreign
from streammst.store.reader import Store, is_state, is_store
from streammst.store.scan import load, spans


class Hdf5Reader(FrameReader):
    format = "hdf5"

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        self._file = file
        self._hdf5 = ExitStack()  # a file that is still open when Python ends would crash it
        self.store = Store(job, file) if is_store(file) else None
        if self.store:
            self.takes = frozenset({"format"})
            return
        if is_state(file):
            raise self.error("it is a state, and no graph; pass it with --state")
        try:
            group, self._found = open_foreign(job, file, settings.group, self._hdf5, settings.kind == "points")
            self.takes = frozenset({"format", "group"})
            if isinstance(self._found, Dataset):
                self.takes |= COLUMN_OPTIONS
                self.use(ArrayFrame(self, self._found, file.size))
            elif self._found.holds_points:
                self.use(ArrayFrame(self, self._points_of(group, self._found), file.size))
        except BaseException:
            self._hdf5.close()
            raise
        self.columns["group"] = group

    def _points_of(self, group: str, found: SparseGroup) -> DenseRows:
        rows, columns = found.shape
        what = f"{excerpt(group)} is a sparse table of {rows:,} rows and {columns:,} columns"
        if self.settings.kind != "points":
            raise self.error(f"{what}, and no square matrix of a graph; --metric reads each row as a point")
        if found.is_by_column:
            raise self.error(f"{what}, stored by columns; save it as CSR, with a row for each point")
        return DenseRows(self, _matrix_of(found))

    def close(self) -> None:
        if hasattr(self, "_hdf5"):  # or else it is closed already
            self._hdf5.close()
        super().close()

    def most_edges(self) -> int | None:
        if self.store:
            return self.store.edges
        return super().most_edges() if isinstance(self._found, Dataset) or self.table else len(self._found.data)

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        if self.store:
            labels = self.store.labels(self.job)
            for block in with_labels(self.job, labels, self._edges_of(self.store)):
                yield block._replace(weight=None) if self.settings.weight == "none" else block
            yield from map(VertexBlock, labels.blocks())
            stats.edges += self.store.edges
        elif isinstance(self._found, Dataset):
            yield from super().blocks(stats, piece)
        else:
            yield from matrix_blocks(self, stats, _matrix_of(self._found), self._file.size)

    def first_edges(self) -> EdgeBlock | None:
        if self.store and self.store.labels(self.job).nbytes > 16 * MIB:
            return None  # all the labels would be read first
        return super().first_edges()

    def _edges_of(self, store: Store) -> Iterator[NumberedEdges]:
        for span in spans(store, range(store.vertices)):
            window = load(store, span)
            rows = window.rows()
            for piece in slices(len(rows), self.job.budget.block_rows):
                upper = window.columns[piece] > rows[piece]
                if upper.any():
                    yield rows[piece][upper], window.columns[piece][upper], window.weights[piece][upper]
            self.job.advance(self._file.size * len(rows) // store.indices.length)


def _matrix_of(found: SparseGroup) -> Matrix:
    return Matrix(found.shape, True, found.indptr, found.indices, found.data)
