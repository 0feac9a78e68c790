"""The matrices, points and profiles for the dense benchmark and the cap matrix."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist


def write_condensed(path: Path, count: int, shape: str) -> None:
    """Distances among random points in a cube, with one of them far off, or among sorted points on a line."""
    rng = np.random.default_rng(0)
    points = np.sort(rng.random((count, 1)), 0) if shape == "line" else rng.random((count, 8))
    points[count // 2] += 1000 * (shape == "outlier")
    vector, start = np.lib.format.open_memmap(path, "w+", np.float64, (count * (count - 1) // 2,)), 0
    for i in range(count - 1):
        vector[start : start + count - 1 - i] = cdist(points[i : i + 1], points[i + 1 :])[0]
        start += count - 1 - i
    vector.flush()


def write_points(path: Path, count: int, width: int, clusters: int = 0) -> None:
    """Uniform points in two dimensions and normal ones in more, or blobs of several sizes."""
    rng = np.random.default_rng(0)
    points = rng.random((count, 2)) if width == 2 and not clusters else rng.standard_normal((count, width), np.float32)
    if clusters:
        own = rng.integers(clusters, size=count)
        points = points * rng.uniform(0.3, 1.5, (clusters, 1))[own] + rng.uniform(-40, 40, (clusters, width))[own]
    np.save(path, points.astype(np.float64 if width == 2 else np.float32))


def write_profiles(path: Path, count: int, loci: int) -> None:
    """Each sample is an earlier one with new alleles at a few loci, and lacks 1% of its calls."""
    rng = np.random.default_rng(0)
    calls, newest = np.ones((count, loci), np.int32), np.ones(loci, np.int32)
    for i in range(1, count):
        changed = rng.choice(loci, min(loci, int(rng.exponential(loci / 50))), replace=False)
        newest[changed] += 1
        calls[i] = calls[rng.integers(i)]
        calls[i, changed] = newest[changed]
    calls[rng.random(calls.shape) < 0.01] = 0
    with open(path, "w") as file:
        print("FILE", *(f"locus{k}" for k in range(loci)), sep="\t", file=file)
        for i, row in enumerate(calls):
            print(f"sample{i}", "\t".join(map(str, row.tolist())), sep="\t", file=file)
