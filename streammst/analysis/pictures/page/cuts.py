"""The clusters that the command found, as a page holds them, and the command for any other threshold."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from streammst.analysis.clustering import ClusterCount, Threshold, Thresholds
from streammst.analysis.hdbscan import Density
from streammst.analysis.pictures.cluster_colours import colour_by_cluster
from streammst.analysis.pictures.colouring import Parts
from streammst.analysis.pictures.page.columns import colouring_content
from streammst.analysis.pictures.page.encoding import Content, size_of
from streammst.analysis.pictures.plot import Command
from streammst.analysis.pictures.subject import Subject
from streammst.edges import Array
from streammst.forest.result import solution_of
from streammst.runtime.job import Job

_MOST_BYTES = 3_000_000  # The page works out the thresholds that do not fit, as it does any other.
_PLACEHOLDER = 1.2345678912345e-300  # stands for the threshold, until the command is split there


class _Level(NamedTuple):
    name: str
    threshold: float | None  # None if no threshold gives these clusters
    clusters: int
    options: dict[str, object]


@dataclass(frozen=True)
class Cuts:
    job: Job
    subject: Subject
    command: Command
    parts: Parts
    vertex_ends: Array  # of the page's edges
    merged_edges: int

    @property
    def thresholds(self) -> list[float]:
        return [float(level.threshold) for level in self._levels() if level.threshold is not None]

    def content(self) -> Content:
        rule = self.subject.rule
        # A limit on size starts from the lightest edges, so a merged page can't apply it.
        size_limit = self._size_limit() if self.parts.are_vertices else None
        is_reachability = isinstance(rule, Density) and rule.min_samples > 1
        # No command cuts HDBSCAN's own forest at a threshold, but the library does.
        command = Command("streammst.cluster(result.forest", False) if is_reachability else self.command
        before, _, after = command.completed({"threshold": _PLACEHOLDER, "max_cluster_size": size_limit}).rpartition(
            repr(_PLACEHOLDER)
        )
        return {
            "sizeLimit": size_limit,
            "hasState": self.command.has_state,
            "isReachability": is_reachability,
            "command": {"before": before, "after": after},
            "cuts": self._cuts(),
        }

    def _size_limit(self) -> int | None:
        rule = self.subject.rule
        return rule.max_cluster_size if isinstance(rule, Threshold | Thresholds) else None

    def _levels(self) -> list[_Level]:
        clustering = self.subject.clustering
        if clustering is None:
            return []
        rule = self.subject.rule
        if isinstance(rule, Threshold | Thresholds):
            counts = [level["clusters"] for level in clustering.levels] or [clustering.clusters]
            return [
                _Level(str(value), value, count, {"threshold": value, "max_cluster_size": rule.max_cluster_size})
                for value, count in zip(rule.values, counts, strict=True)
            ]
        if isinstance(rule, ClusterCount):
            threshold = self._threshold_for(clustering.clusters)
            return [_Level(f"--clusters {rule.count}", threshold, clustering.clusters, {"clusters": rule.count})]
        if isinstance(rule, Density):
            return [_Level("HDBSCAN", None, clustering.clusters, _options_of(rule))]
        return [_Level("saved", None, clustering.clusters, {"clusters": clustering.clusters})]

    def _threshold_for(self, clusters: int) -> float | None:
        """There is none if the last edge that is kept ties with the first that is cut."""
        solution = solution_of(self.subject.forest)
        kept = solution.labels.count - clusters
        weight = solution.weight_at(kept - 1) if kept else math.nan
        return weight if kept and solution.edges_within(weight) == kept else None

    def _cuts(self) -> Iterator[Content]:
        """The last comes first, since the page opens with it."""
        room = _MOST_BYTES
        for number, level in reversed(list(enumerate(self._levels()))):
            if room <= 0:
                return
            content = self._cut(number, level)
            room -= size_of(content)
            yield content

    def _cut(self, number: int, level: _Level) -> Content:
        content: dict[str, object] = {
            "name": level.name,
            "threshold": None if level.threshold is None else str(level.threshold),
            "count": level.clusters,
            "command": self.command.completed(level.options),
            "numbers": self.subject.clusters_of(self.job, self.parts.firsts, number),
            "isCut": self.subject.are_cut(self.job, self.vertex_ends, number),
        }
        if self._splits_parts(level):
            colouring = colour_by_cluster(self.job, self.subject, self.parts, number)
            content["colouring"] = colouring_content(colouring, self.parts)
        return content

    def _splits_parts(self, level: _Level) -> bool:
        """Whether a part may hold several clusters, so that the page can't count their vertices by itself."""
        if self.parts.are_vertices:
            return False
        if level.threshold is None or self._size_limit():
            return True
        return solution_of(self.subject.forest).edges_within(level.threshold) < self.merged_edges


def _options_of(rule: Density) -> dict[str, object]:
    return {
        "min_cluster_size": rule.min_cluster_size,
        "min_samples": None if rule.min_samples == rule.min_cluster_size else rule.min_samples,
        "cluster_selection_method": None if rule.selection == "eom" else rule.selection,
        "cluster_selection_epsilon": rule.epsilon or None,
        "allow_single_cluster": rule.allow_single_cluster,
        "max_cluster_size": rule.max_cluster_size,
    }
