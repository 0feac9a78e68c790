"""The words of NEXUS and MEGA files, without their comments in square brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from streammst.errors import InputError
from streammst.readers.streams.stream import PADDING, Stream

_BRACKET = re.compile(rb"[\[\]]")
_WORD = rb"[\[;=]|[^\s\[;=]+"
_BARE = re.compile(_WORD)
_BARE_OR_QUOTED = re.compile(rb"""'(?:[^']|'')*+'|"[^"]*+"|""" + _WORD)
_SPECIAL = re.compile(rb"""[\[;='"]""")


class WordLine(NamedTuple):
    number: int
    words: list[bytes]  # one that was quoted still is, so that it is never taken for punctuation
    text: bytes


def word_lines(stream: Stream, has_quotes: bool) -> Iterator[WordLine]:
    """The lines that hold words. A very long one comes in several pieces, which have the same number."""
    pattern = _BARE_OR_QUOTED if has_quotes else _BARE
    number = stream.line + 1
    depth = opened_at = 0
    for chunk in stream.chunks(also_at=b" \t", fraction=4):
        for text in bytes(chunk[: -len(PADDING)]).splitlines(keepends=True):
            words: list[bytes] = []
            position = 0
            while special := (_BRACKET if depth else _SPECIAL).search(text, position):
                if depth:
                    depth += 1 if special[0] == b"[" else -1
                    position = special.end()
                    continue
                # The plain words before it are split off at once.
                start = max(position, *(text.rfind(blank, position, special.start()) for blank in b" \t"))
                words += text[position:start].split()
                found = pattern.search(text, start)
                assert found
                position = found.end()
                if found[0] == b"[":
                    depth = 1
                    opened_at = number
                else:
                    words.append(found[0])
            if not depth:
                words += text[position:].split()
            if words:
                yield WordLine(number, words, text)
            number += text.endswith((b"\n", b"\r"))
    if depth:
        raise InputError(f"{stream.name}, line {opened_at}: the comment that opens here is never closed")
