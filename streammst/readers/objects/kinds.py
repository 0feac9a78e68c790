"""Recognises other libraries' objects without importing those."""

import sys


def is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dask_table(value: object) -> bool:
    return is_a(value, "dask.dataframe", "DataFrame")


def is_sparse(value: object) -> bool:
    return is_a(value, "scipy.sparse", "sparray") or is_a(value, "scipy.sparse", "spmatrix")


def is_array(value: object) -> bool:
    return any(is_a(value, *kind) for kind in (("numpy", "ndarray"), ("dask.array", "Array"), ("h5py", "Dataset")))
