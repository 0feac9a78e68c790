"""Cuts the start of a text into lines, so that its format and its shape can be judged from them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

Text = TypeVar("Text", bytes, bytearray)

LINE_END = re.compile(rb"\r\n|\r|\n")
_LONG_RUN = 32  # of lines that hold no data
_LAST_COMMENTS = 4  # of a long run, one of which may name the columns
_NO_DATA = re.compile(rb"[ \t]*+[#%]|[ \t,;]*+$")
_RUN = re.compile(rb"(?:[ \t,;\r\n]*[\r\n]|[ \t]*+[#%][^\r\n]*+(?:\r\n|\r|\n))*+")
_COMMENT = re.compile(rb"[#%]")


class Line(NamedTuple):
    text: bytes
    end: int  # bytes from the stream's position to the next line
    number: int  # lines from the stream's position to the next line

    @property
    def holds_data(self) -> bool:
        return not _NO_DATA.match(self.text)


def with_doubled_quotes(text: Text) -> Text:
    """Turn quotes that follow a backslash into CSV's doubled ones, which take as many bytes."""
    return text.replace(rb"\"", b'""') if b"\\" in text else text


def count_lines(text: bytes, start: int, stop: int) -> int:
    return text.count(b"\n", start, stop) + text.count(b"\r", start, stop) - text.count(b"\r\n", start, stop)


def lines_in(text: bytes, is_whole: bool, blanks_count: bool) -> Iterator[Line]:
    """The lines of `text`, but for the middle of each long run of comments and blank lines.

    Such a run would otherwise fill a sample. If `blanks_count`, as they do in METIS, the blank lines that
    follow data are all given.
    """
    stop = len(text) if is_whole else len(text) - text.endswith(b"\r")
    line = Line(b"", 0, 0)
    run = 0
    may_shorten = True
    while match := LINE_END.search(text, line.end, stop):
        line = Line(text[line.end : match.start()], match.end(), line.number + 1)
        if line.holds_data:
            run = 0
            may_shorten = not blanks_count
        else:
            run += 1
            may_shorten |= bool(_COMMENT.search(line.text))
        if run >= _LONG_RUN and may_shorten:
            run = 0
            end = _end_of_the_middle(text, line.end, stop)
            line = Line(line.text, end, line.number + count_lines(text, line.end, end))
        yield line
    if is_whole and line.end < len(text):
        yield Line(text[line.end :], len(text), line.number + 1)


def _end_of_the_middle(text: bytes, start: int, stop: int) -> int:
    """Where the last comments of the run at `start` begin, or else where it ends."""
    run = _RUN.match(text, start, stop)
    assert run
    end = run.end()
    for _ in range(_LAST_COMMENTS):
        mark = max(text.rfind(b"#", start, end), text.rfind(b"%", start, end))
        if mark >= 0:
            end = max(text.rfind(b"\n", start, mark), text.rfind(b"\r", start, mark), start - 1) + 1
    return end
