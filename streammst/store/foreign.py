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
_MATLAB_PARTS = ("jc", "ir", "data")
_NETCDF_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i4": -2147483647, "i8": 2 - 2**63}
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


def _numbers_in(found: h5py.Dataset, attribute: str) -> Array:
    values = np.ravel(found.attrs.get(attribute, []))
    return values if values.dtype.kind in "iuf" and found.dtype.kind in "iuf" else np.empty(0)


class _Packing:
    """What netCDF's conventions say of a dataset's values: which stand for none, and how the others are scaled."""

    def __init__(self, found: h5py.Dataset) -> None:
        fills = [*_numbers_in(found, "_FillValue"), *_numbers_in(found, "missing_value")]
        is_netcdf = "_NCProperties" in found.file.attrs
        if is_netcdf and "_FillValue" not in found.attrs and found.dtype.str[1:] in _NETCDF_FILLS:
            fills.append(_NETCDF_FILLS[found.dtype.str[1:]])  # what a cell that was never written holds
        self._fills = np.array(fills, found.dtype if found.dtype.kind == "f" else None)
        self._scale = float(next(iter(_numbers_in(found, "scale_factor")), 1))
        self._offset = float(next(iter(_numbers_in(found, "add_offset")), 0))
        self._is_scaled = self._scale != 1 or self._offset != 0
        self.dtype = np.dtype(np.float64) if self._is_scaled else found.dtype

    def unpacked(self, stored: Array) -> Array:
        values = stored.astype(np.float64) * self._scale + self._offset if self._is_scaled else stored
        if len(self._fills) and (is_missing := np.isin(stored, self._fills)).any():
            return np.ma.masked_array(values, is_missing)
        return values


