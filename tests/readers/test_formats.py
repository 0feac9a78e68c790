"""The formats other than edge lists, written by other libraries where those can write them."""

import csv
import gzip
import itertools
from pathlib import Path

import anndata
import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

import oracle
import streammst
from helpers import SHARED, cramped, forest_of, needs_shared, saved, solved
from oracle import edges_of, random_edges
from streammst import InputError
from streammst.ingestion import staging

EDGES = [(u, v, w - 3) for (u, v), w in oracle.simple_graph(random_edges(0, 40, 150, 9))[1].items()]
RIGHT = oracle.forest(EDGES)
MATRIX = scipy.sparse.coo_array((np.array(EDGES)[:, 2], np.array(EDGES)[:, :2].T), shape=(45, 45))
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def public_graphs():
    if not SHARED.is_dir():
        return [{"file": "none"}]
    with open(SHARED / "graphs" / "expected.tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@needs_shared
@pytest.mark.parametrize("row", public_graphs(), ids=lambda row: row["file"])
@pytest.mark.parametrize("method", ["auto", "prim"])
def test_public_graphs_with_no_flags_and_no_extension(row, method):
    options = {"weight": "combined_score"} if row["file"].startswith("string") else {}
    forest = solved((SHARED / "graphs" / row["file"]).read_bytes(), "download", method=method, **options)
    for figure in ("vertices", "components", "tree_edges"):
        assert getattr(forest, figure) == int(row[figure])
    assert forest.total_weight == pytest.approx(float(row["total_weight"]), rel=1e-12)
    warnings = forest.summary()["warnings"]
    assert ["named like a similarity" in warning for warning in warnings] == ([True] if options else [])


def test_matrix_market_from_scipy_keeps_zeros_and_declared_vertices():
    scipy.io.mmwrite("m.mtx", MATRIX, comment="two\nlines")
    forest = streammst.solve("m.mtx")
    assert edges_of(forest) == [(u + 1, v + 1, w) for u, v, w in RIGHT]
    assert forest.vertices == 45


@pytest.mark.parametrize("first", ["2 1 4", "1 1 4", "3 3 2"])
@pytest.mark.parametrize(
    "sizes", ["% 4 4 3\n", "%4 4 3\n% a remark\n", "% 3 4 4\n", "% 4 4 3\n4 4 3\n", "% 9 9 9\n4 4 3\n"]
)
def test_matrix_market_with_its_sizes_in_a_comment(sizes, first):
    forest = solved(f"{BANNER}{sizes}{first}\n3 1 5\n3 2 1\n")
    edges = [tuple(map(int, first.split())), (3, 1, 5), (3, 2, 1)]
    assert (forest.vertices, edges_of(forest)) == (4, oracle.forest(edges))


@pytest.mark.parametrize("name", ["g.lgl", "download"])
@pytest.mark.parametrize("style", ["{}", "gene{}"])
@pytest.mark.parametrize("weights", ["weight", None])
def test_lgl_from_igraph(name, style, weights):
    graph = igraph.Graph(45, [edge[:2] for edge in EDGES], edge_attrs={"weight": [edge[2] for edge in EDGES]})
    graph.vs["name"] = [style.format(i) for i in range(45)]
    graph.write_lgl(name, weights=weights)
    label = int if style == "{}" else style.format
    with cramped():
        forest = streammst.solve(name)
        assert edges_of(forest) == oracle.forest([(label(u), label(v), w if weights else 1) for u, v, w in EDGES])
    assert forest.vertices == 45


def test_lgl_and_what_resembles_it():
    assert forest_of("# edges\n1 2\n2 3\n") == [(1, 2, 1), (2, 3, 1)]
    with pytest.raises(InputError, match=r"(?s)--format lgl.*--format edges"):
        solved("# 2019\n1 2\n2 3\n# 2020\n1 3\n")
    assert forest_of("#a\nb 2\n#b\nc 0.5\n", format="lgl") == [("b", "c", 0.5), ("a", "b", 2)]
    assert forest_of("# a\nb 2\n", format="lgl", weight="none") == [("a", "b", 1)]
    for content, message in [("b 2\n", "line 1.*# name"), ("# a\nb far\n", "line 2.*number"), ("# a b\n", "one name")]:
        with pytest.raises(InputError, match=message):
            solved(content, format="lgl")


def metis(edges, vertices, fmt, ncon):
    has_size, has_weights, weighted = map(int, fmt.zfill(3))
    lines = [[7] * (has_size + has_weights * (ncon or 1)) for _ in range(vertices)]
    for u, v, w in edges:
        lines[u] += [v + 1, w][: 1 + weighted]
        lines[v] += [u + 1, w][: 1 + weighted]
    body = [" ".join(map(str, line)) for line in lines]
    body.insert(3, "% a comment " + "that is long " * 40)
    return f"% made up\n{vertices} {len(edges)} {fmt} {ncon or ''}\n" + "\n".join(body) + "\n"


@pytest.mark.parametrize(
    ("fmt", "ncon"), [("", 0), ("0", 0), ("1", 0), ("001", 0), ("10", 0), ("11", 3), ("100", 0), ("111", 2)]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_metis_in_every_fmt(fmt, ncon, threads):
    edges = [(u + 2, v + 2, w) for u, v, w in EDGES] + [(1, v, 5) for v in range(2, 300)]  # 0 is isolated, 1 a hub
    with cramped():
        forest = solved(metis(edges, 303, fmt, ncon), threads=threads)
        assert edges_of(forest) == oracle.forest([(u + 1, v + 1, w if fmt.endswith("1") else 1) for u, v, w in edges])
    assert forest.vertices == 303


def test_a_metis_hub_may_be_longer_than_any_line_limit():
    count = 400_000
    forest = solved(f"{count + 1} {count}\n" + " ".join(map(str, range(2, count + 2))) + "\n" + "1\n" * count)
    assert (forest.tree_edges, forest.components) == (count, 1)


@pytest.mark.parametrize(
    ("content", "edges", "vertices"),
    [
        ("c road\nc\np sp 4 2\nc arcs\na 1 2 5\nc more\na 2 1 3\n", [(1, 2, 3)], 4),
        ("p edge 3 1\ne 1 3\n", [(1, 3, 1)], 3),
        ("p tw 3 1\n1 3\n", [(1, 3, 1)], 3),
        ("%MatrixMarket MATRIX Coordinate Pattern Symmetric\n\n%\n 3 3 1\n 3 1\n", [(1, 3, 1)], 3),
        (BANNER + "2 2 1\n1 2 100000000000000000000\n", [(1, 2, 1e20)], 2),
        ("2 1\n2\n1", [(1, 2, 1)], 2),
    ],
)
def test_small_files(content, edges, vertices):
    forest = solved(content)
    assert (edges_of(forest), forest.vertices) == (edges, vertices)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "3 3 1\n0 1 2\n", "line 3.*outside 1..3"),
        (BANNER + "%\n3 3 1\n1 4 2\n", "line 4.*outside 1..3"),
        (BANNER + "3 3 2\n1 2 2\n", "truncated"),
        (BANNER + "3 3 1\n1 2 2\n1 3 2\n", "counts are wrong"),
        (BANNER + "3 4 0\n", "square"),
        (BANNER + "3 3\n", "line 2"),
        (BANNER, "truncated"),
        (BANNER.replace("real", "complex") + "2 2 1\n1 2 1 1\n", "line 1.*real or integer"),
        (BANNER.replace("coordinate", "array") + "1 1\n1\n", "coordinate"),
        (BANNER.replace("general", "skew-symmetric") + "2 2 1\n2 1 1\n", "general or symmetric"),
        ("p sp 3 2\na 1 2 5\n", "truncated"),
        ("p sp 3 1\na 1 4 5\n", "line 2.*outside"),
        ("p sp 3 2\na 1 2 5\nv 1 2 5\n", "line 3.*not an edge line"),
        ("5 4\n2 3 4\n1\n1\n", "truncated"),
        ("3 2\n2 3\n1\n2\n", "both ends"),
        ("3 2 1\n2 5 3\n1 5\n1 5\n", "line 2.*weight is missing"),
        ("3 2\n2 3\n1\n9\n", "line 4.*outside"),
    ],
)
def test_bad_files_name_the_cause_and_the_place(content, message):
    with pytest.raises(InputError, match=message):
        solved(content, "g.graph")


