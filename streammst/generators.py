"""Random graphs, in blocks. Weights are integers from 1 to `max_weight`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from streammst import _generators
from streammst.edges import MAX_VERTICES, Array, slices
from streammst.errors import UsageError, require_choice
from streammst.runtime.job import Job

KINDS = ("rmat", "grid", "star", "complete")
_SIZES = {
    "rmat": {"scale", "vertices", "edges", "probabilities"},
    "grid": {"rows", "columns"},
    "star": {"vertices"},
    "complete": {"vertices"},
}


@dataclass(frozen=True)
class Shape:
    """The keywords of `generate`. R-MAT takes `scale` for 2^scale vertices, or `vertices`."""

    scale: int | None
    vertices: int | None
    edges: int | None
    probabilities: tuple[float, float, float] | None
    rows: int | None
    columns: int | None
    max_weight: int | None
    seed: int | None


class Recipe(NamedTuple):
    edges: int
    ends: Callable[[slice], Any]
    max_weight: int
    seed: int

    def blocks(self, job: Job) -> Iterator[tuple[Array, Array, Array]]:
        def block(piece: slice) -> tuple[Array, Array, Array]:
            weights = np.empty(piece.stop - piece.start, np.int64)
            _generators.weights(self.seed, piece.start, self.max_weight, weights)
            source, target = self.ends(piece)
            return source, target, weights

        return job.map(block, slices(self.edges, job.budget.block_rows))


def recipe(kind: str, given: Shape) -> Recipe:
    require_choice("the kind of graph", kind, KINDS)
    shape = {name: value for name, value in vars(given).items() if value is not None}
    if strangers := set(shape) - _SIZES[kind] - {"max_weight", "seed"}:
        raise UsageError(
            f"{kind} takes {', '.join('--' + name for name in sorted(_SIZES[kind]))}, not --{min(strangers)}"
        )

    def number(name: str, low: int, high: int, default: int | None = None) -> int:
        value = shape.get(name, default)
        if value is None or not low <= value <= high:
            raise UsageError(f"{kind} needs --{name.replace('_', '-')}, between {low:,} and {high:,}")
        return int(value)

    seed, max_weight = number("seed", 0, 2**32 - 1, 0), number("max_weight", 1, 2**63 - 1, 1_000_000)
    if kind == "rmat":
        if "scale" in shape and "vertices" in shape:
            raise UsageError("give either --scale or --vertices")
        vertices = number("vertices", 2, MAX_VERTICES) if "vertices" in shape else 1 << number("scale", 1, 31)
        ends = _rmat(vertices, shape.get("probabilities", (0.45, 0.22, 0.22)), seed)
        return Recipe(number("edges", 0, 2**59, 10 * vertices), ends, max_weight, seed)
    if kind == "grid":
        rows = number("rows", 1, MAX_VERTICES)
        columns = number("columns", 1, MAX_VERTICES // rows, rows)
        return Recipe(2 * rows * columns - rows - columns, lambda piece: _grid(columns, piece), max_weight, seed)
    if kind == "star":
        edges = number("vertices", 2, MAX_VERTICES) - 1
        return Recipe(edges, lambda piece: (0 * _numbers(piece), _numbers(piece) + 1), max_weight, seed)
    vertices = number("vertices", 2, 10_000_000)
    return Recipe(vertices * (vertices - 1) // 2, _complete, max_weight, seed)


def _numbers(piece: slice) -> Array:
    return np.arange(piece.start, piece.stop)


def _rmat(vertices: int, probabilities: tuple[float, float, float], seed: int) -> Callable[[slice], Array]:
    if len(probabilities) != 3 or not (min(probabilities) >= 0 and sum(probabilities) <= 1):
        raise UsageError("--probabilities takes three chances that add up to 1 at most")
    a, b, c = (round(total * 2**16) for total in accumulate(probabilities))

    def ends(piece: slice) -> Array:
        out = np.empty((2, piece.stop - piece.start), np.int64)
        _generators.rmat(seed, piece.start, vertices, a, b, c, out)
        return out

    return ends


def _grid(columns: int, piece: slice) -> tuple[Array, Array]:
    """Row by row: the edges along a row, then those down to the next."""
    row, place = np.divmod(_numbers(piece), 2 * columns - 1)
    down = place >= columns - 1
    source = row * columns + place - down * (columns - 1)
    return source, source + np.where(down, columns, 1)


def _complete(piece: slice) -> tuple[Array, Array]:
    numbers = _numbers(piece)
    higher = ((1 + np.sqrt(1 + 8 * numbers)) / 2).astype(np.int64)
    return numbers - higher * (higher - 1) // 2, higher
