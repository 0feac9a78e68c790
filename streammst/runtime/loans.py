"""The budget's idle memory, which scratch files borrow until it is needed."""

from __future__ import annotations

import mmap
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Protocol

import numpy as np

from streammst.edges import Array
from streammst.runtime.sizes import GIB, MIB
from streammst.runtime.system import available_memory, prefer_huge_pages

CHUNK_BYTES = 2 * MIB  # a huge page
_MARGIN = 256 * MIB  # of a large cap, which is never lent
_MOST_OUTLIVING = 16 * MIB  # that a file may still borrow once its job has ended


class Borrower(Protocol):
    borrowed: int

    def give_back(self) -> None: ...


class Lender:
    """Lends a quarter of the `free()` bytes, and up to two thirds of them under a large cap.

    A page costs far more to get from the system than to fill, so whole chunks that are repaid are kept for the next
    loan. They count as lent.
    """

    def __init__(self, free: Callable[[], int]) -> None:
        self._free = free
        self.lent = 0
        self._spare: list[Array] = []
        self._keeps_spares = True
        self._borrowers: weakref.WeakSet[Borrower] = weakref.WeakSet()
        self._lock = threading.RLock()

    @cached_property
    def _most(self) -> int:
        """The cap may be more than a busy machine has left, and a disk is better than swap."""
        return available_memory() // 2

    def _may_lend(self, total: int) -> bool:
        free = self._free()
        return total <= max(free // 4, (free - _MARGIN) * 2 // 3) and (total <= _MARGIN or total <= self._most)

    def lend(self, borrower: Borrower, size: int) -> Array | None:
        """Return `size` bytes with any contents, up to a chunk, or None if too little is idle."""
        with self._lock:
            if size == CHUNK_BYTES and self._spare:
                self._borrowers.add(borrower)
                return self._spare.pop()
            if self._spare and not self._may_lend(self.lent + size):
                self._drop_spare()
            if not self._may_lend(self.lent + size):
                return None
            try:
                memory = _new_chunk() if size == CHUNK_BYTES else np.empty(size, np.uint8)
            except (OSError, MemoryError):
                return None
            self.lent += size
            self._borrowers.add(borrower)
            return memory

    def repay(self, loans: list[Array]) -> None:
        with self._lock:
            for memory in loans:
                if len(memory) == CHUNK_BYTES and self._keeps_spares:
                    self._spare.append(memory)
                else:
                    self.lent -= len(memory)

    def unlent(self) -> int:
        """Return the free bytes, less any large loans. Past a GiB, a larger buffer gains less than a recall costs."""
        free = self._free()
        in_use = self.lent - CHUNK_BYTES * len(self._spare)
        return free if in_use <= _MARGIN else max(min(free, GIB), free - in_use - _MARGIN)

    def recall(self, wanted: int = 0) -> None:
        """Call back loans, the largest first, until `wanted` more bytes can safely be taken."""
        room = self._free() - wanted
        bearable = max(0, room // 4, room - _MARGIN)
        if self.lent <= bearable:
            return
        self._drop_spares_beyond(bearable)
        for borrower in self._largest_first():
            if self.lent <= bearable:
                return
            borrower.give_back()
            self._drop_spares_beyond(bearable)

    def close(self, recall: bool) -> None:
        """Keep no more spare chunks. With `recall`, move large files to disk, since no later job would count them."""
        self._keeps_spares = False
        self._drop_spares_beyond(0)
        for borrower in self._largest_first() if recall and self.lent > _MOST_OUTLIVING else []:
            if borrower.borrowed > _MOST_OUTLIVING:
                with suppress(OSError):  # it is still whole in memory
                    borrower.give_back()

    def _largest_first(self) -> list[Borrower]:
        with self._lock:
            return sorted(self._borrowers, key=lambda borrower: -borrower.borrowed)

    def _drop_spares_beyond(self, total: int) -> None:
        with self._lock:
            while self._spare and self.lent > total:
                self._drop_spare()

    def _drop_spare(self) -> None:
        self._spare.pop()
        self.lent -= CHUNK_BYTES


def _new_chunk() -> Array:
    pages = mmap.mmap(-1, CHUNK_BYTES, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    prefer_huge_pages(pages)
    return np.frombuffer(pages, np.uint8)
