"""A filter's bits, in one stage or in several. They see labels only as fingerprints."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from bitarray import bitarray

from streammst.bloom import _probe, statistics
from streammst.bloom.statistics import MAX_HASHES, Skips, filter_size
from streammst.edges import Array
from streammst.errors import UsageError

# Stage i holds 2^i times the first one's items, at 0.9^i times its error rate.
_GROWTH, _TIGHTENING = 2, 0.9
_MAX_STAGES = 64
_UNBOUNDED = 1 << 62


class Stage(NamedTuple):
    bits: bitarray
    size: int
    hashes: int
    first_item: int


class Filter:
    """A kernel may set bits itself: it asks for `room` first, and adds what it took as new to `count`."""

    saturated = False  # whether it would have grown, and could not

    def __init__(self, seed: int) -> None:
        if not 0 <= seed < 2**32:
            raise UsageError(f"--seed must be between 0 and {2**32 - 1}, not {seed}")
        self.seed = seed
        self.stages: list[Stage] = []
        self.count = 0

    def _add_stage(self, size: int, hashes: int) -> None:
        # NumPy asks for huge pages, which random probes gain from.
        bits = bitarray(buffer=np.zeros(-(-size // 8), np.uint8).data, endian="little")
        self.stages.append(Stage(bits, size, hashes, self.count))
        self._probe = _probe.Probe(self)

    def __getstate__(self) -> dict[str, object]:
        stages = [stage._replace(bits=bitarray(stage.bits)) for stage in self.stages]
        return vars(self) | {"stages": stages, "_probe": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._probe = _probe.Probe(self)

    def room(self) -> int:
        """How many items may be added before this is asked again."""
        return _UNBOUNDED

    def may_contain(self, fingerprint: int) -> bool:
        return self._probe.may_contain(fingerprint)

    def add(self, fingerprint: int) -> bool:
        if self._probe.may_contain(fingerprint):
            return False
        self.room()
        self._probe.insert(fingerprint)
        self.count += 1
        return True

    def may_contain_integers(self, numbers: Array) -> Array:
        found = np.empty(len(numbers), np.uint8)
        self._probe.test_integers(numbers, found)
        return found.view(bool)

    def add_integers(self, numbers: Array) -> int:
        before = self.count
        while len(numbers):
            room = self.room()
            self.count += self._probe.add_integers(numbers[:room])
            numbers = numbers[room:]
        return self.count - before

    @property
    def nbytes(self) -> int:
        return sum(stage.bits.nbytes for stage in self.stages)

    @property
    def error_rate(self) -> float:
        if not self.count:
            return 0.0
        # The set bits are counted, since skipped labels would have set none and are not in the count.
        passes = [1 - (stage.bits.count() / stage.size) ** stage.hashes for stage in self.stages]
        return 1 - float(np.prod(passes))

    def expected_skips(self, items: int) -> Skips:
        def rate_after(count: Array) -> Array:
            passes, ends = np.ones(len(count)), [stage.first_item for stage in self.stages[1:]]
            for stage, end in zip(self.stages, [*ends, items], strict=True):
                held = count.clip(stage.first_item, end) - stage.first_item
                passes *= 1 - statistics.false_positive_rate(held, stage.size, stage.hashes)
            return 1 - passes

        return statistics.skips_under(rate_after, items)


class FixedFilter(Filter):
    def __init__(self, bits: int, hashes: int, seed: int) -> None:
        super().__init__(seed)
        if bits < 1 or not 1 <= hashes <= MAX_HASHES:
            raise UsageError(f"--bits must be at least 1, and --hashes between 1 and {MAX_HASHES}")
        self._add_stage(bits, hashes)


class GrowingFilter(Filter):
    def __init__(self, error_rate: float, initial_items: int, max_bytes: int | None, seed: int) -> None:
        super().__init__(seed)
        statistics.check_rate("--error-rate", error_rate)
        self._target_rate = error_rate
        self._initial_items = max(initial_items, 1)
        self._max_bytes = _UNBOUNDED if max_bytes is None else max(max_bytes, 1)
        self._grow_at = 0
        self.room()

    def room(self) -> int:
        if self.count == self._grow_at:
            index, free_bits = len(self.stages), 8 * (self._max_bytes - self.nbytes)
            items = self._initial_items * _GROWTH**index
            size, hashes = filter_size(items, self._target_rate * (1 - _TIGHTENING) * _TIGHTENING**index)
            # A stage much smaller than those before it would overfill at once.
            if index < _MAX_STAGES and free_bits >= min(size, 2 * self.nbytes):
                self._add_stage(min(size, free_bits), hashes)
                self._grow_at += max(1, items * min(size, free_bits) // size)
            else:
                self._grow_at, self.saturated = _UNBOUNDED, True
        return self._grow_at - self.count
