"""Finds the row of the input that each edge of a forest came from, and brings its kept cells into the forest's order.

That row is the first with the edge's ends and weight, whichever rule chose among parallel edges. Rows and edges meet
in an external sort on a fingerprint of those three. It has 128 bits, so that none is shared by chance.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from streammst.edges import Array, EdgeBlock, Labels, Texts, slices, slices_by_size
from streammst.errors import UsageError, excerpt
from streammst.forest.kept import RECORD_WIDTH, KeptColumns, cell_records
from streammst.forest.solution import Solution
from streammst.ingestion.rows import RowLog
from streammst.readers.kept_cells import type_of
from streammst.readers.meaning import names
from streammst.readers.meaning.kept import name_in_tree
from streammst.runtime.job import Job
from streammst.spill.runs import Run, spool
from streammst.spill.sort import Sorter
from streammst.weights import joined, split

_SEEDS = (0x9E3779B9, 0x5851F42D)
_KEY_WORDS = 4
_KEYED_WIDTH = _KEY_WORDS + 2
_FIRST_ROW = 1 << 32  # Rows are numbered from here and edges from 0, so that an edge sorts before its rows.
_FILTER_BYTES = 4  # for each edge of the forest


def kept_columns_of(job: Job, solution: Solution, logs: Sequence[RowLog], asked: Sequence[object]) -> KeptColumns:
    """`asked` names the columns if no input does, as when all are empty."""
    kinds = dict.fromkeys(_names_in(logs) or map(str, asked), 0)
    for log in logs:
        for name, found in zip(kinds, log.cells.kinds, strict=False):
            kinds[name] |= found
            type_of(name, kinds[name])  # which refuses a mixture
    rows = sum(log.cells.rows for log in logs)
    with job.phase("columns", 2 * rows):
        edges = spool(job, _KEYED_WIDTH, _keyed(job, solution, solution.labelled(job), 0))
        keyed_rows = _keyed(job, solution, _counted(job, logs), _FIRST_ROW)
        candidates = spool(job, _KEYED_WIDTH, _likely_in(job, edges, keyed_rows))
        winners = _sorted(job, spool(job, 3, _first_rows(_sort(job, [edges, candidates]))))
        del edges, candidates
        assert winners.length == solution.tree_edges
        cells = spool(job, RECORD_WIDTH, _cells_of(job, winners, logs))
        return KeptColumns(kinds, _sorted(job, cells))


def _names_in(logs: Sequence[RowLog]) -> list[str]:
    """Return the names of the kept columns. A number must stand for the same one in every input that has a header."""
    tables = [log for log in logs if log.numbers]
    named = [log for log in tables if all(log.headers)]
    for log in named[1:]:
        for ours, theirs in zip(log.headers, named[0].headers, strict=True):
            if names.plain(str(ours)) != names.plain(str(theirs)):
                raise UsageError(
                    f"--keep-columns would take {excerpt(str(ours))} from {log.owner}, and {excerpt(str(theirs))} "
                    f"from {named[0].owner}; give the column by its name"
                )
    if not tables:
        return []
    first = (named or tables)[0]
    return [name_in_tree(header, number) for header, number in zip(first.headers, first.numbers, strict=True)]


def _counted(job: Job, logs: Sequence[RowLog]) -> Iterator[EdgeBlock]:
    for block in chain.from_iterable(log.edge_blocks() for log in logs):
        yield block
        job.advance(len(block.source))


def _keyed(job: Job, solution: Solution, blocks: Iterable[EdgeBlock], number: int) -> Iterator[Array]:
    """Yield a record for each edge: its fingerprint, and its number, counting from `number`."""
    are_texts = solution.labels.dtype is None
    weight_dtype = np.float64 if solution.code.dtype.kind == "f" else np.int64
    for block in blocks:
        for piece in slices(len(block.source), job.budget.block_rows):
            count = piece.stop - piece.start
            ends = [Texts.decimal(end[piece]) if are_texts else end[piece] for end in (block.source, block.target)]
            weights = np.ones(count) if block.weight is None else block.weight[piece]
            bits = weights.astype(weight_dtype).view(np.uint64)
            records = np.empty((count, _KEYED_WIDTH), np.uint32)
            halves = records.view(np.uint64)
            for half, seed in enumerate(_SEEDS):  # A sum is the same whichever end comes first.
                halves[:, half] = _mixed(_hashes(ends[0], seed) + _hashes(ends[1], seed)) + _hashes(bits, seed)
            records[:, 4], records[:, 5] = split(np.arange(number, number + count, dtype=np.uint64))
            number += count
            yield records


def _hashes(values: Labels, seed: int) -> Array:
    bits = values.hashes(seed) if isinstance(values, Texts) else values.astype(np.uint64)
    return _mixed(_mixed(bits) ^ np.uint64(seed))


def _mixed(bits: Array) -> Array:
    """The last step of SplitMix64, in which each bit comes to depend on all."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    mixed: Array = bits ^ bits >> np.uint64(31)
    return mixed


def _likely_in(job: Job, edges: Run, rows: Iterable[Array]) -> Iterator[Array]:
    """Drop most of the rows that are no edge of the forest, by a bit for each fingerprint, so that few are sorted."""
    size = max(1, min(_FILTER_BYTES * edges.length, job.budget.share(0.5), 2**32 - 1))
    table = job.budget.array(size, np.uint8, "matching rows with the forest")

    def bits_of(records: Array) -> tuple[Array, Array]:
        return records[:, 0] % np.uint32(size), (1 << (records[:, 1] & 7)).astype(np.uint8)

    for records in edges.blocks(job.budget.block_rows):
        np.bitwise_or.at(table, *bits_of(records))
        job.check()
    for records in rows:
        places, bits = bits_of(records)
        yield records[table[places] & bits != 0]


def _sort(job: Job, runs: list[Run]) -> Iterator[Array]:
    width = runs[0].width
    sorter = Sorter(job, width, min(job.budget.share(0.7), 8 * width * sum(run.length for run in runs)))
    for run in runs:
        for records in run.blocks(job.budget.block_rows):
            sorter.add(records)
            job.check()
    return sorter.sorted()


def _sorted(job: Job, run: Run) -> Run:
    return spool(job, run.width, _sort(job, [run]))


def _first_rows(keyed: Iterable[Array]) -> Iterator[Array]:
    """Yield, for each edge among sorted records, the number of the row that follows it, and then its own."""
    last = np.empty((0, _KEYED_WIDTH), np.uint32)
    for block in keyed:
        records = np.concatenate([last, block])
        last = records[-1:]
        at = np.flatnonzero((records[:-1, 4] == 0) & (records[1:, 4] != 0))
        at = at[(records[at, :_KEY_WORDS] == records[at + 1, :_KEY_WORDS]).all(axis=1)]
        yield np.column_stack([records[at + 1, _KEY_WORDS:], records[at, -1]])


def _cells_of(job: Job, winners: Run, logs: Sequence[RowLog]) -> Iterator[Array]:
    """Yield the cell records of the rows that won. `winners` are in the order of the rows."""
    first = _FIRST_ROW
    for rows in chain.from_iterable(log.cells.blocks() for log in logs):
        ahead = winners.part(0, min(len(rows), winners.length)).read()
        numbers = joined(ahead).astype(np.int64) - first
        numbers = numbers[numbers < len(rows)]
        for piece in slices_by_size(rows.lengths()[numbers], job.budget.block_bytes // 2):
            yield cell_records(ahead[piece, 2], rows.take(numbers[piece]))
        winners = winners.part(len(numbers), winners.length)
        first += len(rows)
        job.advance(len(rows))
