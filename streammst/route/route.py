"""A route: the stages that a job will run, and what they need together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from streammst.errors import MemoryCapError
from streammst.route.request import Request
from streammst.route.size import Size
from streammst.route.sources import Source
from streammst.route.stages.base import Stage
from streammst.runtime.job import Job
from streammst.runtime.sizes import MIB

CLUSTER_BYTES = 16 * MIB  # that a Dask client and a scheduler add to this process once they are started


@dataclass(frozen=True)
class Route:
    source: Source
    request: Request
    stages: tuple[Stage[Any, Any], ...]

    def least_size(self) -> Size:
        size = self.source.least_size()
        listed = self.source.listed.labels.count if self.source.listed else 0
        return size._replace(added_vertices=max(0, listed - size.vertices))

    def most_size(self) -> Size | None:
        size = self.source.most_size()
        listed = self.source.listed.labels.count if self.source.listed else 0
        return size and size._replace(added_vertices=listed)

    def memory_of(self, stage: Stage[Any, Any], size: Size) -> dict[str, int]:
        """The least bytes that a stage needs, by their use."""
        if stage.holds_input and self.source.held_bytes:
            return stage.memory(size) | {f"reading {self.source.name}": self.source.held_bytes}
        return stage.memory(size)

    def smallest_cap(self, job: Job, size: Size) -> int:
        """The smallest cap under which all stages fit, for a graph of this size."""
        return _cap_for(job, self, self.stages, size, self._extra_bytes)

    def refusal(self, job: Job) -> MemoryCapError | None:
        """The error to stop with, if what is known already shows that the route does not fit."""
        least = self.least_size()
        uses = _hungriest(self, self.stages, least._replace(threads=job.threads))
        if sum(uses.values()) + self._extra_bytes <= job.budget.free and not job.budget.unloaded:
            return None
        purpose = _largest(uses | job.budget.unloaded)
        smallest = self.smallest_cap(job, least)
        most = self.most_size()
        if most is None:
            return job.budget.refusal(smallest, purpose, ", unless the graph proves large")
        ample = self.smallest_cap(job, most)
        if ample == smallest:
            return job.budget.refusal(ample, purpose)
        return job.budget.refusal(
            ample, purpose, f"; the graph is not read yet, and may need as little as {smallest // MIB}M"
        )

    def require_room(self, job: Job, stages: Sequence[Stage[Any, Any]], least: Size, most: Size) -> None:
        """Refuse the remaining `stages`, now that the vertices are counted. The graph's size lies between these two."""
        uses = _hungriest(self, stages, least._replace(threads=job.threads))
        if sum(uses.values()) > job.budget.free:
            raise job.budget.refusal(_cap_for(job, self, stages, most, 0), _largest(uses))

    @property
    def _extra_bytes(self) -> int:
        """What the stages' needs leave out, less what the budget counts already."""
        workers = self.request.workers
        return (CLUSTER_BYTES if workers and workers.client is None else 0) - self.source.held_bytes


def _hungriest(route: Route, stages: Sequence[Stage[Any, Any]], size: Size) -> dict[str, int]:
    return max((route.memory_of(stage, size) for stage in stages), key=lambda uses: sum(uses.values()), default={})


def _largest(uses: dict[str, int]) -> str:
    return max(uses, key=uses.__getitem__, default="this job")


def _cap_for(job: Job, route: Route, stages: Sequence[Stage[Any, Any]], size: Size, extra_bytes: int) -> int:
    """A larger cap may allow more threads, which need more in turn."""
    threads = 1
    while True:
        uses = _hungriest(route, stages, size._replace(threads=threads))
        cap = job.budget.cap_for(sum(uses.values()) + extra_bytes)
        if job.budget.threads_at(cap) <= threads:
            return cap
        threads = job.budget.threads_at(cap)
