"""What all readers share: the stats of what was met, and the interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from streammst.edges import MAX_VERTICES, Block, EdgeBlock
from streammst.errors import InputError, UsageError
from streammst.readers.dense.blocks import Matrix, Points
from streammst.readers.description import InputDescription
from streammst.readers.meaning.decision import decide
from streammst.readers.meaning.kept import has_no_columns
from streammst.readers.meaning.reading import Doubt, Reading, first_rows
from streammst.readers.meaning.table import Table
from streammst.readers.scopes import ScopedBlock
from streammst.readers.settings import Settings
from streammst.readers.sources import partitions_of
from streammst.runtime.job import Job

if TYPE_CHECKING:
    from streammst.readers.kept_cells import CellLog

COLUMN_OPTIONS = frozenset({"source", "target", "weight"})
_MANY = 20


class Piece(NamedTuple):
    """One of `total` parts of an input, which can be read independently."""

    number: int = 0
    total: int = 1

    def of(self, size: int) -> range:
        return range(size * self.number // self.total, size * (self.number + 1) // self.total)


class Location(NamedTuple):
    """Where something was first seen: a line or row, counted from 0 at byte `origin`."""

    origin: int
    line: int
    text: str


@dataclass
class ReadStats:
    """What reading met. Those of an input's pieces add up, in order."""

    edges: int = 0
    skipped: int = 0
    comments: int = 0
    label_range: tuple[int, int] | None = None
    text_labels: int = 0
    unweighted: int = 0  # edges that lack the attribute, and so weigh 1
    first_seen: dict[str, Location] = field(default_factory=dict)

    def see_labels(self, low: int, high: int) -> None:
        seen = self.label_range or (low, high)
        self.label_range = min(low, seen[0]), max(high, seen[1])

    def labels_within(self, low: int, high: int) -> bool:
        seen = self.label_range
        return not self.text_labels and (seen is None or low <= seen[0] <= seen[1] <= high)

    def add(self, other: ReadStats) -> None:
        self.edges += other.edges
        self.skipped += other.skipped
        self.comments += other.comments
        self.unweighted += other.unweighted
        self.text_labels += other.text_labels
        self.first_seen = other.first_seen | self.first_seen
        if other.label_range:
            self.see_labels(*other.label_range)


class SplitInsideRecord(Exception):
    """A piece ended inside a quoted field, so the input has to be read in one piece."""


