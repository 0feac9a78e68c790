from streammst.edges import Array

def link(records: Array, items: Array, table: Array, sizes: Array) -> int: ...
def last_links(table: Array, sizes: Array, size: int, hubs: Array, edges: Array) -> None: ...
def offer(items: Array, distances: Array, nearest: Array) -> None: ...

class Sifter:
    def __init__(
        self,
        forest: Array,
        table: Array,
        limits: Array,
        bounds: Array,
        hubs: Array,
        ranks: Array,
        cores: Array,
        are_exact: bool,
    ) -> None: ...
    def sift(self, values: Array, are_single: bool, segments: Array, out: Array) -> tuple[int, int]: ...
