"""Finds the records among a stream of JSON values, and takes their fields as columns, a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from streammst.edges import Array
from streammst.readers.base import Reader
from streammst.readers.json.values import ARRAY, NULL, Path, Values, are_nested
from streammst.readers.meaning.table import SAMPLE_ROWS, Content, Table, sample_rows
from streammst.readers.text.words import Words, whole_groups

Field: TypeAlias = Path | int  # the keys from a record to a value, or a place in a record that is an array

_SAMPLE_VALUES = 60_000


class Collection:
    """What is known of the records that lie at one path."""

    def __init__(self, path: Path, number: int) -> None:
        self.path = path
        self.number = number
        self.numbers: dict[Path, int] = {(): number}  # of each path from a record to a value inside it

    @property
    def keyed_fields(self) -> list[Path]:
        return [path for path in self.numbers if path and None not in path]


@dataclass
class Records:
    """Whole records of one collection. `words` may hold other values too."""

    collection: Collection
    words: Words
    starts: Array  # where each record is among the words

    def __len__(self) -> int:
        return len(self.starts)

    def only(self, is_kept: Array) -> Records:
        """Some of these records, in a block of their own."""
        if is_kept.all():
            return self
        owners = self.starts.searchsorted(np.arange(len(self.words)), "right") - 1
        words = self.words[(owners >= 0) & is_kept[owners]]
        return Records(self.collection, words, np.flatnonzero(words.places == self.collection.number))

    @property
    def heads(self) -> Words:
        return self.words[self.starts]

    def items(self, field: Path) -> tuple[Array, Array]:
        """Return where the items of the arrays at `field` are among the words, and the record of each."""
        found = np.flatnonzero(self.words.places == self.collection.numbers.get((*field, None), -1))
        return found, self.starts.searchsorted(found, "right") - 1

    def cells(self, fields: Sequence[Field]) -> Words:
        """Return these fields' values, record after record. One that is absent is null."""
        places = self.words.places
        grid = np.full((len(self), len(fields)), -1)
        if fields and isinstance(fields[0], int):
            found, owners = self.items(())
            keys = np.arange(len(found)) - owners.searchsorted(np.arange(len(self)))[owners]
            wanted = np.array(fields)
        else:
            wanted = np.array([self.collection.numbers.get(field, -1) for field in fields])  # type: ignore[arg-type]
            found = np.flatnonzero(places == wanted[0] if len(wanted) == 1 else np.isin(places, wanted))
            owners = self.starts.searchsorted(found, "right") - 1
            keys = places[found]
        column_of = np.full(max(keys.max(initial=0), wanted.max(initial=0)) + 2, -1)
        column_of[wanted[wanted >= 0].astype(int)] = np.flatnonzero(wanted >= 0)
        is_wanted = column_of[keys] >= 0
        grid[owners[is_wanted], column_of[keys[is_wanted]]] = found[is_wanted]
        cells = self.words[np.where(grid < 0, self.starts[:, None], grid).ravel()]
        cells.initials[grid.ravel() < 0] = NULL
        is_null = cells.initials == NULL
        cells.table[is_null, 1] = cells.table[is_null, 0]
        return cells

    def column(self, field: Field) -> Words:
        return self.cells([field])

    def widths(self) -> Array:
        """How many items each record has, if records are arrays."""
        return np.bincount(self.items(())[1], minlength=len(self))


class RecordFinder:
    """Records are the values at each path that `is_record` accepts, unless that lies inside a record."""

    def __init__(self, reader: Reader, is_record: Callable[[Path], bool]) -> None:
        self.values = Values()
        self._counts = np.zeros(0, np.int64)  # of the values so far, for each path
        self._reader = reader
        self._is_record = is_record
        self._collections: list[Collection] = []
        self._is_inside = np.zeros(0, bool)  # a record, for each path

    def read(self, chunks: Iterable[bytes | bytearray]) -> Iterator[Records]:
        for words in whole_groups(self._reader, self.values.read(self._reader, chunks), self._last_start):
            counts = np.bincount(words.places, minlength=len(self.values.paths))
            counts[: len(self._counts)] += self._counts
            self._counts = counts
            for collection in self._collections:
                if len(starts := np.flatnonzero(words.places == collection.number)):
                    yield Records(collection, words, starts)

    def count_at(self, path: Path) -> int:
        paths = self.values.paths
        return int(self._counts[paths.index(path)]) if path in paths else 0

    def _last_start(self, words: Words) -> int:
        if len(self._is_inside) < len(self.values.paths):
            numbers = range(len(self._is_inside), len(self.values.paths))
            self._is_inside = np.append(self._is_inside, [self._file_path(number) for number in numbers])
        return int(np.flatnonzero(~self._is_inside[words.places])[-1])

    def _file_path(self, number: int) -> bool:
        """Note a new path in its collection. Returns whether it lies inside a record."""
        path = self.values.paths[number]
        for collection in self._collections:
            if path[: len(collection.path)] == collection.path:
                collection.numbers[path[len(collection.path) :]] = number
                return True
        if self._is_record(path):
            self._collections.append(Collection(path, number))
        return False


def is_sample(blocks: Sequence[Records]) -> bool:
    """Whether these blocks are enough to decide on."""
    rows = sum(map(len, blocks))
    return rows > SAMPLE_ROWS or (rows > 4 and sum(len(block.words) for block in blocks) > _SAMPLE_VALUES)


def fields_of(blocks: Sequence[Records]) -> list[Field]:
    """The fields of a sample. An object is no field, but its own fields are."""
    if not blocks:
        return []
    if blocks[0].heads.initials[0] == ARRAY:
        return list(range(max(block.widths().max() for block in blocks)))
    paths = blocks[0].collection.keyed_fields
    parents = {path[:-1] for path in paths}
    return [path for path in paths if path not in parents]


def name_of(field: Field) -> str | None:
    return None if isinstance(field, int) else ".".join(map(str, field))


def table_of(blocks: Sequence[Records], fields: Sequence[Field], headers: Sequence[str | None]) -> Table:
    """The first rows of these fields, for the decision."""
    width = len(fields)
    rows: list[list[str]] = []
    declared: dict[int, Content] = {}
    for block in blocks if width else ():
        cells = block.cells(fields)[: (sample_rows(width) - len(rows)) * width]
        texts = cells.strings()
        for i in np.flatnonzero(are_nested(cells)).tolist():
            declared[i % width] = "lists" if cells.initials[i] == ARRAY else "text"
            texts[i] = "<list>" if cells.initials[i] == ARRAY else "<object>"
        rows += [texts[start : start + width] for start in range(0, len(texts), width)]
    table = Table.of_rows(headers, rows)
    for number, content in declared.items():
        table.columns[number].declared = content
    return table
