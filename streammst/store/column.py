"""One dataset of a store, read straight from the file and checked chunk by chunk."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from streammst._edges import checksum
from streammst.edges import Array, slices
from streammst.errors import StoreError
from streammst.runtime.file import File


def damage(name: str, cause: str) -> StoreError:
    return StoreError(f"{name} is damaged: {cause}; ingest the graph again, or restore a copy")


@dataclass
class Column:
    file: File
    name: str
    dtype: np.dtype[Any]
    length: int
    chunk_length: int
    places: Array  # where each chunk lies in the file
    checksums: Array
    _checked: Array

    @property
    def nbytes(self) -> int:
        return self.length * self.dtype.itemsize

    def chunks(self) -> Iterator[slice]:
        return slices(self.length, self.chunk_length)

    def read(self, start: int, stop: int, out: Array | None = None) -> Array:
        """Items `start` to `stop`. A chunk is read whole, and checked, the first time it is touched."""
        if not 0 <= start <= stop <= self.length:
            raise damage(self.file.name, f"an offset points outside {self.name}")
        out = np.empty(stop - start, self.dtype) if out is None else out
        rest = out
        while len(rest):
            chunk, skip = divmod(start, self.chunk_length)
            size = min(self.chunk_length, self.length - chunk * self.chunk_length)
            piece, rest = rest[: size - skip], rest[size - skip :]
            if self._checked[chunk]:
                self._fill(piece, chunk, skip)
            elif len(piece) == size:
                self._check(self._fill(piece, chunk, 0), chunk)
            else:
                whole = self._fill(np.empty(size, self.dtype), chunk, 0)
                self._check(whole, chunk)
                piece[:] = whole[skip : skip + len(piece)]
            start += len(piece)
        return out

    def _fill(self, out: Array, chunk: int, skip: int) -> Array:
        return self.file.read_into(out, int(self.places[chunk]) + skip * self.dtype.itemsize)

    def _check(self, values: Array, chunk: int) -> None:
        if checksum(values.view(np.uint8)) != self.checksums[chunk]:
            raise damage(self.file.name, f"chunk {chunk} of {self.name} fails its checksum")
        self._checked[chunk] = True

    def item(self, index: int) -> int:
        return int(self.read(index, index + 1)[0])
