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


def _packed_chunk_bytes(found: h5py.Dataset) -> int:
    is_packed = found.chunks and found.id.get_create_plist().get_nfilters()
    return int(math.prod(found.chunks) * found.dtype.itemsize) if is_packed else 0


class Dataset:
    """A dataset to slice. A packed chunk is unpacked whole, so a row of them is cached, and must fit the cap."""

    def __init__(self, job: Job, file: File, root: h5py.File, path: str) -> None:
        found, self._name = own_dataset(file, root, path), file.name
        self.shape: tuple[int, ...] = found.shape or ()
        self.dtype, self.chunks, size = found.dtype, found.chunks, 0
        if chunk := _packed_chunk_bytes(found):
            across = math.prod(
                -(-length // step) for length, step in zip(self.shape[1:], found.chunks[1:], strict=True)
            )
            size = chunk * max(1, min(across, job.budget.share(0.3) // chunk))
            self._hold = job.budget.hold(size + 3 * chunk, f"unpacking the chunks of {excerpt(path)} in {file.name}")
        name, access = found.name.encode(), h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        del found  # or else it would keep its cache
        access.set_chunk_cache(10_007, size, 1.0)
        self._dataset = h5py.Dataset(h5py.h5d.open(root.id, name, access))

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> Array:
        try:
            return np.asarray(self._dataset[index])
        except HDF5_ERRORS as error:
            raise damage(self._name, f"HDF5 can't read it ({error})") from None


class SparseGroup(NamedTuple):
    shape: tuple[int, ...]
    indptr: Dataset
    indices: Dataset
    data: Dataset


def open_foreign(job: Job, file: File, wanted: str | None, stack: ExitStack) -> tuple[str, SparseGroup | Dataset]:
    """What `wanted` names, or else the file's only square sparse matrix, or else its only array."""
    with ExitStack() as opening:
        root = opening.enter_context(open_hdf5(file))
        shapes, arrays = _contents(file, root)
        name = _choose(file, [name for name, shape in shapes.items() if len(set(shape)) == 1], arrays, wanted, root)
        if name in shapes:
            chunks = sum(_packed_chunk_bytes(own_dataset(file, root, f"{name}/{part}")) for part in _PARTS)
            job.budget.require(4 * chunks, f"unpacking the chunks of {excerpt(name)} in {file.name}")
            parts = (Dataset(job, file, root, f"{name}/{part}") for part in _PARTS)
            found: SparseGroup | Dataset = SparseGroup(shapes[name], *parts)
        else:
            found = Dataset(job, file, root, name)
        stack.push(opening.pop_all())
    return name, found


def _contents(file: File, root: h5py.File) -> tuple[dict[str, tuple[int, ...]], list[str]]:
    """The shape of each sparse matrix, and the other tables of numbers, or failing those the vectors."""
    shapes: dict[str, tuple[int, ...]] = {}
    arrays: dict[int, list[str]] = {1: [], 2: []}

    def note(name: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Group) and set(_PARTS) <= set(node):
            shape = node.attrs.get("shape", node.attrs.get("h5sparse_shape"))
            if shape is None and "shape" in list(node):
                shape = own_dataset(file, node, "shape")[:3]
            shapes[name] = tuple(
                map(int, (len(own_dataset(file, node, "indptr")) - 1,) * 2 if shape is None else shape)
            )
        elif isinstance(node, h5py.Dataset) and (name.rpartition("/")[0] or "/") not in shapes:
            dimensions = node.ndim + 1 if node.dtype.names else node.ndim * (node.dtype.kind in "iufb")
            arrays.get(dimensions, []).append(name)

    note("/", root)
    root.visititems(note)
    return shapes, arrays[2] or arrays[1]


def _choose(file: File, square: list[str], arrays: list[str], wanted: str | None, root: h5py.File) -> str:
    names = ", ".join(map(excerpt, (square + arrays)[:30])) or "none"
    if wanted is not None:
        paths = ["/"]
        root.visit_links(paths.append)
        if (wanted := wanted.strip("/") or "/") not in paths:
            raise UsageError(f"{file.name} has no matrix or array {excerpt(wanted)}; its own are: {names}")
        return wanted
    if not (square or arrays):
        raise StoreError(f"{file.name} is not a streammst store, and holds no array, and no square CSR or CSC group")
    if len(square or arrays) > 1:
        raise InputError(f"{file.name} holds several graphs or arrays: {names}; choose one with --group")
    return (square or arrays)[0]
