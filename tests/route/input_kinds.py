"""One small graph with many tied weights, as every kind of input.

Its vertices are twelve points on a grid, and its weights are their Manhattan distances. The labels 0 to 11
sort differently as numbers and as text, and the ties are such that the two orders give different forests.
"""

import os
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, field

import h5py
import numpy as np
import pandas
from scipy.sparse import csr_array
from scipy.spatial.distance import squareform

import oracle
import streammst
from helpers import as_text

POINTS = [(1, 1), (1, 9), (7, 7), (0, 8), (1, 0), (0, 1), (7, 6), (2, 9), (8, 7), (0, 0), (8, 6), (1, 8)]
PAIRS = sorted((low, high, int(weight)) for low, high, weight in oracle.all_pairs("manhattan", POINTS))
BOTH_HALVES = PAIRS + [(high, low, weight) for low, high, weight in PAIRS]
WITH_PARALLELS = [*PAIRS, (2, 0, 30), (5, 3, 1), (10, 1, 1)]
MINIMUM_FOREST = oracle.forest(PAIRS)
MAXIMUM_FOREST = oracle.forest(PAIRS, maximum=True)
CONDENSED = np.array([weight for *_, weight in PAIRS])
SQUARE = squareform(CONDENSED)
COLUMNS = ["source", "target", "weight"]
MANHATTAN = {"metric": "manhattan"}


@dataclass(frozen=True)
class Input:
    """`edges` is the plain edge list that the input stands for, and `keywords` are needed to read it."""

    edges: list
    file: str | None = None
    make: Callable[[], object] | None = None
    keywords: dict = field(default_factory=dict)
    is_piped: bool = False

    @contextmanager
    def opened(self, folder):
        """Yield what a user would pass to the library. A pipe can be read once, so each use gets a new one."""
        if self.make:
            yield self.make()
        elif self.is_piped:
            reading_end, writing_end = os.pipe()
            with open(writing_end, "wb") as pipe:
                pipe.write((folder / self.file).read_bytes())
            with open(reading_end, "rb"):
                yield f"/dev/fd/{reading_end}"
        else:
            yield folder / self.file


INPUTS = {
    "edge CSV": Input(WITH_PARALLELS, "edges.csv"),
    "edge pipe": Input(WITH_PARALLELS, "edges.csv", is_piped=True),
    "edge Parquet": Input(WITH_PARALLELS, "edges.parquet"),
    "edge tuples": Input(WITH_PARALLELS, make=lambda: list(WITH_PARALLELS)),
    "CSR group": Input(BOTH_HALVES, "csr.h5"),
    "store": Input(PAIRS, "store.h5"),
    "reduced store": Input(WITH_PARALLELS, "reduced.h5"),
    "minimum forest": Input(MINIMUM_FOREST, make=lambda: streammst.solve(PAIRS)),
    "maximum forest": Input(MAXIMUM_FOREST, make=lambda: streammst.solve(PAIRS, maximum=True)),
    "saved minimum forest": Input(MINIMUM_FOREST, "minimum.h5"),
    "saved maximum forest": Input(MAXIMUM_FOREST, "maximum.h5"),
    "matrix CSV": Input(BOTH_HALVES, "matrix.csv"),
    "matrix pipe": Input(BOTH_HALVES, "matrix.csv", is_piped=True),
    "matrix npy": Input(BOTH_HALVES, "matrix.npy"),
    "matrix HDF5": Input(BOTH_HALVES, "matrix.h5"),
    "matrix array": Input(BOTH_HALVES, make=SQUARE.copy),
    "condensed npy": Input(PAIRS, "condensed.npy"),
    "points CSV": Input(PAIRS, "points.csv", keywords=MANHATTAN),
    "points npy": Input(PAIRS, "points.npy", keywords=MANHATTAN),
    "points HDF5": Input(PAIRS, "points.h5", keywords=MANHATTAN),
    "profiles": Input(PAIRS, "profiles.csv", keywords={"metric": "alleles"}),
}


def write_files(folder):
    _write_edges(folder)
    _write_matrices(folder)
    _write_points(folder)


def _write_edges(folder):
    (folder / "edges.csv").write_text(as_text([COLUMNS, *WITH_PARALLELS], ","))
    pandas.DataFrame(WITH_PARALLELS, columns=COLUMNS).to_parquet(folder / "edges.parquet")
    streammst.ingest(PAIRS, folder / "store.h5")
    streammst.ingest(WITH_PARALLELS, folder / "reduced.h5")
    streammst.solve(PAIRS, folder / "minimum.h5")
    streammst.solve(PAIRS, folder / "maximum.h5", maximum=True)
    sparse = csr_array(SQUARE)
    with h5py.File(folder / "csr.h5", "w") as file:
        for part in ("indptr", "indices", "data"):
            file[f"d/{part}"] = getattr(sparse, part)
        file["d"].attrs["shape"] = sparse.shape


def _write_matrices(folder):
    pandas.DataFrame(SQUARE).to_csv(folder / "matrix.csv")
    np.save(folder / "matrix.npy", SQUARE)
    np.save(folder / "condensed.npy", CONDENSED)
    with h5py.File(folder / "matrix.h5", "w") as file:
        file["d"] = SQUARE


def _write_points(folder):
    pandas.DataFrame(POINTS, columns=["x", "y"]).to_csv(folder / "points.csv", index_label="id")
    np.save(folder / "points.npy", np.array(POINTS, float))
    with h5py.File(folder / "points.h5", "w") as file:
        file["d"] = np.array(POINTS, float)
    # Each step along an axis changes one locus, so two profiles differ in as many loci as their points are apart.
    profiles = [[1 if step < place else 2 for place in point for step in range(9)] for point in POINTS]
    pandas.DataFrame(profiles).add_prefix("locus").to_csv(folder / "profiles.csv", index_label="id")
