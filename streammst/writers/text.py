"""Blocks of columns as text."""

from collections.abc import Sequence

import numpy as np

from streammst.edges import Labels, Texts
from streammst.weights import widened
from streammst.writers import _spell

MOST_COLUMNS = 1024


def spell_rows(columns: Sequence[Labels], delimiter: bytes, protect: bool = False, prefix: bytes = b"") -> memoryview:
    return _spelt(columns, [prefix, *[delimiter] * (len(columns) - 1), b"\n"], ord(delimiter), protect)


def spell_xml(template: bytes, columns: Sequence[Labels]) -> memoryview:
    """Each row's values go to the places of `{}`."""
    return _spelt(columns, template.split(b"{}"), 0, False)


def _spelt(columns: Sequence[Labels], pieces: list[bytes], delimiter: int, protect: bool) -> memoryview:
    rows = len(columns[0])
    size, described = rows * sum(map(len, pieces)) + 40, []
    for column in columns:
        if isinstance(column, Texts):
            size += (2 if delimiter else 5) * len(column.bytes) + 3 * rows
            described.append((2, column.data, column.offsets))
        else:
            size += rows * (26 if column.dtype.kind == "f" else 11 if column.itemsize < 8 else 20)
            values = np.ascontiguousarray(widened(column))
            described.append((int(values.dtype.kind == "f"), values.view(np.uint8), np.empty(0, np.int64)))
    text = np.empty(size, np.uint8)
    return text[: _spell.spell_rows(described, rows, pieces, delimiter, protect, text)].data
