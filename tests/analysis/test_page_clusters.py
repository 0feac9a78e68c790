"""The page's clusters are those of `cluster`, in a real browser."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import oracle
import streammst
from helpers import ROOT, as_text, run, run_json, saved

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")


def clusters_of(edges, threshold, maximum=False):
    """Each label's cluster, numbered as they first appear."""
    labels, _ = oracle.simple_graph(edges)
    members = {label: [label] for label in labels}
    for source, target, weight in oracle.forest(edges, maximum):
        if weight >= threshold if maximum else weight <= threshold:
            small, large = sorted((members[source], members[target]), key=len)
            large += small
            members.update(dict.fromkeys(small, large))
    numbers = {}
    return {str(label): numbers.setdefault(members[label][0], len(numbers)) for label in labels}


def saved_clusters(reader):
    return {label: int(number) for label, number, *_ in reader.table()[1:]}


def check_the_shown_command(reader):
    program, *arguments = shlex.split(reader.text("#command"))
    assert program == "streammst"
    assert run_json(*arguments, "-o", "again.csv", "--force")["clusters"] == reader.clusters()
    assert reader.saved("CSV") == Path("again.csv").read_bytes()


@settings(max_examples=12)
@given(edges=oracle.graphs().filter(len), maximum=st.booleans(), data=st.data())
def test_any_threshold_gives_the_oracles_clusters(reader, edges, maximum, data):
    streammst.solve(edges, maximum=maximum, plot="tree.html", force=True)
    reader.open()
    assert reader.clusters() == len(set(clusters_of(edges, -np.inf if maximum else np.inf, maximum).values()))
    reader.tab.evaluate("document.getElementById('protect').checked = false")
    for _, _, threshold in data.draw(st.lists(st.sampled_from(edges), min_size=1, max_size=2)):
        reader.cut_at(threshold)
        expected = clusters_of(edges, threshold, maximum)
        assert reader.clusters() == len(set(expected.values()))
        assert saved_clusters(reader) == expected


def test_weights_that_a_float_would_round_stay_apart(reader):
    streammst.solve([("a", "b", 2**60), ("b", "c", 2**60 + 1)], plot="tree.html")
    reader.open()
    for threshold, count in [(2**60 - 1, 3), (2**60, 2), (2**60 + 1, 1)]:
        reader.cut_at(threshold)
        assert reader.clusters() == count


def test_the_shown_command_reads_the_graph_as_the_first_one_did(reader):
    name = saved(
        "from;to;km;hours\n" + as_text([(*edge, 9 - edge[2]) for edge in oracle.random_edges(1, 40, 90, 8)], ";")
    )
    graph = Path(name).rename("it's a graph.txt")
    flags = ["--weight", "hours", "--duplicates", "sum", "--vertex-list", saved("id\n77\n", "more.txt"), "--header"]
    run("cluster", graph, *flags, "--thresholds", "1,3", "--max-cluster-size", 5, "--plot", "tree.html")
    reader.open()
    assert reader.field().input_value() == "3"
    check_the_shown_command(reader)
    reader.cut_at(2.5)
    assert reader.text("#command").endswith("--threshold 2.5 --max-cluster-size 5")
    check_the_shown_command(reader)


def test_clusters_keep_the_numbers_of_a_state(reader):
    examples = ROOT / "examples"
    options = {"metric": "alleles", "missing": "differ", "threshold": 1, "state": "state.h5"}
    streammst.cluster(examples / "profiles.tsv", **options)
    found = streammst.cluster(examples / "profiles-week-2.tsv", "ours.csv", plot="tree.html", **options)
    assert found.labels.tolist() != streammst.cluster(found.forest, threshold=1).labels.tolist()
    reader.open()
    check_the_shown_command(reader)
    assert "state" not in reader.text("#count-note")
    reader.cut_at(50)
    assert "The state may number these clusters otherwise" in reader.text("#count-note")
    check_the_shown_command(reader)
    reader.cut_at(1.5)
    assert reader.saved("CSV") == Path("ours.csv").read_bytes()


def test_hdbscans_clusters_are_shown_until_the_slider_moves(reader):
    rng = np.random.default_rng(0)
    points = np.concatenate([rng.normal(0, 1, (40, 2)), rng.normal(12, 1, (30, 2)), [[40, -40]]])
    found = streammst.cluster(points, metric="euclidean", min_cluster_size=10, plot="tree.html")
    reader.open()
    assert list(saved_clusters(reader).values()) == found.labels.tolist()
    assert reader.legend() == [("Cluster 0", 40), ("Cluster 1", 30), ("Noise", 1)]
    assert reader.text("#command") == "streammst.cluster(graph, metric='euclidean', min_cluster_size=10)"
    assert reader.text("#command") in streammst.show(found).html
    reader.cut_at(1.5)
    again = eval(reader.text("#command"), {"streammst": streammst, "result": found})
    assert reader.clusters() == again.clusters > 3
    reader.tab.get_by_role("button", name="HDBSCAN").click()
    assert reader.clusters() == 2


@pytest.mark.parametrize("count, threshold", [(2, "1"), (3, "")])
def test_a_count_of_clusters_has_a_threshold_unless_it_parts_equal_edges(reader, count, threshold):
    found = streammst.cluster([("a", "b", 1), ("b", "c", 1), ("c", "d", 5)], clusters=count, plot="tree.html")
    reader.open()
    assert (reader.clusters(), reader.field().input_value()) == (count, threshold)
    assert list(saved_clusters(reader).values()) == found.labels.tolist()


