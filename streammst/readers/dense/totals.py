"""Finds the rows under a table of points that sum it up, such as `Total`, as the points stream by."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from streammst.edges import Array, Texts, label_at
from streammst.errors import excerpt
from streammst.readers.base import Reader
from streammst.readers.dense.blocks import Points
from streammst.readers.meaning.shapes import names_summary, names_total
from streammst.readers.text.words import Words

_ROUNDING = 0.01  # of the largest sum or mean
_FEWEST_ROWS = 5  # whose sum can't be a further row by chance


def without_totals(reader: Reader, blocks: Iterable[Points]) -> Iterator[Points]:
    """The last rows are left out if both their names and their values say so. Only one of the two is doubt."""
    sums = _Sums()
    held: list[Points] = []  # single rows that are named as summaries, and may yet be followed by an item
    for block in blocks:
        count = len(block.values)
        while count and isinstance(block.labels, Texts) and names_summary(_name_of(block, count - 1)):
            count -= 1
        if count:
            yield from map(sums.add, held)
            held = []
            yield sums.add(block if count == len(block.values) else _copied(block, slice(0, count)))
        held += [_copied(block, slice(row, row + 1)) for row in range(count, len(block.values))]
    titles = [_name_of(row, 0) for row in held]
    if held and sums.count > 1 and sums.are_summed_up_by(held[0].values[0]):
        reader.warn(f"left out the last row(s), {', '.join(map(excerpt, titles))}, as a summary of the others")
        return
    if sums.count > 1 and (len(held) > 1 or any(map(names_total, titles))):
        raise reader.error(
            f"its last row(s), {', '.join(map(excerpt, titles[:5]))}, could be items or sum up the others; "
            "remove a summary, or rename an item"
        )
    yield from map(sums.add, held)
    if row := sums.row_that_is_the_sum():
        raise reader.error(f"its {row} row is the sum of the others; remove it, or if it is an item move it elsewhere")


def _name_of(block: Points, row: int) -> str:
    assert block.labels is not None
    return str(label_at(block.labels, row))


def _copied(block: Points, rows: slice) -> Points:
    """Without its total, a block's labels may be integers."""
    assert isinstance(block.labels, Texts)
    lines = None if block.lines is None else block.lines[rows]
    return Points(block.values[rows].copy(), Words.of_texts(block.labels[rows]).labels(), lines)


class _Sums:
    """Of each column, over the items so far."""

    def __init__(self) -> None:
        self.count = 0
        self._sums = np.zeros(0)
        self._rims: dict[str, Array] = {}

    def add(self, block: Points) -> Points:
        values = block.values
        if not self.count:
            self._sums = np.zeros(values.shape[1])
            self._rims["first"] = values[0].astype(np.float64)
        if values.shape[1] == len(self._sums):  # or else it is about to be refused
            with np.errstate(all="ignore"):
                self._sums += values.sum(0, np.float64)
            self._rims["last"] = values[-1].astype(np.float64)
        self.count += len(values)
        return block

    def are_summed_up_by(self, row: Array) -> bool:
        """Whether the cells that a row has are sums, or means."""
        if len(row) != len(self._sums):
            return False
        is_given = np.isfinite(row)
        candidates = (self._sums[is_given], self._sums[is_given] / self.count)
        return any(np.allclose(row[is_given], one, 0, _ROUNDING * np.abs(one).max(initial=0)) for one in candidates)

    def row_that_is_the_sum(self) -> str | None:
        """Whatever its name. Among small integers that could be chance."""
        for place, row in self._rims.items():
            is_telling = self.count > _FEWEST_ROWS and len(row) > 1 and np.abs(row).min() > 0
            is_chance = np.array_equal(row, np.round(row)) and np.abs(row).min() < 2 * self.count
            if is_telling and not is_chance and np.allclose(2 * row, self._sums, 1e-7, 0):
                return place
        return None
