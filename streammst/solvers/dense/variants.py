"""Distances between samples, from each one's departures from a consensus.

Related samples agree with the consensus nearly everywhere. So a sample is kept as two short lists: its *variants*,
which are the calls that are not the consensus's, and its missing calls. Sample j differs from the consensus at as many
loci as it has variants. Its distance from sample i is that number, corrected at the loci in the lists of i:

    at a variant of i:       +1 if j has the consensus, and -1 if j has the same call
    where i has no call:     -1 if j has a variant

The kernel spreads the lists of 64 samples over a block, locus by locus, so that one vector instruction corrects
many pairs. A pair thus costs time for the departures of one sample, and a locus that never varies costs nothing.
Unrelated samples depart everywhere, and then this is the plain comparison of all loci.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from streammst.edges import Array
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.solvers.dense import _variants
from streammst.solvers.dense.builder import Scale
from streammst.solvers.dense.rows import Rows

PORTABLE = False  # whether to take the kernel's plain twin, with which the tests compare it
_CACHE_LINE = 64
_MOST_VOTERS = 256
_EXACT_IN_FLOAT32 = 2**24
_BYTES_A_PAIR = 64  # of a tile: its two counts, its weight, and its record if it passes


def consensus_of(job: Job, samples: Rows) -> Array:
    """For each locus a common call, and never 0, which is no call.

    Any consensus gives the same distances, and a good one only shortens the lists. So just a few samples vote.
    """
    purpose = "the consensus of the samples"
    consensus = job.budget.array(samples.width, samples.dtype, purpose)
    consensus[:] = 1
    votes = job.budget.array(samples.width, np.uint8, purpose)
    voters = samples.choose(np.arange(samples.length) % (samples.length // _MOST_VOTERS + 1) == 0)
    for block in voters.blocks(job):
        _variants.vote(block, consensus, votes)
        job.check()
    return consensus


def listing_bytes(samples: Rows, threads: int) -> int:
    """The memory for the consensus, and on each thread for two samples that depart from it everywhere."""
    size = samples.dtype.itemsize
    return samples.width * (size + 5) + threads * (2 * samples.width * (size + 4) + 2 * _variants.BLOCK_BYTES)


@dataclass(frozen=True)
class VariantSpace:
    """Samples as their lists. `missing` is the rule for missing calls: "ignore", "scale" or "differ"."""

    offsets: Rows  # for each sample, where its variants begin and where its missing calls do; then the end
    loci: Rows  # of the entries
    codes: Rows  # of the entries: the call, or 0, XOR the consensus
    width: int
    most_entries: int  # of one sample
    missing: str
    maximum: bool

    has_exact_tiles = True
    least_side = 1

    @classmethod
    def of(
        cls, job: Job, samples: Rows, consensus: Array, files: list[File], missing: str, maximum: bool
    ) -> VariantSpace:
        """The lists are written to three `files`."""
        offset_file, locus_file, code_file = files

        def departures(block: Array) -> tuple[Array, Array, Array]:
            loci = np.empty(block.size, np.uint32)
            codes = np.empty(block.size, block.dtype)
            counts = np.empty(2 * len(block), np.int64)
            size = _variants.list_departures(block, consensus, loci, codes, counts)
            return counts, loci[:size], codes[:size]

        offset_file.append(np.zeros(1, np.int64))
        total = most_entries = 0
        for counts, loci, codes in samples.map(job, departures):
            offset_file.append(total + counts.cumsum())
            locus_file.append(loci)
            code_file.append(codes)
            total += len(loci)
            most_entries = max(most_entries, int((counts[0::2] + counts[1::2]).max()))
            job.advance(len(counts) // 2)
        return cls(
            Rows(offset_file.finish(), 2 * samples.length + 1, 1, np.dtype(np.int64)),
            Rows(locus_file.finish(), total, 1, np.dtype(np.uint32)),
            Rows(code_file.finish(), total, 1, samples.dtype),
            samples.width,
            most_entries,
            missing,
            maximum,
        )

    @property
    def length(self) -> int:
        return self.offsets.length // 2

    @property
    def sifting_scale(self) -> Scale:
        return Scale(np.float32 if self.missing != "scale" and self.width < _EXACT_IN_FLOAT32 else np.float64)

    def tile_bytes(self, job: Job, side: int) -> int:
        lists = 2 * side * self.most_entries * (4 + self.codes.dtype.itemsize)
        pairs = side * (side + _variants.WIDTH)
        return job.threads * (lists + _variants.BLOCK_BYTES + _BYTES_A_PAIR * pairs) + 32 * pairs

    def loaded(self, job: Job) -> VariantSpace:
        return replace(self, offsets=self.offsets.loaded(job), loci=self.loci.loaded(job), codes=self.codes.loaded(job))

    def tile(self, rows: slice, columns: slice) -> Array:
        """The weights between two stretches of samples. A pair with no locus in common is infinitely far apart."""
        row_lists = self._lists(rows)
        column_lists = self._lists(columns)
        count = columns.stop - columns.start
        shape = rows.stop - rows.start, -(-count // _variants.WIDTH) * _variants.WIDTH
        differing = np.zeros(shape, np.int32)
        both_missing = np.zeros(shape, np.int32)
        window = min(self.width, _variants.BLOCK_BYTES // (_variants.WIDTH * self.codes.dtype.itemsize))
        block = _aligned_block(window, self.codes.dtype)
        cursors = np.empty(2 * shape[0], np.int64)
        _variants.count_tile(*row_lists, *column_lists, self.width, block, cursors, differing, both_missing, PORTABLE)
        row_missing, column_missing = (np.diff(lists[0])[1::2].astype(np.int32) for lists in (row_lists, column_lists))
        return self._weights(differing[:, :count], both_missing[:, :count], row_missing[:, None], column_missing)

    def _weights(self, differing: Array, both_missing: Array, row_missing: Array, column_missing: Array) -> Array:
        weights = differing.astype(self.sifting_scale.dtype)
        if self.missing == "differ":
            weights += row_missing + column_missing - 2 * both_missing
        shared = None
        may_share_none = self.missing != "differ" and row_missing.max() + column_missing.max() >= self.width
        if self.missing == "scale" or may_share_none:
            shared = self.width - row_missing - column_missing + both_missing
        if self.missing == "scale" and shared is not None:
            weights *= self.width
            weights /= np.maximum(shared, 1)
        if self.maximum:
            np.subtract(0, weights, out=weights)
        if may_share_none:
            weights[shared == 0] = np.inf
        return weights

    def weights(self, rows: slice, columns: slice, left: Array, right: Array) -> Array:
        """The weight of each pair (`left[i]`, `right[i]`), whose samples lie in `rows` and `columns`."""
        weights: Array = self.tile(rows, columns)[left - rows.start, right - columns.start]
        return weights.astype(np.float64)

    def _lists(self, samples: slice) -> tuple[Array, Array, Array]:
        offsets = self.offsets.read(slice(2 * samples.start, 2 * samples.stop + 1)).ravel()
        entries = slice(int(offsets[0]), int(offsets[-1]))
        return offsets - offsets[0], self.loci.read(entries).ravel(), self.codes.read(entries).ravel()


def _aligned_block(loci: int, dtype: np.dtype[Any]) -> Array:
    """Zeros for the lanes of so many loci. They start on a cache line, or each vector load would touch two."""
    size = loci * _variants.WIDTH * dtype.itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(loci, _variants.WIDTH)
