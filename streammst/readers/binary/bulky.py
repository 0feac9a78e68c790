"""Columns that a list of edges can do without, and whose first rows would be costly to look at.

A page or a batch is unpacked whole. So a column of documents beside the edges could otherwise decide the least cap.
"""

from __future__ import annotations

from collections.abc import Sequence

from streammst.readers.meaning import names
from streammst.readers.meaning.table import parts_of
from streammst.readers.sample import LONG_CELL
from streammst.readers.settings import Settings
from streammst.runtime.sizes import MIB

UNSEEN_CELL = "<long text>"
_BULKY_BYTES = 4 * MIB


def is_bulky(size: int, rows: int) -> bool:
    """Whether a page or batch of one column is large, and its cells are far too long to be numbers."""
    return size > max(_BULKY_BYTES, LONG_CELL * rows)


def spare_columns(headers: Sequence[str], settings: Settings) -> set[int]:
    """Return the columns that no name or option gives a role. There are none unless both ends are named."""
    if settings.reads_cells:
        return set()
    are_ends_given = settings.source is not None and settings.target is not None
    if settings.kind not in (None, "edges") or settings.metric or not (are_ends_given or names.name_the_ends(headers)):
        return set()
    options = [option for option in (settings.source, settings.target, settings.weight) if option is not None]
    options += settings.kept
    asked = {names.plain(str(part)) for option in options for part in (option, *parts_of(option))}
    paired = set() if are_ends_given else {number for pair in names.named_pairs(headers) for number in pair[:2]}
    return {
        number
        for number, header in enumerate(headers)
        if number not in paired and not names.is_weight(header) and not asked & {names.plain(header), str(number + 1)}
    }
