"""Matrices, profiles and points, as other programs save them."""

import gzip
import math
import subprocess

import dask.array
import dask.dataframe
import h5py
import numpy as np
import pandas
import polars
import pytest
from scipy.spatial.distance import pdist, squareform

import oracle
import streammst
from helpers import SHARED, cramped, forest_of, needs_shared, run, run_json, saved, solved
from oracle import edges_of
from streammst import InputError
from tools.measure import STREAMMST

POINTS = np.random.default_rng(5).integers(-50, 50, (9, 5)) / 4
SQUARE = squareform(pdist(POINTS, "cityblock"))
NAMES = ["Pan", "Homo", "Mus 2", "Gorilla go", "Rattus", "Bos", "Ovis", "Canis", "Felis"]
WORDS = [name.replace(" ", "_") for name in NAMES]


def expected(names=None):
    return oracle.forest(oracle.all_pairs("manhattan", POINTS.tolist(), names))


def rows(cut, names=None, gap=" ", name="{} ", wrap=None):
    lines = []
    for i, row in enumerate(SQUARE.tolist()):
        cells = [*map(str, cut(row, i))]
        text = "\n  ".join(gap.join(cells[k : k + (wrap or 99)]) for k in range(0, len(cells), wrap or 99))
        lines.append((name.format(names[i]) if names else "") + text)
    return "\n".join(lines) + "\n"


CUTS = {
    "FULL_MATRIX": lambda row, i: row,
    "LOWER_ROW": lambda row, i: row[:i],
    "LOWER_DIAG_ROW": lambda row, i: row[: i + 1],
    "UPPER_ROW": lambda row, i: row[i + 1 :],
    "UPPER_DIAG_ROW": lambda row, i: row[i:],
}
FRAME = pandas.DataFrame(SQUARE, NAMES, NAMES)
WHOLE = CUTS["FULL_MATRIX"]
TEXTS = {
    **{f"bare {form}": (rows(cut), None) for form, cut in CUTS.items()},
    **{f"named {form}": (rows(cut, WORDS, ",", "{},"), WORDS) for form, cut in CUTS.items()},
    **{f"PHYLIP {form}": ("9\n" + rows(cut, WORDS), WORDS) for form, cut in CUTS.items()},
    **{
        f"strict PHYLIP {form}": ("   9\n" + rows(cut, NAMES, name="{:10}", wrap=4), NAMES)
        for form, cut in CUTS.items()
    },
    **{
        f"TSPLIB {form}": (
            f"NAME: x\nDIMENSION: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n"
            f"{rows(cut, wrap=3)}DISPLAY_DATA_SECTION\n1 2 3\nEOF\n",
            range(1, 10),
        )
        for form, cut in CUTS.items()
    },
    "Mash's triangle": ("\t9\n" + rows(CUTS["LOWER_ROW"], NAMES, "\t", "{}\t"), NAMES),
    "pandas": (FRAME.to_csv(), NAMES),
    "pandas, unnamed": (pandas.DataFrame(SQUARE).to_csv(index=False), None),
    "a header alone": (FRAME.to_csv(index=False), NAMES),
    "snp-dists": (FRAME.to_csv(sep="\t", index_label="snp-dists 0.8.2"), NAMES),
    "R": (
        FRAME.set_axis([name.replace(" ", ".") for name in NAMES], axis=1).to_csv(
            sep=" ", index_label=False, quoting=2
        ),
        NAMES,
    ),
    "decimal commas": (FRAME.to_csv(sep=";", decimal=","), NAMES),
    "an empty upper half": (FRAME.where(np.tri(9, dtype=bool)).to_csv(), NAMES),
    "an empty lower half": (FRAME.mask(np.tri(9, dtype=bool)).to_csv(na_rep="NA"), NAMES),
    "a half of zeros": (pandas.DataFrame(np.triu(SQUARE)).to_csv(index=False, header=False), None),
    "condensed": ("\n".join(map(str, squareform(SQUARE))), None),
}


@pytest.mark.parametrize("form", TEXTS)
def test_matrices_in_text(form):
    text, names = TEXTS[form]
    with cramped(block_rows=4):
        assert forest_of(text) == forest_of(gzip.compress(text.encode("utf-16"))) == expected(names)


@pytest.mark.parametrize("form", ["pandas", "R", "strict PHYLIP UPPER_ROW"])
def test_from_a_pipe(form):
    piped = subprocess.check_output([*STREAMMST, "solve", "-", "-o", "-", "-q"], input=TEXTS[form][0], text=True)
    assert piped == "source,target,weight\n" + "".join(f"{u},{v},{w}\n" for u, v, w in expected(NAMES))


