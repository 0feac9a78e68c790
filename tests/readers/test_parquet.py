"""Parquet's flat columns are decoded without Arrow, and blocks are sized by what they decode to."""

import contextlib

import duckdb
import numpy as np
import pandas
import polars
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import streammst
from streammst.edges import Texts
from streammst.errors import InputError
from streammst.readers.base import Piece, ReadStats
from streammst.readers.binary import _pages, parquet
from streammst.readers.binary.pages import PAGE
from streammst.readers.detect import open_reader
from streammst.readers.settings import Settings
from streammst.runtime.job import Job
from tools import measure

ROWS = 6000


def mixed_table(share_of_nulls=0.0, rows=ROWS):
    rng = np.random.default_rng(5)
    numbers = rng.integers(0, 2000, rows)
    columns = {
        "source": np.array([f"gene-{n}" + "x" * (n % 90) for n in np.sort(numbers)]),
        "target": np.array(["é" * (n % 7) + str(n) * (n % 500 == 0) * 9000 for n in numbers.tolist()], object),
        "weight": rng.random(rows),
        "hash": rng.integers(0, 2**64, rows, np.uint64),
        "small": rng.integers(-128, 128, rows).astype(np.int8),
        "unsigned": rng.integers(0, 2**32, rows, np.uint32),
        "single": numbers.astype(np.float32),
        "constant": np.full(rows, -7),
    }
    gap = (np.arange(rows) // 700 == 2) & (share_of_nulls > 0)
    return pa.table({name: pa.array(v, mask=gap | (rng.random(rows) < share_of_nulls)) for name, v in columns.items()})


def batches_of(source, width, threads=2, piece=Piece()):  # noqa: B008 (it is frozen)
    with Job("200M", threads) as job:
        job.budget.block_rows = 1024
        job.budget.block_bytes = 16384
        with contextlib.closing(
            open_reader(job, source, Settings(source="source", target="target", weight="weight"))
        ) as reader:
            return list(reader.frame.batches(range(width), piece))


def decoded(name, width, **options):
    columns = [[] for _ in range(width)]
    for batch in batches_of(name, width, **options):
        for column, (values, missing) in zip(columns, batch, strict=True):
            cells = (values.strings() if isinstance(values, Texts) else values).astype(object)
            column += (cells if missing is None else np.where(missing, None, cells)).tolist()
    return columns


@pytest.fixture
def without_arrow(monkeypatch):
    monkeypatch.delattr(parquet._ParquetFrame, "_arrow_batches")


DELTAS = dict.fromkeys(["hash", "small", "unsigned", "constant"], "DELTA_BINARY_PACKED") | {
    "source": "DELTA_BYTE_ARRAY",
    "target": "DELTA_LENGTH_BYTE_ARRAY",
    "weight": "BYTE_STREAM_SPLIT",
    "single": "BYTE_STREAM_SPLIT",
}
LAYOUTS = {
    "dictionaries": {},
    "dictionaries that overflow": {"dictionary_pagesize_limit": 3000, "data_page_size": 2000, "write_batch_size": 99},
    "plain": {"use_dictionary": False, "max_rows_per_page": 333, "compression": "none"},
    "small groups": {"row_group_size": 57, "compression": "zstd"},
    "version 2": {"data_page_version": "2.0", "max_rows_per_page": 300},
    "version 2 with gzip": {"data_page_version": "2.0", "row_group_size": 2500, "compression": "gzip"},
    "deltas": {"use_dictionary": False, "column_encoding": DELTAS, "max_rows_per_page": 641, "compression": "lz4"},
}


@pytest.mark.usefixtures("without_arrow")
@pytest.mark.parametrize("share_of_nulls", [0, 0.1])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_decodes_to_what_was_written(layout, share_of_nulls):
    table = mixed_table(share_of_nulls)
    pq.write_table(table, "g.parquet", **LAYOUTS[layout])
    assert decoded("g.parquet", 8, threads=2 if share_of_nulls else 1) == list(table.to_pydict().values())


@pytest.mark.usefixtures("without_arrow")
@pytest.mark.parametrize("writer", ["required", "categories", "Polars", "DuckDB V1", "DuckDB V2"])
def test_other_writers(writer):
    table = mixed_table(0.05 * (writer != "required"))
    if writer == "required":
        pq.write_table(table.cast(pa.schema(field.with_nullable(False) for field in table.schema)), "g.parquet")
    elif writer == "categories":
        pq.write_table(table.set_column(0, "source", table["source"].dictionary_encode()), "g.parquet")
    elif writer == "Polars":
        polars.from_arrow(table).write_parquet("g.parquet", row_group_size=2500)
    else:
        duckdb.connect().register("edges", table).sql(f"COPY edges TO 'g.parquet' (PARQUET_VERSION {writer[-2:]})")
    assert decoded("g.parquet", 8) == list(table.to_pydict().values())


def test_pieces_add_up_and_name_their_rows(monkeypatch):
    monkeypatch.setattr("streammst.ingestion.staging.PIECE_BYTES", 20_000)
    weights = pa.array(np.arange(9000), mask=np.arange(9000) == 7776)
    table = pa.table({"source": np.arange(9000), "target": np.arange(9000) + 1, "weight": weights})
    pq.write_table(table, "g.parquet", row_group_size=1000)
    with pytest.raises(InputError, match="row 7777: the weight is missing"):
        streammst.solve("g.parquet")
    with pytest.warns(streammst.StreamMSTWarning, match="row 7777"):
        assert streammst.solve("g.parquet", on_bad_line="skip").total_weight == sum(range(9000)) - 7776


@pytest.mark.parametrize("layout", ["dictionaries that overflow", "plain", "version 2", "deltas"])
def test_damage_is_reported_or_harmless(layout):
    pq.write_table(mixed_table(0.1, 400), "g.parquet", **LAYOUTS[layout] | {"compression": "none"})
    whole = np.fromfile("g.parquet", np.uint8)
    start = pq.read_metadata("g.parquet").row_group(0).column(2).data_page_offset
    stop = len(whole) - pq.read_metadata("g.parquet").serialized_size - 8
    rng = np.random.default_rng(1)
    for _ in range(15):
        damaged = whole.copy()
        damaged[rng.integers(start, stop, 8)] = rng.integers(0, 256, 8)
        damaged.tofile("g.parquet")
        with contextlib.suppress(InputError):
            assert sum(len(batch[0].values) for batch in batches_of("g.parquet", 8)) <= 400


def snappy_samples():
    rng = np.random.default_rng(2)
    yield from (rng.bytes(period) * (3000 // period) for period in (*range(1, 20), 33, 70))
    yield from (rng.integers(0, 2**bits, 9000).tobytes() for bits in (1, 12, 24, 63))
    yield from (rng.bytes(size).hex().encode() for size in (1, 39, 40, 41, 50_000))


def unpack(bodies, sizes):
    pages = np.zeros(len(bodies), PAGE)
    pages["packed"] = [*map(len, bodies)]
    pages["plain"] = sizes
    plain = np.zeros(sum(sizes) + 100, np.uint8)
    is_sound = _pages.unpack_snappy(pages, np.frombuffer(b"".join(bodies), np.uint8), plain)
    assert not plain[-100:].any()
    return plain[:-100].tobytes() if is_sound else None


def test_snappy():
    samples = list(snappy_samples())
    bodies = [pa.compress(sample, "snappy", asbytes=True) for sample in samples]
    assert unpack(bodies, [*map(len, samples)]) == b"".join(samples)
    assert unpack([b"\x07\x04ab\x13\x02\0\0\0"], [7]) == b"abababa"  # a distance of four bytes, which few packers write


def test_damaged_snappy_is_refused_just_when_arrow_refuses_it():
    rng = np.random.default_rng(3)
    for sample in snappy_samples():
        for _ in range(20):
            body = bytearray(pa.compress(sample, "snappy", asbytes=True))
            body[rng.integers(3, len(body))] = rng.integers(256)
            expected = None
            with contextlib.suppress(OSError):
                expected = pa.decompress(bytes(body), len(sample), "snappy", asbytes=True)
            assert unpack([body], [len(sample)]) == expected


def long_labels(rows):
    """Short labels come first, so that the first rows say nothing of the rest."""
    names = pa.array([f"{number:0{4000 if number >= 10 else 1}}x" for number in range(60)])
    codes = np.where(np.arange(rows) < rows // 10, np.arange(rows) % 9, 10 + np.arange(rows) % 49).astype(np.int32)
    ends = [pa.DictionaryArray.from_arrays(codes + step, names) for step in (0, 1)]
    return pa.table([*ends, np.ones(rows)], ["source", "target", "weight"])


@pytest.mark.parametrize("form", ["Parquet", "Parquet through Arrow", "Arrow", "Polars", "pandas"])
def test_blocks_of_shared_labels_stay_small(form):
    source = table = long_labels(2000)
    if form.startswith("Parquet"):
        weights = table["weight"].cast(pa.decimal128(9, 2) if "Arrow" in form else pa.float64())
        pq.write_table(table.set_column(2, "weight", weights), source := "g.parquet")
    elif form == "Arrow":
        pyarrow.feather.write_feather(table, source := "g.arrow")
    elif form == "Polars":
        source = polars.from_arrow(table).cast({"source": polars.String, "target": polars.String})
    else:
        source = pandas.DataFrame(table.to_pydict())
    with Job("200M") as job:
        job.budget.block_bytes = 100_000
        with contextlib.closing(open_reader(job, source, Settings())) as reader:
            blocks = list(reader.blocks(ReadStats(), Piece()))
    assert sum(len(block.source) for block in blocks) == 2000
    assert max(len(block.source.bytes) for block in blocks) <= 400_000


def test_long_labels_in_a_dictionary_fit_the_cap():
    pq.write_table(long_labels(30_000), "g.parquet", store_schema=False)
    assert measure.streammst("solve", "g.parquet", "--memory", "200M").peak < 200 << 20
