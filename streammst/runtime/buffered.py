"""Scratch files that reach the disk only when they outgrow idle memory, so that small jobs never touch it."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streammst.edges import Array
from streammst.runtime.budget import Budget
from streammst.runtime.file import File, bytes_of
from streammst.runtime.sizes import MIB
from streammst.runtime.system import trim_allocator

_MOST_BYTES = 16 * MIB
_NOWHERE = Path("scratch")


class BufferedFile(File):
    """A file that lies in memory lent by the budget.

    It moves to a real file, made by `make`, when it grows too large, when the budget wants the memory back, or when
    anything asks for its descriptor.
    """

    def __init__(self, budget: Budget, make: Callable[[], File]) -> None:
        super().__init__(_NOWHERE)
        self._budget = budget
        self._make = make
        self._memory: bytearray | None = bytearray()
        self._guard = threading.RLock()
        self._is_finished = False

    def give_back(self) -> None:
        """Move the contents to a real file, and repay the memory."""
        with self._guard:
            if self._memory is not None:
                real = self._make()
                real.write(memoryview(self._memory), 0)
                self.path = real.path
                if self.name == str(_NOWHERE):
                    self.name = real.name
                self._descriptor = None if self._is_finished else os.dup(real.fileno())
                self._forget()
                trim_allocator()

    def _forget(self) -> None:
        memory = self._memory
        self._memory = None
        self._budget.repay(len(memory or b""))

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
            if self._memory is None:
                super().keep(spare)

    def delete(self) -> None:
        with self._guard:
            if self._memory is None and self.path != _NOWHERE:
                super().delete()
            self._forget()

    def write(self, data: Array | bytes | memoryview, offset: int) -> None:
        with self._guard:
            if (memory := self._memory) is not None:
                view = bytes_of(data)
                end = offset + len(view)
                if end <= _MOST_BYTES and self._budget.lend(self, max(0, end - len(memory))):
                    memory.extend(bytes(max(0, offset - len(memory))))
                    if offset == len(memory):
                        memory += view
                    else:
                        memory[offset:end] = view
                    with self._lock:
                        self.size = max(self.size, end)
                    return
        super().write(data, offset)

    def read_into(self, array: Array, offset: int) -> Array:
        with self._guard:
            if self._memory is not None and offset + array.nbytes <= len(self._memory):
                bytes_of(array)[:] = memoryview(self._memory)[offset : offset + array.nbytes]
                return array
        return super().read_into(array, offset)
