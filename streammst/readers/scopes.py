"""Ids in two columns. An id need be unique only within its *scope*, as a person's is within a family."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from streammst.edges import Array, EdgeBlock, Labels, Texts

SEPARATOR = b":"
_ESCAPE = b"\\"


class ScopedBlock(EdgeBlock):
    """Edges whose ends are bare ids. Whether those will do as labels is known only after the whole input."""

    scopes: tuple[Texts, Texts]  # of the sources and of the targets

    @classmethod
    def of(cls, edges: EdgeBlock, source_scopes: Labels, target_scopes: Labels) -> ScopedBlock:
        block = cls(*edges)
        block.scopes = (Texts.decimal(source_scopes), Texts.decimal(target_scopes))
        return block

    def joined(self) -> EdgeBlock:
        """The same edges, with labels that hold both the scope and the id."""
        source = joined_labels(self.scopes[0], self.source)
        target = joined_labels(self.scopes[1], self.target)
        return EdgeBlock(source, target, self.weight)

    def has_ambiguous_id(self) -> bool:
        """Whether an id has two scopes within this block, going by their hashes. That is enough for a preview."""
        ids = Texts.joined([Texts.decimal(self.source), Texts.decimal(self.target)])
        pairs = joined_labels(Texts.joined(self.scopes), ids)
        return len(np.unique(pairs.hashes())) > len(np.unique(ids.hashes()))


def joined_labels(scopes: Texts, ids: Labels) -> Texts:
    """Labels such as `F1:7`. A backslash goes before each colon or backslash of a scope, so no two pairs share one."""
    data = scopes.bytes
    special = np.flatnonzero((data == ord(SEPARATOR)) | (data == ord(_ESCAPE)))
    if len(special):
        offsets = scopes.offsets - scopes.offsets[0]
        scopes = Texts(np.insert(data, special, ord(_ESCAPE)), offsets + special.searchsorted(offsets))
    return side_by_side([scopes, SEPARATOR, Texts.decimal(ids)], len(scopes))


def side_by_side(columns: Sequence[Texts | bytes], rows: int) -> Texts:
    """Concatenate the items of each row. A column that is `bytes` is the same in all rows."""
    starts = np.empty((rows, len(columns)), np.int64)
    stops = np.empty_like(starts)
    buffers: list[Array] = []
    size = 0
    for i, column in enumerate(columns):
        if isinstance(column, bytes):
            buffers.append(np.frombuffer(column, np.uint8))
            starts[:, i] = size
            stops[:, i] = size + len(column)
        else:
            buffers.append(column.bytes)
            shift = size - column.offsets[0]
            starts[:, i] = column.offsets[:-1] + shift
            stops[:, i] = column.offsets[1:] + shift
        size += len(buffers[-1])
    pieces = Texts.gathered(np.concatenate(buffers), starts.ravel(), stops.ravel())
    return Texts(pieces.data, pieces.offsets[:: len(columns)].copy())
