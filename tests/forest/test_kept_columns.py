import csv
import gzip
import io
import json
import math
import pickle
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, strategies as st

import streammst
from helpers import cramped, run, saved
from streammst import InputError, UsageError

ROADS = "from,to,km,road,id\na,b,5,old,007\nb,a,2,new,1.50\na,b,2,late,3\nc,c,0,loop,4\nb,c,1,,5\na,c,9,far,6\n"
TREE = "source,target,weight,road,id\nb,c,1,,5\na,b,2,new,1.50\n"


def expected(rows, maximum=False, rule=None):
    """Kruskal on rows of (source, target, weight, *cells), in plain Python."""
    sign = -1 if (rule or ("max" if maximum else "min")) == "max" else 1
    best = {}
    for source, target, weight, *cells in rows:
        pair = tuple(sorted((source, target)))
        if source != target and (pair not in best or sign * weight < sign * best[pair][0]):
            best[pair] = (weight, *cells)
    trees = {}
    forest = []
    for (a, b), rest in sorted(best.items(), key=lambda item: (-item[1][0] if maximum else item[1][0], item[0])):
        if b not in trees.get(a, ()):
            merged = trees.get(a, {a}) | trees.get(b, {b})
            trees |= dict.fromkeys(merged, merged)
            forest.append((a, b, *rest))
    return forest


def rows_of(forest):
    return [tuple(row.values()) for row in forest.to_arrow().to_pylist()]


def as_csv(header, rows):
    text = io.StringIO(newline="")
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


def written(forest, name="tree.csv", **options):
    forest.write(name, force=True, **options)
    return Path(name).read_bytes().decode()


texts = st.sampled_from(["007", "1.50", "", " x ", "NA", "12", "é" * 40]) | st.text('ab,"\n\r\t;# é🌳', max_size=6)
integers = st.none() | st.integers(-(2**63), 2**63 - 1)
floats = st.none() | st.floats(allow_nan=False, allow_infinity=False)


@st.composite
def tables(draw, *cells):
    labels = st.sampled_from(draw(st.sampled_from([range(-2, 9), [f"v{i}" for i in range(9)]])))
    weights = st.sampled_from(draw(st.sampled_from([[1, 2, 3], [-0.5, 0.0, 0.1, 2.0]])))
    return draw(st.lists(st.tuples(labels, labels, weights, *cells), min_size=1, max_size=60))


@given(
    tables(texts, texts),
    st.booleans(),
    st.sampled_from([None, "min", "max"]),
    st.sampled_from(["auto", "prim"]),
    st.booleans(),
)
def test_text_cells_are_those_of_the_first_row_that_won(rows, maximum, rule, method, is_cramped):
    name = saved(as_csv(["source", "target", "weight", "road", "note"], rows), "g.csv")
    with cramped() if is_cramped else nullcontext():
        forest = streammst.solve(name, keep_columns="road,note", maximum=maximum, duplicates=rule, method=method)
        assert rows_of(forest) == expected(rows, maximum, rule)
        lines = list(csv.reader(io.StringIO(written(forest), newline="")))
    assert [tuple(line[3:]) for line in lines[1:]] == [row[3:] for row in expected(rows, maximum, rule)]


@given(
    tables(st.none() | texts, integers, floats),
    st.sampled_from(["parquet", "feather", "jsonl", "arrow", "pandas"]),
    st.booleans(),
)
def test_typed_cells_keep_their_types_and_nulls(rows, container, is_cramped):
    names = ["source", "target", "weight", "road", "id", "toll"]
    types = [None, None, None, pa.string(), pa.int64(), pa.float64()]
    graph = pa.table(
        [pa.array(cells, kind) for cells, kind in zip(zip(*rows, strict=True), types, strict=True)], names=names
    )
    if container == "parquet":
        pq.write_table(graph, graph := "g.parquet", row_group_size=7)
    elif container == "feather":
        with pa.ipc.new_file("g.arrow", graph.schema) as writer:
            writer.write_table(graph, 7)
        graph = "g.arrow"
    elif container == "jsonl":
        graph = saved("".join(json.dumps(row) + "\n" for row in graph.to_pylist()), "g.jsonl")
    elif container == "pandas":
        graph = graph.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    with cramped() if is_cramped else nullcontext():
        forest = streammst.solve(graph, keep_columns=["road", "id", 6])
        forest.write("tree.parquet", force=True)
        lines = written(forest, "tree.jsonl").split("\n")[:-1]
    wanted = repr([row[3:] for row in expected(rows)])  # which tells 1 from 1.0
    assert rows_of(forest) == expected(rows)
    assert repr([tuple(row.values())[3:] for row in pq.read_table("tree.parquet").to_pylist()]) == wanted
    assert repr([tuple(json.loads(line).values())[3:] for line in lines]) == wanted


