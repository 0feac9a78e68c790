"""Vertices are numbered in the order of their labels, by a bitmap or by a dictionary. This is what both share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from streammst.edges import MAX_VERTICES, Array
from streammst.errors import InputError
from streammst.ingestion.parts import Part
from streammst.runtime.job import Job
from streammst.spill.blocks import LabelLog

T = TypeVar("T")


@dataclass
class Numbering(ABC):
    """The graph's labels in order, and the means to read its edges with vertex numbers in place of labels."""

    labels: LabelLog
    parts: list[Part]  # the edges, in the form that `edges` reads

    @abstractmethod
    def edges(self, job: Job, parts: list[Part], then: Callable[[Array, Array, Array | None], T]) -> Iterator[T]:
        """Yield `then(source, target, weight)` for each block of `parts`, with vertex numbers at its ends.

        This takes up to a third of the free budget, at the call.
        """


def check_vertex_count(count: int) -> None:
    if count > MAX_VERTICES:
        raise InputError(f"the graph has more than {MAX_VERTICES:,} vertices, which is the limit")
