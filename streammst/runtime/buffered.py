"""Scratch files that reach the disk only when they outgrow idle memory."""

from __future__ import annotations

import bisect
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streammst.edges import Array
from streammst.runtime.budget import Budget
from streammst.runtime.file import File, bytes_of
from streammst.runtime.loans import CHUNK_BYTES
from streammst.runtime.system import trim_allocator

_NOWHERE = Path("scratch")


class BufferedFile(File):
    """A file that lies in memory lent by the budget, as *extents* that follow each other.

    It moves to a real file, made by `make`, when the budget lends no more or wants the memory back, or when anything
    asks for its descriptor. Threads copy in and out side by side, and a move waits for them.
    """

    def __init__(self, budget: Budget, make: Callable[[], File]) -> None:
        super().__init__(_NOWHERE)
        self._lender = budget.lender
        self._make = make
        self._extents: list[Array] = []
        self._starts: list[int] = []
        self.borrowed = 0
        self._filled = 0  # the extents hold leftovers from here on
        self._is_in_memory = True
        self._is_finished = False
        self._copies = 0  # that are under way
        self._guard = threading.Condition()

    def give_back(self) -> None:
        """Move the contents to a real file, and repay the memory."""
        if not self._is_in_memory:
            return
        with self._guard:
            self._guard.wait_for(lambda: not self._copies)
            if self._is_in_memory:
                real = self._make()
                for piece in self._pieces(0, self._filled):
                    real.append(piece)
                self.path = real.path
                if self.name == str(_NOWHERE):
                    self.name = real.name
                self._descriptor = None if self._is_finished else os.dup(real.fileno())
                self._forget()
                trim_allocator()

    def _forget(self) -> None:
        self._is_in_memory = False
        self.borrowed = 0
        self._lender.repay(self._extents)
        self._extents = []

    def __del__(self) -> None:
        self._forget()
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        self.give_back()
        return super().__reduce__()

    def fileno(self) -> int:
        self.give_back()
        return super().fileno()

    def finish(self) -> File:
        self._is_finished = True
        return super().finish()

    def keep(self, spare: Callable[[], File]) -> None:
        with self._guard:
            self._make = spare
            self._is_finished = False
            if not self._is_in_memory:
                super().keep(spare)

    def delete(self) -> None:
        with self._guard:
            self._guard.wait_for(lambda: not self._copies)
            if not self._is_in_memory and self.path != _NOWHERE:
                super().delete()
            self._forget()

    def write(self, data: Array | bytes | memoryview, offset: int) -> None:
        view = bytes_of(data)
        end = offset + len(view)
        with self._guard:
            if is_in_memory := self._is_in_memory and self._grow_to(end):
                for gap in self._pieces(self._filled, offset):
                    gap[:] = 0
                self._filled = max(self._filled, end)
                self._copies += 1
        if not is_in_memory:
            super().write(data, offset)
            return
        self._copy(view, offset, is_write=True)
        with self._lock:
            self.size = max(self.size, end)

    def read_into(self, array: Array, offset: int) -> Array:
        with self._guard:
            if is_in_memory := self._is_in_memory and offset + array.nbytes <= self._filled:
                self._copies += 1
        if not is_in_memory:
            return super().read_into(array, offset)
        self._copy(bytes_of(array), offset, is_write=False)
        return array

    def _grow_to(self, end: int) -> bool:
        """Borrow extents that double up to a chunk. Return whether they reach `end`."""
        while self.borrowed < end:
            extent = self._lender.lend(self, min(CHUNK_BYTES, max(self.borrowed, end - self.borrowed)))
            if extent is None:
                return False
            self._extents.append(extent)
            self._starts.append(self.borrowed)
            self.borrowed += len(extent)
        return True

    def _pieces(self, start: int, stop: int) -> Iterator[Array]:
        """Yield the parts of the extents that hold bytes `start` to `stop`."""
        index = bisect.bisect_right(self._starts, start) - 1
        while start < stop:
            first = self._starts[index]
            piece = self._extents[index][start - first : stop - first]
            yield piece
            start += len(piece)
            index += 1

    def _copy(self, view: memoryview, offset: int, is_write: bool) -> None:
        """Make a copy that `_copies` already counts. NumPy drops the GIL for it."""
        try:
            outside = np.frombuffer(view, np.uint8)
            for piece in self._pieces(offset, offset + len(outside)):
                if is_write:
                    piece[:] = outside[: len(piece)]
                else:
                    outside[: len(piece)] = piece
                outside = outside[len(piece) :]
        finally:
            with self._guard:
                self._copies -= 1
                self._guard.notify_all()
