"""What all readers share: the options, the tally of what was met, and the interface."""

from __future__ import annotations

import codecs
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypedDict

from streammst.edges import MAX_VERTICES, Block
from streammst.errors import InputError, UsageError, require_choice
from streammst.runtime.job import Job

FORMATS = ("edges", "csv", "tsv", "counted", "mtx", "dimacs", "metis", "parquet", "npy", "npz", "hdf5")
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

ColumnName: TypeAlias = int | str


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
    def skips(self) -> bool:
        return self.on_bad_line == "skip"


class Piece(NamedTuple):
    """One of `total` parts of an input, which can be read independently."""

    number: int = 0
    total: int = 1

    def of(self, size: int) -> range:
        return range(size * self.number // self.total, size * (self.number + 1) // self.total)


class Sighting(NamedTuple):
    """Where something was first seen: a line or row, counted from 0 at byte `origin`."""

    origin: int
    line: int
    text: str


@dataclass
class Tally:
    """What reading met. The tallies of an input's pieces add up, in order."""

    edges: int = 0
    skipped: int = 0
    comments: int = 0
    label_range: tuple[int, int] | None = None
    text_labels: int = 0
    sightings: dict[str, Sighting] = field(default_factory=dict)

    def see_labels(self, low: int, high: int) -> None:
        seen = self.label_range or (low, high)
        self.label_range = min(low, seen[0]), max(high, seen[1])

    def labels_within(self, low: int, high: int) -> bool:
        seen = self.label_range
        return not self.text_labels and (seen is None or low <= seen[0] <= seen[1] <= high)

    def add(self, other: Tally) -> None:
        self.edges += other.edges
        self.skipped += other.skipped
        self.comments += other.comments
        self.text_labels += other.text_labels
        self.sightings = other.sightings | self.sightings
        if other.label_range:
            self.see_labels(*other.label_range)


class SplitInsideRecord(Exception):
    """A piece ended inside a quoted field, so the input has to be read in one piece."""


class Reader(ABC):
    """Reads one input. It reports progress through the job, in bytes for a file and edges for an object."""

    format: str
    splittable = False
    reads_objects = False  # the caller's, which may well be empty, or be filled again for the next block

    def __init__(self, job: Job, name: str, settings: Settings) -> None:
        self.job = job
        self.name = name
        self.settings = settings
        self.columns: dict[str, str | None] = {}
        self.warnings: list[str] = []

    @abstractmethod
    def blocks(self, tally: Tally, piece: Piece) -> Iterator[Block]:
        """Yield the edges of `piece`, which is the whole input unless the reader is splittable."""

    def conclude(self, tally: Tally) -> Iterator[Block]:
        """Judge the input as a whole, and yield what only then is known, such as declared vertices."""
        if first := tally.sightings.get("skipped"):
            self.warn(f"skipped {tally.skipped:,} bad line(s); the first, at {self.place(first)}: {first.text}")
        yield from ()

    def place(self, sighting: Sighting) -> str:
        return f"row {sighting.line + 1}"

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def error(self, message: str, sighting: Sighting | None = None) -> InputError:
        return InputError(f"{self.name}{', ' + self.place(sighting) if sighting else ''}: {message}")

    def reject(self, tally: Tally, first: Sighting, count: int) -> None:
        """Deal with `count` bad lines, as the settings say."""
        if not self.settings.skips:
            raise self.error(f"{first.text}; mend it, or pass --on-bad-line skip to drop such lines", first)
        tally.skipped += count
        tally.sightings.setdefault("skipped", first)

    def check_count(self, declared: int, found: int, unit: str = "edges", exact: bool = True) -> None:
        if found < declared or (exact and found > declared):
            verdict = "it is truncated" if found < declared else "its counts are wrong"
            message = f"{verdict}: it declares {declared:,} {unit} and holds {found:,}"
            if not self.settings.skips:
                raise self.error(f"{message}; get the whole file, or pass --on-bad-line skip to use it as it is")
            self.warn(message)

    def check_shape(self, rows: int, columns: int) -> None:
        if rows != columns:
            raise self.error(f"the matrix is {rows:,} by {columns:,}, but a graph's matrix is square")
        if rows > MAX_VERTICES:
            raise self.error(f"it declares {rows:,} vertices, and the limit is {MAX_VERTICES:,}")
