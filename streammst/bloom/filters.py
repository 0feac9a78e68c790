"""The paper's filter, and one that grows when the number of items is not known."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from streammst.bloom.hashing import fingerprint
from streammst.bloom.stages import Filter, FixedFilter, GrowingFilter
from streammst.edges import Array
from streammst.errors import UsageError


class _LabelFilter:
    """The methods that both public filters have."""

    def __init__(self, bits: Filter) -> None:
        self._bits = bits
        self.seed = bits.seed

    def add(self, label: Hashable) -> bool:
        """Add a label.

        Parameters
        ----------
        label : int, float, str, bytes, None, or a tuple or frozenset of them
            Labels that are equal in Python, such as 1 and 1.0, are the same label.

        Returns
        -------
        bool
            True if the label was new, and False if the filter held it already or seemed to.

        Examples
        --------
        >>> seen = BloomFilter(bits=1000, hashes=7)
        >>> seen.add("a")
        True
        >>> seen.add("a")
        False
        """
        return self._bits.add(fingerprint(label, self.seed))

    def may_contain(self, label: Hashable) -> bool:
        """Test whether a label may have been added.

        Parameters
        ----------
        label : int, float, str, bytes, None, or a tuple or frozenset of them
            Labels that are equal in Python, such as 1 and 1.0, are the same label.

        Returns
        -------
        bool
            False is certain. For a label that was never added, the chance of True is about `error_rate`.

        Examples
        --------
        >>> seen = BloomFilter(bits=1000, hashes=7)
        >>> seen.may_contain("a")
        False
        >>> seen.add("a")
        True
        >>> seen.may_contain("a")
        True
        """
        return self._bits.may_contain(fingerprint(label, self.seed))

    def add_integers(self, labels: ArrayLike) -> int:
        """Add many integer labels, much faster than `add` would one at a time.

        Parameters
        ----------
        labels : array_like of int
            Signed 64-bit integers. An array of several dimensions is flattened.

        Returns
        -------
        int
            How many of them were taken as new.

        Examples
        --------
        >>> seen = BloomFilter(bits=1000, hashes=7)
        >>> seen.add_integers([3, 5, 3])
        2
        """
        return self._bits.add_integers(_integers(labels))

    def may_contain_integers(self, labels: ArrayLike) -> Array:
        """Test many integer labels, much faster than `may_contain` would one at a time.

        Parameters
        ----------
        labels : array_like of int
            Signed 64-bit integers. An array of several dimensions is flattened.

        Returns
        -------
        numpy.ndarray of bool
            What `may_contain` says of each label.

        Examples
        --------
        >>> seen = BloomFilter(bits=1000, hashes=7)
        >>> seen.add_integers([3, 5])
        2
        >>> seen.may_contain_integers([3, 4, 5]).tolist()
        [True, False, True]
        """
        return self._bits.may_contain_integers(_integers(labels))

    def __len__(self) -> int:
        """Return the number of labels that were taken as new."""
        return self._bits.count

    @property
    def nbytes(self) -> int:
        """The memory that the filter's bits take, in bytes."""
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
    """A set of fixed size that may wrongly hold a label, and never wrongly lacks one.

    Parameters
    ----------
    bits : int
        The size of the filter. `filter_size` works it out from the number of labels and an error rate.
    hashes : int
        How many bits each label sets, from 1 to 64.
    seed : int, default 0
        Chooses the hash functions. It lies between 0 and 2**32 - 1.

    See Also
    --------
    AdaptiveBloomFilter : A filter for when the number of labels is not known.

    Examples
    --------
    >>> from streammst import filter_size
    >>> size = filter_size(1000, error_rate=0.01)
    >>> seen = BloomFilter(size.bits, size.hashes)
    >>> seen.add(("row", 7))
    True
    >>> seen.may_contain(("row", 7))
    True
    >>> seen.may_contain(("row", 8))
    False
    """

    def __init__(self, bits: int, hashes: int, *, seed: int = 0) -> None:
        super().__init__(FixedFilter(bits, hashes, seed))


class AdaptiveBloomFilter(_LabelFilter):
    """A Bloom filter that grows, so that its error rate holds however many labels come.

    It is a series of filters, called stages, and adds a larger one whenever the last is full. The stages' error rates
    are a geometric series that sums to `error_rate`.

    Parameters
    ----------
    error_rate : float, default 0.01
        The most that the chance of a false positive may reach. It lies between 0 and 1.
    initial_items : int, default 1000
        How many labels the first stage holds.
    max_bytes : int, optional
        A limit on the memory. A stage that would pass it is made smaller. After that the last stage overfills,
        `saturated` is true, and the error rate may exceed the one asked for.
    seed : int, default 0
        Chooses the hash functions. It lies between 0 and 2**32 - 1.

    Examples
    --------
    >>> seen = AdaptiveBloomFilter(error_rate=0.01, initial_items=10)
    >>> seen.add_integers(range(100_000)) > 99_000
    True
    >>> seen.error_rate < 0.01
    True
    """

    def __init__(
        self, error_rate: float = 0.01, *, initial_items: int = 1000, max_bytes: int | None = None, seed: int = 0
    ) -> None:
        super().__init__(GrowingFilter(error_rate, initial_items, max_bytes, seed))

    @property
    def saturated(self) -> bool:
        """Whether the filter needed to grow, and `max_bytes` did not let it."""
        return self._bits.saturated
