"""HDF5: a store of ours, with its labels, or another program's CSR group."""

from __future__ import annotations

from collections.abc import Iterator

from streammst.edges import Block, EdgeBlock, NumberedEdges, VertexBlock, slices
from streammst.readers.base import Piece, Reader, Tally
from streammst.readers.settings import Settings
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.join import with_labels
from streammst.store.foreign import sparse_group
from streammst.store.reader import Store, is_store
from streammst.store.scan import load, spans


class Hdf5Reader(Reader):
    format = "hdf5"

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        self._file = file

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        if is_store(self._file):
            store = Store(self.job, self._file)
            labels = store.labels(self.job)
            for block in with_labels(self.job, labels, self._edges_of(store)):
                yield block._replace(weight=None) if self.settings.weight == "none" else block
            yield from map(VertexBlock, labels.blocks())
            tally.edges += store.edges
            return
        with sparse_group(self._file, self.settings.group) as group:
            self.columns["group"] = group.name
            yield from matrix_blocks(self, tally, Matrix(group.shape, True, *group[2:]), self._file.size)

    def first_edges(self) -> EdgeBlock | None:
        if is_store(self._file) and Store(self.job, self._file).labels(self.job).nbytes > 16 * MIB:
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
