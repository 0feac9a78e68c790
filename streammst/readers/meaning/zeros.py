"""Whether the zeros of a matrix are distances, or stand for no edge."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np

from streammst.edges import Array
from streammst.readers.meaning.reading import Alternative, Reading, Unclear

AS_DISTANCES = Alternative("a matrix of distances, in which zero is one", "--kind matrix")
AS_ADJACENCY = Alternative("an adjacency matrix, in which zero is no edge", "--kind adjacency")

_SAYS_DISTANCES = re.compile(r"(?i)snp|dist(?!r)|dissimilar")
_SAYS_ADJACENCY = re.compile(r"(?i)adj")
_ENOUGH_ITEMS = 12  # for a graph not to pass for distances by chance


def judge_zeros(reading: Reading, rows: Array, corner: str, file_name: str) -> None:
    """`rows` are the first of the matrix, and `corner` is the header above their names."""
    first, second = np.indices(rows.shape)
    is_filled = {"both": first != second, "lower": first > second, "upper": first < second}[reading.half]
    values = rows[is_filled]
    zeros = np.count_nonzero(values == 0)
    is_zero_one = zeros > 0 and bool(np.isin(values, (0, 1)).all())
    if _SAYS_DISTANCES.search(corner) or not (is_zero_one or (4 * zeros >= len(values) and len(rows) > 3)):
        return
    if reading.half != "both":
        rows = np.where(is_filled, rows, 0)[:, : len(rows)]
        rows = rows + rows.T
    groups = _groups_at_zero(rows)
    if is_zero_one and (not groups or _SAYS_ADJACENCY.search(f"{corner} {file_name}")):
        reading.kind = "adjacency"
        reading.is_zero_one = True
        reading.reasons["kind"] = "it is square, and holds only zeros and ones"
        return
    # A star, or any graph that joins all of one side to all of another, also passes for distances.
    is_telling = not is_zero_one or (groups > 2 and len(rows) >= _ENOUGH_ITEMS)
    if not (0 < groups < len(rows) and (is_telling or _SAYS_DISTANCES.search(file_name))):
        raise Unclear("it is a matrix with many zeros, which could be distances or gaps", [AS_DISTANCES, AS_ADJACENCY])


def _groups_at_zero(rows: Array) -> int:
    """The number of distinct items, or 0 if the zeros can't be distances.

    Items at no distance from each other are as far from every other, and each item is at none from itself.
    """
    rows = rows.copy()
    if np.nan_to_num(rows.diagonal()).any():
        return 0
    np.fill_diagonal(rows, 0)
    for one, other in combinations(rows, 2):
        if ((one == 0) & (other == 0)).any() and not np.array_equal(one, other, equal_nan=True):
            return 0
    return len({int((row == 0).argmax()) for row in rows})
