"""Reads the forest's edges back from the bitmap, in one scan of the store."""

from collections.abc import Iterator

import numpy as np
from bitarray import bitarray

from streammst.edges import Array
from streammst.runtime.job import Job
from streammst.solvers.prim import _recovery
from streammst.solvers.prim.growth import new_bits
from streammst.store.reader import Store
from streammst.store.scan import Window, edge_offsets_of, scan
from streammst.weights import WeightCode


def marked_edges(
    job: Job, store: Store, code: WeightCode, in_tree: bitarray, settled: bitarray | None = None
) -> Iterator[Array]:
    """The edges of the bitmap, and with `settled` also all edges at vertices that are not in it."""

    def select(window: Window) -> Array:
        records = np.empty((len(window.columns), code.width), np.uint32)
        count = _recovery.marked(window, code.compiled, edge_offsets_of(store, window), in_tree, settled, records)
        if count < 0:
            raise store.damage("an edge number points outside the bitmap")
        return records[:count]

    with job.phase("recover", store.edges):
        yield from scan(job, store, select)


def edges_for_repair(job: Job, store: Store, code: WeightCode, in_tree: bitarray) -> Iterator[Array]:
    """A Bloom result and the edges at the vertices that it lacks. Their minimum forest is the graph's:
    any other edge is the heaviest of a cycle in the result."""
    settled = new_bits(job, store.vertices, "the repair")
    for records in marked_edges(job, store, code, in_tree):
        _recovery.mark_ends(records, settled)
    yield from marked_edges(job, store, code, in_tree, settled)
