"""Tables of any cells, read as metadata. The csv module and plain lists are the oracle."""

import csv
import datetime
import gzip
import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, strategies as st
from pyarrow import feather, parquet

from helpers import cramped, saved
from streammst.analysis.metadata.table import read_metadata
from streammst.errors import InputError, UsageError
from streammst.route.inputs import parts_of
from streammst.runtime.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::streammst.errors.StreamMSTWarning")

TABLE = {"id": ["a", "b", "c"], "host": ["cow", "", "Zoë"], "age": ["7", "0.5", ""]}
CSV = "id,host,age\na,cow,7\nb,,0.5\nc,Zoë,\n"
TYPED = {"id": ["a", "b", "c"], "host": ["cow", None, "Zoë"], "age": [7.0, 0.5, None]}
RECORDS = [dict(zip(TYPED, row, strict=True)) for row in zip(*TYPED.values(), strict=True)]


def read(source, encoding=None, warnings=None):
    with Job(memory="256M", threads=1) as job:
        metadata = read_metadata(job, parts_of(source), None, encoding)
        if warnings is not None:
            warnings += job.warnings
        columns = [
            [c for block in metadata.cells(job, i) for c in block.strings()] for i in range(len(metadata.titles))
        ]
        assert {len(column) for column in columns} == {metadata.rows}
        return dict(zip(metadata.titles, columns, strict=True))


@given(
    st.lists(st.lists(st.text(' ab7#%,;\t"\n<é', max_size=5), min_size=3, max_size=3).filter(any), min_size=1),
    st.sampled_from(",;\t"),
)
def test_quoted_cells_stay_as_they_are(rows, delimiter):
    text = io.StringIO()
    text.write(delimiter.join(["id", "p", "q"]) + "\n")
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    with cramped():
        assert [*map(list, zip(*read(saved(text.getvalue())).values(), strict=True))] == rows


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", "\t"),
        CSV.replace(",", ";").replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.removesuffix(",\n"),
        CSV.encode("utf-16"),
        CSV.encode("utf-8-sig"),
        CSV.encode("cp1252"),
        gzip.compress(CSV.encode()),
        "sep=;\n" + CSV.replace(",", ";"),
        "Our samples\n\n" + CSV,
        "Our samples,,\nExported,today,\n,,\n" + CSV + ",,\n",
        "# made by hand, by us, today\n" + CSV,
        "#" + CSV,
        "# a note\n# " + CSV,
        CSV.replace("age\n", "age\n#q2:types,categorical,numeric\n# a note\n"),
        CSV.replace("b,", "id,host,age\nb,"),
        "@relation r\n@attribute id string\n@attribute host {cow,Zoë}\n@attribute age real\n"
        "@data\na,cow,7\n'b',?,0.5\nc,Zoë,?\n",
        json.dumps(RECORDS),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(TYPED),
        pd.DataFrame(TYPED).to_json(),
    ],
)
def test_one_table_in_many_spellings(content):
    assert read(saved(content)) == TABLE


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("id,n\n#5,#6\n%7,</script>\n", {"id": ["#5", "%7"], "n": ["#6", "</script>"]}),
        ("#Name\tn\n#5\tx\n#6\ty\n", {"Name": ["#5", "#6"], "n": ["x", "y"]}),
        ("#5,1\n#6,2\nb,3\n", {"column 1": ["#5", "#6", "b"], "column 2": ["1", "2", "3"]}),
        ("0 1\n1   1\n2 21\n", {"column 1": ["0", "1", "2"], "column 2": ["1", "1", "21"]}),
        ("a,x\nb,y\nc,x\n", {"column 1": ["a", "b", "c"], "column 2": ["x", "y", "x"]}),
        ("town,region\nAyr,west\nWick,north\n", {"town": ["Ayr", "Wick"], "region": ["west", "north"]}),
        ("id,2019\na,1\nb,2\n", {"id": ["a", "b"], "2019": ["1", "2"]}),
        ('"x" "y"\n"a" 1 "p q"\n"b" 2 "r"\n', {"column 1": ["a", "b"], "x": ["1", "2"], "y": ["p q", "r"]}),
        (",n,n\n,1,2\nb,3\n", {"column 1": ["", "b"], "n": ["1", "3"], "n (2)": ["2", ""]}),
        ("species\nIris setosa\nrose\n", {"species": ["Iris setosa", "rose"]}),
        ("species\nIris setosa\nIris nova\n", {"species": ["Iris setosa", "Iris nova"]}),
        ("kind\n" + "1\n" * 300, {"kind": ["1"] * 300}),
        ("id,taxon\n" + "a,k;p;c\n" * 20, {"id": ["a"] * 20, "taxon": ["k;p;c"] * 20}),
        ('{"a": "x", "b": "y"}', {"id": ["a", "b"], "value": ["x", "y"]}),
        ('[{"id": "7.0", "ok": true, "at": {"x": 1}, "l": [1]}]', {"id": ["7.0"], "ok": ["true"], "at.x": ["1"]}),
    ],
)
def test_headers_and_marks(content, table):
    assert read(saved(content)) == table


