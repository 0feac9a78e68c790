"""Opens an input that is to be added to a state. Points become one source with the samples that the state holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from streammst.errors import UsageError
from streammst.metrics import CellType
from streammst.readers.base import Reader
from streammst.readers.dense.known import SampleColumns
from streammst.readers.settings import Settings
from streammst.route.inputs import Inputs
from streammst.route.sources import ListedVertices, PointSource, Source
from streammst.runtime.job import Job
from streammst.runtime.journal import Journal
from streammst.solvers.dense.staged_points import StagedPoints
from streammst.state.samples import StoredSamples
from streammst.state.samples_adding import add_samples
from streammst.state.update import StateUpdate


@dataclass(frozen=True)
class Watch:
    """Sees to it that the cells of each input mean what those of the `stored` samples do."""

    stored: StoredSamples | None

    def check(self, reader: Reader) -> None:
        if self.stored and reader.reading.kind == "points":
            self.stored.check_metric(reader.reading.metric)

    def columns_of(self, reader: Reader) -> SampleColumns:
        self.check(reader)
        columns = SampleColumns.of(reader)
        known = self.stored and self.stored.facts.columns
        if self.stored and known and known.is_alignment != columns.is_alignment:
            held, given = ("an alignment", "a table") if known.is_alignment else ("a table", "an alignment")
            raise UsageError(
                f"{self.stored.name} was made from {held}, and {reader.name} is {given}, which has other codes"
            )
        return columns


def open_with_state(
    job: Job,
    inputs: Inputs,
    journal: Journal,
    state: StateUpdate,
    listed: ListedVertices | None,
    open_inputs: Callable[[Inputs, Watch | None], Source],
) -> Source:
    stored = StoredSamples(job, state.old) if state.old and state.old.manifest.kind == "points" else None
    settings = stored.as_defaults(inputs.settings) if stored else inputs.settings
    batch = None
    if stored and not inputs.parts:
        _refuse_unused_options(stored, settings, inputs.options_of_vertex_files)
    else:
        source = open_inputs(replace(inputs, settings=settings), Watch(stored))
        if not isinstance(source, PointSource) or (state.old and not stored):  # the planner refuses a mix of kinds
            source.listed = listed
            return source
        assert isinstance(source.staged, StagedPoints)
        batch = source.staged
    addition = add_samples(job, journal, stored, batch, settings.call_rules, state.removed, listed and listed.labels)
    merged = PointSource.of(addition.samples, addition.facts.count, settings.call_rules)
    merged.addition = addition
    if addition.listed:
        merged.listed = ListedVertices(addition.listed, listed.descriptions if listed else [])
    return merged


def _refuse_unused_options(stored: StoredSamples, settings: Settings, used: tuple[str, ...]) -> None:
    """With no input, there is nothing for the options of reading to apply to."""
    options = ("format", "source", "target", "weight", "header", "delimiter", "decimal", "encoding", "group", "sheet")
    given = [name for name in (*options, "columns", "label") if getattr(settings, name) is not None]
    flags = [f"--{name}" for name in given if name not in used] + ["--kind"] * (settings.kind != "points")
    if stored.metric.cell_type is not CellType.ALLELES:
        flags += settings.call_rules.given()
    if flags:
        raise UsageError(f"{flags[0]} does not apply to the samples of {stored.name}, and there is no other input")
