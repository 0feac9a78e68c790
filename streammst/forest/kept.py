"""The columns that a forest carries beside its ends and weights.

Each edge's packed cells are cut into *cell records*, which the external sort can order however long the cells are.
A record has the edge's place in the forest, its own number among that edge's records, and sixteen bytes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from streammst.edges import Array, EdgeBlock, Texts
from streammst.readers.kept_cells import NULL, type_of, unpacked
from streammst.runtime.job import Job
from streammst.spill.runs import Run
from streammst.writers.columns import Column, Nullable, concatenated, nulls_of, values_of

RECORD_WIDTH = 6
_CONTENT_BYTES = 16


def cell_records(places: Array, rows: Texts) -> Array:
    """Return the records of the packed `rows`, which belong to the edges at `places`."""
    counts = -(-rows.lengths() // _CONTENT_BYTES)
    firsts = counts.cumsum() - counts
    numbers = np.arange(counts.sum()) - firsts.repeat(counts)
    starts = rows.offsets[:-1].repeat(counts) + _CONTENT_BYTES * numbers
    padded = np.append(rows.data, np.zeros(_CONTENT_BYTES, np.uint8))  # What follows a row's end is never read.
    records = np.empty((len(numbers), RECORD_WIDTH), np.uint32)
    records[:, 0] = places.repeat(counts)
    records[:, 1] = numbers
    records[:, 2:] = Texts.gathered(padded, starts, starts + _CONTENT_BYTES).data.view(np.uint32).reshape(-1, 4)
    return records


@dataclass(frozen=True)
class KeptColumns:
    kinds: dict[str, int]  # of each column's cells, by its name
    run: Run  # of cell records, in order

    @property
    def types(self) -> dict[str, str]:
        return {name: type_of(name, kinds) for name, kinds in self.kinds.items()}

    def beside(self, job: Job, edges: Iterable[EdgeBlock], is_delimited: bool = False) -> Iterator[list[Column]]:
        """Yield the forest's `edges` with these columns after their own.

        Delimited text quotes an empty text only to tell it from a null, so a column without nulls has no such quotes.
        """
        blocks = self._blocks(job, is_delimited)
        cells: list[Column] = []
        for block in edges:
            own: list[Column] = [column for column in block if column is not None]
            while len(own[0]):
                if not cells or not len(cells[0]):
                    cells = next(blocks)
                rows = min(len(own[0]), len(cells[0]))
                yield [column[:rows] for column in (*own, *cells)]
                own = [column[rows:] for column in own]
                cells = [column[rows:] for column in cells]

    def for_pandas(self, job: Job) -> dict[str, Any]:
        """Return the whole columns. Integers with nulls have the type Int64, and other nulls are NaN or None."""
        import pandas

        blocks = list(self._blocks(job, is_delimited=False))
        columns: dict[str, Any] = {}
        for i, (name, kind) in enumerate(self.types.items()):
            empty = Texts.of([]) if kind == "string" else np.empty(0, kind)
            whole = concatenated([empty, *(block[i] for block in blocks)])
            values = values_of(whole)
            values = values.strings() if isinstance(values, Texts) else values
            if (nulls := nulls_of(whole)) is None:
                columns[name] = values
            elif kind == "int64":
                columns[name] = pandas.arrays.IntegerArray(values, nulls)
            else:
                columns[name] = np.where(nulls, np.array(None) if kind == "string" else np.nan, values)
        return columns

    def _blocks(self, job: Job, is_delimited: bool) -> Iterator[list[Column]]:
        types = list(self.types.values())
        for records in self._whole_rows(job):
            data = np.ascontiguousarray(records[:, 2:]).view(np.uint8).ravel()
            starts = _CONTENT_BYTES * np.flatnonzero(records[:, 1] == 0)
            columns: list[Column] = []
            for (values, is_null), kinds in zip(unpacked(data, starts, types), self.kinds.values(), strict=True):
                if is_delimited and isinstance(values, Texts) and not kinds & NULL:
                    is_null = values.lengths() == 0
                columns.append(Nullable(values, is_null))
            yield columns

    def _whole_rows(self, job: Job) -> Iterator[Array]:
        """Yield the records in blocks that end where an edge's cells do."""
        waiting: list[Array] = []
        for records in self.run.blocks(max(1, job.budget.block_rows // 2)):
            firsts = np.flatnonzero(records[:, 1] == 0)
            if len(firsts) and (waiting or firsts[-1]):
                yield np.concatenate([*waiting, records[: firsts[-1]]])
                waiting = [records[firsts[-1] :]]
            else:
                waiting.append(records)
        if waiting:
            yield np.concatenate(waiting)