class Dataset:
    """A dataset to slice. A packed chunk is unpacked whole, so a row of them is cached, and must fit the cap.

    MATLAB stores an array with its axes reversed. This shows it as MATLAB does, and a single row as a vector.
    """

    def __init__(self, job: Job, file: File, root: h5py.File, path: str) -> None:
        found = own_dataset(file, root, path)
        self._name = file.name
        self.shape: tuple[int, ...] = found.shape or ()
        self._packing = _Packing(found)
        self.dtype = self._packing.dtype
        self.chunks = found.chunks
        self._is_reversed = "MATLAB_class" in found.attrs and found.ndim == 2
        if self._is_reversed:
            self.shape = self.shape[::-1]
            self.chunks = self.chunks and self.chunks[::-1]
        cache_bytes = 0
        if chunk := _packed_chunk_bytes(found):
            sides = zip(self.shape[1:], self.chunks[1:], strict=True)
            chunks_in_row = math.prod(math.ceil(length / step) for length, step in sides)
            cache_bytes = chunk * max(1, min(chunks_in_row, job.budget.share(0.3) // chunk))
            self._hold = job.budget.hold(cache_bytes + _WORKING_CHUNKS * chunk, _purpose(file, path))
        if self._is_reversed and found.shape[1] == 1:
            self.shape = self.shape[1:]
        name = found.name.encode()
        del found  # or else it would keep its cache
        access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        access.set_chunk_cache(10_007, cache_bytes, 1.0)
        self._dataset = h5py.Dataset(h5py.h5d.open(root.id, name, access))

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, index: Any) -> Array:
        if self._is_reversed and len(self.shape) == 1:
            index = (index, 0)
        elif self._is_reversed:
            index = index[::-1] if isinstance(index, tuple) else (slice(None), index)
        try:
            stored = np.asarray(self._dataset[index])
        except HDF5_ERRORS as error:
            raise damage(self._name, f"HDF5 can't read it ({error})") from None
        return self._packing.unpacked(np.ascontiguousarray(stored.T) if self._is_reversed else stored)


class SparseGroup(NamedTuple):
    """The three arrays of a CSR or CSC matrix."""

    shape: tuple[int, ...]
    indptr: Dataset
    indices: Dataset
    data: Dataset
    is_by_column: bool
    holds_points: bool  # whether it is a table with a row for each item, and no graph


def open_foreign(
    job: Job, file: File, wanted: str | None, stack: ExitStack, wants_points: bool = False
) -> tuple[str, SparseGroup | Dataset]:
    """Open what `wanted` names, or else the file's only sparse graph, or else its only table, or else its only vector.

    Return its name with it. The file stays open until `stack` closes.
    """
    with ExitStack() as opening:
        root = opening.enter_context(open_hdf5(file))
        shapes, tables, vectors = _contents(file, root)
        graphs = [name for name, shape in shapes.items() if _is_graph(root, name, shape)]
        tables = sorted([*tables, *(shapes.keys() - set(graphs))])
        if _is_anndata(root):  # the rest describes its genes, or is a single column
            tables = [name for name in tables if not name.startswith(("var", "raw/var", "uns/", "obs/"))]
            vectors = []
        ranks = [tables, graphs] if wants_points else [graphs, tables]
        name = _choose(file, [*ranks, [] if tables else vectors], wanted, root)
        paths = [f"{name}/{part}" for part in _parts_of(root[name])] if name in shapes else [name]

        # The whole need is required at once, so that a refusal names a cap that will do.
        need = sum(_least_bytes(own_dataset(file, root, path)) for path in paths)
        job.budget.require(need, _purpose(file, name))

        datasets = [Dataset(job, file, root, path) for path in paths]
        stack.push(opening.pop_all())
    if name in shapes:
        indptr, indices, data = datasets
        layout = str(root[name].attrs.get("encoding-type", root[name].attrs.get("h5sparse_format")))
        is_by_column = "csc" in layout or "MATLAB_sparse" in root[name].attrs or len(indptr) != shapes[name][0] + 1
        holds_points = name not in graphs and len(shapes[name]) == 2
        return name, SparseGroup(shapes[name], indptr, indices, data, is_by_column, holds_points)
    return name, datasets[0]


def _is_anndata(root: h5py.File) -> bool:
    return {"obs", "var"} <= set(root)


def _is_graph(root: h5py.File, name: str, shape: tuple[int, ...]) -> bool:
    """anndata's measurements are no graph of cells, even if there are as many genes as cells."""
    is_measured = _is_anndata(root) and name.partition("/")[0] in ("X", "layers", "raw", "obsm", "varm", "varp")
    return len(set(shape)) == 1 and not is_measured


def _parts_of(group: h5py.Group) -> tuple[str, ...]:
    return _MATLAB_PARTS if "MATLAB_sparse" in group.attrs else _PARTS


def _contents(file: File, root: h5py.File) -> tuple[dict[str, tuple[int, ...]], list[str], list[str]]:
    """Return the shape of each sparse matrix, the names of the other tables, and those of the vectors."""
    shapes: dict[str, tuple[int, ...]] = {}
    tables: list[str] = []
    vectors: list[str] = []

    def note(name: str, node: h5py.HLObject) -> None:
        parent = name.rpartition("/")[0] or "/"
        if name.startswith(("#refs#", "#subsystem#")):  # MATLAB's bookkeeping
            return
        if isinstance(node, h5py.Group) and set(_parts_of(node)) <= set(node):
            shapes[name] = _sparse_shape(file, node)
        elif isinstance(node, h5py.Dataset) and parent not in shapes:
            dimensions = _dimensions(node)
            if dimensions == 2:
                tables.append(name)
            elif dimensions == 1:
                vectors.append(name)

    note("/", root)
    root.visititems(note)
    return shapes, tables, vectors


def _sparse_shape(file: File, group: h5py.Group) -> tuple[int, ...]:
    """Return the shape that a sparse matrix states. One that states none is taken to be square."""
    if "MATLAB_sparse" in group.attrs:
        return int(group.attrs["MATLAB_sparse"]), len(own_dataset(file, group, "jc")) - 1
    shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape"))
    if shape is None and "shape" in list(group):
        shape = own_dataset(file, group, "shape")[:3]
    if shape is None:
        rows = len(own_dataset(file, group, "indptr")) - 1
        return rows, rows
    return tuple(map(int, shape))


def _dimensions(dataset: h5py.Dataset) -> int:
    """Return the number of dimensions, where named fields count as one. Anything but records and numbers has none."""
    if "MATLAB_class" in dataset.attrs and (dataset.size == 1 or "char" in str(dataset.attrs["MATLAB_class"])):
        return 0
    if dataset.dtype.names:
        return int(dataset.ndim) + 1
    return int(dataset.ndim) if dataset.dtype.kind in "iufb" else 0


def _choose(file: File, ranks: list[list[str]], wanted: str | None, root: h5py.File) -> str:
    """Return the name to open, or raise an error that lists the choices. The first rank with any name competes."""
    names = ", ".join([excerpt(name) for rank in ranks for name in rank][:30]) or "none"
    if wanted is not None:
        paths = ["/"]
        root.visit_links(paths.append)
        wanted = wanted.strip("/") or "/"
        if wanted not in paths:
            raise UsageError(f"{file.name} has no matrix or array {excerpt(wanted)}; its own are: {names}")
        return wanted
    candidates = next(filter(None, ranks), None)
    if not candidates:
        raise StoreError(f"{file.name} is not a streammst store, and holds no array, and no square CSR or CSC group")
    if len(candidates) > 1:
        raise InputError(f"{file.name} holds several graphs or arrays: {names}; choose one with --group")
    return candidates[0]
