"""Text as a stream of words, each of which knows its line and its place in it. Lines may be of any length."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streammst.edges import Array, Labels, Texts, slices_by_size
from streammst.errors import excerpt
from streammst.readers.base import Location, Reader
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING
from streammst.readers.text import _words
from streammst.readers.text.parser import FAULTS, TextReader
from streammst.weights import EXACT_IN_FLOAT

_BLANK, _SINGLE, _COMMENT, _QUOTE, _LONG_QUOTE = range(1, 6)


@dataclass(frozen=True)
class Words:
    text: Array  # padded
    table: Array  # a row for each word: start, stop, line, place, initial

    @classmethod
    def of(cls, items: Sequence[str], lines: Sequence[int] | int = 0) -> Words:
        texts = [item.encode() for item in items]
        table = np.zeros((len(texts), 5), np.int64)
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        table[:, 1] = (lengths + 1).cumsum() - 1
        table[:, 0], table[:, 2] = table[:, 1] - lengths, lines
        return cls(np.frombuffer(b"\n".join(texts) + PADDING, np.uint8), table)

    @classmethod
    def of_texts(cls, texts: Texts) -> Words:
        table, offsets = np.zeros((len(texts), 5), np.int64), texts.offsets - texts.offsets[0]
        table[:, 0], table[:, 1] = offsets[:-1] + np.arange(len(texts)), offsets[1:] + np.arange(len(texts))
        return cls(np.append(np.insert(texts.bytes, offsets[1:], ord("\n")), np.frombuffer(PADDING, np.uint8)), table)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, which: Any) -> Words:
        return Words(self.text, self.table[which])

    def __add__(self, other: Words) -> Words:
        start = self.table[:, 0].min(initial=len(self.text))
        tables = [
            self.table - (start, start, 0, 0, 0),
            other.table + np.array([1, 1, 0, 0, 0]) * (len(self.text) - start),
        ]
        return Words(np.concatenate([self.text[start:], other.text]), np.concatenate(tables))

    @property
    def lines(self) -> Array:
        return self.table[:, 2]

    @property
    def places(self) -> Array:
        return self.table[:, 3]

    @property
    def initials(self) -> Array:
        """The first byte of each word, or its quote."""
        return self.table[:, 4]

    def equal(self, word: bytes) -> Array:
        same: Array = self.table[:, 1] - self.table[:, 0] == len(word)
        for i, byte in enumerate(word):
            same[same] = self.text[self.table[same, 0] + i] == byte
        return same

    def pieces(self, size: int) -> Iterator[slice]:
        """For words that repeat, and so may hold far more than their text."""
        return slices_by_size(self.table[:, 1] - self.table[:, 0], size)

    def split(self, blanks: bytes) -> tuple[Words, Array]:
        """The words inside these words, which must be all of their text, and how many each holds."""
        kinds = np.zeros(256, bool)
        kinds[list(blanks + b"\n")] = True
        is_blank = np.concatenate([[True], kinds[self.text[: -len(PADDING)]], [True]])
        bounds = np.flatnonzero(is_blank[1:] != is_blank[:-1]).reshape(-1, 2)
        return Words(self.text, bounds), np.diff(bounds[:, 0].searchsorted(self.table[:, 1]), prepend=0)

    def texts(self) -> Texts:
        return Texts.gathered(self.text, self.table[:, 0], self.table[:, 1])

    def strings(self) -> list[str]:
        return list(self.texts().strings())

    def labels(self) -> Labels:
        """Integers if all are, or else text."""
        numbers = np.empty(len(self), np.int64)
        return numbers if _words.read_labels(self.text, self.table, numbers) == len(self) else self.texts()

    def integers(self, reader: Reader, allowed: range) -> Array:
        numbers = np.zeros(len(self), np.int64)
        count = _words.read_labels(self.text, self.table, numbers)
        is_bad = (numbers < allowed.start) | (numbers >= allowed.stop) | (np.arange(len(self)) >= count)
        if is_bad.any():
            raise self.error(reader, is_bad, f"a vertex is no integer in {allowed.start}..{allowed.stop - 1}")
        return numbers

    def numbers(self) -> tuple[Array, Array]:
        """The words as weights, and the fault of each. A bad one weighs 1."""
        values, faults = np.empty(len(self), np.int64), np.empty(len(self), np.uint8)
        return values.view(
            np.float64 if _words.read_weights(self.text, self.table, values, faults) else np.int64
        ), faults

    def codes(self, are_alleles: bool, are_words: bool = False) -> Array:
        codes = np.empty(len(self), np.uint64)
        _words.read_codes(self.text, self.table, are_alleles, are_words, codes)
        return codes

    def weights(self, reader: Reader) -> Array:
        values, faults = self.numbers()
        if faults.any():
            raise self.error(reader, faults > 0, FAULTS[faults[faults > 0][0]])
        return values

    def error(self, reader: Reader, is_bad: Array, cause: str) -> Exception:
        """About the first bad word."""
        word = self[is_bad][:1]
        return reader.error(f"{excerpt(word.strings()[0])}: {cause}", Location(0, int(word.lines[0]), ""))


def with_whole_numbers(texts: Texts, among: Array | bool = True) -> Texts:
    """Spell such texts as 7.0 and 1e+05 as the integers that they are. Only those `among` are looked at."""
    stops = texts.offsets[1:]
    rows = np.flatnonzero(among & (texts.lengths() > 2))
    points = np.flatnonzero(texts.bytes == ord(".")) + texts.offsets[0]
    has_point = np.diff(points.searchsorted(texts.offsets))[rows] == 1
    rows = rows[(has_point & (texts.data[stops[rows] - 1] == ord("0"))) | (texts.data[stops[rows] - 3] == ord("+"))]
    if not len(rows):
        return texts
    values, faults = Words.of_texts(texts.take(rows)).numbers()
    is_whole = (faults == 0) & (np.abs(values) <= EXACT_IN_FLOAT) & (values == np.floor(values))
    return texts.replaced(rows[is_whole], Texts.decimal(values[is_whole].astype(np.int64)))


def words_of(
    reader: TextReader, blanks: bytes = b" \t", comments: bytes = b"#", singles: bytes = b"", quotes: str = "none"
) -> Iterator[Words]:
    """Yield the rest of the reader's stream. `quotes` close on their "line", or "anywhere"; `singles` stand alone."""
    kinds = np.zeros(256, np.uint8)
    kinds[list(blanks + b"\x1a")], kinds[list(singles)], kinds[list(comments)] = _BLANK, _SINGLE, _COMMENT
    kinds[ord('"')] = {"none": 0, "line": _QUOTE, "anywhere": _LONG_QUOTE}[quotes]
    line, place, unfinished = 0, 0, b""
    for chunk in reader.stream.chunks(also_at=blanks, fraction=16):
        if max(len(unfinished), len(chunk) - 65_536) > MAX_LINE_BYTES or chunk.count(0) >= len(PADDING):
            cause = f"a word or a quote is longer than the limit of {MAX_LINE_BYTES:,} bytes, or holds a NUL byte"
            raise reader.error(cause, Location(0, line, ""))
        text = np.frombuffer(unfinished + _as_utf8(reader, chunk), np.uint8)
        table = np.empty((len(text), 5), np.int64)
        count, taken, lines, place = _words.split(text, kinds, place, table)
        table[:count, 2] += line
        line, unfinished = line + lines, text[taken : -len(PADDING)].tobytes()
        if count:
            yield Words(text, table[:count])
    if unfinished:
        raise reader.error("a quote is not closed", Location(0, line, ""))


