from streammst.edges import Array

def spell_rows(
    columns: list[tuple[int, Array, Array, Array | None]],
    rows: int,
    pieces: list[bytes],
    delimiter: int,
    protect: bool,
    out: Array,
) -> int: ...
