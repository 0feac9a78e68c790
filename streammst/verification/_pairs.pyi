from streammst.edges import Array

GROUP_POINTS: int

class Boxes:
    def __init__(self, lows: Array, highs: Array, firsts: Array, spans: Array) -> None: ...

class Search:
    def __init__(
        self, nodes: Array, code: dict[str, int], metric: dict[str, int] | None = None, unit: float = 1
    ) -> None: ...
    def found(self) -> tuple[int, int, int, bool] | None: ...
    def in_cells(self, values: Array, segments: Array, vertices: Array) -> None: ...
    def in_samples(
        self, rows: Array, row_vertices: Array, columns: Array, column_vertices: Array, size: int, missing: str
    ) -> None: ...
    def summarise(
        self, points: Array, vertices: Array, length: int, lows: Array, highs: Array, firsts: Array, spans: Array
    ) -> None: ...
    def mark_near(self, boxes: Boxes, run: int, is_near: Array) -> None: ...
    def in_points(
        self,
        rows: Array,
        row_vertices: Array,
        row_groups: Boxes,
        columns: Array,
        column_vertices: Array,
        column_groups: Boxes,
        room: Array,
    ) -> None: ...
