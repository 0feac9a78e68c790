"""Edge lists, as people really save them."""

import bz2
import csv
import gzip
import io
import lzma
import warnings

import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import as_text, cramped, forest_of, saved, solved
from oracle import edges_of, random_edges
from streammst import InputError, StreamMSTWarning
from streammst.ingestion import staging
from streammst.readers.streams.compression import zstd

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")


@pytest.mark.parametrize(
    ("lines", "vertices", "edges", "weight"),
    [
        ("0 1 0; 0 2 1; 1 2 1", 3, 2, 1),
        ("0 1 2; 1 0 3", 2, 1, 2),
        ("a#1 b 2; b c 1", 3, 2, 3),
        ("900000000000 7 1", 2, 1, 1),
        ("007 7 1; 7 x 2", 3, 2, 3),
        ("007 7 1; +7 -0 2; 0 7.0 3", 6, 3, 6),
        ("p sp 3 1; a 1 2 5", 3, 1, 5),
        ("5 5 1", 1, 0, 0),
        ("", 0, 0, 0),
        ("# nothing", 0, 0, 0),
        ("source,target,weight", 0, 0, 0),
        ("-9223372036854775808 9223372036854775807 9223372036854775807", 2, 1, 2**63 - 1),
        ("18446744073709551615 18446744073709551614 1", 2, 1, 1),
        ("c d 1; p q 2; a b 4", 6, 3, 7),
        ("node1 node2; node2 node3", 3, 2, 2),
        ("u v 2; v w 3", 3, 2, 5),
        ("1 2; 1 3; 2 3", 3, 2, 2),
        ("1 2 3 1600000000; 2 3 4", 3, 2, 7),
    ],
)
def test_small_traps(lines, vertices, edges, weight):
    forest = solved(lines.replace("; ", "\n"))
    assert (forest.vertices, forest.tree_edges, forest.total_weight) == (vertices, edges, weight)


def test_labels_are_kept_as_written():
    assert forest_of("007 7 1\n7 x 2\n") == [("007", "7", 1), ("7", "x", 2)]


RIGHT = [("Köln", "Zürich", 1.5), ("Köln", "Málaga", 2.25)]
PLAIN = "source,target,weight\nKöln,Zürich,1.5\nKöln,Málaga,2.25\nMálaga,Zürich,9\n"
BODY = PLAIN.partition("\n")[2]
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "no header": BODY,
    "no final newline": PLAIN.strip(),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "CR CR LF": PLAIN.replace("\n", "\r\r\n"),
    "DOS end mark": PLAIN + "\x1a",
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "pipes": PLAIN.replace(",", "|"),
    "padded": PLAIN.replace(",", " , "),
    "comma and space": BODY.replace(",", ", "),
    "semicolons": EUROPEAN,
    "semicolons, no header": EUROPEAN.partition("\n")[2],
    "spaces and decimal commas": BODY.replace(",", " ").replace(".", ","),
    "quoted decimal commas": PLAIN.replace("1.5", '"1,5"').replace("2.25", '"2,25"'),
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "title": "Distances, as of May\n\n" + PLAIN,
    "padded title": "Distances,,\n,,\n" + PLAIN,
    "title above odd names": "Road distances in Europe\nOrt,Ziel,km\n" + BODY,
    "shouting header": "SOURCE,Target,Weight (km)\n" + BODY,
    "commented header": "# from,to,year,weight\n" + BODY.replace("h,", "h,1999,").replace("a,2", "a,1999,2"),
    "blank lines": "\n\n" + PLAIN.replace("\n", "\n \n,,\n"),
    "trailing delimiters": PLAIN.replace("\n", ",,\n"),
    "all quoted": '"' + PLAIN.strip().replace(",", '","').replace("\n", '"\n"') + '"\n',
    "weight first": "weight,to,from\n1.5,Zürich,Köln\n2.25,Málaga,Köln\n",
    "pandas index": ",a,b,km\n0,Köln,Zürich,1.5\n1,Köln,Málaga,2.25\n",
    "R row names": '"a" "b" "km"\n"1" "Köln" "Zürich" 1.5\n"2" "Köln" "Málaga" 2.25\n',
    "Gephi": "Source,Target,Type,Id,Label,timeset,Weight\n"
    "Köln,Zürich,Undirected,0,,,1.5\nKöln,Málaga,Directed,1,,,2.25\n",
    "joined by cat": PLAIN.encode("utf-8-sig") * 2,
    "exponents": PLAIN.replace("1.5", "+15E-1").replace("2.25", ".225e+01"),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "gzip members": gzip.compress(PLAIN[:30].encode()) + gzip.compress(PLAIN[30:].encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zstd": zstd().compress(PLAIN.encode()),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_the_same_table_however_it_was_saved(content):
    assert forest_of(content) == RIGHT


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("New York,Los Angeles\nNew York,San Jose\n", [("Los Angeles", "New York", 1), ("New York", "San Jose", 1)]),
        ("Room 1,Room 2\nRoom 1,Room 3\n", [("Room 1", "Room 2", 1), ("Room 1", "Room 3", 1)]),
        ("a|x b|y 3\n", [("a|x", "b|y", 3)]),
        ("Lee, A\tKim, B\t3\n", [("Kim, B", "Lee, A", 3)]),
        ('"Al" Y\t5" disk\t3\n', [('"Al" Y', '5" disk', 3)]),
        ("1 2\t3\n2 3\t4\n", [(1, 2, 3), (2, 3, 4)]),
        ("gene_a,gene_b\nTP53,MDM2\n", [("MDM2", "TP53", 1)]),
        ("id1,id2\n4,5\n", [(4, 5, 1)]),
        ("a;b;1.234,5\nb;c;−2 000,5\n", [("b", "c", -2000.5), ("a", "b", 1234.5)]),
        ('a,b,"1,234.5"\n', [("a", "b", 1234.5)]),
        ("source,target,relation\na,b,friend\n", [("a", "b", 1)]),
    ],
)
def test_shapes_that_could_be_misread(content, edges):
    assert forest_of(content) == edges


