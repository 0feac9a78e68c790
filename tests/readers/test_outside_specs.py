"""Files whose meaning is fixed by another program's conventions."""

import math
import zipfile
from itertools import combinations
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.spatial.distance import pdist, squareform

import streammst
from helpers import cramped, run
from oracle import edges_of, forest as kruskal

POINTS = np.random.default_rng(5).random((24, 3))
DISTANCES = squareform(pdist(POINTS))


def check(forest, points=POINTS, labels=range(100)):
    pairs = combinations(zip(labels, points.tolist(), strict=False), 2)
    expected = kruskal([(a, b, math.dist(p, q)) for (a, p), (b, q) in pairs])
    found = edges_of(forest)
    assert [edge[:2] for edge in found] == [edge[:2] for edge in expected]
    assert [edge[2] for edge in found] == pytest.approx([edge[2] for edge in expected], rel=1e-5)


@pytest.mark.parametrize("index", [pd.RangeIndex(100, 148, 2), pd.RangeIndex(1, 25), pd.RangeIndex(23, -1, -1)])
def test_a_range_index_labels_points_and_matrices(index):
    check(streammst.solve(pd.DataFrame(POINTS, index, list("xyz")), metric="euclidean"), labels=index)
    check(streammst.solve(pd.DataFrame(DISTANCES, index, index)), labels=index)
    check(streammst.solve(pd.DataFrame(DISTANCES, index)), labels=index)


@pytest.mark.parametrize("start", [0, 100])
def test_blocks_of_one_frame_are_labelled_alike(start):
    frame = pd.DataFrame(POINTS, pd.RangeIndex(start, start + 24), list("xyz"))
    check(streammst.solve(iter([frame[:10], frame[10:]]), metric="euclidean"), labels=frame.index)


def test_a_slice_keeps_its_column_of_names_and_its_edges():
    frame = pd.DataFrame(POINTS, columns=list("xyz")).assign(name=[f"p{i:02}" for i in range(24)])[4:]
    check(streammst.solve(frame, metric="euclidean"), POINTS[4:], frame.name)
    edges = pd.DataFrame([(0, 1, 9), (1, 2, 5), (2, 3, 6), (3, 4, 7)])
    assert edges_of(streammst.solve(edges[1:])) == [(1, 2, 5), (2, 3, 6), (3, 4, 7)]


def test_parts_are_read_in_the_order_of_their_numbers():
    Path("parts").mkdir()
    with zipfile.ZipFile("parts.zip", "w") as archive:
        for i in range(12):
            np.save(f"parts/part.{i}.npy", POINTS[2 * i : 2 * i + 2])
            archive.write(f"parts/part.{i}.npy", f"part.{i}.npy")
    check(streammst.solve("parts", metric="euclidean"))
    check(streammst.solve("parts.zip", metric="euclidean"))
    done = run("solve", *sorted(map(str, Path("parts").iterdir())), "--metric", "euclidean")
    assert "part.11.npy comes before parts/part.2.npy" in " ".join(done.stderr.split())


def cells(layout, **more):
    counts = np.where(POINTS > 0.2, POINTS, 0)
    obs = pd.DataFrame({"n_genes": np.arange(24) + 3}, index=[f"c{i}" for i in range(24)])
    anndata.AnnData(layout(counts), obs, **more).write_h5ad("cells.h5ad")
    return counts


def test_a_sparse_x_is_the_points():
    counts = cells(scipy.sparse.csr_matrix)
    with cramped(share=1 << 20):
        check(streammst.solve("cells.h5ad", metric="euclidean"), counts)
    with pytest.raises(streammst.InputError, match=r"24 rows and 3 columns.*--metric"):
        streammst.solve("cells.h5ad")
    cells(scipy.sparse.csc_matrix)
    with pytest.raises(streammst.InputError, match="save it as CSR"):
        streammst.solve("cells.h5ad", metric="euclidean")


def test_an_embedding_competes_with_x():
    counts = cells(scipy.sparse.csr_matrix, obsm={"X_umap": POINTS[:, :2]})
    with pytest.raises(streammst.InputError, match="'X', 'obsm/X_umap'; choose one with --group"):
        streammst.solve("cells.h5ad", metric="euclidean")
    check(streammst.solve("cells.h5ad", metric="euclidean", group="X"), counts)
    check(streammst.solve("cells.h5ad", metric="euclidean", group="obsm/X_umap"), POINTS[:, :2])


def matlab(array, **storage):
    with h5py.File("saved.mat", "w", userblock_size=512) as root:
        root.create_dataset("A", data=np.atleast_2d(array).T, **storage).attrs["MATLAB_class"] = np.bytes_("double")
        root.create_dataset("note", data=np.array([[104], [105]], "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    return "saved.mat"


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}])
def test_matlab_arrays_are_as_matlab_shows_them(storage):
    check(streammst.solve(matlab(POINTS, **storage), metric="euclidean"))
    check(streammst.solve(matlab(pdist(POINTS), **storage)))
    check(streammst.solve(matlab(np.triu(DISTANCES), **storage)))
    edges = [(1, 2, 0.5), (2, 3, 1.5), (3, 4, 2.5)]
    assert edges_of(streammst.solve(matlab(np.array(edges), **storage))) == edges


def test_a_matlab_sparse_matrix():
    with h5py.File("saved.mat", "w") as root:
        root["A/jc"], root["A/ir"], root["A/data"] = np.array([0, 0, 1, 2], "u8"), np.array([0, 1], "u8"), [5.0, 6.0]
        root["A"].attrs["MATLAB_sparse"] = 3
    assert edges_of(streammst.solve("saved.mat")) == [(0, 1, 5), (1, 2, 6)]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_named_arrays_are_never_merged(save):
    save("sets.npz", train=POINTS[:16], test=POINTS[16:])
    with pytest.raises(streammst.InputError, match=r"--group train +an array of shape \(16, 3\)"):
        streammst.solve("sets.npz", metric="euclidean")
    check(streammst.solve("sets.npz", metric="euclidean", group="test"), POINTS[16:])
    with pytest.raises(streammst.UsageError, match="its own are: 'train', 'test'"):
        streammst.solve("sets.npz", metric="euclidean", group="dev")


@pytest.mark.parametrize("attribute", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize("packing", [{}, {"scale_factor": 0.5, "add_offset": 10.0}])
def test_fill_values_are_no_edges(attribute, dtype, packing):
    stored = np.array([[-999, 4, -999, 9], [4, -999, 6, -999], [-999, 6, -999, 2], [9, -999, 2, -999]], dtype)
    with h5py.File("grid.nc", "w") as root:
        root["d"] = stored
        root["d"].attrs.update({attribute: np.array([-999], dtype), **packing})
    weights = [11, 12, 13] if packing else [2, 4, 6]
    assert edges_of(streammst.solve("grid.nc")) == [(2, 3, weights[0]), (0, 1, weights[1]), (1, 2, weights[2])]
    with pytest.raises(streammst.InputError, match="row 1"):
        streammst.solve("grid.nc", metric="euclidean")


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_field_names_in_npy_3():
    np.save(
        "e.npy", np.array([(1, 2, 9.0, 0.5)], [("source", int), ("target", int), ("größe", float), ("距離", float)])
    )
    assert edges_of(streammst.solve("e.npy", weight="距離")) == [(1, 2, 0.5)]
    assert edges_of(streammst.solve("e.npy", weight="größe")) == [(1, 2, 9)]
