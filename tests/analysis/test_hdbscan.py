"""Against scikit-learn. Mutual reachability is full of ties, which the two break differently."""

import numpy as np
import pandas
import pytest
from hdbscan.hdbscan_ import _tree_to_labels
from hypothesis import given, reject, strategies as st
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
    assert_same_clusters(found, *their_selection(found.forest, settings))


@st.composite
def selections(draw):
    """scikit-learn's keywords that shape the selection, in any combination that has a meaning."""
    settings = {name: draw(values) for name, values in SETTINGS.items()}
    settings["allow_single_cluster"] = draw(st.booleans())
    settings["cluster_selection_epsilon"] = draw(st.sampled_from([0.0, 0.0, 0.3, 0.6, 1.0, 2.0, 5.0, 9.0, 99.0]))
    if settings["cluster_selection_method"] == "eom":
        settings["max_cluster_size"] = draw(st.none() | st.integers(settings["min_cluster_size"], 150))
    return settings


def their_selection(forest, settings):
    """The labels and probabilities that scikit-learn gives our hierarchy, so that ties fall alike.

    Its code for epsilon raises a TypeError under NumPy 2.4, so there the `hdbscan` package stands in.
    """
    if settings.get("cluster_selection_epsilon"):
        most = settings.get("max_cluster_size") or 0
        return _tree_to_labels(None, forest.linkage(), **settings | {"max_cluster_size": most})[:2]
    return tree_to_labels(np.array(list(map(tuple, forest.linkage())), HIERARCHY_dtype), **settings)


@given(**SHAPES, is_one_blob=st.booleans(), samples=st.sampled_from([1, 1, 3, 6]), settings=selections())
def test_the_options_of_selection_are_scikit_learns(seed, count, width, is_one_blob, samples, settings):
    points = np.random.default_rng(seed).normal(size=(count, width)) if is_one_blob else blobs(seed, count, width)
    found = streammst.cluster(points, metric="euclidean", min_samples=samples, **settings)
    try:
        expected = their_selection(found.forest, settings)
    except KeyError:  # It fails if a single cluster is allowed, and the only one that it selects is not the whole.
        assert settings["allow_single_cluster"]
        assert found.clusters == 1
        reject()
    assert_same_clusters(found, *expected)


PAIRS = [(0, 1, 1), (2, 3, 1), (4, 5, 1), (6, 7, 1), (1, 2, 2), (5, 6, 2), (3, 4, 4), (7, 8, 8)]


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        ({}, [0, 0, 1, 1, 2, 2, 3, 3, -1]),
        ({"cluster_selection_epsilon": 2}, [0, 0, 1, 1, 2, 2, 3, 3, -1]),
        ({"cluster_selection_epsilon": 3}, [0, 0, 0, 0, 1, 1, 1, 1, -1]),
        ({"cluster_selection_epsilon": 3, "max_cluster_size": 2}, [0, 0, 0, 0, 1, 1, 1, 1, -1]),
        ({"cluster_selection_epsilon": 4, "allow_single_cluster": True}, [0, 0, 0, 0, 1, 1, 1, 1, -1]),
        ({"cluster_selection_epsilon": 5}, [0, 0, 0, 0, 1, 1, 1, 1, -1]),
        ({"cluster_selection_epsilon": 5, "allow_single_cluster": True}, [0] * 8 + [-1]),
        ({"cluster_selection_epsilon": 8, "allow_single_cluster": True}, [0] * 9),
    ],
)
def test_clusters_merge_only_if_they_part_below_epsilon(settings, labels):
    assert streammst.cluster(PAIRS, min_cluster_size=2, min_samples=1, **settings).labels.tolist() == labels


def test_components_never_merge_and_only_a_lone_one_is_the_single_cluster():
    settings = {"min_cluster_size": 3, "min_samples": 1, "allow_single_cluster": True}
    first = [(0, 1, 1), (1, 2, 1), (2, 3, 5)]
    second = [(4, 5, 1), (5, 6, 1)]
    assert streammst.cluster(first + second[:1], **settings).labels.tolist() == [0, 0, 0, -1, -1, -1]
    both = streammst.cluster(first + second, cluster_selection_epsilon=np.inf, **settings)
    assert both.labels.tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert streammst.cluster(first + second, max_cluster_size=3, **settings).labels.tolist() == [-1] * 4 + [0] * 3


@pytest.mark.parametrize("epsilon", [0, np.inf])
def test_vertices_with_few_neighbours_are_no_single_cluster(epsilon):
    path = [(vertex, vertex + 1, 1.0) for vertex in range(9)]
    with pytest.warns(streammst.StreamMSTWarning, match="are noise"):
        found = streammst.cluster(
            path, min_cluster_size=5, allow_single_cluster=True, cluster_selection_epsilon=epsilon
        )
    assert (found.clusters, found.noise) == (0, 10)


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        (["--max-cluster-size", 30], {"max_cluster_size": 30}),
        (
            ["--allow-single-cluster", "--cluster-selection-epsilon", 30],
            {"allow_single_cluster": True, "cluster_selection_epsilon": 30.0},
        ),
    ],
)
def test_the_flags_of_selection(flags, settings):
    np.save("p.npy", points := blobs(3, 200, 5))
    plain = streammst.cluster(points, metric="euclidean", min_cluster_size=5, min_samples=1)
    labels, probabilities = their_selection(plain.forest, {"min_cluster_size": 5, **settings})
    assert not same_partition(labels, plain.labels)
    sizes = ["--min-cluster-size", 5, "--min-samples", 1]
    run_json("cluster", "p.npy", "--metric", "euclidean", *sizes, *flags, "-o", "c.csv")
    ours = pandas.read_csv("c.csv")
    assert same_partition(ours.cluster, labels)
    assert ours.probability.to_numpy() == pytest.approx(probabilities)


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
        ({"threshold": 1, "cluster_selection_epsilon": 0}, "--cluster-selection-epsilon belongs to HDBSCAN"),
        ({"clusters": 1, "allow_single_cluster": True}, "--allow-single-cluster belongs to HDBSCAN"),
        ({"min_cluster_size": 2, "cluster_selection_epsilon": -1}, "0 or more"),
        ({"min_cluster_size": 2, "cluster_selection_epsilon": np.nan}, "0 or more"),
        ({"min_cluster_size": 2, "max_cluster_size": 0}, "at least 1"),
        ({"min_cluster_size": 5, "max_cluster_size": 4}, "at least --min-cluster-size"),
        ({"min_cluster_size": 2, "max_cluster_size": 4, "cluster_selection_method": "leaf"}, "eom"),
    ],
)
def test_settings_that_make_no_sense(settings, message):
    with pytest.raises(streammst.UsageError, match=message):
        streammst.cluster([(0, 1, 1)], **settings)