def test_the_command_keeps_columns_from_a_pipe():
    assert run("solve", "-", "--keep-columns", "road,id", "-o", "-", input=ROADS).stdout == TREE
    refusal = run("solve", "-", "--keep-columns", "lane", "-o", "-", input=ROADS, status=2)
    assert "'from', 'to', 'km', 'road', 'id'" in " ".join(refusal.stderr.split())


def test_a_forest_that_spills_at_every_step():
    random = np.random.default_rng(1)
    edges = random.integers(0, [150, 150, 4], (600, 3)).tolist()
    rows = [(f"v{a}", f"v{b}", weight, str(i) * (i % 9)) for i, (a, b, weight) in enumerate(edges)]
    rows.append(("v0", "w", 1, "long" * 17_000))
    with cramped(share=4096, block_rows=64):
        forest = streammst.solve(saved(as_csv(["source", "target", "weight", "id"], rows)), keep_columns="id")
        assert rows_of(forest) == expected(rows)


@pytest.mark.filterwarnings("ignore:--resume starts from nothing")
@pytest.mark.parametrize("options", [{"resume": True}, {"workers": 1, "memory": "1G"}, {"method": "bloom"}])
def test_other_ways_to_solve(options):
    streammst.solve(saved(ROADS), keep_columns="road,id", output="tree.csv", **options)
    assert Path("tree.csv").read_text() == TREE