def npy(array):
    np.save("g.npy", array)
    return "g.npy"


def hdf5(array):
    with h5py.File("g.h5", "w", userblock_size=512) as root:
        root.create_dataset("deep/d", data=array, compression="gzip")
    return "g.h5"


def parquet(frame):
    frame.to_parquet("g.parquet")
    return "g.parquet"


@pytest.mark.parametrize(
    ("make", "names"),
    [
        *((lambda s=save, a=array: s(a), None) for save in (npy, hdf5) for array in (SQUARE, squareform(SQUARE))),
        (lambda: npy(np.asfortranarray(np.tril(SQUARE)).astype(">f4")), None),
        (lambda: dask.array.from_array(SQUARE, 4), None),
        (lambda: SQUARE.tolist(), None),
        (lambda: FRAME, NAMES),
        (lambda: parquet(FRAME), NAMES),
        (lambda: polars.from_pandas(FRAME), NAMES),
    ],
)
def test_binary_matrices_and_objects(make, names):
    with cramped(block_rows=16):
        assert edges_of(streammst.solve(make())) == expected(names)


TABLE = pandas.DataFrame(POINTS, columns=list("abcde")).assign(name=WORDS, group="x")
VECTORS = pandas.DataFrame({"id": WORDS, "embedding": list(POINTS.astype(np.float32))})
GLOVE = "".join(f"{word} {' '.join(map(str, row))}\n" for word, row in zip([*WORDS[:7], '"', "#"], POINTS, strict=True))


@pytest.mark.parametrize(
    ("make", "names"),
    [
        *((lambda kind=kind: npy(POINTS.astype(kind, order="F")), None) for kind in ("f2", "f4", "f8")),
        (lambda: hdf5(POINTS), None),
        (lambda: h5py.File(hdf5(POINTS))["deep/d"], None),
        (lambda: np.load(npy(POINTS), mmap_mode="r"), None),
        (lambda: dask.array.from_array(POINTS, 4), None),
        (lambda: iter(np.array_split(POINTS, 3)), None),
        (lambda: [*map(tuple, POINTS)], None),
        (lambda: saved(np.insert(POINTS.astype("<f4").view("<i4"), 0, 5, 1).tobytes(), "g.fvecs"), None),
        (lambda: saved(pandas.DataFrame(POINTS).to_csv()), None),
        (lambda: saved(TABLE.to_csv(index=False)), WORDS),
        (lambda: TABLE.set_index("name"), WORDS),
        (lambda: dask.dataframe.from_pandas(TABLE, npartitions=2), WORDS),
        (lambda: [saved(TABLE[:4].to_csv(index=False), "a.csv"), saved(TABLE[4:].to_csv(index=False), "b.csv")], WORDS),
        (lambda: VECTORS, WORDS),
        (lambda: parquet(VECTORS), WORDS),
        (lambda: saved(GLOVE), [*WORDS[:7], '"', "#"]),
        (lambda: saved("9 5\n" + GLOVE.replace("\n", " \n")), [*WORDS[:7], '"', "#"]),
    ],
)
def test_points(make, names):
    with cramped(block_rows=16):
        assert edges_of(streammst.solve(make(), metric="manhattan")) == expected(names)


def test_the_summary_says_which_columns_were_used():
    path = saved("lng,town,height,lat\n0,Ely,9,0\n1,Rye,3,0\n")
    facts = run_json("solve", path, "--metric", "haversine")
    assert facts["inputs"][0]["columns"] == {"label": "town", "used": "lat, lng", "left_out": "height"}
    assert (facts["kind"], facts["total_weight"]) == ("points", pytest.approx(6371.0088 * math.pi / 180))
    assert "left out = lng, lat" in run("solve", path, "--metric", "euclidean", "--columns", "height").stdout


def test_calls_as_chewbbaca_and_enterobase_spell_them():
    text = "#Name\tST\ta\tb\tc\td\te\n"
    text += "x\t1\tINF-12\tLNF\t-3\tbeef01\t7\ny\t2\t12\t4\t5\tbeef02\t8\nz\t3\t13\tPLOT5\t-\t\t0\n"
    assert forest_of(text, metric="alleles") == [("x", "z", 1), ("y", "z", 1)]


