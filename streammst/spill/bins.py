"""Pairs that wait on disk by ranges of vertices, for a pass in which each range sends pairs on to later ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streammst.edges import VERTEX, Array
from streammst.runtime.file import blamed_on
from streammst.runtime.job import Job
from streammst.spill import _bins

_SHARE = 0.3  # of the free memory at most, for the open pages


class Bins:
    """Each pair waits in the bin of its first vertex, and a bin covers `span` of the `vertices`.

    Unlike a `Scatter`, this is read and added to in turn, and takes only the disk of the pairs that are waiting.
    """

    def __init__(self, job: Job, vertices: int, span: int) -> None:
        number = vertices // span + 1
        slots = max(2, min(job.budget.block_rows, job.budget.share(_SHARE) // (8 * number)))
        # Pages of a power of two lie aligned in the file, where the system caches each as one piece.
        open_pages = job.budget.array((number, 1 << slots.bit_length() - 1, 2), VERTEX, "sorting")
        filled = np.zeros(number, np.int64)
        chains = np.full(number, -1, np.int64)
        self._job = job
        self._span = span
        self._file = job.unnamed_file()
        self._pages = _bins.Pages(open_pages, filled, chains, self._file.fileno(), span)

    def add(self, pairs: Array) -> None:
        with blamed_on(self._file.name):
            self._pages.add(pairs)

    def drain(self, vertex: int) -> Iterator[Array]:
        """Empty the bin of `vertex`, and yield its pairs in no order."""
        while True:
            self._job.check()
            pairs = np.empty((2 * self._job.budget.block_rows, 2), VERTEX)
            with blamed_on(self._file.name):
                count = self._pages.take(vertex // self._span, pairs)
            if not count:
                return
            yield pairs[:count]
