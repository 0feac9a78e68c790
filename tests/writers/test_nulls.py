"""Cells without a value, in each kind of table."""

import json

import numpy as np
import pyarrow.feather
import pyarrow.parquet
import pytest

from streammst.edges import Texts
from streammst.runtime.job import Job
from streammst.writers.columns import Nullable
from streammst.writers.tables import TABLE_KINDS, Output, write_table

TYPES = {"count": "int64", "length": "float64", "name": "string"}
READERS = {
    "parquet": lambda path: pyarrow.parquet.read_table(path).to_pylist(),
    "arrow": lambda path: pyarrow.feather.read_table(path).to_pylist(),
    "jsonl": lambda path: [json.loads(line) for line in path.read_text().splitlines()],
}


def write(path, blocks):
    with Job("64M") as job:
        write_table(job, Output.of(path, TABLE_KINDS, False), TYPES, blocks)
    return path


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_nulls_read_back_from_a_mixture_of_blocks(tmp_path, kind, share):
    rows = 2003
    values = [np.arange(rows), np.arange(rows) / 4, [f"n{i}" for i in range(rows)]]
    plain = [values[0], values[1], Texts.of(name.encode() for name in values[2])]
    nulls = np.random.default_rng(0).random((3, rows)) < share
    block = [Nullable(*pair) for pair in zip(plain, nulls, strict=True)]
    path = write(tmp_path / f"t.{kind}", [[column[:5] for column in block], [column[5:] for column in block], plain])
    full = [dict(zip(TYPES, row, strict=True)) for row in zip(*values, strict=True)]
    holed = [{name: None if nulls[k, i] else full[i][name] for k, name in enumerate(TYPES)} for i in range(rows)]
    assert READERS[kind](path) == holed + full


def test_a_null_differs_from_an_empty_text(tmp_path):
    nulls = np.array([True, False])
    block = [Nullable(values, nulls) for values in (np.array([1, 2]), np.array([1.0, 2.0]), Texts.of([b"a", b""]))]
    assert write(tmp_path / "t.csv", [block]).read_text() == 'count,length,name\n,,\n2,2.0,""\n'


def test_parquets_statistics_count_nulls_and_leave_them_out_of_the_bounds(tmp_path):
    all_null = np.ones(3, bool)
    counts = Nullable(np.array([-9, 2, 5]), np.array([True, False, False]))
    path = write(
        tmp_path / "t.parquet", [[counts, Nullable(np.ones(3), all_null), Nullable(Texts.of([b""] * 3), all_null)]]
    )
    group = pyarrow.parquet.read_metadata(path).row_group(0)
    some, none = group.column(0).statistics, group.column(1).statistics
    assert (some.null_count, some.min, some.max) == (1, 2, 5)
    assert (none.null_count, none.has_min_max) == (3, False)
    assert READERS["parquet"](path)[1] == {"count": 2, "length": None, "name": None}
