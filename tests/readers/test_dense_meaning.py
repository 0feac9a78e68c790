"""Which rows and columns of a matrix, of points or of profiles count, in every container."""

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import cramped, run, saved, solved
from oracle import edges_of
from streammst import InputError, StreamMSTWarning

RNG = np.random.default_rng(3)
NAMES = ["ash", "bay", "elm", "fig", "oak", "yew"]
POINTS = RNG.integers(1, 90, (6, 3)) / 4
SQUARE = squareform(pdist(POINTS, "cityblock"))
CALLS = RNG.integers(1, 4, (6, 7))
TREE = oracle.forest(oracle.all_pairs("manhattan", POINTS.tolist(), NAMES))
MATRIX = pandas.DataFrame(SQUARE, columns=NAMES).assign(name=NAMES)[["name", *NAMES]]
TABLE = pandas.DataFrame(POINTS, columns=list("xyz")).assign(name=NAMES)
PROFILES = pandas.DataFrame(CALLS, columns=[f"hc.{i}" for i in range(7)]).assign(sample=NAMES)


@pytest.fixture(params=["csv", "parquet", "feather", "frame"])
def solve(request):
    def solve(frame, **options):
        graph = frame if request.param == "frame" else f"g.{request.param}"
        if request.param != "frame":
            getattr(frame, f"to_{request.param}")(graph, **({"index": False} if request.param == "csv" else {}))
        with cramped(block_rows=16):
            return edges_of(streammst.solve(graph, **options))

    return solve


def with_row(frame, row):
    return pandas.concat([frame, pandas.DataFrame([row])], ignore_index=True)


def tree_of_calls(calls):
    return oracle.forest(oracle.all_pairs("alleles", calls.tolist(), NAMES))


def test_what_describes_a_sample_is_no_locus(solve):
    frame = PROFILES.assign(ST=range(6), HC5=range(6), collection_year=range(2001, 2007), ward=list("PQRSTU"))
    assert solve(frame, metric="alleles") == tree_of_calls(CALLS)


def test_numbers_under_a_name_unlike_the_loci_are_doubt(solve):
    frame = PROFILES.assign(freezer=range(6))
    with pytest.raises(InputError, match=r"(?s)'freezer' could be among the loci.*--columns 1-7 "):
        solve(frame, metric="alleles")
    assert solve(frame, metric="alleles", columns="1-7") == tree_of_calls(CALLS)


@pytest.mark.parametrize("cell", ["~2", "2?", "? (not found)", "N", "_"])
def test_ways_to_write_no_call(solve, cell):
    frame = PROFILES.astype(str)
    frame.iloc[2:4, 1] = cell
    calls = CALLS.copy()
    calls[2:4, 1] = 0
    assert solve(frame, metric="alleles") == tree_of_calls(calls)


@pytest.mark.parametrize("row", [0, 1400])
def test_any_other_word_among_calls_is_refused(solve, row):
    frame = pandas.DataFrame(RNG.integers(1, 9, (1500, 3)), columns=["adk", "fumC", "gyrB"]).astype(str)
    frame.iloc[row, 1] = "#DIV/0!"
    with pytest.raises(InputError, match=r"'#DIV/0!'.*no call"):
        solve(frame.assign(sample=[f"s{i}" for i in range(1500)]), metric="alleles")


def test_alleles_may_all_be_words(solve):
    frame = PROFILES.map(lambda cell: cell if isinstance(cell, str) else "NYQ"[cell - 1])
    assert solve(frame, metric="alleles") == tree_of_calls(CALLS)


def test_the_output_of_mlst():
    rows = [[f"gen{'ABCDEFG'[i]}({call})" for i, call in enumerate(row)] for row in CALLS]
    text = "".join("\t".join([NAMES[i], "abc", str(i + 4), *row]) + "\n" for i, row in enumerate(rows))
    assert edges_of(solved(text, metric="alleles")) == tree_of_calls(CALLS)
    with pytest.raises(InputError, match="one scheme"):
        solved(text + text.replace("gen", "loc"), metric="alleles")


