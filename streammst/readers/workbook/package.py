"""The zip archive of XML parts that a workbook is. No entity is ever declared or expanded, and nothing is fetched."""

from __future__ import annotations

import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import NamedTuple
from xml.parsers import expat

from streammst.errors import InputError
from streammst.runtime.file import File, FileStream
from streammst.runtime.job import Job
from streammst.runtime.sizes import KIB, MIB

Attributes = dict[str, str]

_MOST_PACKING = 200  # real sheets shrink to between a fifth and a fiftieth
_HARMLESS_BYTES = 4 * MIB
_MOST_DEPTH = 64
_MOST_NAMES = 10_000  # of elements and attributes, which expat remembers for good
_MOST_LETTERS = MIB  # of a tag or of an element's text
_MOST_RELATIONS = 20_000


class Relation(NamedTuple):
    kind: str  # such as "worksheet" or "styles"
    part: str


class Package:
    def __init__(self, job: Job, file: File) -> None:
        self._job = job
        self.name = file.name
        try:
            self._archive = zipfile.ZipFile(FileStream(file))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise self.error("it is no .xlsx workbook, or is truncated; get the whole file") from None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def size_of(self, part: str) -> int:
        """The bytes of a part once it is unpacked. The archive never gives more than this."""
        try:
            entry = self._archive.getinfo(part)
        except KeyError:
            raise self.error(f"it is no .xlsx workbook, or is damaged: it lacks {part!r}") from None
        if entry.flag_bits & 1 or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.error("it is encrypted, or packed in a rare way; save it again")
        if entry.file_size > max(_HARMLESS_BYTES, _MOST_PACKING * entry.compress_size):
            raise self.error(f"{part!r} unpacks to over {_MOST_PACKING} times its size, which is the limit")
        return entry.file_size

    def relations_of(self, part: str) -> dict[str, Relation]:
        """The parts that a part refers to, by their ids."""
        folder, name = posixpath.split(part)
        found: dict[str, Relation] = {}

        def note(tag: str, attributes: Attributes, text: str) -> None:
            if tag == "Relationship" and attributes.get("TargetMode") != "External":
                target = posixpath.normpath(posixpath.join("/", folder, attributes["Target"])).lstrip("/")
                found[attributes["Id"]] = Relation(posixpath.basename(attributes["Type"]), target)
            if len(found) > _MOST_RELATIONS:
                raise self.error(f"it has over {_MOST_RELATIONS:,} parts, which is the limit")

        self.parse(posixpath.join(folder, "_rels", f"{name}.rels"), note)
        return found

    def parse(self, part: str, on_end: Callable[[str, Attributes, str], None]) -> None:
        for _ in self.parse_slowly(part, on_end):
            pass

    def parse_slowly(self, part: str, on_end: Callable[[str, Attributes, str], None]) -> Iterator[None]:
        """Call `on_end` with the tag, attributes and text of each element as it closes. Pause after each chunk.

        The text of a phonetic guide is withheld, since it is no part of what a cell shows.
        """
        self.size_of(part)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        opened: list[tuple[str, Attributes]] = []
        text: list[str] = []

        def start(tag: str, attributes: Attributes) -> None:
            opened.append((tag.rpartition(":")[2], attributes))
            text.clear()

        def end(_: str) -> None:
            tag, attributes = opened.pop()
            if tag != "t" or not opened or opened[-1][0] != "rPh":
                on_end(tag, attributes, "".join(text))
            text.clear()

        def refuse_doctype(*_: object) -> None:
            raise self.error(f"{part!r} has a DOCTYPE, which no spreadsheet writes")

        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = text.append
        parser.StartDoctypeDeclHandler = refuse_doctype
        taken = 0
        try:
            with self._archive.open(part) as source:
                while chunk := source.read(32 * KIB):
                    parser.Parse(chunk)
                    taken += len(chunk)
                    letters = max(taken - parser.CurrentByteIndex, sum(map(len, text)))
                    if len(opened) > _MOST_DEPTH or len(parser.intern) > _MOST_NAMES or letters > _MOST_LETTERS:
                        raise self.error(f"{part!r} passes a limit on the nesting, names or length of XML elements")
                    self._job.check()
                    yield
            parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError) as error:
            raise self.error(f"{part!r} is damaged ({str(error)[:100]}); save the workbook again") from None
        yield
