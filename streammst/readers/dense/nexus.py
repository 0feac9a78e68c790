"""NEXUS: the matrix of a DISTANCES block, with the names of a TAXA block. Other blocks are passed over."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from streammst.errors import InputError, excerpt
from streammst.readers.dense.blocks import Layout
from streammst.readers.dense.gathered import DistanceReader, GatheredRows
from streammst.readers.dense.tokens import WordLine, word_lines

OPENING = re.compile(rb"(?i)\s*#nexus\b")
_MOST_OPTIONS = 200  # words of a FORMAT or DIMENSIONS command
_SWITCHES = (b"diagonal", b"labels", b"interleave")


class _Words:
    """The words of the file, command by command. Each command ends with a semicolon."""

    def __init__(self, lines: Iterator[WordLine]) -> None:
        self._lines = lines
        self._words: list[bytes] = []
        self._next = 0
        self.line = 1

    def peek(self) -> bytes:
        """The next word, or nothing at the end of the file."""
        if self._next == len(self._words):
            self.line, self._words, _ = next(self._lines, WordLine(self.line, [], b""))
            self._next = 0
        return self._words[self._next] if self._words else b""

    @property
    def has_ended(self) -> bool:
        """Whether the command has no more words."""
        return self.peek() in (b";", b"")

    def take(self, most: int) -> list[bytes]:
        """Up to `most` words of the command, all from one line."""
        self.peek()
        words = self._words[self._next : self._next + most]
        if b";" in words:
            del words[words.index(b";") :]
        self._next += len(words)
        return words

    def rest(self) -> Iterator[bytes]:
        while not self.has_ended:
            yield from self.take(1)

    def finish_command(self) -> None:
        while self.take(1 << 16):
            pass
        self._next += bool(self.peek())


@dataclass
class _Format:
    triangle: str = "lower"
    has_diagonal: bool = True
    has_labels: bool = True
    is_interleaved: bool = False
    missing: bytes = b"?"


def _unquoted(word: bytes) -> bytes:
    if len(word) > 1 and word[:1] in b"'\"" and word[-1] == word[0]:
        return word[1:-1].replace(b"''", b"'")
    return word


def _key(name: bytes) -> bytes:
    """In NEXUS, case does not tell names apart, and an underscore is a blank."""
    return name.replace(b"_", b" ").lower()


def _options(words: _Words) -> dict[bytes, bytes]:
    """A switch is given the value yes or no, whether it was written `nolabels`, `no labels` or `labels=no`."""
    given = [_unquoted(word).lower() for word in islice(words.rest(), _MOST_OPTIONS)]
    options = {}
    for i, word in enumerate(given):
        if given[i + 1 : i + 2] == [b"="]:
            options[word] = b"".join(given[i + 2 : i + 3])
        elif word.removeprefix(b"no") in _SWITCHES:
            is_off = word.startswith(b"no") or (given[i - 1 : i] == [b"no"] and given[i - 2 : i - 1] != [b"="])
            options[word.removeprefix(b"no")] = b"no" if is_off else b"yes"
    return options


class NexusReader(DistanceReader):
    format = "nexus"

    def gather(self) -> tuple[GatheredRows, list[bytes]]:
        words = _Words(word_lines(self.stream, has_quotes=True))
        if words.peek().lower() == b"#nexus":
            words.take(1)
        block = b""
        count = 0
        taxa: list[bytes] = []
        form = _Format()
        found = None
        while words.peek():
            command = b"".join(words.take(1)).lower()
            if command == b"begin":
                block = b"".join(words.take(1)).lower()
            elif command == b"dimensions" and block in (b"taxa", b"data", b"distances"):
                count = self._count(words, count)
            elif command == b"taxlabels":
                taxa = [self.kept(_unquoted(word)) for word in words.rest()]
            elif command == b"format" and block == b"distances":
                form = self._format(words)
            elif command == b"matrix" and block == b"distances":
                if found:
                    raise self.error_at(words.line, "it holds more than one matrix of distances; keep one")
                found = self._matrix(words, form, count or len(taxa), taxa)
            words.finish_command()
        if found is None:
            raise InputError(
                f"{self.name} is NEXUS with no matrix in a DISTANCES block; save its alignment as FASTA, as with "
                "Bio.AlignIO.convert(path, 'nexus', 'out.fasta', 'fasta'), or save distances from PAUP* or SplitsTree"
            )
        return found

    def _count(self, words: _Words, known: int) -> int:
        given = _options(words).get(b"ntax", b"%d" % known)
        if not re.fullmatch(rb"\d{1,9}", given):
            raise self.error_at(words.line, f"NTAX is {excerpt(given)}, which is no count")
        return int(given)

    def _format(self, words: _Words) -> _Format:
        options = _options(words)
        triangle = options.get(b"triangle", b"lower")
        if triangle not in (b"lower", b"upper", b"both"):
            raise self.error_at(words.line, f"TRIANGLE is {excerpt(triangle)}, and not LOWER, UPPER or BOTH")
        if options.get(b"labels") == b"right":
            raise self.error_at(words.line, "labels on the right are not read; save it with labels on the left")
        is_on = {switch: value not in (b"no", b"false") for switch, value in options.items()}
        return _Format(
            triangle=triangle.decode(),
            has_diagonal=is_on.get(b"diagonal", True),
            has_labels=is_on.get(b"labels", True),
            is_interleaved=is_on.get(b"interleave", False),
            missing=options.get(b"missing", b"?"),
        )

    def _matrix(self, words: _Words, form: _Format, count: int, taxa: list[bytes]) -> tuple[GatheredRows, list[bytes]]:
        if not count:
            raise self.error_at(words.line, "no DIMENSIONS NTAX or TAXLABELS says how many rows this matrix has")
        if form.triangle == "both" and not form.has_diagonal:
            raise self.error_at(words.line, "TRIANGLE=BOTH needs its diagonal; save it with one, or as a triangle")
        rows = GatheredRows(self, Layout(count, form.triangle, form.has_diagonal), {form.missing, b"?"})
        read = self._read_pages if form.is_interleaved else self._read_rows
        names = read(words, rows, form.has_labels)
        rows.check_finished(words.line)
        if not words.has_ended:
            raise self.error_at(words.line, f"it holds more than the matrix of {count:,} taxa that it declares")
        if not words.peek():
            raise self.error_at(words.line, "it is truncated: no semicolon ends the matrix; get the whole file")
        return rows, self._names(names, taxa, count, words.line)

    def _read_rows(self, words: _Words, rows: GatheredRows, has_labels: bool) -> list[bytes]:
        """Line ends mean nothing here."""
        names = []
        for row in range(rows.layout.items):
            if has_labels:
                names += [self.kept(_unquoted(word)) for word in words.take(1)]
            while rows.lacking[row] and (cells := words.take(int(rows.lacking[row]))):
                rows.add(row, cells, words.line)
        return names

    def _read_pages(self, words: _Words, rows: GatheredRows, has_labels: bool) -> list[bytes]:
        """Each page has some of the columns, and a line for each row that has cells among them."""
        items = rows.layout.items
        numbers: dict[bytes, int] = {}
        row = -1
        while not words.has_ended:
            line = words.line
            if has_labels:
                name = _unquoted(words.take(1)[0])
                row = numbers[name] if name in numbers else numbers.setdefault(self.kept(name), len(numbers))
            else:
                row = rows.next_unfinished(row + 1)
                is_past_page = rows.layout.half == "upper" and row < items and rows.lacking[row] <= rows.lacking[0]
                if row == items or is_past_page:
                    row = rows.next_unfinished(0)
            if row == items:
                raise self.error_at(line, f"it holds more than the matrix of {items:,} taxa that it declares")
            while not words.has_ended and words.line == line:
                rows.add(row, words.take(items + 1), line)
        return list(numbers)

    def _names(self, names: list[bytes], taxa: list[bytes], count: int, line: int) -> list[bytes]:
        """The taxon of each row, which a row may give by its number."""
        if taxa and len(names) < count and [*map(_key, names)] == [*map(_key, taxa[: len(names)])]:
            names = taxa  # also where the last row of an upper triangle, which has no cell, is left out
        if len(names) != count and (names or taxa):
            raise self.error_at(line, f"it names {len(names):,} taxa, and its matrix has {count:,} rows")
        if not taxa:
            return names
        known = {b"%d" % number: taxon for number, taxon in enumerate(taxa, 1)}
        known |= {_key(taxon): taxon for taxon in taxa}
        exact = set(taxa)
        for name in names:
            if _key(name) not in known:
                raise self.error_at(line, f"the matrix has a row for {excerpt(name)}, which is not among the TAXLABELS")
        return [name if name in exact else known[_key(name)] for name in names]
