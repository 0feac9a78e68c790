"""A k-d tree, and the searches of Borůvka's algorithm and of core distances.

The tree is complete and implicit: node 1 is the root, node i has the children 2i and 2i + 1, and each node has
half of its parent's points. A search starts in the point's own leaf, and climbs while its ball reaches outside.
"""

cimport cython

from streammst.solvers.dense._metrics cimport *
from streammst.solvers.dense._splitting cimport select_on_axis

cdef enum:
    MOST_IN_A_LEAF = 64

cdef vertex_t NOBODY = 0xFFFFFFFFU
cdef double[2] NEVER = [0, INFINITY]


cdef struct Search:
    const double* point
    vertex_t place, component, found
    double weight, reach  # the best so far, and the largest norm that could equal it
    double* nearest       # for core distances: a heap of norms, whose largest comes first
    int count


@cython.final
cdef class Tree:
    cdef double[:, ::1] points, boxes  # a box is its lower corner, then its upper one
    cdef vertex_t[::1] ranks
    cdef Metric metric
    cdef int width, depth
    cdef int64_t leaves
    cdef double[::1] cores, least_cores
    cdef vertex_t[::1] components, shared  # `shared` has the component of all of a node's points, or NOBODY

    def __init__(self, points, ranks, boxes, Metric metric):
        self.points, self.ranks, self.boxes, self.metric = points, ranks, boxes, metric
        self.width, self.leaves, self.depth = points.shape[1], len(boxes) // 2, bit_length(len(boxes) // 2) - 1

    cdef inline int64_t start_of(self, int64_t leaf) noexcept nogil:
        return leaf * self.points.shape[0] >> self.depth

    # Building

    def build(self, int64_t node, int levels):
        """Give a node its box, and split it and so many levels below it."""
        with nogil:
            self.split(node, levels)

    cdef void split(self, int64_t node, int levels) noexcept nogil:
        cdef int below = self.depth - bit_length(node) + 1, axis = 0, k
        cdef int64_t leaf = (node << below) - self.leaves, start = self.start_of(leaf), stop = self.start_of(leaf + (1 << below)), i
        cdef double* box = &self.boxes[node, 0]
        cdef int64_t middle
        cdef double low, high
        for k in range(self.width):
            low, high = INFINITY, -INFINITY
            for i in range(start, stop):
                low, high = min(low, self.points[i, k]), max(high, self.points[i, k])
            box[k], box[self.width + k] = low, high
            axis = k if high - low > box[self.width + axis] - box[axis] else axis
        if below:
            middle = self.start_of(leaf + (1 << below - 1))
            select_on_axis(&self.points[0, 0], &self.ranks[0], self.width, start, stop - 1, middle, axis)
        for k in range(2 if below and levels > 1 else 0):
            self.split(2 * node + k, levels - 1)

    # Searching

    cdef inline double norm_to(self, const double* point, int64_t node, int width, int norm) noexcept nogil:
        cdef const double* box = &self.boxes[node, 0]
        cdef double total = 0
        cdef int k
        for k in range(width):
            total = with_gap(total, point[k] - min(max(point[k], box[k]), box[width + k]), norm)
        return total

    cdef inline bint holds_ball(self, const Search* search, int64_t node, int width, int norm) noexcept nogil:
        cdef double room = INFINITY
        cdef int k
        for k in range(width):
            room = min(room, search.point[k] - self.boxes[node, k], self.boxes[node, width + k] - search.point[k])
        return with_gap(0, room, norm) > search.reach

    cdef inline bint is_useless(self, const Search* search, int64_t node) noexcept nogil:
        return self.shared[node] == search.component or (self.cores.shape[0] and self.least_cores[node] > search.weight)

    cdef inline void meet(self, Search* search, vertex_t other, double norm) noexcept nogil:
        cdef double weight
        if norm > search.reach:
            return
        if search.nearest:
            replace_largest(search.nearest, search.count, norm)
            search.reach = search.nearest[0] * (1 - 1e-15) - 1e-320  # one as far changes nothing
        else:
            weight = finished(norm, self.metric.finish)
            weight = max(weight, self.cores[search.place], self.cores[other]) if self.cores.shape[0] else weight
            if weight < search.weight or (
                weight == search.weight and (search.found == NOBODY or self.ranks[other] < self.ranks[search.found])
            ):
                search.found, search.weight, search.reach = other, weight, norm_beyond(weight, self.metric.finish, 1)

    cdef inline void scan(self, Search* search, int64_t leaf, int width, int norm) noexcept nogil:
        cdef int64_t start = self.start_of(leaf), count = self.start_of(leaf + 1) - start, i
        cdef double[MOST_IN_A_LEAF] norms
        cdef double least = INFINITY
        if search.nearest:
            for i in range(count):
                self.meet(search, start + i, norm_between(search.point, &self.points[start + i, 0], width, norm))
            return
        for i in range(count):  # with no branch; the nearest then goes first, and rules out most others
            norms[i] = norm_between(search.point, &self.points[start + i, 0], width, norm)
            norms[i] += NEVER[self.components[start + i] == search.component]
            least = min(least, norms[i])
        if least > search.reach or least == INFINITY:
            return
        if not self.cores.shape[0]:
            search.reach = min(search.reach, norm_beyond(finished(least, self.metric.finish), self.metric.finish, 1))
        for i in range(count):
            if (norms[i] <= search.reach) & (norms[i] < INFINITY):
                self.meet(search, start + i, norms[i])

    cdef inline void explore(self, Search* search, int64_t leaf, int width, int norm) noexcept nogil:
        cdef int64_t[64] waiting
        cdef double[64] norms
        cdef int64_t top = leaf, node, size = 1
        cdef double left, right
        waiting[0], norms[0] = leaf, 0
        while size:
            size, node = size - 1, waiting[size - 1]
            if norms[size] > search.reach or (not search.nearest and self.is_useless(search, node)):
                pass
            elif node < self.leaves:
                left = self.norm_to(search.point, 2 * node, width, norm)
                right = self.norm_to(search.point, 2 * node + 1, width, norm)
                waiting[size], norms[size] = 2 * node + (left <= right), max(left, right)
                waiting[size + 1], norms[size + 1] = waiting[size] ^ 1, min(left, right)
                size += 2
            else:
                self.scan(search, node - self.leaves, width, norm)
            if not size and top > 1 and not self.holds_ball(search, top, width, norm):
                waiting[0], norms[0], size, top = top ^ 1, self.norm_to(search.point, top ^ 1, width, norm), 1, top >> 1

    cdef void run(self, Search* search, int64_t leaf) noexcept nogil:
        if self.width == 2 and self.metric.norm == SQUARES:  # loops of their own for maps and globes
            self.explore(search, leaf, 2, SQUARES)
        elif self.width == 3 and self.metric.norm == SQUARES:
            self.explore(search, leaf, 3, SQUARES)
        else:
            self.explore(search, leaf, self.width, self.metric.norm)

    def find_cores(self, int64_t first, int64_t stop, double[::1] nearest, double[::1] out):
        """For the points of some leaves: the distance to the farthest of so many nearest, themselves included."""
        cdef Search search = Search(NULL, 0, 0, NOBODY, 0, 0, &nearest[0], nearest.shape[0])
        cdef int64_t leaf, place, i
        with nogil:
            for leaf in range(first, stop):
                for place in range(self.start_of(leaf), self.start_of(leaf + 1)):
                    for i in range(search.count):
                        nearest[i] = INFINITY
                    search.point, search.reach = &self.points[place, 0], INFINITY
                    self.run(&search, self.leaves + leaf)
                    out[place] = finished(nearest[0], self.metric.finish)

    def describe(self, vertex_t[::1] components, vertex_t[::1] shared, double[::1] cores, double[::1] least_cores):
        """Note each node's one component, and its least core distance."""
        cdef int64_t node, place, start
        self.components, self.shared, self.cores, self.least_cores = components, shared, cores, least_cores
        with nogil:
            for node in range(2 * self.leaves - 1, self.leaves - 1, -1):
                start = self.start_of(node - self.leaves)
                shared[node], least_cores[node] = components[start], INFINITY
                for place in range(start, self.start_of(node - self.leaves + 1)):
                    shared[node] = shared[node] if components[place] == components[start] else NOBODY
                    least_cores[node] = min(least_cores[node], cores[place]) if cores.shape[0] else 0
            for node in range(self.leaves - 1, 0, -1):
                shared[node] = shared[2 * node] if shared[2 * node] == shared[2 * node + 1] else NOBODY
                least_cores[node] = min(least_cores[2 * node], least_cores[2 * node + 1])

    def find_partners(self, int64_t first, int64_t stop, vertex_t[::1] partners, double[::1] weights, double[::1] bests):
        """Give the points of some leaves their nearest in another component, where that could be their component's best.

        Without a partner, a point's weight is a bound from below. Threads share `bests`: a lost update only costs time.
        """
        cdef Search search = Search(NULL, 0, 0, NOBODY, 0, 0, NULL, 0)
        cdef int64_t leaf, place
        with nogil:
            for leaf in range(first, stop):
                for place in range(self.start_of(leaf), self.start_of(leaf + 1)):
                    search.component = self.components[place]
                    search.weight = bests[search.component]
                    if partners[place] == NOBODY and weights[place] <= search.weight:
                        search.point, search.place, search.found = &self.points[place, 0], place, NOBODY
                        search.reach = norm_beyond(search.weight, self.metric.finish, 1)
                        self.run(&search, self.leaves + leaf)
                        partners[place], weights[place] = search.found, search.weight
                        bests[search.component] = min(bests[search.component], search.weight)
