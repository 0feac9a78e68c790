"""Arrow IPC files and streams, and so Feather. A batch is decoded whole, so the largest must fit the cap."""

from __future__ import annotations

import os
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from streammst.readers.binary.arrow import SAMPLE_BYTES, ArrowFrame
from streammst.readers.binary.bulky import is_bulky, spare_columns
from streammst.readers.binary.lengths import is_view
from streammst.readers.binary.parquet import arrow_errors
from streammst.readers.frames import FrameReader
from streammst.readers.settings import Settings
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

MAGIC = b"ARROW1\0\0"
MESSAGE_MARK = b"\xff\xff\xff\xff"
_DICTIONARY, _BATCH = 2, 3


class FeatherReader(FrameReader):
    format = "arrow"

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        self._ipc = job.load("pyarrow.ipc", "Arrow", 16 * MIB)
        self._file = file
        self._is_file = os.pread(file.fileno(), len(MAGIC), 0) == MAGIC
        schema = self._schema()
        with self._damage_reported():
            self._unseen = _bulky_columns(file, self._is_file, schema) & spare_columns(schema.names, settings)
        self._use_without_unseen(schema)
        reading = self.reading
        if self._unseen and (reading.kind != "edges" or self._unseen & {*reading.used_with_scopes, *reading.kept}):
            self._unseen = set()
            self.settings = settings
            self._use_without_unseen(schema)

    def _schema(self) -> Any:
        """Read the schema alone. That of a file comes from a copy of its footer, in Arrow's own memory.

        Arrow opens a file on a thread of its own. If that still held a Python object when a refusal ended the
        interpreter, the process would abort.
        """
        import pyarrow

        with self._damage_reported():
            opening = _footer_of(self._file) if self._is_file else _read(self._file, 0, _message_at(self._file, 0)[1])
        with arrow_errors(self):
            if not self._is_file:
                return self._ipc.open_stream(opening).schema
            copy = pyarrow.BufferOutputStream()
            copy.write(MAGIC + opening)
            return self._ipc.open_file(copy.getvalue()).schema

    def _use_without_unseen(self, schema: Any) -> None:
        self._hold = None
        with self._damage_reported():
            needed = _decoded_bytes(self._file, self._is_file, schema, self._unseen)
        self._hold = self.job.budget.hold(SAMPLE_BYTES + needed, f"the batches of {self.name}")
        with arrow_errors(self):
            source = self._open([i for i in range(len(schema)) if i not in self._unseen] if self._unseen else [])
            batches = map(source.get_batch, range(source.num_record_batches)) if self._is_file else source
            self.use(ArrowFrame(self, schema, self._checked(batches), self._unseen))

    def _open(self, columns: list[int]) -> Any:
        """Return Arrow's reader of these columns, or of all if none is listed."""
        options = self._ipc.IpcReadOptions(use_threads=False, included_fields=columns)
        open_source = self._ipc.open_file if self._is_file else self._ipc.open_stream
        return open_source(FileStream(self._file), options=options)

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (struct.error, ValueError, OverflowError):
            raise self.error("the arrow file is truncated or damaged; get the whole file") from None

    def _checked(self, batches: Any) -> Iterator[Any]:
        with arrow_errors(self):
            for batch in batches:
                batch.validate(full=True)  # nothing else checks the offsets in a file
                yield batch
        self.job.advance(self._file.size)


class _Flat:
    """A table in a FlatBuffer, in which Arrow describes its messages."""

    def __init__(self, data: bytes, pointer: int = 0) -> None:
        self._data = data
        self._start = pointer + self._at("<I", pointer)

    def _at(self, code: str, place: int) -> int:
        return int(struct.unpack_from(code, self._data, place)[0])

    def place(self, field: int) -> int:
        """Where a field lies, or 0 if it is absent."""
        index = self._start - self._at("<i", self._start)
        offset = self._at("<H", index + 4 + 2 * field) if 4 + 2 * field < self._at("<H", index) else 0
        return offset and self._start + offset

    def number(self, field: int, code: str) -> int:
        return self.place(field) and self._at(code, self.place(field))

    def table(self, field: int) -> _Flat:
        return _Flat(self._data, self.place(field))

    def structs(self, field: int, code: str) -> Iterator[tuple[int, ...]]:
        start = self.place(field) + self._at("<I", self.place(field))
        size = self._at("<I", start) * struct.calcsize(code) if self.place(field) else 0
        return struct.iter_unpack(code, self._data[start + 4 : start + 4 + size])


def _read(file: File, place: int, size: int) -> bytes:
    if not (0 <= size <= 64 * MIB and 0 <= place <= file.size - size):
        raise ValueError
    return os.pread(file.fileno(), size, place)


