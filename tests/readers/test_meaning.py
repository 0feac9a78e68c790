"""What a table means: tables as other programs write them, and what must be asked about."""

import gzip
import unicodedata
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import pandas
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import oracle
import streammst
from helpers import ROOT, as_text, cramped, forest_of, needs_shared, run, run_json, saved, solved
from oracle import edges_of
from streammst import InputError, StreamMSTWarning

EDGES = [(3, 1, 41), (1, 5, 17), (5, 3, 66), (2, 5, 23), (4, 2, 90), (6, 4, 35), (3, 6, 58), (1, 2, 72), (6, 5, 84)]
NAMES = dict(enumerate(["", "Oak", "Elm", "Yew", "Ash", "Fir", "Bay"]))
NAMED = [(NAMES[u], NAMES[v], w) for u, v, w in EDGES]
FRAME = pandas.DataFrame(EDGES, columns=["source", "target", "weight"])


def table(header, row, edges=EDGES):
    return (
        header
        + "\n" * bool(header)
        + "".join(row.format(i=i, u=u, v=v, w=w) + "\n" for i, (u, v, w) in enumerate(edges))
    )


NUMBERED = {
    "V1": ("V1,V2,V3", "{u},{v},{w}"),
    "_c0": ("_c0\t_c1\t_c2", "{u}\t{v}\t{w}"),
    "pandas' numbers and index": (",0,1,2", "{i},{u},{v},{w}"),
    "a series' pairs": (",,0", "{u},{v},{w}"),
    "a leading id": ("edge,a,b,km", "{i},{u},{v},{w}"),
    "a leading id and no header": ("", "10{i} {u} {v} {w}"),
    "a pair of years": ("year1,year2,bus0,bus1,length", "199{u},200{v},{u},{v},{w}"),
    "ids as floats": ("from,to,cost", "{u}.0,{v},{w}"),
    "savetxt": ("# a b w", "{u}.000000000000000000e+00 {v}.000000000000000000e+00 {w}"),
    "OSMnx": ("u,v,key,osmid,highway,oneway,length", "{u},{v},0,77{i},lane,False,{w}"),
    "NetworkX": ("", "{u} {v} {{'note': 'a, }} b', 'weight': {w}, 'xy': (1, 2)}}"),
    "NetworkX and NumPy": ("", "{u},{v},{{'weight': np.int64({w})}}"),
    "NetworkX with a length": ("", "{u} {v} {{'length': {w}, 'kind': 'lane'}}"),
    "TNTP": ("<NUMBER OF LINKS> 9\n<END OF METADATA>\n\n~ \tInit node \tTerm node \tLength\t;", "\t{u}\t{v}\t{w};"),
    "Splink": ("match_weight,unique_id_l,unique_id_r,city_l,city_r", "{w},{u},{v},Ely,Ely"),
}
LABELLED = {
    "pandas' numbers": ("0,1,2", "{u},{v},{w}"),
    "write.table": ('"a" "b" "km"', '"r{i}" "{u}" "{v}" {w}'),
    "a header behind #": ("#node1\tnode2\tnode1_id\tnode2_id\tcombined_score", "{u}\t{v}\t9.{u}\t9.{v}\t{w}"),
    "dates beside the ends": ("buyer,seller,start,end,cost", "{u},{v},2030-01-0{i},2031-01-0{i},{w}"),
    "PLINK": (" FID1 IID1 FID2 IID2 RT PI_HAT", "    0  {u}    0  {v} UN {w}"),
    "the weight between the ends": ("", "{u}\t{w}\t{v}"),
    "Mash": ("", "{u}\t{v}\t{w}\t1e-9\t{i}/1000"),
    "BLAST's fields": ("# BLASTP\n# Fields: query id, subject id, bit score\n# 9 hits", "{u}\t{v}\t{w}"),
}


@pytest.mark.parametrize("name", [*NUMBERED, *LABELLED])
def test_other_programs_tables_need_no_flags(name):
    edges = EDGES if name in NUMBERED else NAMED
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*named like a similarity")
        assert forest_of(table(*(NUMBERED | LABELLED)[name], edges)) == oracle.forest(edges)


def test_blast_asks_only_for_the_weight():
    text = table("", "{u}\t{v}\t91.5\t80\t{i}\t0\t1\t80\t1\t80\t1e-9\t{w}", NAMED)
    with pytest.raises(InputError, match="--weight bitscore"):
        solved(text)
    assert forest_of(text, weight="bitscore") == forest_of(text, weight=12) == oracle.forest(NAMED)


