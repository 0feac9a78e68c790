from streammst.edges import Array

GROUP_POINTS: int
LEAST_WIDTH_FOR_PLANES: int
NODE_BYTES: int
NEIGHBOUR_BYTES: int

def most_nodes(points: int) -> int: ...

class GroupTree:
    def __init__(
        self,
        points: Array,
        ranks: Array,
        boxes: Array,
        node_bytes: Array,
        cores: Array,
        neighbours: Array,
        metric: dict[str, int],
        portable: bool,
    ) -> None: ...
    def build(self, node: int, most_points: int, room: Array) -> list[int]: ...
    def describe(self, components: Array) -> None: ...
    def find_neighbours(self, start: int, stop: int, min_samples: int, room: Array, heaps: Array) -> int: ...
    def recall_partners(self, start: int, stop: int, partners: Array, weights: Array, bests: Array) -> None: ...
    def find_partners(
        self, start: int, stop: int, partners: Array, weights: Array, bests: Array, room: Array
    ) -> None: ...
