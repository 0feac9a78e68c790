"""The tree that points search in groups gives the very edges of Prim's algorithm on the whole matrix."""

import numpy as np
import pytest

import streammst
from oracle import edges_of
from streammst.solvers.dense import group_tree

COUNT = 700


def clusters(rng, width, count=COUNT):
    """Clusters of unequal size and spread, and a tenth of noise."""
    which = rng.choice(6, count, p=[0.4, 0.25, 0.15, 0.1, 0.07, 0.03])
    spreads = rng.uniform(0.2, 2, (6, 1))
    points = rng.normal(0, 5, (6, width))[which] + spreads[which] * rng.normal(size=(count, width))
    points[::10] = rng.uniform(-15, 15, points[::10].shape)
    return points


SHAPES = {
    "clusters": clusters,
    "ties": lambda rng, width: np.round(clusters(rng, width) / 4),
    "duplicates": lambda rng, width: clusters(rng, width)[rng.zipf(1.3, COUNT) % COUNT],
    "far and tight": lambda rng, width: 1e9 + 1e-7 * clusters(rng, width),
    "a line of runs": lambda rng, width: (
        rng.permutation(np.arange(COUNT) + np.arange(COUNT) // 70)[:, None] * np.full(width, 0.1)
    ),
    "many scales": lambda rng, width: clusters(rng, width) * 10.0 ** rng.integers(-170, 140, (COUNT, 1)),
}


def by_prim(points, metric, min_samples):
    """Return the forest in order. The sums go axis by axis, which fixes their rounding."""
    count = len(points)
    weights = np.zeros((count, count))
    for axis in points.T:
        gaps = np.abs(axis[:, None] - axis)
        weights += gaps * gaps if metric == "euclidean" else gaps
    weights = np.sqrt(weights) if metric == "euclidean" else weights
    cores = np.sort(weights)[:, min_samples - 1]
    weights = np.maximum(weights, np.maximum.outer(cores, cores))

    vertices = np.arange(count)
    pairs = np.minimum.outer(vertices, vertices) * count + np.maximum.outer(vertices, vertices)
    keys = weights + 1j * pairs  # complex numbers compare by their real part first
    lightest = keys[0].copy()
    is_outside = vertices > 0
    chosen = []
    while is_outside.any():
        vertex = vertices[is_outside][lightest[is_outside].argmin()]
        chosen.append(lightest[vertex])
        is_outside[vertex] = False
        lightest = np.minimum(lightest, keys[vertex])
    return [(*divmod(int(key.imag), count), key.real) for key in np.sort(chosen)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("metric", "width", "min_samples"),
    [("euclidean", 6, 15), ("euclidean", 13, 1), ("euclidean", 35, 4), ("manhattan", 17, 1), ("manhattan", 12, 60)],
)
def test_edge_for_edge_with_either_kernel_and_with_or_without_lists(monkeypatch, shape, metric, width, min_samples):
    points = SHAPES[shape](np.random.default_rng(width), width)
    expected = by_prim(points, metric, min_samples)
    monkeypatch.setattr(group_tree, "always_gains", lambda *_: True)
    monkeypatch.setattr(group_tree, "_POINTS_A_TASK", 100)
    for is_portable, has_lists in [(False, True), (True, True), (False, False)]:
        monkeypatch.setattr(group_tree, "_PORTABLE", is_portable)
        monkeypatch.setattr(group_tree, "_has_room_for_lists", lambda *_, answer=has_lists: answer)
        found = streammst.cluster(points, metric=metric, min_cluster_size=5, min_samples=min_samples)
        assert edges_of(found.forest) == expected


def test_wide_points_get_a_tree_only_if_they_have_structure(monkeypatch):
    rng = np.random.default_rng(0)
    shapeless = rng.normal(size=(6000, 24))
    clustered = shapeless + rng.normal(0, 20, (12, 24))[rng.integers(0, 12, len(shapeless))]
    assert streammst.solve(shapeless, metric="cosine").method == "kruskal"
    by_tree = streammst.solve(clustered, metric="cosine")
    monkeypatch.setattr(group_tree, "beats_tiles", lambda *_: False)
    by_tiles = streammst.solve(clustered, metric="cosine")
    assert (by_tree.method, by_tiles.method) == ("boruvka", "kruskal")
    assert edges_of(by_tree) == edges_of(by_tiles)
