"""One step of Borůvka's algorithm, as tasks: each vertex joins the far end of its lightest edge.

That finds most of a sparse graph's forest, and no task waits for another's unions: workers note
where their vertices point, and then each follows those pointers from its own vertices.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streammst.distributed import _division
from streammst.edges import VERTEX, Array, slices
from streammst.forest.components import own_numbers
from streammst.ingestion.bitmap import Bitmap
from streammst.runtime.file import File
from streammst.runtime.runner import Task
from streammst.solvers.kruskal.scanner import Bound
from streammst.solvers.kruskal.store_scanner import StoreScanner
from streammst.spill.runs import Run
from streammst.spill.sort import Sorter
from streammst.store.reader import Store
from streammst.weights import WeightCode


class Striped(NamedTuple):
    """A file with a vertex number for each vertex of one worker's stripes."""

    stripes: list[range]
    file: File

    def pieces(self, rows: int) -> Iterator[tuple[slice, Array]]:
        offset = 0
        for stripe in self.stripes:
            for piece in slices(len(stripe), rows):
                values = self.file.read(offset, piece.stop - piece.start, VERTEX)
                offset += values.nbytes
                yield slice(stripe.start + piece.start, stripe.start + piece.stop), values


class Lightest(NamedTuple):
    """What the first scan finds in one worker's stripes."""

    targets: Striped  # a vertex without a minimum is its own target
    minima: Run  # in the order of their vertices
    light: Run  # the other edges up to the bound


def take_lightest(task: Task, file: File, code: WeightCode, bound: Bound, stripes: list[range]) -> Lightest:
    job, store = task.job, Store(task.job, file)
    files = target_file, minima_file, light_file = task.new_file(), task.new_file(), task.new_file()
    for rows in stripes:
        targets = own_numbers(job, rows, "the lightest edges")
        for light, minima in StoreScanner(job, code, store, rows).first_scan(bound, np.asarray, targets):
            light_file.append(light)
            minima_file.append(minima)
        target_file.append(targets)
        del targets
    for finished in files:
        finished.finish()
    return Lightest(Striped(stripes, target_file), *(Run.whole(file, code.width) for file in files[1:]))


def contract(task: Task, own: Lightest, everyones: list[Striped], vertices: int) -> tuple[Striped, list[Run]]:
    """Returns the roots of a worker's vertices, and their edges of the forest as sorted runs."""
    job, root_file, edge_file = task.job, task.new_file(), task.new_file()
    targets = job.budget.array(vertices, VERTEX, "the lightest edges")
    for striped in everyones:
        for piece, values in striped.pieces(job.budget.block_rows):
            targets[piece] = values
    sorter, taken = Sorter(job, own.minima.width, job.budget.share(0.95), edge_file), 0
    for piece, values in own.targets.pieces(job.budget.block_rows):
        roots, numbers = np.empty_like(values), np.arange(piece.start, piece.stop, dtype=VERTEX)
        _division.follow(targets, piece.start, roots)
        root_file.append(roots)
        is_new = (roots != numbers)[values != numbers]  # a root's minimum is its partner's too
        sorter.add(own.minima.part(taken, taken + len(is_new)).read().compress(is_new, 0))
        taken += len(is_new)
        job.check()
    edges = sorter.runs()
    edge_file.finish()
    return Striped(own.targets.stripes, root_file.finish()), edges


def number_roots(task: Task, everyones: list[Striped], vertices: int) -> tuple[File, int]:
    """Returns a file with each vertex's component, numbered from 0, and the number of components."""
    job, file, bitmap = task.job, task.new_file(), Bitmap(task.job, 0, vertices // 64 + 1)
    for striped in everyones:
        for piece, roots in striped.pieces(job.budget.block_rows):
            bitmap.mark(roots[roots == np.arange(piece.start, piece.stop, dtype=VERTEX)])
    count = bitmap.count()
    for striped in everyones:
        for piece, roots in striped.pieces(job.budget.block_rows):
            file.write(bitmap.ranks(roots), 4 * piece.start)
            job.check()
    return file.finish(), count


def between(records: Array, numbers: Array) -> Array:
    """The edges between different components, each followed by the `numbers` of those."""
    out = np.empty((len(records), records.shape[1] + 2), np.uint32)
    return out[: _division.between(records, numbers, out)]
