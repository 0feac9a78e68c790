"""Graphs that are Python objects."""

import io

import dask.array
import dask.dataframe
import duckdb
import igraph
import networkx
import numpy as np
import pandas
import polars
import pyarrow
import pytest
import scipy.sparse

import oracle
import streammst
from helpers import cramped
from oracle import edges_of, random_edges

EDGES = [(u, v, w - 3) for (u, v), w in oracle.simple_graph(random_edges(0, 40, 150, 9))[1].items()]
ARRAY = np.array(EDGES)
FRAME = pandas.DataFrame(ARRAY[:, ::-1], columns=["Weight", "to", "from"])
MATRIX = scipy.sparse.coo_array((ARRAY[:, 2], ARRAY[:, :2].T), shape=(40, 40))


NETWORK = networkx.Graph([(u, v, {"weight": w}) for u, v, w in EDGES])


def in_igraph():
    return igraph.Graph(ARRAY[:, :2].tolist(), edge_attrs={"weight": ARRAY[:, 2].tolist()})


def reused_buffer():
    buffer = np.empty((1, 3), np.int64)
    for edge in EDGES:
        buffer[0] = edge
        yield buffer


OBJECTS = {
    "list": lambda: EDGES,
    "iterator": lambda: iter(EDGES),
    "array": lambda: ARRAY,
    "rows": lambda: iter(ARRAY),
    "float array": lambda: ARRAY.astype(float),
    "columns": lambda: tuple(ARRAY.T),
    "columns as lists": lambda: tuple(ARRAY.T.tolist()),
    "series": lambda: (FRAME["from"], FRAME["to"], FRAME["Weight"]),
    "blocks": lambda: (tuple(block.T) for block in np.array_split(ARRAY, 5)),
    "a reused buffer": reused_buffer,
    "coo": lambda: MATRIX,
    "csr": MATRIX.tocsr,
    "csc matrix": lambda: scipy.sparse.csc_matrix(MATRIX),
    "pandas": lambda: FRAME,
    "nullable pandas": FRAME.convert_dtypes,
    "pandas chunks": lambda: (FRAME[i : i + 50] for i in range(0, len(FRAME), 50)),
    "arrow": lambda: pyarrow.table(FRAME),
    "dask": lambda: dask.dataframe.from_pandas(FRAME, npartitions=3),
    "dask array": lambda: dask.array.from_array(ARRAY, chunks=50),
    "polars": lambda: polars.from_pandas(FRAME),
    "lazy polars": lambda: polars.from_pandas(FRAME).lazy(),
    "duckdb": lambda: duckdb.from_df(FRAME),
    "igraph": in_igraph,
    "a column for each edge": lambda: ARRAY.T,
    "masked array": lambda: np.ma.masked_equal(ARRAY, 999),
    "ends in the index": lambda: FRAME.set_index(["from", "to"]),
    "one end in the index": lambda: FRAME.set_index("to"),
    "shuffled index": lambda: FRAME.sort_values("Weight"),
    "series of pairs": lambda: FRAME.groupby(["from", "to"])["Weight"].min(),
    "series of tuples": lambda: pandas.Series(EDGES),
    "chunk reader": lambda: pandas.read_csv(io.StringIO(FRAME.to_csv()), chunksize=40),
    "dict of columns": lambda: FRAME.to_dict("list"),
    "dict of pairs": lambda: {(u, v): w for u, v, w in EDGES},
    "items of such a dict": lambda: {(u, v): w for u, v, w in EDGES}.items(),
    "dict of dicts": lambda: networkx.to_dict_of_dicts(NETWORK),
    "dict of weights": lambda: {u: {v: w for s, v, w in EDGES if s == u} for u in range(40)},
    "dict of lists of pairs": lambda: {u: [(v, w) for s, v, w in EDGES if s == u] for u in range(40)},
    "records": lambda: FRAME.to_dict("records"),
    "named tuples": lambda: FRAME.rename(columns={"from": "src", "to": "dst"}).itertuples(),
    "edge view": lambda: NETWORK.edges,
    "edge view with data": lambda: NETWORK.edges(data=True),
    "edge view with keys": lambda: networkx.MultiGraph(NETWORK).edges(keys=True, data=True),
    "networkx": lambda: networkx.MultiDiGraph([(u, v, {"weight": w}) for u, v, w in EDGES]),
}


