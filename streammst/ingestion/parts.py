"""A part is a file of parsed edge blocks, with a summary of what is in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Labels, Texts, VertexBlock
from streammst.errors import InputError
from streammst.ingestion.coding import CodedBlock
from streammst.ingestion.digits import Pattern
from streammst.readers.scopes import ScopedBlock
from streammst.runtime.file import File
from streammst.spill.blocks import append_arrays, read_arrays
from streammst.weights import EXACT_IN_FLOAT, INEXACT, fits_float32, narrowest_integer

if TYPE_CHECKING:
    from streammst.ingestion.rows import RowLog

Range = tuple[int, int] | None


def _hull(left: Range, right: Range) -> Range:
    """Return the smallest range that covers both."""
    if left is None or right is None:
        return left or right
    return min(left[0], right[0]), max(left[1], right[1])


@dataclass(frozen=True)
class Contents:
    """A summary of some blocks, which is enough to choose their types. Summaries add up in any order."""

    edges: int = 0
    labels: int = 0  # one for each end and each declared vertex
    label_range: Range = None
    text_bytes: int = 0
    weight_range: Range = None  # of the integer weights
    has_floats: bool = False
    fits_float32: bool = True
    inexact: str = ""  # an integer weight that no float can hold, and where it is
    scoped_labels: int = 0  # those of `labels` that are ids within a scope
    scope_bytes: int = 0
    pattern: Pattern | None = None  # by which all the labels are packed

    def __add__(self, other: Contents) -> Contents:
        return Contents(
            self.edges + other.edges,
            self.labels + other.labels,
            _hull(self.label_range, other.label_range),
            self.text_bytes + other.text_bytes,
            _hull(self.weight_range, other.weight_range),
            self.has_floats or other.has_floats,
            self.fits_float32 and other.fits_float32,
            self.inexact or other.inexact,
            self.scoped_labels + other.scoped_labels,
            self.scope_bytes + other.scope_bytes,
            self._pattern_shared_with(other),
        )

    def _pattern_shared_with(self, other: Contents) -> Pattern | None:
        patterns = {one.pattern for one in (self, other) if one.labels}
        return patterns.pop() if len(patterns) == 1 else None

    @property
    def weight_dtype(self) -> np.dtype[Any]:
        """The narrowest type that loses nothing."""
        if not self.has_floats:
            return narrowest_integer(*self.weight_range or (1, 1))
        if self.inexact:
            raise InputError(f"{self.inexact}: {INEXACT}")
        return np.dtype(np.float32 if self.fits_float32 else np.float64)


def narrow_weights(weights: Array, origin: str = "") -> tuple[Array, Contents]:
    """Return the weights in the narrowest type that loses nothing, and their summary. `origin` is for errors."""
    if weights.dtype.kind == "f":
        narrow = fits_float32(weights)
        # Adding zero turns -0.0 into 0.0, which it must tie with.
        return weights.astype(np.float32 if narrow else np.float64) + 0, Contents(has_floats=True, fits_float32=narrow)
    low = int(weights.min())
    high = int(weights.max())
    narrow = True
    inexact = ""
    if max(-low, high) > 2**24:
        narrow = len(_lost_in(weights, np.float32)) == 0
    if max(-low, high) > EXACT_IN_FLOAT and len(lost := _lost_in(weights, np.float64)):
        inexact = f"{origin}, weight {lost[0]}"
    contents = Contents(weight_range=(low, high), fits_float32=narrow, inexact=inexact)
    return weights.astype(narrowest_integer(low, high)), contents


def _lost_in(integers: Array, dtype: type) -> Array:
    """Return the integers that the floating-point `dtype` would round."""
    with np.errstate(invalid="ignore"):
        floats: Array = integers.astype(dtype)
        lost: Array = integers[(floats.astype(np.int64) != integers) | (floats >= 2.0**63)]
    return lost


def _narrow_labels(labels: Labels) -> tuple[Labels, Contents]:
    if isinstance(labels, Texts):
        return labels, Contents(labels=len(labels), text_bytes=len(labels.bytes))
    low = int(labels.min())
    high = int(labels.max())
    return labels.astype(narrowest_integer(low, high), copy=False), Contents(
        labels=len(labels), label_range=(low, high)
    )


def append_block(file: File, block: Block, origin: str) -> Contents:
    """Write a block that is not empty, in its shortest form, and return its summary."""
    columns, summaries = zip(*map(_narrow_labels, label_columns(block)), strict=True)
    contents: Contents = reduce(Contents.__add__, summaries)
    weights = None
    scopes = None
    if isinstance(block, EdgeBlock):
        in_weights = Contents(weight_range=(1, 1))
        if block.weight is not None:
            weights, in_weights = narrow_weights(block.weight, origin)
        contents += in_weights + Contents(edges=len(block.source))
    if isinstance(block, ScopedBlock):
        scopes = Texts.joined(block.scopes)
        contents += Contents(scoped_labels=len(scopes), scope_bytes=len(scopes.bytes))
    coded = CodedBlock([*columns], weights, scopes=scopes).shortened(contents.label_range)
    append_arrays(file, coded.arrays())
    return replace(contents, pattern=coded.pattern)


class Part(NamedTuple):
    file: File
    contents: Contents
    rows: RowLog | None = None  # if columns are kept


def blocks_in(parts: Iterable[Part]) -> Iterator[Block]:
    """Yield the blocks that `append_block` was given, and close each file after its last."""
    return map(CodedBlock.decoded, coded_blocks_in(parts))


def coded_blocks_in(parts: Iterable[Part]) -> Iterator[CodedBlock]:
    """As `blocks_in`, but leave the blocks in their short form."""
    for part in parts:
        yield from map(CodedBlock.from_arrays, read_arrays(part.file))
        part.file.close()


def label_columns(block: Block) -> Sequence[Labels]:
    return [block.labels] if isinstance(block, VertexBlock) else [block.source, block.target]


def contents_of(parts: Iterable[Part]) -> Contents:
    """Return the summary of all `parts` together."""
    summaries = [part.contents for part in parts]
    return reduce(Contents.__add__, summaries) if summaries else Contents()


def grouped(parts: Sequence[Part], count: int) -> list[list[Part]]:
    """Divide the parts into at most `count` groups of about equal size."""
    groups: list[list[Part]] = [[] for _ in range(count)]
    sizes = [0] * count
    for part in sorted(parts, key=lambda part: -part.file.size):
        smallest = sizes.index(min(sizes))
        groups[smallest].append(part)
        sizes[smallest] += part.file.size
    return [group for group in groups if group]
