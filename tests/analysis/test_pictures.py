from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image

import oracle
import streammst
from helpers import cramped
from streammst.analysis.pictures.sketch import Growth, even_sketch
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
    many = texts_of(streammst.solve, [(f"v{i}", f"v{i // 2}", i) for i in range(3000)])
    assert len(many) == 2
    assert "merged" in many[1]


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


@pytest.mark.parametrize("edges", [[], [(0, 0, 1)], [(0, 1, 0), (1, 2, -3)]])
@pytest.mark.parametrize("cut", [None, {"thresholds": [0, 1], "maximum": True}, {"clusters": 1}])
@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
def test_odd_graphs_are_drawn(edges, cut):
    streammst.cluster(edges, plot="p.pdf", **cut) if cut else streammst.solve(edges, plot="p.pdf")
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


@given(edges=oracle.graphs(), most=st.integers(1, 50))
def test_a_sketch_is_a_forest_that_accounts_for_every_vertex(edges, most):
    forest = streammst.solve(edges)
    with cramped(), Job() as job:
        sketch, growth = even_sketch(job, solution_of(forest), most), Growth.of(job, solution_of(forest), 5)
    assert len(sketch.sizes) <= most
    assert np.bincount(sketch.groups, minlength=len(sketch.sizes) + 1).tolist() == [*sketch.sizes, sketch.left_out]
    assert len(oracle.forest([(*ends, 1) for ends in sketch.ends.tolist()])) == len(sketch.ends)
    if forest.tree_edges:
        sizes = np.bincount(streammst.cluster(forest, threshold=np.inf).labels)
        assert (growth.clusters[-1], growth.largest[-1]) == (len(sizes), sizes.max())


def test_a_picture_that_cannot_be_made_is_refused_before_any_work():
    with pytest.raises(streammst.UsageError, match=r"\.svg"):
        streammst.solve(iter(pytest.fail, None), plot="p.jpg")
    with pytest.raises(streammst.MemoryCapError, match="--plot"):
        streammst.solve(iter(pytest.fail, None), plot="p.png", memory="30M")
