"""gzip, bzip2, xz and zstd: known by their content."""

import bz2
import gzip
import lzma
import sys
import zlib
from contextlib import suppress
from typing import Any

from streammst.runtime.sizes import MIB

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError)
HEAD_BYTES = 2048  # enough for any codec's header


def codec_of(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bzip2"
    if head.startswith(b"\xfd7zXZ\0"):
        return "xz"
    # A zstd file may open with a skippable frame.
    return "zstd" if head.startswith(b"\x28\xb5\x2f\xfd") or head[1:4] == b"\x2a\x4d\x18" else None


def decompressor(codec: str, stream: Any, head: bytes) -> tuple[Any, int]:
    """A reader of `stream`, and the memory that it will take, which the file's header dictates."""
    if codec == "gzip":
        return gzip.GzipFile(fileobj=stream, mode="rb"), 0
    if codec == "bzip2":
        return bz2.BZ2File(stream), 4 * MIB
    if codec == "xz":
        for bits in range(20, 32):
            with suppress(lzma.LZMAError):
                lzma.LZMADecompressor(memlimit=(1 << bits) + MIB).decompress(head, 1)
                return lzma.LZMAFile(stream), (1 << bits) + MIB
        return lzma.LZMAFile(stream), 0  # damaged, as the first read will say
    window = zstd.DecompressionParameter.window_log_max
    for bits in range(23, 32):
        with suppress(zstd.ZstdError):
            zstd.ZstdDecompressor(options={window: bits}).decompress(head, 1)
            return zstd.ZstdFile(stream, options={window: bits}), (1 << bits) + MIB
    return zstd.ZstdFile(stream), 0
