"""The options that say how to read an input."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from streammst.errors import UsageError, require_choice
from streammst.metrics import METRICS, CallRules
from streammst.readers.meaning.reading import Reading
from streammst.readers.meaning.table import ColumnName, EndName, parts_of

if TYPE_CHECKING:
    from streammst.readers.dense.known import SampleColumns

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
    "lgl",
    "pajek",
    "gml",
    "graphml",
    "gexf",
    "dot",
    "dl",
    "json",
    "jsonl",
    "tntp",
    "phylip",
    "tsplib",
    "nexus",
    "mega",
    "arff",
    "xlsx",
    "fasta",
    "fvecs",
    "parquet",
    "arrow",
    "npy",
    "npz",
    "hdf5",
)
KINDS = ("edges", "matrix", "adjacency", "points")
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Settings:
    """The keywords that say how to read an input, checked. Each is found from the input itself if it is None."""

    format: str | None = None
    source: EndName | None = None
    target: EndName | None = None
    weight: ColumnName | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    group: str | None = None
    sheet: int | str | None = None
    on_bad_line: str = "error"
    kind: str | None = None
    metric: str | None = None
    columns: str | Sequence[ColumnName] | None = None
    label: ColumnName | None = None
    missing: str | None = None
    min_call_rate: float | None = None
    min_locus_rate: float | None = None
    kept: tuple[ColumnName, ...] = ()  # the columns that are carried into the tree
    lists_vertices: bool = False
    reads_cells: bool = False  # whether it is a table of any cells, whose columns need no meaning
    is_part: bool = False  # whether there are other inputs, so that this one's shape says nothing
    reference: Reading | None = None  # of another part of the same graph
    known_columns: SampleColumns | None = None  # of the state that samples are added to

    def __post_init__(self) -> None:
        require_choice("--on-bad-line", self.on_bad_line, ("error", "skip"))
        if self.format is not None:
            require_choice("--format", self.format, FORMATS)
        self._check_kind()
        self.call_rules = CallRules(self.missing, self.min_call_rate, self.min_locus_rate)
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

    def _check_kind(self) -> None:
        if isinstance(self.columns, str):
            self.columns = [name.strip() for name in self.columns.split(",")]
        if self.kind is not None:
            require_choice("--kind", self.kind, KINDS)
        if self.metric is not None:
            require_choice("--metric", self.metric, tuple(METRICS))
        if self.metric or self.columns is not None:
            if self.kind not in (None, "points"):
                raise UsageError(f"--metric and --columns belong to points, and not to --kind {self.kind}")
            self.kind = "points"
        has_ends = (self.source, self.target, self.weight) != (None, None, None)
        if (has_ends and self.kind not in (None, "edges")) or (
            self.label is not None and (has_ends or self.kind == "edges")
        ):
            raise UsageError("--source, --target and --weight belong to edges; --metric, --columns and --label do not")

    @property
    def named_columns(self) -> list[ColumnName]:
        ends = [name for end in (self.source, self.target) if end is not None for name in parts_of(end)]
        named = (*ends, self.weight, self.label, *(self.columns or ()), *self.kept)
        return [name for name in named if name is not None]

    @property
    def skips(self) -> bool:
        return self.on_bad_line == "skip"
