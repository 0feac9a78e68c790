"""The metadata joined to the vertices of a picture. It gives a column at a time, as colours or as cells."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from streammst.analysis.metadata.categories import categories_of
from streammst.analysis.metadata.counting import JoinedColumn, counted_values
from streammst.analysis.metadata.label_column import find_match
from streammst.analysis.metadata.matching import Match, Matcher, trimmed
from streammst.analysis.metadata.ramps import ramp_of
from streammst.analysis.metadata.table import Metadata
from streammst.analysis.pictures import palette
from streammst.analysis.pictures.colouring import Colouring, Key, Parts, Shares
from streammst.edges import Array, Texts
from streammst.errors import excerpt
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB
from streammst.spill.grouping import NONE, SEEDS, Lookup, blocks_of, records_of, sorted_table, summed
from streammst.spill.runs import Run, spool
from streammst.spill.sort import MIN_SORT_BYTES

_MOST_NAMED = 500  # values with keys of their own, if the parts are single vertices
_FEW_VALUES = 12
_MOST_COUNTED = 100  # columns, in the search for one with few values
_MOST_TRIED = 20  # columns, for a first colouring if none has few values
_PART_BYTES = 160  # for a share of each key, or for a cell of ordinary length and its hash
_PURPOSE = "the picture's metadata"
_STYLE = re.compile(r"(?i)__(colou?r|shape)$")  # In Microreact's tables, such a column only styles another.


def bytes_for(parts: int) -> int:
    """Return the budget that the join needs, with one column at a time."""
    return MIN_SORT_BYTES + MIB + _PART_BYTES * parts


def join_metadata(job: Job, metadata: Metadata, labels: LabelColumn, parts: Parts) -> Joined:
    return Joined(job, metadata, match_metadata(job, metadata, labels), parts)


def match_metadata(job: Job, metadata: Metadata, labels: LabelColumn) -> Match:
    """Pair the rows with the vertices, and warn of what is left over. One match serves any number of joins."""
    matcher = Matcher(job, metadata, labels)
    match = find_match(matcher)
    if left_over := _left_over(matcher, match):
        job.warn(f"{metadata.name}: {'; '.join(left_over)}")
    return match


def _left_over(matcher: Matcher, match: Match) -> list[str]:
    found = []
    if match.lone_rows.total:
        key = excerpt(matcher.key_at(match.column, match.lone_rows.first))
        found.append(f"{match.lone_rows.total:,} of {matcher.metadata.rows:,} rows match no vertex, such as {key}")
    if match.lone_vertices.total:
        label = excerpt(str(matcher.labels.label_of(match.lone_vertices.first)))
        found.append(f"{match.lone_vertices.total:,} of {matcher.labels.count:,} vertices have no row, such as {label}")
    if match.column is None and match.lone_vertices.total:
        found.append("a row of empty cells is not counted, so write NA in it")
    if match.repeats.total:
        key = excerpt(matcher.key_at(match.column, match.repeats.first))
        found.append(f"{match.repeats.total:,} row(s) repeat a label, such as {key}, and only its first row counts")
    return found


class Joined:
    def __init__(self, job: Job, metadata: Metadata, match: Match, parts: Parts) -> None:
        titles = enumerate(metadata.titles)
        self.columns = [column for column, title in titles if column != match.column and not _STYLE.search(title)]
        self._job = job
        self._metadata = metadata
        self._parts = parts
        self._pairs = match.pairs.part(0, match.vertices)
        self._lone = match.pairs.part(match.vertices, match.pairs.length)
        self._has_warned = False

    def _cells_with(self, column: int, pairs: Run) -> Iterator[tuple[Texts, Array]]:
        """Yield the cells of those rows that `pairs` has, and the number that it has for each."""
        lookup = Lookup(self._job, pairs)
        row = 0
        for cells in self._metadata.cells(self._job, column):
            numbers = lookup.values(np.arange(row, row + len(cells), dtype=np.uint32))
            row += len(cells)
            if len(kept := np.flatnonzero(numbers != NONE)):
                yield (cells, numbers) if len(kept) == len(cells) else (cells.take(kept), numbers[kept])

    def _values(self, column: int) -> JoinedColumn:
        return lambda: ((trimmed(cells), vertices) for cells, vertices in self._cells_with(column, self._pairs))

    def colouring(self, column: int) -> Colouring:
        title = self._metadata.titles[column]
        values = self._values(column)
        counted = counted_values(self._job, values, self._pairs.length)
        legend = ramp_of(counted, title, self._warn_once)
        legend = legend or categories_of(counted, _MOST_NAMED if self._parts.are_vertices else 0)
        names = [*legend.names, "no value"]
        colours = [*legend.colours, palette.NO_VALUE]
        given = (self._tally(vertices, legend.keys_of(cells)) for cells, vertices in values())
        lone = (records_of(parts, len(names) - 1, counts) for parts, _, counts in self._columns_of(self._lone_tally))
        tally = self._added_up(chain(given, lone), len(self._parts.of_vertex))
        totals = np.zeros(len(names), np.int64)
        for _, keys, counts in self._columns_of(tally):
            np.add.at(totals, keys, counts.astype(np.int64))
        used = [Key(*key) for key in zip(names, colours, totals.tolist(), strict=True) if key[2]]
        return Colouring(title, used, self._shares(tally, np.cumsum(totals > 0) - 1), legend.is_ramp)

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._job.warn(f"{self._metadata.name}: {message}")
        self._has_warned = True

    def _tally(self, vertices: Array, keys: Array | int) -> Array:
        """Return records (part, key, vertices). Unlike a `ShareCounter`, they need no room for the absent pairs."""
        pairs, counts = np.unique(self._parts.of_vertex[vertices].astype(np.int64) << 16 | keys, return_counts=True)
        return records_of(pairs >> 16, pairs & 0xFFFF, counts)

    def _added_up(self, tallies: Iterator[Array], most: int) -> Run:
        return spool(self._job, 3, summed(blocks_of(self._job, sorted_table(self._job, 3, most, tallies)), 2))

    def _columns_of(self, table: Run) -> Iterator[Array]:
        return (records.T for records in blocks_of(self._job, table))

    @cached_property
    def _lone_tally(self) -> Run:
        tallies = (self._tally(vertices, 0) for _, vertices in self._columns_of(self._lone))
        return self._added_up(tallies, self._lone.length)

    def _shares(self, tally: Run, new_keys: Array) -> Shares:
        arrays = [self._job.budget.array(tally.length, dtype, _PURPOSE) for dtype in (np.uint32, np.uint16, np.uint32)]
        count = 0
        for records in blocks_of(self._job, tally):
            parts, keys, vertices = records[records[:, 0] < len(self._parts.firsts)].T
            for array, own in zip(arrays, (parts, new_keys[keys], vertices), strict=True):
                array[count : count + len(own)] = own
            count += len(parts)
        return Shares(*(array[:count] for array in arrays))

    @cached_property
    def _firsts(self) -> Run:
        """Records (row, part) in order, for the first vertex of each part."""
        firsts = self._parts.firsts

        def pairs() -> Iterator[Array]:
            for rows, vertices in self._columns_of(self._pairs) if len(firsts) else ():
                parts = np.minimum(self._parts.of_vertex[vertices], len(firsts) - 1)
                yield records_of(rows, parts)[firsts[parts] == vertices]

        return spool(self._job, 2, pairs())

    def cells(self, column: int) -> tuple[Texts, Array]:
        """Return distinct cells, and for each part the index of its first vertex's. Cell 0 is always the empty one."""
        budget = self._job.budget
        count = len(self._parts.firsts)
        _hold = budget.hold(64 * count, _PURPOSE)
        hashes = np.full(count + 1, Texts.of([b""]).hashes(SEEDS[0])[0])  # of the empty cell, and then of each part's
        lengths = np.zeros(count + 1, np.uint16)
        for cells, parts in self._cells_with(column, self._firsts):
            hashes[parts + 1] = cells.hashes(SEEDS[0])
            lengths[parts + 1] = cells.lengths()
        _, examples, kinds = np.unique(hashes, return_index=True, return_inverse=True)
        is_example = np.zeros(count + 1, bool)
        is_example[examples] = True
        data = budget.array(int(lengths[examples].sum(dtype=np.int64)), np.uint8, _PURPOSE)
        offsets = budget.array(len(examples) + 1, np.int64, _PURPOSE)
        places = np.zeros(len(examples), np.uint32)
        done = 1
        for cells, parts in self._cells_with(column, self._firsts):
            chosen = np.flatnonzero(is_example[parts + 1])
            new = cells.take(chosen)
            data[offsets[done] : offsets[done] + len(new.data)] = new.data
            offsets[done : done + len(new) + 1] = offsets[done] + new.offsets
            places[kinds[parts[chosen] + 1]] = np.arange(done, done + len(new))
            done += len(new)
        return Texts(data, offsets), places.take(kinds[1:], out=budget.array(count, np.uint32, _PURPOSE))

    def default_column(self) -> int | None:
        """Return the first column with a few values that repeat, or else an early one that shows some pattern."""
        few = (column for column in self.columns[:_MOST_COUNTED] if 2 <= self._count_few(column) <= _FEW_VALUES)
        telling = (column for column in self.columns[:_MOST_TRIED] if self._shows_a_pattern(column))
        return next(chain(few, telling), None)

    def _count_few(self, column: int) -> int:
        """Count a column's values, but stop once they are many. Names, which never repeat, count as many."""
        hashes = np.empty(0, np.uint64)
        given = 0
        for cells, _ in self._values(column)():
            own = cells.hashes(SEEDS[0])[cells.lengths() > 0]
            given += len(own)
            hashes = np.union1d(hashes, own)
            if len(hashes) > _FEW_VALUES:
                break
        return _FEW_VALUES + 1 if len(hashes) == given > 3 else len(hashes)

    def _shows_a_pattern(self, column: int) -> bool:
        colouring = self.colouring(column)
        keys = [key for key in colouring.keys if key.colour != palette.NO_VALUE]
        return len(keys) > 1 and (colouring.is_ramp or keys[0].vertices > 1)
