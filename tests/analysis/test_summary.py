"""`--summary`, against a brute-force oracle that adds up every path as a fraction."""

import json
import math
import re
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

import networkx
import numpy as np
import pyarrow.feather
import pyarrow.parquet
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped, run, run_json, saved
from streammst.analysis.clustering import Clustering, columns_of
from streammst.analysis.summary import write_summary
from streammst.runtime.job import Job
from streammst.writers.tables import TABLE_KINDS, Output

WEIGHTS = [
    st.integers(0, 2),
    st.integers(-3, 3),
    st.sampled_from([-(2**63), 2**63 - 1, -1, 0, 1, 2**62]),
    st.sampled_from([0.0, 0.1, 0.2, 0.3, -0.1, -0.2, -0.3, 0.5]),
    st.sampled_from([1e308, -1e308, 5e-324, -5e-324, 3e-308, -3e-308, 1.0, -1.0, 0.0]),
]
EXAMPLE = "source,target,weight\na,b,1\nb,c,2\nc,d,7\nd,e,0\ne,f,9\nx,y,1\n"
EXAMPLE_AT_2 = (
    "cluster,size,representative,widest_link,nearest_cluster,gap\n0,3,b,2,1,7\n1,2,d,0,0,7\n2,1,f,,1,9\n3,2,x,1,,\n"
)


@st.composite
def forests(draw):
    weights = draw(st.sampled_from(WEIGHTS))
    name = draw(st.sampled_from([int, lambda i: 7 * i - 20, "v{}".format]))
    labels = [name(i) for i in draw(st.permutations(range(draw(st.integers(2, 24)))))]
    # A parent just before a vertex makes long paths, and none makes another component.
    steps = [1] + [draw(st.sampled_from([1, 1, 1, 2, 3, i, i, 0])) for i in range(2, len(labels))]
    return [(labels[max(0, i - step)], labels[i], draw(weights)) for i, step in enumerate(steps, 1) if step]


def expected_rows(forest, numbers):
    """Each row straight from its definition."""
    cluster_of = dict(zip(forest.labels().tolist(), numbers.tolist(), strict=True))
    edges = oracle.edges_of(forest)
    tree = networkx.Graph()
    tree.add_nodes_from(cluster_of)
    tree.add_edges_from((a, b, {"place": place}) for place, (a, b, _) in enumerate(edges))
    places = {
        (a, b): [tree.edges[step]["place"] for step in networkx.utils.pairwise(path)]
        for a, paths in networkx.all_pairs_shortest_path(tree)
        for b, path in paths.items()
    }

    def total_length(a, members):
        if any((a, b) not in places for b in members):
            return math.inf
        return sum(1 if forest.maximum else Fraction(edges[place][2]) for b in members for place in places[a, b])

    for cluster in sorted(set(cluster_of.values()) - {-1}):
        members = [vertex for vertex, own in cluster_of.items() if own == cluster]
        inside = [place for a in members for b in members for place in places.get((a, b), [])]
        # A path to another cluster is complete with its last edge. Of those that end together, the earliest wins.
        ways_out = [
            (sorted(path, reverse=True), cluster_of[b])
            for (a, b), path in places.items()
            if cluster_of[a] == cluster and cluster_of[b] not in (-1, cluster)
        ]
        way, nearest = min(ways_out, default=(None, None))
        yield {
            "cluster": cluster,
            "size": len(members),
            "representative": min(members, key=lambda a: (total_length(a, members), a)),
            "widest_link": edges[max(inside)][2] if inside else None,
            "nearest_cluster": nearest,
            "gap": edges[way[0]][2] if way else None,
        }


