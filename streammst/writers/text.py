"""Blocks of columns as text."""

import json
from collections.abc import Sequence

import numpy as np

from streammst.edges import Array, Texts
from streammst.weights import widened
from streammst.writers import _spell
from streammst.writers.columns import Column, nulls_of, values_of

MOST_COLUMNS = 1024

# The kinds of column that the kernel knows.
_INTEGER = 0
_FLOAT = 1
_TEXT = 2

# What the kernel takes in place of a delimiter, and how much its escapes can make a byte grow.
_XML = 0
_JSON = 1
_MOST_GROWTH = {_XML: 5, _JSON: 6}


def spell_rows(columns: Sequence[Column], delimiter: bytes, protect: bool = False, prefix: bytes = b"") -> memoryview:
    """Return a line of delimited text for each row. `protect` keeps a spreadsheet from taking a label as a formula."""
    between = [delimiter] * (len(columns) - 1)
    return _spelt(columns, [prefix, *between, b"\n"], ord(delimiter), protect)


def spell_xml(template: bytes, columns: Sequence[Column]) -> memoryview:
    """Return `template` once for each row, with the row's values, escaped, in the places of `{}`."""
    return _spelt(columns, template.split(b"{}"), _XML, False)


def spell_json(names: Sequence[str], columns: Sequence[Column]) -> memoryview:
    """Return a line of JSON for each row: an object whose keys are `names`."""
    first, *others = (json.dumps(name).encode() + b":" for name in names)
    return _spelt(columns, [b"{" + first, *(b"," + key for key in others), b"}\n"], _JSON, False)


def spell_json_items(column: Array | Texts) -> Texts:
    """Return each value as JSON after a comma, as it would follow another in an array."""
    text = np.asarray(_spelt([column], [b"\n", b""], _JSON, False))
    starts = np.flatnonzero(text == ord("\n"))  # JSON escapes those inside a value
    text[starts] = ord(",")
    return Texts(text, np.append(starts, len(text)))


def _spelt(columns: Sequence[Column], pieces: list[bytes], delimiter: int, protect: bool) -> memoryview:
    """Return each row's values with `pieces` around them."""
    rows = len(columns[0])
    size = rows * sum(map(len, pieces)) + 40
    described = []
    for column in columns:
        values = values_of(column)
        nulls = nulls_of(column)
        if delimiter == _JSON and not isinstance(values, Texts) and not (is_finite := np.isfinite(values)).all():
            nulls = ~is_finite if nulls is None else nulls | ~is_finite  # JSON has no other word for them
        if nulls is not None:
            size += len(b"null") * rows
            nulls = np.ascontiguousarray(nulls).view(np.uint8)
        if isinstance(values, Texts):
            size += _MOST_GROWTH.get(delimiter, 2) * len(values.bytes) + 3 * rows
            described.append((_TEXT, values.data, values.offsets, nulls))
        else:
            size += rows * _most_characters(values)
            values = np.ascontiguousarray(widened(values))
            kind = _FLOAT if values.dtype.kind == "f" else _INTEGER
            described.append((kind, values.view(np.uint8), np.empty(0, np.int64), nulls))
    text = np.empty(size, np.uint8)
    length = _spell.spell_rows(described, rows, pieces, delimiter, protect, text)
    return text[:length].data


def _most_characters(numbers: Array) -> int:
    """Return the most characters that one number of this type takes."""
    if numbers.dtype.kind == "f":
        return 26
    return 11 if numbers.itemsize < 8 else 20
