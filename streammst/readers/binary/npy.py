"""NumPy's .npy, holding a row for each edge, and SciPy's sparse .npz. Neither is ever unpickled."""

from __future__ import annotations

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from streammst.edges import Array, Block, slices
from streammst.errors import StreamMSTError
from streammst.readers.base import Piece, Reader, Settings, Tally
from streammst.readers.cells import Cells, checked_block
from streammst.readers.columns import choose_columns
from streammst.readers.sparse import Matrix, matrix_blocks
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job

MAGIC = npy.MAGIC_PREFIX
ZIP_MAGIC = b"PK\x03\x04"


class _StoredArray:
    """An array in a stream, from which slices along the first axis are read."""

    def __init__(self, stream: IO[bytes]) -> None:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        self.shape, self._by_column, self.dtype = read_header(stream)
        if self.dtype.hasobject:
            raise ValueError("it holds Python objects; save numbers or fixed-width strings")
        self._stream, self._start = stream, stream.tell()

    def __len__(self) -> int:
        return self.shape[0]

    def flat(self, start: int, count: int) -> Array:
        self._stream.seek(self._start + start * self.dtype.itemsize)
        data = self._stream.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise EOFError("it is truncated")
        return np.frombuffer(data, self.dtype)

    def __getitem__(self, rows: slice) -> Array:
        count, width = rows.stop - rows.start, math.prod(self.shape[1:])
        if self._by_column and len(self.shape) == 2:
            return np.stack([self.flat(i * len(self) + rows.start, count) for i in range(width)], 1)
        return self.flat(rows.start * width, count * width).reshape(count, *self.shape[1:])


def array_blocks(reader: Reader, tally: Tally, array: Any, size: int | None = None) -> Iterator[Block]:
    """The edges of a 2D or a structured array. `size` is the progress that all of it stands for."""
    names, shape, settings = array.dtype.names, array.shape, reader.settings
    if shape == (0,) and not names:
        return
    if len(shape) != (1 if names else 2):
        raise reader.error(f"expected a row for each edge, and the array's shape is {shape}")
    width = len(names) if names else shape[1]
    if not names and width > 3 and width >= shape[0] and settings.source is None:
        raise reader.error(
            f"an array of shape {shape} may not hold a row for each edge. Transpose one that holds a column for "
            "each, make an adjacency matrix a SciPy sparse one, or else name the columns with --source and --target"
        )
    numeric = [(array.dtype[name] if names else array.dtype).kind in "iuf" for name in names or range(width)]
    chosen = [column for column in choose_columns(reader, names, numeric) if column is not None]
    row_bytes = array.dtype.itemsize * (1 if names else width)
    budget = reader.job.budget
    for piece in slices(len(array), max(1, min(budget.block_rows, 2 * budget.block_bytes // row_bytes))):
        rows = np.asarray(array[piece])
        source, target, *weight = (rows[names[i]] if names else rows[:, i] for i in chosen)
        weights = Cells(_numeric(reader, weight[0])) if weight else None
        yield from checked_block(reader, tally, piece.start, Cells(source), Cells(target), weights)
        reader.job.advance(len(rows) if size is None else size * len(rows) // len(array))


def _numeric(reader: Reader, weights: Array) -> Array:
    """An array that holds text labels holds its weights as text too."""
    if weights.dtype.kind not in "US":
        return weights
    try:
        try:
            return weights.astype(np.int64)
        except ValueError:
            return weights.astype(np.float64)
    except (ValueError, OverflowError) as error:
        raise reader.error(f"a weight is not a 64-bit number ({error})") from None


class _NumpyFileReader(Reader):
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

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        with self._reading() as stream:
            yield from array_blocks(self, tally, _StoredArray(stream), self._file.size)


class NpzReader(_NumpyFileReader):
    format = "npz"

    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        with self._reading() as stream, zipfile.ZipFile(stream) as archive:
            members = archive.namelist()
            if "xl/workbook.xml" in members or "content.xml" in members:
                raise self.error("this is a spreadsheet workbook; save the sheet as CSV")
            if "format.npy" not in members:
                raise self.error("this archive was not written by scipy.sparse.save_npz; unpack it first")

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
            yield from matrix_blocks(self, tally, matrix, self._file.size)
