"""The legend of a column of categories: the commonest values, in order of count and then of name."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streammst.analysis.metadata.counting import Counted, Legend
from streammst.analysis.pictures import palette
from streammst.edges import Array, Texts
from streammst.spill.grouping import SEEDS

_SORTED_BYTES = 48  # of a name. Among values that agree in so many and in their count, the table's order decides.
_NAME_BYTES = 1000  # that a legend shows of a value


class _Value(NamedTuple):
    vertices: int
    name: bytes
    hash: int


def categories_of(counted: Counted, most_named: int) -> Legend:
    """Up to `most_named` values get keys of their own, and so do all that have a colour of their own."""
    most = max(most_named, len(palette.CATEGORIES))
    best: list[_Value] = []
    distinct = 0
    for values, counts in counted():
        distinct += len(values)
        best += _commonest(values, counts, most, best[-1] if len(best) == most else None)
        best = sorted(best, key=lambda value: (-value.vertices, value.name[:_SORTED_BYTES]))[:most]
    names = [value.name[:_NAME_BYTES].decode(errors="ignore") + "…" * (len(value.name) > _NAME_BYTES) for value in best]
    others = distinct - len(best)
    names.append(f"{others:,} other value{'s' * (others != 1)}")
    colours = [*palette.CATEGORIES[: len(best)], *[palette.OTHER] * len(names)][: len(names)]
    hashes = np.array([value.hash for value in best], np.uint64)
    order = hashes.argsort()

    def keys_of(cells: Texts) -> Array:
        keys = np.where(cells.lengths() > 0, len(best), len(names))
        if best:
            own = cells.hashes(SEEDS[0])
            nearest = order[hashes[order[:-1]].searchsorted(own)]
            keys = np.where(hashes[nearest] == own, nearest, keys)
        return keys

    return Legend(names, colours, keys_of)


def _commonest(values: Texts, counts: Array, most: int, to_beat: _Value | None) -> list[_Value]:
    least = np.sort(counts)[-most:][:1].max(initial=to_beat.vertices if to_beat else 0)
    places = np.flatnonzero(counts >= least)
    names = _beginnings(values, places)
    if to_beat:
        is_better = (counts[places] > to_beat.vertices) | (names < to_beat.name[:_SORTED_BYTES])
        places = places[is_better]
        names = names[is_better]
    places = places[np.lexsort((names, -counts[places]))[:most]]
    chosen = values.take(places)
    found = zip(counts[places].tolist(), chosen.hashes(SEEDS[0]).tolist(), strict=True)
    return [_Value(count, chosen.at(i)[: _NAME_BYTES + 1], hashed) for i, (count, hashed) in enumerate(found)]


def _beginnings(values: Texts, places: Array) -> Array:
    """Return the first bytes of some values, as an array that NumPy can compare and sort."""
    starts = values.offsets[places]
    lengths = np.minimum(values.offsets[places + 1] - starts, _SORTED_BYTES)
    width = int(lengths.max(initial=1))
    letters = np.zeros((len(places), width), np.uint8)
    letters[np.arange(width) < lengths[:, None]] = Texts.gathered(values.data, starts, starts + lengths).data
    return letters.view(f"S{width}").ravel()
