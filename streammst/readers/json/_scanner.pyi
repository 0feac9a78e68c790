from streammst.edges import Array

MAX_DEPTH: int
MAX_PATHS: int

class Scanner:
    fault: int
    depth: int
    line: int
    path_count: int
    def __init__(self, slots: Array) -> None: ...
    def scan(self, chunk: Array, values: Array, new_paths: Array) -> tuple[int, int]: ...