@pytest.mark.parametrize("make", OBJECTS.values(), ids=OBJECTS)
def test_each_kind_of_object(make):
    with cramped():
        assert edges_of(streammst.solve(make())) == oracle.forest(EDGES)


def test_networkx_keeps_isolated_nodes_and_its_default_weight():
    graph = networkx.Graph([("a", "b"), ("b", "c", {"weight": 0.5})])
    graph.add_node("alone")
    with pytest.warns(streammst.StreamMSTWarning, match="1 of 2 edges have no weight"):
        forest = streammst.solve(graph)
    assert networkx.utils.graphs_equal(
        forest.to_networkx(),
        networkx.Graph({"a": {"b": {"weight": 1}}, "c": {"b": {"weight": 0.5}}, "alone": {}}),
    )
    with pytest.raises(streammst.InputError, match="share a label"):
        streammst.solve(networkx.Graph([(1, "1")]))


@pytest.mark.parametrize("make", [lambda: NETWORK, in_igraph, lambda: NETWORK.edges(data=True), lambda: FRAME])
def test_a_weight_that_no_edge_has_is_an_error(make):
    with pytest.raises(streammst.UsageError, match=r"wieght.*'[wW]eight'"):
        streammst.solve(make(), weight="wieght")


def test_surprises_that_are_documented_get_a_warning():
    with pytest.warns(streammst.StreamMSTWarning, match="weight='km'"):
        assert streammst.solve(networkx.Graph([(0, 1, {"km": 5})])).total_weight == 1
    with pytest.warns(streammst.StreamMSTWarning, match="entries repeat"):
        assert streammst.solve(scipy.sparse.coo_array(([2, 3], ([0, 0], [1, 1])), (2, 2))).total_weight == 2


def test_adjacency_lists_in_a_dict():
    forest = streammst.solve({(0, 0): [(0, 1)], (0, 1): [], (5, 5): []})
    assert (edges_of(forest), forest.vertices) == ([("(0, 0)", "(0, 1)", 1)], 3)


def test_text_and_categorical_columns():
    frame = pandas.DataFrame({"source": pandas.Categorical(["a", "b"]), "target": pandas.array(["b", "c"], "string")})
    assert edges_of(streammst.solve(frame)) == [("a", "b", 1), ("b", "c", 1)]


def test_bytes_that_are_not_utf8_stay_distinct():
    assert streammst.solve([(b"\xfe", b"\xff")]).labels().tolist() == ["\\xfe", "\\xff"]


def test_unsigned_labels_past_int64_become_text():
    assert edges_of(streammst.solve(np.array([[2**64 - 1, 5]], np.uint64))) == [(str(2**64 - 1), "5", 1)]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([(0, 1, 1), (1, 2, float("nan"))], "row 2: the weight is missing"),
        ([(0, 1, 1), (1, 2, None)], "row 2: the weight is missing"),
        ([(0, 1, 1), (1, 2)], "row 2"),
        ([(0, 1, 1), (None, 2, 1)], "row 2: a vertex label is missing"),
        ([("a", "b"), ("a", "c\0")], "row 2: a label holds a NUL"),
        ([(0, 1, 2**64)], "64 bits"),
        ((np.array([0.5]), np.array([1])), "no exact integer"),
        (np.ones((2, 2, 2)), "shape"),
        ((ARRAY[:, 0], ARRAY[:, 1], np.ma.masked_equal(ARRAY[:, 2], 0)), "the weight is missing"),
        (pandas.Series([1, 2]), "two ends in its index"),
        (polars.Series([1, 2]), "no table"),
        ((np.arange(3), np.arange(4)), "differ in length"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (pandas.DataFrame({"u": [1, 2], "v": pandas.array([3, None], "Int64")}), "row 2"),
    ],
)
def test_bad_objects(graph, message):
    with pytest.raises(streammst.InputError, match=message):
        streammst.solve(graph)


@pytest.mark.parametrize("graph", [{"a": 1}, 7, ([0, 1], [1, 2], [5, 6]), [1, 2]])
def test_objects_that_are_no_graph_or_could_be_two(graph):
    with pytest.raises(streammst.UsageError):
        streammst.solve(graph)
