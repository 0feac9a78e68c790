"""Writes a store, chunk by chunk, from streams of labels and of sorted entries."""

from __future__ import annotations

import json
import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple, Self

import h5py
import numpy as np
from numpy.typing import DTypeLike

from streammst._edges import checksum
from streammst.edges import Array, Texts, slices
from streammst.labels import LabelColumn
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.store import _rows, layout
from streammst.store.layout import ForestMark, Manifest

_IN_FLIGHT = 3


class _ShieldedStream(FileStream):
    """Keeps a failed write from HDF5, which can crash when it later closes the file."""

    failure: OSError | None = None

    def _shielded(self, action: Callable[[Any], int], argument: Any) -> int:
        if not self.failure:
            try:
                return action(argument)
            except OSError as error:
                self.failure = error
        return 0

    def write(self, data: Any) -> int:
        self._shielded(super().write, data)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        return self._shielded(super().truncate, size)


class RowEnds:
    """Turns the sorted entries of `rows` into blocks of their ends in `indptr` and in `edge_offsets`."""

    def __init__(self, job: Job, rows: range, take: Callable[[Array, Array], object]) -> None:
        self._counter = _rows.RowCounter(rows.start)
        self._stop = rows.stop
        self._take = take
        self._ends = np.zeros((2, max(1, min(len(rows), job.budget.block_rows))), np.int64)

    def feed(self, rows: Array, columns: Array) -> None:
        """Count the next entries, and pass on the ends of the rows that they complete."""
        while len(rows):
            used, closed = self._counter.feed(rows, columns, *self._ends)
            self._take(*self._ends[:, :closed])
            rows = rows[used:]
            columns = columns[used:]

    def finish(self) -> None:
        """Pass on the ends of the remaining rows, which all lie at the last entry."""
        self._ends[0] = self._counter.entries
        self._ends[1] = self._counter.edges
        for piece in slices(self._stop - self._counter.rows_done, self._ends.shape[1]):
            self._take(*self._ends[:, : piece.stop - piece.start])


class Chunks(NamedTuple):
    """Chunks of a column that have their places in the file."""

    dtype: np.dtype[Any]
    length: int
    places: Array

    def write(self, file: File, chunk: int, values: Array) -> int:
        """Write `values` into the place of chunk number `chunk`, and return their checksum."""
        data = values.astype(self.dtype, order="C").view(np.uint8)
        file.write(data, int(self.places[chunk]))
        return checksum(data)


def _append_each(columns: list[_Column], *blocks: Array) -> None:
    for column, values in zip(columns, blocks, strict=True):
        column.append(values)


def _index_type(vertices: int) -> type:
    return np.int32 if vertices < 2**31 else np.uint32


class ColumnWriter:
    """Writes checksummed datasets to an HDF5 file.

    All HDF5 calls run on one thread of their own. That overlaps writing with other work, and no signal handler can
    raise inside them.
    """

    def __init__(self, job: Job, file: File) -> None:
        self.job = job
        self._hold = job.budget.hold((4 + _IN_FLIGHT) * 7 * layout.CHUNK_LENGTH, "writing the store")
        self._stream = _ShieldedStream(file)
        self._thread = ThreadPoolExecutor(1, "streammst-hdf5")
        self._pending: deque[Future[None]] = deque()
        self._hdf5: h5py.File = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.submit(self._close)
        self._thread.shutdown()

    def _root(self) -> h5py.File:
        if self._hdf5 is None:
            # The 1.10 format is the oldest whose metadata carries checksums.
            self._hdf5 = h5py.File(
                self._stream,
                "w",
                libver=("v110", "v110"),
                rdcc_nbytes=0,
                alignment_threshold=1 << 16,
                alignment_interval=4096,
            )
        return self._hdf5

    def _close(self) -> None:
        if self._hdf5 is not None:
            self._hdf5.close()

    def later(self, action: Callable[[h5py.File], None], in_flight: int = _IN_FLIGHT) -> None:
        """Queue `action` for HDF5's thread, wait until at most `in_flight` are pending, and raise any failure."""
        self._pending.append(self._thread.submit(lambda: action(self._root())))
        while len(self._pending) > in_flight:
            error = self._pending.popleft().exception()
            if failure := self._stream.failure or error:
                raise failure

    def column(self, name: str, dtype: DTypeLike, most: int) -> _Column:
        """Begin a dataset of up to `most` values."""
        return _Column(self, name, dtype, most)

    def write_labels(self, labels: LabelColumn, group: str = layout.LABELS) -> None:
        paths = layout.label_paths(group)
        if labels.dtype:
            values = _Column(self, paths.values, labels.dtype, labels.count)
            for block in labels.blocks():
                assert not isinstance(block, Texts)
                values.append(block)
            values.finish()
            return
        offsets = _Column(self, paths.offsets, np.int64, labels.count + 1)
        data = _Column(self, paths.bytes, np.uint8, labels.text_bytes)
        offsets.append(np.zeros(1))
        for block in labels.blocks():
            assert isinstance(block, Texts)
            offsets.append(block.offsets[1:] - block.offsets[0] + data.length)
            data.append(block.bytes)
        offsets.finish()
        data.finish()


