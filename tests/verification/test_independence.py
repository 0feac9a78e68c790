"""Each solver's pruning is broken on purpose. It then gives a wrong tree, which `verify` rejects while it is broken."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import streammst
from oracle import edges_of
from streammst.solvers.dense import _tree, builder, distances, group_tree, tree, variants


def spoil(patch, owner, name, change):
    """Pass what a function returns through `change`."""
    function = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: change(function(*arguments)))


def narrow_the_margin_of_tiles(patch):
    spoil(patch, distances, "norms_beyond", lambda norms: 0.9 * norms)


def tighten_the_sifter(patch):
    spoil(patch, builder, "rounded_up", lambda bounds: 0.7 * bounds)


def miscount_variants(patch):
    spoil(patch, variants.VariantSpace, "tile", lambda tile: tile + np.arange(tile.shape[1], dtype=tile.dtype) % 2)


def shrink_the_boxes(patch, module, owner, name):
    """Each box of a k-d tree loses its upper half, once the tree is built."""
    boxes = []
    make = getattr(owner, name)

    def shrunk(built):
        lows, highs = np.split(boxes.pop(), 2, axis=1)
        highs[:] = (lows + highs) / 2
        return built

    patch.setattr(owner, name, lambda *arguments: boxes.append(arguments[2]) or make(*arguments))
    spoil(patch, module, "_built", shrunk)


def shrink_the_tree(patch):
    shrink_the_boxes(patch, tree, _tree, "Tree")


def shrink_the_group_tree(patch):
    shrink_the_boxes(patch, group_tree, group_tree, "GroupTree")


def normal(width, count=1200):
    return np.random.default_rng(0).normal(size=(count, width))


PROFILES = np.random.default_rng(0).integers(1, 4, (1200, 60))


@pytest.mark.parametrize(
    ("damage", "graph", "metric"),
    [
        (narrow_the_margin_of_tiles, normal(40), "euclidean"),
        (tighten_the_sifter, normal(40), "manhattan"),
        (tighten_the_sifter, PROFILES, "alleles"),
        (tighten_the_sifter, pdist(normal(40, count=2000)), None),
        (miscount_variants, PROFILES, "alleles"),
        (shrink_the_tree, normal(2), "euclidean"),
        (shrink_the_group_tree, normal(6), "euclidean"),
    ],
)
def test_a_broken_solver_is_caught(damage, graph, metric, monkeypatch):
    if metric == "alleles":
        weights = squareform(pdist(graph, "hamming") * graph.shape[1]).round()
    else:
        weights = squareform(pdist(graph, metric.replace("manhattan", "cityblock")) if metric else graph)
    right = [edge[:2] for edge in edges_of(streammst.solve(graph, metric=metric))]
    damage(monkeypatch)
    wrong = [edge[:2] for edge in edges_of(streammst.solve(graph, metric=metric))]
    assert len(wrong) == len(right)
    assert sum(weights[edge] for edge in wrong) > sum(weights[edge] for edge in right) + 1e-6

    verdict = streammst.verify(graph, wrong, metric=metric)
    assert (verdict.valid, verdict.problem) == (False, "not minimum")
    assert verdict.edge in set(right) - set(wrong)
    assert streammst.verify(graph, right, metric=metric)
