"""The samples in a state: their values and their names, in the order in which they came."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from streammst.edges import Array, Texts, slices
from streammst.errors import UsageError
from streammst.metrics import METRICS, CallRules, CellType, cell_type_of, metric_named
from streammst.readers.dense.known import SampleColumns
from streammst.readers.settings import Settings
from streammst.runtime.job import Job
from streammst.solvers.dense.staged_points import PointLog
from streammst.store.state import State, StateWriter

PART = "samples"
_VALUES = "samples/values"
_LABELS = "samples/labels"


@dataclass(frozen=True)
class Numbering:
    """How rows that came with no names were numbered."""

    ends: list[int]  # the next free number, after each batch
    digests: list[str]  # of the inputs that have been taken in

    @property
    def next(self) -> int:
        return self.ends[-1] if self.ends else 0


@dataclass(frozen=True)
class SampleFacts:
    count: int
    width: int  # 0 until the first row comes
    columns: SampleColumns | None  # None until then
    numbering: Numbering | None  # if the rows have no names of their own
    rules: CallRules
    # What the forest rests on, besides the samples and the rules.
    dropped_loci: str | None  # a digest of which are dropped, if any is
    exponent: int  # of the power of two by which tiny coordinates were scaled as they were compared
    missing_pairs: int = 0


class StoredSamples:
    def __init__(self, job: Job, state: State) -> None:
        self._job = job
        self.state = state
        self.name = state.file.name
        facts = state.facts(PART)
        if facts is None or state.manifest.metric is None:
            raise state.damage("it lacks its samples")
        self.metric = metric_named(state.manifest.metric)
        parts = {"columns": SampleColumns, "numbering": Numbering, "rules": CallRules}
        self.facts = SampleFacts(**facts | {key: facts[key] and kind(**facts[key]) for key, kind in parts.items()})
        self.values = state.array(_VALUES, self.facts.count * self.facts.width)
        self.names = state.labels(job, _LABELS)
        if self.names.count != self.facts.count:
            raise state.damage("it does not have a name for each sample")

    def blocks(self) -> Iterator[Array]:
        width = self.facts.width
        for rows in slices(self.facts.count, max(1, self._job.budget.block_rows // max(1, width))):
            yield self.values.read(rows.start * width, rows.stop * width).reshape(-1, width)

    def as_defaults(self, settings: Settings) -> Settings:
        """Fill in what the settings leave out, and refuse what they ask that the state can't give."""
        self.check_metric(settings.metric or self.metric.name)
        asks_for_edges = (settings.source, settings.target, settings.weight) != (None, None, None)
        if asks_for_edges or settings.kind not in (None, "points"):
            return settings  # the planner refuses another kind of input
        rules = self.facts.rules
        if rules.missing and settings.missing not in (None, rules.missing):
            raise UsageError(f"{self.name} was made with --missing {rules.missing}; another rule needs a new state")
        left_out = {name: value for name, value in asdict(rules).items() if getattr(settings, name) is None}
        metric = self.metric.name if self.metric.name in METRICS else None  # any other is declared by a format
        return replace(settings, kind="points", metric=metric, known_columns=self.facts.columns, **left_out)

    def check_metric(self, metric: str | None) -> None:
        if metric != self.metric.name:
            other = f"not by {metric}" if metric else "which this input's format does not declare"
            raise UsageError(f"{self.name} holds samples that are compared by {self.metric.name}, {other}")


def rules_in_force(metric: str, rules: CallRules) -> CallRules:
    """With the defaults filled in, so that rules which mean the same are equal."""
    if cell_type_of(metric) is not CellType.ALLELES:
        return rules
    return CallRules(rules.missing or "ignore", float(rules.min_call_rate or 0), float(rules.min_locus_rate or 0))


def write_samples(writer: StateWriter, samples: PointLog, facts: SampleFacts) -> None:
    names = samples.names.column()
    if names.dtype is None:  # the log only estimates this, and the file's layout follows from it
        names = replace(names, text_bytes=sum(len(Texts.decimal(block).bytes) for block in names.blocks()))
    writer.write_labels(names, _LABELS)
    writer.write_array(_VALUES, samples.dtype, facts.count * facts.width, samples.blocks())
    writer.note(PART, asdict(facts))
