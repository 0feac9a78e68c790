"""Graphs that are Python objects."""

import dask.array
import dask.dataframe
import networkx
import numpy as np
import pandas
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
    "networkx": lambda: networkx.MultiDiGraph([(u, v, {"weight": w}) for u, v, w in EDGES]),
}


@pytest.mark.parametrize("make", OBJECTS.values(), ids=OBJECTS)
def test_each_kind_of_object(make):
    with cramped():
        assert edges_of(streammst.solve(make())) == oracle.forest(EDGES)


def test_networkx_keeps_isolated_nodes_and_its_default_weight():
    graph = networkx.Graph([("a", "b"), ("b", "c", {"weight": 0.5})])
    graph.add_node("alone")
    assert networkx.utils.graphs_equal(
        streammst.solve(graph).to_networkx(),
        networkx.Graph({"a": {"b": {"weight": 1}}, "c": {"b": {"weight": 0.5}}, "alone": {}}),
    )
    with pytest.raises(streammst.InputError, match="share a label"):
        streammst.solve(networkx.Graph([(1, "1")]))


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
        (np.array([[0.5, 1, 1]]), "no exact integer"),
        (np.ones((5, 5)), "adjacency matrix"),
        (np.ones((2, 9)), "Transpose"),
        ((np.arange(3), np.arange(4)), "differ in length"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (pandas.DataFrame({"u": [1, 2], "v": pandas.array([3, None], "Int64")}), "row 2"),
    ],
)
def test_bad_objects(graph, message):
    with pytest.raises(streammst.InputError, match=message):
        streammst.solve(graph)


@pytest.mark.parametrize("graph", [{"a": ["b"]}, 7, ([0, 1], [1, 2], [5, 6]), [1, 2]])
def test_objects_that_are_no_graph_or_could_be_two(graph):
    with pytest.raises(streammst.UsageError):
        streammst.solve(graph)
