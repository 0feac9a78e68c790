"""gzip, bzip2, xz and zstd: known by their content, and read through all of their streams."""

import bz2
import gzip
import importlib
import io
import lzma
import sys
import zlib
from contextlib import suppress
from typing import Any

from streammst.runtime.budget import Budget
from streammst.runtime.sizes import KIB, MIB

HEAD_BYTES = 2048  # enough for any codec's header
_PACKED_STEP = 256 * KIB  # A decoder has to win the GIL back after each step, so they should be few.
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, OSError)


def zstd() -> Any:
    return importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def codec_of(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bzip2"
    if head.startswith(b"\xfd7zXZ\0"):
        return "xz"
    # A zstd file may open with a skippable frame.
    return "zstd" if head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18" else None


def decompressor(codec: str, source: Any, budget: Budget, name: str) -> Any:
    return _gzip_reader(source) if codec == "gzip" else _Streams(codec, source, budget, name)


def _gzip_reader(source: Any) -> Any:
    """ISA-L makes the same checks as zlib in under half the time. It is installed only where it has wheels."""
    try:
        from isal import igzip, igzip_lib
    except ImportError:
        return gzip.GzipFile(fileobj=source, mode="rb")
    return _Blaming(igzip.IGzipFile(fileobj=source, mode="rb"), igzip_lib.IsalError)


class _Blaming(io.RawIOBase):
    """A stream that reports its library's own error as one of `DAMAGE`."""

    def __init__(self, source: Any, damage: Any) -> None:
        self._source = source
        self._damage = damage

    def readinto(self, buffer: Any) -> int:
        try:
            return int(self._source.readinto(buffer))
        except self._damage as error:
            raise OSError(str(error)) from None


class _Streams(io.RawIOBase):
    """Python's own file classes take padding, or a damaged later stream, for the end of the input."""

    def __init__(self, codec: str, source: Any, budget: Budget, name: str) -> None:
        self._codec, self._source, self._budget, self._name = codec, source, budget, name
        self._damage = zstd().ZstdError if codec == "zstd" else lzma.LZMAError
        self._decoder: Any = None
        self._window_bits = 23 if codec == "zstd" else 20
        self._hold: object = None

    def readinto(self, buffer: Any) -> int:
        while True:
            if self._decoder is None or self._decoder.eof:
                if not (data := self._next_stream()):
                    return 0
            elif not self._decoder.needs_input:
                data = b""
            elif not (data := self._source.read(_PACKED_STEP)):
                raise EOFError
            try:
                plain = self._decoder.decompress(data, len(buffer))
            except self._damage as error:
                raise OSError(str(error)) from None
            if plain:
                buffer[: len(plain)] = plain
                return len(plain)

    def _next_stream(self) -> bytes:
        """Make a decoder for the next stream, in the memory that its header dictates, and return its first bytes."""
        head: bytes = self._decoder.unused_data.lstrip(b"\0") if self._decoder else b""
        while len(head) < HEAD_BYTES and (more := self._source.read(64 * KIB)):
            head = (head + more).lstrip(b"\0")
        if head:
            self._decoder = self._hold = None
            self._window_bits = 22 if self._codec == "bzip2" else self._bits_for(head[:HEAD_BYTES])
            size = (1 << self._window_bits) + MIB
            self._hold = self._budget.hold(size, f"the {self._codec} window of {self._name}")
            self._decoder = self._new_decoder(self._window_bits)
        return head

    def _bits_for(self, head: bytes) -> int:
        for bits in range(self._window_bits, 32):
            with suppress(self._damage):
                self._new_decoder(bits).decompress(head, 1)
                return bits
        return self._window_bits  # it is damaged, as the first read will say

    def _new_decoder(self, bits: int) -> Any:
        if self._codec == "bzip2":
            return bz2.BZ2Decompressor()
        if self._codec == "xz":
            return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=(1 << bits) + MIB)
        return zstd().ZstdDecompressor(options={zstd().DecompressionParameter.window_log_max: bits})
