"""Inputs that are small as they are stored, and large once they are decoded."""

import contextlib
import gc
import re
import threading
import weakref
from pathlib import Path

import duckdb
import numpy as np
import pandas
import polars
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import oracle
import streammst
from streammst.errors import MemoryCapError
from streammst.readers.base import Piece, ReadStats
from streammst.readers.binary import feather
from streammst.readers.binary.pages import pages_of, text_width
from streammst.readers.detect import open_reader
from streammst.readers.meaning.table import bytes_in
from streammst.readers.sample import sample_of
from streammst.readers.settings import Settings
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from tools import measure


def long_edges(count, length, short=0):
    """The labels differ only in their middles. The first `short` edges have short ones."""
    names = [f"{'x' * (length // 2)}{number:02}{'x' * (length // 2)}" for number in range(30)]
    edges = oracle.random_edges(1, 30, count)
    return [(f"v{u}", f"v{v}", w) if i < short else (names[u], names[v], w) for i, (u, v, w) in enumerate(edges)]


def table_of(edges):
    """The ends are dictionaries."""
    source, target, weight = zip(*edges, strict=True)
    codes = {name: code for code, name in enumerate(dict.fromkeys(source + target))}
    ends = [pa.DictionaryArray.from_arrays([*map(codes.get, end)], [*codes]) for end in (source, target)]
    return pa.table([*ends, weight], ["source", "target", "weight"])


def with_ends(table, convert):
    return pa.table([*(convert(end.combine_chunks()) for end in table.columns[:2]), table[2]], table.column_names)


def spelt_out(table, kind=pa.string()):  # noqa: B008 (it is frozen)
    return with_ends(table, lambda end: end.cast(pa.string()).cast(kind))


def parquet(table, encoding=None, through_arrow=False, **options):
    if through_arrow:  # which reads any file with decimals
        table = table.set_column(2, "weight", table["weight"].cast(pa.decimal128(20, 0)))
    if encoding:
        options |= {"use_dictionary": False, "column_encoding": dict.fromkeys(["source", "target"], encoding)}
    pq.write_table(table, "g.parquet", **{"compression": "zstd", "store_schema": False} | options)
    return "g.parquet"


def arrow(table, rows=None, new=pa.ipc.new_file, compression="zstd"):
    with new("g.arrow", table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, rows)
    return "g.arrow"


def in_pandas(table, dtype):
    return spelt_out(table).to_pandas().astype(dict.fromkeys(["source", "target"], dtype))


def in_numpy(table, dtype):
    return (*(np.array(end.to_pylist(), dtype) for end in table.columns[:2]), table["weight"].to_numpy())


FORMS = {
    "Parquet dictionaries": lambda t: parquet(t, through_arrow=True, write_statistics=False),
    "Parquet categories": lambda t: parquet(t, through_arrow=True, store_schema=True, row_group_size=500),
    "Parquet fallback": lambda t: parquet(spelt_out(t), through_arrow=True, dictionary_pagesize_limit=99),
    "Parquet prefixes": lambda t: parquet(spelt_out(t), "DELTA_BYTE_ARRAY"),
    "Parquet prefixes, through Arrow": lambda t: parquet(spelt_out(t), "DELTA_BYTE_ARRAY", through_arrow=True),
    "Parquet lengths": lambda t: parquet(spelt_out(t), "DELTA_LENGTH_BYTE_ARRAY", True, data_page_version="2.0"),
    "Parquet bytes": lambda t: parquet(spelt_out(t, pa.binary()), "PLAIN"),
    "Arrow runs": lambda t: arrow(with_ends(spelt_out(t), pc.run_end_encode), 700),
    "Arrow views": lambda t: arrow(spelt_out(t, pa.string_view()), new=pa.ipc.new_stream),
    "Arrow columns": lambda t: tuple(pa.concat_tables([t[:1111], t[1111:]]).columns),
    "DuckDB": lambda t: duckdb.from_arrow(t),
    "Polars categories": polars.from_arrow,
    "Polars series": lambda t: tuple(polars.from_arrow(spelt_out(t))),
    "pandas in Arrow": lambda t: in_pandas(t, "string[pyarrow]"),
    "pandas categories": lambda t: in_pandas(t, "string[pyarrow]").astype({"source": "category", "target": "category"}),
    "NumPy bytes": lambda t: in_numpy(t, "S"),
    "NumPy strings": lambda t: in_numpy(t, "T"),
    "NumPy objects": lambda t: np.stack(in_numpy(t, object), 1),
    "generator": lambda t: (tuple(row.values()) for row in t.to_pylist()),
}


