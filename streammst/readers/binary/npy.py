"""NumPy's .npy, and .npz: named arrays, or SciPy's sparse matrix. Neither is ever unpickled."""

from __future__ import annotations

import io
import math
import shlex
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib import format as npy

from streammst.edges import Array, Block
from streammst.errors import StreamMSTError, UsageError, excerpt
from streammst.readers.base import Piece, ReadStats
from streammst.readers.binary.arrays import ArrayFrame
from streammst.readers.frames import FrameReader
from streammst.readers.meaning.reading import Alternative, Doubt
from streammst.readers.settings import Settings
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.file import File, FileStream, bytes_of
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

MAGIC = npy.MAGIC_PREFIX
_MOST_HEADER_BYTES = 10_000  # NumPy's own limit
_MOST_LISTED = 30
_CSR_ARRAYS = {"indptr", "indices", "data", "shape"}


def _read_header(stream: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Version 3 is version 2 in UTF-8. NumPy has no public reader for it, so its letters become escapes."""
    version = npy.read_magic(stream)
    if version == (1, 0):
        return npy.read_array_header_1_0(stream)
    size = int.from_bytes(stream.read(4), "little")
    if size > _MOST_HEADER_BYTES:
        raise ValueError(f"its header is longer than the limit of {_MOST_HEADER_BYTES:,} bytes")
    header = stream.read(size).decode("utf-8" if version >= (3, 0) else "latin-1").encode("ascii", "backslashreplace")
    return npy.read_array_header_2_0(io.BytesIO(len(header).to_bytes(4, "little") + header), len(header))


class _StoredArray:
    """An array of one or two dimensions in a stream, from which slices are read."""

    def __init__(self, stream: Any) -> None:
        self.shape, self.is_by_column, self.dtype = _read_header(stream)
        if self.dtype.hasobject:
            raise ValueError("it holds Python objects; save numbers or fixed-width strings")
        self._stream, self._start = stream, stream.tell()

    def __len__(self) -> int:
        return self.shape[0]

    def flat(self, start: int, count: int) -> Array:
        self._stream.seek(self._start + start * self.dtype.itemsize)
        values = np.empty(count, self.dtype)
        rest = bytes_of(values)
        while len(rest) and (size := self._stream.readinto(rest)):
            rest = rest[size:]
        if len(rest):
            raise EOFError("it is truncated")
        return values

    def __getitem__(self, index: slice | tuple[slice, slice]) -> Array:
        if len(self.shape) != 2:
            assert isinstance(index, slice)
            return self.flat(index.start, index.stop - index.start)
        major, minor = index if isinstance(index, tuple) else (index, slice(0, self.shape[1]))
        major, minor, width = (minor, major, self.shape[0]) if self.is_by_column else (major, minor, self.shape[1])
        shape = major.stop - major.start, minor.stop - minor.start
        if shape[1] == width:
            values = self.flat(major.start * width, shape[0] * width).reshape(shape)
        else:
            values = np.empty(shape, self.dtype)
            for i in range(shape[0]):
                values[i] = self.flat((major.start + i) * width + minor.start, shape[1])
        return values.T if self.is_by_column else values


class _NumpyFileReader(FrameReader):
    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file.name, settings)
        self._file = file

    @contextmanager
    def _reading(self) -> Iterator[Any]:
        try:
            yield FileStream(self._file)
        except StreamMSTError:
            raise
        except (
            ValueError,
            EOFError,
            KeyError,
            SyntaxError,
            tokenize.TokenError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise self.error(f"can't be read as .{self.format}: {error}") from None

    def _use_array(self, file: File) -> None:
        with self._reading():
            stream = FileStream(file)
            array = _StoredArray(stream)
            if stream.tell() + math.prod(array.shape) * array.dtype.itemsize > file.size:
                raise EOFError("it is truncated")
            if array.shape == (0,) and not array.dtype.names:
                array.shape = (0, 2)
            self.use(ArrayFrame(self, array, self._file.size))


class NpyReader(_NumpyFileReader):
    format = "npy"

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file, settings)
        self._use_array(file)


class NpzReader(_NumpyFileReader):
    format = "npz"
    takes = frozenset({"format"})

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file, settings)
        with self._reading() as stream, zipfile.ZipFile(stream) as archive:
            arrays = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
            if not arrays:
                raise self.error("this archive holds no data file, nor a matrix from scipy.sparse.save_npz")
            self._is_sparse = "format" in arrays or (set(arrays) == _CSR_ARRAYS and settings.group is None)
            if self._is_sparse:
                return
            name = self._choose(archive, arrays)
            unpacked = self._unpacked(archive, name)
        self.takes = FrameReader.takes | {"group"}
        self._use_array(unpacked)
        self.columns["group"] = name

    def _choose(self, archive: zipfile.ZipFile, arrays: list[str]) -> str:
        """Arrays that were saved under names of their own are no parts of one table."""
        wanted = self.settings.group
        if wanted is None:
            choices = [
                Alternative(_described(archive, name), f"--group {shlex.quote(name)}") for name in arrays[:_MOST_LISTED]
            ]
            raise Doubt(f"{self.name}: it holds several arrays", [], choices)
        if wanted.removesuffix(".npy") not in arrays:
            known = ", ".join(map(excerpt, arrays[:_MOST_LISTED]))
            raise UsageError(f"{self.name} has no array {excerpt(wanted)}; its own are: {known}")
        return wanted.removesuffix(".npy")

    def _unpacked(self, archive: zipfile.ZipFile, name: str) -> File:
        """An array is read by position, so it is copied to scratch."""
        self.job.require_space(archive.getinfo(f"{name}.npy").file_size, f"unpacking {self.name}")
        file = self.job.unnamed_file()
        with archive.open(f"{name}.npy") as packed:
            while chunk := packed.read(MIB):
                file.write(memoryview(chunk), file.size)
                self.job.check()
        return file

    def most_edges(self) -> int | None:
        return 2 * self._file.size if self._is_sparse else super().most_edges()  # its arrays may be packed

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        return self._sparse_blocks(stats) if self._is_sparse else super().blocks(stats, piece)

    def _sparse_blocks(self, stats: ReadStats) -> Iterator[Block]:
        with self._reading() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.namelist()

            def member(name: str) -> _StoredArray:
                return _StoredArray(archive.open(f"{name}.npy"))

            layout = member("format").flat(0, 1).astype(str)[0] if "format.npy" in members else "csr"
            shape = tuple(member("shape").flat(0, len(member("shape"))).tolist())
            if layout in ("csr", "csc"):
                matrix = Matrix(shape, True, member("indptr"), member("indices"), member("data"))
            elif layout == "coo" and "row.npy" in members:
                matrix = Matrix(shape, False, member("row"), member("col"), member("data"))
            else:
                raise self.error(f"a {layout} matrix of shape {shape} can't be streamed; save a 2D one as CSR")
            yield from matrix_blocks(self, stats, matrix, self._file.size)


def _described(archive: zipfile.ZipFile, name: str) -> str:
    with archive.open(f"{name}.npy") as stream:
        return f"an array of shape {_read_header(stream)[0]}"
