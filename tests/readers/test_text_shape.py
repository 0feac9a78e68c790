"""The delimiter, the titles and the header of delimited text, on both sides of every limit on what is looked at."""

import csv
import io
import random
import time

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import cdist

import oracle
from helpers import as_text, forest_of, solved
from streammst import InputError, StreamMSTWarning
from streammst.readers.text.sniff import MOST_FIELDS

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

EDGES = [("Oak", "Elm", 4.5), ("Elm", "Yew", 1.25), ("Yew", "Oak", 6.5), ("Ash", "Yew", 2.75), ("Fir", "Ash", 9.5)]
BODY = as_text(EDGES, ",")
NAMES = ["ash", "bay", "elm", "fir", "oak", "yew"]
POINTS = np.random.default_rng(0).integers(100, 9000, (6, 4)) / 100
CALLS = np.random.default_rng(0).integers(1, 4, (6, 4))


def tree_weight(distances):
    edges = [(i, j, distances[i, j]) for i in range(len(distances)) for j in range(i)]
    return pytest.approx(sum(weight for *_, weight in oracle.forest(edges)))


def check_points(forest, points=POINTS):
    assert (forest.vertices, forest.total_weight) == (len(points), tree_weight(cdist(points, points)))


def check_calls(forest, calls=CALLS):
    differences = (calls[:, None] != calls).sum(axis=2)
    assert (forest.labels().tolist(), forest.total_weight) == (NAMES, tree_weight(differences))


def named(values):
    return as_text([[name, *row] for name, row in zip(NAMES, values.tolist(), strict=True)], ",")


@pytest.mark.parametrize("delimiter", [";", "\t", " ", "|", "; "])
@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("has_labels", [False, True])
def test_points_with_decimal_commas_and_no_header(delimiter, width, has_labels):
    points = POINTS[:, :width]
    text = named(points) if has_labels else as_text(points.tolist(), ",")
    check_points(solved(text.replace(",", delimiter).replace(".", ","), metric="euclidean"), points)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("a,b,1,x;y\nb,c,2,x;z\n", [("a", "b", 1), ("b", "c", 2)]),
        ("a,\tb,\t1\nb,\tc,\t2\n", [("a", "b", 1), ("b", "c", 2)]),
        ("Lee, A;Kim, B;1\nKim, B;Ng, C;2\n", [("Kim, B", "Lee, A", 1), ("Kim, B", "Ng, C", 2)]),
        ('"a;x","b;y"\n"b;y","c;z"\n', [("a;x", "b;y", 1), ("b;y", "c;z", 1)]),
        ("Src Gene\tDst Gene\tRtt\na\tb\t1\n", [("a", "b", 1)]),
        ("u\tv\tkm\tpath\na\tb\t1\t[1, 2, 3]\n", [("a", "b", 1)]),
        ("a" * 5000 + ",b,1\n", [("a" * 5000, "b", 1)]),
    ],
    ids=["in a note", "before tabs", "in names", "in quotes", "in a header", "in brackets", "after a long label"],
)
def test_marks_that_are_not_the_delimiter(content, edges):
    assert forest_of(content) == edges


@pytest.mark.parametrize(
    "top",
    [
        "from,to,length\n,,km\n",
        "from,to,length\nname,name,[m]\n",
        "from,to,length\nstring,string,double\n-,-,km\n",
        "Edge,Edge,Measure\nsource,target,km\n",
        "Edge,,Measure\nsource,target,km\n",
        ",,length\n,,mean\nfrom,to,\n",
        "Roads of the county\n" * 40 + "from,to,km\n",
        "Exported,today,\nOrt,Ziel,km\n",
        "from,to,km\n" + "\n" * 3000,
        "Ort,Ziel,Strecke\n" + "# a remark\n" * 3000,
        "# a remark\n" * 3000 + "#from,to,km\n",
    ],
    ids=range(11),
)
def test_what_stands_above_edges(top):
    assert forest_of(top + BODY) == oracle.forest(EDGES)


@pytest.mark.parametrize(
    "top",
    [
        "id,a,b,c,d\n,cm,cm,kg,kg\n",
        "id,a,b,c,d\nunit,cm,cm,kg,kg\n",
        "Details,Calls,Calls,Calls,Calls\nsample,a,b,c,d\n",
        "Details,Calls,,,\nsample,a,b,c,d\n",
        "sample,a,b,c,d\nStamm,eins,zwei,drei,vier\n",
        "id,1,2,3,4\n",
        "Table S2,,,,\n#Name,a,b,c,d\n",
    ],
)
def test_what_stands_above_points_and_profiles(top):
    check_points(solved(top + named(POINTS), metric="euclidean"))
    check_calls(solved(top + named(CALLS), metric="alleles"))