@pytest.mark.parametrize(
    ("distance", "weight"),
    [("EUC_2D", 36), ("CEIL_2D", 37), ("ATT", 12), ("MAN_2D", 50), ("MAX_2D", 30), ("GEO", None)],
)
def test_tsplib_names_its_own_distance(distance, weight):
    text = f"NAME : x\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : {distance}\nNODE_COORD_SECTION\n1 0 0\n2 20.1 30.0\nEOF\n"
    if distance == "GEO":
        north, east = (3.141592 * degrees / 180 for degrees in (20 + 1 / 6, 30))
        weight = int(6378.388 * math.acos(math.cos(north) * math.cos(east)) + 1)
    assert forest_of(text) == [(1, 2, weight)]


def test_zeros_are_distances_or_gaps():
    assert solved("0 1 1 0\n1 0 0 0\n1 0 0 1\n0 0 1 0\n").total_weight == 3
    sparse = "0 5 0 0\n5 0 2 0\n0 2 0 7\n0 0 7 0\n"
    with pytest.raises(InputError, match=r"(?s)--kind matrix.*--kind adjacency"):
        solved(sparse)
    assert [solved(sparse, kind=kind).total_weight for kind in ("matrix", "adjacency")] == [0, 14]


def test_similarities_get_a_warning_without_maximum():
    with pytest.warns(streammst.StreamMSTWarning, match="--maximum"):
        streammst.solve(np.corrcoef(POINTS))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TEXTS["pandas"][0].replace("\nBos,", "\nBos,1,"), {}, "line 7.*11 fields"),
        (TEXTS["pandas"][0].replace("\nBos,", "\nBos,x"), {}, "line 7.*column 2.*not a number"),
        (TEXTS["pandas"][0].rpartition("Felis")[0], {"kind": "matrix"}, "truncated"),
        (TEXTS["pandas"][0].replace("\nBos,", "\nSus,"), {"kind": "matrix"}, "row 6 is named 'Sus', and no column"),
        (TEXTS["PHYLIP FULL_MATRIX"][0].replace("Bos ", "Bos 1 "), {}, "row 6 has 10 distances"),
        (TEXTS["PHYLIP LOWER_ROW"][0].replace("Bos", "Pan"), {}, "rows 1 and 6 are both named 'Pan'"),
        (TEXTS["TSPLIB UPPER_ROW"][0].replace(": 9", ": 10"), {}, "truncated"),
        ("x,y\n1.5,2\n3.5,NaN\n", {"metric": "euclidean"}, "line 3.*NaN"),
        ("x,y\n1.5,2\n3.5\n", {"metric": "euclidean"}, "line 3.*1 fields"),
        ("x,y\n1.5,2\n0,0\n", {"metric": "cosine"}, "line 3.*zeros"),
        ("lat,lon\n1,2\n100,0\n", {"metric": "haversine"}, "line 3.*latitude"),
        ("name,x\na,1\nb,2\na,3\n", {"metric": "euclidean"}, "rows 1 and 3 are both named 'a'"),
        ("10 5\n" + GLOVE, {"metric": "cosine"}, "truncated"),
        (GLOVE, {}, "--metric cosine"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_the_place(content, options, message):
    with pytest.raises(InputError, match=message):
        solved(content, **options)


@needs_shared
def test_public_matrices_and_points():
    cases = pandas.read_csv(SHARED / "dense" / "expected.tsv", sep="\t", keep_default_na=False)
    for case in cases[cases.expect == "read"].itertuples():
        forest = streammst.solve(SHARED / "dense" / case.files, metric=case.flags.partition(" ")[2] or None)
        assert (forest.vertices, forest.total_weight) == (case.vertices, pytest.approx(case.total_weight)), case.files


@pytest.mark.parametrize("three", ["3", "3.00", "3E+00", "INF-3", '"3,0"'])
@pytest.mark.parametrize("end", ["\n", "\t\n"])
def test_profiles_by_way_of_a_spreadsheet(three, end):
    lines = ["FILE\tl1\tl2\tl3", f"a\t{three}\tn/a\t2", "b\t3\t1\t1"]
    assert edges_of(solved(end.join(lines) + end, metric="alleles")) == [("a", "b", 1)]


def test_many_blank_lines_among_names_of_fixed_width():
    text = "3\nalpha one \nbeta two  1\n" + "\n" * 500 + "gamma     2 3\n" + "\n" * 500
    assert edges_of(solved(text)) == [("alpha one", "beta two", 1), ("alpha one", "gamma", 2)]
