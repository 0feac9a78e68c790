"""The options that say how to read an input."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from typing import TypedDict

from streammst.errors import UsageError, require_choice
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import ColumnName

FORMATS = (
    "edges",
    "csv",
    "tsv",
    "counted",
    "mtx",
    "dimacs",
    "metis",
    "adjlist",
    "sif",
    "pajek",
    "gml",
    "graphml",
    "tntp",
    "parquet",
    "arrow",
    "npy",
    "npz",
    "hdf5",
)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadOptions(TypedDict, total=False):
    """The keywords that say how to read an input. Each is found from the input itself if left out."""

    format: str | None
    source: ColumnName | None
    target: ColumnName | None
    weight: ColumnName | None
    header: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    group: str | None
    on_bad_line: str


@dataclass
class Settings:
    """`ReadOptions`, checked and complete."""

    format: str | None = None
    source: ColumnName | None = None
    target: ColumnName | None = None
    weight: ColumnName | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    group: str | None = None
    on_bad_line: str = "error"
    is_part: bool = False  # whether there are other inputs, so that this one's shape says nothing
    precedent: Reading | None = None  # of another part of the same graph

    def __post_init__(self) -> None:
        require_choice("--on-bad-line", self.on_bad_line, ("error", "skip"))
        if self.format is not None:
            require_choice("--format", self.format, FORMATS)
        if self.decimal not in (None, ".", ","):
            raise UsageError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None:
            self.delimiter = DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(self.delimiter) != 1 or self.delimiter not in " \t,;|:^~!&/=@\x01\x1f":
                raise UsageError(f"--delimiter must be tab, space or one punctuation mark, not {self.delimiter!r}")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except LookupError:
                raise UsageError(f"--encoding {self.encoding!r} is unknown; try utf-8, cp1252 or utf-16") from None

    @property
    def named_columns(self) -> list[ColumnName]:
        return [name for name in (self.source, self.target, self.weight) if name is not None]

    @property
    def skips(self) -> bool:
        return self.on_bad_line == "skip"
