"""The names of a matrix's rows, or of points. Vertices are numbered in the order of their labels, as everywhere."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from streammst.edges import VERTEX, Array, EdgeBlock, Labels, Texts, slices
from streammst.errors import InputError, excerpt
from streammst.forest.components import own_numbers
from streammst.ingestion.numbering import check_vertex_count
from streammst.ingestion.parts import Contents, Part, append_block
from streammst.ingestion.pipeline import number
from streammst.labels import LabelColumn
from streammst.runtime.file import File
from streammst.runtime.runner import Runner, Task
from streammst.spill.blocks import append_arrays, read_arrays

_ITEMS_A_SHARE = 2000  # so that a share has a thousand pairs for each item, beside which starting it costs little
_MOST_ROUNDS = 32


class Items(NamedTuple):
    labels: LabelColumn
    ranks: Array  # the vertex of each item

    @classmethod
    def of(cls, runner: Runner, owner: str, count: int, names: Iterable[Labels] | None, as_text: bool) -> Items:
        """Without `names`, items count from 0. With `as_text`, integers are ordered as the text that spells them."""
        check_vertex_count(count)
        rows = runner.job.budget.block_rows

        def numbers() -> Iterator[Labels]:
            return (np.arange(piece.start, piece.stop) for piece in slices(count, rows))

        if names is None and not as_text:
            labels = LabelColumn(count, numbers, np.dtype(np.int64), first=0)
            return cls(labels, own_numbers(runner.job, range(count), "so many items"))
        names = numbers() if names is None else names
        return cls._named(runner, owner, map(Texts.decimal, names) if as_text else names)

    @classmethod
    def _named(cls, runner: Runner, owner: str, blocks: Iterable[Labels]) -> Items:
        """Each name is numbered as a loop whose weight is its row."""
        job = runner.job
        file = runner.task.new_file()
        contents = Contents()
        for labels in (block[piece] for block in blocks for piece in slices(len(block), job.budget.block_rows)):
            rows = np.arange(contents.edges, contents.edges + len(labels))
            if isinstance(labels, Texts) and not labels.lengths().all():
                raise InputError(f"{owner}: row {rows[labels.lengths().argmin()] + 1:,} has no name")
            contents += append_block(file, EdgeBlock(labels, labels, rows), owner)
        numbering = number(runner, [Part(file.finish(), contents)])
        numbering.labels.keep(job.unnamed_file)
        items = cls(numbering.labels.column(), job.budget.array(contents.edges, VERTEX, "so many items"))
        for vertices, _, places in numbering.edges(job, numbering.parts, lambda *block: block):
            items.ranks[places] = vertices
        if items.labels.count < contents.edges:
            vertex = int(np.bincount(items.ranks).argmax())
            first, second = np.flatnonzero(items.ranks == vertex)[:2] + 1
            raise InputError(
                f"{owner}: rows {first:,} and {second:,} are both named {excerpt(str(items.labels.label_of(vertex)))}; "
                "rename one, or for points choose other names with --label, or --label none"
            )
        return items

    def name_of(self, item: int) -> str:
        return excerpt(str(self.labels.label_of(int(self.ranks[item]))))


def rounds_on_workers(runner: Runner, items: int) -> int:
    """How many shares of the pairs each worker takes in turn. Only finished shares are saved for a resumed job."""
    if not runner.journal.remembers:
        return 1
    return max(1, min(_MOST_ROUNDS, items // (runner.width * _ITEMS_A_SHARE)))


def save_ranks_and_cores(task: Task, ranks: Array, cores: Array | None) -> File:
    """For the workers that share a solve."""
    file = task.new_file()
    append_arrays(file, [ranks, np.empty(0) if cores is None else cores])
    return file.finish()


def load_ranks_and_cores(file: File) -> tuple[Array, Array | None]:
    ranks, cores = next(read_arrays(file))
    return ranks, cores if len(cores) else None
