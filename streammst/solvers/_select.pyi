from bitarray import bitarray

from streammst.edges import Array
from streammst.store.scan import Window

def first_round(
    window: Window,
    keys: Array,
    words: int,
    bound_key: int,
    bound_ends: int,
    minima: Array,
    out: Array,
    targets: Array | None,
) -> tuple[int, int]: ...
def crossing(
    window: Window, code: dict[str, int], bound_key: int, bound_ends: int, roots: Array, giant: int, out: Array
) -> int: ...
def marked(
    window: Window, code: dict[str, int], edge_offsets: Array, in_tree: bitarray, settled: bitarray | None, out: Array
) -> int: ...
def mark_ends(records: Array, bits: bitarray) -> None: ...
def mark_border(window: Window, first: int, stop: int, border: Array) -> None: ...
