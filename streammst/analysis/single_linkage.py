"""Single linkage: the clusters are the components of a forest's first edges, but for a limit on their size."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from streammst.analysis import external
from streammst.analysis.cluster_sizes import Sizes, sizes_of
from streammst.analysis.clustering import (
    ClusterCount,
    Clustering,
    Columns,
    Level,
    SavedLabels,
    Threshold,
    Thresholds,
    columns_of,
)
from streammst.edges import Array
from streammst.forest.components import Components
from streammst.forest.result import Forest, solution_of
from streammst.runtime.job import Job
from streammst.runtime.runner import Runner

_FOOTER_BYTES = 1 << 20  # for what grows as an output is written


def vertices_that_fit(job: Job, beside: int) -> int:
    """Return how many vertices can be cut in memory, leaving `beside` bytes of the budget."""
    return max(0, min(job.budget.share(), job.budget.free - beside - _FOOTER_BYTES) // 4)


def cut(
    runner: Runner, forest: Forest, rule: Threshold | Thresholds | ClusterCount, beside: int
) -> tuple[Clustering, Columns]:
    """Return the clusters, and a way to read their labels inside the cap. `beside` bytes stay free."""
    job = runner.job
    solution = solution_of(forest)
    fits = forest.vertices <= vertices_that_fit(job, beside)
    most = rule.max_cluster_size
    if isinstance(rule, Thresholds):
        stops = [solution.edges_within(threshold) for threshold in rule.values]
        if fits or most:
            saved, sizes = _cut_at_each(job, forest, stops, most)
        else:
            saved, sizes = external.cut_at_each(runner, forest, stops)
        levels = [
            Level(threshold=threshold, clusters=own.clusters, singletons=own.singletons, largest=own.largest)
            for threshold, own in zip(rule.values, sizes, strict=True)
        ]
        return Clustering(levels[-1]["clusters"], saved, forest, levels, _rule=rule), saved.columns

    stop = solution.edges_within(rule.value) if isinstance(rule, Threshold) else _edges_for(job, forest, rule.count)
    if fits:
        clustering = Clustering(*_cut_at(job, forest, stop, most), forest, _rule=rule)
        return clustering, columns_of(clustering)
    if most:
        clusters, labels = _cut_at(job, forest, stop, most)
        saved = _moved_to_scratch(job, labels)
    else:
        clusters = forest.vertices - stop  # each edge of a forest joins two
        saved = external.cut_at(runner, forest, stop)
    return Clustering(clusters, saved, forest, _rule=rule), saved.columns


def _edges_for(job: Job, forest: Forest, clusters: int) -> int:
    """Return how many of the forest's first edges leave so many clusters, or come nearest to that."""
    possible = min(max(clusters, forest.components), forest.vertices)
    if possible != clusters:
        why = "components" if possible == forest.components else "vertices"
        job.warn(f"{clusters:,} clusters were asked for, but the graph has {possible:,} {why}")
    return forest.vertices - possible


def _uniter(job: Job, components: Components, most: int | None) -> Callable[[Array], object]:
    """Return the function that joins a block of edges in `components`, keeping each to `most` vertices."""
    if most is None:
        return components.unite
    from streammst.analysis.size_limit import SizeLimit

    return SizeLimit(job, components, most).unite


def _join(job: Job, unite: Callable[[Array], object], edges: Iterator[Array]) -> None:
    for records in edges:
        unite(records)
        job.advance(len(records))


def _cut_at(job: Job, forest: Forest, stop: int, most: int | None) -> tuple[int, Array]:
    """Return the number of clusters, and the labels."""
    with job.phase("cut", stop):
        components = Components(job, forest.vertices)
        _join(job, _uniter(job, components, most), external.edges_between(job, forest, 0, stop))
        return components.count, components.numbers()


def _moved_to_scratch(job: Job, labels: Array) -> SavedLabels:
    job.require_space(labels.nbytes, "the clusters")
    saved = SavedLabels(job.unnamed_file(), labels.shape)
    saved.write(0, 0, labels)
    return saved


def _cut_at_each(job: Job, forest: Forest, stops: Sequence[int], most: int | None) -> tuple[SavedLabels, list[Sizes]]:
    """One sweep, in the memory of one cut. Each column of labels goes to scratch."""
    job.require_space(4 * forest.vertices * (len(stops) + 1), "the clusters")
    labels = SavedLabels(job.unnamed_file(), (forest.vertices, len(stops)))
    parents = job.temporary_file()
    sizes = {}
    joined = 0
    with job.phase("cut", max(stops)):
        components = Components(job, forest.vertices)
        unite = _uniter(job, components, most)
        for column in sorted(range(len(stops)), key=stops.__getitem__):
            _join(job, unite, external.edges_between(job, forest, joined, stops[column]))
            joined = stops[column]
            parents.write(components.parent, 0)
            labels.write(column, 0, components.numbers())
            sizes[column] = sizes_of(job, labels, column, components.count, components.parent)
            parents.read_into(components.parent, 0)
    return labels, [sizes[column] for column in range(len(stops))]
