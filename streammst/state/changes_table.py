"""Writes the table of `--changes`. Its two lists are JSON arrays, and continue on further rows if they are long."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from streammst.edges import Array, Labels, NumberedEdges, Texts
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.grouping import Lookup, blocks_of
from streammst.spill.join import with_labels
from streammst.spill.runs import Run
from streammst.state.changes import ADDED, Change, Changes
from streammst.writers.columns import Column, Nullable
from streammst.writers.tables import Output, write_table
from streammst.writers.text import spell_json_items

# A row's lists end with the item that reaches this many bytes. A spreadsheet's cell holds twice as many characters.
ROW_BYTES = 16_000

_TYPES = {
    "cluster": "int64",
    "change": "string",
    "size": "int64",
    "old_size": "int64",
    "part": "int64",
    "old_clusters": "string",
    "added": "string",
}
_CHANGE_NAMES = Texts.of(change.name.lower().encode() for change in Change)


@dataclass(frozen=True)
class _Items:
    """Items in order, each spelt as JSON after a comma."""

    clusters: Array
    is_member: Array
    sources: Texts  # of the items that are not members
    members: Texts

    def __getitem__(self, items: slice) -> _Items:
        start, stop, _ = items.indices(len(self.clusters))
        first = int(np.count_nonzero(self.is_member[:start]))
        last = int(np.count_nonzero(self.is_member[:stop]))
        sources = self.sources[start - first : stop - last]
        return _Items(self.clusters[items], self.is_member[items], sources, self.members[first:last])

    def followed_by(self, other: _Items) -> _Items:
        return _Items(
            np.concatenate([self.clusters, other.clusters]),
            np.concatenate([self.is_member, other.is_member]),
            Texts.joined([self.sources, other.sources]),
            Texts.joined([self.members, other.members]),
        )

    def sizes(self) -> Array:
        sizes = np.empty(len(self.clusters), np.int64)
        sizes[~self.is_member] = self.sources.lengths()
        sizes[self.is_member] = self.members.lengths()
        return sizes


def write_changes(
    job: Job, output: Output, labels: LabelColumn, levels: Iterable[Changes], thresholds: Sequence[float]
) -> None:
    """Write the changes at each level. There is one of `thresholds` for each, or else none and no such column."""

    def threshold_column(value: float, rows: int) -> Column:
        values = np.full(rows, float(value))
        return Nullable(values, np.isinf(values)) if output.kind == "jsonl" else values  # JSON has no infinity

    def blocks() -> Iterator[Sequence[Column]]:
        for index, changes in enumerate(levels):
            for columns in _rows(job, labels, changes):
                yield [threshold_column(thresholds[index], len(columns[0])), *columns] if thresholds else columns

    with job.phase("changes", None, "rows"):
        write_table(job, output, {"threshold": "float64"} | _TYPES if thresholds else _TYPES, blocks())


def _rows(job: Job, labels: LabelColumn, changes: Changes) -> Iterator[Sequence[Labels]]:
    facts_of = Lookup(job, changes.clusters)
    for items, parts in _in_whole_rows(_spelt(job, labels, changes.items)):
        is_first = _begins_row(items.clusters, parts)
        rows = np.cumsum(is_first) - 1
        count = int(rows[-1]) + 1
        clusters = items.clusters[is_first]
        change, size, old_size = map(np.ascontiguousarray, facts_of.words(clusters))
        sources = _json_arrays(items.sources, rows[~items.is_member], count)
        members = _json_arrays(items.members, rows[items.is_member], count)
        yield clusters, _CHANGE_NAMES.take(change), size, old_size, parts[is_first], sources, members


def _spelt(job: Job, labels: LabelColumn, items: Run) -> Iterator[_Items]:
    """The members go through the join as loops, with their places among the items for weights."""

    def loops() -> Iterator[NumberedEdges]:
        start = 0
        for records in blocks_of(job, items):
            places = np.flatnonzero(records[:, 1] == ADDED)
            if len(places):
                yield records[places, 2], records[places, 2], start + places
            start += len(records)

    def stretch(start: int, stop: int, members: Labels) -> Iterator[_Items]:
        for records in blocks_of(job, items.part(start, stop)):
            is_member = records[:, 1] == ADDED
            count = int(np.count_nonzero(is_member))
            sources = spell_json_items(records[~is_member, 2])
            yield _Items(records[:, 0], is_member, sources, spell_json_items(members[:count]))
            members = members[count:]

    if not items.length:
        return
    start = 0
    for members, _, places in with_labels(job, labels, loops()):
        assert places is not None
        stop = int(places[-1]) + 1
        yield from stretch(start, stop, members)
        start = stop
    yield from stretch(start, items.length, np.empty(0, np.int64))


def _in_whole_rows(blocks: Iterable[_Items]) -> Iterator[tuple[_Items, Array]]:
    """Yield blocks that end where a row does, with the part of its cluster that each item is in, from 1."""
    last_row: tuple[_Items, Array] | None = None  # which the next block may continue
    listed = 0  # the bytes of its cluster's items before that row
    for block in blocks:
        items = last_row[0].followed_by(block) if last_row else block
        sizes = np.minimum(items.sizes(), ROW_BYTES)  # so that no part is skipped
        starts = listed + np.cumsum(sizes) - sizes
        begins_cluster = np.append(False, items.clusters[1:] != items.clusters[:-1])
        starts -= np.maximum.accumulate(np.where(begins_cluster, starts, 0))
        parts = starts // ROW_BYTES + 1
        cut = int(np.flatnonzero(_begins_row(items.clusters, parts))[-1])
        if cut:
            yield items[:cut], parts[:cut]
        last_row = items[cut:], parts[cut:]
        listed = int(starts[cut])
    if last_row:
        yield last_row


def _begins_row(clusters: Array, parts: Array) -> Array:
    return np.append(True, (clusters[1:] != clusters[:-1]) | (parts[1:] != parts[:-1]))


def _json_arrays(items: Texts, rows: Array, count: int) -> Texts:
    """Put the items of each of `count` rows in brackets. The opening one takes the place of the first comma."""
    sizes = np.diff(items.offsets[rows.searchsorted(np.arange(count + 1))])
    offsets = np.append(0, np.cumsum(np.maximum(sizes, 1) + 1))
    openings = offsets[:-1]
    closings = offsets[1:] - 1
    is_item = np.ones(offsets[-1], bool)
    is_item[closings] = False
    is_item[openings[sizes == 0]] = False
    data = np.empty(offsets[-1], np.uint8)
    data[is_item] = items.bytes
    data[openings] = ord("[")
    data[closings] = ord("]")
    return Texts(data, offsets)
