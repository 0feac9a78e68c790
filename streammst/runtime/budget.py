"""The one object that hands out memory.

The cap has three parts: what the process holds already, a reserve for blocks in flight between
stages, and the rest. Everything larger than a block comes from the rest, through `Budget.array` or
`Budget.hold`, and returns to it when the last reference goes. What lies idle is lent to
scratch files, and called back when it is needed.
"""

from __future__ import annotations

import math
import mmap
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from streammst.errors import MemoryCapError
from streammst.runtime.loans import Lender
from streammst.runtime.sizes import MIB, format_size
from streammst.runtime.system import address_room, prefer_huge_pages

MIN_USABLE = 20 * MIB
BYTES_PER_THREAD = 22 * MIB
_THREAD_STACK = 10 * MIB
_SMALL = 1 << 15


class Hold:
    """A claim on the budget for memory that something else allocates. It ends when dropped."""


class GrowingHold:
    """A claim that grows, for a list that does."""

    def __init__(self, budget: Budget, purpose: str) -> None:
        self._budget, self._purpose, self._owed = budget, purpose, 0
        self._holds: list[Hold] = []

    def add(self, size: int) -> None:
        self._owed += size
        if self._owed >= _SMALL:
            self._holds.append(self._budget.hold(self._owed, self._purpose))
            self._owed = 0


class Budget:
    def __init__(self, limit: int, baseline: int, threads: int) -> None:
        self.limit = limit
        self.baseline = baseline
        self._wanted_threads = threads
        self._held = 0
        self.absorbed = 0
        self.unloaded: dict[str, int] = {}  # the bytes of each library that the job needs and has no room for
        self._floor = 0  # the most that was needed at once by a step that every run of this job takes
        self.lender = Lender(lambda: self.free)
        self._lock = threading.RLock()
        usable = limit - baseline
        if usable < MIN_USABLE:
            raise self.refusal(self.cap_for(0), "any job", " for a small one")
        if (room := address_room()) is not None:
            usable = min(usable, room - (self._threads_for(min(usable, room)) + 3) * _THREAD_STACK)
            if usable < MIN_USABLE:
                raise MemoryCapError(
                    f"ulimit -v or -d leaves {format_size(max(room, 0))} of address space; "
                    f"raise it by {format_size(MIN_USABLE - usable + 2 * _THREAD_STACK)} or more"
                )
        self.threads = self._threads_for(usable)
        self.reserve = self._reserve_for(usable)
        self._total = usable - self.reserve
        # One block holds at most this many edges, and about this many bytes of text.
        self.block_rows = min(1 << 17, 1 << (usable // (1024 * max(self.threads, 2))).bit_length() - 1)
        self.block_bytes = 16 * self.block_rows

    def _threads_for(self, usable: int) -> int:
        return max(1, min(self._wanted_threads, usable // BYTES_PER_THREAD))

    def _reserve_for(self, usable: int) -> int:
        return 4 * MIB + min(usable // 8, (2 + self._threads_for(usable)) * 16 * MIB)

    @property
    def held(self) -> int:
        return self._held

    @property
    def free(self) -> int:
        return self._total - self._held

    def share(self, fraction: float = 1.0) -> int:
        """The bytes to give a part that works in any amount, and spills the rest."""
        return max(0, int(self.lender.unlent() * fraction))

    def cap_for(self, size: int) -> int:
        """The smallest cap, in whole MiB, that has room for `size` bytes more than are held now."""
        usable = MIN_USABLE
        held = max(self._floor, self._held + sum(self.unloaded.values()) + size)
        while True:
            needed = held + self._reserve_for(usable)
            if needed <= usable:
                # The margin covers the baseline's drift from run to run.
                return (math.ceil((self.baseline + usable) / MIB) + 2) * MIB
            usable = needed

    def threads_at(self, cap: int) -> int:
        """How many threads the job would have under another cap."""
        return self._threads_for(cap - self.baseline)

    def refusal(self, cap: int, purpose: str, proviso: str = "") -> MemoryCapError:
        if cap - 3 * MIB <= self.limit and address_room() is not None:
            return MemoryCapError(f"ulimit -v or -d leaves too little address space for {purpose}; raise it")
        return MemoryCapError(
            f"a cap of {format_size(self.limit)} is too small for {purpose}; --memory {cap // MIB}M would do{proviso}",
            cap,
        )

    def require(self, size: int, purpose: str) -> None:
        if size > self.free:
            raise self.refusal(self.cap_for(size), purpose)
        self.lender.recall(size)  # the caller may be about to take it unseen

    def require_in_any_run(self, size: int, purpose: str) -> None:
        """As `require`, for a need that does not shrink with the cap. Each cap that is named later allows for it."""
        self._floor = max(self._floor, self._held + sum(self.unloaded.values()) + size)
        self.require(size, purpose)

    def hold(self, size: int, purpose: str) -> Hold:
        hold = Hold()
        self._charge(hold, size, purpose)
        return hold

    def array(self, shape: int | tuple[int, ...], dtype: DTypeLike, purpose: str) -> np.ndarray[Any, Any]:
        """A zeroed array. It is mapped by itself, so that dropping it lowers the resident size at once."""
        count = math.prod(shape) if isinstance(shape, tuple) else shape
        size = count * np.dtype(dtype).itemsize
        self.require(size, purpose)
        if size < _SMALL:
            small = np.zeros(shape, dtype)
            self._charge(small, size, purpose)
            return small
        try:
            pages = mmap.mmap(-1, max(size, 1), mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        except OSError:
            raise MemoryCapError(
                f"the system refused {format_size(size)} for {purpose}; lower --memory to what it has"
            ) from None
        if size >= 4 * MIB:
            prefer_huge_pages(pages)
        self._charge(pages, size, purpose)
        return np.frombuffer(pages, dtype, count).reshape(shape)

    def absorb(self, size: int) -> None:
        """Count memory that the process gained for good, as by an import."""
        with self._lock:
            self._held += size
            self.absorbed += size
        self.lender.recall()

    def _charge(self, owner: object, size: int, purpose: str) -> None:
        with self._lock:
            if size > self.free:
                raise self.refusal(self.cap_for(size), purpose)
            self._held += size
        weakref.finalize(owner, self._refund, size).atexit = False
        self.lender.recall()

    def _refund(self, size: int) -> None:
        with self._lock:
            self._held -= size