class Reader(ABC):
    """Reads one input. It reports progress through the job, in bytes for a file and edges for an object."""

    declared_vertices = 0  # if the input opens with their number, and all belong to the graph
    format: str
    takes: frozenset[str] = frozenset({"format"})  # the options of `applicable.py` that it has a use for
    splittable = False
    keeps_columns = False  # whether it can fill a `cell_log`
    cell_log: CellLog | None = None  # if set, it gets the kept cells of each block before that is yielded
    reads_objects = False  # the caller's, which may well be empty, or be filled again for the next block

    def __init__(self, job: Job, name: str, settings: Settings) -> None:
        self.job = job
        self.name = name
        self.settings = settings
        self.columns: dict[str, str | None] = {}
        self.warnings: list[str] = []
        self.table: Table | None = None
        self.reading = Reading()
        self.constants: dict[int, str] = {}  # the columns that Hive keeps in the names of folders

    @abstractmethod
    def blocks(self, stats: ReadStats, piece: Piece) -> Iterator[Block]:
        """Yield the edges of `piece`, which is the whole input unless the reader is splittable."""

    def decide(self, table: Table) -> Reading:
        """Find out what the input's table means. Later tables of the same input are read like the first."""
        if self.settings.kept and not self.keeps_columns:
            raise has_no_columns(self.name)
        if not self.reads_objects:
            self.constants = table.add_constants(partitions_of(self.name))
        if self.settings.reads_cells:
            self.table = table
            return self.reading
        if self.settings.is_part:
            table.length = None
        self.table, self.reading = table, decide(table, self.settings, self.name)
        self.settings = replace(self.settings, reference=self.settings.reference or self.reading)
        self.columns = self.reading.titles()
        for warning in self.reading.warnings:
            self.warn(warning)
        return self.reading

    def matrix(self) -> Matrix:
        """For an input whose reading is a matrix."""
        raise UsageError(f"{self.name} is read as {self.format}, and can't be read as {self.reading.kind}")

    def points(self) -> Iterator[Points]:
        """For an input whose reading is points."""
        raise UsageError(f"{self.name} is read as {self.format}, and can't be read as points")

    def make_rereadable(self) -> None:  # noqa: B027 (most need nothing)
        """For a matrix that has to be read twice, even from a pipe."""

    def description(self) -> InputDescription:
        return InputDescription(
            name=self.name,
            format=self.format,
            kind=self.reading.kind,
            columns=self.columns,
            reasons=self.reading.reasons,
        )

    def most_edges(self) -> int | None:
        """An estimate from above of the input's edges, from its size and its first rows, if it has a size."""
        return None

    def require_edges(self) -> None:
        if self.reading.kind != "edges":
            what = "a table of points" if self.reading.kind == "points" else "a matrix"
            cause = f"{self.name} is {what}, where a list of edges is needed: {self.reading.reasons['kind']}"
            raise Doubt(cause, first_rows(self.table) if self.table else [], [])

    def weight_attribute(self, table: Table) -> str | None:
        """For a table of attributes. Edges beyond the sample may have a weight though none in it does."""
        weight = self.decide(table).weight
        if {self.reading.source, self.reading.target} != {0, 1}:
            raise UsageError(f"{self.name} says which the ends of its edges are; leave out --source and --target")
        return table.columns[weight].title if weight is not None else None if self.settings.weight else "weight"

    def first_edges(self) -> EdgeBlock | None:
        """For a preview."""
        block = next((b for b in self.blocks(ReadStats(), Piece()) if isinstance(b, EdgeBlock) and len(b.source)), None)
        if not isinstance(block, ScopedBlock):
            return block
        if block.has_ambiguous_id():
            self.warn("the ids alone are ambiguous, so each label is the two columns of its end, joined by ':'")
            return block.joined()
        self.warn("the labels are the bare ids, unless later rows show that those are ambiguous")
        return block

    def close(self) -> None:
        """Let go of buffers and holds at once. A reader and its frame refer to each other."""
        vars(self).clear()

    def conclude(self, stats: ReadStats) -> Iterator[Block]:
        """Judge the input as a whole, and yield what only then is known, such as declared vertices."""
        if first := stats.first_seen.get("skipped"):
            self.warn(f"skipped {stats.skipped:,} bad line(s); the first, at {self.place(first)}: {first.text}")
        if 0 < stats.unweighted < stats.edges:
            self.warn(f"{stats.unweighted:,} of {stats.edges:,} edges have no weight, and so weigh 1")
        yield from ()

    def place(self, location: Location) -> str:
        return f"row {location.line + 1}"

    def warn(self, message: str) -> None:
        if (warning := f"{self.name}: {message}") not in self.warnings:
            self.warnings.append(warning)

    def error(self, message: str, location: Location | None = None) -> InputError:
        return InputError(f"{self.name}{', ' + self.place(location) if location else ''}: {message}")

    def reject(self, stats: ReadStats, first: Location, count: int, among: int) -> None:
        """Deal with `count` bad lines `among` those just read, as the settings say.

        Skipping is advised only for a few among many. Otherwise the layout may be misjudged, and
        skipping would turn a refusal into a wrong tree.
        """
        if not self.settings.skips:
            advice = "mend it, or pass --on-bad-line skip to drop such lines"
            if _MANY * count > stats.edges + among:
                advice = "mend it, or see with `streammst preview` whether the columns were understood"
            raise self.error(f"{first.text}; {advice}", first)
        stats.skipped += count
        stats.first_seen.setdefault("skipped", first)

    def check_count(self, declared: int, found: int, unit: str = "edges", exact: bool = True) -> None:
        if found < declared or (exact and found > declared):
            verdict = "it is truncated" if found < declared else "its counts are wrong"
            message = f"{verdict}: it declares {declared:,} {unit} and holds {found:,}"
            if not self.settings.skips:
                is_close = _MANY * abs(found - declared) <= declared
                advice = ", or pass --on-bad-line skip to use it as it is" * is_close
                raise self.error(f"{message}; get the whole file{advice}")
            self.warn(message)

    def check_no_columns(self) -> None:
        if (self.settings.source, self.settings.target) != (None, None) or self.settings.weight not in (None, "none"):
            raise UsageError(f"{self.name} is read as {self.format}, which has no columns to choose")

    def check_shape(self, rows: int, columns: int) -> None:
        if rows != columns:
            raise self.error(f"the matrix is {rows:,} by {columns:,}, but a graph's matrix is square")
        if rows > MAX_VERTICES:
            raise self.error(f"it declares {rows:,} vertices, and the limit is {MAX_VERTICES:,}")
        self.declared_vertices = rows
