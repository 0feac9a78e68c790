"""The paper's filter, and one that grows when the number of items is not known."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from bitarray import bitarray
from numpy.typing import ArrayLike

from streammst.bloom import _probe, statistics
from streammst.bloom.hashing import fingerprint
from streammst.bloom.statistics import MAX_HASHES, Skips, filter_size
from streammst.edges import Array
from streammst.errors import UsageError

# Stage i holds 2^i times the first one's items, at 0.9^i times its error rate.
_GROWTH, _TIGHTENING = 2, 0.9
_MAX_STAGES = 64
_UNBOUNDED = 1 << 62


class _Stage(NamedTuple):
    bits: bitarray
    size: int
    hashes: int
    first_item: int


class _Filter:
    def __init__(self, seed: int) -> None:
        if not 0 <= seed < 2**32:
            raise UsageError(f"--seed must be between 0 and {2**32 - 1}, not {seed}")
        self.seed = seed
        self._stages: list[_Stage] = []
        self._count = 0
        self._grow_at = _UNBOUNDED

    def _add_stage(self, size: int, hashes: int) -> None:
        # NumPy asks for huge pages, which random probes gain from.
        bits = bitarray(buffer=np.zeros(-(-size // 8), np.uint8).data, endian="little")
        self._stages.append(_Stage(bits, size, hashes, self._count))
        self._probe = _probe.Probe(self)

    def _room(self) -> int:
        """How many items may be added before this is asked again."""
        return self._grow_at - self._count

    def add(self, label: Hashable) -> bool:
        """Add a label. Returns False if the filter held it already, or seemed to."""
        return self._add_fingerprint(fingerprint(label, self.seed))

    def _add_fingerprint(self, value: int) -> bool:
        if self._probe.may_contain(value):
            return False
        self._room()
        self._probe.insert(value)
        self._count += 1
        return True

    def may_contain(self, label: Hashable) -> bool:
        """False is certain; True is wrong at about `error_rate`."""
        return self._probe.may_contain(fingerprint(label, self.seed))

    def add_integers(self, labels: ArrayLike) -> int:
        """`add` for an array of integers. Returns how many were new."""
        rest, before = _integers(labels), self._count
        while len(rest):
            room = self._room()
            self._count += self._probe.add_integers(rest[:room])
            rest = rest[room:]
        return self._count - before

    def may_contain_integers(self, labels: ArrayLike) -> Array:
        """`may_contain` for an array of integers."""
        numbers = _integers(labels)
        found = np.empty(len(numbers), np.uint8)
        self._probe.test_integers(numbers, found)
        return found.view(bool)

    def __len__(self) -> int:
        """The number of labels that `add` took as new."""
        return self._count

    @property
    def nbytes(self) -> int:
        return sum(stage.bits.nbytes for stage in self._stages)

    @property
    def error_rate(self) -> float:
        """The chance, as of now, that a new label seems to be in the filter."""
        if not self._count:
            return 0.0
        # The set bits are counted, since skipped labels would have set none and are not in the count.
        passes = [1 - (stage.bits.count() / stage.size) ** stage.hashes for stage in self._stages]
        return 1 - float(np.prod(passes))

    def _expected_skips(self, items: int) -> Skips:
        def rate_after(count: Array) -> Array:
            passes, ends = np.ones(len(count)), [stage.first_item for stage in self._stages[1:]]
            for stage, end in zip(self._stages, [*ends, items], strict=True):
                held = count.clip(stage.first_item, end) - stage.first_item
                passes *= 1 - statistics.false_positive_rate(held, stage.size, stage.hashes)
            return 1 - passes

        return statistics.skips_under(rate_after, items)


def _integers(labels: ArrayLike) -> Array:
    values = np.asarray(labels).reshape(-1)
    if len(values) and (values.dtype.kind not in "biu" or values.max() > 2**63 - 1):
        raise UsageError("these labels are not all signed 64-bit integers; use add and may_contain, one at a time")
    return np.ascontiguousarray(values, np.int64)


class BloomFilter(_Filter):
    """A set that may wrongly hold a label, and never wrongly lacks one.

    >>> seen = BloomFilter(*filter_size(1000, error_rate=0.01))
    >>> seen.add(("row", 7)), seen.may_contain(("row", 7)), seen.may_contain(("row", 8))
    (True, True, False)
    """

    def __init__(self, bits: int, hashes: int, *, seed: int = 0) -> None:
        super().__init__(seed)
        if bits < 1 or not 1 <= hashes <= MAX_HASHES:
            raise UsageError(f"--bits must be at least 1, and --hashes between 1 and {MAX_HASHES}")
        self._add_stage(bits, hashes)


class AdaptiveBloomFilter(_Filter):
    """A filter that adds a stage whenever the last is full. The stages' error rates are a geometric
    series that sums to `error_rate`, so that holds however many labels come.

    Where the next stage would pass `max_bytes`, it is made smaller; after that the last one
    overfills, and `saturated` is true.

    >>> seen = AdaptiveBloomFilter(error_rate=0.01, initial_items=10)
    >>> seen.add_integers(range(100_000)) > 99_000, seen.error_rate < 0.01
    (True, True)
    """

    def __init__(
        self, error_rate: float = 0.01, *, initial_items: int = 1000, max_bytes: int | None = None, seed: int = 0
    ) -> None:
        super().__init__(seed)
        statistics.check_rate("--error-rate", error_rate)
        self._target_rate = error_rate
        self._initial_items = max(initial_items, 1)
        self._max_bytes = _UNBOUNDED if max_bytes is None else max(max_bytes, 1)
        self._grow_at = 0
        self.saturated = False
        self._room()

    def _room(self) -> int:
        if self._count == self._grow_at:
            index, free_bits = len(self._stages), 8 * (self._max_bytes - self.nbytes)
            items = self._initial_items * _GROWTH**index
            size, hashes = filter_size(items, self._target_rate * (1 - _TIGHTENING) * _TIGHTENING**index)
            # A stage much smaller than those before it would overfill at once.
            if index < _MAX_STAGES and free_bits >= min(size, 2 * self.nbytes):
                self._add_stage(min(size, free_bits), hashes)
                self._grow_at += max(1, items * min(size, free_bits) // size)
            else:
                self._grow_at, self.saturated = _UNBOUNDED, True
        return super()._room()
