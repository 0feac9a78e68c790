"""The vertices' labels, apart from any graph. A store, a staged file and a matrix can each provide them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from streammst.edges import Labels, label_at


@dataclass(frozen=True)
class LabelColumn:
    """The labels of all vertices, in the order of their numbers."""

    count: int
    blocks: Callable[[], Iterator[Labels]]
    dtype: np.dtype[Any] | None = None  # of integer labels; None for text
    text_bytes: int = 0
    first: int | None = None  # set if the labels are consecutive integers

    @property
    def nbytes(self) -> int:
        return self.count * self.dtype.itemsize if self.dtype else self.text_bytes + 8 * (self.count + 1)

    @property
    def arrow_type(self) -> str:
        return "int64" if self.dtype else "string"

    def label_of(self, vertex: int) -> int | str:
        """For messages: this reads all the labels before it."""
        for block in self.blocks():
            if vertex < len(block):
                return label_at(block, vertex)
            vertex -= len(block)
        raise IndexError(vertex)
