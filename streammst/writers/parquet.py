"""Writes Parquet in row groups of a few MiB. pyarrow's writer has one thread, and this encodes pages on all of them.

The numbers of the fields are those of parquet.thrift, in the format's specification.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from streammst.readers.binary.parquet import MAGIC, load_for_writing
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.writers.columns import Column
from streammst.writers.pages import PLAIN, RUN_LENGTH, Page, page_of
from streammst.writers.thrift import Value, binary, int32, int64, list_of, struct

_GROUP_BYTES = 4 * MIB
_FOOTER_COPIES = 5  # of a group's description, as the footer is put together

_PHYSICAL_TYPES = {"int64": int32(2), "float64": int32(5), "string": int32(6)}
_OPTIONAL = int32(1)
_UTF8 = int32(0)
_SNAPPY = int32(1)
_FIRST_CHOICE = struct({1: struct({})})  # of a union: a string among logical types, and the type's own among orders


class _Rows(NamedTuple):
    """Some rows, as a page for each column."""

    length: int
    pages: list[Page]


def write_parquet(job: Job, stream: BinaryIO, types: dict[str, str], blocks: Iterable[Sequence[Column]]) -> None:
    """Write blocks of columns, none empty. `types` gives each column's name and type: int64, float64 or string."""
    hold = load_for_writing(job)
    footer_claim = GrowingHold(job.budget, "the output's footer")
    stream.write(MAGIC)
    offset = len(MAGIC)
    total_rows = 0
    groups = []
    for group in _grouped(job.map(_encoded, blocks)):
        rows = sum(some.length for some in group)
        chunks = []
        plain_size = 0
        for index, (name, kind) in enumerate(types.items()):
            pages = [some.pages[index] for some in group]
            chunks.append(_described_chunk(name, kind, pages, rows, offset))
            for page in pages:
                stream.writelines(page.pieces)
                offset += page.size
                plain_size += page.plain_size
        groups.append(struct({1: list_of(chunks), 2: int64(plain_size), 3: int64(rows)}))
        footer_claim.add(_FOOTER_COPIES * len(groups[-1].data))
        total_rows += rows
        group.clear()
    footer = _footer(types, total_rows, groups)
    stream.writelines([footer, len(footer).to_bytes(4, "little"), MAGIC])
    del hold


def _encoded(block: Sequence[Column]) -> _Rows:
    return _Rows(len(block[0]), [page_of(column) for column in block])


def _grouped(encoded: Iterable[_Rows]) -> Iterator[list[_Rows]]:
    group = []
    size = 0
    for rows in encoded:
        group.append(rows)
        size += sum(page.plain_size for page in rows.pages)
        if size >= _GROUP_BYTES:
            yield group
            group = []
            size = 0
    if group:
        yield group


def _described_chunk(name: str, kind: str, pages: list[Page], rows: int, offset: int) -> Value:
    """Return the ColumnChunk of one column's pages in a group, which start at `offset`."""
    fields = {
        1: _PHYSICAL_TYPES[kind],
        2: list_of([PLAIN, RUN_LENGTH]),
        3: list_of([binary(name.encode())]),
        4: _SNAPPY,
        5: int64(rows),
        6: int64(sum(page.plain_size for page in pages)),
        7: int64(sum(page.size for page in pages)),
        9: int64(offset),
    }
    if kind != "string":
        fields[12] = _statistics(pages)
    return struct({2: int64(0), 3: struct(fields)})


def _statistics(pages: list[Page]) -> Value:
    """Return the count of nulls and the bounds, by which a reader can skip a group."""
    nulls = int64(sum(page.nulls for page in pages))
    known = [page.bounds for page in pages if page.bounds is not None]
    if not known:
        return struct({3: nulls})
    bounds = np.concatenate(known)
    least = bounds.min()
    greatest = bounds.max()
    if least == 0:
        least = -abs(least)  # the format asks for bounds that cover both zeros
    if greatest == 0:
        greatest = abs(greatest)
    return struct({3: nulls, 5: binary(greatest.tobytes()), 6: binary(least.tobytes())})


def _footer(types: dict[str, str], rows: int, groups: list[Value]) -> bytes:
    schema = [struct({4: binary(b"schema"), 5: int32(len(types))})]
    for name, kind in types.items():
        element = {1: _PHYSICAL_TYPES[kind], 3: _OPTIONAL, 4: binary(name.encode())}
        schema.append(struct(element | {6: _UTF8, 10: _FIRST_CHOICE} if kind == "string" else element))
    orders = list_of([_FIRST_CHOICE] * len(types))
    fields = {1: int32(1), 2: list_of(schema), 3: int64(rows), 4: list_of(groups), 6: binary(b"streammst"), 7: orders}
    return struct(fields).data
