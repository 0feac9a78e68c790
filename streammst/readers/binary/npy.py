"""NumPy's .npy, holding a row for each edge, and SciPy's sparse .npz. Neither is ever unpickled."""

from __future__ import annotations

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib import format as npy

from streammst.edges import Array, Block
from streammst.errors import StreamMSTError
from streammst.readers.base import Piece, ReadStats
from streammst.readers.binary.arrays import ArrayFrame
from streammst.readers.frames import FrameReader
from streammst.readers.settings import Settings
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.file import File, FileStream, bytes_of
from streammst.runtime.job import Job

MAGIC = npy.MAGIC_PREFIX


class _StoredArray:
    """An array of one or two dimensions in a stream, from which slices are read."""

    def __init__(self, stream: Any) -> None:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        self.shape, self.is_by_column, self.dtype = read_header(stream)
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


class NpyReader(_NumpyFileReader):
    format = "npy"

    def __init__(self, job: Job, file: File, settings: Settings) -> None:
        super().__init__(job, file, settings)
        with self._reading() as stream:
            array = _StoredArray(stream)
            if stream.tell() + math.prod(array.shape) * array.dtype.itemsize > file.size:
                raise EOFError("it is truncated")
            if array.shape == (0,) and not array.dtype.names:
                array.shape = (0, 2)
            self.use(ArrayFrame(self, array, file.size))


class NpzReader(_NumpyFileReader):
    format = "npz"
    takes = frozenset({"format"})

    def most_edges(self) -> int | None:
        return 2 * self._file.size  # its arrays may be packed

    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        with self._reading() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.namelist()
            if "xl/workbook.xml" in members or "content.xml" in members:
                raise self.error("this is a spreadsheet workbook; save the sheet as CSV")
            if "format.npy" not in members:
                raise self.error("this archive holds no data file, nor a matrix from scipy.sparse.save_npz")

            def member(name: str) -> _StoredArray:
                return _StoredArray(archive.open(f"{name}.npy"))

            layout = member("format").flat(0, 1).astype(str)[0]
            shape = tuple(member("shape").flat(0, len(member("shape"))).tolist())
            if layout in ("csr", "csc"):
                matrix = Matrix(shape, True, member("indptr"), member("indices"), member("data"))
            elif layout == "coo" and "row.npy" in members:
                matrix = Matrix(shape, False, member("row"), member("col"), member("data"))
            else:
                raise self.error(f"a {layout} matrix of shape {shape} can't be streamed; save a 2D one as CSR")
            yield from matrix_blocks(self, stats, matrix, self._file.size)