@pytest.mark.parametrize(("name", "summary"), [("Total", np.sum), ("Mean", np.mean)])
def test_a_total_under_points_is_left_out(solve, name, summary):
    with pytest.warns(StreamMSTWarning, match=name):
        frame = with_row(TABLE, {"name": name, **dict(zip("xyz", summary(POINTS, 0), strict=True))})
        assert solve(frame, metric="manhattan") == TREE


@pytest.mark.parametrize(("name", "cells"), [("Total", [1, 2, 3]), ("Yhteensä", POINTS.sum(0))])
def test_a_total_by_name_alone_or_by_values_alone_is_doubt(solve, name, cells):
    with pytest.raises(InputError, match="last row"):
        solve(with_row(TABLE, {"name": name, **dict(zip("xyz", cells, strict=True))}), metric="manhattan")


def test_items_may_be_named_like_totals(solve):
    names = ["ash", "Total", "elm", "fig", "oak", "Max"]
    tree = oracle.forest(oracle.all_pairs("manhattan", POINTS.tolist(), names))
    assert solve(TABLE.assign(name=names), metric="manhattan") == tree


def test_true_and_false_are_coordinates(solve):
    truths = POINTS > 10
    tree = oracle.forest(oracle.all_pairs("manhattan", (truths * 1).tolist(), NAMES))
    assert solve(pandas.DataFrame(truths, columns=list("pqr")).assign(name=NAMES), metric="manhattan") == tree


@pytest.mark.parametrize("spell", [lambda point: str(point.tolist()), str])
def test_a_point_in_brackets_outranks_a_year(solve, spell):
    frame = pandas.DataFrame({"year": range(2001, 2007), "v": [*map(spell, POINTS)], "title": NAMES})
    assert solve(frame, metric="manhattan") == TREE
    frame.loc[4, "v"] = "[1.5, 2]"
    with pytest.raises(InputError, match="has 2"):
        solve(frame, metric="manhattan")


def test_a_year_beside_axes_is_doubt(solve):
    with pytest.raises(InputError, match="'year' could be among the coordinates"):
        solve(TABLE.assign(year=range(2001, 2007)), metric="manhattan")
    with pytest.raises(InputError, match="'built' could be among the coordinates"):
        solve(TABLE.rename(columns={"x": "mass", "y": "girth"}).assign(built=range(2001, 2007)), metric="manhattan")


def test_a_column_of_ids_outranks_numbered_rows():
    ids = range(100, 106)
    tree = oracle.forest(oracle.all_pairs("manhattan", POINTS.tolist(), ids))
    assert edges_of(solved(TABLE.drop(columns="name").assign(id=ids).to_csv(), metric="manhattan")) == tree


@pytest.mark.parametrize(
    "frame",
    [
        MATRIX[::-1].reset_index(drop=True),
        MATRIX.assign(note=list("pqpqpq")),
        MATRIX.assign(group=list("pppqqq"))[["group", "name", *NAMES]],
        MATRIX.assign(Total=SQUARE.sum(1)),
        MATRIX.astype(str).replace("0.0", "self"),
    ],
    ids=["reordered", "note", "group", "total", "diagonal"],
)
def test_rows_and_columns_are_matched_by_name(solve, frame):
    assert solve(frame) == TREE


def test_totals_around_a_matrix(solve):
    frame = MATRIX.assign(Total=SQUARE.sum(1))
    with pytest.warns(StreamMSTWarning, match="Total"):
        assert solve(with_row(frame, {"name": "Total", **frame.iloc[:, 1:].sum()})) == TREE


def test_names_in_two_unicode_forms(solve):
    frame = MATRIX.rename(columns={"yew": "ye\u0301w"}).replace("yew", "y\u00e9w")
    assert solve(frame) == [(u, v.replace("yew", "y\u00e9w"), w) for u, v, w in TREE]


