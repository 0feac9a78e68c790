from streammst.edges import Array
from streammst.readers.text.parser import Dialect, Outcome

def count_line_ends(text: bytearray) -> int: ...
def number_in(field: bytes) -> bool: ...

class Parser:
    def __init__(self, dialect: Dialect) -> None: ...
    def parse(
        self,
        chunk: bytearray,
        is_last: bool,
        numbers: Array,
        labels: tuple[Array, Array] | None = None,
        scopes: tuple[Array, Array] | None = None,
    ) -> Outcome | None: ...
    def pack_cells(
        self, chunk: bytearray, starts: Array, columns: Array, kind: int, bounds: Array, data: Array, offsets: Array
    ) -> tuple[int, int]: ...

class RowParser:
    def __init__(self, dialect: Dialect, grid: object) -> None: ...
    def parse(
        self, chunk: bytearray, is_last: bool, cells: Array, rows: Array, data: Array, offsets: Array
    ) -> Outcome: ...
