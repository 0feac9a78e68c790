"""The paper's filter, and one that grows when the number of items is not known."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from streammst.bloom.hashing import fingerprint
from streammst.bloom.stages import Filter, FixedFilter, GrowingFilter
from streammst.edges import Array
from streammst.errors import UsageError


class _LabelFilter:
    def __init__(self, bits: Filter) -> None:
        self._bits = bits
        self.seed = bits.seed

    def add(self, label: Hashable) -> bool:
        """Add a label. Returns False if the filter held it already, or seemed to."""
        return self._bits.add(fingerprint(label, self.seed))

    def may_contain(self, label: Hashable) -> bool:
        """False is certain; True is wrong at about `error_rate`."""
        return self._bits.may_contain(fingerprint(label, self.seed))

    def add_integers(self, labels: ArrayLike) -> int:
        """`add` for an array of integers. Returns how many were new."""
        return self._bits.add_integers(_integers(labels))

    def may_contain_integers(self, labels: ArrayLike) -> Array:
        """`may_contain` for an array of integers."""
        return self._bits.may_contain_integers(_integers(labels))

    def __len__(self) -> int:
        """The number of labels that `add` took as new."""
        return self._bits.count

    @property
    def nbytes(self) -> int:
        return self._bits.nbytes

    @property
    def error_rate(self) -> float:
        """The chance, as of now, that a new label seems to be in the filter."""
        return self._bits.error_rate


def _integers(labels: ArrayLike) -> Array:
    values = np.asarray(labels).reshape(-1)
    if len(values) and (values.dtype.kind not in "biu" or values.max() > 2**63 - 1):
        raise UsageError("these labels are not all signed 64-bit integers; use add and may_contain, one at a time")
    return np.ascontiguousarray(values, np.int64)


class BloomFilter(_LabelFilter):
    """A set that may wrongly hold a label, and never wrongly lacks one.

    >>> from streammst import filter_size
    >>> seen = BloomFilter(*filter_size(1000, error_rate=0.01))
    >>> seen.add(("row", 7)), seen.may_contain(("row", 7)), seen.may_contain(("row", 8))
    (True, True, False)
    """

    def __init__(self, bits: int, hashes: int, *, seed: int = 0) -> None:
        super().__init__(FixedFilter(bits, hashes, seed))


class AdaptiveBloomFilter(_LabelFilter):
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
        super().__init__(GrowingFilter(error_rate, initial_items, max_bytes, seed))

    @property
    def saturated(self) -> bool:
        return self._bits.saturated