def test_zeros_and_ones_may_be_distances():
    text = "\ta\tb\tc\td\na\t0\t0\t1\t1\nb\t0\t0\t1\t1\nc\t1\t1\t0\t0\nd\t1\t1\t0\t0\n"
    assert solved("snp-dists 0.8.2" + text).total_weight == 1
    with pytest.raises(InputError, match=r"(?s)--kind matrix.*--kind adjacency"):
        solved(text)


@pytest.mark.parametrize("pattern", ["{} 1", "{} x", "the old {} 12"])
@pytest.mark.parametrize("cut", [lambda row, i: row[:i], lambda row, i: row[i + 1 :]])
def test_phylip_names_with_spaces(pattern, cut):
    names = [*map(pattern.format, NAMES)]
    rows = [f"{names[i]:8}  {' '.join(map(str, cut(row, i)))}\n" for i, row in enumerate(SQUARE.tolist())]
    assert edges_of(solved("6\n" + "".join(rows))) == [(pattern.format(u), pattern.format(v), w) for u, v, w in TREE]


def test_minus_one_is_undefined_in_phylip_and_doubt_elsewhere():
    with pytest.warns(StreamMSTWarning, match="-1"):
        assert edges_of(streammst.solve(saved("3\na\nb -1\nc 2 3\n"))) == [("a", "c", 2), ("b", "c", 3)]
    text = "name,a,b,c\na,0,-1,2\nb,-1,0,3\nc,2,3,0\n"
    with pytest.raises(InputError, match="-1"):
        solved(text)
    assert solved(text, kind="matrix").total_weight == 1


def test_a_triangle_of_integers_is_no_phylip():
    assert solved("3\n20 13\n4 20 12\n22 10 28 14\n").total_weight == 3 + 4 + 10 + 12


@pytest.mark.parametrize("dtype", [np.float64, np.int64])
@pytest.mark.parametrize("where", [np.eye(6, dtype=bool), np.eye(6, dtype=bool)[::-1]])
def test_huge_cells_hide_no_asymmetry(dtype, where):
    square = np.where(where, 1e15, 4 * SQUARE).astype(dtype)
    streammst.solve(square, kind="matrix").close()
    square[4, 2] += 1
    with pytest.raises(InputError, match="row '2', column '4'"):
        streammst.solve(square, kind="matrix")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_folder_may_stand_for_a_coordinate(form, tmp_path):
    for z, rows in ((3, slice(0, 3)), (9, slice(3, 6))):
        (folder := tmp_path / "parts" / f"z={z}").mkdir(parents=True)
        getattr(TABLE[rows].drop(columns="z"), f"to_{form}")(folder / f"part.{form}", index=False)
    points = np.column_stack([POINTS[:, :2], [3, 3, 3, 9, 9, 9]])
    forest = streammst.solve(tmp_path / "parts", metric="manhattan", columns="x,z,y")
    assert edges_of(forest) == oracle.forest(oracle.all_pairs("manhattan", points.tolist(), NAMES))


@pytest.mark.parametrize("form", ["parquet", "feather"])
@pytest.mark.parametrize(("values", "options"), [(POINTS, {"metric": "manhattan"}), (SQUARE, {})])
def test_a_saved_range_names_the_rows(form, values, options):
    getattr(pandas.DataFrame(values, range(100, 112, 2)).rename(columns=str), f"to_{form}")(f"g.{form}")
    tree = oracle.forest(oracle.all_pairs("manhattan", POINTS.tolist(), range(100, 112, 2)))
    assert edges_of(streammst.solve(f"g.{form}", **options)) == tree


def test_the_summary_says_why_a_column_was_left_out():
    path = saved(PROFILES.assign(ST=range(6)).to_csv(index=False))
    assert "'ST' (about the whole sample" in run("solve", path, "--metric", "alleles").stdout
