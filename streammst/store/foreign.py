"""Other programs' HDF5 files: sparse matrices, such as anndata's neighbour graphs, and plain arrays."""

from __future__ import annotations

import math
from contextlib import ExitStack
from typing import Any, NamedTuple

import h5py
import numpy as np

from streammst.edges import Array
from streammst.errors import InputError, StoreError, UsageError, excerpt
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.store.column import damage
from streammst.store.reader import HDF5_ERRORS, open_hdf5, own_dataset

_PARTS = ("indptr", "indices", "data")
_WORKING_CHUNKS = 3  # the room that unpacking takes beside the cache, in chunks


def _packed_chunk_bytes(found: h5py.Dataset) -> int:
    """Return the size of one chunk once it is unpacked, or 0 if the dataset is stored as it is."""
    is_packed = found.chunks and found.id.get_create_plist().get_nfilters()
    return int(math.prod(found.chunks) * found.dtype.itemsize) if is_packed else 0


def _least_bytes(found: h5py.Dataset) -> int:
    """Return the least memory in which a `Dataset` can read this: with a cache of one chunk."""
    return (1 + _WORKING_CHUNKS) * _packed_chunk_bytes(found)


def _purpose(file: File, path: str) -> str:
    return f"unpacking the chunks of {excerpt(path)} in {file.name}"


class Dataset:
    """A dataset to slice. A packed chunk is unpacked whole, so a row of them is cached, and must fit the cap."""

    def __init__(self, job: Job, file: File, root: h5py.File, path: str) -> None:
        found = own_dataset(file, root, path)
        self._name = file.name
        self.shape: tuple[int, ...] = found.shape or ()
        self.dtype = found.dtype
        self.chunks = found.chunks
        cache_bytes = 0
        if chunk := _packed_chunk_bytes(found):
            sides = zip(self.shape[1:], found.chunks[1:], strict=True)
            chunks_in_row = math.prod(math.ceil(length / step) for length, step in sides)
            cache_bytes = chunk * max(1, min(chunks_in_row, job.budget.share(0.3) // chunk))
            self._hold = job.budget.hold(cache_bytes + _WORKING_CHUNKS * chunk, _purpose(file, path))
        name = found.name.encode()
        del found  # or else it would keep its cache
        access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        access.set_chunk_cache(10_007, cache_bytes, 1.0)
        self._dataset = h5py.Dataset(h5py.h5d.open(root.id, name, access))

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> Array:
        try:
            return np.asarray(self._dataset[index])
        except HDF5_ERRORS as error:
            raise damage(self._name, f"HDF5 can't read it ({error})") from None


class SparseGroup(NamedTuple):
    """The three arrays of a CSR or CSC matrix."""

    shape: tuple[int, ...]
    indptr: Dataset
    indices: Dataset
    data: Dataset


def open_foreign(job: Job, file: File, wanted: str | None, stack: ExitStack) -> tuple[str, SparseGroup | Dataset]:
    """Open what `wanted` names, or else the file's only square sparse matrix, or else its only array.

    Return its name with it. The file stays open until `stack` closes.
    """
    with ExitStack() as opening:
        root = opening.enter_context(open_hdf5(file))
        shapes, arrays = _contents(file, root)
        square = [name for name, shape in shapes.items() if len(set(shape)) == 1]
        name = _choose(file, square, arrays, wanted, root)
        paths = [f"{name}/{part}" for part in _PARTS] if name in shapes else [name]

        # The whole need is required at once, so that a refusal names a cap that will do.
        need = sum(_least_bytes(own_dataset(file, root, path)) for path in paths)
        job.budget.require(need, _purpose(file, name))

        datasets = [Dataset(job, file, root, path) for path in paths]
        stack.push(opening.pop_all())
    if name in shapes:
        return name, SparseGroup(shapes[name], *datasets)
    return name, datasets[0]


def _contents(file: File, root: h5py.File) -> tuple[dict[str, tuple[int, ...]], list[str]]:
    """Return the shape of each sparse matrix, and the names of the other tables, or failing those of the vectors."""
    shapes: dict[str, tuple[int, ...]] = {}
    tables: list[str] = []
    vectors: list[str] = []

    def note(name: str, node: h5py.HLObject) -> None:
        parent = name.rpartition("/")[0] or "/"
        if isinstance(node, h5py.Group) and set(_PARTS) <= set(node):
            shapes[name] = _sparse_shape(file, node)
        elif isinstance(node, h5py.Dataset) and parent not in shapes:
            dimensions = _dimensions(node)
            if dimensions == 2:
                tables.append(name)
            elif dimensions == 1:
                vectors.append(name)

    note("/", root)
    root.visititems(note)
    return shapes, tables or vectors


def _sparse_shape(file: File, group: h5py.Group) -> tuple[int, ...]:
    """Return the shape that a sparse matrix states. One that states none is taken to be square."""
    shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
    if shape is None and "shape" in list(group):
        shape = own_dataset(file, group, "shape")[:3]
    if shape is None:
        rows = len(own_dataset(file, group, "indptr")) - 1
        return rows, rows
    return tuple(map(int, shape))


def _dimensions(dataset: h5py.Dataset) -> int:
    """Return the number of dimensions, where named fields count as one. Anything but records and numbers has none."""
    if dataset.dtype.names:
        return int(dataset.ndim) + 1
    return int(dataset.ndim) if dataset.dtype.kind in "iufb" else 0


def _choose(file: File, square: list[str], arrays: list[str], wanted: str | None, root: h5py.File) -> str:
    """Return the name to open, or raise an error that lists the choices."""
    names = ", ".join(map(excerpt, (square + arrays)[:30])) or "none"
    if wanted is not None:
        paths = ["/"]
        root.visit_links(paths.append)
        wanted = wanted.strip("/") or "/"
        if wanted not in paths:
            raise UsageError(f"{file.name} has no matrix or array {excerpt(wanted)}; its own are: {names}")
        return wanted
    candidates = square or arrays
    if not candidates:
        raise StoreError(f"{file.name} is not a streammst store, and holds no array, and no square CSR or CSC group")
    if len(candidates) > 1:
        raise InputError(f"{file.name} holds several graphs or arrays: {names}; choose one with --group")
    return candidates[0]
