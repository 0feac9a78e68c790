"""The in-memory tools for matrices and points: python bench/dense_peers.py PEER INPUT [ROWS]"""

import json
import os
import sys
import time

import numpy as np


def single(path: str) -> dict:
    from scipy.cluster.hierarchy import single

    return {"total_weight": single(np.load(path))[:, 2].sum()}


def fastcluster(path: str) -> dict:
    from fastcluster import linkage

    return {"total_weight": linkage(np.load(path), "single", preserve_input=False)[:, 2].sum()}


def quitefastmst(path: str) -> dict:
    from quitefastmst import mst_euclid

    return {"total_weight": float(mst_euclid(np.load(path))[0].sum(dtype=np.float64))}


def profiles(path: str, rows: str) -> dict:
    """Only the pairs are timed, since those are what scales."""
    from scipy.cluster.hierarchy import single
    from scipy.spatial.distance import pdist

    with open(path) as file:
        loci = len(file.readline().split())
    calls = np.loadtxt(path, skiprows=1, max_rows=int(rows), usecols=range(1, loci))
    began = time.perf_counter()
    single(pdist(calls, "hamming"))
    return {"pairs": time.perf_counter() - began}


def hammingdist(path: str) -> dict:
    """It gives the lower triangle row by row, and SciPy takes the upper one."""
    from hammingdist import from_fasta_large
    from scipy.cluster.hierarchy import single
    from scipy.spatial.distance import num_obs_y

    # Its C++ code logs to the standard output, so that descriptor is turned to the standard error.
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    lower = np.asarray(from_fasta_large(path).lt_array)
    is_below = np.tri(num_obs_y(lower), k=-1, dtype=bool)
    matrix = np.zeros(is_below.shape, lower.dtype)
    matrix[is_below] = lower
    return {"total_weight": single(matrix.T[is_below.T])[:, 2].sum()}


def products(path: str, rows: str) -> dict:
    """The bare products of the first rows with themselves, on all threads. Half of them are distinct pairs."""
    tiles = np.split(np.load(path, mmap_mode="r")[: int(rows)].copy(), 20)
    others, out = [tile.copy().T for tile in tiles], np.empty((len(tiles[0]),) * 2, np.float32)
    began = time.perf_counter()
    for left in tiles:
        for right in others:
            np.matmul(left, right, out=out)
    return {"pairs": (time.perf_counter() - began) / 2}


def sklearn(path: str) -> dict:
    from sklearn.cluster import HDBSCAN

    return {"clusters": int(HDBSCAN(min_cluster_size=15, n_jobs=-1, copy=False).fit(np.load(path)).labels_.max()) + 1}


def hdbscan(path: str) -> dict:
    from hdbscan import HDBSCAN

    # Its min_samples leaves the point itself out.
    return {"clusters": int(HDBSCAN(min_cluster_size=15, min_samples=14).fit(np.load(path)).labels_.max()) + 1}


def hdbscan_rs(path: str) -> dict:
    from hdbscan_rs import HDBSCAN

    return {"clusters": int(np.max(HDBSCAN(min_cluster_size=15).fit_predict(np.load(path)))) + 1}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
