"""Workbooks, as openpyxl, XlsxWriter and pandas save them."""

import datetime
import math
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import streammst
from helpers import run, run_json, saved
from oracle import edges_of, forest, random_edges

HEADER = ["From", "To", "Distance"]
EDGES = [("ash", "elm", 1.5), ("elm", "oak", 2.5), ("ash", "oak", 9.5), ("oak", "yew", 3.5)]
TREE = forest(EDGES)
NODES = [["id", "height"], ["ash", 3], ["elm", 4], ["fir", 5]]


def workbook(rows=None, change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(list(row))
    if change:
        change(sheet)
    book.save("book.xlsx")
    return "book.xlsx"


def rewrite(part, change):
    with zipfile.ZipFile("book.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name.endswith(part) else content)
    return "book.xlsx"


def tree(path, **options):
    return edges_of(streammst.solve(path, **options))


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
@pytest.mark.parametrize("kind", ["edges", "matrix", "points", "profiles"])
def test_a_sheet_means_what_its_csv_does(engine, corner, kind):
    random = np.random.default_rng(3)
    names = pd.Index([f"s, {i}" for i in range(9)], name="sample")
    cells = random.integers(1, 400, (9, 9)) / 8
    frame, options = {
        "edges": (pd.DataFrame(random_edges(1, 300, 1500), columns=["source", "target", "weight"]), {}),
        "matrix": (pd.DataFrame((cells + cells.T) * (1 - np.eye(9)), list(names), list(names)), {}),
        "points": (pd.DataFrame(cells[:, :3], names, list("xyz")), {"metric": "euclidean"}),
        "profiles": (pd.DataFrame(random.integers(1, 4, (9, 6)), names, list("abcdef")), {"metric": "alleles"}),
    }[kind]
    frame.to_csv("sheet.csv", index=kind != "edges")
    frame.to_excel("book.xlsx", index=kind != "edges", engine=engine, startrow=corner[0], startcol=corner[1])
    assert tree("book.xlsx", **options) == tree("sheet.csv", **options) != []


def test_a_title_apart_from_its_table():
    rows = [["Paths, in km"], [], *([None, None, *row] for row in [HEADER, *EDGES[:2], (), *EDGES[2:]])]
    assert tree(workbook(rows, lambda sheet: sheet.merge_cells("A1:E2"))) == TREE


def test_a_merged_cell_counts_in_each_row():
    rows = [HEADER, EDGES[0], (None, *EDGES[2][1:]), EDGES[1], EDGES[3]]
    assert tree(workbook(rows, lambda sheet: sheet.merge_cells("A2:A3"))) == TREE


def test_messages_give_the_rows_of_the_sheet():
    rows = [[], [], [*HEADER, "Note"], [*EDGES[0], "on\nthree\nlines"], [], *EDGES[1:], ("ash", "fir", "far")]
    with pytest.raises(streammst.InputError, match=r"book.xlsx, row 9: .*not a number"):
        tree(workbook(rows))


def test_formulas_need_their_saved_values():
    with pytest.raises(streammst.InputError, match="cell C3: its formula has no saved value"):
        tree(workbook([HEADER, EDGES[0], ("elm", "oak", "=C2+1")]))
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEADER, *EDGES]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("C3", "=C2+1", None, 2.5)
        sheet.write_formula("A3", "=B2", None, "elm")
        sheet.write_rich_string("A2", "a", book.add_format({"bold": True}), "sh")
    assert tree("book.xlsx") == TREE


@pytest.mark.parametrize(
    ("row", "message"), [(("#N/A", "ash", 1), "cell A6 holds the error #N/A"), (("fir", "ash", "#DIV/0!"), "row 6")]
)
def test_an_error_cell_is_no_label_and_no_weight(row, message):
    path = workbook([HEADER, *EDGES, row])
    with pytest.raises(streammst.InputError, match=message):
        tree(path)
    assert tree(path, on_bad_line="skip") == TREE


def test_ids_that_are_numbers_or_dates():
    workbook([HEADER, (101, 102, 1), (102, 7, 2)])
    assert tree(rewrite("sheet1.xml", lambda xml: xml.replace(b">101<", b">1.01E2<"))) == [(101, 102, 1), (7, 102, 2)]

    def pad(sheet):
        sheet["A2"].number_format = sheet["B2"].number_format = "00000"

    assert tree(workbook([HEADER, (501, 10001, 1)], pad)) == [("00501", "10001", 1)]
    days = (datetime.date(2024, 3, 1), datetime.datetime(2024, 3, 2, 14, 30), 4)
    found = tree(workbook([HEADER, days]), source="From", target="To")
    assert found == [("2024-03-01", "2024-03-02 14:30:00", 4)]


def test_which_sheet():
    table = [HEADER, *EDGES]
    assert tree(workbook(Empty=[], Data=table, Notes=[["Surveyed in May"]])) == TREE
    assert tree(workbook(Trees=NODES, Paths=table)) == TREE
    path = workbook(**{"2": table, "old paths": table[:2]})
    with pytest.raises(streammst.InputError, match="--sheet 'old paths'"):
        tree(path)
    assert tree(path, sheet="2") == tree(path, sheet=1) == TREE
    assert tree(path, sheet=2) == tree(path, sheet="Old Paths") == TREE[:1]
    with pytest.raises(streammst.UsageError, match="its own are '2', 'old paths'"):
        tree(path, sheet=3)
    with pytest.raises(streammst.InputError, match="several of its sheets"):
        tree(workbook(Paths=table, Far=[["id", "ash", "elm"], ["ash", 0, 1], ["elm", 1, 0]]))
    with pytest.raises(streammst.UsageError, match="--sheet does not apply"):
        tree(saved("0 1 5\n"), sheet=1)


def test_the_command_with_a_sheet_of_vertices():
    path = workbook(nodes=NODES, edges=[HEADER, *EDGES])
    result = run_json("solve", path, "--sheet", 2, "--vertex-list", path)
    assert (result["vertices"], result["total_weight"]) == (5, 7.5)
    with open(path, "rb") as piped:
        assert run_json("solve", "-", stdin=piped)["total_weight"] == 7.5
    assert "not apply" in run("solve", path, "--delimiter", ";", status=2).stderr


def test_other_workbooks_are_refused_by_name():
    with pytest.raises(streammst.InputError, match=r"\.xls workbook"):
        tree(saved(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "old.xls"))
    with zipfile.ZipFile("calc.ods", "w") as archive:
        archive.writestr("content.xml", "<document/>")
    with pytest.raises(streammst.InputError, match=r"OpenDocument \(\.ods\)"):
        tree("calc.ods")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "200 times its size"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + re.sub(rb"<\?.*?\?>", b"", xml), "DOCTYPE"),
        (lambda xml: xml[:-60], "damaged"),
        (lambda xml: xml.replace(b"<sheetData>", b"<a>" * 20_000), "limit"),
    ],
)
def test_a_sheet_that_is_damaged_or_past_a_limit(change, message):
    workbook([HEADER, *EDGES])
    with pytest.raises(streammst.InputError, match=message):
        tree(rewrite("sheet1.xml", change))


def test_a_truncated_workbook():
    with pytest.raises(streammst.InputError, match=r"truncated|damaged"):
        tree(saved(Path(workbook([HEADER, *EDGES])).read_bytes()[:-200], "cut.xlsx"))


def test_shared_strings_are_charged_to_the_cap():
    pd.DataFrame(EDGES, columns=HEADER).to_excel("book.xlsx", index=False, engine="xlsxwriter")
    unused = b"".join(b"<si><t>%d%s</t></si>" % (i**3, b"x" * 1000) for i in range(30_000))
    path = rewrite("sharedStrings.xml", lambda xml: xml.replace(b"</sst>", unused + b"</sst>"))
    with pytest.raises(streammst.MemoryCapError, match="shared strings") as refusal:
        tree(path, memory="32M")
    cap = re.search(r"--memory (\w+)", str(refusal.value))[1]
    assert math.isclose(streammst.solve(path, memory=cap).total_weight, 7.5)