def _as_utf8(reader: Reader, chunk: bytearray) -> bytes | bytearray:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        if reader.settings.encoding:
            raise reader.error("it is not valid UTF-8; pass the right --encoding") from None
        reader.warn("it is not UTF-8, and was read as Windows-1252 (--encoding names another)")
        return chunk.decode("cp1252", "replace").encode()
    return chunk


def with_line_starts(blocks: Iterator[Words]) -> Iterator[Words]:
    """Where a block ends inside a line, that line's first word is put before the next block too."""
    first = None
    for words in blocks:
        words = first + words if first and words.places[0] else words
        first = words[words.places == 0][-1:]
        first = Words.of(first.strings(), first.lines.tolist())
        yield words


def whole_groups(reader: Reader, blocks: Iterator[Words], last_start: Any) -> Iterator[Words]:
    """Blocks that split no group of words. `last_start(words)` is where the last group begins."""
    rest = Words.of([])
    for words in blocks:
        words = rest + words if len(rest) else words
        cut = last_start(words)
        if len(rest := words[cut:]) and rest.table[-1, 1] - rest.table[0, 0] > MAX_LINE_BYTES:
            raise rest.error(reader, np.ones(len(rest), bool), f"this starts a record of over {MAX_LINE_BYTES:,} bytes")
        if cut:
            yield words[:cut]
    if len(rest):
        yield rest
