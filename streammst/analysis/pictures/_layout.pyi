from streammst.edges import Array

WALL_BYTES: int

def hang(offsets: Array, neighbours: Array, roots: Array, parent: Array, tree: Array, order: Array) -> None: ...
def measure(order: Array, parent: Array, lengths: Array, bulk: Array, reach: Array) -> None: ...

class Placer:
    def __init__(
        self,
        offsets: Array,
        children: Array,
        parent: Array,
        lengths: Array,
        radii: Array,
        reach: Array,
        claims: Array,
        headings: Array,
        walls: Array,
        places: Array,
    ) -> None: ...
    def place(self, order: Array) -> None: ...
