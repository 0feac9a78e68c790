"""Names and facts that the writer and the reader share."""

from dataclasses import dataclass
from typing import NamedTuple

FORMAT_VERSION = 1
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
CHUNK_LENGTH = 1 << 17

VERSION_ATTRIBUTE = "streammst-format"
MANIFEST_ATTRIBUTE = "streammst-manifest"
FOREST_ATTRIBUTE = "streammst-forest"
STATE_ATTRIBUTE = "streammst-state-format"

INDPTR = "csr/indptr"
INDICES = "csr/indices"
DATA = "csr/data"
EDGE_OFFSETS = "edge_offsets"
LABELS = "labels"
CHECKSUMS = "checksums"


class LabelPaths(NamedTuple):
    """Integer labels lie in `values`, and text labels in `offsets` and `bytes`."""

    values: str
    offsets: str
    bytes: str


def label_paths(group: str = LABELS) -> LabelPaths:
    return LabelPaths(f"{group}/values", f"{group}/offsets", f"{group}/bytes")


@dataclass(frozen=True)
class Manifest:
    """What a store says of its graph, and of how it was made."""

    vertices: int
    edges: int
    weight_type: str
    label_kind: str  # "integer" or "text"
    first_label: int | None  # set if the labels are consecutive integers
    duplicates: str  # the rule that reduced parallel edges
    duplicates_dropped: int
    duplicates_differing: int  # of those, how many weighed more than the next lighter one
    loops_dropped: int
    lines_skipped: int


@dataclass(frozen=True)
class ForestMark:
    """What a saved forest remembers of how it was solved. Any other store has no mark."""

    maximum: bool
    skipped_vertices: int
