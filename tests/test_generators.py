import itertools

import networkx
import numpy as np
import pytest

import streammst
from helpers import cramped


def table(kind, **options):
    return np.concatenate([np.stack(block, 1) for block in streammst.generate(kind, **options)])


def test_a_seed_fixes_the_graph_whatever_the_blocks_and_threads():
    edges = table("rmat", scale=9, seed=3, threads=1)
    with cramped():
        assert np.array_equal(table("rmat", scale=9, seed=3, threads=3), edges)
    assert not np.array_equal(table("rmat", scale=9, seed=4), edges)


def test_rmat_follows_its_probabilities_at_each_level():
    edges = table("rmat", scale=7, edges=200_000, probabilities=(0.5, 0.3, 0.15), max_weight=3)
    for level in range(7):
        quadrants = 2 * (edges[:, 0] >> level & 1) + (edges[:, 1] >> level & 1)
        assert np.bincount(quadrants) / len(edges) == pytest.approx([0.5, 0.3, 0.15, 0.05], abs=0.006)
    assert set(edges[:, 2]) == {1, 2, 3}
    assert table("rmat", vertices=100, edges=50_000)[:, :2].max() == 99


def test_the_regular_shapes():
    def pairs(kind, **options):
        return sorted(map(tuple, table(kind, **options)[:, :2].tolist()))

    grid = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(4, 7))
    assert pairs("grid", rows=4, columns=7) == sorted(grid.edges)
    assert pairs("star", vertices=4) == [(0, 1), (0, 2), (0, 3)]
    assert pairs("complete", vertices=30) == list(itertools.combinations(range(30), 2))


@pytest.mark.parametrize("name", ["g.txt", "g.csv.gz", "g.jsonl.zst", "g.parquet", "g.h5"])
def test_each_output_holds_the_same_graph(name):
    assert streammst.generate("grid", name, rows=9) == 144
    assert streammst.solve(name).total_weight == streammst.solve(table("grid", rows=9)).total_weight


def test_sizes_that_make_no_sense():
    with pytest.raises(streammst.UsageError, match="--scale"):
        streammst.generate("rmat")
    with pytest.raises(streammst.UsageError, match="not --scale"):
        streammst.generate("grid", rows=3, scale=2)
