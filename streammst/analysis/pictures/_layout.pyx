"""Places trees so that every edge has its own length, and no two edges cross.

A vertex divides the directions around it into a *wedge* for each child, and the child's whole subtree stays inside that
wedge. So a vertex lies inside the wedges of all its ancestors, whose sides are its *walls*. A subtree's *reach* is its
longest path. It may set out in any direction in which that much room is left before a wall. Long subtrees therefore
head outwards, and short ones turn aside to fill the space between them.
"""

from libc.math cimport M_PI, acos, cos, remainder, sin

from streammst._types cimport *

cdef enum:
    MOST_WALLS = 32  # on one side of a vertex; this keeps the time linear

cdef double SLACK_KEPT = 0.8  # the longest child's claim on the slack, against one other child's


cdef struct Wall:
    double normal  # the direction that leads straight through it
    double x  # of the normal
    double y
    double offset  # its distance from the origin, along the normal
    int32_t next  # the next wall on the same side, or -1
    int32_t count  # of the walls from here on


cdef struct Range:  # of directions; unless said otherwise, they count from a vertex's heading
    double low
    double high


WALL_BYTES = sizeof(Wall)


def hang(const int64_t[::1] offsets, const int32_t[::1] neighbours, const int32_t[::1] roots, int32_t[::1] parent,
         int32_t[::1] tree, int32_t[::1] order):
    """Hang each tree from the first of `roots` that is in it. `parent` starts as -1, and a root becomes its own.

    `tree` gets each vertex's root, and `order` the vertices with parents first.
    """
    cdef Py_ssize_t i, j, done = 0, found = 0
    cdef int32_t vertex
    with nogil:
        for i in range(roots.shape[0]):
            if parent[roots[i]] < 0:
                parent[roots[i]] = order[found] = roots[i]
                found += 1
            while done < found:
                vertex = order[done]
                tree[vertex] = roots[i]
                done += 1
                for j in range(offsets[vertex], offsets[vertex + 1]):
                    if parent[neighbours[j]] < 0:
                        parent[neighbours[j]] = vertex
                        order[found] = neighbours[j]
                        found += 1


def measure(const int32_t[::1] order, const int32_t[::1] parent, const double[::1] lengths, double[::1] bulk,
            double[::1] reach):
    """Turn each vertex's own `bulk` and `reach` into its subtree's. The reach then counts from the parent."""
    cdef Py_ssize_t i
    cdef int32_t vertex
    with nogil:
        for i in range(order.shape[0] - 1, -1, -1):
            vertex = order[i]
            if parent[vertex] != vertex:
                reach[vertex] += lengths[vertex]
                reach[parent[vertex]] = max(reach[parent[vertex]], reach[vertex])
                bulk[parent[vertex]] += bulk[vertex]


cdef inline double distance_to(const Wall* wall, const double* place) noexcept nogil:
    return wall.offset - wall.x * place[0] - wall.y * place[1]


cdef inline void avoid(Range* free, double normal, double distance, double reach) noexcept nogil:
    """Leave out the directions in which `reach` would pass a wall. Straight ahead is always free."""
    cdef double blocked
    if distance < reach:
        blocked = acos(max(distance, 0) / reach)
        normal = remainder(normal - M_PI, 2 * M_PI) + M_PI
        free.high = min(free.high, max(0, normal - blocked))
        free.low = max(free.low, min(0, normal - 2 * M_PI + blocked))


cdef inline Range overlap(Range first, Range second) noexcept nogil:
    return Range(max(first.low, second.low), min(first.high, second.high))


cdef double width_of(double claim, double claims, double longest, Range rest, Range core) noexcept nogil:
    """The angle of a child's wedge. `claims` are its own and those of the siblings to come, but for the `longest`.

    The *core* is the directions that the longest child can take, and the others of the `rest` are *slack*.
    """
    cdef double slack = max(core.low - rest.low, rest.high - core.high)
    cdef double all_slack = (rest.high - rest.low) - (core.high - core.low)
    cdef double share = claim / (claims + longest)
    cdef double of_slack = min(slack / (1 + SLACK_KEPT), all_slack * claim / (claims + SLACK_KEPT * claim))
    return min(max(of_slack, share * (slack + core.high - core.low)), slack + share * (core.high - core.low))


