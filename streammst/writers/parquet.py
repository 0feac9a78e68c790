"""Writes Parquet in row groups of a few MiB."""

from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from streammst.edges import Labels, Texts
from streammst.readers.binary.parquet import WORKING_BYTES, load
from streammst.runtime.budget import Tab
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.weights import widened

_GROUP_BYTES = 4 * MIB
_CHUNK_BYTES = 2000  # that the writer keeps until the end, for each column of each group


def write_parquet(job: Job, stream: BinaryIO, types: dict[str, str], blocks: Iterable[Sequence[Labels]]) -> None:
    module = load(job)
    import pyarrow as pa

    def to_arrow(column: Labels) -> Any:
        # From buffers, since pa.array would import pandas.
        if isinstance(column, Texts):
            offsets = (column.offsets - column.offsets[0]).astype(np.int32)
            return pa.Array.from_buffers(pa.string(), len(column), [None, *map(pa.py_buffer, (offsets, column.bytes))])
        values = np.ascontiguousarray(widened(column))
        return pa.Array.from_buffers(pa.type_for_alias(values.dtype.name), len(values), [None, pa.py_buffer(values)])

    hold = job.budget.hold(WORKING_BYTES, "Parquet")
    schema = pa.schema([(name, pa.type_for_alias(kind)) for name, kind in types.items()])
    group, size, footer = [], 0, Tab(job.budget, "the Parquet file's footer")
    with module.ParquetWriter(
        stream,
        schema,
        use_dictionary=False,
        write_statistics=[name for name, kind in types.items() if kind != "string"],
    ) as writer:
        for block in blocks:
            group.append(pa.RecordBatch.from_arrays([to_arrow(column) for column in block], schema=schema))
            size += group[-1].get_total_buffer_size()
            if size >= _GROUP_BYTES:
                footer.add(_CHUNK_BYTES * len(types))
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
        if group:
            writer.write_table(pa.Table.from_batches(group))
    del hold