@pytest.mark.parametrize("method", ["auto", "prim"])
def test_a_resumed_job_finds_the_rows_that_it_logged(method, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    options = {"keep_columns": "road,id", "output": "tree.csv", "resume": True, "method": method}
    name = saved(ROADS)
    with monkeypatch.context() as patch:
        patch.setattr("streammst.forest.winners._cells_of", interrupt)
        with pytest.warns(match="starts from nothing"), pytest.raises(KeyboardInterrupt):
            streammst.solve(name, **options)
    monkeypatch.setattr("streammst.ingestion.rows.RowLog.of", None)  # so that the input can't be parsed again
    streammst.solve(name, **options)
    assert Path("tree.csv").read_text() == TREE


def test_a_file_that_is_read_in_pieces(monkeypatch):
    monkeypatch.setattr("streammst.ingestion.staging.PIECE_BYTES", 200)
    for filler in ("x", "\n" * 150):  # The second has quoted cells span pieces.
        rows = [(i % 7, i % 11, i % 2, f"{filler}{i}") for i in range(120)]
        name = saved(as_csv(["source", "target", "weight", "id"], rows), "g.csv")
        assert rows_of(streammst.solve(name, keep_columns="id")) == expected(rows)


@pytest.mark.parametrize("column", ["road", 4])
def test_each_file_is_read_by_its_own_header(column):
    first = saved("source,target,weight,road\n1,2,5,first\n2,3,4,only\n", "a.csv")
    second = saved(gzip.compress(b"road,weight,target,source\nsecond,5,1,2\nbetter,3,2,3\n"), "b.csv.gz")
    assert rows_of(streammst.solve([first, second], keep_columns=[column])) == [(2, 3, 3, "better"), (1, 2, 5, "first")]


def test_a_number_may_not_stand_for_two_columns():
    first = saved("source,target,weight,road\n1,2,5,A1\n", "a.csv")
    second = saved("source,target,weight,note,road\n2,3,5,wet,A2\n", "b.csv")
    with pytest.raises(UsageError, match=r"'note' from b\.csv, and 'road' from a\.csv"):
        streammst.solve([first, second], keep_columns="4")


@pytest.mark.filterwarnings("ignore:.*skipped", "ignore:.*passed over")
def test_skipped_rows_shift_no_cells():
    text = "source,target,weight,road\n1,2,x,bad\n# note\n\n1,2,3,good\n,3,1,bad\n2,3,4\n"
    forest = streammst.solve(saved(text, "g.csv"), keep_columns="road", on_bad_line="skip")
    assert rows_of(forest) == [(1, 2, 3, "good"), (2, 3, 4, "")]
    table = pa.table({"source": [1, 1, 2], "target": [2, 2, 3], "weight": [None, 3, 4], "road": ["bad", "a", "b"]})
    assert rows_of(streammst.solve(table, keep_columns="road", on_bad_line="skip")) == [(1, 2, 3, "a"), (2, 3, 4, "b")]


@pytest.mark.filterwarnings("ignore:.*joined by")
@pytest.mark.parametrize(("family", "labels"), [("F", ["a", "b", "c"]), ("G", ["F:a", "F:b", "G:a"])])
def test_ids_in_two_columns(family, labels):
    last = labels[2][-1]
    text = f"FID1,IID1,FID2,IID2,weight,kin\nF,a,F,b,1,twin\n{family},{last},F,b,2,aunt\n"
    forest = streammst.solve(saved(text), keep_columns="kin")
    assert rows_of(forest) == [(*labels[:2], 1, "twin"), (*labels[1:], 2, "aunt")]


def test_one_text_label_among_integers():
    parts = [saved("u,v,weight,id\n1,2,1,p\n", "a.csv"), saved("u,v,weight,id\n2,x,1.5,q\n", "b.csv")]
    with cramped(), pytest.warns(match="no plain integer"):
        assert rows_of(streammst.solve(parts, keep_columns="id")) == [("1", "2", 1.0, "p"), ("2", "x", 1.5, "q")]


def test_a_kept_column_is_no_candidate_for_the_weight():
    name = saved("from,to,length,cost\na,b,1.5,9.50\nb,c,2.5,1.25\na,c,3.5,0.25\n")
    with pytest.raises(InputError, match="can't tell the weight"):
        streammst.solve(name)
    assert rows_of(streammst.solve(name, keep_columns="cost")) == [("a", "b", 1.5, "9.50"), ("b", "c", 2.5, "1.25")]
    with pytest.warns(match="is kept, and so is not the weight"):
        assert streammst.solve(name, keep_columns="cost,length").total_weight == 2
    assert rows_of(streammst.solve(name, keep_columns="cost,from", weight="cost"))[0] == ("a", "c", 0.25, "0.25", "a")


def test_without_weights_the_first_row_wins():
    forest = streammst.solve(saved(ROADS), keep_columns="road", weight="none")
    assert rows_of(forest) == [("a", "b", 1, "old"), ("a", "c", 1, "far")]


def test_columns_without_names():
    forest = streammst.solve(saved("1 2 5 007\n2 3 4 x\n"), keep_columns="4")
    assert written(forest) == "source,target,weight,column_4\n2,3,4,x\n1,2,5,007\n"


def test_a_column_in_the_names_of_folders():
    for year, row in ((2020, "1,2,5,a"), (2021, "2,3,4,b")):
        Path(f"roads/year={year}").mkdir(parents=True)
        saved(f"source,target,weight,id\n{row}\n", f"roads/year={year}/part.csv")
    assert rows_of(streammst.solve("roads", keep_columns="year,id")) == [(2, 3, 4, "2021", "b"), (1, 2, 5, "2020", "a")]


def test_a_workbook():
    pytest.importorskip("openpyxl")
    pd.read_csv(io.StringIO(ROADS), dtype={"id": str}).to_excel("roads.xlsx", index=False)
    assert written(streammst.solve("roads.xlsx", keep_columns="road,id")) == TREE


def test_cells_in_another_encoding_are_recoded_with_a_warning():
    with pytest.warns(match="line 3 is not UTF-8"):
        forest = streammst.solve(saved(b"u,v,weight,road\n1,2,1,a\n2,3,2,All\xe9e\n"), keep_columns="road")
    assert rows_of(forest)[1] == (2, 3, 2, "Allée")


def test_formulas_and_awkward_names():
    forest = streammst.solve(saved('u,v,weight,"=a,b"\n1,2,-1,=1+1\n', "g.csv"), keep_columns=["=a,b"])
    assert written(forest) == 'source,target,weight,"=a,b"\n1,2,-1,=1+1\n'
    assert written(forest, protect_formulas=True) == "source,target,weight,\"'=a,b\"\n1,2,-1,'=1+1\n"


def test_floats_that_are_not_finite():
    table = pa.table({"u": [1, 2, 3], "v": [2, 3, 4], "weight": [1, 2, 3], "toll": [math.nan, -math.inf, None]})
    forest = streammst.solve(table, keep_columns="toll")
    assert written(forest) == "source,target,weight,toll\n1,2,1,nan\n2,3,2,-inf\n3,4,3,\n"
    assert [json.loads(line)["toll"] for line in written(forest, "tree.jsonl").splitlines()] == [None] * 3
    forest.write("tree.parquet")
    assert repr(pq.read_table("tree.parquet")["toll"].to_pylist()) == "[nan, -inf, None]"


def test_a_forest_takes_its_columns_to_pandas_and_into_a_pickle():
    columns = {"id": pd.array([2**60 + 1, None], "Int64"), "toll": [None, 0.5], "road": ["007", None]}
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": [1, 2], **columns})
    forest = pickle.loads(pickle.dumps(streammst.solve(frame, keep_columns=list(columns))))
    pd.testing.assert_frame_equal(forest.to_pandas(), frame)
    with pytest.raises(UsageError, match="can't hold the columns"):
        forest.write("tree.nwk")


def test_a_forest_without_edges_still_has_the_columns():
    forest = streammst.solve(saved("source,target,weight,road\n1,1,2,loop\n"), keep_columns="road")
    assert written(forest) == "source,target,weight,road\n"
    assert list(forest.to_pandas()) == ["source", "target", "weight", "road"]


def test_the_plan_shows_the_stage():
    assert "keep its road, id" in run("plan", saved(ROADS), "--keep-columns", "road,id").stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep_columns": "road,4"}, "two columns named 'road'"),
        ({"keep_columns": "9"}, "no such column"),
        ({"duplicates": "sum"}, "--duplicates sum"),
        *(({"output": f"tree.{suffix}"}, "can't hold the columns") for suffix in ("nwk", "mtx", "h5", "graphml")),
    ],
)
def test_options_that_are_refused(options, cause):
    with pytest.raises(UsageError, match=cause):
        streammst.solve(saved(ROADS), **{"keep_columns": "road", **options})


