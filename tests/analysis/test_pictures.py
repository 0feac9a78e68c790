import itertools
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.colors import to_hex
from PIL import Image

import oracle
import streammst
from helpers import cramped
from pages import dots_of, figure_of
from streammst.analysis.pictures.sketch import even_sketch
from streammst.analysis.pictures.still.growth import Growth
from streammst.forest.result import solution_of
from streammst.runtime.job import Job

EDGES = [("$x_1$", "<b>&", 1), ("<b>&", "c", 7), ("d", "d", 0)]


def texts_of(function, *arguments, **settings):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        function(*arguments, plot="p.svg", force=True, **settings)
    return [node.text for node in ElementTree.parse("p.svg").iter("{http://www.w3.org/2000/svg}text")]


def test_labels_are_drawn_as_they_are_while_they_are_legible():
    assert {"$x_1$", "<b>&", "c", "d", "7"} <= set(texts_of(streammst.solve, EDGES))
    assert {"$x_1$", "<b>&", "4 vertices in 3 clusters"} <= set(texts_of(streammst.cluster, EDGES, threshold=2))
    many = texts_of(streammst.solve, [(f"v{i}", f"v{i // 2}", i) for i in range(1, 7000)])
    assert any("Close vertices are merged" in text for text in many)


@pytest.mark.parametrize("vertices", [32, 120])
def test_names_and_weights_never_overlap(vertices):
    edges = [(f"sample-{a}", f"sample-{b}", w) for a, b, w in oracle.random_edges(4, vertices, 4 * vertices) if a != b]
    texts = figure_of(streammst.solve, edges).axes[0].texts
    assert sum(text.get_text().startswith("sample") for text in texts) >= min(vertices, 50) - 2
    assert sum(text.get_text().isdigit() for text in texts) >= 5
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_the_tree_the_legend_and_the_dendrogram_agree_on_each_clusters_colour():
    edges = [("a", "b", 1), ("b", "c", 9903), ("c", "d", 2), ("d", "e", 5), ("e", "f", 34)]
    figure = figure_of(streammst.cluster, edges, threshold=10)
    _, legend, dendrogram, _ = figure.axes
    assert [text.get_text() for text in legend.texts] == ["Cluster", "Cluster 1", "3", "Cluster 0", "2", "Alone", "1"]
    large, small, alone = (to_hex(patch.get_facecolor()) for patch in legend.patches[::2])
    expected = dict(zip("abcdef", [small, small, large, large, large, alone], strict=True))
    assert dots_of(figure)[1] == list(expected.values())

    rows = [label.get_text() for label in dendrogram.get_yticklabels()]
    assert {rows[round(bar.get_center()[1])]: to_hex(bar.get_facecolor()) for bar in dendrogram.patches} == expected
    threshold, *lines = dendrogram.lines
    joins = sorted((line.get_xdata()[0], line.get_color()) for line in lines if np.ptp(line.get_ydata()))
    assert [colour for place, colour in joins if place < threshold.get_xdata()[0]] == [small, large, large]
    assert np.diff([place for place, _ in joins]).min() > 0.04  # The outlier does not squeeze the others.


@pytest.mark.parametrize("function, cut", [(streammst.solve, {}), (streammst.cluster, {"threshold": 1})])
def test_metadata_colours_a_still_picture(function, cut):
    metadata = {"id": ["a", "b", "c"], "size": [1, 2, 2], "$host$": ["$x$", "<cow>", "<cow>"]}
    figure = figure_of(function, [("a", "b", 0), ("b", "c", 4)], metadata=metadata, color_by="$host$", **cut)
    legend = figure.axes[1]
    assert [text.get_text() for text in legend.texts] == ["$host$", "<cow>", "2", "$x$", "1"]
    cow, other = (to_hex(patch.get_facecolor()) for patch in legend.patches[::2])
    assert dots_of(figure)[1] == [cow, other, "#000000", cow]  # two slices and their clear outline, and then a dot


def test_a_limit_on_size_is_named_and_drawn():
    texts = texts_of(streammst.cluster, EDGES, threshold=9, max_cluster_size=2)
    assert {"4 vertices in 3 clusters of at most 2", "the limit on size"} <= set(texts)
    assert "Single linkage at each threshold, before the limit" in texts


