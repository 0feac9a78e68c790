"""Finds which rows of a batch a state has already. Names and rows are taken to be equal if 128 bits of hash are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array, Texts, slices
from streammst.errors import InputError, excerpt
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.solvers.dense.staged_points import PointLog
from streammst.state.samples import Numbering, StoredSamples

_PURPOSE = "matching the samples with the state's"


class NameIndex:
    """Finds labels among those of a column. An integer is the same name as the text that spells it."""

    def __init__(self, job: Job, labels: LabelColumn | None) -> None:
        count = labels.count if labels else 0
        self._job = job
        self._hold = job.budget.hold(40 * count, _PURPOSE)
        hashes = _gathered((Texts.decimal(block).wide_hashes() for block in (labels.blocks() if labels else ())), count)
        self._order = np.argsort(hashes[0], kind="stable")
        self._hashes = hashes[:, self._order]

    def places_of(self, labels: LabelColumn) -> Array:
        """Return for each label its first place in the column, or -1."""
        places = self._job.budget.array(labels.count, np.int64, _PURPOSE)
        places[:] = -1
        for rows, block in in_rows(labels.blocks() if len(self._order) else ()):
            hashes = Texts.decimal(block).wide_hashes()
            found = np.minimum(self._hashes[0].searchsorted(hashes[0]), len(self._order) - 1)
            places[rows] = np.where((self._hashes[:, found] == hashes).all(0), self._order[found], -1)
        return places

    def has(self, labels: LabelColumn) -> Array:
        is_found = self._job.budget.array(labels.count, bool, _PURPOSE)
        np.greater_equal(self.places_of(labels), 0, out=is_found)
        return is_found

    def first_repeat(self) -> list[int]:
        """Return two places that have the same label, if there are any."""
        repeats = np.flatnonzero((self._hashes[:, 1:] == self._hashes[:, :-1]).all(0))
        if not len(repeats):
            return []
        first = repeats[self._order[repeats + 1].argmin()]
        places: list[int] = self._order[first : first + 2].tolist()
        return places


class Match(NamedTuple):
    """How a batch bears on the stored samples, before any is removed."""

    names: LabelColumn  # of the batch's rows
    is_known: Array  # for each of those, whether it is to be skipped
    is_replaced: Array  # for each stored sample
    numbering: Numbering | None


def match_by_name(job: Job, stored: StoredSamples | None, batch: PointLog) -> Match:
    names = batch.names.column()
    for rows, block in in_rows(names.blocks()):
        if isinstance(block, Texts) and not block.lengths().all():
            raise InputError(f"{batch.name}: row {rows.start + block.lengths().argmin() + 1:,} has no name")
    index = NameIndex(job, names)
    if repeat := index.first_repeat():
        raise InputError(
            f"{batch.name}: rows {repeat[0] + 1:,} and {repeat[1] + 1:,} are both named "
            f"{excerpt(str(names.label_of(repeat[0])))}; rename one, or choose other names with --label"
        )
    is_known = np.zeros(batch.count, bool)
    if stored is None:
        return Match(names, is_known, np.zeros(0, bool), None)
    places = index.places_of(stored.names)
    del index
    is_replaced = places >= 0
    if is_replaced.any():
        dtype = np.result_type(stored.values.dtype, batch.dtype)
        hold = job.budget.hold(16 * batch.count, _PURPOSE)
        hashes = _gathered(_row_hashes(job, batch.blocks(), dtype), batch.count)
        for rows, block in in_rows(own.T for own in _row_hashes(job, stored.blocks(), dtype)):
            is_same = is_replaced[rows] & (hashes[:, places[rows]] == block.T).all(0)
            is_known[places[rows][is_same]] = True
            is_replaced[rows] &= ~is_same
        del hold
    if names.first in (0, 1) and is_replaced.sum() > 1 and not is_known.any():
        job.warn(
            f"{batch.name}: its names count from {names.first}, and {is_replaced.sum():,} of its rows replace samples "
            "that had those names. If they only number the rows of each batch, use a state made with --label none"
        )
    return Match(names, is_known, is_replaced, None)


def match_by_position(job: Job, stored: StoredSamples | None, batch: PointLog, is_removed: Array) -> Match:
    """Rows with no names get the next numbers, unless the state has had them. `is_removed` marks stored samples."""
    numbering = (stored and stored.facts.numbering) or Numbering([], [])
    hold = job.budget.hold(16 * batch.count + 48 * len(is_removed), _PURPOSE)
    hashes = _hashes_in_any_type(job, batch)
    digest = digest_of(hashes.T)
    known = 0
    if digest in numbering.digests:
        known = batch.count
    elif stored and stored.facts.count:
        known = _known_beginning(job, stored, batch.name, hashes, is_removed)
    if known:
        job.warn(
            f"{batch.name}: skipped {'all' if known == batch.count else 'the first'} {known:,} row(s), which the "
            "state has had already. Rows with no names are known only by their values and their order"
        )
    first = numbering.next - known  # the number of the batch's first row, if it were new
    if known < batch.count or is_removed.any():
        is_growing = known < batch.count
        digests = [digest, digest_of(hashes.T[known:])] if is_growing else [digest]
        ends = [first + batch.count] if is_growing else []
        numbering = Numbering(numbering.ends + ends, list(dict.fromkeys(numbering.digests + digests)))
    del hold

    def numbers() -> Iterator[Array]:
        return (np.arange(rows.start, rows.stop) + first for rows in slices(batch.count, job.budget.block_rows))

    names = LabelColumn(batch.count, numbers, np.dtype(np.int64))
    return Match(names, np.arange(batch.count) < known, np.zeros(len(is_removed), bool), numbering)


def goes_on_counting(job: Job, numbering: Numbering, batch: PointLog) -> bool:
    """Whether a batch's names only count on from the state's numbers, as in a slice of a data frame."""
    first = batch.names.column().first
    if first is None or first not in numbering.ends:
        return False
    hold = job.budget.hold(32 * batch.count, _PURPOSE)
    goes_on = first == numbering.next or digest_of(_hashes_in_any_type(job, batch).T) in numbering.digests
    del hold
    return goes_on


def _known_beginning(job: Job, stored: StoredSamples, name: str, hashes: Array, is_removed: Array) -> int:
    """Return how many of the first rows are the state's own table, with or without the rows that have been removed."""
    numbering = stored.facts.numbering
    assert numbering
    count = hashes.shape[1]
    own = _gathered(_row_hashes(job, stored.blocks(), _widest(stored.values.dtype)), stored.facts.count)
    numbers = np.concatenate([block for block in stored.names.blocks() if not isinstance(block, Texts)])
    shared = int(np.count_nonzero(numbers < count))  # the numbers are in order
    are_same = (hashes[:, numbers[:shared]] == own[:, :shared]).all(0)
    if shared and are_same.all() and (count >= numbering.next or count in numbering.ends):
        return min(count, numbering.next)
    for rows in (own, own[:, ~is_removed]):
        if np.array_equal(rows, hashes[:, : rows.shape[1]]):
            return int(rows.shape[1])
    if 2 * are_same.sum() > len(numbers):
        job.warn(
            f"{name}: {are_same.sum():,} of its rows are the state's, in the same places, but it is not that whole "
            "table, so all its rows are added as new ones. Only a row that has a name can replace another"
        )
    return 0


def digest_of(values: Array) -> str:
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return "".join(f"{word:016x}" for word in Texts(data, np.array([0, len(data)])).wide_hashes().ravel().tolist())


def in_rows(blocks: Iterable[Any]) -> Iterator[tuple[slice, Any]]:
    """Yield each block after the stretch of rows that it holds."""
    start = 0
    for block in blocks:
        yield slice(start, start + len(block)), block
        start += len(block)


def _widest(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.uint64 if dtype.kind == "u" else np.float64)


def _hashes_in_any_type(job: Job, batch: PointLog) -> Array:
    return _gathered(_row_hashes(job, batch.blocks(), _widest(batch.dtype)), batch.count)


def _row_hashes(job: Job, blocks: Iterable[Array], dtype: np.dtype[Any]) -> Iterator[Array]:
    for block in blocks:
        rows = np.add(block, 0, dtype=dtype)  # adding zero turns -0.0 into 0.0
        yield Texts.of_rows(rows).wide_hashes()
        job.check()


def _gathered(blocks: Iterable[Array], count: int) -> Array:
    hashes = np.empty((count, 2), np.uint64)
    for rows, block in in_rows(block.T for block in blocks):
        hashes[rows] = block
    return hashes.T
