"""How a forest was found. Each stage fills the part that it knows of, and `as_json` alone makes a dict of them."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from streammst.bloom.settings import FilterStatistics
from streammst.ingestion.pipeline import IngestReport
from streammst.readers.description import InputDescription
from streammst.runtime.usage import JsonObject, Usage, figures_of


@dataclass(frozen=True)
class KruskalStatistics:
    fully_external: bool = False  # whether vertices were first contracted on disk
    scans: int | None = None
    # The rest is set only for a solve that was divided among workers.
    partitions: int | None = None
    settled_edges: int | None = None  # that a worker could put in the forest by itself
    open_edges: int | None = None  # that had to be merged with those of other workers


@dataclass(frozen=True)
class PrimStatistics:
    bitmap_bytes: int
    queue_peak_bytes: int
    queue_spilled_bytes: int
    store_mapped: bool
    repaired_vertices: int | None = None  # set with `repair`


@dataclass(frozen=True)
class CallRates:
    """Among the samples: the share of the loci at which one has a call."""

    lowest: float
    median: float
    highest: float


@dataclass(frozen=True)
class CallStatistics:
    """Of profiles, or of an alignment."""

    missing: str  # the rule for missing calls
    call_rates: CallRates
    dropped_loci: int
    set_aside_samples: int
    poorly_called_samples: int  # that were not set aside
    poorly_called_edges: int = 0  # of the forest, that end at one of those


@dataclass(frozen=True)
class DenseStatistics:
    """Of a matrix, or of points."""

    kind: str
    metric: str | None
    pairs: int
    missing_pairs: int
    inputs: list[InputDescription]
    dimensions: int | None = None  # these two are set for points
    distinct_points: int | None = None
    calls: CallStatistics | None = None


@dataclass(frozen=True)
class SampleCounts:
    """What a run did to the samples of a state."""

    added_samples: int
    known_samples: int  # rows of the input that were skipped
    replaced_samples: int
    removed_samples: int


@dataclass(frozen=True)
class Statistics:
    method: str
    skipped_vertices: int = 0
    kruskal: KruskalStatistics | None = None
    prim: PrimStatistics | None = None
    filter: FilterStatistics | None = None
    dense: DenseStatistics | None = None
    ingest: IngestReport | None = None  # set if edges were read from anything but a store
    usage: Usage | None = None
    samples: SampleCounts | None = None

    def as_json(self) -> JsonObject:
        """The parts side by side, less the figures that are not set."""
        flat: JsonObject = {"method": self.method, "skipped_vertices": self.skipped_vertices}
        for part in (self.kruskal, self.prim, self.filter, self.dense, self.samples):
            if part:
                flat |= figures_of(part)
        flat |= flat.pop("calls", {})
        if self.ingest:
            flat["ingest"] = asdict(self.ingest.manifest) | {"inputs": self.ingest.inputs}
        if self.usage:
            flat |= self.usage.as_json()
        return flat
