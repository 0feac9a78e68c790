"""Simplifies a graph that fits in one block, with the same kernels as a large one but no tasks or work files."""

from typing import Any

import numpy as np

from streammst.edges import VERTEX, Array, EdgeBlock
from streammst.ingestion.bitmap import Bitmap
from streammst.ingestion.entries import EntryCode, Reduction, Simplifier, group_parallel
from streammst.ingestion.parts import Contents, Part, blocks_in, contents_of, label_columns
from streammst.labels import LabelColumn
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog
from streammst.spill.runs import Run, spool
from streammst.store.layout import Manifest
from streammst.weights import WeightCode

_BYTES_PER_LABEL = 80
_MOST_RANGE_PER_LABEL = 4  # labels that lie further apart than this are numbered by sorting


def is_one_block(job: Job, contents: Contents) -> bool:
    """Return whether the labels are integers, and few enough for `simplify_block`."""
    most_labels = min(4 * job.budget.block_rows, job.budget.share() // _BYTES_PER_LABEL)
    return not contents.text_bytes and 0 < contents.labels <= most_labels


def simplify_block(
    job: Job, parts: list[Part], rule: str, skipped: int, maximum: bool
) -> tuple[list[Run], WeightCode, LabelColumn, Manifest]:
    """Return the edges without loops or parallels, the code of their weights, the labels, and the graph's counts."""
    contents = contents_of(parts)
    blocks = list(blocks_in(parts))
    hold = job.budget.hold(_BYTES_PER_LABEL * contents.labels, "numbering the vertices")

    columns: list[Any] = [column for block in blocks for column in label_columns(block)]
    distinct, numbers = _number(job, np.concatenate(columns, dtype=np.int64), contents)
    labels = LabelLog(job.temporary_file())
    labels.append(distinct)

    code = EntryCode.for_graph(contents, rule, per_edge=1)
    pieces = [np.empty((0, code.width), np.uint32)]
    for block in blocks:
        count = len(block[0])
        if isinstance(block, EdgeBlock):
            pieces.append(code.entries(numbers[:count], numbers[count : 2 * count], block.weight))
        numbers = numbers[count * len(label_columns(block)) :]
    entries = np.concatenate(pieces)
    group_parallel(entries)

    simplifier = Simplifier(code, rule, labels, contents.edges, skipped)
    reduction = Reduction()
    reduced = simplifier.reduce([entries] if len(entries) else [], reduction)
    weight_code = WeightCode(code.key.dtype, maximum)
    run = spool(job, weight_code.width, (code.edges(block, weight_code) for block in reduced))
    del hold
    return [run], weight_code, labels.column(), simplifier.manifest(len(entries), reduction)


def _number(job: Job, labels: Array, contents: Contents) -> tuple[Array, Array]:
    """Return the distinct labels in order, and the place of each of `labels` among them."""
    low, high = contents.label_range or (0, 0)
    if high - low > _MOST_RANGE_PER_LABEL * len(labels):
        distinct, numbers = np.unique(labels, return_inverse=True)
        return distinct, numbers.astype(VERTEX)
    bitmap = Bitmap(job, low, (high - low) // 64 + 1)
    bitmap.mark(labels)
    distinct = bitmap.members()
    bitmap.count()
    return distinct, bitmap.ranks(labels)
