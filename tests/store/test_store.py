import json
import shutil
from pathlib import Path

import anndata
import h5py
import mmh3
import numpy as np
import pytest
from hypothesis import given

import oracle
import streammst
from helpers import ROOT, cramped, saved
from oracle import edges_of, random_edges
from streammst import StoreError
from tools.faults import content_of

SOLVERS = [
    lambda path, m=m: streammst.solve(path, method=m, repair=m == "bloom").to_numpy() for m in ("auto", "prim", "bloom")
]


def check(path):
    return streammst.info(path, check=True)


@given(edges=oracle.graphs())
def test_anndata_reads_the_symmetric_sorted_matrix(edges):
    with cramped():
        made = streammst.ingest(edges, "g.h5", force=True)
        assert check("g.h5").checked
    labels, weights = oracle.simple_graph(edges)
    with h5py.File("g.h5") as store:
        matrix = anndata.io.read_elem(store["csr"])
        assert all(data.chunks and data.compression is None for data in store["csr"].values())
    matrix.check_format()  # gives the 64-bit offsets and the 32-bit indices one type
    entries = matrix.tocoo()
    found = list(zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True))
    assert found == sorted((*ends[::way], weight) for ends, weight in weights.items() for way in (1, -1))
    loops = sum(source == target for source, target, _ in edges)
    assert (made.vertices, made.edges) == (len(labels), len(weights))
    assert (made.loops_dropped, made.duplicates_dropped) == (loops, len(edges) - loops - len(weights))


@pytest.mark.parametrize(
    ("weights", "dtype"),
    [
        ([1, -128], "int8"),
        ([1, 200], "uint8"),
        ([-1, 200], "int16"),
        ([1, 2**31], "uint32"),
        ([-1, 2**31], "int64"),
        ([0.5, 3], "float32"),
        ([0.5, 2**24 + 1], "float64"),
        ([0.1, 3], "float64"),
    ],
)
def test_weights_take_the_narrowest_lossless_type(weights, dtype):
    blocks = [(np.array([0]), np.array([i]), np.array([weight])) for i, weight in enumerate(weights, 1)]
    assert streammst.ingest(blocks, "g.h5").weight_type == dtype
    assert sorted(streammst.solve("g.h5").to_numpy().weight) == sorted(weights)


def test_the_store_does_not_depend_on_order_cap_or_threads():
    edges = [(f"v{u}", f"v{v}", w) for u, v, w in random_edges(0, 300, 2000)]
    streammst.ingest(edges, "a.h5", threads=1)
    with cramped(chunk=1 << 17):
        streammst.ingest(edges[::-1], "b.h5", threads=3)
    assert content_of("a.h5") == content_of("b.h5")


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("format-1-text.h5", [("a", "é", -0.5), ("a", "b c", 0.1)]),
        ("format-1-integer.h5", [(-5, 7, 0), (7, 900000000000, 300)]),
    ],
)
def test_stores_of_each_released_format_open_whole(name, edges):
    path = ROOT / "tests" / "fixtures" / name
    facts = check(path)
    assert (facts.format_version, facts.vertices, facts.edges, facts.loops_dropped) == (1, 4, 3, 1)
    for method in ("auto", "prim"):
        assert edges_of(streammst.solve(path, method=method)) == edges


@pytest.fixture(scope="module")
def whole_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "whole.h5"
    with cramped(chunk=64):
        streammst.ingest([(f"v{u}", f"v{v}", w) for u, v, w in random_edges(0, 100, 400)], path)
    return path


@pytest.fixture
def store(whole_store):
    """A copy that the test may damage."""
    return shutil.copy(whole_store, "g.h5")


def forge(path, name, index, value):
    """Change one item, and mend the checksums so that only the kernels' own checks stand in the way."""
    with h5py.File(path, "r+") as root:
        root[name][index] = value
        values, step = root[name][:], root[name].chunks[0]
        sums = [mmh3.hash64(values[i : i + step].tobytes(), signed=False)[0] for i in range(0, len(values), step)]
        root[f"checksums/{name}"][:] = np.array(sums, np.uint64)


@pytest.mark.parametrize("name", ["csr/indptr", "csr/indices", "csr/data", "labels/offsets", "labels/bytes"])
@pytest.mark.parametrize("use", [*SOLVERS, check])
def test_a_changed_chunk_is_caught(store, name, use):
    with h5py.File(store, "r+") as root:
        root[name][70] ^= 1
    with pytest.raises(StoreError, match=f"chunk 1 of {name} fails its checksum"):
        use(store)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("csr/indices", 100),
        ("csr/indices", -1),
        ("csr/indptr", 2**40),
        ("csr/indptr", -(2**63)),
        ("labels/offsets", 2**40),
    ],
)
@pytest.mark.parametrize("use", [*SOLVERS, check])
def test_no_kernel_trusts_an_index(store, name, value, use):
    forge(store, name, 70, value)
    with pytest.raises(StoreError, match="damaged"):
        use(store)


@pytest.mark.parametrize("use", [*SOLVERS[1:], check])
def test_prim_does_not_trust_edge_numbers(store, use):
    forge(store, "edge_offsets", slice(1, None), 2**40)
    with pytest.raises(StoreError, match="damaged"):
        use(store)


def test_check_finds_an_asymmetric_matrix(store):
    forge(store, "csr/data", 5, 9999)
    with pytest.raises(StoreError, match="not symmetric"):
        check(store)


def test_truncated_foreign_and_newer_stores(store):
    with pytest.raises(StoreError, match="truncated"):
        streammst.solve(saved(Path(store).read_bytes()[:-1], "cut.h5"))
    with h5py.File("other.h5", "w") as root:
        root["x"] = "text"
    for use in (streammst.info, streammst.solve, streammst.plan):
        with pytest.raises(StoreError, match="not a streammst store"):
            use("other.h5")
    with h5py.File(shutil.copy(store, "new.h5"), "r+") as root:
        root.attrs["streammst-format"] = 2
    with pytest.raises(StoreError, match="upgrade"):
        streammst.solve("new.h5")


def test_the_manifest_is_plain_json(store):
    with h5py.File(store) as root:
        assert json.loads(root.attrs["streammst-manifest"])["vertices"] == 100
