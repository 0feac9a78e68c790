"""The paper's formulas: a filter's size, and how many vertices it is expected to skip."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.errors import UsageError

MAX_HASHES = 64
_MOST_TERMS = 1 << 16


class FilterSize(NamedTuple):
    """The size of a Bloom filter, as `filter_size` returns it.

    Attributes
    ----------
    bits : int
        The number of bits in the filter.
    hashes : int
        The number of bits that each label sets.
    """

    bits: int
    hashes: int


class Skips(NamedTuple):
    """How many false positives to expect, as `expected_skips` returns it.

    Attributes
    ----------
    mean : float
        The expected number.
    stddev : float
        Its standard deviation.
    """

    mean: float
    stddev: float


def filter_size(items: int, error_rate: float = 0.01) -> FilterSize:
    """Work out the size of a Bloom filter that holds so many labels at a given error rate.

    For n labels and a rate of ε, it has m = -n ln ε / (ln 2)² bits and k = m ln 2 / n hashes, both rounded.

    Parameters
    ----------
    items : int
        The number of labels that will be added.
    error_rate : float, default 0.01
        The chance of a false positive once all of them are in. It lies between 0 and 1.

    Returns
    -------
    FilterSize
        The numbers of bits and of hashes, in the order that `BloomFilter` takes them.

    Examples
    --------
    >>> filter_size(814_817)
    FilterSize(bits=7810069, hashes=7)
    """
    check_rate("--error-rate", error_rate)
    bits = math.ceil(-max(items, 1) * math.log(error_rate) / math.log(2) ** 2)
    return FilterSize(bits, best_hashes(bits, items))


def best_hashes(bits: int, items: int) -> int:
    """Return the number of hashes that gives the fewest false positives for so many bits and items."""
    return max(1, min(MAX_HASHES, round(bits * math.log(2) / max(items, 1))))


def check_rate(option: str, rate: float) -> None:
    if not 0 < rate < 1:
        raise UsageError(f"{option} must lie between 0 and 1, not {rate}")


def false_positive_rate(items: Array, bits: int, hashes: int) -> Array:
    """Return the chance of a false positive after each of these numbers of items has been added."""
    rate: Array = (-np.expm1(-hashes * items / bits)) ** hashes
    return rate


def expected_skips(items: int, bits: int, hashes: int) -> Skips:
    """Predict the number of false positives while labels are added to an empty filter.

    Bloom Prim skips a vertex at each false positive, so this is how many vertices its tree is expected to lack.

    Parameters
    ----------
    items : int
        The number of distinct labels that are added.
    bits : int
        The size of the filter.
    hashes : int
        The number of bits that each label sets.

    Returns
    -------
    Skips
        The mean and the standard deviation of that number.

    Examples
    --------
    >>> skips = expected_skips(814_817, bits=7_810_069, hashes=7)
    >>> round(skips.mean, 2)
    1356.38
    >>> round(skips.stddev, 2)
    36.73
    """
    return skips_under(lambda count: false_positive_rate(count, bits, hashes), items)


def skips_under(rate_after: Callable[[Array], Array], items: int) -> Skips:
    """Return the skips of a filter whose error rate after n insertions is `rate_after(n)`.

    The mean is the sum of the rates p over the insertions, and the variance is that of p(1 - p). A long sum is taken
    by the midpoint rule.
    """
    terms = max(1, min(items, _MOST_TERMS))
    step = items / terms
    rates = rate_after(np.maximum(0, (np.arange(terms) + 0.5) * step - 0.5))
    return Skips(step * float(rates.sum()), math.sqrt(step * float((rates * (1 - rates)).sum())))