def test_what_is_passed_over_is_said():
    warnings = []
    assert read(saved("Our samples\nid,n\na,1\n# gone\n"), warnings=warnings) == {"id": ["a"], "n": ["1"]}
    assert "'Our samples'" in warnings[0]
    assert "1 comment(s)" in warnings[1]


def test_an_encoding_that_is_given():
    assert read(saved("id,town\na,Łódź\n".encode("cp1250")), "cp1250")["town"] == ["Łódź"]


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table, lambda _: RECORDS])
def test_objects(kind):
    assert read(kind(TYPED)) == TABLE


def test_an_index_or_the_keys_of_a_dict_are_a_column():
    assert read(pd.DataFrame(TYPED).set_index("id")) == TABLE
    for values in ({"a": 1, "b": None}, pd.Series({"a": 1, "b": None}), {"a": {"value": 1}, "b": {}}):
        assert read(values) == {"id": ["a", "b"], "value": ["1", ""]}
    assert read(np.array([3, 4])) == read([3, 4]) == {"value": ["3", "4"]}
    pd.DataFrame({"n": [5, 6]}, index=range(1, 3)).to_parquet("t.parquet")
    assert read("t.parquet") == {"n": ["5", "6"], "index": ["1", "2"]}


def test_typed_cells_read_as_a_person_would_write_them():
    noon = datetime.datetime(2019, 3, 1, 12, 30)
    table = pa.table(
        {
            "day": [noon.date(), None, datetime.date(1960, 1, 2)],
            "time": pa.array([noon, None, datetime.datetime(2019, 3, 2)], pa.timestamp("ns")),
            "zoned": pa.array([noon, None, noon], pa.timestamp("ms", "+02:00")),
            "flag": [True, None, False],
            "price": [Decimal("1.50"), None, Decimal("2.00")],
            "kind": pa.array(["x", None, "x"]).dictionary_encode(),
            "small": pa.array([0.1, None, 3], pa.float32()),
            "count": [2**40, None, -1],
            "nothing": [None] * 3,
        }
    )
    expected = {
        "day": ["2019-03-01", "", "1960-01-02"],
        "time": ["2019-03-01 12:30:00", "", "2019-03-02"],
        "zoned": ["2019-03-01 14:30:00", "", "2019-03-01 14:30:00"],
        "flag": ["True", "", "False"],
        "price": ["1.50", "", "2.00"],
        "kind": ["x", "", "x"],
        "small": ["0.1", "", "3"],
        "count": [str(2**40), "", "-1"],
        "nothing": [""] * 3,
    }
    parquet.write_table(table, "t.parquet")
    feather.write_feather(table, "t.arrow")
    for source in (table, "t.parquet", "t.arrow", table.to_pandas()):
        assert read(source) == expected


def test_a_structured_array():
    np.save("t.npy", np.array([("a", 7.0, "2019-03-01")], [("id", "U3"), ("age", "f8"), ("day", "M8[D]")]))
    assert read("t.npy") == {"id": ["a"], "age": ["7"], "day": ["2019-03-01"]}


