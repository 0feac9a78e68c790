"""The header of UCINET's DL: phrases like `n=5` and `format=edgelist1`, and lists of labels, up to `data:`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from streammst.edges import MAX_VERTICES
from streammst.errors import excerpt
from streammst.readers.text.parser import TextReader
from streammst.runtime.sizes import KIB

OPENING = re.compile(rb"(?i)\s*dl[\s,:]+((n|nr|nc|nm|format)\s*=|(n|nr|nc|nm)\s+\d+[\s,]+[a-z]|format\s+[a-z])")

_DATA = re.compile(rb"(?i)(?<![^\s,])data[ \t]*:|(?<=[\r\n])[ \t]*data[ \t]*(?=[\r\n])")
_LABELS = r"(?:(row|col(?:umn)?|matrix|level)\s+)?labels"
_PHRASE = re.compile(
    rf"""(?ix) [\s,]*+ (?:
        (?P<count> n[rcm]? ) [\s=]+ (?P<number> \d{{1,18}} )\b
      | format [\s=]+ (?P<format> \w+ )
      | diag(?:onal)? [\s=]+ (?P<diagonal> absent|present )
      | (?P<labels> {_LABELS} ) \s* (?: (?P<embedded> :?\s*embedded\b\s*:? ) | : | (?=[\r\n]) )
    )"""
)
_LABEL = re.compile(r'[\s,]*+(?:"([^"\r\n]*)"|([^\s,]+))')
_FORMATS = {
    "fullmatrix": ("fullmatrix", "full", "fm"),
    "lowerhalf": ("lowerhalf", "lh"),
    "upperhalf": ("upperhalf", "uh"),
    "edgelist1": ("edgelist1", "edgelist", "el1"),
    "edgelist2": ("edgelist2", "el2"),
    "nodelist1": ("nodelist1", "nodelist", "nl1"),
    "nodelist2": ("nodelist2", "nl2"),
}
_BYTES_A_BYTE = 60  # that the header takes while it is parsed
_MOST_BYTES = 1 << 26


@dataclass
class Header:
    format: str = "fullmatrix"
    counts: dict[str, int] = field(default_factory=dict)  # n, nr, nc and nm
    has_diagonal: bool = True
    labels: dict[str, list[str]] = field(default_factory=dict)  # of each "row" and each "col"
    embedded: set[str] = field(default_factory=set)  # the sides whose labels stand among the data

    @property
    def rows(self) -> int:
        return self.counts.get("nr", self.counts.get("n", 0))

    @property
    def columns(self) -> int:
        return self.counts.get("nc", self.counts.get("n", 0))

    @property
    def has_two_modes(self) -> bool:
        """Whether the rows and the columns are different things."""
        if self.format.endswith("2") or self.rows != self.columns:
            return True
        return "n" not in self.counts and len(self.labels) == 2 and set(self.labels["row"]) != set(self.labels["col"])


def read_header(reader: TextReader) -> Header:
    """Leaves the stream at the data."""
    text = _take_text(reader)
    header = Header()
    opening = re.match(r"(?i)\s*dl\b:?", text)
    if not opening:
        raise reader.error("it does not begin with DL")
    at = opening.end()
    while phrase := _PHRASE.match(text, at):
        at = phrase.end()
        if phrase["count"]:
            header.counts[phrase["count"].lower()] = int(phrase["number"])
        elif phrase["format"]:
            header.format = _format_named(reader, phrase["format"].lower())
        elif phrase["diagonal"]:
            header.has_diagonal = phrase["diagonal"].lower() == "present"
        else:
            side = phrase["labels"][:3].lower()
            sides = ("row", "col") if side == "lab" else (side,) if side in ("row", "col") else ()
            if phrase["embedded"]:
                header.embedded.update(sides)
            labels, at = _labels_at(text, at)
            header.labels |= dict.fromkeys(sides if labels else (), labels)
    if rest := text[at:].strip(", \t\r\n"):
        raise reader.error(f"{excerpt(rest[:40].splitlines()[0])}: streammst does not know this phrase of DL")
    _check(reader, header)
    return header


def _take_text(reader: TextReader) -> str:
    size = 16 * KIB
    while not (found := _DATA.search(head := reader.stream.peek(size))):
        if len(head) < size or size == _MOST_BYTES:
            raise reader.error("it has no 'data:' line, so it is truncated, or its data is in another file")
        size *= 2
        reader.job.budget.require(3 * size, f"the labels of {reader.name}")
    reader.job.budget.require_in_any_run(_BYTES_A_BYTE * found.end(), f"the labels of {reader.name}")
    reader.stream.skip_bytes(found.end(), head.count(b"\n", 0, found.end()))
    try:
        return head[: found.start()].decode()
    except UnicodeDecodeError:
        reader.warn("it is not UTF-8, and was read as Windows-1252 (--encoding names another)")
        return head[: found.start()].decode("cp1252", "replace")


def _format_named(reader: TextReader, name: str) -> str:
    for format, spellings in _FORMATS.items():
        if name in spellings:
            return format
    raise reader.error(f"DL's format {excerpt(name)} is not read; export it as one of {', '.join(_FORMATS)}")


def _labels_at(text: str, at: int) -> tuple[list[str], int]:
    """Return the labels up to the next phrase, and where they end."""
    labels = []
    while not _is_phrase(text, at) and (label := _LABEL.match(text, at)):
        labels.append(label[2] or label[1])
        at = label.end()
    return labels, at


def _is_phrase(text: str, at: int) -> bool:
    """Among the labels `M N 1`, the last two are no count."""
    phrase = _PHRASE.match(text, at)
    return phrase is not None and (not phrase["count"] or "=" in phrase[0])


def _check(reader: TextReader, header: Header) -> None:
    if header.counts.get("nm", 1) > 1:
        raise reader.error(f"it holds {header.counts['nm']:,} matrices; export the one that is meant by itself")
    if not (header.rows and header.columns) and not (header.embedded and "list" in header.format):
        raise reader.error("its header gives neither n, nor nr and nc")
    if header.rows + header.columns * header.has_two_modes > MAX_VERTICES:
        raise reader.error(f"it declares more vertices than the limit of {MAX_VERTICES:,}")
    for side, labels in header.labels.items():
        count = header.rows if side == "row" else header.columns
        if len(labels) != count:
            raise reader.error(f"it declares {count:,} vertices, and lists {len(labels):,} labels")