@pytest.mark.parametrize("weights", [[0, 2, 5, 34, 9903, 9904, 9950], [0.001, 0.0015, 0.25, 0.5], [-7, -2, 3]])
def test_the_slider_steps_through_every_cut_by_keyboard(reader, weights):
    streammst.solve([(i, i + 1, weight) for i, weight in enumerate(weights)], plot="tree.html")
    reader.open().slider().press("Home")
    counts = [reader.clusters()]
    while counts[-1] > 1 and len(counts) < 10:
        reader.slider().press("ArrowRight")
        counts.append(reader.clusters())
        assert counts[-1] == 1 + sum(weight > float(reader.field().input_value()) for weight in weights)
    assert counts == list(range(1 + len(weights) - (weights[0] <= 0), 0, -1))
    for count in counts[-2::-1]:
        reader.slider().press("ArrowLeft")
        assert reader.clusters() == count


@pytest.mark.parametrize("weight", [np.float64(0.123456749), np.float32(0.1)])
def test_the_widest_link_typed_as_the_threshold_joins_the_two(reader, weight):
    streammst.solve((np.array([1, 2]), np.array([2, 3]), np.array([weight, 2 * weight])), plot="tree.html")
    reader.open().search("1")
    reader.search("2")
    reader.cut_at(reader.text("#details strong"))
    assert "They are in the same cluster" in reader.text("#details")


def test_the_tree_is_cut_while_the_slider_is_dragged(reader):
    streammst.solve([(i // 2, i, i) for i in range(1, 101)], plot="tree.html")
    box = reader.open().slider().bounding_box()
    reader.tab.mouse.move(box["x"] + box["width"] - 8, box["y"] + box["height"] / 2)
    reader.tab.mouse.down()
    reader.tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert (reader.field().input_value(), reader.clusters()) == ("50", 51)
    groups = reader.drawing().shapes("g")
    assert {group.get("stroke-dasharray"): len(group) for group in groups} == {"4 3": 50, "none": 50}


@pytest.mark.parametrize("maximum", [False, True])
@pytest.mark.parametrize("edges_read, fraction", [(1500, 0), (6000, 0.37)])
def test_a_merged_page_is_right_wherever_it_cuts(reader, monkeypatch, maximum, edges_read, fraction):
    monkeypatch.setattr("streammst.analysis.pictures.page.content.MOST_DOTS_ON_A_PAGE", 300)
    edges = [(*ends, weight + fraction) for *ends, weight in oracle.random_edges(edges_read, 3000, edges_read, 10**6)]
    beyond = 990_000 if maximum else 10_000
    found = streammst.cluster(edges, threshold=beyond, maximum=maximum, plot="tree.html")
    reader.open()
    assert reader.clusters() == found.clusters
    assert sum(count for _, count in reader.legend()) == found.forest.vertices
    assert saved_clusters(reader).items() <= clusters_of(edges, beyond, maximum).items()

    side, floor = re.search(r"are merged.* can't cut (\w+) (\d+)(?:\.0)?\. ", reader.text("#merged")).groups()
    assert side == ("above" if maximum else "below")
    step = -1 if maximum else 1
    for threshold in (int(floor), int(floor) + 20_000 * step):
        reader.cut_at(threshold)
        expected = clusters_of(edges, threshold, maximum)
        assert reader.clusters() == len(set(expected.values())) > found.forest.components
        assert saved_clusters(reader).items() <= expected.items()
    assert 100 < len(saved_clusters(reader)) <= 300
    reader.cut_at(int(floor) - step)
    assert reader.text("#count") == "Out of range"
    assert reader.text("#command").endswith(f"threshold={int(floor) - step})")


@pytest.mark.parametrize("vertices", [100_000, 100_001])
def test_a_hundred_thousand_vertices_are_all_there_and_made_inside_a_cap(reader, vertices):
    rng = np.random.default_rng(1)
    children = np.arange(1, vertices)
    weights = rng.integers(1, 10**6, vertices - 1)
    streammst.solve((rng.integers(0, children), children, weights), "tree.h5")
    figures = run_json("solve", "tree.h5", "--plot", "tree.html", "--memory", "128M")
    assert figures["peak_rss_bytes"] < 128 << 20
    assert Path("tree.html").stat().st_size < 8_000_000
    reader.open().cut_at(900_000)
    assert reader.clusters() == 1 + (weights > 900_000).sum()
    assert reader.tab.locator("#merged").is_visible() == (vertices > 100_000)
    assert (len(saved_clusters(reader)) == vertices) == (vertices <= 100_000)


@pytest.mark.parametrize(
    "edges, count", [([], 0), ([(0, 0, 1)], 1), ([(0, 1, 0), (1, 2, 0)], 1), ([(0, 1, -1e308)], 1)]
)
def test_odd_graphs_have_pages(reader, edges, count):
    streammst.cluster(edges, thresholds=[10**30, np.inf], plot="tree.html")
    assert reader.open().clusters() == count
    reader.slider().press("ArrowLeft")
    reader.search("0")
    assert all(np.isfinite(dot).all() for dot in reader.drawing().dots())
