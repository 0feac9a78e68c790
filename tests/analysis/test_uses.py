"""Clusters against SciPy's single linkage, and segments against its connected components."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.cluster import hierarchy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

import streammst
from helpers import SHARED, cramped, needs_shared, saved
from oracle import same_partition


@pytest.mark.parametrize("seed", range(3))
def test_clusters_and_linkage_equal_scipys(seed):
    distances = pdist(np.random.default_rng(seed).random((60, 2)))
    theirs = hierarchy.linkage(distances, "single")
    with cramped():
        forest = streammst.solve((*np.triu_indices(60, 1), distances))
        assert np.array_equal(forest.linkage(), theirs)
        for count in (1, 2, 7, 60):
            found = streammst.cluster(forest, clusters=count)
            assert found.clusters == count
            assert same_partition(found.labels, hierarchy.fcluster(theirs, count, "maxclust"))
        for height in (0, 0.08, theirs[30, 2], 9):
            found = streammst.cluster(forest, threshold=height)
            assert same_partition(found.labels, hierarchy.fcluster(theirs, height, "distance"))


def test_the_linkage_of_a_disconnected_graph_is_one_tree():
    matrix = streammst.solve([(0, 1, 3), (2, 3, 1), (4, 4, 0)]).linkage()
    assert hierarchy.is_valid_linkage(matrix)
    assert same_partition(hierarchy.fcluster(matrix, 3, "distance"), [0, 0, 1, 1, 2])
    assert sorted(hierarchy.dendrogram(matrix, no_plot=True)["leaves"]) == [0, 1, 2, 3, 4]
    with pytest.raises(streammst.UsageError, match="negative"):
        streammst.solve([(0, 1, -3)]).linkage()


def test_cluster_writes_each_vertex():
    edges = [("a", "b", 1), ("b", "c", 5), ("d", "d", 0)]
    streammst.cluster(edges, "low.csv", threshold=1)
    streammst.cluster(edges, "high.csv", threshold=1.5, maximum=True)
    assert Path("low.csv").read_text() == "vertex,cluster\na,0\nb,0\nc,1\nd,2\n"
    assert Path("high.csv").read_text() == "vertex,cluster\na,0\nb,1\nc,1\nd,2\n"
    with pytest.warns(streammst.StreamMSTWarning, match="2 components"):
        assert streammst.cluster(edges, clusters=1).clusters == 2
    with pytest.raises(streammst.UsageError, match="either"):
        streammst.cluster(edges)


def test_a_threshold_compares_exactly_with_large_integers():
    assert streammst.cluster([(0, 1, 2**60), (1, 2, 2**60 + 1)], threshold=2**60).labels.tolist() == [0, 0, 1]


def components_of(pixels, threshold=100):
    height, width, _ = pixels.shape
    y, x = np.divmod(np.arange(height * width), width)
    flat, pairs = pixels.reshape(-1, 3).astype(int), []
    for dy, dx in ((0, 1), (1, -1), (1, 0), (1, 1)):
        here = np.flatnonzero((y + dy < height) & (x + dx >= 0) & (x + dx < width))
        there = here + dy * width + dx
        pairs.append(np.stack([here, there])[:, ((flat[here] - flat[there]) ** 2).sum(1) <= threshold])
    ends = np.concatenate(pairs, 1)
    return connected_components(coo_array((np.ones(ends.shape[1]), ends), shape=(len(flat),) * 2), directed=False)[1]


def noise(height=23, width=31):
    return np.random.default_rng(0).integers(100, 126, (height, width, 3), np.uint8)


@pytest.mark.parametrize("shape", [(23, 31), (1, 9), (9, 1), (1, 1)])
@pytest.mark.parametrize("method", ["auto", "prim"])
def test_segments_and_their_mean_colours(shape, method):
    pixels = noise(*shape)
    Image.fromarray(pixels).save("in.png")
    with cramped(share=4000, block_rows=64):
        found = streammst.segment("in.png", "out.png", labels="l.npy", method=method)
    assert same_partition(found.labels, components_of(pixels))
    assert np.array_equal(np.load("l.npy"), found.labels)
    painted = np.asarray(Image.open("out.png"))
    for label in range(found.segments):
        assert (painted[found.labels == label] == np.rint(pixels[found.labels == label].mean(0))).all()


@needs_shared
def test_a_photograph():
    path = SHARED / "bsds300-train" / "100075.jpg"
    assert same_partition(streammst.segment(path).labels, components_of(np.asarray(Image.open(path))))


def test_grey_palette_alpha_deep_and_rotated_pictures():
    pixels = noise()
    grey, palette = pixels[..., :1].repeat(3, 2), Image.fromarray(pixels).quantize(50)
    alpha = np.dstack([pixels, np.where(np.arange(31) < 10, 0, 255).astype(np.uint8) + np.zeros((23, 1), np.uint8)])
    exif = Image.Exif()
    exif[0x0112] = 6  # shown a quarter turn clockwise
    for image, settings, shown in [
        (Image.fromarray(grey[..., 0]), {}, grey),
        (Image.fromarray(grey[..., 0].astype(np.uint16) * 257), {}, grey),
        (palette, {}, np.asarray(palette.convert("RGB"))),
        (Image.fromarray(alpha), {}, np.where(alpha[..., 3:], pixels, 255)),
        (Image.fromarray(pixels), {"exif": exif}, np.rot90(pixels, -1)),
    ]:
        for name in ("in.png", "in.tif"):
            image.save(name, **settings)
            found = streammst.segment(name, threshold=30)
            assert found.labels.shape == shown.shape[:2]
            assert same_partition(found.labels, components_of(shown, 30))


def test_compare_draws_three_panels_and_a_skipped_pixel_stands_alone():
    pixels = noise() // 8
    Image.fromarray(pixels).save("in.png")
    found = streammst.segment("in.png", "out.png", compare=True, error_rate=0.1)
    original, exact, bloom = np.split(np.asarray(Image.open("out.png")), 3, axis=1)
    assert np.array_equal(original, pixels)
    assert len(np.unique(exact.reshape(-1, 3), axis=0)) == found.segments == 1
    assert found.bloom_segments == 1 + found.bloom_skipped_pixels > 1
    assert not np.array_equal(bloom, exact)


def test_a_file_that_is_no_picture():
    Image.fromarray(noise()).save("in.png")
    for content in (b"0 1 2\n", Path("in.png").read_bytes()[:300]):
        with pytest.raises(streammst.InputError, match="can't be read as a picture"):
            streammst.segment(saved(content, "bad.png"))


def test_nan_in_a_picture_is_refused():
    pixels = np.full((4, 5), 0.5, np.float32)
    pixels[2, 3] = np.nan
    Image.fromarray(pixels).save("in.tif")
    with pytest.raises(streammst.InputError, match="x = 3, y = 2 is nan"):
        streammst.segment("in.tif")


def test_a_picture_that_pillow_calls_a_bad_value():
    with pytest.raises(streammst.InputError, match="can't be read as a picture"):
        streammst.segment(saved(b"P6\n2 2\n99999999999999\n" + bytes(12), "bad.ppm"))
