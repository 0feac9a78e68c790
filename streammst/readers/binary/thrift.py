"""Enough of Thrift's compact protocol for the sizes in Parquet's page headers, which pyarrow keeps to itself."""

from collections.abc import Iterator

_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 7, 8, 12


def _varint(data: Iterator[int]) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := next(data)) & 127) << shift
        if byte < 128:
            return value
    raise ValueError("a number does not end")


def _signed(data: Iterator[int]) -> int:
    value = _varint(data)
    return value >> 1 ^ -(value & 1)


def read_integers(data: Iterator[int], depth: int = 0) -> dict[int, int]:
    """Take one struct from the bytes of `data`, and return its integer fields by their numbers."""
    fields, number = {}, 0
    while byte := next(data):
        number, kind = number + (byte >> 4) if byte >> 4 else _signed(data), byte & 15
        if _BYTE < kind < _DOUBLE:
            fields[number] = _signed(data)
        elif kind == _STRUCT and depth < 4:
            read_integers(data, depth + 1)
        elif kind in (_BYTE, _DOUBLE, _BINARY):
            for _ in range(_varint(data) if kind == _BINARY else 8 if kind == _DOUBLE else 1):
                next(data)
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("a page header is damaged")
    return fields
