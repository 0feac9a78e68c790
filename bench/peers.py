"""SciPy, used in its fastest way: python bench/peers.py scipy|one_read EDGES TREE

It gets pyarrow's threaded reader with the types named, each edge once, and no label numbering.
"""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
from pyarrow import csv

facts = {}


@contextmanager
def timed(step: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    facts[step] = time.perf_counter() - began


def read(path: str, index: str) -> list[np.ndarray]:
    types = {"source": index, "target": index, "weight": "float64"}
    with timed("read"):
        options = csv.ReadOptions(column_names=list(types)), csv.ParseOptions(delimiter="\t")
        return [
            column.to_numpy() for column in csv.read_csv(path, *options, csv.ConvertOptions(column_types=types)).columns
        ]


def scipy(edges: str, output: str) -> None:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    source, target, weight = read(edges, "int32")
    with timed("build"):
        matrix = csr_array((weight, (source, target)), shape=(max(source.max(), target.max()) + 1,) * 2)
    del source, target, weight
    with timed("solve"):
        tree = minimum_spanning_tree(matrix, overwrite=True)
    tree = tree.tocoo()
    csv.write_csv(pa.table({"source": tree.row, "target": tree.col, "weight": tree.data}), output)
    facts["total_weight"] = tree.data.sum()


def one_read(edges: str, _: str) -> None:
    """The limit for any tool."""
    buffer = bytearray(1 << 20)
    with timed("read"), open(edges, "rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


if __name__ == "__main__":
    {"scipy": scipy, "one_read": one_read}[sys.argv[1]](*sys.argv[2:])
    print(json.dumps(facts))
