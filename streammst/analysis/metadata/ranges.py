"""Cuts numbers or dates into a few ranges with round borders. Outliers go into the ranges at the ends."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from streammst.analysis.metadata.spellings import DAY
from streammst.edges import Array

_MOST_RANGES = 8
_FENCE = 3  # interquartile ranges beyond a quartile, past which a value is an outlier
_TIME_STEPS = {"s": (1, 2, 5, 10, 15, 30), "m": (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)}
_DATE_STEPS = {"D": (1, 2, 4, 7, 14), "M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 20, 50, 100, 200, 500)}


class Spread(NamedTuple):
    sample: Array  # sorted, with a value as often as it is common
    low: float
    high: float


class Ranges(NamedTuple):
    borders: list[float]  # where each range but the first begins
    names: list[str]


def _bulk(spread: Spread) -> tuple[float, float]:
    """Return the lowest and the highest value that are no outliers."""
    for sample in (spread.sample, np.unique(spread.sample)):
        first, third = np.quantile(sample, [0.25, 0.75])
        if third > first:
            reach = _FENCE * (third - first)
            values = np.append(sample, [spread.low, spread.high])
            inside = values[(values >= first - reach) & (values <= third + reach)]
            if inside.max() > inside.min():
                return float(inside.min()), float(inside.max())
    return spread.low, spread.high


def _exact(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def _spelt(number: Decimal) -> str:
    number = number.normalize() + 0
    return f"{number:f}" if -7 < number.adjusted() < 15 else f"{number.normalize():e}"


def _round_steps(span: float, are_whole: bool) -> Iterator[Decimal]:
    lowest = _exact(span).adjusted() - 1
    for power in count(max(lowest, 0) if are_whole else lowest):
        yield from (Decimal(digit).scaleb(power) for digit in (1, 2, 5))


def number_ranges(spread: Spread, are_whole: bool) -> Ranges:
    """The ranges are equally wide, unless most values would then share one. Then they are about equally full.

    >>> number_ranges(Spread(np.append(np.arange(30.0), 9903), 0, 9903), True).names[-2:]
    ['20 to under 25', '25 and over']
    """
    low, high = map(_exact, _bulk(spread))
    for step in _round_steps(float(high - low), are_whole):
        first, last = (int((end / step).to_integral_value("ROUND_FLOOR")) for end in (low, high))
        if last - first < _MOST_RANGES:
            break
    start, *borders, stop = (step * place for place in range(first, last + 2))
    quantiles = np.quantile(spread.sample, np.arange(1, _MOST_RANGES) / _MOST_RANGES, method="lower")
    rounded = sorted({Decimal(f"{value:.0e}") for value in quantiles if spread.low < float(f"{value:.0e}")})
    is_even = not (_fullest(spread, borders) > 0.5 and _fullest(spread, rounded) < 0.7 * _fullest(spread, borders))
    borders = borders if is_even else rounded
    names = [f"{_spelt(a)} to under {_spelt(b)}" for a, b in pairwise([start, *borders, stop])]
    if not is_even or spread.low < float(start):
        names[0] = f"under {_spelt(borders[0])}"
    if not is_even or spread.high >= float(stop):
        names[-1] = f"{_spelt(borders[-1])} and over"
    return Ranges([*map(float, borders)], names)


def _fullest(spread: Spread, borders: list[Decimal]) -> float:
    """Return the share of the values that the fullest range holds."""
    ranges = np.searchsorted([*map(float, borders)], spread.sample, "right")
    return float(np.bincount(ranges).max() / len(ranges))


def date_ranges(spread: Spread) -> Ranges:
    """The values are seconds since 1970. A range is named by its first and last year, month, day or time."""
    spread = Spread(np.floor(spread.sample), np.floor(spread.low), np.floor(spread.high))
    bulk = np.array(_bulk(spread)).astype(np.int64).astype("M8[s]")
    units = _TIME_STEPS | _DATE_STEPS if (spread.sample % DAY).any() else _DATE_STEPS
    for unit, step in ((unit, step) for unit, steps in units.items() for step in steps):
        origin = 1970 * (unit == "Y")
        first, last = (bulk.astype(f"M8[{unit}]").astype(np.int64) + origin) // step
        if last - first < _MOST_RANGES:
            break
    starts = (np.arange(first, last + 2) * step - origin).astype(f"M8[{unit}]")
    seconds = starts.astype("M8[s]").astype(np.int64).tolist()
    opening = [str(moment).replace("T", " ") for moment in starts]
    closing = [str(moment).replace("T", " ") for moment in starts[1:] - np.timedelta64(1, unit)]  # type: ignore[call-overload]
    names = [a if a == b else f"{a} to {b}" for a, b in zip(opening, closing, strict=False)]
    borders = seconds[1:-1]
    if spread.low < seconds[0]:
        borders.insert(0, seconds[0])
        names.insert(0, f"before {opening[0]}")
    if spread.high >= seconds[-1]:
        borders.append(seconds[-1])
        names.append(f"{opening[-1]} and later")
    return Ranges(borders, names)
