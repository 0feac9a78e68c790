"""Ids in two columns: a vertex is a scope and an id, and its label is the bare id wherever that will do."""

import csv
import random
import warnings
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pytest

import streammst
from streammst.ingestion import scoped, staging
from tests import oracle
from tests.helpers import cramped, run, run_json, saved
from tests.oracle import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

HEADER = ["site_a", "a", "site_b", "b", "weight"]
ENDS = {"source": "site_a,a", "target": "site_b,b"}
FLAGS = ["--source", "site_a,a", "--target", "site_b,b"]
REPEATED = [("F1", 1, "F1", 2, 5), ("F1", 2, "F2", 1, 3), ("F2", 1, "F2", 2, 4), ("F1", 1, "F2", 2, 9)]


def labelled(rows):
    """The edges, with the labels that the manual promises."""
    pairs = {pair for row in rows for pair in (row[:2], row[2:4])}
    if len({name for _, name in pairs}) == len(pairs):
        return [(row[1], row[3], row[4]) for row in rows]

    def label(scope, name):
        return str(scope).replace("\\", "\\\\").replace(":", "\\:") + f":{name}"

    return [(label(*row[:2]), label(*row[2:4]), row[4]) for row in rows]


def random_rows(seed, count, vertices, is_ambiguous):
    rng = random.Random(seed)
    scopes = rng.choice([["F1", "F2", "F3"], [1, 2, 30], ["a", "a:b", "a\\", "a\\:b", "é, ü", ""]])
    names = rng.choice([range(vertices), range(-5, 10**12, 10**12 // vertices), [f"b:{i}" for i in range(vertices)]])
    homes = {name: rng.choice(scopes) for name in names}

    def end():
        name = rng.choice(names)
        return rng.choice(scopes) if is_ambiguous else homes[name], name

    return [(*end(), *end(), rng.randint(1, 50)) for _ in range(count)]


def as_csv(rows, name="graph.csv", header=HEADER):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
    return name


def as_pandas(rows):
    return pd.DataFrame(rows, columns=HEADER)


def as_parquet(rows):
    as_pandas(rows).astype({"site_a": "category"}).to_parquet("graph.parquet", row_group_size=40)
    return "graph.parquet"


def as_feather(rows):
    pyarrow.feather.write_feather(pa.Table.from_pandas(as_pandas(rows)), "graph.arrow")
    return "graph.arrow"


def as_polars(rows):
    return pl.DataFrame(rows, schema=HEADER, orient="row")


def as_files(rows):
    reversed_rows = [row[::-1] for row in rows[60:]]
    return [as_csv(rows[:60], "one.csv"), as_csv(reversed_rows, "two.csv", HEADER[::-1])]


def as_frames(rows):
    return (as_pandas(rows[start : start + 50]) for start in range(0, len(rows), 50))


@pytest.mark.parametrize("form", [as_csv, as_pandas, as_parquet, as_feather, as_polars, as_files, as_frames])
@pytest.mark.parametrize("is_ambiguous", [False, True])
def test_every_form_gives_the_oracles_forest(form, is_ambiguous, recwarn):
    for seed in range(5):
        rows = random_rows(seed, 120, 40, is_ambiguous)
        warnings.simplefilter("always")
        recwarn.clear()
        with cramped(share=512 if seed == 0 else 1 << 15):  # All come in small blocks, and the first merges in passes.
            forest = streammst.solve(form(rows), **ENDS)
        assert edges_of(forest) == oracle.forest(labelled(rows))
        assert any("joined by ':'" in str(warning.message) for warning in recwarn) == is_ambiguous


def test_pairs_that_would_be_spelt_alike_stay_apart():
    rows = [("a:b", "c", "a", "b:c", 1), ("a\\", "b:c", "a\\:b", "c", 2), ("a", "b:c", "a\\", "b:c", 3)]
    forest = streammst.solve(as_csv(rows), **ENDS)
    assert forest.vertices == 4
    assert edges_of(forest) == oracle.forest(labelled(rows))


@pytest.mark.parametrize("last_scope", ["F0", "F1"])
def test_the_last_row_of_a_file_in_pieces_decides(last_scope, monkeypatch):
    monkeypatch.setattr(staging, "PIECE_BYTES", 100_000)
    rows = [(f"F{u % 7}", u, f"F{v % 7}", v, w) for u, v, w in oracle.random_edges(1, 9000, 30_000)]
    rows.append(("F3", 3, last_scope, 7, 0))
    with cramped(share=1 << 16, block_rows=2048):
        forest = streammst.solve(as_csv(rows), **ENDS)
    assert edges_of(forest) == oracle.forest(labelled(rows))
    assert edges_of(forest)[0][:2] == ((3, 7) if last_scope == "F0" else ("F1:7", "F3:3"))


def test_text_ids_that_spell_integers_stay_text_in_a_frame():
    rows = [("F1", "10", "F2", "9", 1)]
    assert edges_of(streammst.solve(as_pandas(rows), **ENDS)) == [("10", "9", 1)]


def test_missing_and_float_scopes_are_read_alike_in_text_and_frames():
    frame = as_pandas([(1, 1, 2, 1, 5), (2, 1, None, 1, 6), (1, 2, 1, 1, 7)])
    frame.to_csv("graph.csv", index=False)
    frame.to_parquet("graph.parquet")
    for graph in (frame, "graph.csv", "graph.parquet"):
        assert edges_of(streammst.solve(graph, **ENDS)) == [("1:1", "2:1", 5), ("2:1", ":1", 6), ("1:1", "1:2", 7)]


@pytest.mark.parametrize("form", [as_csv, as_pandas])
def test_a_skipped_line_takes_its_scopes_with_it(form):
    rows = [REPEATED[0], ("F9", 1, "F9", 2, None), *REPEATED[1:]]
    forest = streammst.solve(form(rows), on_bad_line="skip", **ENDS)
    assert edges_of(forest) == oracle.forest(labelled(REPEATED))


def test_a_line_that_ends_before_its_scope_is_bad():
    graph = saved("a,b,weight,site_a,site_b\n1,2,3,x,y\n2,3,4,x\n", "graph.csv")
    with pytest.raises(streammst.InputError, match=r"line 3.*too few fields"):
        streammst.solve(graph, **ENDS)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_scope_may_be_in_the_names_of_folders(suffix):
    for scope, part in as_pandas(REPEATED).groupby("site_a"):
        folder = Path("graph", f"site_a={scope}")
        folder.mkdir(parents=True)
        getattr(part.drop(columns="site_a"), f"to_{suffix}")(folder / f"part.{suffix}", index=False)
    assert edges_of(streammst.solve("graph", **ENDS)) == oracle.forest(labelled(REPEATED))


def test_a_vertex_list_shows_which_labels_are_in_use():
    forest = streammst.solve(as_csv(REPEATED[:1]), vertex_list=["F1:1", "F2:1"], **ENDS)
    assert (forest.vertices, edges_of(forest)) == (3, [("F1:1", "F1:2", 5)])
    forest = streammst.solve(as_csv(REPEATED[:1]), vertex_list=[1, 7], **ENDS)
    assert (forest.vertices, edges_of(forest)) == (3, [(1, 2, 5)])
    with pytest.raises(streammst.InputError, match=r"bare id '1'.*like 'F1:1'"):
        streammst.solve(as_csv(REPEATED), vertex_list=[1, 7], **ENDS)


def test_a_joined_label_past_the_limit_is_refused():
    with pytest.raises(streammst.InputError, match="limit of 65,535 bytes"):
        streammst.solve(as_pandas([("s" * 40_000, "i" * 40_000, "t", "j", 1)]), **ENDS)


def test_an_ingest_that_stopped_while_joining_resumes(monkeypatch):
    files = as_files(rows := random_rows(0, 120, 40, is_ambiguous=True))
    join = scoped._join_labels
    calls = []

    def _join_labels(task, part):
        calls.append(part)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return join(task, part)

    monkeypatch.setattr(scoped, "_join_labels", _join_labels)
    with pytest.raises(KeyboardInterrupt):
        streammst.ingest(files, "graph.h5", resume=True, **ENDS)
    streammst.ingest(files, "graph.h5", resume=True, **ENDS)
    assert len(calls) == 3
    assert edges_of(streammst.solve("graph.h5")) == oracle.forest(labelled(rows))


@pytest.mark.parametrize(
    "header",
    [
        " FID1 IID1 FID2 IID2 PI_HAT",
        "#FID1\tIID1\tFID2\tIID2\tKINSHIP",
        "FID1\tID1\tFID2\tID2\tKinship",
        "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,match_probability",
    ],
)
def test_known_tables_need_no_flags(header):
    delimiter = next(mark for mark in "\t, " if mark in header)
    lines = [header, *(delimiter.join(map(str, row)) for row in REPEATED)]
    forest = streammst.solve(saved("\n".join(lines)), maximum=True)
    assert edges_of(forest) == oracle.forest(labelled(REPEATED), maximum=True)


def test_the_commands_read_a_pipe_preview_and_verify():
    graph = as_csv(REPEATED)
    done = run("solve", "-", *FLAGS, "-o", "tree.csv", input=Path(graph).read_text())
    assert "the id '1' occurs under both 'F1' and 'F2'" in done.stderr
    assert Path("tree.csv").read_text().splitlines()[1:] == ["F1:2,F2:1,3", "F2:1,F2:2,4", "F1:1,F1:2,5"]
    run("verify", graph, "tree.csv", *FLAGS)
    assert run_json("preview", graph, *FLAGS)["edges"][1] == ["F1:2", "F2:1", 3]
    assert streammst.preview(as_csv(REPEATED[:1]), **ENDS).edges == [(1, 2, 5)]
