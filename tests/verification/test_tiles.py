"""What a tile skips hides no pair. The trees are arbitrary, and weighed so that only a few pairs offend, or none."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from streammst.forest import _paths
from streammst.metrics import METRICS, TSPLIB_METRICS
from streammst.solvers.dense import distances
from streammst.verification import _pairs
from streammst.weights import WeightCode

ROUNDS = 150


def tree_and_offender(rng, weights, maximum):
    """`weights` has those between some rows and the columns, whose vertices follow theirs.

    Returns the tree's nodes, and the ends of the lightest pair that offends.
    """
    sign = -1 if maximum else 1
    rows, columns = weights.shape
    count = rows + columns
    signed = sign * weights
    paths = np.full((count, count), -np.inf)
    order = rng.permutation(count)
    edges = []
    for place in range(1, count):
        child = order[place]
        parent = order[rng.integers(place)]
        weight = np.quantile(signed, rng.random() ** 3) if rng.random() < 2 / count else signed.min()
        paths[child, order[:place]] = paths[order[:place], child] = np.maximum(paths[parent, order[:place]], weight)
        edges.append((weight, child, parent))
    code = WeightCode(np.dtype(np.float64), maximum)
    own, children, parents = np.array(sorted(edges)).T
    nodes = np.zeros((count, 3), np.uint32)
    _paths.add_edges(nodes, code.records(children, parents, sign * own + 0.0))
    offenders = [(signed[i, j], i, rows + j) for i, j in np.argwhere(signed < paths[:rows, rows:]).tolist()]
    return (nodes, code.compiled), min(offenders)[1:] if offenders else None


def ends_found(search):
    found = search.found()
    return found and found[1:3]


def summary(search, points, vertices):
    arrays = [*np.empty((2, 1, points.shape[1])), np.empty(1, np.uint32), np.empty(1, np.uint64)]
    search.summarise(points, vertices, _pairs.GROUP_POINTS, *arrays)
    return arrays


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize(
    ("metric", "name"),
    [(METRICS["euclidean"], "euclidean"), (METRICS["manhattan"], "cityblock"), (TSPLIB_METRICS["MAX_2D"], "chebyshev")],
)
def test_boxes_hide_no_pair(metric, name, maximum):
    rng = np.random.default_rng(0)
    skipped = 0
    for _ in range(ROUNDS):
        rows, columns = (rng.integers(0, 9, (n, 2)) + rng.integers(-9, 9, 2) + 0.0 for n in rng.integers(1, 17, 2))
        tree, expected = tree_and_offender(rng, cdist(rows, columns, name), maximum)
        search = _pairs.Search(*tree, distances.compiled(metric))
        row_vertices, column_vertices = np.split(np.arange(len(tree[0]), dtype=np.uint32), [len(rows)])
        left = summary(search, rows, row_vertices)
        right = summary(search, columns, column_vertices)
        room = np.zeros((2, _pairs.GROUP_POINTS))
        search.in_points(rows, row_vertices, _pairs.Boxes(*left), columns, column_vertices, _pairs.Boxes(*right), room)
        assert ends_found(search) == expected
        is_near = np.empty(1, np.uint8)
        search.mark_near(_pairs.Boxes(*map(np.concatenate, zip(right, left, strict=True))), 1, is_near)
        assert is_near[0] or expected is None
        skipped += not is_near[0]
    assert skipped


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize("loci", [30, 1100])
def test_counts_that_stop_early_hide_no_pair(loci, maximum):
    rng = np.random.default_rng(0)
    for _ in range(ROUNDS):
        rows, columns = (rng.integers(0, 4, (n, loci), np.uint8) for n in rng.integers(1, 9, 2))
        weights = ((rows[:, None] != columns) & (rows[:, None] != 0) & (columns != 0)).sum(2) + 0.0
        tree, expected = tree_and_offender(rng, weights, maximum)
        search = _pairs.Search(*tree)
        row_vertices, column_vertices = np.split(np.arange(len(tree[0]), dtype=np.uint32), [len(rows)])
        search.in_samples(rows, row_vertices, columns, column_vertices, 1, "ignore")
        assert ends_found(search) == expected