@pytest.mark.parametrize("form", FORMS)
def test_blocks_stay_small_and_hold_every_edge(form):
    edges = long_edges(1500, 5000, short=1050)
    with Job("200M") as job:
        job.budget.block_bytes = 100_000
        with contextlib.closing(open_reader(job, FORMS[form](table_of(edges)), Settings())) as reader:
            blocks = list(reader.blocks(ReadStats(), Piece()))
    found = [zip(block[0].strings(), block[1].strings(), block[2].tolist(), strict=True) for block in blocks]
    assert [edge for some in found for edge in some] == edges
    assert max(len(block.source.bytes) for block in blocks) <= 201_000


def with_notes(table, columns, length):
    notes = pa.DictionaryArray.from_arrays(np.arange(len(table)) % 2, ["a" * length, "b" * length])
    return pa.table(table.columns + [notes] * columns, table.column_names + [f"note{i}" for i in range(columns)])


COMMANDS = {
    "dictionaries": lambda t: parquet(t),
    "prefixes": lambda t: parquet(spelt_out(t), "DELTA_BYTE_ARRAY", through_arrow=True, write_batch_size=20),
    "unused columns": lambda t: parquet(with_notes(t, 1, 200_000)),
    "small batches": lambda t: arrow(spelt_out(t), 10, pa.ipc.new_stream),
}


@pytest.mark.parametrize("form", COMMANDS)
def test_the_longest_labels_fit_the_cap(form):
    edges = long_edges(1000, 60_000)
    done = measure.streammst("solve", COMMANDS[form](table_of(edges)), "-o", "tree.parquet", "--memory", "185M")
    assert done.peak < 185 << 20
    assert [tuple(row.values()) for row in pq.read_table("tree.parquet").to_pylist()] == oracle.forest(edges)