def test_r_spells_round_ids_with_an_exponent_far_below_the_sample():
    assert forest_of("1,2,5\n" * 1500 + "1e+05,2,1\n100000,3,2\n") == [(2, 100000, 1), (3, 100000, 2), (1, 2, 5)]


@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("0 1 2\n1 2 8\n0 2 6\n2 3 4\n", [(0, 1, 2), (2, 3, 4), (0, 2, 6)]),
        ("0,1,2\n1,2,8\n0,2,6\n2,3,4\n", [(0, 1, 2), (2, 3, 4), (0, 2, 6)]),
        ("from,to\n1.0,1.1\n1.1,1.10\n", [("1.0", "1.1", 1), ("1.1", "1.10", 1)]),
        ("v1 v2\nv2 v3\n", [("v1", "v2", 1), ("v2", "v3", 1)]),
        ("(0, 1) (0, 2) {}\n(0, 2) (1, 2) {'weight': 0}\n", [("(0, 2)", "(1, 2)", 0), ("(0, 1)", "(0, 2)", 1)]),
        ("a,b,km\nNA,ZA,3\nZA,NA,4\n", [("NA", "ZA", 3)]),
        ("0 1 2 3 1\n1 2 3 4 4\n", [(0, 1, 1), (1, 2, 1), (1, 4, 1), (2, 3, 1)]),
        ("4 4 2\n1 2 0.5\n4 1 2.5\n", [(1, 2, 0.5), (1, 4, 2.5)]),
        ("% sym dynamic\n1 2 +1 1\n2 3 +1 2\n2 1 -1 3\n3 4 1 4\n3 4 -1 5\n4 3 1 6\n", [(2, 3, 1), (3, 4, 1)]),
    ],
)
def test_what_resembles_something_else(content, edges):
    with cramped(block_rows=2):
        assert forest_of(content) == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lat,lon\n1,40.3,10.5\n2,40.2,10.0\n3,40.5,10.7\n", "points"),
        ("name\tx\ty\nOak\t85\t39\nElm\t13\t42\nYew\t80\t68\n", "points"),
        ("to,distance\nOak,4\nElm,7\nOak,5\n", "no two columns"),
        (table("0,1,2", "{u},{v},{w}"), "(?s)could name the columns.*--header.*--no-header"),
        (table("from,to,price,minutes", "{u},{v},{w},{i}"), r"(?s)It begins:.*3 +1 +41.*--weight price.*--weight none"),
        ('"from","to"\n1,2\n2,NA\n', "line 3.*missing"),
        ("1,2\n2,1e+17\n", "line 2.*2\\^53"),
        ("a b {'weight': 1}\nNew York b {'weight': 2}\n", "line 2.*no dict"),
        ("<NUMBER OF LINKS> 3\n~ a b length ;\n1 2 3 ;\n", "truncated"),
    ],
)
def test_what_must_be_asked(content, message):
    with pytest.raises(InputError, match=message):
        solved(content)


def test_skipping_is_advised_only_for_a_few_lines_among_many():
    for good, is_advised in ((2, False), (300, True)):
        with pytest.raises(InputError) as caught:
            solved("1 2 3\n" * good + "1 2 x\n1 2 y\n" + "1 2 3\n" * good)
        assert ("--on-bad-line skip" in str(caught.value)) == is_advised


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (table("source,target,weight", "{u},{u},{w}"), "9 of 9 edges are loops"),
        (table("source,target,weight", "{u},10{v},{w}"), "share no label"),
        ("a Köln 1\n" + unicodedata.normalize("NFD", "a Köln 2\n"), "differ only in Unicode form"),
    ],
)
def test_results_that_signal_a_misreading(content, warning):
    with pytest.warns(StreamMSTWarning, match=warning):
        solved(content)


def zipped(**members):
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"edges/{name}.csv", text)
        archive.writestr("__MACOSX/edges/._a.csv", b"\0\5")
    return "in.zip"


def part_files():
    Path("job").mkdir()
    saved(gzip.compress(FRAME[:4].to_csv(index=False).encode()), "job/part-0.csv.gz")
    saved(FRAME.iloc[4:, ::-1].to_csv(index=False), "job/part-1.csv")
    for name in ("_SUCCESS", ".part-1.csv.crc", "part-2.csv"):
        saved(b"crc\0" * name.endswith("crc"), f"job/{name}")
    return "job"