@pytest.mark.parametrize(("delimiter", "rows_before"), [(" ", 0), ("\t", 0), (",", 0), (" ", 2000), ("\t", 2000)])
def test_quotes_after_backslashes(delimiter, rows_before):
    rows = [['"from"', '"to"', '"km"'], *[['"a"', '"b"', 1]] * rows_before, ['"a"', r'"the \"Old\" Inn"', 2]]
    assert forest_of(as_text(rows, delimiter))[-1] == ("a", 'the "Old" Inn', 2)


def test_a_label_may_end_in_a_backslash():
    assert forest_of('"C:\\"\t"D:\\"\t1\n') == [("C:\\", "D:\\", 1)]


def test_column_numbers_beside_a_word_are_not_taken_for_a_point():
    rows = "".join(f"Town {i},{i}.5,{i * i}.25\n" for i in range(6))
    assert solved("ID,0,1\n" + rows, metric="euclidean").vertices == 6
    with pytest.raises(InputError, match="could name the columns or be data"):
        solved("quux,0,1\n" + rows, metric="euclidean")


def test_a_header_like_a_comment_after_the_blank_above_an_index():
    rows = "".join(f"{i}\tS{i}\t1\t{i + 1}\t4\n" for i in range(4))
    assert solved("\t#Name\tabcZ\tglpF\ticd\n" + rows, metric="alleles").labels().tolist() == ["S0", "S1", "S2", "S3"]


def test_an_index_beside_one_column_of_vectors():
    text = ',values\n0,"[1, 2]"\n1,"[3, 5]"\n2b,"[4, 9]"\n3,"[7, 1]"\n'
    assert list(solved(text, metric="euclidean").labels()) == ["0", "1", "2b", "3"]


def test_a_lower_half_of_small_integers_is_no_adjacency_list():
    text = "from/to,3,0,2,1,4\n3,0,,,,\n0,1,0,,,\n2,2,3,0,,\n1,4,2,1,0,\n4,3,4,2,4,0\n"
    assert solved(text).total_weight == 6


@pytest.mark.parametrize(("types", "labels"), [([57, 12, 90], [1, 2, 3]), ([12, 57, 90], [12, 57, 90])])
def test_sequence_types_name_the_rows_of_r_only_in_a_list_of_types(types, labels):
    rows = "".join(f'"{i}"\t{st}\t1\t{i}\t2\n' for i, st in enumerate(types, 1))
    assert list(solved('"ST"\t"abcZ"\t"glpF"\t"icd"\n' + rows, metric="alleles").labels()) == labels


def test_years_name_columns():
    check_points(solved("tree,2019,2020,2021,2022\n" + named(POINTS), metric="euclidean"))


@pytest.mark.parametrize("index_name", [None, "sample"])
@pytest.mark.parametrize("level_names", [None, ["group", "part"]])
@pytest.mark.parametrize("lower", [["x", "y"], [1, 2]])
def test_pandas_multiindex_columns(index_name, level_names, lower):
    columns = pandas.MultiIndex.from_product([["left", "right"], lower], names=level_names)
    index = pandas.Index(NAMES, name=index_name)
    for values, metric, check in ((POINTS, "euclidean", check_points), (CALLS, "alleles", check_calls)):
        text = pandas.DataFrame(values, index, columns).to_csv()
        if lower == [1, 2] and level_names and not index_name:  # `part,1,2,1,2` could well be an item
            with pytest.raises(InputError, match="one more row of the header"):
                solved(text, metric=metric)
        else:
            check(solved(text, metric=metric))


def test_a_pivoted_matrix():
    distances = cdist(POINTS, POINTS)
    pairs = pandas.DataFrame(distances, NAMES, NAMES).stack().rename_axis(["one", "other"]).to_frame("km")
    forest = solved(pairs.unstack().to_csv())
    assert (forest.labels().tolist(), forest.total_weight) == (NAMES, tree_weight(distances))


def test_a_further_header_row_is_reported_and_a_bad_first_row_is_not_taken_for_one():
    with pytest.warns(StreamMSTWarning, match="line 2, ',,km', as one more row of the header"):
        solved("from,to,length\n,,km\n" + BODY)
    for line in ("Oak,Ash,heavy", "Box,Bay,heavy"):
        with pytest.raises(InputError, match="line 2"):
            solved(f"from,to,length\n{line}\n{BODY}")


