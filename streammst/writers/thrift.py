"""Writes Thrift's compact protocol, in which Parquet describes its pages and its files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

_INT32 = 5
_INT64 = 6
_BINARY = 8
_LIST = 9
_STRUCT = 12


class Value(NamedTuple):
    """An encoded value, and the number of its type."""

    kind: int
    data: bytes


def varint(number: int) -> bytes:
    """Return a number that is not negative, seven bits to a byte, with the lowest first."""
    data = bytearray()
    while number > 127:
        data.append(number & 127 | 128)
        number >>= 7
    data.append(number)
    return bytes(data)


def int32(number: int) -> Value:
    return Value(_INT32, varint(2 * number))  # the lowest bit is the sign, and Parquet's numbers have none


def int64(number: int) -> Value:
    return Value(_INT64, varint(2 * number))


def binary(data: bytes) -> Value:
    return Value(_BINARY, varint(len(data)) + data)


def list_of(items: Sequence[Value]) -> Value:
    kind = items[0].kind if items else _STRUCT
    head = bytes([len(items) << 4 | kind]) if len(items) < 15 else bytes([0xF0 | kind]) + varint(len(items))
    return Value(_LIST, b"".join([head, *(item.data for item in items)]))


def struct(fields: Mapping[int, Value]) -> Value:
    """The fields' numbers must rise, in steps of at most 15."""
    pieces = []
    previous = 0
    for number, value in fields.items():
        pieces += [bytes([number - previous << 4 | value.kind]), value.data]
        previous = number
    return Value(_STRUCT, b"".join([*pieces, b"\0"]))
