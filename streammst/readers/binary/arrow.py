"""Arrow record batches, from a table in memory or from a Parquet file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from streammst.edges import EdgeBlock, Texts, slices
from streammst.readers.base import Reader, Tally
from streammst.readers.cells import Cells, checked_block
from streammst.readers.columns import choose_columns


def chosen_fields(reader: Reader, schema: Any) -> list[str]:
    """The names of the source, the target and, if there is one, the weight."""
    from pyarrow import types

    names = [name for name in schema.names if not name.startswith("__index_level_")]
    kinds = [schema.field(name).type for name in names]
    numeric = [types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind) for kind in kinds]
    return [names[column] for column in choose_columns(reader, names, numeric) if column is not None]


def arrow_blocks(
    reader: Reader, tally: Tally, batches: Iterable[Any], fields: list[str], row: int = 0
) -> Iterator[EdgeBlock]:
    for batch in batches:
        for piece in slices(len(batch), reader.job.budget.block_rows):
            source, target, *weight = (_cells(batch.column(name)[piece]) for name in fields)
            yield from checked_block(reader, tally, row + piece.start, source, target, weight[0] if weight else None)
        row += len(batch)


def _cells(column: Any) -> Cells:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    validity, *buffers = column.buffers()
    start, stop, missing = column.offset, column.offset + len(column), None
    if column.null_count and validity is not None:
        bits = np.frombuffer(validity, np.uint8)[start // 8 : -(-stop // 8)]
        missing = np.unpackbits(bits, bitorder="little")[start % 8 :][: len(column)] == 0
    # Buffers are read directly: to_numpy would import pandas, and turn integers with nulls into floats.
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        offsets = np.frombuffer(buffers[0], np.int32 if pa.types.is_string(column.type) else np.int64, stop + 1)
        return Cells(Texts(np.frombuffer(buffers[1] or b"", np.uint8), offsets[start:].astype(np.int64)), missing)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        kind = "f" if pa.types.is_floating(column.type) else "i" if pa.types.is_signed_integer(column.type) else "u"
        return Cells(np.frombuffer(buffers[0], f"{kind}{column.type.bit_width // 8}", stop)[start:], missing)
    return Cells(np.fromiter(column.to_pylist(), object, len(column)))
