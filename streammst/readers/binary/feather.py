"""Arrow IPC files and streams, and so Feather. A batch is decoded whole, so the largest must fit the cap."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import Any

from streammst.readers.binary.arrow import ArrowFrame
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
        ipc, self._file = job.load("pyarrow.ipc", "Arrow", 16 * MIB), file
        is_file = os.pread(file.fileno(), len(MAGIC), 0) == MAGIC
        try:
            needed = _decoded_bytes(file, is_file)
        except (struct.error, ValueError, OverflowError):
            raise self.error("the arrow file is truncated or damaged; get the whole file") from None
        self._hold = job.budget.hold(8 * MIB + needed, f"the batches of {self.name}")
        options = ipc.IpcReadOptions(use_threads=False)
        with arrow_errors(self):
            source = (ipc.open_file if is_file else ipc.open_stream)(FileStream(file), options=options)
            batches = map(source.get_batch, range(source.num_record_batches)) if is_file else source
            self.use(ArrowFrame(self, source.schema, self._checked(batches)))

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


def _messages(file: File, is_file: bool) -> Iterator[tuple[_Flat | None, int]]:
    if is_file:
        (size,) = struct.unpack("<i", _read(file, file.size - 10, 4))
        footer = _Flat(_read(file, file.size - 10 - size, size))
        yield from (_message_at(file, place) for field in (2, 3) for place, _, _ in footer.structs(field, "<qi4xq"))
        return
    place = 0
    while place < file.size and (found := _message_at(file, place))[0]:
        yield found
        place = found[1] + max(0, found[0].number(3, "<q"))


def _decoded_bytes(file: File, is_file: bool) -> int:
    """The dictionaries, and two of the largest batches, since one is still held while the next is read."""
    dictionaries, batches = 0, [0, 0]
    for message, body in _messages(file, is_file):
        if message is None or (kind := message.number(1, "<B")) not in (_DICTIONARY, _BATCH):
            continue
        batch, size = message.table(2).table(1) if kind == _DICTIONARY else message.table(2), message.number(3, "<q")
        if not 0 <= size <= file.size:
            raise ValueError
        if batch.place(3):  # it is compressed, and each buffer opens with its plain size
            starts = (start for start, length in batch.structs(2, "<qq") if length)
            size += sum(max(0, struct.unpack("<q", _read(file, body + start, 8))[0]) for start in starts)
        dictionaries += size * (kind == _DICTIONARY)
        batches = sorted([*batches, size * (kind == _BATCH)])[1:]
    return dictionaries + sum(batches)