@pytest.mark.parametrize(("dtype", "order"), list(itertools.product(["<i8", ">i4", "f4"], "CF")))
def test_npy(dtype, order):
    np.save("e.npy", np.array(EDGES, dtype, order=order))
    with cramped():
        assert edges_of(streammst.solve("e.npy")) == RIGHT
    assert forest_of(gzip.compress(Path("e.npy").read_bytes())) == RIGHT


def test_structured_npy_with_text_labels():
    np.save("e.npy", np.array([(2.5, "é", "b")], [("weight", "f8"), ("source", "U3"), ("target", "S3")]))
    assert edges_of(streammst.solve("e.npy")) == [("b", "é", 2.5)]


@pytest.mark.parametrize(("layout", "compressed"), list(itertools.product(["csr", "csc", "coo"], [True, False])))
def test_npz(layout, compressed):
    scipy.sparse.save_npz("m.npz", MATRIX.asformat(layout), compressed)
    with cramped():
        forest = streammst.solve("m.npz")
        assert (edges_of(forest), forest.vertices) == (RIGHT, 45)


def test_parquet_with_row_groups_dictionaries_and_nulls(monkeypatch):
    monkeypatch.setattr(staging, "PIECE_BYTES", 2000)
    source, target, weight = map(list, zip(*((f"n{u}", f"n{v}", w) for u, v, w in EDGES), strict=True))
    table = {"note": source, "Weight": weight, "src": pa.array(source).dictionary_encode(), "dst": target}
    pq.write_table(pa.table(table), "e.parquet", row_group_size=20)
    assert edges_of(streammst.solve("e.parquet")) == oracle.forest(list(zip(source, target, weight, strict=True)))
    weight[70] = None
    pq.write_table(pa.table(table), "e.parquet", row_group_size=20)
    with pytest.raises(InputError, match=r"e\.parquet, row 71: the weight is missing"):
        streammst.solve("e.parquet")


