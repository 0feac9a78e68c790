import csv
from pathlib import Path

import numpy as np
import pandas
import pytest
import scipy.io
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import cramped
from oracle import edges_of
from streammst.runtime.job import Job
from streammst.store.layout import CHUNK_LENGTH
from streammst.writers.tables import TABLE_KINDS, Output, write_table

NAMES = ["t.csv", "t.tsv", "t.csv.gz", "t.tsv.bz2", "t.csv.xz", "t.csv.zst", "t.parquet", "t.mtx", "t.mtx.gz", "t.h5"]
AWKWARD = st.text("#%\"', \t;=é\ufeff\x1a1", max_size=4).map(lambda text: text or "x")


@given(
    edges=oracle.graphs(labels=[*oracle.LABELS, AWKWARD, st.integers(1, 3)]),
    name=st.sampled_from(NAMES),
    tight=st.booleans(),
)
def test_every_output_reads_back_exactly(edges, name, tight):
    with cramped(share=40 if tight else 10**6):
        forest = streammst.solve(edges)
        if ".mtx" in name and any({"\r", "\n"} & set(str(label)) for label in forest.labels()):
            with pytest.raises(streammst.UsageError, match="line break"):
                forest.write(name, force=True)
            return
        forest.write(name, force=True)
        again = streammst.solve(name)
        assert streammst.verify(edges, name)
    assert sorted(map(spelt, edges_of(again))) == sorted(map(spelt, oracle.forest(edges)))
    if name.startswith(("t.mtx", "t.h5")):
        assert again.vertices == forest.vertices


def spelt(edge):
    """A file can't tell the text "1" from the integer."""
    return *sorted(map(str, edge[:2])), repr(edge[2] + 0)


def test_other_tools_read_the_outputs():
    forest = streammst.solve([("a,1", 'b"', 0.1), ("a,1", "c\td", 2.0), ("e", "e", 1.0)])
    for name in ("t.csv", "t.parquet", "t.mtx"):
        forest.write(name)
    assert Path("t.csv").read_text() == 'source,target,weight\n"a,1","b""",0.1\n"a,1",c\td,2.0\n'
    pandas.testing.assert_frame_equal(pandas.read_parquet("t.parquet"), forest.to_pandas())
    pandas.testing.assert_frame_equal(pandas.read_csv("t.csv"), forest.to_pandas())
    upper = forest.to_scipy().toarray()
    assert (scipy.io.mmread("t.mtx").toarray() == upper + upper.T).all()
    assert upper[0].tolist() == [0, 0.1, 2, 0]


def test_a_zero_weight_is_a_stored_zero_in_scipy():
    assert streammst.solve([(0, 1, 0)]).to_scipy().nnz == 1


def test_formulas_can_be_protected():
    streammst.solve([("=1+1", "@x", -1), ("-2", "ok", 1)], "t.csv", protect_formulas=True)
    with open("t.csv") as table:
        assert list(csv.reader(table))[1:] == [["'=1+1", "'@x", "-1"], ["'-2", "ok", "1"]]


def test_an_existing_file_needs_force_and_an_input_is_never_replaced():
    streammst.solve([(0, 1)], "t.csv")
    with pytest.raises(streammst.UsageError, match="--force"):
        streammst.solve([(0, 2)], "t.csv")
    Path("link.csv").symlink_to("t.csv")
    with pytest.raises(streammst.UsageError, match="also an input"):
        streammst.solve("t.csv").write("link.csv", force=True)
    assert Path("t.csv").read_text() == "source,target,weight\n0,1,1\n"


def test_an_unknown_extension_is_refused_before_any_work():
    with pytest.raises(streammst.UsageError, match=r"\.parquet"):
        streammst.solve(iter(pytest.fail, None), "t.xlsx")


def test_a_closed_forest_keeps_its_figures():
    with streammst.solve([(0, 1, 4)]) as forest:
        assert [block.weight.tolist() for block in forest.blocks()] == [[4]]
    assert forest.total_weight == 4
    with pytest.raises(streammst.UsageError, match="closed"):
        forest.to_numpy()


@pytest.mark.parametrize("name", ["t.parquet", "t.arrow", "t.csv.gz", "t.csv.zst", "t.csv.xz", "t.csv.bz2"])
@pytest.mark.parametrize("label", [int, lambda number: "v" * (number % 40) + str(number)], ids=["integers", "text"])
def test_the_bytes_of_an_output_do_not_depend_on_the_cap(monkeypatch, name, label):
    monkeypatch.setattr("streammst.writers.pieces.MOST_CELLS", 70)
    monkeypatch.setattr("streammst.writers.pieces.TEXT_BYTES", 900)
    edges = [(label(u), label(v), w) for u, v, w in oracle.random_edges(0, 200, 600)]
    streammst.solve(edges, name)
    roomy = Path(name).read_bytes()
    with cramped(chunk=CHUNK_LENGTH):
        streammst.solve(edges, name, force=True, threads=1)
    assert Path(name).read_bytes() == roomy


@pytest.mark.parametrize("name", ["t.parquet", "t.arrow", "t.csv.gz"])
def test_a_table_is_written_in_the_memory_that_the_plan_allows_for(name):
    output = Output.of(name, TABLE_KINDS, force=False)
    with Job("1G") as job:
        output.load_library(job)
        the_rest = job.budget.hold(job.budget.free - output.working_bytes, "the rest")
        write_table(job, output, {"vertex": "int64"}, [[np.arange(5)]])
        del the_rest
    read = {"t.parquet": pandas.read_parquet, "t.arrow": pandas.read_feather}.get(name, pandas.read_csv)
    assert read(name)["vertex"].tolist() == [0, 1, 2, 3, 4]
