"""Allele profiles, aligned genomes and points, either related to each other or with no structure."""

from pathlib import Path

import numpy as np

LOCI = 3000
SITES = 30_000
DIMENSIONS = 10
_ALLELES = 900
_BLOBS = 50


def write_profiles(path: Path, count: int, are_related: bool = True) -> None:
    """One call in a hundred is missing."""
    rng = np.random.default_rng(0)
    if are_related:
        calls = _lineage(rng, np.ones((count, LOCI), np.uint16), _ALLELES, changes=6)
    else:
        calls = rng.integers(1, _ALLELES + 1, (count, LOCI), np.uint16)
    cells = np.arange(_ALLELES + 1).astype(str).astype(object)
    with open(path, "w") as file:
        file.write("\t".join(["sample", *(f"locus{locus}" for locus in range(LOCI))]) + "\n")
        for sample, row in enumerate(calls):
            row[rng.random(LOCI) < 0.01] = 0
            file.write("\t".join([f"s{sample}", *cells[row]]) + "\n")


def write_genomes(path: Path, count: int, changes: int = 6, gaps: int = 0) -> None:
    """Each genome has so many `gaps`, of 300 sites each."""
    rng = np.random.default_rng(0)
    bases = _lineage(rng, np.ones((count, SITES), np.uint8), 4, changes)
    letters = bytes.maketrans(bytes(range(5)), b"-ACGT")
    with open(path, "wb") as file:
        for sample, row in enumerate(bases):
            for start in rng.integers(SITES, size=gaps):
                row[start : start + 300] = 0
            file.write(f">s{sample}\n".encode() + row.tobytes().translate(letters) + b"\n")


def write_points(path: Path, count: int, are_clustered: bool = True) -> None:
    """Normal points around the centres of blobs that lie far apart, as after UMAP or PCA, or around one centre."""
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, DIMENSIONS))
    if are_clustered:
        points += rng.choice(rng.uniform(-30, 30, (_BLOBS, DIMENSIONS)), count)
    np.save(path, points)


def _lineage(rng: np.random.Generator, samples: np.ndarray, codes: int, changes: int) -> np.ndarray:
    """Make each sample a child of an earlier one, and return them shuffled.

    A child has about so many `changes`, but one in 200 founds a distant branch with 150 times as many.
    """
    count, width = samples.shape
    sizes = rng.poisson(np.where(rng.random(count) < 1 / 200, 150 * changes, changes))
    for child in range(1, count):
        samples[child] = samples[rng.integers(child)]
        samples[child, rng.integers(width, size=sizes[child])] = 1 + rng.integers(codes, size=sizes[child])
    return rng.permutation(samples)