def test_points_with_two_coordinates_are_drawn_in_place():
    streammst.solve(np.array([[0, 0], [0, 10], [1, 10.0], [10, 10]]), metric="euclidean", plot="p.png")
    pixels = np.asarray(Image.open("p.png").convert("RGB")).astype(int)
    is_dot = pixels[..., 2] - pixels[..., 0] > 100
    quarters = [bool(part.any()) for half in np.array_split(is_dot, 2) for part in np.array_split(half, 2, axis=1)]
    assert quarters == [True, True, True, False]


@pytest.mark.parametrize(
    "longitudes, drawn",
    [([178, -175, -172], [178, 185, 188]), ([-74, 2, 140], [-74, 2, 140]), ([358, 1, 5], [358, 361, 365])],
)
def test_a_map_does_not_part_close_points_at_the_date_line(longitudes, drawn):
    figure = figure_of(streammst.solve, np.array([[-18.0, longitude] for longitude in longitudes]), metric="haversine")
    assert dots_of(figure)[0][:, 0] == pytest.approx(drawn)


def test_the_dendrogram_of_many_trees_has_the_largest_clusters():
    pairs = [(f"a{i}", f"b{i}", 100 + i) for i in range(60)]
    large = [(f"c{i // 2}", f"c{i}", 1 + i % 7) for i in range(1, 50)]
    dendrogram = figure_of(streammst.cluster, pairs + large, threshold=50).axes[2]
    assert sum(label.get_text().startswith("c") for label in dendrogram.get_yticklabels()) > 5


def test_a_column_that_only_styles_another_is_not_coloured_by():
    metadata = {"id": ["a", "b", "c"], "host__colour": ["#00f", "#00f", "#f00"], "host": ["cow", "cow", "pig"]}
    assert (
        figure_of(streammst.solve, [("a", "b", 1), ("b", "c", 2)], metadata=metadata).axes[1].texts[0].get_text()
        == "host"
    )


@pytest.mark.parametrize("edges", [[], [(0, 0, 1)], [(0, 1, 0), (1, 2, -3)]])
@pytest.mark.parametrize("cut", [None, {"thresholds": [0, 1], "maximum": True}, {"clusters": 1}])
@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
def test_odd_graphs_are_drawn(edges, cut):
    streammst.cluster(edges, plot="p.pdf", **cut) if cut else streammst.solve(edges, plot="p.pdf")
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


@given(edges=oracle.graphs(), most=st.integers(1, 50), spared=st.sampled_from([0, 0.8]))
def test_a_sketch_is_a_forest_that_accounts_for_every_vertex(edges, most, spared):
    forest = streammst.solve(edges)
    with cramped(), Job() as job:
        sketch, growth = even_sketch(job, solution_of(forest), most, spared), Growth.of(job, solution_of(forest), 5)
    assert len(sketch.sizes) <= most
    assert np.bincount(sketch.parts.of_vertex, minlength=len(sketch.sizes) + 1).tolist() == [
        *sketch.sizes,
        sketch.left_out,
    ]
    assert len(oracle.forest([(*ends, 1) for ends in sketch.ends.tolist()])) == len(sketch.ends)
    uncut = forest.tree_edges - sketch.merged_edges
    assert (
        sketch.weights[len(sketch.weights) - uncut :].tolist()
        == forest.to_numpy().weight[sketch.merged_edges :].tolist()
    )
    if forest.tree_edges:
        sizes = np.bincount(streammst.cluster(forest, threshold=np.inf).labels)
        assert (growth.clusters[-1], growth.largest[-1]) == (len(sizes), sizes.max())


def test_a_picture_that_cannot_be_made_is_refused_before_any_work():
    with pytest.raises(streammst.UsageError, match=r"\.svg"):
        streammst.solve(iter(pytest.fail, None), plot="p.jpg")
    with pytest.raises(streammst.MemoryCapError, match="--plot"):
        streammst.solve(iter(pytest.fail, None), plot="p.png", memory="30M")
