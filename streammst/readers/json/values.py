"""A JSON text as a stream of values. They are `Words`, in which the place of each is the number of its path."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from streammst.edges import Array
from streammst.errors import InputError, excerpt
from streammst.readers.base import Reader
from streammst.readers.json._scanner import MAX_DEPTH, MAX_PATHS, Scanner
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING
from streammst.readers.text.words import Words

Path: TypeAlias = tuple[str | None, ...]  # the keys that lead to a value, with None for an item of an array

OBJECT = ord("{")
ARRAY = ord("[")
STRING = ord('"')
NULL = ord("n")

_FAULTS = (
    "",
    "this is not valid JSON",
    "this string is not closed on its line, or has a bad escape",
    f"it nests deeper than the limit of {MAX_DEPTH}",
    f"it has over {MAX_PATHS:,} different keys, which is the limit",
)
_KEPT_KEY_BYTES = 200


class Values:
    """`paths` grows as the text is read."""

    def __init__(self) -> None:
        self.paths: list[Path] = [()]
        self._scanner = Scanner(np.zeros((1 << MAX_PATHS.bit_length(), 2), np.uint64))
        self._rest = b""

    @property
    def is_complete(self) -> bool:
        """Whether the text so far is valid, and ends with a whole document."""
        return not (self._scanner.depth or self._scanner.fault or self._rest)

    def scan(self, chunk: bytes | bytearray) -> Words:
        """Return the values of the next padded chunk, up to any fault."""
        text = np.frombuffer(bytearray(self._rest) + chunk, np.uint8)
        table = np.empty((len(text) // 2 + 2 * MAX_DEPTH, 5), np.int64)
        new_paths = np.empty((min(len(text), MAX_PATHS), 3), np.int64)
        count, taken = self._scanner.scan(text, table, new_paths)
        for parent, start, stop in new_paths[: self._scanner.path_count - len(self.paths)].tolist():
            key = None if start < 0 else text[start:stop][:_KEPT_KEY_BYTES].tobytes().decode(errors="replace")
            self.paths.append((*self.paths[parent], key))
        self._rest = text[taken : -len(PADDING)].tobytes()
        return Words(text, table[:count])

    def read(self, reader: Reader, chunks: Iterable[bytes | bytearray]) -> Iterator[Words]:
        for chunk in chunks:
            try:
                chunk.decode()
            except UnicodeDecodeError as error:
                line = self._scanner.line + chunk.count(b"\n", 0, error.start)
                raise _error(reader, line, "it is not valid UTF-8; pass its --encoding") from None
            words = self.scan(chunk)
            if fault := self._scanner.fault:
                shown = excerpt(self._rest[:60].splitlines()[0])
                raise _error(reader, self._scanner.line, f"{shown}: {_FAULTS[fault]}")
            if len(self._rest) > MAX_LINE_BYTES:
                cause = f"a string is longer than the limit of {MAX_LINE_BYTES:,} bytes"
                raise _error(reader, self._scanner.line, cause)
            if len(words):
                yield words
        if not self.is_complete:
            raise _error(reader, self._scanner.line, "it is truncated: it ends inside a value; get the whole file")


def are_nested(words: Words) -> Array:
    nested: Array = (words.initials == OBJECT) | (words.initials == ARRAY)
    return nested


def _error(reader: Reader, line: int, cause: str) -> InputError:
    return InputError(f"{reader.name}, line {line + 1}: {cause}")
