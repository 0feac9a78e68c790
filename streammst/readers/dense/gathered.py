"""A matrix whose rows come in pieces and in any order, gathered in scratch."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from streammst.edges import Array, Block
from streammst.errors import InputError, UsageError, excerpt
from streammst.readers.base import Location, Reader
from streammst.readers.dense.blocks import Layout, Matrix, Strip
from streammst.readers.meaning.reading import BY_THE_FORMAT, Reading
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text.sniff import decoded
from streammst.readers.text.words import Words
from streammst.runtime.budget import GrowingHold
from streammst.runtime.job import Job

_ITEM_BYTES = 200  # for the counts of a row, and the words of one line
_NAME_BYTES = 300
_FRACTION = re.compile(rb"[.,eE]")


class GatheredRows:
    """`missing` holds the words, in lower case, that stand for no distance."""

    def __init__(self, reader: DistanceReader, layout: Layout, missing: set[bytes]) -> None:
        self._reader = reader
        self._hold = reader.job.budget.hold(_ITEM_BYTES * layout.items, "a matrix of so many items")
        self._file = reader.job.unnamed_file()
        self._missing = missing
        self._offsets = layout.offsets()
        self._are_whole = True
        self.layout = layout
        self.lacking: Array = layout.lengths()  # the cells that each row still needs

    def add(self, row: int, words: Sequence[bytes], line: int) -> None:
        """Put distances after those that the row has already."""
        if len(words) > self.lacking[row]:
            length = self._offsets[row + 1] - self._offsets[row]
            raise self._reader.error_at(line, f"row {row + 1:,} has more than the {length:,} distances that it should")
        values = self._numbers(words, line)
        self._file.write(values, 8 * int(self._offsets[row + 1] - self.lacking[row]))
        self.lacking[row] -= len(words)

    def _numbers(self, words: Sequence[bytes], line: int) -> Array:
        self._are_whole = self._are_whole and not _FRACTION.search(b"".join(words))
        if self._missing.isdisjoint(words):
            try:
                return np.fromiter(map(float, words), np.float64, len(words))
            except ValueError:
                pass
        return np.array([self._number(word, line) for word in words], np.float64)

    def _number(self, word: bytes, line: int) -> float:
        try:
            return np.nan if word.lower() in self._missing else float(word.replace(b",", b"."))
        except ValueError:
            cause = f"{excerpt(word)} is no distance; check that the rows have the layout that the file declares"
            raise self._reader.error_at(line, cause) from None

    def next_unfinished(self, row: int) -> int:
        """The first such row from `row` on, or the number of rows."""
        while row < self.layout.items and not self.lacking[row]:
            row += 1
        return row

    def check_finished(self, line: int) -> None:
        if (row := self.next_unfinished(0)) < self.layout.items:
            cause = f"row {row + 1:,} of {self.layout.items:,} lacks {self.lacking[row]:,} distance(s)"
            raise self._reader.error_at(line, f"the matrix is truncated, or has another layout: {cause}")

    def strips(self, _: object) -> Iterator[Strip]:
        offsets = self._offsets
        row = 0
        while row < self.layout.items:
            fitting = int(offsets.searchsorted(offsets[row] + self._reader.job.budget.block_rows, "right")) - 1
            stop = max(row + 1, fitting)
            values = self._file.read(8 * int(offsets[row]), int(offsets[stop] - offsets[row]), np.float64)
            yield Strip(row, stop - row, values, self._are_whole)
            row = stop


class DistanceReader(Reader):
    """A file that names its items and then gives their distances."""

    takes = frozenset({"format", "encoding"})

    def __init__(self, job: Job, stream: Stream, settings: Settings) -> None:
        super().__init__(job, stream.name, settings)
        self.check_no_columns()
        if settings.kind in ("edges", "points") or settings.label is not None:
            raise UsageError(
                f"{self.name} is a matrix of distances that names its own rows; "
                "leave out --kind, --metric, --columns and --label"
            )
        self.reading = Reading(settings.kind or "matrix", reasons={"kind": BY_THE_FORMAT})
        self.stream = stream
        self._names_hold = GrowingHold(job.budget, f"the names in {self.name}")

    @abstractmethod
    def gather(self) -> tuple[GatheredRows, list[bytes]]:
        """Read the file, and return its rows with their names, if they have any."""

    def matrix(self) -> Matrix:
        with self.job.phase("convert", None, "bytes"):
            rows, names = self.gather()
        labels = Words.of([decoded(name) for name in names]).labels() if names else np.arange(1, rows.layout.items + 1)
        return Matrix(rows.layout, labels, rows.strips, True)

    def blocks(self, *_: object) -> Iterator[Block]:
        raise UsageError(f"{self.name} holds a matrix of distances, and can't be read as edges")

    def kept(self, name: bytes) -> bytes:
        """Charge a name to the budget."""
        self._names_hold.add(_NAME_BYTES + 4 * len(name))
        return name

    def place(self, location: Location) -> str:
        return f"line {location.line}"

    def error_at(self, line: int, cause: str) -> InputError:
        return self.error(cause, Location(0, line, ""))
