"""`max_cluster_size` with thresholds, against cutting each cluster at its last edge until its parts fit."""

from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import as_text, cramped, run, run_json, saved

CHAIN = [("a", "b", 1), ("b", "c", 2), ("c", "d", 3), ("d", "e", 9)]


def parts_that_fit(vertices, edges, most):
    """`edges` are those of a forest, in its order."""
    graph = networkx.empty_graph(vertices)
    graph.add_edges_from(edge[:2] for edge in edges)
    for part in networkx.connected_components(graph):
        if len(part) <= most:
            yield part
        else:
            yield from parts_that_fit(part, [edge for edge in edges if edge[0] in part][:-1], most)


def expected_labels(edges, threshold, most, maximum):
    vertices, _ = oracle.simple_graph(edges)
    forest = oracle.forest(edges, maximum)
    within = [edge for edge in forest if (edge[2] >= threshold if maximum else edge[2] <= threshold)]
    part_of = {vertex: i for i, part in enumerate(parts_that_fit(vertices, within, most)) for vertex in part}
    numbers = {}
    return [numbers.setdefault(part_of[vertex], len(numbers)) for vertex in vertices]


RANDOM_GRAPHS = st.builds(oracle.random_edges, st.integers(0, 999), st.just(50), st.just(70), st.sampled_from([4, 99]))


@given(
    edges=oracle.graphs() | RANDOM_GRAPHS,
    most=st.integers(1, 12) | st.just(2**70),
    maximum=st.booleans(),
    is_cramped=st.booleans(),
    data=st.data(),
)
def test_the_clusters_are_those_of_cutting_from_above(edges, most, maximum, is_cramped, data):
    choices = st.sampled_from([weight for *_, weight in edges] + [-np.inf, np.inf])
    thresholds = data.draw(st.lists(choices, min_size=1, max_size=3, unique=True))
    forest = streammst.solve(edges, maximum=maximum)
    with cramped(16) if is_cramped else nullcontext():
        one = streammst.cluster(forest, threshold=thresholds[-1], max_cluster_size=most)
        several = streammst.cluster(forest, thresholds=thresholds, max_cluster_size=most)
    for column, threshold in enumerate(thresholds):
        labels = expected_labels(edges, threshold, most, maximum)
        sizes = list(Counter(labels).values())
        counts = {"clusters": len(sizes), "singletons": sizes.count(1), "largest": max(sizes, default=0)}
        assert several.labels[:, column].tolist() == labels
        assert several.levels[column] == {"threshold": threshold, **counts}
    assert one.labels.tolist() == labels
    assert one.clusters == several.clusters == len(sizes)


def test_the_parts_of_a_cluster_that_was_cut_do_not_merge_again():
    """c and d would fit together, but they are no node of the dendrogram."""
    assert streammst.cluster(CHAIN, threshold=5, max_cluster_size=np.int64(2)).labels.tolist() == [0, 0, 1, 2, 3]


@pytest.mark.parametrize("function", [streammst.cluster, streammst.plan])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 1, "max_cluster_size": 0}, "at least 1, not 0"),
        ({"thresholds": [1, 2], "max_cluster_size": -1}, "at least 1, not -1"),
        ({"threshold": 1, "max_cluster_size": 2.5}, "whole number"),
        ({"clusters": 2, "max_cluster_size": 3}, "number of --clusters"),
        ({"max_cluster_size": 3}, "give either"),
    ],
)
def test_settings_that_make_no_sense(function, settings, message):
    with pytest.raises(streammst.UsageError, match=message):
        function(CHAIN, **settings)


def test_the_command():
    arguments = ["cluster", saved(as_text(CHAIN)), "--max-cluster-size", 3]
    facts = run_json(*arguments, "--thresholds", "9,1", "-o", "c.csv")
    assert [(level["clusters"], level["largest"]) for level in facts["levels"]] == [(3, 3), (4, 2)]
    assert Path("c.csv").read_text() == "vertex,cluster_9,cluster_1\na,0,0\nb,0,0\nc,0,1\nd,1,2\ne,2,3\n"
    assert "--max-cluster-size" in run(*arguments, "--clusters", 2, status=2).stderr


def test_a_graph_with_too_many_vertices_is_refused_before_it_is_read():
    saved("%%MatrixMarket matrix coordinate real symmetric\n50000000 50000000 1\n2 1 1.0\n", "g.mtx")
    assert streammst.plan("g.mtx", threshold=1, memory="256M").fits
    with pytest.raises(streammst.StreamMSTError, match="--max-cluster-size"):
        streammst.cluster("g.mtx", threshold=1, max_cluster_size=5, memory="256M")
