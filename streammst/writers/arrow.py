"""Blocks of columns as Arrow batches: in memory, or in an IPC file."""

import importlib
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from streammst.edges import Texts
from streammst.errors import UsageError
from streammst.readers.binary.parquet import load_for_writing
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job
from streammst.weights import widened
from streammst.writers.columns import Column, nulls_of, values_of

_BATCH_BYTES = 64  # that the writer keeps until the end, for each batch


def batch_reader(types: dict[str, str], blocks: Iterable[Sequence[Column]]) -> Any:
    """Return a lazy `RecordBatchReader`. `types` gives each column's name and type: int64, float64 or string."""
    try:
        pa = importlib.import_module("pyarrow")
    except ModuleNotFoundError:
        raise UsageError(
            "Arrow needs the 'parquet' extra; in the streammst folder, run: pip install '.[parquet]'"
        ) from None

    def to_arrow(column: Column) -> Any:
        nulls = nulls_of(column)
        validity = None if nulls is None else pa.py_buffer(np.packbits(~nulls, bitorder="little"))
        values = values_of(column)
        # From buffers, since pa.array would import pandas.
        if isinstance(values, Texts):
            kind = pa.string()
            buffers = [(values.offsets - values.offsets[0]).astype(np.int32), values.bytes]
        else:
            buffers = [np.ascontiguousarray(widened(values))]
            kind = pa.type_for_alias(buffers[0].dtype.name)
        return pa.Array.from_buffers(kind, len(values), [validity, *map(pa.py_buffer, buffers)])

    schema = pa.schema([(name, pa.type_for_alias(kind)) for name, kind in types.items()])
    batches = (pa.RecordBatch.from_arrays([*map(to_arrow, block)], schema=schema) for block in blocks)
    return pa.RecordBatchReader.from_batches(schema, batches)


def write_arrow(job: Job, stream: BinaryIO, types: dict[str, str], blocks: Iterable[Sequence[Column]]) -> None:
    """Write `blocks` to `stream` as an Arrow IPC file."""
    hold = load_for_writing(job)
    import pyarrow as pa

    footer = GrowingHold(job.budget, "the output's footer")
    with pa.ipc.new_file(stream, batch_reader(types, []).schema) as writer:
        for block in blocks:
            footer.add(_BATCH_BYTES)
            writer.write_table(batch_reader(types, [block]).read_all())
    del hold