def test_anndatas_neighbour_graphs():
    cells = anndata.AnnData(scipy.sparse.csr_matrix((45, 3)), obsp={"distances": scipy.sparse.csr_matrix(MATRIX)})
    cells.write_h5ad("one.h5ad", compression="gzip")
    assert edges_of(streammst.solve("one.h5ad")) == RIGHT
    cells.obsp["connectivities"] = cells.obsp["distances"] * 2
    cells.write_h5ad("two.h5ad")
    with pytest.raises(InputError, match=r"connectivities.*distances.*--group"):
        streammst.solve("two.h5ad")
    assert edges_of(streammst.solve("two.h5ad", group="obsp/distances")) == RIGHT


def test_truncated_binary_files():
    np.save("e.npy", np.array(EDGES))
    scipy.sparse.save_npz("m.npz", MATRIX)
    pq.write_table(pa.table({"u": [1], "v": [2]}), "e.parquet")
    for name in ("e.npy", "m.npz", "e.parquet"):
        with pytest.raises(InputError, match="cut"):
            streammst.solve(saved(Path(name).read_bytes()[:-40], "cut"))


def test_pickles_are_never_loaded():
    np.save("e.npy", np.array([[1, 2, None]], object))
    with pytest.raises(InputError, match="Python objects"):
        streammst.solve("e.npy")
