"""Against scikit-learn. Mutual reachability is full of ties, which the two break differently."""

import numpy as np
import pandas
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import HDBSCAN
from sklearn.cluster._hdbscan._tree import HIERARCHY_dtype, tree_to_labels
from sklearn.neighbors import kneighbors_graph

import oracle
import streammst
from helpers import run_json
from oracle import same_partition


def blobs(seed, count, width):
    rng = np.random.default_rng(seed)
    own = rng.integers(4, size=count)
    return rng.normal(size=(count, width)) * rng.uniform(0.3, 1.5, (4, 1))[own] + rng.uniform(-9, 9, (4, width))[own]


def assert_same_clusters(found, labels, probabilities):
    assert same_partition(found.labels, labels)
    assert np.array_equal(found.labels < 0, labels < 0)
    assert found.probabilities == pytest.approx(probabilities)
    assert (found.clusters, found.noise) == (labels.max() + 1, (labels < 0).sum())


SHAPES = {"seed": st.integers(0, 999), "count": st.integers(12, 150), "width": st.sampled_from([2, 3, 20])}
SETTINGS = {"min_cluster_size": st.integers(2, 12), "cluster_selection_method": st.sampled_from(["eom", "leaf"])}


@given(**SHAPES, **SETTINGS)
def test_without_ties_it_equals_scikit_learn(seed, count, width, **settings):
    points = blobs(seed, count, width)
    theirs = HDBSCAN(min_samples=1, copy=True, **settings).fit(points)
    found = streammst.cluster(points, metric="euclidean", min_samples=1, **settings)
    assert_same_clusters(found, theirs.labels_, theirs.probabilities_)


@given(
    **SHAPES, **SETTINGS, samples=st.integers(2, 9), form=st.sampled_from(["points", "square", "condensed", "edges"])
)
def test_with_ties_it_equals_scikit_learn_given_our_order_of_them(seed, count, width, samples, form, **settings):
    points = blobs(seed, count, width)
    square, (lower, higher) = squareform(pdist(points)), np.triu_indices(count, 1)
    cores = np.sort(square)[:, samples - 1]
    reach = np.maximum(square, np.maximum.outer(cores, cores))[lower, higher]
    graph, reading = {
        "points": (points, {"metric": "euclidean"}),
        "square": (square, {}),
        "condensed": (pdist(points), {}),
        "edges": ((lower, higher, pdist(points)), {}),
    }[form]
    found = streammst.cluster(graph, min_samples=samples, **reading, **settings)
    expected = oracle.forest(list(zip(lower.tolist(), higher.tolist(), reach.tolist(), strict=True)))
    assert found.forest.to_numpy().weight == pytest.approx([weight for *_, weight in expected], rel=1e-12)
    hierarchy = np.array(list(map(tuple, found.forest.linkage())), HIERARCHY_dtype)
    assert_same_clusters(
        found, *tree_to_labels(hierarchy, settings["min_cluster_size"], settings["cluster_selection_method"])
    )


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_the_defaults_are_scikit_learns(metric):
    np.save("p.npy", points := blobs(3, 1500, 5))
    theirs = HDBSCAN(20, metric=metric, copy=True).fit(points).labels_
    facts = run_json("cluster", "p.npy", "--metric", metric, "--min-cluster-size", 20, "-o", "c.csv")
    ours = pandas.read_csv("c.csv")
    assert list(ours) == ["vertex", "cluster", "probability"]
    assert (facts["clusters"], facts["noise"]) == (theirs.max() + 1, (ours.cluster < 0).sum())
    both = (theirs >= 0) & (ours.cluster >= 0)
    assert ((theirs < 0) != (ours.cluster < 0)).mean() < 0.01
    assert same_partition(ours.cluster[both], theirs[both])


def test_a_graph_of_nearest_neighbours():
    points = blobs(5, 400, 2)
    near = kneighbors_graph(points, 150, mode="distance")
    near = near.maximum(near.T)
    theirs = HDBSCAN(15, min_samples=4, metric="precomputed", copy=True).fit(near).labels_  # it counts stored entries
    found = streammst.cluster(near, min_cluster_size=15, min_samples=5)
    assert found.clusters == theirs.max() + 1 > 1
    assert ((theirs < 0) != (found.labels < 0)).mean() <= 0.01


def test_components_are_clusters_and_a_vertex_with_few_neighbours_is_noise():
    cliques = [(u + shift, v + shift, 1.0) for shift in (0, 10) for u in range(5) for v in range(u)]
    found = streammst.cluster([*cliques, (0, 20, 0.5)], min_cluster_size=3, vertex_list=[30])
    assert found.labels.tolist() == [0] * 5 + [1] * 5 + [-1, -1]


def test_equal_points():
    points = np.repeat([[0, 0], [9, 9.0], [5, 20]], [10, 10, 1], 0)
    theirs = HDBSCAN(4, copy=True).fit(points)
    assert_same_clusters(
        streammst.cluster(points, metric="euclidean", min_cluster_size=4), theirs.labels_, theirs.probabilities_
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_cluster_size": 1}, "at least 2"),
        ({"min_cluster_size": 2, "maximum": True}, "distances"),
        ({"threshold": 1, "min_samples": 2}, "add --min-cluster-size"),
        ({"threshold": 1, "min_cluster_size": 2}, "either"),
    ],
)
def test_settings_that_make_no_sense(settings, message):
    with pytest.raises(streammst.UsageError, match=message):
        streammst.cluster([(0, 1, 1)], **settings)
