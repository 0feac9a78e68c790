"""Streams XML through expat. No entity is ever declared or expanded, and nothing is fetched."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from streammst.readers.graphs.elements import MAX_DEPTH, Element, ElementReader
from streammst.readers.streams.stream import MAX_LINE_BYTES, PADDING

MAX_NAMES = 10_000  # of elements, attributes and keys, which are remembered for good
_KEPT_LETTERS = 1 << 16  # of a value


class Tag(NamedTuple):
    name: str
    attributes: dict[str, str]
    element: Element | None  # if it is a node or an edge


class XmlReader(ElementReader):
    title: str  # the format's name in messages; `format` is its root element

    @abstractmethod
    def start(self, name: str, attributes: dict[str, str]) -> Element | None:
        """Meet an element below the root. Returns the node or the edge that it is."""

    @abstractmethod
    def end(self, tag: Tag, text: str) -> None:
        """Leave an element that is no node or edge."""

    def find_elements(self) -> Iterator[None]:
        self.keys: dict[str, str] = {}  # the name of each declared attribute, by its id
        self.open: list[Tag] = []
        self._text = ""
        self._graphs = 0
        is_recoded = self.settings.encoding or self.stream.is_recoded
        self._parser = parser = expat.ParserCreate("utf-8" if is_recoded else None)
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._letters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.SkippedEntityHandler = lambda *_: self.refuse("it uses an entity, and those are never expanded")
        head = self.stream.peek(4096)
        blanks = head[: len(head) - len(head.lstrip())]  # which expat allows nowhere before the declaration
        self.stream.skip_bytes(len(blanks), blanks.count(b"\n"))
        taken = 0
        try:
            for chunk in self.stream.chunks(also_at=b">", fraction=4):
                parser.Parse(bytes(chunk[: -len(PADDING)]))
                taken += len(chunk) - len(PADDING)
                if taken - max(parser.CurrentByteIndex, 0) > 4 * MAX_LINE_BYTES:
                    self.refuse(f"a tag or a comment is longer than the limit of {4 * MAX_LINE_BYTES:,} bytes")
                if len(parser.intern) + len(self.keys) > MAX_NAMES:
                    self.refuse(f"it has over {MAX_NAMES:,} names of elements, attributes and keys, which is the limit")
                yield
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError) as error:
            self.refuse(
                f"the XML is truncated or damaged ({str(error).partition(':')[0]}); "
                "get the whole file, or pass its --encoding"
            )
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            self.refuse(f"{error}; pass its --encoding")
        yield

    def refuse(self, cause: str) -> NoReturn:
        raise self.error_at(self._parser.CurrentLineNumber - 1, cause)

    def element(self, name: str, attributes: dict[str, str]) -> Element:
        """A new node or edge, as `name` says."""
        keys = ("id",) if name == "node" else ("source", "target")
        return Element([attributes.get(key, "") for key in keys], self._parser.CurrentLineNumber - 1, {})

    def _doctype(self, name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            self.refuse("it declares entities or defaults of its own, and those are never expanded; remove its DOCTYPE")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        self._text = ""
        if len(self.open) == MAX_DEPTH:
            self.refuse(f"its elements nest deeper than the limit of {MAX_DEPTH}")
        if not self.open and name != self.format:
            self.refuse(f"this XML is not {self.title}")
        if len(self.open) == 1 and name == "graph":
            self._graphs += 1
            if self._graphs > 1:
                self.refuse("a second graph starts here; save the one that is meant by itself")
        self.open.append(Tag(name, attributes, self.start(name, attributes) if self.open else None))

    def _letters(self, text: str) -> None:
        if len(self._text) < _KEPT_LETTERS:
            self._text += text

    def _end(self, _: str) -> None:
        tag = self.open.pop()
        if tag.element is not None:
            (self.nodes if tag.name == "node" else self.edges).append(tag.element)
        elif self.open:
            self.end(tag, self._text)
