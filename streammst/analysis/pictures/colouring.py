"""A colouring: the rows of a legend, and how many vertices of each row lie in each part of a picture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.runtime.job import Job


class Key(NamedTuple):
    """A row of a legend."""

    name: str
    colour: str
    vertices: int  # of the whole graph


class Shares(NamedTuple):
    """Part `parts[i]` has `vertices[i]` vertices of the key `keys[i]`. They are in order of part, and then of key."""

    parts: Array
    keys: Array
    vertices: Array


class Colouring(NamedTuple):
    title: str
    keys: list[Key]
    shares: Shares
    is_ramp: bool = False  # whether the keys are numbers or dates, in order


class Parts(NamedTuple):
    """What a picture tells apart: single vertices, or groups of them."""

    of_vertex: Array  # a vertex that is left out has the part `len(firsts)`
    firsts: Array  # the lowest vertex of each part, in ascending order

    @property
    def are_vertices(self) -> bool:
        return len(self.firsts) == len(self.of_vertex)


class ShareCounter:
    """Counts vertices by part and key, a block at a time. It takes 4 bytes for each pair of a part and a key."""

    def __init__(self, job: Job, parts: Parts, keys: int) -> None:
        self._counts = job.budget.array((len(parts.firsts) + 1, keys), np.uint32, "the picture's colours")

    def add(self, parts: Array, keys: Array) -> None:
        np.add.at(self._counts.reshape(-1), parts.astype(np.int64) * self._counts.shape[1] + keys, np.uint32(1))

    def totals(self) -> list[int]:
        """Return the vertices of each key, with those that are left out of the picture."""
        totals: list[int] = self._counts.sum(0, dtype=np.int64).tolist()
        return totals

    def shares(self) -> Shares:
        parts, keys = np.nonzero(self._counts[:-1])
        return Shares(parts.astype(np.uint32), keys.astype(np.uint16), self._counts[parts, keys])
