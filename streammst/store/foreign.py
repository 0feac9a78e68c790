"""Sparse matrices in other programs' HDF5 files, such as anndata's neighbour graphs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import h5py

from streammst.errors import InputError, StoreError, UsageError, excerpt
from streammst.runtime.file import File
from streammst.store.reader import open_hdf5


class SparseGroup(NamedTuple):
    name: str
    shape: tuple[int, int]
    indptr: h5py.Dataset
    indices: h5py.Dataset
    data: h5py.Dataset


@contextmanager
def sparse_group(file: File, wanted: str | None) -> Iterator[SparseGroup]:
    """The group named `wanted`, or else the only square CSR or CSC group of the file."""
    with open_hdf5(file) as root:
        groups: dict[str, SparseGroup] = {}

        def note(name: str, node: h5py.HLObject) -> None:
            if isinstance(node, h5py.Group) and {"indptr", "indices", "data"} <= set(node):
                size = len(node["indptr"]) - 1
                rows, columns = map(int, node.attrs.get("shape", node.get("shape", (size, size))))
                groups[name] = SparseGroup(name, (rows, columns), node["indptr"], node["indices"], node["data"])

        note("/", root)
        root.visititems(note)
        square = [name for name, group in groups.items() if group.shape[0] == group.shape[1]]
        names = ", ".join(map(excerpt, square)) or "none"
        if wanted is not None:
            wanted = wanted.strip("/") or "/"
            if wanted not in groups:
                raise UsageError(f"{file.name} has no sparse matrix {excerpt(wanted)}; its square ones are: {names}")
        elif not square:
            raise StoreError(f"{file.name} is not a streammst store, and holds no square CSR or CSC group")
        elif len(square) > 1:
            raise InputError(f"{file.name} holds several graphs: {names}; choose one with --group")
        yield groups[wanted or square[0]]
