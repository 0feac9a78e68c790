from streammst.edges import Array
from streammst.readers.text.metis import Position
from streammst.readers.text.parser import Outcome

def count_fields(chunk: bytearray) -> int: ...
def parse(
    chunk: bytearray, position: Position, vertices: int, leading: int, weighted: bool, out: Array
) -> tuple[Outcome, int, Position]: ...
def keep_once(
    entries: Array, count: int, first_vertex: int, weighted: bool, is_float: bool
) -> tuple[int, int, int]: ...
