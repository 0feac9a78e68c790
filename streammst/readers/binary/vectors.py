"""The vector files of nearest-neighbour benchmarks."""

from dataclasses import replace
from typing import Any

import numpy as np

from streammst.readers.base import Location, Reader
from streammst.readers.binary.arrays import ArrayFrame
from streammst.readers.frames import FrameReader
from streammst.readers.settings import Settings
from streammst.runtime.file import File
from streammst.runtime.job import Job

TYPES = {".fvecs": "<f4", ".ivecs": "<i4", ".bvecs": "u1"}


class _Vectors:
    """.fvecs, .ivecs and .bvecs: each vector follows its length."""

    def __init__(self, reader: Reader, file: File, dtype: str) -> None:
        self._reader, self._file, self.dtype = reader, file, np.dtype(dtype)
        width = int(file.read(0, 1, "<i4")[0]) if file.size >= 4 else 0
        if not 0 < width <= 1 << 20 or file.size % (4 + width * self.dtype.itemsize):
            raise reader.error("it is truncated, or its vectors differ in length; get the whole file")
        self._record = np.dtype([("width", "<i4"), ("values", self.dtype, (width,))])
        self.shape = (file.size // self._record.itemsize, width)

    def __getitem__(self, index: Any) -> Any:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        records = self._file.read(rows.start * self._record.itemsize, rows.stop - rows.start, self._record)
        for row in np.flatnonzero(records["width"] != self.shape[1])[:1].tolist():
            raise self._reader.error("this vector differs from the first in length", Location(0, rows.start + row, ""))
        return records["values"][:, columns]


class VectorsReader(FrameReader):
    format = "fvecs"

    def __init__(self, job: Job, file: File, settings: Settings, dtype: str = "<f4") -> None:
        super().__init__(job, file.name, replace(settings, kind=settings.kind or "points"))
        self.use(ArrayFrame(self, _Vectors(self, file, dtype), file.size))
