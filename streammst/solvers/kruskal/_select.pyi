from streammst.edges import Array
from streammst.store.scan import Window

def first_round(
    window: Window,
    code: dict[str, int],
    bound_key: int,
    bound_ends: int,
    candidates: Array,
    minima: Array,
    out: Array,
    targets: Array | None,
) -> tuple[int, int]: ...
def crossing(
    window: Window, code: dict[str, int], bound_key: int, bound_ends: int, roots: Array, giant: int, out: Array
) -> int: ...
def crossing_records(records: Array, bound_key: int, bound_ends: int, roots: Array) -> int: ...
