"""Lays out a small forest: each tree by equal angles from its centre, and the trees in rows."""

import math

import numpy as np

from streammst.edges import Array

_WIDENING = 1.12  # a branch that is far out has more room than its angle says


def lay_out(count: int, ends: Array, lengths: Array) -> Array:
    neighbours: list[dict[int, float]] = [{} for _ in range(count)]
    for (a, b), length in zip(ends.tolist(), lengths.tolist(), strict=True):
        neighbours[a][b] = neighbours[b][a] = length
    places, trees, seen = np.zeros((count, 2)), [], set[int]()
    for vertex in range(count):
        if vertex not in seen:
            trees.append(_place_tree(neighbours, _centre(neighbours, vertex), places))
            seen.update(trees[-1])
    _pack(sorted(trees, key=len, reverse=True), places)
    return places


def _hung_from(neighbours: list[dict[int, float]], root: int) -> dict[int, int]:
    """Each vertex's parent, with parents first."""
    parents, order = {root: -1}, [root]
    for vertex in order:
        children = [other for other in neighbours[vertex] if other not in parents]
        parents |= dict.fromkeys(children, vertex)
        order += children
    return parents


def _sizes(parents: dict[int, int]) -> dict[int, int]:
    sizes = dict.fromkeys([*parents, -1], 1)
    for vertex in reversed(parents):
        sizes[parents[vertex]] += sizes[vertex]
    return sizes


def _centre(neighbours: list[dict[int, float]], start: int) -> int:
    parents = _hung_from(neighbours, start)
    sizes = _sizes(parents)
    return min((vertex for vertex in parents if 2 * sizes[vertex] >= len(parents)), key=sizes.__getitem__)


def _place_tree(neighbours: list[dict[int, float]], root: int, places: Array) -> list[int]:
    """A branch gets an angle by its size, and fans out from the direction that it came in."""
    parents = _hung_from(neighbours, root)
    sizes, wedges = _sizes(parents), {root: (0.0, 2 * math.pi)}
    for vertex in parents:
        start, width = wedges[vertex]
        children = sorted((other for other in neighbours[vertex] if other != parents[vertex]), key=sizes.__getitem__)
        shares = [sizes[child] ** 0.8 for child in children[::2] + children[1::2][::-1]]
        for child, share in zip(children[::2] + children[1::2][::-1], shares, strict=True):
            own = width * share / sum(shares)
            direction = start + own / 2
            places[child] = places[vertex] + neighbours[vertex][child] * np.array(
                [math.cos(direction), math.sin(direction)]
            )
            spread = min(own * _WIDENING, max(own, 2.0))
            wedges[child], start = (direction - spread / 2, spread), start + own
    return list(parents)


def _pack(trees: list[list[int]], places: Array) -> None:
    boxes = [np.ptp(places[tree], axis=0) + 1.5 for tree in trees]
    width = max([1.2 * math.sqrt(sum(box.prod() for box in boxes)), *(box[0] for box in boxes)])
    x = y = height = 0.0
    for tree, box in zip(trees, boxes, strict=True):
        if x + box[0] > width:
            x, y, height = 0, y + height, 0
        places[tree] += (x - places[tree, 0].min(), -y - places[tree, 1].max())
        x, height = x + box[0], max(height, box[1])
