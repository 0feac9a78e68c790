"""The last steps: both directions of each edge are sorted, reduced and written as the store's matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from streammst.edges import Array
from streammst.errors import InputError, excerpt
from streammst.ingestion import _entries
from streammst.ingestion.numbering import Numbering
from streammst.ingestion.parts import Contents, Part, narrow_weights
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import Task
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter, merge_runs
from streammst.store.layout import Manifest
from streammst.store.writer import StoreWriter
from streammst.weights import WeightCode

RULES = ("min", "max", "sum")


@dataclass(frozen=True)
class EntryCode:
    """How an entry holds its weight."""

    key: WeightCode
    constant: int | None = None  # the weight of every edge, if they all have one

    @classmethod
    def for_graph(cls, contents: Contents, rule: str) -> EntryCode:
        dtype = contents.weight_dtype
        if rule == "sum":
            return cls(WeightCode(np.dtype(np.float64 if contents.has_floats else np.int64)))
        low, high = contents.weight_range or (1, 1)
        return cls(WeightCode(dtype), low if low == high and not contents.has_floats else None)

    @property
    def width(self) -> int:
        return self.key.width if self.constant is None else 2

    def entries(self, source: Array, target: Array, weights: Array | None) -> Array:
        weights = (
            np.ones(len(source), self.key.dtype) if weights is None else weights.astype(self.key.dtype, copy=False)
        )
        out = np.empty((2 * len(source), self.width), np.uint32)
        return out[: _entries.both_ways(source, target, weights.view(np.uint8), self.key.compiled, out)]

    def columns(self, entries: Array) -> tuple[Array, Array, Array]:
        if self.constant is None:
            return entries[:, 0], entries[:, 1], self.key.weights(entries[:, 2:])
        return entries[:, 0], entries[:, 1], np.full(len(entries), self.constant, self.key.dtype)


def sort_entries(task: Task, numbering: Numbering, parts: list[Part], code: EntryCode) -> list[Run]:
    job, file = task.job, task.new_file()
    blocks = numbering.edges(job, parts, code.entries)
    sorter = Sorter(job, code.width, job.budget.share(0.95), file)
    for entries in blocks:
        sorter.add(entries)
        job.advance(len(entries) // 2)
    runs = sorter.runs()
    file.finish()
    return runs


def write_store(
    task: Task,
    file: File,
    numbering: Numbering,
    ranges: list[list[Run]],
    code: EntryCode,
    rule: str,
    edges_read: int,
    lines_skipped: int,
) -> Manifest:
    """`ranges` follow each other, and each is some sorted runs to merge."""
    job, labels, output = task.job, numbering.labels.column(), file.writable()
    count = sum(run.length for runs in ranges for run in runs)
    reducer = _entries.Reducer(RULES.index(rule), code.key.dtype.kind == "f")
    with StoreWriter(job, output) as writer:
        writer.write_labels(labels)
        merged = chain.from_iterable(merge_runs(job, runs, job.budget.share(0.9)) for runs in ranges)
        entries: Iterable[Array] = _reduced(job, reducer, merged, code, labels)
        dtype = code.key.dtype
        if rule == "sum":  # the narrowest type is known only after the last sum
            sums = Run.write(job.temporary_file(), code.width, entries)
            narrowed = (narrow_weights(code.columns(block)[2])[1] for block in sums.blocks(job.budget.block_rows))
            dtype, entries = sum(narrowed, Contents()).weight_dtype, sums.blocks(job.budget.block_rows)
        manifest = Manifest(
            vertices=labels.count,
            edges=writer.write_matrix(labels.count, count, dtype, map(code.columns, entries)),
            weight_type=dtype.name,
            label_kind="integer" if labels.dtype else "text",
            first_label=labels.first,
            duplicates=rule,
            duplicates_dropped=reducer.dropped // 2,
            duplicates_differing=reducer.differing // 2,
            loops_dropped=edges_read - count // 2,
            lines_skipped=lines_skipped,
        )
        writer.finish(manifest)
    if output is not file:
        output.finish()
    return manifest


def _reduced(
    job: Job, reducer: _entries.Reducer, blocks: Iterable[Array], code: EntryCode, labels: LabelColumn
) -> Iterator[Array]:
    for block in blocks:
        count = reducer.feed(block)
        if count < 0:
            ends = " and ".join(excerpt(str(labels.label_of(vertex))) for vertex in reducer.waiting)
            raise InputError(f"the weights between {ends} add up to more than 64 bits hold; scale them down")
        job.advance(len(block) // 2)
        yield block[:count]
    last = np.empty((1, code.width), np.uint32)
    yield last[: reducer.flush(last)]
