"""Many cuts of one forest, and vertices that have no edge."""

from collections import Counter
from pathlib import Path

import networkx
import numpy as np
import pandas
import polars
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped, run, run_json, saved
from oracle import same_partition

PAIRS = "left,right,score\nb,c,0.95\nc,d,0.7\ne,f,0.99\n"


@given(edges=oracle.graphs(), maximum=st.booleans(), data=st.data())
def test_each_column_is_the_components_at_its_threshold(edges, maximum, data):
    choices = st.sampled_from([weight for *_, weight in edges] + [0.5, -np.inf])
    thresholds = data.draw(st.lists(choices, min_size=1, max_size=5, unique=True))
    with cramped():
        found = streammst.cluster(edges, "c.parquet", thresholds=thresholds, maximum=maximum, force=True)
    written, labels = pandas.read_parquet("c.parquet"), found.forest.labels().tolist()
    assert written["vertex"].tolist() == labels
    for i, threshold in enumerate(thresholds):
        graph = networkx.empty_graph(labels)
        graph.add_edges_from((u, v) for u, v, w in edges if (w >= threshold if maximum else w <= threshold))
        number = {vertex: n for n, some in enumerate(networkx.connected_components(graph)) for vertex in some}
        sizes, column = list(Counter(number.values()).values()), written[f"cluster_{threshold}"].tolist()
        assert same_partition(column, [number[label] for label in labels])
        assert (
            column
            == found.labels[:, i].tolist()
            == streammst.cluster(found.forest, threshold=threshold).labels.tolist()
        )
        counts = {"clusters": len(sizes), "singletons": sizes.count(1), "largest": max(sizes, default=0)}
        assert found.levels[i] == {"threshold": threshold, **counts}


def test_the_command_writes_a_column_for_each():
    arguments = ["cluster", saved(PAIRS, "p.csv"), "--maximum", "--thresholds", "0.9,0.5", "-o", "c.csv"]
    facts = run_json(*arguments, "--vertex-list", saved("id\na\nb\n", "ids.csv"))
    assert Path("c.csv").read_text() == "vertex,cluster_0.9,cluster_0.5\na,0,0\nb,1,1\nc,1,1\nd,2,1\ne,3,2\nf,3,2\n"
    assert facts["levels"][0] == {"threshold": 0.9, "clusters": 4, "singletons": 2, "largest": 2}
    assert "0.9" in run(*arguments, "--force").stdout
    assert "each once" in run("cluster", "p.csv", "--thresholds", "1,1.0", status=2).stderr


@pytest.mark.parametrize("name", ["tree.h5", "tree.mtx", "tree.graphml"])
def test_a_saved_forest_is_cut_again_without_its_graph(name):
    edges = [*oracle.random_edges(0, 80, 100), (99, 99, 1)]
    streammst.solve(edges, name)
    again, first = (streammst.cluster(graph, thresholds=[100, 500]).to_pandas() for graph in (name, edges))
    pandas.testing.assert_frame_equal(again, first)


@pytest.mark.parametrize(
    ("listed", "labels"),
    [
        ("7\n1\n7\n", [1, 2, 7]),
        ("id\n7\n", [1, 2, 7]),
        ("record\r\n7\r\n\r\n8\r\n", [1, 2, 7, 8]),
        ("name,age\nAnn Lee,30\n", ["1", "2", "Ann Lee"]),
        (",id,x\n0,7,a\n1,8,b\n", [1, 2, 7, 8]),
        ("Ann Lee\nBo\n", ["1", "2", "Ann Lee", "Bo"]),
        ('"Lee, Ann"\n007\n', ["007", "1", "2", "Lee, Ann"]),
        ("sep=;\nid;age\n7;30\n", [1, 2, 7]),
        ("", [1, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken for a header")
def test_lists_of_vertices_as_people_save_them(listed, labels):
    assert streammst.solve([(1, 2, 5)], vertex_list=saved(listed, "ids.csv")).labels().tolist() == labels


@pytest.mark.parametrize("method", ["auto", "prim"])
def test_every_kind_of_graph_takes_a_list(method):
    streammst.ingest([(0, 1, 5)], "g.h5")
    pandas.DataFrame({"id": [9, 0]}).to_parquet("ids.parquet")
    for graph in ([(0, 1, 5)], "g.h5", np.array([[0, 5.0], [5, 0]])):
        kind = "matrix" if isinstance(graph, np.ndarray) else None
        for listed in ([9], np.array([9]), pandas.Series([9]), polars.Series([9]), "ids.parquet"):
            forest = streammst.solve(graph, kind=kind, vertex_list=listed, method=method)
            assert (forest.labels().tolist(), forest.components, forest.total_weight) == ([0, 1, 9], 2, 5)
    assert streammst.ingest([(0, 1)], "more.h5", vertex_list=[9]).vertices == 3
    assert streammst.cluster(streammst.solve("g.h5"), threshold=9, vertex_list=[9]).labels.tolist() == [0, 0, 1]
    assert streammst.verify("g.h5", [(0, 1)], vertex_list=[9])


def test_a_missing_vertex_is_named():
    with pytest.raises(streammst.InputError, match="row 2"):
        streammst.solve([(0, 1)], vertex_list=[3, None])


def test_a_clustering_is_a_table():
    found = streammst.cluster([("007", "b", 1), ("b", "c", 9)], threshold=1)
    expected = {"vertex": ["007", "b", "c"], "cluster": [0, 0, 1]}
    assert found.to_arrow().to_pydict() == found.to_pandas().to_dict("list") == expected
    assert polars.DataFrame(found).to_dict(as_series=False) == expected
