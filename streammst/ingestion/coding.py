"""Lists a block's labels once each, where they repeat much, as they do in edges that come sorted or in groups.

That is done while the block is still in the cache. It makes the staged block small, and spares the dictionary of the
whole graph most of its look-ups.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Labels, Texts, slices
from streammst.spill.text_set import TextSet

_STEPS = 8
_MOST_DISTINCT = 0.8  # of the labels so far, beyond which the work does not pay
_LEAST_ROWS = 16
_LEAST_RANGE = 2**32  # Integers that lie closer are small already, and may suit a bitmap.


class CodedBlock(NamedTuple):
    """Edges whose ends are indices into `labels`. The `codes` are those of all sources, and then of all targets."""

    labels: Labels
    codes: Array
    weight: Array | None


def decoded(block: Block | CodedBlock) -> Block:
    if not isinstance(block, CodedBlock):
        return block
    source, target = block.codes.reshape(2, -1)
    return EdgeBlock(block.labels.take(source), block.labels.take(target), block.weight)


def coded(block: EdgeBlock, label_range: tuple[int, int] | None) -> CodedBlock | None:
    """Return the block with each label listed once, if that is worth it. `label_range` is that of its integers."""
    source, target, weight = block
    rows = len(source)
    if rows < _LEAST_ROWS or isinstance(source, Texts) != isinstance(target, Texts):
        return None
    if label_range and label_range[1] - label_range[0] < _LEAST_RANGE:
        return None
    columns = [_as_bytes(source), _as_bytes(target)]
    distinct = TextSet(2 * rows, sum(len(texts.bytes) for texts in columns))
    codes = np.empty((2, rows), np.uint32)
    for piece in slices(rows, rows // _STEPS + 1):
        for side, texts in enumerate(columns):
            codes[side, piece] = distinct.add(texts[piece])
        if distinct.count > _MOST_DISTINCT * 2 * piece.stop:
            return None
    labels = distinct.members if isinstance(source, Texts) else distinct.members.bytes.view(np.int64)
    return CodedBlock(labels, codes.ravel().astype(np.min_scalar_type(distinct.count - 1)), weight)


def _as_bytes(labels: Labels) -> Texts:
    if isinstance(labels, Texts):
        return labels
    data = np.ascontiguousarray(labels, np.int64).view(np.uint8)
    return Texts(data, np.arange(0, len(data) + 1, 8))
