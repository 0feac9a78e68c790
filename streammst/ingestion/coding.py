"""The short form in which a parsed block waits in scratch, until its labels can be numbered.

Labels that repeat much, as they do in edges that come sorted or in groups, are listed once each. That is done while the
block is still in the cache, and spares the dictionary of the whole graph most of its look-ups. Labels that are made of
digits are packed.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Labels, Texts, VertexBlock, slices
from streammst.ingestion.digits import Pattern, packed_alike
from streammst.readers.scopes import ScopedBlock
from streammst.spill.blocks import restored_labels, stored_labels
from streammst.spill.text_set import TextSet

_TRIAL_SHARE = 8  # One row in so many shows whether the labels repeat.
_STEP_ROWS = 1 << 14
_MOST_DISTINCT = 0.8  # of the labels so far, beyond which listing them once does not pay
_LEAST_ROWS = 16
_LEAST_RANGE = 2**32  # Integers that lie closer are small already, and may suit a bitmap.
_NOTHING = np.empty(0, np.uint8)


class CodedBlock(NamedTuple):
    """Edges have two `columns` of labels, or else one and `codes` that index it. Vertices have one and no codes."""

    columns: list[Labels]
    weights: Array | None = None
    codes: Array | None = None  # of all sources, and then of all targets
    pattern: Pattern | None = None  # by which the labels are packed
    scopes: Labels | None = None  # of all sources, and then of all targets

    @property
    def edges(self) -> int:
        if self.codes is not None:
            return len(self.codes) // 2
        return len(self.columns[0]) if len(self.columns) == 2 else 0

    def shortened(self, label_range: tuple[int, int] | None) -> CodedBlock:
        """Return the block in its shortest form. `label_range` is that of its integer labels."""
        block = self
        are_close = label_range is not None and label_range[1] - label_range[0] < _LEAST_RANGE
        if self.edges >= _LEAST_ROWS and not are_close and (listed := _listed_once(*block.columns)):
            block = block._replace(columns=[listed[0]], codes=listed[1])
        if found := packed_alike(block.columns):
            block = block._replace(pattern=found[0], columns=[*found[1]])
        return block

    def unpacked(self) -> CodedBlock:
        if self.pattern is None:
            return self
        return self._replace(columns=[self.pattern.unpack(Texts.packed(one)) for one in self.columns], pattern=None)

    def without_codes(self) -> CodedBlock:
        if self.codes is None:
            return self
        return self._replace(columns=[self.columns[0].take(codes) for codes in self.codes.reshape(2, -1)], codes=None)

    def halves(self) -> Iterator[CodedBlock]:
        """Yield the block in two parts, without its scopes."""
        columns = self.without_codes().columns
        for rows in slices(len(columns[0]), (len(columns[0]) + 1) // 2):
            weights = None if self.weights is None else self.weights[rows]
            yield CodedBlock([labels[rows] for labels in columns], weights, pattern=self.pattern)

    def decoded(self) -> Block:
        columns = self.unpacked().without_codes().columns
        if len(columns) == 1:
            return VertexBlock(columns[0])
        edges = EdgeBlock(columns[0], columns[1], self.weights)
        if self.scopes is None:
            return edges
        return ScopedBlock.of(edges, self.scopes[: self.edges], self.scopes[self.edges :])

    def arrays(self) -> list[Array]:
        """Return the block as `from_arrays` takes it, with an empty array for each thing that it lacks."""
        first, second, *_ = [*self.columns, _NOTHING]
        weights, codes = (_NOTHING if one is None else one for one in (self.weights, self.codes))
        scopes = _NOTHING if self.scopes is None else self.scopes
        pattern = np.frombuffer(b"".join(self.pattern or ()), np.uint8)
        return [*stored_labels(first), *stored_labels(second), *stored_labels(scopes), weights, codes, pattern]

    @classmethod
    def from_arrays(cls, arrays: list[Array]) -> CodedBlock:
        first, second, scopes = (restored_labels(arrays[i], arrays[i + 1]) for i in (0, 2, 4))
        weights, codes, pattern = arrays[6:]
        return cls(
            [first, second] if len(second) else [first],
            weights if len(weights) else None,
            codes if len(codes) else None,
            Pattern(pattern[:16].tobytes(), pattern[16:].tobytes()) if len(pattern) else None,
            scopes if len(scopes) else None,
        )


def _listed_once(source: Labels, target: Labels) -> tuple[Labels, Array] | None:
    """Return the distinct labels and the index of each end among them, unless that saves too little."""
    if isinstance(source, Texts) != isinstance(target, Texts):
        return None
    rows = len(source)
    columns = [_as_bytes(source), _as_bytes(target)]
    distinct = TextSet(2 * rows, sum(len(texts.bytes) for texts in columns))
    codes = np.empty((2, rows), np.uint32)
    for start, stop in pairwise([0, *range(rows // _TRIAL_SHARE, rows, _STEP_ROWS), rows]):
        for side, texts in enumerate(columns):
            codes[side, start:stop] = distinct.add(texts[start:stop])
        if distinct.count > _MOST_DISTINCT * 2 * stop:
            return None
    labels = distinct.members if isinstance(source, Texts) else distinct.members.bytes.view(np.int64)
    return labels, codes.ravel().astype(np.min_scalar_type(distinct.count - 1))


def _as_bytes(labels: Labels) -> Texts:
    if isinstance(labels, Texts):
        return labels
    return Texts.of_one_length(np.ascontiguousarray(labels, np.int64).view(np.uint8), 8)
