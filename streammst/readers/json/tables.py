"""Tables of records: JSON Lines, or an array of records. They stream, so they may be of any size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from streammst.edges import Array, Texts
from streammst.errors import excerpt
from streammst.readers.base import Location, Piece
from streammst.readers.cells import Cells
from streammst.readers.frames import Frame, FrameReader, Slab
from streammst.readers.json.records import Field, RecordFinder, Records, fields_of, is_sample, name_of, table_of
from streammst.readers.json.values import ARRAY, NULL, STRING, Path, are_nested
from streammst.readers.meaning import names
from streammst.readers.settings import Settings
from streammst.readers.streams.stream import Stream
from streammst.readers.text.words import Words, with_whole_numbers
from streammst.runtime.job import Job

_MOST_WARNINGS = 5


class JsonTableReader(FrameReader):
    """`path` leads to the records."""

    takes = FrameReader.takes | {"encoding"}

    def __init__(self, job: Job, stream: Stream, settings: Settings, path: Path = ()) -> None:
        super().__init__(job, stream.name, settings)
        self.format = "json" if path else "jsonl"
        self.stream = stream
        frame = _RecordFrame(self, path)
        self._records_a_byte = frame.sampled / max(stream.position, 1)
        self.use(frame)

    def place(self, location: Location) -> str:
        return f"record {location.line + 1}"

    def most_edges(self) -> int | None:
        size = self.stream.most_bytes
        if self.frame.rows is not None or size is None or self.reading.kind != "edges":
            return self.frame.rows
        return int(1.5 * size * self._records_a_byte) + 1  # later records may be shorter


class _RecordFrame(Frame):
    is_rereadable = False

    def __init__(self, reader: JsonTableReader, path: Path) -> None:
        self._reader = reader
        self._path = path
        self._finder = RecordFinder(reader, path.__eq__)
        self._blocks = self._finder.read(reader.stream.chunks(also_at=b",", fraction=4))
        self._sample: list[Records] = []
        self._row = 0
        is_whole = True
        for block in self._blocks:
            self._sample.append(block)
            if is_sample(self._sample):
                is_whole = False
                break
        self.sampled = sum(map(len, self._sample))
        self._fields = fields_of(self._sample)
        if self._sample and not self._fields:
            raise reader.error("it holds no records, which are objects or arrays with a value for each column")
        self._initial = self._sample[0].heads.initials[0] if self._sample else NULL
        self._known = len(self._sample[0].collection.numbers) if self._sample else 0
        self._fields = self._fields or [("source",), ("target",)]
        self.table = table_of(self._sample, self._fields, [*map(name_of, self._fields)])
        self.table.length = self.sampled if is_whole else None

    def batches(self, numbers: Sequence[int], piece: Piece) -> Iterator[list[Cells]]:
        for block in self._checked_blocks():
            if self._reader.settings.reads_cells:
                yield [self._spelt_column(block, self._fields[number]) for number in numbers]
            else:
                yield [self._column(block, self._fields[number]) for number in numbers]

    def _spelt_column(self, block: Records, field: Field) -> Cells:
        """Each value as the file spells it, but for a number such as 7.0, which pandas writes for 7 beside a null."""
        words = block.column(field)
        self._refuse(are_nested(words), f"{excerpt(str(name_of(field)))} holds an array or an object, unlike above")
        return Cells(with_whole_numbers(words.texts(), words.initials != STRING))

    def batches_and_kept(
        self, numbers: Sequence[int], kept: Sequence[int], piece: Piece
    ) -> Iterator[tuple[list[Cells], dict[int, Cells]]]:
        for block in self._checked_blocks():
            batch = [self._column(block, self._fields[number]) for number in numbers]
            yield batch, {number: self._kept_column(block, number) for number in kept}

    def _kept_column(self, block: Records, number: int) -> Cells:
        from streammst.readers.json.kept import kept_cells

        return kept_cells(self._reader, number, block.column(self._fields[number]))

    def slabs(self, numbers: Sequence[int], label: int | None) -> Iterator[Slab]:
        """All columns are converted at once, since a profile has thousands."""
        fields = [self._fields[number] for number in numbers]
        has_lists = any(self.table.columns[number].declared == "lists" for number in numbers)
        for block in self._checked_blocks():
            if has_lists:
                parts = [self._column(block, field) for field in fields]
            else:
                parts = [self._rectangle(block.cells(fields), len(block))]
            yield Slab(parts, None if label is None else self._column(block, self._fields[label]))

    def _checked_blocks(self) -> Iterator[Records]:
        sample = (self._sample.pop(0) for _ in range(len(self._sample)))
        for block in chain(sample, self._blocks):
            self._refuse(block.heads.initials != self._initial, "this is not the same kind of value as the first")
            if self._initial == ARRAY:
                self._refuse(block.widths() > len(self._fields), "this has more items than the first records have")
            self._check_new_fields(block)
            yield block
            self._row += len(block)
        if len(self._path) > 1:
            self._check_is_alone()

    def _check_new_fields(self, block: Records) -> None:
        """A key that the first records lack was no part of the decision, which it might have changed."""
        reading = self._reader.reading
        paths = list(block.collection.numbers)
        for path in paths[self._known :]:
            name = str(name_of(path))
            if self._reader.settings.reads_cells:
                if None not in path and len(self._reader.warnings) < _MOST_WARNINGS:
                    self._reader.warn(f"left out the key {excerpt(name)}, which the first records lack")
                continue
            if reading.kind == "edges":
                is_rival = names.plain(name) == "weight" or (reading.weight is None and names.is_weight(name))
                matters = is_rival and not reading.is_weight_given
            else:
                matters = self._reader.settings.columns is None and len(reading.values) > 1
            if matters and None not in path:
                flag = "--weight" if reading.kind == "edges" else "--columns"
                raise self._reader.error(
                    f"the key {excerpt(name)} is not in the first records, but is in later ones; "
                    f"give it to every record, or choose among the other keys with {flag}"
                )
        self._known = len(paths)

    def _check_is_alone(self) -> None:
        for path in self._finder.values.paths:
            if len(path) > 2 and path[1] is None and path[:2] != self._path:
                raise self._reader.error(
                    f"both {excerpt(str(self._path[0]))} and {excerpt(str(path[0]))} hold records; "
                    "call them 'nodes' and 'edges', or save the one that is meant by itself"
                )

    def _refuse(self, is_bad: Array, cause: str) -> None:
        if is_bad.any():
            raise self._reader.error(cause, Location(0, self._row + int(is_bad.argmax()), ""))

    def _column(self, block: Records, field: Field) -> Cells:
        words = block.column(field)
        if not (words.initials == ARRAY).any() or self._reader.reading.kind == "edges":
            self._refuse(are_nested(words), "an array or an object stands where a label or a number is needed")
            return cells_of(words)
        self._refuse(words.initials != ARRAY, "this has no list, and the others have")
        found, owners = block.items((None,) if isinstance(field, int) else field)
        lengths = np.bincount(owners, minlength=len(block))
        self._refuse(lengths != lengths[0], "this list differs from the one before it in length")
        return self._rectangle(block.words[found], len(block))

    def _rectangle(self, words: Words, rows: int) -> Cells:
        is_nested = np.asarray(are_nested(words).reshape(rows, -1).any(1))
        self._refuse(is_nested, "an array or an object stands in place of a number")
        values, missing = cells_of(words)
        values = values.strings() if isinstance(values, Texts) else values
        return Cells(values.reshape(rows, -1), None if missing is None else missing.reshape(rows, -1))


def cells_of(words: Words) -> Cells:
    """Numbers, if all that are not null are numbers, or all are booleans, or all spell integers. Otherwise text."""
    missing = words.initials == NULL
    given = words[~missing] if missing.any() else words
    if ((given.initials == ord("t")) | (given.initials == ord("f"))).all():
        values = (given.initials == ord("t")).astype(np.int64)
    elif not isinstance(labels := given.labels(), Texts):
        values = labels
    elif (given.initials == STRING).any():
        return Cells(words.texts(), missing) if missing.any() else Cells(labels)
    else:
        values, faults = given.numbers()
        if faults.any():
            return Cells(words.texts(), missing)
    if not missing.any():
        return Cells(values)
    filled = np.zeros(len(words), values.dtype)
    filled[~missing] = values
    return Cells(filled, missing)
