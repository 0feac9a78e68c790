"""Results in plain words. `summary_of` turns each kind of result into rows of (name, text)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import TypeAlias

from streammst.api import Clustering, Forest, Plan, Preview, Segmentation, StateInfo, StoreInfo, Verdict
from streammst.errors import aligned
from streammst.forest.result import statistics_of
from streammst.forest.statistics import CallStatistics, DenseStatistics, Statistics
from streammst.metrics import SNPS
from streammst.readers.description import InputDescription
from streammst.readers.meaning.reading import Obvious
from streammst.runtime.sizes import MIB, format_size
from streammst.runtime.usage import Usage
from streammst.store.layout import Manifest

Rows: TypeAlias = list[tuple[str, str]]

_MOST_INPUTS = 5
_RULES = {"min": "lightest kept", "max": "heaviest kept", "sum": "weights summed"}


@dataclass(frozen=True)
class Generated:
    """The result of `generate`."""

    kind: str
    edges: int


def _count(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _vertices(number: int) -> str:
    return _count(number, "vertex", "vertices")


def _table(name: str, rows: Sequence[Sequence[str]]) -> Rows:
    return [("" if i else name, line[2:]) for i, line in enumerate(aligned(rows))]


def _input(description: InputDescription) -> str:
    named = {role: name or ("1 for all" if role == "weight" else "") for role, name in description["columns"].items()}
    separator = "; " if "used" in named else ", "
    columns = separator.join(f"{role.replace('_', ' ')} = {name}" for role, name in named.items() if name)
    return f"{description['name']} as {description['format']}" + (f" ({columns})" if columns else "")


def _inputs(inputs: list[InputDescription]) -> Rows:
    rows = [("Read", _input(description)) for description in inputs[:_MOST_INPUTS]]
    reasons = [
        f"{role}: {reason}"
        for role, reason in (inputs[0]["reasons"].items() if inputs else ())
        if not isinstance(reason, Obvious) and role not in ("label", "values", "diagonal")
    ]
    if reasons:
        rows.append(("Because", "; ".join(reasons)))
    if len(inputs) > _MOST_INPUTS:
        rows.append(("", f"and {len(inputs) - _MOST_INPUTS:,} more"))
    return rows


def _dense(vertices: int, dense: DenseStatistics) -> Rows:
    if dense.calls and dense.dimensions is not None:
        loci = (
            _count(dense.dimensions, "site") if dense.metric == SNPS.name else _count(dense.dimensions, "locus", "loci")
        )
        what = f"{_count(vertices, 'sample')} of {loci}, by {dense.metric}"
    elif dense.dimensions is not None:
        what = f"{_count(vertices, 'point')} of {_count(dense.dimensions, 'coordinate')}, by {dense.metric}"
    else:
        what = f"{_count(vertices, 'item')} of {'an adjacency' if dense.kind == 'adjacency' else 'a'} matrix"
    pairs = _count(dense.pairs, "pair")
    if dense.missing_pairs:
        pairs += f", of which {dense.missing_pairs:,} have no edge"
    return [*_inputs(dense.inputs), ("Graph", f"{what}; {pairs}"), *(_calls(dense.calls) if dense.calls else [])]


def _calls(calls: CallStatistics) -> Rows:
    rates = calls.call_rates
    text = f"call rates from {rates.lowest:.1%} to {rates.highest:.1%}, median {rates.median:.1%}"
    if calls.dropped_loci:
        text += f"; {_count(calls.dropped_loci, 'locus', 'loci')} dropped"
    if calls.set_aside_samples:
        text += f"; {_count(calls.set_aside_samples, 'sample')} set aside"
    if calls.missing != "ignore":
        text += f"; --missing {calls.missing}"
    return [("Calls", text)]


def _ingested(manifest: Manifest, inputs: list[InputDescription]) -> Rows:
    size = f"{_vertices(manifest.vertices)}, {_count(manifest.edges, 'edge')}"
    duplicates = _count(manifest.duplicates_dropped, "duplicate")
    if manifest.duplicates_dropped:
        duplicates += f" ({_RULES[manifest.duplicates]})"
    dropped = [_count(manifest.loops_dropped, "loop"), duplicates, _count(manifest.lines_skipped, "bad line")]
    return [
        *_inputs(inputs),
        ("Graph", f"{size}; {manifest.label_kind} labels, {manifest.weight_type} weights"),
        ("Dropped", ", ".join(dropped)),
    ]


def _method(statistics: Statistics) -> Rows:
    words = [statistics.method]
    if statistics.kruskal and statistics.kruskal.fully_external:
        words.append("fully external")
    repaired = statistics.prim.repaired_vertices if statistics.prim else None
    if repaired is not None:
        words.append("repaired")
    words.append("APPROXIMATE" if statistics.skipped_vertices else "exact")
    rows = [("Method", ", ".join(words))]
    bloom = statistics.filter
    if bloom and statistics.prim:
        expected = f"{bloom.expected_skipped:,.1f} ± {bloom.skipped_stddev:,.1f} expected"
        rows.append(("Skipped", f"{_vertices(statistics.skipped_vertices + (repaired or 0))} ({expected})"))
        sizes = f"filter {format_size(bloom.filter_bytes)}, bitmap {format_size(statistics.prim.bitmap_bytes)}"
        rows.append(("State", f"{sizes}, queue {format_size(statistics.prim.queue_peak_bytes)} at its peak"))
    if bloom and (guess := bloom.guess):
        ideal = f"take {format_size(guess.ideal_filter_bytes)} and skip about {guess.ideal_expected_skipped:,.1f}"
        rows.append(("Guess", f"{guess.ratio:.3g} times the true count; a right one would {ideal}"))
    return rows


@singledispatch
def summary_of(result: object) -> Rows:
    raise TypeError(f"there is no summary of a {type(result).__name__}")


@summary_of.register
def _forest(forest: Forest) -> Rows:
    statistics = statistics_of(forest)
    if statistics.dense:
        rows = _dense(forest.vertices, statistics.dense)
        if statistics.samples:
            counts = [f"{count:,} {name.removesuffix('_samples')}" for name, count in vars(statistics.samples).items()]
            rows.append(("Samples", ", ".join(counts)))
    elif statistics.ingest:
        rows = _ingested(statistics.ingest.manifest, statistics.ingest.inputs)
    else:
        rows = [("Graph", f"{_vertices(forest.vertices)}, {_count(forest.edges, 'edge')}")]
    total = forest.total_weight
    weight = f"{total:,}" if isinstance(total, int) else f"{total:,.15g}"
    shape = f"{_count(forest.tree_edges, 'edge')}, {_count(forest.components, 'component')}"
    return [
        *rows,
        *_method(statistics),
        ("Forest", f"{shape}, {'maximum' if forest.maximum else 'total'} weight {weight}"),
    ]


@summary_of.register
def _clustering(clustering: Clustering) -> Rows:
    rows = _forest(clustering.forest)
    if clustering.levels:
        levels = [[f"{figure:,}" for figure in level.values()] for level in clustering.levels]
        return rows + _table("Clusters", [list(clustering.levels[0]), *levels])
    noise = "" if clustering.noise is None else f", and {_vertices(clustering.noise)} of noise"
    return [*rows, ("Clusters", f"{clustering.clusters:,}{noise}")]


@summary_of.register
def _preview(preview: Preview) -> Rows:
    others = [[other["flags"], other["description"]] for other in preview.alternatives]
    if preview.question:
        return [("Unclear", preview.question), *_table("Rows", preview.rows), *_table("Choose", others)]
    read = f"{preview.name} as {preview.format}"
    if preview.files > 1:
        read += f", and {_count(preview.files - 1, 'more file')}"
    kind = str(preview.kind)
    if preview.metric:
        kind += f", by {preview.metric}"
    if preview.reason:
        kind += f": {preview.reason}"
    columns = [
        [column["name"], column["content"], column["role"] or "unused", column["reason"] or ""]
        for column in preview.columns
    ]
    return [
        ("Read", read),
        ("Kind", kind),
        *_table("Columns", columns),
        *(_table("Edges", [[*map(str, edge)] for edge in preview.edges]) or _table("Rows", preview.rows)),
        *_table("Or else", others),
        *(("Note", note) for note in preview.notes),
    ]


@summary_of.register
def _store(store: StoreInfo) -> Rows:
    rows = _ingested(store, store.inputs)
    rows.append(("Store", f"{format_size(store.file_bytes)}, format {store.format_version}"))
    if store.checked:
        rows.append(("Check", "passed: every chunk matches its checksum, and the matrix is sound"))
    return rows


@summary_of.register
def _state(state: StateInfo) -> Rows:
    holds = {"edges": "the forest of some edges", "matrix": "the forest of a matrix"}
    direction = "maximum" if state.maximum else "minimum"
    rows = [
        ("Holds", holds.get(state.kind) or f"points or samples, and their forest by {state.metric}"),
        ("Forest", f"{direction}; {_vertices(state.vertices)}, {_count(state.tree_edges, 'edge')}"),
        ("Numbered", ", ".join(state.levels) or "no clusters yet"),
        ("State", f"{format_size(state.file_bytes)}, format {state.format_version}"),
    ]
    if state.checked:
        rows.append(("Check", "passed: every chunk matches its checksum"))
    return rows


@summary_of.register
def _segmentation(found: Segmentation) -> Rows:
    rows = [
        ("Picture", f"{found.width:,} by {found.height:,} pixels"),
        ("Segments", f"{found.segments:,} ({found.method}, {'exact' if found.exact else 'APPROXIMATE'})"),
    ]
    if found.bloom_segments is not None:
        rows.append(
            ("Bloom", f"{found.bloom_segments:,}, with {_count(found.bloom_skipped_pixels or 0, 'pixel')} skipped")
        )
    return rows


@summary_of.register
def _verdict(verdict: Verdict) -> Rows:
    if not verdict:
        return [("Wrong", f"{verdict.problem}: {verdict.message}")]
    return [("Correct", f"{verdict.message}: {_count(verdict.tree_edges, 'edge')}, weight {verdict.total_weight:,}")]


@summary_of.register
def _generated(generated: Generated) -> Rows:
    return [("Graph", f"{generated.kind}, {_count(generated.edges, 'edge')}")]


def summary_of_plan(plan: Plan, usage: Usage) -> Rows:
    rows = []
    if plan.items is not None and plan.pairs is not None:
        rows.append(("Graph", f"{_count(plan.items, 'item')}, {_count(plan.pairs, 'pair')}"))
    external = ", fully external" if plan.fully_external else ""
    rows.append(("Method", f"{plan.method}{external}, {'exact' if plan.exact else 'approximate'}"))
    rows.append(("Cap", f"{format_size(plan.memory_limit_bytes)} ({usage.memory_limit_source})"))
    rows += [("", f"{format_size(size):>10}  {use}") for use, size in plan.memory_breakdown.items()]
    rows.append(("Threads", f"{usage.threads} ({usage.threads_source})"))
    stages = [
        [
            stage.name,
            format_size(stage.memory_bytes) if stage.memory_bytes else "any",
            "unknown" if stage.scratch_bytes is None else format_size(stage.scratch_bytes),
            stage.description + (", on the workers" if stage.on_workers else ""),
        ]
        for stage in plan.stages
    ]
    rows += _table("Stages", [["stage", "memory", "scratch", "what it does"], *stages])
    if plan.scratch_bytes is None:
        rows.append(("Scratch", "unknown, since the input has no size"))
    else:
        rows.append(("Scratch", f"up to about {format_size(plan.scratch_bytes)}"))
    rows.append(("Smallest cap", f"--memory {plan.smallest_cap_bytes // MIB}M"))
    if plan.fully_external:
        rows.append(("Faster from", f"--memory {plan.semi_external_cap_bytes // MIB}M, which needs no contraction"))
    if plan.estimated:
        allowed = "no vertices" if plan.scratch_bytes is None else "two new vertices on each edge"
        rows.append(("Note", f"the edges are not read yet, so these figures allow for {allowed}"))
    return rows


def summary_of_usage(usage: Usage) -> Rows:
    memory = f"{format_size(usage.peak_rss_bytes)} of {format_size(usage.memory_limit_bytes)}"
    if not usage.is_limit_given:
        memory += f" ({usage.memory_limit_source})"
    rows = [("Used", f"{usage.seconds:.2f} s, {_count(usage.threads, 'thread')}, {memory}")]
    if usage.worker_peak_rss_bytes:
        rows.append(("Workers", f"{format_size(usage.worker_peak_rss_bytes)} at most"))
    return rows
