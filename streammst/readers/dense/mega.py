"""MEGA's distances: commands, a line for the name of each taxon, and then a triangle with no diagonal."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

from streammst.errors import InputError, excerpt
from streammst.readers.dense.blocks import Layout
from streammst.readers.dense.gathered import DistanceReader, GatheredRows
from streammst.readers.dense.tokens import WordLine, word_lines

OPENING = re.compile(rb"(?i)\s*#mega[ \t]*(v[\d.]+[ \t]*)?[\r\n!]")
_HALVES = {b"lowerleft": "lower", b"upperright": "upper"}
_GROUP = re.compile(rb"(?<=.)[_ ]?\{[^{}]*\}$")
_ROW_NUMBER = re.compile(rb"\s*\[\s*(\d{1,9})\s*\]")
_LETTERS = re.compile(rb"(?i)(?!nan?$)[a-z.*?-]*[a-z][a-z.*?-]*")
_MOST_OPTIONS = 200  # words of the Format command


class MegaReader(DistanceReader):
    format = "mega"

    def gather(self) -> tuple[GatheredRows, list[bytes]]:
        lines = word_lines(self.stream, has_quotes=False)
        options: dict[bytes, bytes] = {}
        names: list[bytes] = []
        for line in lines:
            words = line.words[1:] if line.words[0].lower() == b"#mega" and not names else line.words
            if words and words[0].startswith(b"!"):
                options |= self._commands(words, lines)
                if not options.get(b"datatype", b"distance").startswith(b"dist"):
                    raise self._holds_sequences()
            elif words and words[0].startswith(b"#"):
                names += self._names_in(line._replace(words=words))
            elif names:  # above them, the first versions have a title and comments that nothing marks
                if _LETTERS.fullmatch(words[0]) and b"datatype" not in options:
                    raise self._holds_sequences()
                return self._matrix(chain([line], lines), options, names), names
        if len(names) > 1 and b"datatype" not in options:
            raise self._holds_sequences()
        raise self.error("it is truncated: it ends before its distances; get the whole file")

    def _holds_sequences(self) -> InputError:
        return InputError(f"{self.name} is a MEGA file with no distances; export its alignment from MEGA as FASTA")

    def _names_in(self, line: WordLine) -> list[bytes]:
        """A name may be followed by its group in braces. One with blanks or brackets takes the rest of its line."""
        names = line.words
        if not all(word.startswith(b"#") and len(word) > 1 for word in names):
            names = [re.sub(rb"\s+\[.*\]$", b"", line.text[line.text.index(b"#") :].strip())]
        return [self.kept(_GROUP.sub(b"", name[1:].strip())) for name in names]

    def _commands(self, words: list[bytes], lines: Iterator[WordLine]) -> dict[bytes, bytes]:
        """Read on to a line that ends a command, and return the settings of a Format among those read."""
        given: list[bytes] = []
        is_format = False
        while True:
            for word in words:
                is_format = word.lower() == b"!format" or (is_format and word != b";")
                if is_format and len(given) < _MOST_OPTIONS:
                    given.append(word.lower())
            if words[-1] == b";":
                return {given[i - 1]: given[i + 1] for i in range(1, len(given) - 1) if given[i] == b"="}
            if (line := next(lines, None)) is None:
                raise self.error("it is truncated, or a command that opens with ! lacks its semicolon")
            words = line.words

    def _matrix(self, lines: Iterator[WordLine], options: dict[bytes, bytes], names: list[bytes]) -> GatheredRows:
        items = len(names)
        declared = options.get(b"ntaxa", options.get(b"nseqs"))
        if declared is not None and declared.lstrip(b"0") != b"%d" % items:
            raise self.error(f"its NTaxa is {excerpt(declared)}, and it names {items:,} taxa")
        first = list(islice(lines, 2))
        half = self._half(options, [len(line.words) for line in first], items)
        rows = GatheredRows(self, Layout(items, half, False), {options.get(b"missing", b"?"), b"?", b"n/c"})
        row = rows.next_unfinished(0)
        # MEGA numbers the lines in comments. Those put the pages of a wide matrix together.
        are_numbered = _row_number(first[0]) == row
        for line in chain(first, lines):
            words = line.words[:-1] if line.words[-1] == b";" else line.words
            number = _row_number(line) if are_numbered else None
            row = rows.next_unfinished(row) if number is None else number
            if words and not 0 <= row < items:
                raise self.error_at(line.number, f"it holds more than the distances of {items:,} taxa")
            if words:
                rows.add(row, words, line.number)
        rows.check_finished(line.number)
        return rows

    def _half(self, options: dict[bytes, bytes], widths: list[int], items: int) -> str:
        """A declared half that does not fit the rows is found out as they are read."""
        if (declared := options.get(b"dataformat")) is not None:
            if declared not in _HALVES:
                raise self.error(f"its DataFormat is {excerpt(declared)}; export it as LowerLeft or UpperRight")
            return _HALVES[declared]
        if widths == [1, 2] or items < 3:
            return "lower"
        if widths == [items - 1, items - 2]:
            return "upper"
        raise self.error("its rows make no triangle, and no !Format says DataFormat=LowerLeft or UpperRight")


def _row_number(line: WordLine) -> int | None:
    """Counted from 0."""
    found = _ROW_NUMBER.match(line.text)
    return int(found[1]) - 1 if found else None
