"""Cuts Graphviz's DOT into tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from streammst.errors import excerpt
from streammst.readers.base import Location
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING
from streammst.readers.text.parser import TextReader

_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
# Beyond the grammar, a number may have an exponent and a word may have dots, as scripts print them.
# Graphviz would take ward-1 for two nodes, which nobody means, so that is no token.
_TOKEN = re.compile(
    r"""(?:[ \t\r\n\f\x1a]+ | (?://|\#)[^\r\n]*+(?=[\r\n]) | /\*.*?\*/)*+
    (?: (?P<mark> --|->|[{}\[\]=;,:+] )
      | (?P<word> -?[\d.]+[eE][-+]\d+ | (?:-(?=[\d.]))? [\w.\x80-\U0010ffff]++ (?!-[\w.]) )
      | "(?P<string> (?:[^"\\]++|\\.)*+ )"
      | (?P<html> < )
    )?""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r'\\(?:(")|\r?\n)|(\\\\)')
_ANGLE = re.compile("[<>]")


class Token(NamedTuple):
    kind: str  # "id", "end", a keyword or a mark
    text: str
    line: int


def tokens_of(reader: TextReader) -> Iterator[Token]:
    """Yield the tokens of the reader's stream, and then "end" for ever."""
    line = 0
    last_line = 0  # that has a token
    text = ""
    for more in _texts(reader):
        text += more
        at = 0
        while True:
            match = _TOKEN.match(text, at)
            assert match
            kind = match.lastgroup
            start = match.start(kind) if kind else match.end()
            line += text.count("\n", at, start)
            at = start
            stop = _html_end(text, start) if kind == "html" else match.end()
            if kind is None or stop is None:
                break
            yield _token(kind, text[start + 1 : stop - 1] if kind == "html" else match[kind], line)
            line += text.count("\n", start, stop)
            last_line = line
            at = stop
        text = text[at:]
        if text and not text.startswith(('"', "<", "/*", "//", "#")):
            cause = "this is not valid DOT; a name needs quotes unless it has only letters, digits and _"
            raise reader.error(f"{excerpt(text[:40].splitlines()[0])}: {cause}", Location(0, line, ""))
        if len(text) > MAX_LINE_BYTES:
            cause = f"a string or a comment is longer than the limit of {MAX_LINE_BYTES:,} bytes"
            raise reader.error(cause, Location(0, line, ""))
    if text:
        raise reader.error("a string or a comment is not closed", Location(0, line, ""))
    while True:
        yield Token("end", "", last_line)


def _texts(reader: TextReader) -> Iterator[str]:
    for chunk in reader.stream.chunks(also_at=b"; ", fraction=8):
        data = chunk[: -len(PADDING)]
        try:
            yield data.decode()
        except UnicodeDecodeError:
            if reader.settings.encoding:
                raise reader.error("it is not valid UTF-8; pass the right --encoding") from None
            reader.warn("it is not UTF-8, and was read as Windows-1252 (--encoding names another)")
            yield data.decode("cp1252", "replace")
    yield "\n"  # ends a last comment


def _token(kind: str, text: str, line: int) -> Token:
    if kind == "mark":
        return Token("--" if text == "->" else text, text, line)
    if kind == "word" and text.lower() in _KEYWORDS:
        return Token(text.lower(), text, line)
    if kind == "string" and "\\" in text:
        text = _ESCAPE.sub(r"\1\2", text)
    return Token("id", text, line)


def _html_end(text: str, start: int) -> int | None:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    return None
