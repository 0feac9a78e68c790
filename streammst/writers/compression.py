"""Compresses an output as its extension says."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from streammst.readers.streams.compression import zstd
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

SUFFIXES = (".gz", ".bz2", ".xz", ".zst")
WORKING_BYTES = 10 * MIB


@contextmanager
def compressed(job: Job, stream: BinaryIO, suffix: str | None) -> Iterator[Any]:
    """Give a stream that compresses into `stream` as `suffix` says. Levels are low, to save memory and time."""
    if suffix is None:
        yield stream
        return
    hold = job.budget.hold(WORKING_BYTES, "compressing")
    writers: dict[str, Callable[[], Any]] = {
        ".gz": lambda: gzip.GzipFile("", "wb", 3, stream, mtime=0),
        ".bz2": lambda: bz2.BZ2File(stream, "wb"),
        ".xz": lambda: lzma.LZMAFile(stream, "wb", preset=1),  # noqa: SIM115
        ".zst": lambda: zstd().ZstdFile(stream, "wb"),
    }
    with writers[suffix]() as writer:
        yield writer
    del hold
