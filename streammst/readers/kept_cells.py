"""The cells of the columns that `--keep-columns` names, packed so that each row is one string of bytes.

A cell is a byte for its kind, four for its size, and then its content: UTF-8, or the eight bytes of a number.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from streammst.edges import Array, Labels, Texts
from streammst.readers.base import Reader
from streammst.readers.cells import Cells
from streammst.readers.meaning.kept import cannot_carry
from streammst.readers.scopes import side_by_side
from streammst.runtime.file import File
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.weights import EXACT_IN_FLOAT

# The kinds of cell are bits, so that one number says all that a column holds.
NULL = 1
INTEGER = 2
FLOAT = 4
TEXT = 8
_LARGE = 16  # beside INTEGER, of a column: a float could not hold all its numbers

HEAD = np.dtype([("kind", np.uint8), ("size", np.uint32)])
_INT64 = range(-(2**63), 2**63)


@dataclass
class CellLog:
    """The kept cells of each edge that a reader yields, in the same order."""

    file: File
    rows: int = 0
    kinds: list[int] = field(default_factory=list)  # for each column, those of all its cells

    def add(self, packed: Texts, kinds: Sequence[int]) -> None:
        append_arrays(self.file, [packed.bytes, packed.offsets - packed.offsets[0]])
        self.rows += len(packed)
        self.kinds = [old | new for old, new in zip(self.kinds or kinds, kinds, strict=True)]

    def add_columns(self, reader: Reader, stored: dict[int, Cells], rows: Array) -> None:
        """Add these `rows` of typed columns. `stored` has them by number, but for those in the names of folders."""
        parts: list[Texts | bytes] = []
        kinds = []
        for number in reader.reading.kept:
            if number in reader.constants:
                cell, kind = constant_cell(reader.constants[number])
                parts.append(cell)
            else:
                heads, contents, kind = _typed_cells(reader, number, stored[number], rows)
                parts += [heads, contents]
            kinds.append(kind)
        self.add(side_by_side(parts, len(rows)), kinds)

    def blocks(self) -> Iterator[Texts]:
        yield from (Texts(*arrays) for arrays in read_arrays(self.file))
        self.file.close()


def constant_cell(text: str) -> tuple[bytes, int]:
    """Return the packed cell that the name of a folder stands for, and its kind."""
    content = text.encode(errors="backslashreplace")
    kind = TEXT if content else NULL
    return np.array((kind, len(content)), HEAD).tobytes() + content, kind


def _typed_cells(reader: Reader, number: int, cells: Cells, rows: Array) -> tuple[Texts, Texts, int]:
    """Return the heads and the contents of a column's cells, and their kinds."""
    title = reader.reading.title(number)
    if getattr(cells.values, "ndim", 1) != 1:
        raise cannot_carry(reader.name, title, "lists")
    values = cells.values.take(rows)
    is_null = np.zeros(len(rows), bool) if cells.missing is None else cells.missing[rows]
    if not isinstance(values, Texts) and values.dtype.kind in "OUT":
        values, is_null = _of_objects(reader, title, values.astype(object), is_null)
        if isinstance(values, Texts) and is_null.all():  # so nothing shows the column's type
            return _heads(NULL, is_null, values), values, NULL
    if isinstance(values, Texts):
        return _heads(TEXT, is_null, values), values, TEXT | NULL * bool(is_null.any())
    if values.dtype.kind not in "iuf" or values.itemsize > 8:
        raise cannot_carry(reader.name, title, f"values of the type {values.dtype}")
    kind = kinds = FLOAT if values.dtype.kind == "f" else INTEGER
    if kind == INTEGER and not is_null.all():
        given = values[~is_null]
        if int(given.max()) not in _INT64:
            raise cannot_carry(reader.name, title, "integers that do not fit 64 bits with a sign")
        kinds |= _LARGE * (max(int(given.max()), -int(given.min())) > EXACT_IN_FLOAT)
    contents = Texts.of_one_length(values.astype(np.float64 if kind == FLOAT else np.int64).view(np.uint8), 8)
    return _heads(kind, is_null, contents), contents, kinds | NULL * bool(is_null.any())


def _heads(kind: int, is_null: Array, contents: Texts) -> Texts:
    heads = np.empty(len(contents), HEAD)
    heads["kind"] = np.where(is_null, NULL, kind)
    heads["size"] = contents.lengths()
    return Texts.of_one_length(heads.view(np.uint8), HEAD.itemsize)


def _of_objects(reader: Reader, title: str, objects: Array, is_masked: Array) -> tuple[Labels, Array]:
    """Return Python's values as a column of one type, and which of them are null."""
    items = np.where(is_masked, np.array(None), objects).tolist()
    is_null = np.array([item is None for item in items], bool)
    types = set(map(type, items)) - {type(None)}
    for found in types:
        if not issubclass(found, str | Integral | float | np.floating) or issubclass(found, bool | np.timedelta64):
            raise cannot_carry(reader.name, title, f"values of the type {found.__name__}")
    if all(issubclass(found, str) for found in types):
        return Texts.of((item or "").encode(errors="backslashreplace") for item in items), is_null
    if any(issubclass(found, str) for found in types):
        raise cannot_carry(reader.name, title, "both text and numbers")
    integers = [int(item) for item in items if isinstance(item, Integral)]
    are_integers = all(issubclass(found, Integral) for found in types)
    allowed = _INT64 if are_integers else range(-EXACT_IN_FLOAT, EXACT_IN_FLOAT + 1)
    if min(integers, default=0) not in allowed or max(integers, default=0) not in allowed:
        raise cannot_carry(reader.name, title, "integers that are too large for its type")
    return np.array([0 if item is None else item for item in items], np.int64 if are_integers else np.float64), is_null


def type_of(name: str, kinds: int) -> str:
    """Return the Arrow type of a column whose cells are of these kinds."""
    if kinds & TEXT and kinds & (INTEGER | FLOAT):
        raise cannot_carry("the graph", name, "both text and numbers")
    if kinds & FLOAT and kinds & _LARGE:
        raise cannot_carry("the graph", name, "both floats and integers that a float would round")
    return "float64" if kinds & FLOAT else "int64" if kinds & INTEGER else "string"


def unpacked(data: Array, starts: Array, types: Sequence[str]) -> Iterator[tuple[Labels, Array]]:
    """Yield each column of the rows that begin at `starts` in `data`, and which of its cells are null."""
    for arrow_type in types:
        heads = Texts.gathered(data, starts, starts + HEAD.itemsize).data.view(HEAD)
        is_null = heads["kind"] == NULL
        firsts = starts + HEAD.itemsize
        starts = firsts + heads["size"]
        contents = Texts.gathered(data, firsts, np.where(is_null, firsts, starts))
        if arrow_type == "string":
            yield contents, is_null
            continue
        numbers = np.zeros(len(heads), np.int64)
        numbers[~is_null] = contents.data.view(np.int64)
        if arrow_type == "float64":
            numbers = np.where(heads["kind"] == FLOAT, numbers.view(np.float64), numbers)
        yield numbers, is_null
