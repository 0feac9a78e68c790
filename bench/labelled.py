"""Edge tables as other programs write them: with text ids or 64-bit hashes, in Parquet or as compressed text."""

import gzip
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

_BATCH_ROWS = 250_000


def write_pairs(path: Path, rows: int, id_lengths: tuple[int, int] = (32, 32)) -> None:
    """Scored pairs of records, as from deduplication. Nine in ten join a record to one of the four after it."""
    rng = np.random.default_rng(0)
    records = rows * 3 // 4

    def batch(count: int) -> pa.Table:
        left = rng.integers(records, size=count)
        right = left + rng.integers(1, 5, count)
        is_stray = rng.random(count) < 0.1
        right[is_stray] = rng.integers(records, size=is_stray.sum())
        ids = [_text_ids(end, *id_lengths) for end in (left, right)]
        return pa.table([*ids, np.sqrt(rng.random(count))], ["id_l", "id_r", "match_probability"])

    _write_parquet(path, (batch(len(numbers)) for numbers in _row_numbers(rows)))


def write_hits(path: Path, rows: int, is_sorted: bool = True) -> None:
    """The twelve columns of a protein search, with 20 hits for each query. The suffix chooses zstd or gzip."""
    rng = np.random.default_rng(0)

    def batch(queries: np.ndarray, targets: np.ndarray) -> pa.Table:
        count = len(queries)
        names = [_text_ids(end, 12, 12, b"UniRef90_") for end in (queries, targets)]
        identity = rng.uniform(30, 100, count).round(1)
        positions = rng.integers(900, size=(8, count))
        score = rng.integers(40, 2000, count)
        return pa.table([*names, identity, *positions, score], list("abcdefghijkl"))

    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with gzip.open(path, "wb", 1) if path.suffix == ".gz" else pa.CompressedOutputStream(path, "zstd") as file:
        for ends in _ends_in_families(rng, rows, degree=20, family=200, strays=0.05, is_sorted=is_sorted):
            csv.write_csv(batch(*ends), file, options)


def write_neighbours(path: Path, rows: int, is_sorted: bool = True) -> None:
    """The 15 nearest neighbours of each item, as from a vector index. The ids are 64-bit hashes."""
    rng = np.random.default_rng(0)

    def batch(items: np.ndarray, neighbours: np.ndarray) -> pa.Table:
        ids = [(_scrambled(end) >> 1).astype(np.int64) for end in (items, neighbours)]
        return pa.table([*ids, 0.01 + rng.random(len(items), np.float32)], ["source", "target", "distance"])

    ends = _ends_in_families(rng, rows, degree=15, family=500, strays=0.01, is_sorted=is_sorted)
    _write_parquet(path, (batch(*pair) for pair in ends))


def _row_numbers(rows: int) -> Iterator[np.ndarray]:
    for start in range(0, rows, _BATCH_ROWS):
        yield np.arange(start, min(rows, start + _BATCH_ROWS))


def _ends_in_families(
    rng: np.random.Generator, rows: int, degree: int, family: int, strays: float, is_sorted: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each vertex has about `degree` rows, which lead into its own family, apart from the share that strays."""
    vertices = rows // degree
    for numbers in _row_numbers(rows):
        sources = numbers // degree if is_sorted else rng.integers(vertices, size=len(numbers))
        targets = sources - sources % family + rng.integers(family, size=len(numbers))
        is_stray = rng.random(len(numbers)) < strays
        targets[is_stray] = rng.integers(vertices, size=is_stray.sum())
        yield sources, targets


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """64 bits that look random, and that differ for different numbers."""
    bits = numbers.astype(np.uint64) + 1
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits *= factor
        bits ^= bits >> 29
    return bits


def _text_ids(numbers: np.ndarray, shortest: int, longest: int, prefix: bytes = b"") -> pa.Array:
    """For each number, the prefix and then hexadecimal digits. The number decides them, and how many they are."""
    words = -(-longest // 16)
    bits = _scrambled(numbers[:, None] * words + np.arange(words))
    digits = np.frombuffer(bits.tobytes().hex().encode(), np.uint8).reshape(len(numbers), -1)
    letters = np.hstack([np.tile(np.frombuffer(prefix, np.uint8), (len(numbers), 1)), digits])
    lengths = len(prefix) + shortest + (bits[:, -1] % (longest - shortest + 1)).astype(np.int32)
    text = letters[np.arange(letters.shape[1]) < lengths[:, None]]
    offsets = np.append(0, lengths.cumsum()).astype(np.int32)
    return pa.Array.from_buffers(pa.string(), len(numbers), [None, pa.py_buffer(offsets), pa.py_buffer(text)])


def _write_parquet(path: Path, batches: Iterable[pa.Table]) -> None:
    """Each batch is a row group."""
    batches = iter(batches)
    first = next(batches)
    with parquet.ParquetWriter(path, first.schema) as writer:
        for batch in chain([first], batches):
            writer.write_table(batch)