def test_the_sheet_that_describes_the_vertices():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["source", "target"])
    book.active.append(["a", "b"])
    sheet = book.create_sheet("samples")
    for row in (["Our samples"], ["id", "day", "age"], ["#5", datetime.date(2019, 3, 1), 7.0], ["b", None, 0.5]):
        sheet.append(row)
    book.save("t.xlsx")
    assert read("t.xlsx") == {"id": ["#5", "b"], "day": ["2019-03-01", ""], "age": ["7", "0.5"]}


def test_files_are_read_by_their_own_headers_and_folders():
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.writestr("1.csv", "id,n\na,1\n")
        archive.writestr("2.csv", "n,id\n2,b\n")
    assert read("t.zip") == {"id": ["a", "b"], "n": ["1", "2"]}
    parquet.write_to_dataset(pa.table({"id": ["a", "b"], "land": ["NO", "SE"]}), "hive", ["land"])
    Path("text/land=NO").mkdir(parents=True)
    saved("id\na\n", "text/land=NO/t.csv")
    assert read("hive") == {"id": ["a", "b"], "land": ["NO", "SE"]}
    assert read("text") == {"id": ["a"], "land": ["NO"]}
    with pytest.raises(InputError, match="differ in their columns: only one has 'land'"):
        read(["t.zip", "hive"])


@pytest.mark.parametrize("as_text", [True, False])
def test_a_column_of_a_wide_table_is_read_without_the_others(as_text, monkeypatch):
    cells = np.random.default_rng(0).integers(0, 1000, (30, 5000 if as_text else 100))
    frame = pd.DataFrame(cells).add_prefix("locus")
    source = saved(frame.to_csv(index=False)) if as_text else frame
    with Job(memory="256M") as job:
        metadata = read_metadata(job, [source], None, None)
        sizes = []
        read_into = type(job.unnamed_file()).read_into
        monkeypatch.setattr(
            "streammst.runtime.file.File.read_into", lambda *given: sizes.append(given[1].nbytes) or read_into(*given)
        )
        (column,) = metadata.cells(job, len(metadata.titles) - 1)
        assert column.strings().tolist() == [*map(str, cells[:, -1])]
        assert 0 < sum(sizes) < 400
        assert job.budget.held < 500_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("id,n\n", "has no rows"),
        ("[]", "has no rows"),
        ("id,n\na,1\nb,2\nc,3\nd,4,5\n", "line 5: .*more fields"),
        ('id,n\na,1\nb,"2\n', "line 3: .*quote is not closed"),
        ("id,n\na,1\nb," + "x" * 70_000, "row 2 of the data, the cell of 'n' is longer than the limit of 65,535"),
        ("id" + ",n" * 50_000 + "\n" + "1," * 50_000 + "1\n", "50,001 columns, and the limit is 50,000"),
        ("graph G { a -- b }", "format dot, and no table"),
        (">a\nACGT\n>b\nACGA\n", "format fasta, and no table"),
        ('{"nodes": [{"id": 1}], "links": []}', "a graph in JSON, and no table"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "format hdf5, and no table"),
        ("%PDF-1.4", "a PDF document"),
    ],
    ids=range(12),
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_an_object_that_is_no_table():
    with pytest.raises(UsageError, match="can't read a table from int"):
        read(7)


def test_columns_are_named_as_other_options_name_them():
    with Job() as job:
        metadata = read_metadata(job, [saved("#Name,Host Age\na,1\n")], "#name", None)
        assert metadata.label == 0
        assert [metadata.column_named(name, "--color-by") for name in ("host_age", 2, "2")] == [1, 1, 1]
        with pytest.raises(UsageError, match=r"--color-by sex: .* 'Name', 'Host Age'"):
            metadata.column_named("sex", "--color-by")
        for label in ("sex", 0):
            with pytest.raises(UsageError, match=f"--metadata-label {label}"):
                read_metadata(job, ["graph.txt"], label, None)
