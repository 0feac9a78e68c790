import numpy as np
import pyarrow.parquet as pq
import pytest

from streammst.edges import Texts
from streammst.runtime.job import Job
from streammst.writers.tables import TABLE_KINDS, Output, write_table

TYPES = {"name": "string", "count": "int64", "wéight": "float64"}
NAMES = {
    "sorted hashes": lambda rng: sorted(rng.bytes(16).hex() for _ in range(3000)),
    "long prefixes": lambda rng: ["p" * 70 + rng.bytes(200).hex() for _ in range(500)],
    "every length": lambda rng: [rng.bytes(size).hex()[:size] for size in range(300) for _ in range(2)],
    "the longest": lambda rng: [rng.bytes(size).hex()[:size] for size in range(65530, 65536) for _ in range(2)],
    "repetitive": lambda rng: [f"sample number {number % 7}" for number in range(3000)],
    "none": lambda rng: [],
}


@pytest.mark.parametrize("shape", NAMES)
def test_other_readers_agree_on_what_was_written(shape, monkeypatch):
    monkeypatch.setattr("streammst.writers.parquet._GROUP_BYTES", 5000)
    rng = np.random.default_rng(0)
    names = NAMES[shape](rng)
    columns = [Texts.of(map(str.encode, names)), rng.integers(-(2**63), 2**63, len(names)), rng.normal(size=len(names))]
    blocks = [[column[start : start + 70] for column in columns] for start in range(0, len(names), 70)]
    with Job("512M", 3) as job:
        write_table(job, Output.of("t.parquet", TABLE_KINDS, False), TYPES, blocks)
    expected = dict(zip(TYPES, [names, columns[1].tolist(), columns[2].tolist()], strict=True))
    file = pq.ParquetFile("t.parquet")
    assert file.read().to_pydict() == expected
    for group in range(file.num_row_groups):
        for index in (1, 2):
            values = file.read_row_group(group).column(index).to_pylist()
            statistics = file.metadata.row_group(group).column(index).statistics
            assert (statistics.min, statistics.max, statistics.null_count) == (min(values), max(values), 0)
    assert pytest.importorskip("polars").read_parquet("t.parquet").to_dict(as_series=False) == expected
    assert pytest.importorskip("duckdb").sql("from 't.parquet'").fetchall() == list(
        zip(*expected.values(), strict=True)
    )
