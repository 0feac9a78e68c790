"""Puts each row of a matrix in the place of the column that has its name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from streammst.edges import Array, Labels, Texts
from streammst.errors import excerpt
from streammst.readers.base import Reader
from streammst.readers.dense.blocks import Strip
from streammst.readers.meaning import names
from streammst.readers.meaning.shapes import names_summary, names_total
from streammst.readers.text.words import Words

NO_ITEM = -1


def _strings(labels: Labels) -> list[str]:
    return list(Texts.decimal(labels).strings())


class _Places:
    """Finds a name among others: as it is spelt, or else as the only one with its key."""

    def __init__(self, known: Sequence[str]) -> None:
        self._known = known
        self._exact = {name: place for place, name in enumerate(known)}

    @cached_property
    def _by_key(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, key in enumerate(map(names.unmangled, self._known)):
            places[key] = NO_ITEM if key in places else place
        return places

    def of(self, name: str) -> int:
        return self._exact[name] if name in self._exact else self._by_key.get(names.unmangled(name), NO_ITEM)


def labels_of_items(reader: Reader, headers: Sequence[str], row_names: Labels | None) -> Labels | None:
    """The labels in the order of the columns. Rows spell them best, since headers may be made up, or mangled by R."""
    items = len(reader.reading.values)
    has_headers = len(headers) == items and not names.are_default(headers)
    if row_names is None:
        return Words.of(headers).labels() if has_headers else None
    rows = _strings(row_names)
    if not has_headers or [*map(names.unmangled, rows[:items])] == [*map(names.unmangled, headers)]:
        return Words.of(rows[:items]).labels() if len(rows) >= items else None
    spelt = list(headers)
    places = _Places(headers)
    for name in rows:
        if (place := places.of(name)) != NO_ITEM:
            spelt[place] = name
    return Words.of(spelt).labels()


class RowOrder:
    """One pass over the rows of a square matrix. Each item must have one row, and only totals may follow the last."""

    def __init__(self, reader: Reader, labels: Labels | None, items: int) -> None:
        self._reader = reader
        self._labels = None if labels is None else Texts.decimal(labels)
        self._is_seen = np.zeros(items, bool)
        self._row = 0

    @property
    def progress(self) -> tuple[int, Array]:
        """How many rows have gone by, and a bit for each item that has had one."""
        return self._row, np.packbits(self._is_seen)

    def go_on_from(self, progress: tuple[int, Array]) -> None:
        self._row, bits = progress
        self._is_seen = np.unpackbits(bits, count=len(self._is_seen)).view(bool)

    @cached_property
    def _places(self) -> _Places:
        return _Places([] if self._labels is None else _strings(self._labels))

    def places(self, count: int, row_names: Labels | None) -> Array:
        """The item of each of the next rows, or NO_ITEM for a total."""
        first = self._row
        items = len(self._is_seen)
        self._row += count
        places = np.arange(first, self._row)
        if row_names is not None and self._labels is not None:
            expected = self._labels[min(first, items) : min(self._row, items)]
            if not np.array_equal(expected.hashes(), Texts.decimal(row_names).hashes()):
                places = np.array([self._place(first + i, name) for i, name in enumerate(_strings(row_names))])
        if places.max(initial=0) >= items:
            raise self._reader.error(
                f"a matrix is square, and this has more rows than its {items:,} columns of numbers"
            )
        for row, place in enumerate(places.tolist(), first):
            if place != NO_ITEM and self._is_seen[place]:
                raise self._reader.error(f"row {row + 1:,} has the name of an earlier row; rename one")
            self._is_seen[place] |= place != NO_ITEM
        return places

    def _place(self, row: int, name: str) -> int:
        place = self._places.of(name)
        if place == NO_ITEM and (names_total(name) or (names_summary(name) and row >= len(self._is_seen))):
            self._reader.warn(f"left out the row {excerpt(name)}, which has no column, as a summary of the others")
        elif place == NO_ITEM:
            raise self._reader.error(f"row {row + 1:,} is named {excerpt(name)}, and no column is; give both one name")
        elif place != row and self._reader.reading.half != "both":
            raise self._reader.error(f"row {row + 1:,} of this triangle is out of the order of its columns")
        return place

    def finish(self) -> None:
        if not self._is_seen.all():
            raise self._reader.error(
                f"it is truncated, or no matrix: it has {len(self._is_seen):,} columns of numbers, and rows for "
                f"{np.count_nonzero(self._is_seen):,} of them; get the whole file, or remove the other columns"
            )


def strips_at(places: Array, rows: Array, are_whole: bool) -> Iterator[Strip]:
    """A strip for each stretch of rows whose items follow each other."""
    cuts = np.flatnonzero((np.diff(places) != 1) | (places[:-1] == NO_ITEM)) + 1
    for start, stop in zip([0, *cuts.tolist()], [*cuts.tolist(), len(places)], strict=True):
        if stop > start and places[start] != NO_ITEM:
            yield Strip(int(places[start]), stop - start, rows[start:stop].ravel(), are_whole)