def test_a_name_that_the_tree_has_already_is_refused():
    with pytest.raises(UsageError, match="a column weight of its own"):
        streammst.solve(saved("u,v,km,Weight\n1,2,3,4\n"), keep_columns="Weight", weight="km")


def test_inputs_without_such_columns_are_refused():
    streammst.ingest(saved(ROADS), "roads.h5")
    graphs = [
        "roads.h5",
        streammst.solve("roads.h5"),
        [(1, 2, 3)],
        saved(",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", "matrix.csv"),
        saved("p sp 2 1\na 1 2 3\n", "g.gr"),
        saved('graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 road "a" ] ]', "g.gml"),
        saved("1 2 {'weight': 3, 'road': 'a'}\n", "g.edgelist"),
    ]
    for graph in graphs:
        with pytest.raises(UsageError, match="needs a table with a row for each edge"):
            streammst.solve(graph, keep_columns="road")
    with pytest.raises(UsageError, match="needs a table with a row for each edge"):
        streammst.solve(np.eye(3), metric="euclidean", keep_columns="1")


@pytest.mark.parametrize("cells", [[True, False], [[1], [2]], ["a", 1], [2**63, 1], [2**60 + 1, 0.5]])
def test_types_that_cannot_be_carried_are_refused_by_name(cells):
    records = [{"source": i, "target": i + 1, "weight": 1, "extra": cell} for i, cell in enumerate(cells)]
    for graph in (records, saved("".join(json.dumps(record) + "\n" for record in records), "g.jsonl")):
        with pytest.raises(UsageError, match="the column 'extra'"):
            streammst.solve(graph, keep_columns="extra")


@pytest.mark.parametrize("kind", [pa.date32(), pa.decimal128(12, 2), pa.bool_()])
def test_arrow_types_are_refused_before_anything_is_read(kind):
    table = pa.table({"u": [1], "v": [2], "weight": [1], "extra": pa.array([1], pa.int32()).cast(kind)})
    with pytest.raises(UsageError, match=r"the column 'extra' .* of the type"):
        streammst.plan(table, keep_columns="extra")
