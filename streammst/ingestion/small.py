"""A graph that is one block meets the same kernels, without the tasks and files that lie between them otherwise."""

from typing import Any

import numpy as np

from streammst.edges import VERTEX, Array, EdgeBlock
from streammst.ingestion.entries import Entries, EntryCode, Reduction, brought_together
from streammst.ingestion.parts import Contents, Part, blocks_in, contents_of, label_columns
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.runs import Run, spool
from streammst.spill.scatter import Cells
from streammst.weights import WeightCode

_BYTES_A_LABEL = 80


def is_one_block(job: Job, contents: Contents) -> bool:
    return not contents.text_bytes and 0 < contents.labels <= min(
        4 * job.budget.block_rows, job.budget.share() // _BYTES_A_LABEL
    )


def simplify_block(
    job: Job, parts: list[Part], rule: str, skipped: int, maximum: bool
) -> tuple[Entries, WeightCode, list[Run], Reduction]:
    contents, blocks, found = contents_of(parts), list(blocks_in(parts)), Reduction()
    hold = job.budget.hold(_BYTES_A_LABEL * contents.labels, "numbering the vertices")
    code, labels = EntryCode.for_graph(contents, rule, per_edge=1), LabelLog(job.temporary_file())
    columns: list[Any] = [column for block in blocks for column in label_columns(block)]
    values, numbers = _numbered(np.concatenate(columns, dtype=np.int64))
    labels.append(values)
    pieces = [np.empty((0, code.width), np.uint32)]
    for block in blocks:
        count = len(block[0])
        if isinstance(block, EdgeBlock):
            pieces.append(code.entries(numbers[:count], numbers[count : 2 * count], block.weight))
        numbers = numbers[count * len(label_columns(block)) :]
    records, weights = brought_together(np.concatenate(pieces)), WeightCode(code.key.dtype, maximum)
    entries = Entries([], Cells(0, 0, 0), code, rule, labels, len(records), contents.edges, skipped)
    reduced = entries.reduce(job, [records] if len(records) else [], found)
    run = spool(job, weights.width, (code.edges(some, weights) for some in reduced))
    del hold
    return entries, weights, [run], found


def _numbered(labels: Array) -> tuple[Array, Array]:
    """The distinct labels in order, and each one's place among them."""
    low, high = int(labels.min()), int(labels.max())
    if high - low > 4 * len(labels):
        values, numbers = np.unique(labels, return_inverse=True)
        return values, numbers.astype(VERTEX)
    is_used, labels = np.zeros(high - low + 1, bool), labels - low
    is_used[labels] = True
    return np.flatnonzero(is_used) + low, (is_used.cumsum(dtype=VERTEX) - 1).take(labels)
