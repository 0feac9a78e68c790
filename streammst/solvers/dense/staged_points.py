"""Reads points into scratch, and checks them on the way."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from streammst.edges import Array, slices
from streammst.errors import InputError
from streammst.metrics import Finish, Metric, Norm, Placing, metric_named
from streammst.readers.base import Location, Reader
from streammst.readers.dense.blocks import Points
from streammst.readers.description import InputDescription
from streammst.readers.meaning.dense import AS_POINTS
from streammst.readers.meaning.reading import Doubt, first_rows
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense.rows import Rows
from streammst.spill.blocks import LabelLog

if TYPE_CHECKING:
    from streammst.readers.dense.known import SampleColumns

_LARGEST = 1e150  # whose square still fits a double
_TINY = 1e-120  # points that all lie closer than this are scaled up, since the squares of smaller gaps would vanish
# What reading finds out. With the files that these refer to, it is all that a resumed job needs.
_FINDINGS = ("count", "width", "names", "columns", "descriptions", "_values", "_cells", "_first_point", "_spread")


class PointLog:
    """Points in scratch, as they were given. If it `is_kept`, they can still be read after `in_one_type`."""

    def __init__(self, job: Job, journal: Journal, metric: Metric, name: str, is_kept: bool = False) -> None:
        self.metric = metric
        self.name = name
        self.count = 0
        self.width = 0
        self.names = LabelLog(journal.new_file())
        self.descriptions: list[InputDescription] = []
        self._job = job
        self._journal = journal
        self._is_kept = is_kept
        self._is_whole = True
        self._values = journal.new_file()
        self._cells: list[tuple[np.dtype[Any], int]] = []  # the type and number of each run of them in `_values`
        self._first_point: Array | None = None
        self._spread = 0.0  # the farthest coordinate from that point's, as long as that is tiny

    def read_the_rest(self) -> None:
        """Only points that come from a reader have any."""

    def close(self) -> None:
        """Only those have anything to let go of."""

    def append(self, values: Array) -> None:
        last_dtype = self._cells[-1][0] if self._cells else np.dtype(np.uint8)
        values = _narrowed(values, last_dtype)
        self._values.append(values)
        earlier = self._cells.pop()[1] if self._cells and values.dtype == last_dtype else 0
        self._cells.append((values.dtype, earlier + values.size))
        self.count += len(values)
        if self.metric.finish is Finish.ROOT and self._spread < _TINY and len(values):
            if self._first_point is None:
                self._first_point = values[0].astype(np.float64)
            self._spread = max(self._spread, float(np.abs(values - self._first_point).max()))

    def blocks(self) -> Iterator[Array]:
        """Yield whole rows, unscaled, in the narrowest type that holds them all."""
        dtype = self.dtype
        cells = max(1, self._job.budget.block_rows // max(1, self.width)) * self.width
        for values in self._pieces_of(self._values, cells):
            yield values.astype(dtype, copy=False).reshape(-1, self.width)
            self._job.check()

    def shape(self, count: int) -> Rows:
        """What `in_one_type` will return for so many points, for a plan. Its file is not to be read."""
        widest = np.uint64 if self.metric.norm is Norm.COUNT else np.float64
        dtype = self.dtype if self._is_whole else np.dtype(widest)
        return Rows(self._values, count, self.width or 2, dtype)  # every metric takes two coordinates

    def in_one_type(self, new_file: Callable[[], File]) -> Rows:
        """Hand over the points, in the narrowest type that holds them all. They may have to be copied to a new file.

        Samples whose cells are of that type already stay where they are, since no other process will read them.
        """
        points = self.shape(self.count)
        cells = points.length * points.width
        if not self._is_kept:
            self._values = self._job.temporary_file()
        if self.metric.norm is Norm.COUNT and points.dtype.kind == "u" and self._cells == [(points.dtype, cells)]:
            return points
        copy = self._journal.once("points in one type", lambda: self._copied(points, new_file()))
        if self._journal.remembers and not self._is_kept:  # otherwise the file has no name, and goes by itself
            points.file.delete()
        return copy

    def _copied(self, points: Rows, file: File) -> Rows:
        exponent = self.exponent
        for values in self._job.ahead(self._pieces_of(points.file, self._job.budget.block_rows)):
            values = values.astype(points.dtype, copy=False)
            if points.dtype.kind == "f":
                values = (np.ldexp(values, exponent) if exponent else values) + 0  # adding zero turns -0.0 into 0.0
            file.append(values)
            self._job.check()
        return points._replace(file=file.finish())

    @property
    def exponent(self) -> int:
        """The power of two by which `in_one_type` multiplies the points, and so their distances."""
        if self._first_point is None or not 0 < self._spread < _TINY:
            return 0
        largest = max(self._spread, float(np.abs(self._first_point).max()))
        exponent = min(-math.frexp(self._spread)[1], math.frexp(_LARGEST / 4)[1] - math.frexp(largest)[1])
        if math.ldexp(self._spread, exponent) < _TINY:
            raise InputError(f"{self.name}: the points differ by too little, beside their size; subtract their mean")
        return exponent

    def _pieces_of(self, file: File, cells: int) -> Iterator[Array]:
        offset = 0
        for dtype, count in self._cells:
            for piece in slices(count, cells):
                yield file.read(offset + piece.start * dtype.itemsize, piece.stop - piece.start, dtype)
            offset += count * dtype.itemsize

    @property
    def dtype(self) -> np.dtype[np.generic]:
        dtypes = {dtype for dtype, _ in self._cells}
        return np.result_type(*dtypes, np.uint8 if self.metric.norm is Norm.COUNT else np.float32)


class StagedPoints(PointLog):
    """Making one reads only the first block, which tells the width. `read_the_rest` reads the others.

    If the journal has the points, nothing is read. `columns_of` is called for each reader that has a point, and the
    first result is kept as `columns`.
    """

    def __init__(
        self,
        journal: Journal,
        first: Reader,
        others: Iterable[Reader],
        input_bytes: int | None,
        columns_of: Callable[[Reader], SampleColumns] | None = None,
    ) -> None:
        if first.reading.metric is None:
            rows = first_rows(first.table) if first.table else []
            raise Doubt(f"{first.name} holds points, which need a distance", rows, AS_POINTS)
        super().__init__(first.job, journal, metric_named(first.reading.metric), first.name)
        self.columns: SampleColumns | None = None
        self._columns_of = columns_of
        self._input_bytes = input_bytes
        self._steps = self._read(first, others)
        with journal.section("points"):
            findings = journal.get("findings")
        if findings:
            vars(self).update(findings)
            first.close()
        self._is_whole = bool(findings) or next(self._steps, None) is None

    def read_the_rest(self) -> None:
        if not self._is_whole:
            with self._job.phase("read", self._input_bytes, "bytes"):
                for _ in self._steps:
                    pass
            self._is_whole = True
        if 0 < self.names.column().count != self.count:
            raise InputError(f"{self.name}: only some of the points have names")
        with self._journal.section("points"):
            self._journal.once("findings", lambda: {name: getattr(self, name) for name in _FINDINGS})

    def close(self) -> None:
        self._steps.close()

    def _read(self, first: Reader, others: Iterable[Reader]) -> Generator[int]:
        """Yield the count so far after each block."""
        for reader in chain([first], others):
            with closing(reader):
                start = self.count
                for block in reader.points():
                    self.width = self.width or block.values.shape[1]
                    self._check(reader, block, self.count - start)
                    if self._columns_of and self.count == start:
                        columns = self._columns_of(reader)
                        self.columns = self.columns or columns
                    self.append(block.values)
                    if block.labels is not None:
                        self.names.append(block.labels)
                    yield self.count
                self.descriptions.append(reader.description())
                for warning in reader.warnings:
                    self._job.warn(warning)

    def _check(self, reader: Reader, block: Points, first_row: int) -> None:
        for cause, is_bad in self._faults(block.values):
            if is_bad.any():
                row = int(is_bad.argmax())
                line = first_row + row if block.lines is None else int(block.lines[row])
                raise reader.error(cause, Location(0, line, ""))

    def _faults(self, values: Array) -> Iterator[tuple[str, Any]]:
        """Yield what may be wrong with some of the points, and a mask of those."""
        width = values.shape[1]
        if width != self.width or not width:
            yield f"it has {width:,} coordinates, and the first point has {self.width:,}", np.ones(len(values), bool)
        if values.dtype.kind == "f" and values.size:
            is_in_range = -_LARGEST < float(values.min()) <= float(values.max()) < _LARGEST
            if not is_in_range:
                yield "a coordinate is missing, NaN or infinite", ~np.isfinite(values).all(1)
                yield f"a coordinate is beyond {_LARGEST:g}", (np.abs(values.astype(np.float64)) >= _LARGEST).any(1)
        if self.metric.placing is Placing.DIRECTION:
            yield f"a vector of zeros has no direction, and so no {self.metric.name} distance", ~values.any(1)
        if self.metric.placing is Placing.DEGREES:
            latitudes = values[:, 0].astype(np.float64)
            yield "a latitude is beyond 90 degrees; --columns names it first", np.abs(latitudes) > 90


def _narrowed(values: Array, last_dtype: np.dtype[Any]) -> Array:
    """In the narrowest type that loses nothing, and in this machine's byte order.

    Codes get no narrower than those of the last block, so that most inputs are of one type throughout.
    """
    if values.dtype.kind == "u" and values.size:
        least = last_dtype if last_dtype.kind == "u" else np.uint8
        return values.astype(np.promote_types(np.min_scalar_type(values.max()), least), copy=False)
    return values.astype(values.dtype.newbyteorder("=") if values.dtype.itemsize <= 8 else np.float64, copy=False)