def rows_in(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


@pytest.mark.filterwarnings("ignore:the total weight is beyond")
@given(forests(), st.booleans(), st.booleans(), st.data())
def test_every_threshold_agrees_with_the_oracle(edges, maximum, spills, data):
    some = st.lists(st.sampled_from([weight for *_, weight in edges]), min_size=1, max_size=3, unique=True)
    thresholds = data.draw(some)
    with cramped(block_rows=4) if spills else nullcontext():
        result = streammst.cluster(edges, thresholds=thresholds, maximum=maximum, summary="s.jsonl", force=True)
    assert rows_in("s.jsonl") == [
        {"threshold": float(threshold)} | row
        for threshold, numbers in zip(thresholds, result.labels.T, strict=True)
        for row in expected_rows(result.forest, numbers)
    ]


@pytest.mark.filterwarnings("ignore:the total weight is beyond")
@given(forests(), st.booleans(), st.sampled_from([0, 8, 10**6]), st.data())
def test_any_numbers_do_even_for_clusters_that_are_joined_through_others(edges, maximum, share, data):
    forest = streammst.solve(edges, maximum=maximum)
    choices = data.draw(st.lists(st.sampled_from([-1, -1, 0, 5, 900, 2**32 - 2]), min_size=1, max_size=5))
    numbers = np.array([data.draw(st.sampled_from(choices)) for _ in range(forest.vertices)])
    clustering = Clustering(0, numbers, forest, noise=int((numbers < 0).sum()))
    with cramped(share, block_rows=4), Job("64M") as job:
        write_summary(job, Output.of("s.jsonl", TABLE_KINDS, True), clustering, columns_of(clustering))
    assert rows_in("s.jsonl") == list(expected_rows(forest, numbers))


def test_hdbscan_has_no_row_for_noise_and_finds_the_nearest_cluster_across_it():
    line = [0, 1, 2, 3, 20, 40, 41, 42, 43.5, 100]
    result = streammst.cluster(
        np.array(line)[:, None], metric="euclidean", min_cluster_size=4, min_samples=3, summary="s.jsonl"
    )
    rows = rows_in("s.jsonl")
    assert result.noise and [row["nearest_cluster"] for row in rows] == [1, 0]
    assert rows == list(expected_rows(result.forest, result.labels))


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 900, "max_cluster_size": 4},
        {"min_cluster_size": 3, "min_samples": 1, "max_cluster_size": 8},
        {"min_cluster_size": 25, "min_samples": 1, "allow_single_cluster": True},
    ],
)
def test_limits_on_size_and_a_single_cluster_agree_with_the_oracle(options):
    result = streammst.cluster(oracle.random_edges(1, 40, 120), summary="s.jsonl", **options)
    assert result.clusters and rows_in("s.jsonl") == list(expected_rows(result.forest, result.labels))


@pytest.mark.parametrize("rule", [{"threshold": 2}, {"clusters": 4}])
def test_the_table_in_text_and_the_labels_beside_it(rule):
    result = streammst.cluster(saved(EXAMPLE, "g.csv"), "c.csv", summary="s.csv", **rule)
    assert Path("s.csv").read_text() == EXAMPLE_AT_2
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 2, 3, 3]


@pytest.mark.parametrize(("name", "read"), [("s.parquet", pyarrow.parquet), ("s.arrow", pyarrow.feather)])
def test_binary_tables_have_nulls_and_the_forests_types(name, read):
    result = streammst.cluster(saved(EXAMPLE, "g.csv"), threshold=2, summary=name)
    table = read.read_table(name)
    assert table.to_pylist() == list(expected_rows(result.forest, result.labels))
    assert table["gap"].type == table["widest_link"].type == "int64"


def test_an_infinite_threshold_is_null_in_json():
    streammst.cluster([(0, 1, 2)], thresholds=[math.inf, 2], summary="s.jsonl")
    assert [row["threshold"] for row in rows_in("s.jsonl")] == [None, 2]


def test_a_graph_without_vertices_gives_the_header_alone():
    streammst.cluster([], threshold=1, summary="s.csv")
    assert Path("s.csv").read_text() == "cluster,size,representative,widest_link,nearest_cluster,gap\n"


def test_workers_and_a_saved_forest_give_the_same_table():
    saved(EXAMPLE, "g.csv")
    run("cluster", "g.csv", "--threshold", 2, "--summary", "shared.csv", "--workers", 1)
    streammst.solve("g.csv", "tree.h5")
    streammst.cluster("tree.h5", threshold=2, summary="saved.csv")
    assert Path("shared.csv").read_text() == Path("saved.csv").read_text() == EXAMPLE_AT_2


def test_the_plan_shows_it():
    saved(EXAMPLE, "g.csv")
    assert "a row for each cluster to s.csv" in run("plan", "g.csv", "--threshold", 2, "--summary", "s.csv").stdout


def test_only_the_largest_cluster_has_to_fit_and_the_cap_that_is_named_does():
    count = 1_000_001
    ends = np.arange(count)
    np.save("path.npy", np.stack([ends[:-1], ends[1:], 1 + (ends[1:] % 1000 == 0)], 1))
    command = "cluster", "path.npy", "--summary", "s.csv", "--force", "--memory"

    assert run_json(*command, "84M", "--threshold", 1)["peak_rss_bytes"] <= 84 << 20
    assert Path("s.csv").read_text().splitlines()[1:3] == ["0,1000,499,1,1,2", "1,1000,1499,1,0,2"]

    refusal = run(*command, "84M", "--threshold", 2, status=streammst.MemoryCapError.exit_status).stderr
    assert "a cluster with 1,000,001 members" in refusal
    cap = int(re.search(r"--memory (\d+)M", refusal)[1])
    assert run_json(*command, f"{cap}M", "--threshold", 2)["peak_rss_bytes"] <= cap << 20
    assert Path("s.csv").read_text().splitlines()[1:] == ["0,1000001,500000,2,,"]