def beside_documents(edges, name):
    """One page or batch of the documents takes 60 MB."""
    documents = with_notes(table_of(edges), 1, 60_000_000 // len(edges))["note0"].cast(pa.string())
    return spelt_out(table_of(edges), pa.string_view()).add_column(1, name, documents)


ONE_PIECE = {
    "Parquet": lambda t: parquet(t, use_dictionary=False, data_page_size=1 << 30),
    "Arrow": arrow,
    "Arrow stream": lambda t: arrow(t, new=pa.ipc.new_stream),
}


@pytest.mark.parametrize("form", ONE_PIECE)
def test_a_column_that_is_too_large_matters_only_if_it_is_used(form):
    edges = long_edges(1200, 10)
    name = ONE_PIECE[form](beside_documents(edges, "abstract"))
    assert oracle.edges_of(streammst.solve(name, memory="64M")) == oracle.forest(edges)
    with pytest.raises(MemoryCapError, match="would do"):
        streammst.solve(name, source="abstract", target="target", memory="64M")


@pytest.mark.parametrize("form", ["Parquet", "Arrow"])
def test_a_piece_that_cannot_fit_is_refused_with_a_cap_that_works(form):
    edges = long_edges(1000, 50_000)
    name = ONE_PIECE[form](spelt_out(table_of(edges)))
    refused = measure.streammst("solve", name, "--memory", "185M", check=False)
    assert refused.status == 4
    assert refused.peak < 185 << 20
    cap = int(re.search(r"--memory (\d+)M would do", refused.stderr)[1])
    done = measure.streammst("solve", name, "--memory", f"{cap}M")
    assert done.peak < cap << 20
    assert done.facts["total_weight"] == sum(weight for _, _, weight in oracle.forest(edges))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("codec", ["zstd", "gzip", "brotli", "lz4"])
def test_large_pages_are_unpacked_whole(codec, version, monkeypatch):
    monkeypatch.setattr("streammst.readers.binary.pages._LARGE_PAGE", 1000)
    edges = long_edges(300, 5000)
    name = parquet(spelt_out(table_of(edges)), "PLAIN", compression=codec, data_page_version=version)
    assert oracle.edges_of(streammst.solve(name)) == oracle.forest(edges)


def test_a_stream_whose_dictionaries_are_replaced_holds_few_of_them():
    edges = long_edges(1500, 20_000)
    table = pa.concat_tables(table_of(edges[start : start + 15]) for start in range(0, 1500, 15))
    assert oracle.edges_of(streammst.solve(arrow(table, new=pa.ipc.new_stream), memory="48M")) == oracle.forest(edges)


def test_the_buffers_of_a_batch_are_told_apart_by_column():
    columns = [
        pa.nulls(2),
        pa.array([[{"a": "x" * 20}], None], pa.list_(pa.struct({"a": pa.string_view()}))),
        pc.run_end_encode(pa.array(["a", "a"])),
        pa.UnionArray.from_dense(pa.array([0, 0], pa.int8()), pa.array([0, 1], pa.int32()), [pa.array([1, 2])]),
        pa.array(["a", "b"]).dictionary_encode(),
        pa.array([bytes(16)] * 2, pa.uuid()),
        pa.array([[("a", 1)], []], pa.map_(pa.string(), pa.int8())),
    ]
    marker = pa.array([bytes(4000)] * 2, pa.binary(4000))
    table = pa.table([one for column in columns for one in (column, marker)], list("abcdefghijklmn"))
    with contextlib.closing(File.open(Path(arrow(table)))) as file:
        *_, batch = feather._batches(file, is_file=True)
    assert batch.columns(table.schema)[1::2] == [8000] * len(columns)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
@pytest.mark.parametrize("in_lists", [False, True])
def test_the_longest_text_of_a_page_is_found(in_lists, encoding, version, monkeypatch):
    monkeypatch.setattr("streammst.readers.binary.pages._SMALL_PAGE", 0)
    texts = [None if length % 7 == 0 else "x" * length for length in [*range(900), *range(300)]]
    table = pa.table({"a": [[text, "y"] for text in texts] if in_lists else texts})
    options = {"use_dictionary": not encoding, "column_encoding": encoding, "data_page_version": version}
    pq.write_table(table, "g.parquet", **options)
    metadata = pq.read_metadata("g.parquet")
    chunk = metadata.row_group(0).column(0)
    with contextlib.closing(File.open(Path("g.parquet"))) as file:
        assert text_width(file, chunk, metadata.schema.column(0), next(pages_of(file, chunk))) == 899


def test_abridged_cells_are_equal_just_when_the_whole_ones_are():
    cells = [edge[0] for edge in long_edges(200, 5000, short=50)]
    sample = sample_of([cells[:70], cells[70:]], 400)
    assert oracle.same_partition(sample, cells)
    assert max(map(len, sample)) < 400
    assert [*map(bytes_in, sample)] == [*map(len, cells)]


@pytest.mark.parametrize("has_headers", [True, False])
@pytest.mark.parametrize("write", [parquet, arrow])
def test_a_matrix_keeps_its_long_labels(write, has_headers):
    names = [f"{'x' * 900}{number}{'y' * 900}" for number in range(6)]
    matrix = np.subtract.outer(2 ** np.arange(6), 2 ** np.arange(6)) ** 2
    table = pa.table([names, *matrix], ["name", *(names if has_headers else map(str, range(6)))])
    edges = [(names[i], names[j], matrix[i, j]) for i in range(6) for j in range(i)]
    assert oracle.edges_of(streammst.solve(write(table), kind="matrix")) == oracle.forest(edges)


def test_long_vectors_in_text_are_still_points():
    points = np.random.default_rng(0).integers(0, 1000, (12, 500))
    table = pa.table({"embedding": [str(point) for point in points.tolist()]})
    edges = [(i, j, np.abs(points[i] - points[j]).sum()) for i in range(12) for j in range(i)]
    assert oracle.edges_of(streammst.solve(parquet(table), metric="manhattan")) == oracle.forest(edges)


def test_the_parts_of_a_table_are_let_go_without_the_garbage_collector():
    seen = []

    def parts():
        for number in range(6):
            assert sum(part() is not None for part in seen) <= 2
            part = pandas.DataFrame({"source": [number], "target": [number + 1], "weight": [2]})
            seen.append(weakref.ref(part))
            yield part

    gc.disable()
    try:
        assert streammst.solve(parts()).total_weight == 12
    finally:
        gc.enable()


def test_a_refused_arrow_file_is_not_touched_by_other_threads(monkeypatch):
    """One of Arrow's threads that still holds a Python object when the interpreter ends would abort the process."""
    name = arrow(beside_documents(long_edges(1200, 10), "abstract"))
    threads = set()
    read = FileStream.readinto

    def noted_read(stream, buffer):
        threads.add(threading.get_ident())
        return read(stream, buffer)

    monkeypatch.setattr(FileStream, "readinto", noted_read)
    with pytest.raises(MemoryCapError, match="the batches"):
        streammst.solve(name, source="abstract", target="target", memory="64M")
    assert threads <= {threading.get_ident()}