@given(
    edges=oracle.graphs(labels=[oracle.TEXT.map("_".__add__)]),
    delimiter=st.sampled_from(",;\t"),
    threads=st.integers(1, 3),
)
def test_what_pythons_csv_module_writes(edges, delimiter, threads):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("source", "target", "weight"), *edges])
    with cramped():
        assert forest_of(text.getvalue(), threads=threads) == oracle.forest(edges)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from(["r", ".3f", ".8f", ".20e", ".6g"]),
)
def test_floats_are_read_as_python_reads_them(values, style):
    texts = [repr(value) if style == "r" else format(value, style) for value in values]
    text = "".join(f"0 {i} {spelt}\n" for i, spelt in enumerate(["0.5", *texts], 1))
    assert [weight for *_, weight in sorted(forest_of(text))] == [0.5, *map(float, texts)]


def test_the_meaning_does_not_depend_on_the_sample():
    edges = random_edges(0, 5000, 150_000)
    found = forest_of(as_text(edges) + "17 late 0.5\n")
    assert found == oracle.forest([(str(u), str(v), w) for u, v, w in edges] + [("17", "late", 0.5)])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2 nan", "not finite"),
        ("1 2 -inf", "not finite"),
        ("1 2 1e999", "not finite"),
        ("1 2", "missing"),
        ("1", "too few fields"),
        ("1 2 heavy", "not a number"),
        ("1 2 1.2.3", "not a number"),
        ("1 2 9223372036854775808", "64 bits"),
        ('"1 2 3', "quote"),
        pytest.param("x" * 70_000 + " 2 3", "longer than the limit", id="long label"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_bad_line_is_named_or_skipped(line, cause, ending):
    content = ending.join(["0 1 3", line, "0 2 1", ""])
    with pytest.raises(InputError, match=f"graph.txt, line 2: '{line[:40]}.*{cause}"):
        solved(content)
    with pytest.warns(StreamMSTWarning, match="skipped 1 bad line"):
        forest = solved(content, on_bad_line="skip")
    assert (forest.total_weight, forest.summary()["ingest"]["lines_skipped"]) == (4, 1)
    assert forest.labels().tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 nan\n1 2 3\n", "line 1"),
        ("a b NA\nb c 3\n", "line 1"),
        ("0 1\n1 2 3\n2 3 4\n", "line 1"),
        ("a b\nb c 3\nc d 4\n", "line 1"),
        ("0 1\n1 2\n2 3 4\n", "line 3.*more fields"),
        ("a,b,1\nb,c,1,5\n", "line 2.*more fields"),
        ("a,b,1\n,c,1\n", "line 2.*empty"),
        ('a,b,1\n"x\ny",c,1\nb,c,\n', "line 4.*missing"),
        ("a\tb\t1,234\n", "--decimal"),
        ("a;b;1,5\nb;c;2.5\n", "line 1.*clashes.*line 2"),
        ("from,to,price,minutes\na,b,1,2\n", "(?s)'price', 'minutes'.*--weight price"),
        ("0 1 9007199254740993\n1 2 0.5\n", "line 2.*2\\^53"),
        ("# Nodes: 3 Edges: 3\n0\t1\n", "truncated.*3 edges.*1"),
        ("% sym unweighted\n% 3 3 3\n1 2\n", "truncated"),
        ("4\n3\n0 1 2.5\n", "truncated"),
        ("4 3\n0 1 2\n", "truncated"),
        (gzip.compress(PLAIN.encode())[:-12], "gzip data is truncated"),
        (bz2.compress(PLAIN.encode())[:-12], "bzip2 data is truncated"),
        (lzma.compress(PLAIN.encode())[:-12], "xz data is truncated"),
        (zstd().compress(PLAIN.encode())[:-12], "zstd data is truncated"),
        (PLAIN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"\x7fELF\2\1\1\0\0\0" + bytes(range(256)), "not text"),
        ('<?xml version="1.0"?>\n<graphml>', "XML"),
        ('{"nodes": []}', "JSON"),
        pytest.param("0 1 1\n" + "x" * 3_000_000, "line 2.*longer than", id="long line"),
        pytest.param('a,b,1\n"' + "a,b,1\n" * 600_000, "line 2.*quote", id="open quote"),
    ],
)
def test_what_cannot_be_read_says_why(content, message):
    with pytest.raises(InputError, match=message):
        solved(content)


