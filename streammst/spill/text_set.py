"""A set of texts in memory, which numbers them as they come and can give them back in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike

from streammst.edges import MAX_LABEL_BYTES, VERTEX, Array, Texts
from streammst.spill import _text_set

BYTES_PER_MEMBER = 32  # beside its text: an offset, and three slots
_FIRST_SLOTS = 1 << 15


class TextSet:
    """Holds up to `capacity` texts, of `size` bytes in all. `allocate` makes its arrays.

    Only as many slots are used as the members need, so that a set with few members stays in the cache.
    """

    def __init__(self, capacity: int, size: int, allocate: Callable[[int, DTypeLike], Array] = np.empty) -> None:
        self.count = 0
        self._capacity = capacity
        self._data = allocate(size, np.uint8)
        self._offsets = allocate(capacity + 1, np.int64)
        self._offsets[0] = 0
        self._all_slots = allocate(3 * capacity, np.uint64)
        self._slots = self._all_slots[:_FIRST_SLOTS]
        self._slots[:] = 0

    @property
    def members(self) -> Texts:
        """In the order of their numbers."""
        return Texts(self._data, self._offsets[: self.count + 1])

    def has_room(self, count: int, size: int) -> bool:
        """Return whether so many new texts, of `size` bytes in all, would fit."""
        return self.count + count <= self._capacity and int(self._offsets[self.count]) + size <= len(self._data)

    def add(self, texts: Texts) -> Array:
        """Return the number of each text, adding those that are new. There must be room for them all."""
        assert self.has_room(len(texts), len(texts.bytes))
        if self.count + len(texts) > len(self._slots) // 2:
            self._grow(self.count + len(texts))
        numbers = np.empty(len(texts), VERTEX)
        self.count = _text_set.add(
            texts.data, texts.offsets, numbers, self._slots, self._data, self._offsets, self.count
        )
        return numbers

    def add_unseen(self, texts: Texts) -> Array:
        """Number the texts as if each were new, without looking them up. `add` must wait until the set is emptied."""
        start = self.count
        used = int(self._offsets[start])
        self.count += len(texts)
        self._data[used : used + len(texts.bytes)] = texts.bytes
        np.add(texts.offsets, used - texts.offsets[0], out=self._offsets[start : self.count + 1])
        return np.arange(start, self.count, dtype=VERTEX)

    def _grow(self, count: int) -> None:
        self._slots = self._all_slots[: max(8 * len(self._slots), 2 * count)]
        self._slots[:] = 0
        _text_set.fill_slots(self._data, self.members.offsets, self._slots)

    def in_order(self, block_bytes: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the members in order, and empty the set. A block is their bytes, their lengths and their numbers.

        It has at most `block_bytes` of text or else one member, and is valid until the next is asked for.
        """
        idle = self._all_slots[: 3 * self.count]
        index, spare = idle.view(np.uint32).reshape(2, self.count, 3)
        _text_set.sort(self._data, self._offsets, index, spare)
        numbers = index[:, 2]
        data = np.empty(max(block_bytes, MAX_LABEL_BYTES), np.uint8)
        lengths = np.empty(block_bytes // 16 + 1, np.uint16)
        while len(numbers):
            count, size = _text_set.gather(self._data, self._offsets, numbers, data[:block_bytes], lengths)
            if not count:
                count, size = _text_set.gather(self._data, self._offsets, numbers[:1], data, lengths)
            yield data[:size], lengths[:count], numbers[:count]
            numbers = numbers[count:]
        self._slots[:] = 0
        self.count = 0
