"""The last step of an ingest: reduced entries become the store's matrix.

One process streams them into it. On a cluster, workers reduce ranges of rows, and then fill the chunks that the
client has laid out. Only the client touches HDF5's own structures, and a worker writes only the bytes that belong in
its chunks, so one that was given up for dead and wakes late does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from streammst.edges import Array
from streammst.ingestion.entries import Entries, EntryCode, Reduction
from streammst.runtime.file import File
from streammst.runtime.job import Job
from streammst.runtime.runner import MAX_GROUPS, Call, Runner, Task
from streammst.runtime.sizes import MIB
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.spill.runs import Run, parts_of
from streammst.spill.scatter import shares_of
from streammst.store import layout
from streammst.store.layout import ForestMark, Manifest
from streammst.store.writer import Chunks, RowEnds, StoreWriter


class _Rows(NamedTuple):
    """A range of rows, reduced."""

    entries: Run
    ends: File  # blocks of offsets, counted from the range's start
    found: Reduction


def write_store(runner: Runner, entries: Entries, file: File, mark: ForestMark | None) -> Manifest:
    """Reduce `entries` and write them into `file` as a store. Return its manifest."""
    job = runner.job
    simplifier = entries.simplifier
    labels = entries.labels.column()
    _require_space(job, entries, file)

    # Sums are reduced before anything is written, since their type is known only after the last of them.
    if runner.width > 1 or simplifier.rule == "sum":
        ranges = _reduce_in_ranges(runner, entries)
        count = sum(rows.entries.length for rows in ranges)
        reduction = sum((rows.found for rows in ranges), Reduction())
        blocks = _blocks_of(job, ranges)
    else:
        ranges = []
        count = entries.total  # at most, since they are reduced as they are written
        reduction = Reduction()
        blocks = entries.reduced(job, range(entries.cells.number), reduction)

    with job.phase("write", count // 2), StoreWriter(job, file) as writer:
        writer.write_labels(labels)
        dtype = simplifier.weight_dtype(reduction)
        if runner.width > 1 and count >= layout.CHUNK_LENGTH:
            _write_on_workers(runner, writer, ranges, entries, dtype, file)
        else:
            writer.write_matrix(labels.count, count, dtype, map(entries.code.columns, blocks))
        manifest = simplifier.manifest(entries.total, reduction)
        writer.finish(manifest, mark)
    return manifest


def _require_space(job: Job, entries: Entries, file: File) -> None:
    """Refuse now if the disk lacks room for even half the store's size before the reduction."""
    labels = entries.labels.column()
    size = entries.total * (4 + entries.code.key.dtype.itemsize) + 16 * labels.count + labels.nbytes
    if size > MIB:
        folder = file.path if file.path.is_dir() else file.path.parent
        job.require_space(size // 2, "the store, at the least,", folder)


def _reduce_in_ranges(runner: Runner, entries: Entries) -> list[_Rows]:
    shares = shares_of(entries.partitioned, min(runner.width, MAX_GROUPS))
    calls = {cells: Call((entries, cells), entries.count_in(cells) // 2) for cells in shares}
    return list(runner.each("reduce", _reduce, calls))


def _blocks_of(job: Job, ranges: list[_Rows]) -> Iterator[Array]:
    """Yield the entries of all ranges in order, and report the progress."""
    for rows in ranges:
        for block in rows.entries.blocks(job.budget.block_rows):
            job.advance(len(block) // 2)
            yield block


def _reduce(task: Task, entries: Entries, cells: range) -> _Rows:
    file = task.new_file()
    found = Reduction()
    ends = RowEnds(task.job, entries.rows_of(cells), lambda *offsets: append_arrays(file, offsets))

    def counted() -> Iterator[Array]:
        for block in entries.reduced(task.job, cells, found):
            ends.feed(block[:, 0], block[:, 1])
            yield block
        ends.finish()

    return _Rows(Run.shared(task, entries.code.width, counted()), file.finish(), found)


def _write_on_workers(
    runner: Runner, writer: StoreWriter, ranges: list[_Rows], entries: Entries, dtype: np.dtype[Any], file: File
) -> None:
    """Lay out the matrix's chunks here, and let each worker fill a share of them."""
    runs = [rows.entries for rows in ranges]
    vertices = entries.labels.column().count
    writer.write_offsets(vertices, _offsets(ranges))
    indices, data = writer.lay_out_matrix(vertices, sum(run.length for run in runs), dtype)
    cuts = sorted({len(data.places) * i // runner.width for i in range(runner.width + 1)})
    calls = []
    for start, stop in pairwise(cuts):
        own = parts_of(runs, start * data.length, stop * data.length)
        chunks = [column._replace(places=column.places[start:stop]) for column in (indices, data)]
        calls.append(Call((file, own, entries.code, chunks), sum(run.length for run in own) // 2))
    writer.record_checksums(np.concatenate(list(runner.execute(_fill, calls)), axis=1))


def _offsets(ranges: list[_Rows]) -> Iterator[tuple[Array, Array]]:
    """Yield the ends of the rows, in entries and in edges, counted from the start of the whole matrix."""
    entries_so_far = 0
    edges_so_far = 0
    for rows in ranges:
        entries_before = entries_so_far
        edges_before = edges_so_far
        for indptr, edge_offsets in read_arrays(rows.ends):
            if len(indptr):
                entries_so_far = entries_before + int(indptr[-1])
                edges_so_far = edges_before + int(edge_offsets[-1])
                yield indptr + entries_before, edge_offsets + edges_before


def _fill(task: Task, file: File, runs: list[Run], code: EntryCode, columns: list[Chunks]) -> Array:
    """Write the entries of `runs` into the chunks of the indices and the weights. Return the chunks' checksums."""
    output = file.writable()
    length = columns[0].length
    hold = task.job.budget.hold((task.job.threads + 1) * length * (8 * code.width + 32), "writing the store")

    def fill(chunk: int) -> list[int]:
        entries = np.concatenate([run.read() for run in parts_of(runs, chunk * length, (chunk + 1) * length)])
        return [
            column.write(output, chunk, values)
            for column, values in zip(columns, code.columns(entries)[1:], strict=True)
        ]

    checksums = np.array(list(task.job.map(fill, range(len(columns[0].places)))), np.uint64).T
    output.finish()
    del hold
    return checksums