def test_options_settle_what_is_ambiguous():
    assert forest_of("a\tb\t1,234\n", decimal=".") == [("a", "b", 1234)]
    assert forest_of("a\tb\t1,234\n", decimal=",") == [("a", "b", 1.234)]
    assert forest_of("from,to,price,minutes\na,b,1,2\n", weight="Minutes") == [("a", "b", 2)]
    assert forest_of("9 a b 2\n", source=2, target="3", weight=4) == [("a", "b", 2)]
    assert forest_of("a b friend\n", weight="none") == [("a", "b", 1)]
    assert forest_of("x,y\na,b\n", header=True) == [("a", "b", 1)]
    assert forest_of("source,target\n", header=False) == [("source", "target", 1)]
    assert forest_of("Омск:Уфа:3\n".encode("cp1251"), encoding="cp1251", delimiter=":") == [("Омск", "Уфа", 3)]
    with pytest.raises(streammst.UsageError, match="its columns are 'from', 'to'"):
        solved("from,to\na,b\n", weight="cost")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN.encode("cp1252"), "line 2 is not UTF-8.*--encoding"),
        ("a,b,1\n#tag,b,2\n", "1 comment"),
        ("cat,dog\na,b\nb,c\n", "--header"),
        ("4 3\n1 2\n2 3\n3 4\n", "--format edges"),
        ("a;b;1.234\n", "--decimal"),
        ("a\tb\t1.000\nb\tc\t999\n", "--decimal"),
        ("1,2,5\n02,3,5\n", "line 2: '02' is no plain integer"),
        ("#tag,b,2\na,b,1\n", "as a comment"),
        ("", "no edges"),
    ],
)
def test_a_guess_is_never_silent(content, warning):
    with pytest.warns(StreamMSTWarning, match=warning):
        solved(content)


def test_an_ordinary_file_raises_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert forest_of(PLAIN) == forest_of(BODY) == forest_of(EUROPEAN) == RIGHT


@pytest.mark.parametrize("opening", ["5\n3\n", "5 3\n", "5\n"])
@pytest.mark.parametrize("first", [0, 1])
def test_opening_counts_declare_vertices(opening, first):
    forest = solved(opening + as_text([(first, first + 4, 0.5), (first, first + 1, 2), (first + 1, first + 4, 3)]))
    assert forest.labels().tolist() == list(range(first, first + 5))
    assert forest.total_weight == 2.5


def test_the_sides_of_a_bipartite_konect_graph_stay_apart():
    forest = solved("% bip unweighted\n% 2 2 3\n1 1\n2 1\n")
    assert forest.labels().tolist() == [-3, -2, -1, 1, 2]
    assert edges_of(forest) == [(-1, 1, 1), (-1, 2, 1)]


def test_several_files_of_several_kinds_make_one_graph():
    files = [saved("1 2 3\n", "a"), saved(gzip.compress(b"to,from,w\nx,2,0.5\n"), "b"), saved("1\t9\n", "c")]
    assert edges_of(streammst.solve(files)) == [("2", "x", 0.5), ("1", "9", 1), ("1", "2", 3)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_read_in_pieces(monkeypatch, ending):
    monkeypatch.setattr(staging, "PIECE_BYTES", 97)
    edges = random_edges(1, 50, 200)
    text = f"# comment\nu v w\n{as_text(edges)}".replace("\n", ending)
    forest = solved(text)
    assert edges_of(forest) == oracle.forest(edges)
    assert forest.summary()["ingest"]["inputs"][0]["edges_read"] == 200
    with pytest.raises(InputError, match="line 203:"):
        solved(text + "1 2 x")
    spanning = "\n".join(["1,2,3"] * 60)
    assert forest_of(f'source,target,weight\n"{spanning}",b,1\nb,c,2\n') == [(spanning, "b", 1), ("b", "c", 2)]
