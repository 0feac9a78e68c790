"""Blocks of columns as Arrow batches: in memory, in an IPC file, or in Parquet row groups of a few MiB."""

import importlib
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from streammst.edges import Labels, Texts
from streammst.errors import UsageError
from streammst.readers.binary.parquet import WORKING_BYTES, load
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.weights import widened

_GROUP_BYTES = 4 * MIB
_CHUNK_BYTES = 2000  # that Parquet's writer keeps until the end, for each column of each group


def batch_reader(types: dict[str, str], blocks: Iterable[Sequence[Labels]]) -> Any:
    """Return a lazy `RecordBatchReader`. `types` gives each column's name and type: int64, float64 or string."""
    try:
        pa = importlib.import_module("pyarrow")
    except ModuleNotFoundError:
        raise UsageError(
            "Arrow needs the 'parquet' extra; in the streammst folder, run: pip install '.[parquet]'"
        ) from None

    def to_arrow(column: Labels) -> Any:
        # From buffers, since pa.array would import pandas.
        if isinstance(column, Texts):
            offsets = (column.offsets - column.offsets[0]).astype(np.int32)
            return pa.Array.from_buffers(pa.string(), len(column), [None, *map(pa.py_buffer, (offsets, column.bytes))])
        values = np.ascontiguousarray(widened(column))
        return pa.Array.from_buffers(pa.type_for_alias(values.dtype.name), len(values), [None, pa.py_buffer(values)])

    schema = pa.schema([(name, pa.type_for_alias(kind)) for name, kind in types.items()])
    batches = (pa.RecordBatch.from_arrays([*map(to_arrow, block)], schema=schema) for block in blocks)
    return pa.RecordBatchReader.from_batches(schema, batches)


def write_arrow(
    job: Job, stream: BinaryIO, as_parquet: bool, types: dict[str, str], blocks: Iterable[Sequence[Labels]]
) -> None:
    """Write `blocks` to `stream` as Parquet, or else as an Arrow IPC file."""
    module = load(job)
    import pyarrow as pa

    hold = job.budget.hold(WORKING_BYTES, "Arrow")
    footer = GrowingHold(job.budget, "the output's footer")
    schema = batch_reader(types, []).schema
    numbers = [name for name, kind in types.items() if kind != "string"]
    group: list[Any] = []
    size = 0
    if as_parquet:
        writer = module.ParquetWriter(stream, schema, use_dictionary=False, write_statistics=numbers)
    else:
        writer = pa.ipc.new_file(stream, schema)
    with writer:
        for block in blocks:
            group.extend(batch_reader(types, [block]))
            size += group[-1].get_total_buffer_size()
            if size >= _GROUP_BYTES:
                footer.add(_CHUNK_BYTES * len(types) if as_parquet else 64 * len(group))
                writer.write_table(pa.Table.from_batches(group))
                group = []
                size = 0
        if group:
            writer.write_table(pa.Table.from_batches(group))
    del hold
