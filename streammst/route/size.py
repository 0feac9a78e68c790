"""The size of a graph, from which each stage works out what it needs."""

from __future__ import annotations

from typing import NamedTuple

from streammst.runtime.job import Job
from streammst.store.layout import CHUNK_LENGTH
from streammst.store.reader import Store
from streammst.store.scan import window_bytes
from streammst.weights import WeightCode


class Size(NamedTuple):
    """What is not given is taken at its largest."""

    vertices: int = 0
    edges: int = 0
    added_vertices: int = 0  # that a vertex list adds once the graph is solved
    label_bytes: int = 0  # of an average label; 0 for close integers, which are numbered without a dictionary
    record_bytes: int = 16  # of an edge record
    window_bytes: int = 36 * CHUNK_LENGTH  # of one window on a store
    threads: int = 1

    @classmethod
    def at_least(cls, vertices: int) -> Size:
        """The smallest graph that has so many vertices."""
        return cls(vertices, record_bytes=12, window_bytes=0)

    @classmethod
    def of_store(cls, job: Job, store: Store) -> Size:
        labels = store.labels(job)
        return cls(
            vertices=store.vertices,
            edges=store.edges,
            label_bytes=0 if labels.first is not None else labels.nbytes // max(1, labels.count) + 1,
            record_bytes=4 * WeightCode(store.data.dtype).width,
            window_bytes=window_bytes(store),
        )

    @property
    def all_vertices(self) -> int:
        return self.vertices + self.added_vertices

    @property
    def forest_bytes(self) -> int:
        return self.record_bytes * min(self.vertices, self.edges)
