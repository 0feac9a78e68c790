"""Opens a store. HDF5 is asked only where the chunks lie; they are then read without it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import h5py
import numpy as np

from streammst.edges import MAX_LABEL_BYTES, MAX_VERTICES, Labels, Texts, slices, slices_by_size
from streammst.errors import InputError, StoreError, StreamMSTError, excerpt
from streammst.labels import LabelColumn
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.store import layout
from streammst.store.column import Column, damage
from streammst.store.layout import ForestMark, Manifest
from streammst.weights import WEIGHT_DTYPES

# h5py turns HDF5's complaints about a file into any of these.
HDF5_ERRORS = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, AttributeError, IndexError)
_MOST_STEPS = 64  # of a path, with its links


@contextmanager
def open_hdf5(file: File) -> Iterator[h5py.File]:
    """Reading through our own descriptor takes no lock, and survives the file being replaced."""
    try:
        with h5py.File(FileStream(file), "r", rdcc_nbytes=0) as root:
            yield root
    except HDF5_ERRORS as error:
        if isinstance(error, StreamMSTError):
            raise
        cause = "it is truncated" if "truncated" in str(error) else f"HDF5 can't read it ({error})"
        raise damage(file.name, cause) from None


def own_dataset(file: File, group: h5py.Group, path: str) -> h5py.Dataset:
    """A dataset that lies in this very file. HDF5 would look for any other through our descriptor, and misread it."""
    steps, node = path.split("/"), group
    for _ in range(_MOST_STEPS):
        if not steps:
            break
        link = node.get(step, getlink=True) if (step := steps.pop(0)) not in ("", ".") else h5py.SoftLink("")
        if isinstance(link, h5py.SoftLink):
            node, steps = node["/"] if link.path[:1] == "/" else node, [*filter(None, link.path.split("/")), *steps]
        else:
            node = None if isinstance(link, h5py.ExternalLink) else node[step]
        if node is None:
            break
    if steps or not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
        raise InputError(
            f"{file.name}: {excerpt(path)} is a virtual dataset, or a link or storage in another file; "
            "copy its values into a plain dataset"
        )
    return node


def is_hdf5(file: File) -> bool:
    """The signature may follow a user block, whose size is a power of two from 512."""
    places = (0, *(1 << bits for bits in range(9, file.size.bit_length())))
    return any(os.pread(file.fileno(), len(layout.HDF5_SIGNATURE), place) == layout.HDF5_SIGNATURE for place in places)


def is_store(file: File) -> bool:
    return _has_attribute(file, layout.VERSION_ATTRIBUTE)


def is_state(file: File) -> bool:
    return _has_attribute(file, layout.STATE_ATTRIBUTE)


def _has_attribute(file: File, name: str) -> bool:
    if not is_hdf5(file):
        return False
    with open_hdf5(file) as root:
        return name in root.attrs


def _mark_of(root: h5py.File) -> ForestMark | None:
    if layout.FOREST_ATTRIBUTE not in root.attrs:
        return None
    fields = json.loads(root.attrs[layout.FOREST_ATTRIBUTE])
    return ForestMark(bool(fields["maximum"]), int(fields["skipped_vertices"]))


class ColumnFile:
    """An HDF5 file of ours, whose datasets are read straight from their chunks."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.columns: list[Column] = []

    def damage(self, cause: str) -> StoreError:
        return damage(self.file.name, cause)

    def open_column(self, job: Job, root: h5py.File, name: str, length: int | None, *dtypes: str) -> Column:
        dataset = own_dataset(self.file, root, name)
        (found,), (chunk,) = dataset.shape, dataset.chunks or (0,)
        if length not in (None, found) or not any(dataset.dtype == dtype for dtype in dtypes):
            raise self.damage(f"{name} does not have the shape and type that the manifest gives")
        if chunk.bit_count() != 1 or chunk > 1 << 20 or dataset.id.get_create_plist().get_nfilters():
            raise self.damage(f"{name} was repacked or compressed")
        if found * dataset.dtype.itemsize > self.file.size:
            raise self.damage("it is truncated")
        places, checksums = job.budget.array((2, -(-found // chunk)), np.int64, "the store's chunk table")
        checked = job.budget.array(len(places), bool, "the store's chunk table")

        def note(info: h5py.h5d.StoreInfo) -> None:
            places[info.chunk_offset[0] // chunk] = info.byte_offset

        dataset.id.chunk_iter(note)
        recorded = own_dataset(self.file, root, f"{layout.CHECKSUMS}/{name}")
        if recorded.shape != checksums.shape or (places <= 0).any():
            raise self.damage(f"{name} lacks a chunk or a checksum")
        if (places > self.file.size - chunk * dataset.dtype.itemsize).any():
            raise self.damage("it is truncated")
        checksums.view(np.uint64)[:] = recorded[:]
        self.columns.append(
            Column(
                self.file, name, np.dtype(dataset.dtype.name), found, chunk, places, checksums.view(np.uint64), checked
            )
        )
        return self.columns[-1]

    def integer_labels(self, job: Job, values: Column) -> LabelColumn:
        rows = job.budget.block_rows

        def blocks() -> Iterator[Labels]:
            return (values.read(piece.start, piece.stop) for piece in slices(values.length, rows))

        return LabelColumn(values.length, blocks, values.dtype)

    def text_labels(self, job: Job, starts: Column, text: Column) -> LabelColumn:
        rows = job.budget.block_rows
        size = job.budget.block_bytes

        def blocks() -> Iterator[Labels]:
            for block in slices(starts.length - 1, rows):
                offsets = starts.read(block.start, block.stop + 1)
                lengths = np.diff(offsets)
                if offsets.min() < 0 or lengths.min() < 0 or lengths.max() > MAX_LABEL_BYTES:
                    raise self.damage(f"{starts.name} is out of order")
                for piece in slices_by_size(lengths, size):
                    ends = offsets[piece.start : piece.stop + 1]
                    yield Texts(text.read(int(ends[0]), int(ends[-1])), ends - ends[0])

        return LabelColumn(starts.length - 1, blocks, text_bytes=text.length)


class Store(ColumnFile):
    def __init__(self, job: Job, file: File) -> None:
        super().__init__(file)
        if not is_store(file):
            raise StoreError(f"{file.name} is not a streammst store; make one with: streammst ingest EDGES -o graph.h5")
        with open_hdf5(file) as root:
            self.version = int(root.attrs[layout.VERSION_ATTRIBUTE])
            if self.version > layout.FORMAT_VERSION:
                raise StoreError(
                    f"{file.name} has store format {self.version}, and this release reads up to "
                    f"{layout.FORMAT_VERSION}; upgrade streammst"
                )
            self.manifest = manifest = Manifest(**json.loads(root.attrs[layout.MANIFEST_ATTRIBUTE]))
            self.vertices = manifest.vertices
            self.edges = manifest.edges
            self.mark = _mark_of(root)
            if not (0 <= self.vertices <= MAX_VERTICES and manifest.weight_type in WEIGHT_DTYPES):
                raise self.damage("its manifest makes no sense")
            self.indptr = self.open_column(job, root, layout.INDPTR, self.vertices + 1, "int64")
            self.edge_offsets = self.open_column(job, root, layout.EDGE_OFFSETS, self.vertices + 1, "int64")
            self.indices = self.open_column(job, root, layout.INDICES, 2 * self.edges, "int32", "uint32")
            self.data = self.open_column(job, root, layout.DATA, 2 * self.edges, manifest.weight_type)
            paths = layout.label_paths()
            if manifest.label_kind == "text":
                self._labels = self.open_column(job, root, paths.offsets, self.vertices + 1, "int64")
                self._text = self.open_column(job, root, paths.bytes, None, "uint8")
            else:
                integers = [name for name in WEIGHT_DTYPES if "int" in name]
                self._labels = self.open_column(job, root, paths.values, self.vertices, *integers)
        if self.indptr.item(0) != 0 or self.indptr.item(self.vertices) != 2 * self.edges:
            raise self.damage(f"{layout.INDPTR} does not cover the entries")

    def labels(self, job: Job) -> LabelColumn:
        if self.manifest.label_kind == "text":
            return self.text_labels(job, self._labels, self._text)
        return replace(self.integer_labels(job, self._labels), first=self.manifest.first_label)