@pytest.mark.parametrize("style", ["{}", "A{}"])
def test_a_second_row_that_may_be_an_edge_is_asked_about(style):
    text = "from,to\nVon,Nach\n" + as_text([(style.format(i), style.format(i + 1)) for i in range(8)], ",")
    with pytest.raises(InputError, match=r"(?s)line 2.*one more row of the header.*--header"):
        solved(text)
    assert solved(text, header=True).vertices == 11


def test_a_first_sample_without_calls_is_a_sample():
    for calls in ("LNF,NIPH,PLOT3,ASM", ",,,", "-,-,-,-"):
        assert solved(f"id,a,b,c,d\nbox,{calls}\n{named(CALLS)}", metric="alleles").vertices == 7


def test_a_first_edge_may_join_source_and_sink():
    edges = [("source", "sink", 5), ("source", "a", 7), ("a", "sink", 9)]
    assert forest_of(as_text(edges)) == oracle.forest(edges)


@pytest.mark.parametrize("loci", [MOST_FIELDS - 1, MOST_FIELDS, 9000])
@pytest.mark.parametrize("corner", [["genome"], [""], []], ids=["named", "blank", "absent"])
def test_a_very_long_quoted_header(loci, corner):
    calls = np.random.default_rng(loci).integers(1, 3, (6, loci))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([*corner, *(f"a.rather.long.name.of.a.predicted.protein.{i}.fasta" for i in range(loci))])
    writer.writerows([name, *row] for name, row in zip(NAMES, calls.tolist(), strict=True))
    check_calls(solved(text.getvalue(), metric="alleles"), calls)


def test_the_last_of_many_columns_can_name_the_rows():
    calls = np.random.default_rng(0).integers(1, 3, (6, MOST_FIELDS + 100))
    frame = pandas.DataFrame(calls).add_prefix("locus").assign(who=NAMES)
    check_calls(solved(frame.to_csv(index=False), metric="alleles", label="who"), calls)


def test_a_note_beside_a_padded_matrix_is_named():
    rows = pandas.DataFrame(cdist(POINTS, POINTS), NAMES, NAMES).to_csv().splitlines()
    rows = [row + (",,checked" if i == 4 else ",,") for i, row in enumerate(rows)]
    with pytest.raises(InputError, match="line 5"):
        solved("\n".join(rows))


@pytest.mark.parametrize("filler", ["\n", "\r\n", " \t\n", ",,\n", "% a remark\n\n"])
def test_megabytes_of_nothing_are_passed_over_quickly(filler):
    count = (4 << 20) // len(filler)
    start = time.process_time()
    with pytest.raises(InputError, match=f"line {count * filler.count(chr(10)) + 7}:"):
        solved(filler * count + "from,to,km\n" + BODY + "Oak,Bay,far\n")
    assert time.process_time() - start < 5


@pytest.mark.parametrize("filler", ["\n", "# a remark on what follows\n"])
def test_a_long_preamble_hides_no_format(filler):
    edges = [("a", "b", 1), ("a", "c", 1), ("a", "d", 1)]
    assert forest_of(filler * 10_000 + "a b c d\nb c\nc\nd b\n") == edges


def random_lists(count, style):
    rng = random.Random(count)
    labels = [style.format(i) for i in range(count)]
    return [[label, *rng.sample(labels[:i] + labels[i + 1 :], rng.randrange(6))] for i, label in enumerate(labels)]


@pytest.mark.parametrize("count", [12, 3000])
@pytest.mark.parametrize("style", ["{}", "Site {}", "Lee, {}"])
@pytest.mark.parametrize("form", ["plain", "quoted", "semicolons", "tabs", "padded", "header"])
def test_adjacency_lists_in_csv(count, style, form):
    lists = random_lists(count, style)
    text = io.StringIO()
    delimiter = {"semicolons": ";", "tabs": "\t"}.get(form, ",")
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL if form == "quoted" else csv.QUOTE_MINIMAL)
    if form == "header":
        writer.writerow(["node", "neighbours"])
    writer.writerows([*row, *[""] * (6 - len(row))] if form == "padded" else row for row in lists)
    label = int if style == "{}" else str
    options = {}
    if form == "padded" and count > 1000:  # The first rows name few of the vertices, and look like a table.
        with pytest.raises(InputError, match="--format adjlist"):
            solved(text.getvalue())
        options = {"format": "adjlist"}
    forest = solved(text.getvalue(), "lists.csv", **options)
    assert forest.vertices == count
    assert oracle.edges_of(forest) == oracle.forest([(label(row[0]), label(v), 1) for row in lists for v in row[1:]])
