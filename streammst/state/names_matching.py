"""Finds the vertices of an earlier run among those of this one, by their labels. Either may be in any order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from streammst.edges import VERTEX, Array, slices
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.grouping import NONE, Lookup, blocks_of, keyed_labels, records_of, sorted_table
from streammst.spill.runs import Run
from streammst.state.names_kept import Numbers
from streammst.store.state import State


class Matches:
    """Levels that were reported together have the same vertices, which are matched only once."""

    def __init__(self, old: State | None) -> None:
        self._old = old
        self._by_group: dict[str, Run] = {}

    def old_numbers(self, job: Job, level: Numbers | None, labels: LabelColumn) -> Run:
        """Return (vertex, its number in the old `level`) in order, for those of today's vertices that had one."""
        if level is None:
            return sorted_table(job, 2, 0, [])
        assert self._old and level.group
        if level.group not in self._by_group:
            self._by_group[level.group] = _matched(job, self._old.labels(job, level.group), labels)
        today = Lookup(job, self._by_group[level.group])

        def pairs() -> Iterator[Array]:
            for rows, old_vertices in vertex_blocks(job, level.vertices):
                records = records_of(today.values(old_vertices), level.read(rows))
                yield records[(records[:, 0] != NONE) & (records[:, 1] != NONE)]

        return sorted_table(job, 2, level.vertices, pairs())


def vertex_blocks(job: Job, count: int) -> Iterator[tuple[slice, Array]]:
    """Yield the numbers below `count`, each block as a slice and as an array."""
    for rows in slices(count, job.budget.block_rows):
        job.check()
        yield rows, np.arange(rows.start, rows.stop, dtype=VERTEX)


def _matched(job: Job, old: LabelColumn, new: LabelColumn) -> Run:
    """Return (old vertex, new vertex) in order, for each label that is in both."""
    are_integers = old.dtype is not None and new.dtype is not None
    keyed = chain(keyed_labels(old.blocks(), 0, are_integers), keyed_labels(new.blocks(), 1, are_integers))
    by_key = sorted_table(job, 4 if are_integers else 6, old.count + new.count, keyed)
    return sorted_table(job, 2, old.count, _neighbours_with_one_key(blocks_of(job, by_key)))


def _neighbours_with_one_key(blocks: Iterable[Array]) -> Iterator[Array]:
    last: list[Array] = []
    for block in blocks:
        records = np.concatenate([*last, block])
        first = records[:-1]
        second = records[1:]
        is_match = (first[:, :-2] == second[:, :-2]).all(1) & (first[:, -2] < second[:, -2])
        yield records_of(first[is_match, -1], second[is_match, -1])
        last = [records[-1:]]
