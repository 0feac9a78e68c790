"""The rows of points or samples, which lie in a file and are read a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.file import File
from streammst.runtime.job import Job

R = TypeVar("R")


class Rows(NamedTuple):
    """A two-dimensional array in a file."""

    file: File
    length: int
    width: int
    dtype: np.dtype[Any]
    whole: Array | None = None  # all of it, once it is loaded
    chosen: Array | None = None  # where each row is in the file, if that has others too

    def loaded(self, job: Job) -> Rows:
        """Return these rows held in memory if there is room to spare, and else as they are."""
        if self.file.size > job.budget.share(0.25):
            return self
        whole = job.budget.array((self.length, self.width), self.dtype, "the points")
        return self._replace(whole=self._read_into(whole, slice(0, self.length)))

    def read(self, rows: slice) -> Array:
        if self.whole is not None:
            return self.whole[rows]
        return self._read_into(np.empty((rows.stop - rows.start, self.width), self.dtype), rows)

    def blocks(self, job: Job) -> Iterator[Array]:
        return map(self.read, self._pieces(job))

    def map(self, job: Job, function: Callable[[Array], R]) -> Iterator[R]:
        """Yield `function` of each block, in order. The job's threads share the reading too."""
        return job.map(lambda piece: function(self.read(piece)), self._pieces(job))

    def choose(self, is_kept: Array) -> Rows:
        """Return some of the rows, with no copy. Each break between them costs a read, so this suits wide rows."""
        chosen = np.flatnonzero(is_kept).astype(np.uint32) if self.chosen is None else self.chosen[is_kept]
        return Rows(self.file, len(chosen), self.width, self.dtype, chosen=chosen)

    def only(self, job: Job, is_kept: Array, file: File) -> Rows:
        """Copy some of the rows to `file`, and return those."""
        self.append_to(job, file, is_kept)
        return Rows(file.finish(), int(is_kept.sum()), self.width, self.dtype)

    def append_to(self, job: Job, file: File, is_kept: Array) -> None:
        for piece in self._pieces(job):
            file.append(self.read(piece)[is_kept[piece]])

    def _read_into(self, array: Array, rows: slice) -> Array:
        row_bytes = self.width * self.dtype.itemsize
        if self.chosen is None:
            return self.file.read_into(array, rows.start * row_bytes)
        places = self.chosen[rows].astype(np.int64)
        run_starts = np.flatnonzero(np.diff(places, prepend=-2) > 1).tolist()
        for start, stop in pairwise([*run_starts, len(places)]):
            self.file.read_into(array[start:stop], int(places[start]) * row_bytes)
        return array

    def _pieces(self, job: Job) -> Iterator[slice]:
        cells = job.budget.block_rows * max(1, 2 // self.dtype.itemsize)
        return slices(self.length, max(1, cells // self.width))