class StoreWriter(ColumnWriter):
    """Writes the labels, then the matrix, and then the manifest."""

    def write_matrix(
        self, vertices: int, most_entries: int, dtype: DTypeLike, entries: Iterable[tuple[Array, Array, Array]]
    ) -> None:
        """Write (rows, columns, weights), which come sorted and symmetric."""
        offsets = self._offset_columns(vertices)
        indices = _Column(self, layout.INDICES, _index_type(vertices), most_entries)
        data = _Column(self, layout.DATA, dtype, most_entries)
        ends = RowEnds(self.job, range(vertices), partial(_append_each, offsets))
        for rows, columns, weights in entries:
            indices.append(columns)
            data.append(weights)
            ends.feed(rows, columns)
        ends.finish()
        for column in (*offsets, indices, data):
            column.finish()

    def _offset_columns(self, vertices: int) -> list[_Column]:
        columns = [_Column(self, name, np.int64, vertices + 1) for name in (layout.INDPTR, layout.EDGE_OFFSETS)]
        for column in columns:
            column.append(np.zeros(1))
        return columns

    def write_offsets(self, vertices: int, ends: Iterable[tuple[Array, Array]]) -> None:
        """With `lay_out_matrix` and `record_checksums`, this takes the place of `write_matrix`."""
        columns = self._offset_columns(vertices)
        for pair in ends:
            _append_each(columns, *pair)
            self.job.check()
        for column in columns:
            column.finish()

    def lay_out_matrix(self, vertices: int, entries: int, dtype: DTypeLike) -> list[Chunks]:
        """Set aside the chunks of the columns and of the weights, for other processes to fill."""
        length = layout.CHUNK_LENGTH
        laid_out = []

        def create(name: str, chunks: Chunks, root: h5py.File) -> None:
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings = {"chunks": (length,), "maxshape": (None,), "dcpl": early, "fill_time": "never"}
            dataset = root.create_dataset(name, (entries,), chunks.dtype, **settings)
            dataset.id.chunk_iter(lambda info: chunks.places.put(info.chunk_offset[0] // length, info.byte_offset))

        for name, kind in ((layout.INDICES, _index_type(vertices)), (layout.DATA, dtype)):
            places = self.job.budget.array(math.ceil(entries / length), np.int64, "the store's chunk table")
            laid_out.append(Chunks(np.dtype(kind), length, places))
            self.later(partial(create, name, laid_out[-1]), in_flight=0)
        return laid_out

    def record_checksums(self, checksums: Array) -> None:
        for name, values in zip((layout.INDICES, layout.DATA), checksums, strict=True):
            self.later(methodcaller("create_dataset", f"{layout.CHECKSUMS}/{name}", data=values.astype("<u8")))

    def finish(self, manifest: Manifest, mark: ForestMark | None) -> None:
        """Write the manifest and close the file, which makes it a whole store."""

        def describe(root: h5py.File) -> None:
            root["csr"].attrs["encoding-type"] = "csr_matrix"
            root["csr"].attrs["encoding-version"] = "0.1.0"
            root["csr"].attrs["shape"] = (manifest.vertices, manifest.vertices)
            root.attrs[layout.VERSION_ATTRIBUTE] = layout.FORMAT_VERSION
            # A fixed-length string lies in the object header, under HDF5's own checksum.
            root.attrs[layout.MANIFEST_ATTRIBUTE] = np.bytes_(json.dumps(asdict(manifest)))
            if mark:
                root.attrs[layout.FOREST_ATTRIBUTE] = np.bytes_(json.dumps(asdict(mark)))
            root.close()

        self.later(describe, in_flight=0)


class _Column:
    """One chunked dataset of up to `most` values, with a checksum for each chunk."""

    def __init__(self, writer: ColumnWriter, name: str, dtype: DTypeLike, most: int) -> None:
        self._writer = writer
        self._name = name
        self._most = most
        self._chunk = np.zeros(min(layout.CHUNK_LENGTH, 1 << max(most - 1, 0).bit_length()), dtype)
        self._checksums = writer.job.budget.array(math.ceil(most / len(self._chunk)), "<u8", "the store's checksums")
        self._dataset: h5py.Dataset = None
        self.length = 0
        writer.later(self._create)

    def _create(self, root: h5py.File) -> None:
        self._dataset = root.create_dataset(
            self._name, (self._most,), self._chunk.dtype, chunks=self._chunk.shape, maxshape=(None,)
        )

    def append(self, values: Array) -> None:
        while len(values):
            filled = self.length % len(self._chunk)
            count = min(len(values), len(self._chunk) - filled)
            self._chunk[filled : filled + count] = values[:count]
            self.length += count
            values = values[count:]
            if filled + count == len(self._chunk):
                self._flush(len(self._chunk))

    def _flush(self, filled: int) -> None:
        chunk = self._chunk
        start = self.length - filled
        chunk[filled:] = 0
        self._chunk = np.empty_like(chunk)

        def write(_: h5py.File) -> None:
            self._checksums[start // len(chunk)] = checksum(chunk[:filled].view(np.uint8))
            self._dataset.id.write_direct_chunk((start,), chunk.view(np.uint8))

        self._writer.later(write)

    def finish(self) -> None:
        if filled := self.length % len(self._chunk):
            self._flush(filled)

        def close(root: h5py.File) -> None:
            self._dataset.resize((self.length,))
            self._dataset = None  # which closes it, and that too must happen on this thread
            chunk_count = math.ceil(self.length / len(self._chunk))
            root[f"{layout.CHECKSUMS}/{self._name}"] = self._checksums[:chunk_count]

        self._writer.later(close)
