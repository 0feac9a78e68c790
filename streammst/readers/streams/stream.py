"""The one place where input bytes are read: decompressed, decoded to UTF-8, and cut at line ends."""

from __future__ import annotations

import codecs
import errno
import io
import os
import stat
import sys
import zipfile
from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice
from pathlib import PurePath
from typing import Any

from streammst.edges import slices
from streammst.errors import InputError
from streammst.readers.base import Piece
from streammst.readers.sources import ZIP_MAGIC, Member, members_of
from streammst.readers.streams import compression
from streammst.readers.streams.lines import LINE_END, Line as Line, count_lines, lines_in, with_doubled_quotes
from streammst.runtime.file import File, FileStream, blamed_on
from streammst.runtime.inputs import open_input, pinned, regular_size
from streammst.runtime.job import Job
from streammst.runtime.publish import PathLike
from streammst.runtime.remote.url import Url, url_of
from streammst.runtime.sizes import KIB, MIB

MAX_LINE_BYTES: int = MIB
PADDING = b"\n" + bytes(15)  # kernels rely on a final line end, and read up to eight bytes past it
_FEW_LINES, _MOST_PEEKED = 5, 16 * MIB
_MOST_PACKING = 10  # tables of edges rarely shrink by more
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Layer(io.RawIOBase):
    """A stream that can be looked into before it is read."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.ahead = bytearray()
        self.position = 0

    def peek(self, size: int) -> bytes:
        while len(self.ahead) < size and (more := self.source.read(size - len(self.ahead))):
            self.ahead += more
        return bytes(memoryview(self.ahead)[:size])

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.ahead:
            size = min(len(buffer), len(self.ahead))
            buffer[:size] = self.ahead[:size]
            del self.ahead[:size]
        else:
            size = self.source.readinto(buffer)
        self.position += size
        return size


class _Recoder(io.RawIOBase):
    def __init__(self, source: _Layer, encoding: str, name: str) -> None:
        self._source = source
        self._encoding = encoding
        self._name = name
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._ready = b""

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            raw = self._source.read(64 * KIB)
            try:
                self._ready = self._decoder.decode(raw, final=not raw).encode()
            except UnicodeError as error:
                near = self._source.position - len(raw) + getattr(error, "start", 0)
                raise InputError(
                    f"{self._name}, near byte {near:,}: not valid {self._encoding}; pass the right --encoding"
                ) from None
            if not raw:
                break
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size


def _suffixes_of(name: str) -> set[str]:
    return {suffix.lower() for suffix in PurePath(name).suffixes}


def _archive_at(job: Job, url: Url) -> File:
    """The members of an archive share one copy of it."""
    if url not in job.archives:
        job.archives.clear()
        job.archives[url] = open_input(url, job)
    return job.archives[url]


class Stream:
    """A file, a URL, a pipe or `-`. `line` counts the lines that `skip` has passed."""

    def __init__(self, job: Job, path: PathLike) -> None:
        member = path.name if isinstance(path, Member) else None
        if url := url_of(path):
            path = url = pinned(job, url)
        self._job = job
        self._path = Member(url, member) if url and member else path
        self._encoding: str | None = None
        self._kept: File | None = None
        self.reports = True  # whether its bytes are the job's progress
        self.has_backslash_quotes = False  # If so, its chunks have them doubled instead.
        self.is_standard_input = os.fspath(path) == "-"
        self.name = "standard input" if self.is_standard_input else os.fspath(path)
        self.line = 0
        self._file: File | None = None
        source: Any
        if self.is_standard_input:
            source = sys.stdin.buffer
        elif url and url.size is None:  # It is read as a pipe is.
            from streammst.runtime.remote.download import Download

            source = Download(job, url)
        else:
            self._file = _archive_at(job, url) if url and member else open_input(path, job)
            source = FileStream(self._file) if url and member else self._file.reader()
        self._raw = self._top = _Layer(source)
        self._reported = 0
        self._codec: str | None = None
        self.suffixes = _suffixes_of(self.name)
        if self.peek(len(ZIP_MAGIC)) == ZIP_MAGIC:
            self._codec = "zip"
            self._guarded(self._enter_archive, member)
        if codec := compression.codec_of(self.peek(10)):
            self._codec, self._top = codec, _Layer(compression.decompressor(codec, self._top, job.budget, self.name))

    def _enter_archive(self, member: str | None) -> None:
        """Read on in a zip archive's `member`, or its only one. A workbook or a matrix stays as it is."""
        self._file = self.as_file()
        self._raw = self._top = _Layer(FileStream(self._file))
        archive = zipfile.ZipFile(FileStream(self._file))
        members = members_of(archive) if member is None else [member]
        if len(members) > 1:
            raise InputError(f"{self.name} is an archive of several files, which a pipe can't give; name the archive")
        for name in members:
            entry = archive.getinfo(name)
            if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{self.name} is encrypted, or packed in a rare way; unpack it first")
            self.name, self.suffixes = f"{self.name}/{name}" if member else self.name, _suffixes_of(name)
            self._top = _Layer(archive.open(entry))

    @property
    def is_recoded(self) -> bool:
        return isinstance(self._top.source, _Recoder)

    @property
    def position(self) -> int:
        """How many bytes have been taken, after decompression."""
        return self._top.position

    @property
    def most_bytes(self) -> int | None:
        """An estimate from above of a regular file's size once it is unpacked."""
        size = regular_size(self._path)
        return size * _MOST_PACKING if size and self._codec else size

    @property
    def is_plain_file(self) -> bool:
        if self._top is not self._raw or self._file is None:
            return False
        return self._file.is_remote or stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    @property
    def is_remote(self) -> bool:
        return url_of(self._path) is not None

    def as_file(self) -> File:
        """The content as a file that can be read by position. A pipe or an archive is copied to scratch."""
        return self._file if self.is_plain_file and self._file else self._copied()

    def _copied(self) -> File:
        file = self._job.unnamed_file()
        file.name = self.name
        buffer = memoryview(bytearray(MIB))
        while size := self._fill(buffer):
            file.write(buffer[:size], file.size)
            self._job.check()
        return file

    @property
    def is_rereadable(self) -> bool:
        return self._kept is not None or regular_size(self._path) is not None

    def keep(self) -> None:
        """Make what is left rereadable. That of a pipe is copied to scratch."""
        if not self.is_rereadable:
            self._kept = self._copied()
            self._raw = self._top = _Layer(FileStream(self._kept))

    def replay(self) -> Callable[[], Stream]:
        """Makes streams that each give what is left of this one."""
        self.keep()
        position = self.position

        def again() -> Stream:
            if self._kept is None:
                stream = Stream(self._job, self._path)
                stream.decode(self._encoding)
            else:
                stream = copy(self)
                stream._raw = stream._top = _Layer(FileStream(self._kept))
            while stream.position < position and stream._top.read(min(MIB, position - stream.position)):
                pass
            stream.line = self.line
            stream.has_backslash_quotes = self.has_backslash_quotes
            return stream

        return again

    def decode(self, encoding: str | None) -> None:
        """Make the rest UTF-8. A byte-order mark outranks `encoding`."""
        head, self._encoding = self.peek(256), encoding
        found = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        if head.startswith(codecs.BOM_UTF8):
            self._top.read(3)
            return
        if not (found or encoding) and len(head) >= 4:
            even, odd = head[::2].count(0), head[1::2].count(0)
            if max(even, odd) > len(head) // 8 + 4 * min(even, odd):  # UTF-16 with no mark
                found = "utf-16-le" if odd > even else "utf-16-be"
        if (encoding := found or encoding) not in (None, "utf-8"):
            self._top = _Layer(_Recoder(self._top, str(encoding), self.name))

    def _guarded(self, action: Any, argument: Any) -> Any:
        try:
            with blamed_on(self.name):
                return action(argument)
        except (*compression.DAMAGE, zipfile.BadZipFile, NotImplementedError) as error:
            if getattr(error, "errno", None) and (self._codec != "zip" or getattr(error, "errno", 0) != errno.EINVAL):
                raise
            cause = "truncated" if isinstance(error, EOFError) else f"damaged ({error})"
            raise InputError(f"{self.name}: the {self._codec} data is {cause}; get the whole file") from None

    def peek(self, size: int) -> bytes:
        head: bytes = self._guarded(self._top.peek, size)
        return head

    def _fill(self, buffer: memoryview) -> int:
        filled = 0
        while filled < len(buffer) and (size := self._guarded(self._top.readinto, buffer[filled:])):
            filled += size
        return filled

    def peek_lines(self, count: int, blanks_count: bool = True) -> tuple[list[Line], bool]:
        """Up to `count` whole lines from the next MiB, as `lines_in` gives them, and whether the input ends with them.

        A matrix has long lines, so it looks further, as the budget allows, for the first few that hold data.
        """
        size = 16 * KIB
        while True:
            head = self.peek(size)
            at_end = len(head) < size
            lines = list(islice(lines_in(head, at_end, blanks_count), count + 1))
            if at_end or len(lines) > count:
                return lines[:count], len(lines) <= count
            is_enough = size >= MAX_LINE_BYTES and sum(line.holds_data for line in lines) >= min(count, _FEW_LINES)
            if is_enough or size > max(MAX_LINE_BYTES, min(_MOST_PEEKED, self._job.budget.free // 16)):
                if not lines:
                    raise self.long_line(self.line + 1)
                return lines, False
            size *= 2

    def skip_blank_lines(self) -> None:
        while True:
            head = self.peek(64 * KIB)
            blank = head[: len(head) - len(head.lstrip(b" \t\r\n"))]
            if blank == head:
                blank = blank.removesuffix(b"\r")  # A line feed may follow.
            size = max(blank.rfind(b"\n"), blank.rfind(b"\r")) + 1
            if not size:
                return
            self.skip_bytes(size, count_lines(head, 0, size))

    def long_line(self, number: int) -> InputError:
        return InputError(
            f"{self.name}, line {number}: longer than the limit of {MAX_LINE_BYTES:,} bytes; "
            "check that this is a text file, and that no quote is left open"
        )

    def skip(self, lines: list[Line]) -> None:
        """Move past the first lines that `peek_lines` gave."""
        if lines:
            self.skip_bytes(lines[-1].end, lines[-1].number)

    def skip_bytes(self, size: int, lines: int) -> None:
        """Move past bytes that `peek` gave."""
        self._top.read(size)
        self.line += lines

    def narrow_to(self, piece: Piece) -> tuple[int, int | None]:
        """Go to the start of `piece`. Returns its offset, or 0 for the first, and its size if known."""
        if piece.total == 1:
            return 0, None
        assert self._file
        body, share = self._raw.position, piece.of(self._file.size - self._raw.position)
        start, stop = (self._line_start(body + edge) if edge else body for edge in (share.start, share.stop))
        self._raw.source.seek(start)
        self._raw.ahead, self._raw.position, self._reported = bytearray(), start, start
        return start if start > body else 0, stop - start

    def _line_start(self, offset: int) -> int:
        assert self._file
        while data := self._file.pread(64 * KIB + 1, offset):
            if (match := LINE_END.search(data)) and match.start() < 64 * KIB:
                return offset + match.end()
            offset += 64 * KIB
        return self._file.size

    def lines_before(self, origin: int) -> int:
        """The number of lines before a piece. They are counted only when a message needs them."""
        if not origin:
            return self.line
        assert self._file
        count = 0
        for block in slices(origin, MIB):
            data = self._file.pread(block.stop - block.start + 1, block.start)
            size = block.stop - block.start
            count += data.count(b"\n", 0, size) + data.count(b"\r", 0, size) - data.count(b"\r\n")
        return count

    @property
    def chunk_bytes(self) -> int:
        """The usual size of a chunk."""
        return min(self._job.budget.block_bytes, MIB)

    def chunks(
        self,
        limit: int | None = None,
        also_at: bytes = b"",
        fraction: int = 1,
        longest: int = MAX_LINE_BYTES,
        extra: int = 0,
    ) -> Iterator[bytearray]:
        """Yield padded chunks that end at a line end, or failing that at one of the bytes `also_at`.

        A chunk that has neither is longer than a line may be, which the parser will say.
        A reader that makes much of little text asks for a `fraction` of the usual size, and one that makes little
        of much text for `extra` bytes.
        """
        tail = b""
        step = max(16, self.chunk_bytes // fraction) + extra
        while True:
            size = step if limit is None else min(step, limit)
            chunk = bytearray(len(tail) + size + len(PADDING))
            chunk[: len(tail)] = tail
            with memoryview(chunk) as view:
                got = self._fill(view[len(tail) : len(tail) + size])
            self._job.advance((self._raw.position - self._reported) * self.reports)
            self._reported, end = self._raw.position, len(tail) + got
            limit = None if limit is None else limit - got
            cut = end
            if got == step:
                cut = chunk.rfind(b"\n", 0, end) + 1 or chunk.rfind(b"\r", 0, end - 1) + 1
                cut = cut or max((chunk.rfind(byte, 0, end) + 1 for byte in also_at), default=0)
                cut = cut or end * (end > longest + 1)
            tail = bytes(chunk[cut:end])
            chunk[cut:] = PADDING
            if cut:
                yield with_doubled_quotes(chunk) if self.has_backslash_quotes else chunk
            if got < step:
                return
            step = max(step, len(tail) // 2)
