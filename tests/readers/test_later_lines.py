"""The rest of a file may contradict what its first rows suggested. That is never passed over in silence."""

import warnings

import pytest

import streammst
from streammst.ingestion import staging
from tests import oracle
from tests.helpers import as_text, cramped, forest_of, saved

WEIGHTED = oracle.random_edges(3, 300, 1500)
NAMED = [(f"n{u}", f"n{v}", w) for u, v, w in WEIGHTED]
HEADER = "source,target,weight\n"


def pairs(edges):
    return [edge[:2] for edge in edges]


def forest_of_pairs(edges):
    return oracle.forest([(*edge[:2], 1) for edge in edges])


@pytest.mark.parametrize("edges", [WEIGHTED, NAMED], ids=["integers", "names"])
@pytest.mark.parametrize("rows", [6, 1500])
@pytest.mark.parametrize("footer", ["Total,Total,99", "Grand Total,-,99\r\n\r\n", "TOTAL,1500,99\n", "(1500 rows)\n\n"])
def test_a_total_below_the_edges_is_a_bad_line(edges, rows, footer):
    text = HEADER + as_text(edges[:rows], ",") + footer
    with pytest.raises(streammst.InputError, match=f"line {rows + 2}: .*looks like a total"):
        forest_of(text)
    with pytest.warns(streammst.StreamMSTWarning, match="skipped 1 bad line"):
        assert forest_of(text, on_bad_line="skip") == oracle.forest(edges[:rows])


def test_a_total_is_found_in_the_last_piece(monkeypatch):
    monkeypatch.setattr(staging, "PIECE_BYTES", 5000)
    with pytest.raises(streammst.InputError, match=r"line 1502: .*looks like a total"):
        forest_of(HEADER + as_text(NAMED, ",") + "Total,Total,99\n")


def test_a_vertex_may_be_called_total():
    edges = [*NAMED, *[("Total", "Total", 1), ("Total", "7", 2)] * 50, ("Total", "n1", 3)]
    with cramped():  # so that chunks end in such lines
        assert forest_of(HEADER + as_text(edges, ",")) == oracle.forest(edges)
    edges = [("Total", "Shell", 4), ("Shell", "Shell", 0), ("Total", "Total", 0)]
    assert forest_of(HEADER + as_text(edges, ",")) == oracle.forest(edges)


@pytest.mark.parametrize("edges", [WEIGHTED, NAMED], ids=["integers", "names"])
@pytest.mark.parametrize("second", ['"parent","child"', "Parent,Child", "child,parent", "Source,Target"])
def test_a_second_header_is_no_edge(edges, second):
    text = f"parent,child\n{as_text(pairs(edges), ',')}{second}\n{as_text(pairs(edges), ',')}"
    with pytest.raises(streammst.InputError, match=r"line 1502: .*header of another table"):
        forest_of(text)
    with pytest.warns(streammst.StreamMSTWarning, match="skipped 1 bad line"):
        assert forest_of(text, on_bad_line="skip") == forest_of_pairs(edges)


@pytest.mark.parametrize(
    ("header", "edges"),
    [
        ("node1,node2", [*NAMED, ("node2", "node1")]),
        ("u,v", [*NAMED, ("v", "u")]),
        ("from,to", [("source", "a"), ("a", "target"), ("source", "target")]),
    ],
)
def test_labels_may_be_spelt_like_a_header(header, edges):
    assert forest_of(f"{header}\n{as_text(pairs(edges), ',')}") == forest_of_pairs(edges)


@pytest.mark.filterwarnings("ignore:.*comment")
def test_a_second_header_in_a_comment_must_have_the_columns_in_place():
    table = "#source target weight year\n" + as_text([(*edge, 2000) for edge in WEIGHTED])
    assert forest_of(table + table) == oracle.forest(WEIGHTED)
    with pytest.raises(streammst.InputError, match=r"line 1502: .*columns in other places"):
        forest_of(table + "#source target year weight\n1 2 2000 5\n")


@pytest.mark.filterwarnings("ignore:.*weighs 1")
def test_a_column_that_fills_up_late_may_be_the_weight():
    text = "source,target,rating\n" + as_text([(u, v, "") for u, v, _ in WEIGHTED], ",")
    assert forest_of(text + "1,2,good\n") == forest_of_pairs([*WEIGHTED, (1, 2)])
    assert forest_of(text + "1,2,4.5\n", weight="none") == forest_of_pairs([*WEIGHTED, (1, 2)])
    with pytest.raises(streammst.InputError, match=r"line 1502: .*'rating'.*--weight none"):
        forest_of(text + "1,2,4.5\n")


@pytest.mark.parametrize(
    "text",
    [
        as_text(WEIGHTED) + "1 2 1 234\n",
        "source target n weight p\n" + as_text([(u, v, 7, w, 0.5) for u, v, w in WEIGHTED[1:]]) + "1 2 8 0.5\n",
        "source,target,weight,note\n" + as_text(WEIGHTED[1:], ",") + "1,2,3,5\n",
    ],
    ids=["one more", "one lost", "a decimal comma"],
)
def test_a_line_of_another_width_is_pointed_out(text):
    with pytest.warns(streammst.StreamMSTWarning, match=r"line 1501: .* does not have \d fields"):
        streammst.solve(saved(text))


def test_empty_cells_do_not_change_a_lines_width():
    text = "source,target,weight,note\n" + as_text([(*edge, "x") for edge in WEIGHTED], ",") + "1,1,3,\n1,1,3,x,\n"
    with warnings.catch_warnings(action="error", category=streammst.StreamMSTWarning):
        assert forest_of(text) == oracle.forest(WEIGHTED)