cdef class Placer:
    """`children` lists those of each vertex, shortest reach first. `lengths` are of the edges to the parents."""

    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] children
    cdef const int32_t[::1] parent
    cdef const double[::1] lengths
    cdef const double[::1] radii
    cdef const double[::1] reach
    cdef const double[::1] claims
    cdef double[::1] headings
    cdef double[:, ::1] places
    cdef uint8_t[::1] wall_bytes
    cdef Wall* walls  # the sides of vertex v's wedge are 2v and 2v + 1

    def __init__(self, offsets, children, parent, lengths, radii, reach, claims, headings, walls, places):
        self.offsets = offsets
        self.children = children
        self.parent = parent
        self.lengths = lengths
        self.radii = radii
        self.reach = reach
        self.claims = claims
        self.headings = headings
        self.places = places
        self.wall_bytes = walls
        self.walls = <Wall*>&self.wall_bytes[0]

    def place(self, const int32_t[::1] order):
        cdef Py_ssize_t i
        with nogil:
            for i in range(order.shape[0]):
                if self.offsets[order[i]] < self.offsets[order[i] + 1]:
                    self.divide(order[i])

    cdef inline int32_t first_wall(self, int32_t vertex, int side) noexcept nogil:
        return -1 if self.parent[vertex] == vertex else 2 * vertex + side

    cdef Range free_for(self, int32_t vertex, double reach) noexcept nogil:
        """The directions in which a child of this reach may set out."""
        cdef double count = self.offsets[vertex + 1] - self.offsets[vertex]
        cdef double widest = M_PI * count / (count + 1)  # so that the edges around the vertex could be spread evenly
        cdef Range free = Range(-widest, widest)
        cdef int32_t wall
        cdef int side
        if self.parent[vertex] == vertex:
            return Range(-M_PI, M_PI)
        avoid(&free, M_PI, self.lengths[vertex] - self.radii[self.parent[vertex]], reach)
        for side in range(2):
            wall = self.first_wall(vertex, side)
            while wall >= 0:
                avoid(&free, self.walls[wall].normal - self.headings[vertex],
                      distance_to(&self.walls[wall], &self.places[vertex, 0]), reach)
                wall = self.walls[wall].next
        return free

    cdef void divide(self, int32_t vertex) noexcept nogil:
        """Give out wedges from the outside in, each on the side with more slack. The longest child gets the rest."""
        cdef Py_ssize_t i, first = self.offsets[vertex], last = self.offsets[vertex + 1] - 1
        cdef int32_t child, longest = self.children[last]
        cdef Range free, rest = Range(-M_PI, M_PI), core = self.free_for(vertex, self.reach[longest])
        cdef double width, claims = 0
        cdef double lean = 0  # how much more has been given out on the high side, which settles a tie
        for i in range(first, last):
            claims += self.claims[self.children[i]]
        for i in range(first, last):
            child = self.children[i]
            free = self.free_for(vertex, self.reach[child])
            rest = overlap(rest, free)
            core = overlap(rest, core)
            width = width_of(self.claims[child], claims, self.claims[longest], rest, core)
            claims -= self.claims[child]
            if (core.low - rest.low) - (rest.high - core.high) > (-1e-9 if lean >= 0 else 1e-9):
                self.put(child, Range(rest.low, rest.low + width), free)
                rest.low += width
                lean -= width
            else:
                self.put(child, Range(rest.high - width, rest.high), free)
                rest.high -= width
                lean += width
        self.put(longest, rest, core)

    cdef void put(self, int32_t child, Range wedge, Range free) noexcept nogil:
        """Place a child in the middle of the part of its wedge that is `free`."""
        cdef int32_t vertex = self.parent[child]
        cdef double heading = self.headings[vertex]
        cdef Range usable = overlap(wedge, free)
        cdef double middle = (usable.low + usable.high) / 2
        cdef bint starts_afresh = self.parent[vertex] != vertex and (
            max(self.walls[2 * vertex].count, self.walls[2 * vertex + 1].count) >= MOST_WALLS
        )
        if starts_afresh:  # A wedge that is wholly free keeps the subtree from all older walls.
            wedge = usable
        wedge = Range(heading + max(wedge.low, middle - M_PI / 2), heading + min(wedge.high, middle + M_PI / 2))
        self.headings[child] = heading + middle
        self.places[child, 0] = self.places[vertex, 0] + self.lengths[child] * cos(heading + middle)
        self.places[child, 1] = self.places[vertex, 1] + self.lengths[child] * sin(heading + middle)
        self.add_wall(child, 0, wedge, starts_afresh)
        self.add_wall(child, 1, wedge, starts_afresh)

    cdef void add_wall(self, int32_t child, int side, Range wedge, bint is_only) noexcept nogil:
        """Put a side of the child's wedge before its parent's walls, less those that the subtree can't come to.

        This wedge counts from the x axis.
        """
        cdef int32_t vertex = self.parent[child]
        cdef const double* place = &self.places[vertex, 0]
        cdef int32_t older = -1 if is_only else self.first_wall(vertex, side)
        cdef double normal = wedge.high + M_PI / 2 if side else wedge.low - M_PI / 2
        while older >= 0 and (
            distance_to(&self.walls[older], place) >= self.reach[child]
            or max(cos(wedge.low - self.walls[older].normal), cos(wedge.high - self.walls[older].normal),
                   cos(self.headings[child] - self.walls[older].normal)) <= 0
        ):
            older = self.walls[older].next
        self.walls[2 * child + side] = Wall(
            normal, cos(normal), sin(normal), cos(normal) * place[0] + sin(normal) * place[1],
            older, 1 + (self.walls[older].count if older >= 0 else 0),
        )
