from streammst.edges import Array

class RowCounter:
    rows_done: int
    entries: int
    edges: int
    def __init__(self, first_row: int) -> None: ...
    def feed(self, rows: Array, columns: Array, indptr: Array, edge_offsets: Array) -> tuple[int, int]: ...

def audit(
    offsets: Array,
    edge_offsets: Array,
    first_row: int,
    start: int,
    columns: Array,
    keys: Array,
    previous: int,
    vertices: int,
) -> tuple[int, int]: ...
