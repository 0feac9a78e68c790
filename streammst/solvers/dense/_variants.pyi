from streammst.edges import Array

BLOCK_BYTES: int
WIDTH: int

def count_calls(rows: Array, calls: Array) -> None: ...
def vote(rows: Array, consensus: Array, votes: Array) -> None: ...
def list_departures(rows: Array, consensus: Array, loci: Array, codes: Array, counts: Array) -> int: ...
def count_tile(
    row_offsets: Array,
    row_loci: Array,
    row_codes: Array,
    column_offsets: Array,
    column_loci: Array,
    column_codes: Array,
    loci: int,
    block: Array,
    cursors: Array,
    differing: Array,
    both_missing: Array,
    portable: bool,
) -> None: ...
