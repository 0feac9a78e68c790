"""Splits the two ends out of one cell that reads `a (interaction) b`, as in Cytoscape's table of edges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streammst.edges import Array, Block, EdgeBlock, Labels, Texts
from streammst.errors import excerpt
from streammst.readers.base import Reader
from streammst.readers.text.words import Words


def with_ends_split(reader: Reader, blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks hold the whole cell as both their ends, if the reading says so."""
    verbs = reader.reading.verbs
    for block in blocks:
        if verbs is not None and isinstance(block, EdgeBlock):
            cells = Texts.decimal(block.source)
            offsets = cells.offsets - cells.offsets[0]
            opens, closes = _brackets(reader, cells, offsets, verbs)
            sources = _labels(cells.bytes, offsets[:-1], opens)
            targets = _labels(cells.bytes, closes + 2, offsets[1:])
            if isinstance(sources, Texts) or isinstance(targets, Texts):
                block = EdgeBlock(Texts.decimal(sources), Texts.decimal(targets), block.weight)
            else:
                block = EdgeBlock(sources, targets, block.weight)
        yield block


def _brackets(reader: Reader, cells: Texts, offsets: Array, verbs: Sequence[str]) -> tuple[Array, Array]:
    """Where the " (" and the ") " around each cell's verb begin."""
    opens, open_counts = _first_places(cells.bytes, offsets, b" (")
    closes, close_counts = _first_places(cells.bytes, offsets, b") ")
    is_plain = (open_counts == 1) & (close_counts == 1) & (opens < closes)
    # A label may have brackets of its own. Such a cell is split at the one verb in it that is known from others.
    marks = [f" ({verb}) ".encode() for verb in verbs]
    for row in np.flatnonzero(~is_plain).tolist():
        cell = cells.bytes[offsets[row] : offsets[row + 1]].tobytes()
        found = [mark for mark in marks if mark in cell[1:-1]]
        if len(found) != 1 or cell.count(found[0]) != 1:
            raise reader.error(f"can't tell the two ends in {excerpt(cell)}, which should read `a (interaction) b`")
        opens[row] = offsets[row] + cell.index(found[0])
        closes[row] = opens[row] + len(found[0]) - 2
    return opens, closes


def _first_places(text: Array, offsets: Array, mark: bytes) -> tuple[Array, Array]:
    """The first place of a two-byte mark inside each cell, away from the cell's edges, and how often it is there."""
    places = np.flatnonzero((text[:-1] == mark[0]) & (text[1:] == mark[1]))
    firsts = places.searchsorted(offsets[:-1] + 1)
    counts = places.searchsorted(offsets[1:] - 2) - firsts
    return np.append(places, 0)[firsts], counts


def _labels(text: Array, starts: Array, stops: Array) -> Labels:
    return Words.of_texts(Texts.gathered(text, starts, stops)).labels()
