from streammst.store.access import RowAccess

BLOCK_BYTES: int
MOST_BLOCK_ROWS: int

class RowCache:
    def __init__(self, rows: RowAccess, code: dict[str, int]) -> None: ...
