from bitarray import bitarray

from streammst.edges import Array
from streammst.store.scan import Window

def marked(
    window: Window, code: dict[str, int], edge_offsets: Array, in_tree: bitarray, settled: bitarray | None, out: Array
) -> int: ...
def mark_ends(records: Array, bits: bitarray) -> None: ...
