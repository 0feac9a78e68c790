"""An axis of weights. It is linear, unless outliers would squeeze the other weights into one end of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streammst.edges import Array

_OUTLYING = 8  # times the median


class Axis(NamedTuple):
    low: float
    high: float
    bend: float | None  # beyond about this size, the axis is logarithmic

    @classmethod
    def of(cls, weights: Array, is_tight: bool = False) -> Axis:
        """Return an axis that holds these weights. Unless it `is_tight`, it starts at zero if that is near.

        >>> Axis.of(np.array([2, 5, 9]))
        Axis(low=0.0, high=9.0, bend=None)
        >>> Axis.of(np.array([3, 8, 34, 9903])).ticks(5)
        [0.0, 10.0, 100.0, 1000.0]
        """
        weights = weights[np.isfinite(weights)].astype(np.float64)
        if not weights.any():
            return cls(0.0, 1.0, None)
        low = float(weights.min())
        high = float(weights.max())
        if (0 < low <= high / 2 and not is_tight) or 0 < low == high:
            low = 0.0
        elif low == high:
            high = 0.0
        sizes = np.abs(weights[weights != 0])
        median, quartile = np.quantile(sizes, [0.5, 0.25], method="lower")
        return cls(low, high, float(quartile) if sizes.max() / _OUTLYING > median else None)

    def places(self, weights: Array) -> Array:
        """Return where the weights lie, from 0 to 1."""
        ends = np.array([self.low, self.high])
        low, high = self._straightened(ends)
        places: Array = (self._straightened(np.asarray(weights, np.float64)) - low) / (high - low or 1)
        return places

    def _straightened(self, weights: Array) -> Array:
        if self.bend is None:
            return weights / 2  # whose differences can't overflow
        with np.errstate(over="ignore"):
            straightened: Array = np.arcsinh((weights / self.bend).clip(-1e300, 1e300))
        return straightened

    def ticks(self, most: int) -> list[float]:
        """Return up to about so many round weights, well apart."""
        return self._even_ticks(most) if self.bend is None else self._round_ticks(most, self.bend)

    def _even_ticks(self, most: int) -> list[float]:
        least_step = max(self.high / most - self.low / most, 1e-300)
        power = 10.0 ** math.floor(math.log10(least_step))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least_step)
        multiples = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [float(f"{multiple * step:.15g}") for multiple in multiples]

    def _round_ticks(self, most: int, bend: float) -> list[float]:
        powers = range(math.floor(math.log10(bend)), math.floor(math.log10(max(self.high, -self.low))) + 1)
        rounded = [float(f"{sign}{factor}e{power}") for factor in (1, 3) for power in powers for sign in "+-"]
        candidates = [0.0, *(weight for weight in rounded if self.low <= weight <= self.high)]
        # Zero keeps others away even if it is not shown, since all the weights below the bend crowd around it.
        chosen: dict[float, float] = {}
        for weight, place in zip(candidates, self.places(np.array(candidates)), strict=True):
            if all(abs(place - other) >= 0.8 / most for other in chosen.values()):
                chosen[weight] = place
        return sorted(weight for weight in chosen if self.low <= weight <= self.high)


def short(weight: float) -> str:
    """Spell a weight briefly, as the page's `text.js` does.

    >>> [short(weight) for weight in (9903, 0.123456, 12.0, 1234567.8, 2.5e-7, 3e12)]
    ['9,903', '0.123', '12', '1,234,568', '2.5e-07', '3e+12']
    """
    return f"{weight:,.0f}" if 100 <= abs(weight) < 1e9 else f"{weight:.3g}"
