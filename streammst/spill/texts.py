"""The external sort for what has no fixed width: texts, each with a 64-bit tag."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.edges import MAX_LABEL_BYTES, Array, Texts, slices
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill import _texts
from streammst.spill.sort import fan_in

ENTRY_HEADER = 10  # an entry is a text, after its tag and its length
LONGEST_ENTRY = ENTRY_HEADER + MAX_LABEL_BYTES
_INDEX_BYTES = 24
_MAX_ARENA = 128 * MIB  # sorting more at once would delay the answer to a signal


class TextRun(NamedTuple):
    """Sorted entries, which take `size` bytes of a file."""

    file: File
    offset: int
    size: int


class Arena:
    """Room for entries, and for the index that sorts them."""

    def __init__(self, job: Job, share: int, mean_length: float, most_entries: int) -> None:
        entry = ENTRY_HEADER + mean_length
        self.capacity = max(2, min(most_entries, int(min(share / (entry + _INDEX_BYTES), _MAX_ARENA / entry))))
        size = max(LONGEST_ENTRY * 2, int(self.capacity * entry))
        self.entries = job.budget.array(size, np.uint8, "sorting labels")
        self.index = job.budget.array((2, self.capacity, 3), np.uint32, "sorting labels")
        self.count = 0
        self.used = 0
        self._block_bytes = max(job.budget.block_bytes, LONGEST_ENTRY)

    def spill(self, file: File) -> TextRun:
        """Write the entries in order, and empty the arena."""
        index, spare = self.index[:, : self.count]
        _texts.sort(self.entries, index, spare)
        run = TextRun(file, file.claim(self.used), self.used)
        block = np.empty(self._block_bytes, np.uint8)
        offset = run.offset
        while len(index):
            count, size = _texts.gather(self.entries, index, block)
            file.write(block[:size], offset)
            index = index[count:]
            offset += size
        self.count = 0
        self.used = 0
        return run


def merge_texts(job: Job, runs: list[TextRun], share: int) -> Iterator[tuple[Texts, Array]]:
    """Yield the texts and tags of sorted runs in order."""
    most = min(fan_in(share, LONGEST_ENTRY), 128)  # each run may have a file of its own
    while len(runs) > most:
        file = job.temporary_file()
        merged = []
        for group in slices(len(runs), most):
            start = file.size
            for entries, _ in _merged_entries(job, runs[group], share):
                file.append(entries)
            merged.append(TextRun(file, start, file.size - start))
        runs = merged
    for entries, count in _merged_entries(job, runs, share):
        data = np.empty(len(entries) - ENTRY_HEADER * count, np.uint8)
        offsets = np.empty(count + 1, np.int64)
        tags = np.empty(count, np.uint64)
        _texts.unpack(entries, data, offsets, tags)
        yield Texts(data, offsets), tags


def _merged_entries(job: Job, runs: list[TextRun], share: int) -> Iterator[tuple[Array, int]]:
    """Yield blocks of merged entries with their counts. A block is valid until the next is asked for."""
    size = max(LONGEST_ENTRY, min(share // max(len(runs), 1), MIB))
    buffers = job.budget.array((len(runs), size), np.uint8, "merging labels")
    cursors = np.array([(run.file.fileno(), run.offset, run.size, 0, 0) for run in runs], np.int64)
    merger = _texts.Merger(cursors.reshape(-1, 5), buffers, np.empty((len(runs), 3), np.uint64))
    block = np.empty(max(job.budget.block_bytes, LONGEST_ENTRY), np.uint8)
    while True:
        job.check()
        count, size = merger.draw(block)
        if not count:
            return
        yield block[:size], count


def differs_from_previous(texts: Texts, before_first: bytes | None) -> Array:
    """Return whether each text differs from the one before it. The first is compared with `before_first`."""
    changed = np.empty(len(texts), np.uint8)
    _texts.mark_changes(texts.data, texts.offsets, changed)
    changed[0] = texts[:1].bytes.tobytes() != before_first
    return changed.view(bool)