def _message_at(file: File, place: int) -> tuple[_Flat | None, int]:
    """Returns the message, unless the stream ends here, and where its body starts."""
    place += 4 * (_read(file, place, 4) == MESSAGE_MARK)
    (size,) = struct.unpack("<i", _read(file, place, 4))
    return _Flat(_read(file, place + 4, size)) if size else None, place + 4 + size


def _footer_of(file: File) -> bytes:
    """Return the end of a file: its footer, the size of that, and the closing signature."""
    (size,) = struct.unpack("<i", _read(file, file.size - 10, 4))
    return _read(file, file.size - 10 - size, size + 10)


def _messages(file: File, is_file: bool) -> Iterator[tuple[_Flat | None, int]]:
    if is_file:
        footer = _Flat(_footer_of(file))
        yield from (_message_at(file, place) for field in (2, 3) for place, _, _ in footer.structs(field, "<qi4xq"))
        return
    place = 0
    while place < file.size and (found := _message_at(file, place))[0]:
        yield found
        place = found[1] + max(0, found[0].number(3, "<q"))


class _Batch(NamedTuple):
    """The sizes of a record batch, or of a dictionary."""

    rows: int
    body: int  # in the file
    buffers: list[int]  # once they are unpacked
    is_packed: bool
    texts: list[int]  # how many buffers of text each column of views has
    dictionary: int | None  # the id of the dictionary that it holds
    is_delta: bool  # whether it adds to that dictionary, and does not replace it

    def columns(self, schema: Any) -> list[int]:
        """Return the unpacked size of each column of a record batch."""
        buffers = iter(self.buffers)
        texts = iter(self.texts)
        return [sum(islice(buffers, _count_buffers(kind, texts))) for kind in schema.types]


def _count_buffers(kind: Any, texts: Iterator[int]) -> int:
    """Return how many buffers a column of this type has in a message."""
    from pyarrow import types

    kind = getattr(kind, "storage_type", kind)
    lacks_validity = types.is_null(kind) or types.is_union(kind) or types.is_run_end_encoded(kind)
    own = kind.num_buffers - lacks_validity + (next(texts, 0) if is_view(kind) else 0)
    return int(own + sum(_count_buffers(kind.field(i).type, texts) for i in range(kind.num_fields)))


def _batches(file: File, is_file: bool) -> Iterator[_Batch]:
    for message, body in _messages(file, is_file):
        if message is None or (kind := message.number(1, "<B")) not in (_DICTIONARY, _BATCH):
            continue
        header = message.table(2)
        batch = header.table(1) if kind == _DICTIONARY else header
        size = message.number(3, "<q")
        if not 0 <= size <= file.size:
            raise ValueError
        is_packed = bool(batch.place(3))  # Each buffer then opens with its plain size, or -1 if it was left as it is.
        buffers = [
            max(0, struct.unpack("<q", _read(file, body + start, 8))[0] if is_packed and length else length)
            for start, length in batch.structs(2, "<qq")
        ]
        texts = [count for (count,) in batch.structs(4, "<q")]
        dictionary = header.number(0, "<q") if kind == _DICTIONARY else None
        is_delta = kind == _DICTIONARY and bool(header.number(2, "<B"))
        yield _Batch(batch.number(0, "<q"), size, buffers, is_packed, texts, dictionary, is_delta)


def _bulky_columns(file: File, is_file: bool, schema: Any) -> set[int]:
    """Return the columns of long texts or lists that make the first batch large."""
    for batch in _batches(file, is_file):
        if batch.dictionary is None and batch.rows:
            return {number for number, size in enumerate(batch.columns(schema)) if is_bulky(size, batch.rows)}
    return set()


def _decoded_bytes(file: File, is_file: bool, schema: Any, unseen: set[int]) -> int:
    """The dictionaries, and two of the largest batches, since one is still held while the next is read."""
    batches = [0, 0]
    versions: defaultdict[int, list[int]] = defaultdict(list)  # the sizes of each dictionary's largest two, and latest
    grown = set()
    for batch in _batches(file, is_file):
        size = batch.body + batch.is_packed * sum(batch.buffers)
        if batch.dictionary is None:
            if unseen:  # Their part of a stream is read, though it is not unpacked.
                columns = batch.columns(schema)
                size -= sum(columns[number] for number in unseen) * (batch.is_packed or is_file)
            batches = sorted([*batches, size])[1:]
        elif batch.is_delta and versions[batch.dictionary]:
            versions[batch.dictionary][-1] += size
            grown.add(batch.dictionary)
        else:
            versions[batch.dictionary] = [*sorted(versions[batch.dictionary])[-2:], size]
    # A dictionary that grows is copied each time.
    return sum(batches) + sum(sum(sizes) + max(sizes) * (key in grown) for key, sizes in versions.items())