def partitioned(kind, by):
    import pyarrow.dataset

    edges = pa.table(FRAME.assign(year=2030))
    pyarrow.dataset.write_dataset(edges, "hive", format=kind, partitioning=by, partitioning_flavor="hive")
    return "hive"


def written(write, edges, **options):
    write(edges, "edges.bin", **options)
    return "edges.bin"


def as_stream(edges, path):
    with pa.ipc.new_stream(path, edges.schema) as writer:
        writer.write_table(edges, max_chunksize=2)


def with_ids(convert):
    return pa.table({"from": convert(FRAME.source), "to": convert(FRAME.target), "km": FRAME.weight})


CONTAINERS = {
    "a zip": lambda: zipped(a=FRAME.to_csv()),
    "a zip of parts": lambda: zipped(a=FRAME[:5].to_csv(), b=FRAME[5:].to_csv()),
    "part files": part_files,
    "Hive": lambda: partitioned("parquet", ["year", "source"]),
    "Hive by weight": lambda: partitioned("parquet", ["weight"]),
    "Hive in CSV": lambda: partitioned("csv", ["target"]),
    "Feather": lambda: written(feather.write_feather, pa.table(FRAME), compression="zstd", chunksize=4),
    "an Arrow stream": lambda: written(as_stream, pa.table(FRAME)),
    "an index": lambda: written(parquet.write_table, pa.table(FRAME.set_index(["source", "target"]))),
    "decimals": lambda: written(parquet.write_table, with_ids(lambda ids: [Decimal(f"{n}.00") for n in ids])),
    "categories": lambda: written(feather.write_feather, with_ids(lambda ids: pa.array(ids).dictionary_encode())),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_containers(make):
    with warnings.catch_warnings():
        warnings.simplefilter("error", StreamMSTWarning)
        assert edges_of(streammst.solve(make())) == oracle.forest(EDGES)


def test_fixed_binary_ids_are_spelt_in_hexadecimal():
    path = written(parquet.write_table, with_ids(lambda ids: pa.array([bytes([0, n]) for n in ids], pa.binary(2))))
    assert edges_of(streammst.solve(path)) == [(f"000{u}", f"000{v}", w) for u, v, w in oracle.forest(EDGES)]


@pytest.mark.parametrize("second", ["a,b,minutes\n1,9,3\n", "a,b\n1,9\n", "4.5,1,9\n2.5,9,3\n"])
def test_parts_must_agree(second):
    with pytest.raises(InputError, match=r"must agree|points"):
        streammst.solve([saved(table("a,b,km", "{u},{v},{w}"), "a.csv"), saved(second, "b.csv")])


def test_a_folder_of_several_kinds_is_refused():
    Path("mixed").mkdir()
    saved(as_text(EDGES), "mixed/edges.txt"), saved(b"\x89PNG", "mixed/plot.png")
    with pytest.raises(InputError, match="several kinds"):
        streammst.solve("mixed")


def test_preview_gives_roles_reasons_and_alternatives():
    seen = run_json("preview", saved(table("line,bus0,bus1,km,year", "{i},{u},{v},{w},2030")))
    assert [column["role"] for column in seen["columns"]] == [None, "source", "target", "weight", None]
    assert (seen["format"], seen["kind"], seen["edges"]) == ("csv", "edges", [*map(list, EDGES[:5])])
    assert seen["columns"][3]["reason"] == "by its name"
    assert "--weight year" in [other["flags"] for other in seen["alternatives"]]
    assert "bus0" in run("preview", "graph.txt").stdout


def test_a_question_is_printed_as_lines_and_drives_no_terminal():
    path = saved("from,to,price,minutes\na\x1b[2J,b,1,2\n")
    printed = run("solve", path, status=3).stderr
    assert "\x1b" not in printed and "\n  --weight price" in printed
    assert streammst.preview(path).question.endswith("'price', 'minutes'")


@needs_shared
@pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")
def test_public_tables():
    folder = ROOT.parent / "shared" / "data" / "tables"
    for case in pandas.read_csv(folder / "expected.tsv", sep="\t", keep_default_na=False).itertuples():
        flags = case.flags.split()
        weight = flags[flags.index("--weight") + 1] if "--weight" in flags else None
        forest = streammst.solve(folder / case.files, weight=weight, maximum="--maximum" in flags)
        assert (forest.vertices, forest.total_weight) == (case.vertices, pytest.approx(case.total_weight)), case.files
