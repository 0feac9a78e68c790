"""Lets a long step save its progress as it goes."""

from __future__ import annotations

import time
from collections.abc import Hashable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from streammst.edges import Array, slices
from streammst.runtime.file import File, bytes_of
from streammst.runtime.journal import Journal
from streammst.runtime.sizes import MIB

State = TypeVar("State")

LEAST_SECONDS = 0.25  # between two saves
_WORK_OVER_SAVING = 30  # so that saving takes about 3% of the time at most
_AGE_OVER_INTERVAL = 50  # so that a kill costs about 2% of the step's time so far
_MOST_SECONDS = 60
_PIECE_BYTES = 32 * MIB


class SavedArray(NamedTuple):
    file: File
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self) -> Array:
        return self.file.read(self.offset, self.shape, self.dtype)

    def read_into(self, array: Array) -> Array:
        assert (array.shape, array.dtype) == (self.shape, self.dtype)
        return self.file.read_into(array, self.offset)


class _Saved(NamedTuple, Generic[State]):
    state: State
    file: File
    arrays: list[SavedArray]


class Checkpoint(Generic[State]):
    """The latest progress of one step: a small `state`, and the contents of some arrays.

    A save goes to a new file, and the one before it is deleted only when the journal has the new one. So a kill at any
    moment leaves one of them whole. With a journal that remembers nothing, no save is ever due or made.
    """

    def __init__(self, journal: Journal, key: Hashable) -> None:
        self._journal = journal
        self._key = key
        self._saved: _Saved[State] | None = journal.get(key)
        self._began = time.monotonic()
        self._due = self._began + LEAST_SECONDS

    @property
    def state(self) -> State | None:
        """That of the last save, in this run or an earlier one."""
        return self._saved.state if self._saved else None

    @property
    def arrays(self) -> list[SavedArray]:
        return self._saved.arrays if self._saved else []

    def load(self, *arrays: Array) -> None:
        """Fill `arrays` with those that were saved."""
        for saved, array in zip(self.arrays, arrays, strict=True):
            saved.read_into(array)

    @property
    def is_kept(self) -> bool:
        return self._journal.remembers

    @property
    def is_due(self) -> bool:
        return self.is_kept and time.monotonic() >= self._due

    def save(self, state: State, *arrays: Array) -> None:
        if not self.is_kept:
            return
        start = time.monotonic()
        file = self._journal.new_file()
        written = [SavedArray(file, _append(file, array), array.shape, array.dtype) for array in arrays]
        outdated = self._saved
        self._saved = _Saved(state, file.finish(), written)
        self._journal.record(self._key, self._saved)
        if outdated:
            outdated.file.delete()
        now = time.monotonic()
        by_age = min((now - self._began) / _AGE_OVER_INTERVAL, _MOST_SECONDS)
        self._due = now + max(LEAST_SECONDS, by_age, _WORK_OVER_SAVING * (now - start))


def _append(file: File, array: Array) -> int:
    """Write the array in pieces, between which signals are heeded. Return where it starts."""
    start = file.size
    data = bytes_of(np.ascontiguousarray(array))
    for piece in slices(len(data), _PIECE_BYTES):
        file.write(data[piece], start + piece.start)
    return start
