"""The stage that gives each edge of a forest the kept columns of the row that it came from."""

from __future__ import annotations

from dataclasses import dataclass, replace

from streammst.errors import UsageError
from streammst.forest.output import require_room_for_columns
from streammst.forest.result import Forest, solution_of
from streammst.readers.meaning.kept import has_no_columns
from streammst.readers.meaning.table import ColumnName
from streammst.route.request import Request
from streammst.route.size import Size
from streammst.route.sources import EdgeSource, Source
from streammst.route.stages.base import Stage
from streammst.runtime.runner import Runner
from streammst.spill.sort import MIN_SORT_BYTES
from streammst.writers.text import MOST_COLUMNS

_UNSEEN_CELL_BYTES = 32
_KEYED_BYTES = 24  # of a row or an edge with its fingerprint


@dataclass(frozen=True)
class CarryColumns(Stage[Forest, Forest]):
    columns: tuple[ColumnName, ...]
    row_bytes: int  # that the kept cells of one row are expected to take

    name = "columns"

    @classmethod
    def of(cls, source: Source, request: Request) -> CarryColumns:
        """Raises `UsageError` if the columns can't be carried from this source to this output."""
        if not isinstance(source, EdgeSource) or source.store or source.mark:
            raise has_no_columns(source.name)
        if request.rule == "sum":
            raise UsageError(
                "--keep-columns takes the row that wins among parallel edges; none does with --duplicates sum"
            )
        if len(request.keep_columns) > MOST_COLUMNS - 3:
            raise UsageError(f"--keep-columns takes at most {MOST_COLUMNS - 3:,} columns")
        if request.output:
            require_room_for_columns(request.output)
        reference = source.inputs.settings.reference
        unseen = _UNSEEN_CELL_BYTES * len(request.keep_columns)
        return cls(request.keep_columns, reference.kept_bytes if reference else unseen)

    @property
    def description(self) -> str:
        return f"find the row of each edge of the forest, and keep its {', '.join(map(str, self.columns))}"

    def memory(self, size: Size) -> dict[str, int]:
        return {"matching rows with the forest": MIN_SORT_BYTES}

    def scratch(self, size: Size) -> int:
        """Every row is logged as it is read, and may be sorted. The cells of the forest's edges are sorted too."""
        cells = self.row_bytes + 13 * len(self.columns)
        logged = 2 * (size.label_bytes or 8) + 20 + cells
        edges = min(size.edges, size.all_vertices)
        return size.edges * (logged + 2 * _KEYED_BYTES) + edges * (5 * cells + 6 * _KEYED_BYTES)

    def run(self, runner: Runner, given: Forest) -> Forest:
        from streammst.forest.winners import kept_columns_of

        solution = solution_of(given)
        report = solution.statistics.ingest
        assert report
        kept = kept_columns_of(runner.job, solution, report.rows, self.columns)
        statistics = replace(solution.statistics, ingest=replace(report, rows=()))
        return Forest(runner.job, replace(solution, statistics=statistics, kept=kept))
