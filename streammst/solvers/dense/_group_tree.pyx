"""A k-d tree that a group of neighbouring points searches together, each in a lane of a vector.

A node is split in the middle of its box's widest side, and not at the median. That parts clusters from each other and
from stray points, so that the boxes are tight. In many dimensions no one axis parts the clusters, so the split is tilted,
and the children's boxes may overlap. A point's *place* is its position in the tree's order.
"""

cimport cython

from streammst.solvers.dense._metrics cimport *
from streammst.solvers.dense._splitting cimport *

cdef extern from "streammst/solvers/dense/groups.h" nogil:
    enum: GROUP

    ctypedef struct Group:
        double* coordinates
        double* centre
        double* direction
        double magnitude
        int64_t width
        int norm
        bint portable
        double limits[GROUP]
        double radii[GROUP]
        int64_t components[GROUP]
        double norms[GROUP]
        uint64_t wanting

    ctypedef struct Plane:
        int64_t node

    bint wants_box(Group* group, const double* box, vertex_t component)
    bint is_behind(Group* group, int64_t node, const double* box, const double* points, int64_t count, Plane* kept)
    int64_t first_wanted(Group* group, const double* points, const vertex_t* components, int64_t start, int64_t stop)
    int lowest_lane "__builtin_ctzll"(uint64_t lanes)

cdef enum:
    LEAST_IN_A_LEAF = 16
    MOST_IN_A_LEAF = 48
    MOST_BEHIND_A_PLANE = 2048  # the points of the largest node for which a plane is tried
    MOST_LOPSIDED = 32  # a child has at least one in so many of its parent's points, which limits the depth

cdef vertex_t NOBODY = 0xFFFFFFFFU

cdef struct Node:
    vertex_t start, stop  # the places of its points
    vertex_t children     # the first of the two, or 0 in a leaf
    vertex_t shared       # the component of all its points, or NOBODY
    vertex_t least_rank
    int axis              # on which it is split
    double least_core

cdef struct Neighbour:
    double norm
    int64_t place

cdef struct Partner:  # a point's lightest edge so far. While `place` is NOBODY, `weight` is the most that is wanted.
    double weight
    vertex_t place, rank

cdef struct Search:
    Group group
    int lanes                 # that are in use
    bint has_new_limits       # since the group's radii were computed
    vertex_t places[GROUP]
    Partner partners[GROUP]
    Neighbour* heaps          # in a search for neighbours: `heap_size` for each lane, with the farthest first
    int64_t heap_size
    double* planes            # that were found lately: a Plane in each slot, which several nodes share
    vertex_t plane_count
    int64_t scanned           # the points that the group was measured against, with a box as two

GROUP_POINTS = GROUP
LEAST_WIDTH_FOR_PLANES = 12  # in fewer dimensions, boxes are tight enough
NODE_BYTES = sizeof(Node)
NEIGHBOUR_BYTES = sizeof(Neighbour)


def most_nodes(int64_t points):
    return 2 * (points // LEAST_IN_A_LEAF) + 1


cdef inline void replace_farthest(Neighbour* heap, int64_t size, Neighbour neighbour) noexcept nogil:
    cdef int64_t hole = 0, child = 1
    while child < size:
        child += heap[min(child + 1, size - 1)].norm > heap[child].norm
        if heap[child].norm <= neighbour.norm:
            break
        heap[hole] = heap[child]
        hole = child
        child = 2 * child + 1
    heap[hole] = neighbour


cdef inline bint betters(double weight, vertex_t rank, const Partner* partner) noexcept nogil:
    """Among the edges of one point, the other end's vertex settles a tie."""
    return weight < partner.weight or (weight == partner.weight and rank < partner.rank)


@cython.final
cdef class GroupTree:
    cdef double[:, ::1] points, boxes  # a box is its lower corner, then its upper one
    cdef vertex_t[::1] ranks
    cdef uint8_t[::1] node_bytes
    cdef Node* nodes
    cdef double[::1] cores             # empty, unless pairs weigh their mutual reachability
    cdef vertex_t[:, ::1] neighbours   # each point's nearest, with the farthest of them first; it may have no columns
    cdef const vertex_t[::1] components
    cdef Metric metric
    cdef int width
    cdef bint portable, uses_planes

    def __init__(self, points, ranks, boxes, node_bytes, cores, neighbours, Metric metric, bint portable):
        self.points = points
        self.ranks = ranks
        self.boxes = boxes
        self.node_bytes = node_bytes
        self.nodes = <Node*>&self.node_bytes[0]
        self.cores = cores
        self.neighbours = neighbours
        self.components = ranks  # at first each point is alone
        self.metric = metric
        self.width = points.shape[1]
        self.portable = portable
        self.uses_planes = self.width >= LEAST_WIDTH_FOR_PLANES and metric.norm != LARGEST
        self.nodes[0] = Node(0, len(points), 0, NOBODY, 0, 0, 0)

    # Building

    def build(self, vertex_t node, int64_t most_points, double[::1] room):
        """Build the subtree of a node. If it has over `most_points`, only split it, and return its children.

        `room` holds three points.
        """
        cdef bint is_small = self.nodes[node].stop - self.nodes[node].start <= most_points
        with nogil:
            self.split(node, is_small, &room[0])
        cdef vertex_t children = self.nodes[node].children
        return [] if is_small or not children else [children, children + 1]

    cdef void split(self, vertex_t number, bint goes_on, double* room) noexcept nogil:
        cdef Node* node = &self.nodes[number]
        cdef vertex_t middle
        node.axis = self.enclose(number)
        if node.stop - node.start <= MOST_IN_A_LEAF:
            return
        middle = node.start + self.divide(node, &self.boxes[number, 0], room)
        # No two splits are closer than a leaf is long, so threads can number their nodes without meeting.
        node.children = 2 * (middle // LEAST_IN_A_LEAF) - 1
        self.nodes[node.children] = Node(node.start, middle, 0, NOBODY, 0, 0, 0)
        self.nodes[node.children + 1] = Node(middle, node.stop, 0, NOBODY, 0, 0, 0)
        if goes_on:
            self.split(node.children, True, room)
            self.split(node.children + 1, True, room)

    cdef int enclose(self, vertex_t number) noexcept nogil:
        """Give a node its box, and return the axis on which that is widest."""
        cdef double* low = &self.boxes[number, 0]
        cdef double* high = low + self.width
        cdef const double* point
        cdef int64_t place
        cdef int axis, widest = 0
        for axis in range(self.width):
            low[axis] = INFINITY
            high[axis] = -INFINITY
        for place in range(self.nodes[number].start, self.nodes[number].stop):
            point = &self.points[place, 0]
            for axis in range(self.width):
                low[axis] = min(low[axis], point[axis])
                high[axis] = max(high[axis], point[axis])
        for axis in range(self.width):
            if high[axis] - low[axis] > high[widest] - low[widest]:
                widest = axis
        return widest

    cdef int64_t divide(self, const Node* node, const double* box, double* room) noexcept nogil:
        """Move the points of a node's first child to the front, and return how many they are."""
        cdef double* points = &self.points[node.start, 0]
        cdef vertex_t* ranks = &self.ranks[node.start]
        cdef double middle = (box[node.axis] + box[self.width + node.axis]) / 2, level
        cdef int64_t count = node.stop - node.start, below
        cdef int64_t least = max(<int64_t>LEAST_IN_A_LEAF, count // MOST_LOPSIDED)
        below = divide_on_axis(points, ranks, self.width, count, node.axis, middle)
        if not below:  # the points are all but equal
            return count // 2
        # An uneven split sheds stray points, and is kept. An even one may cut through clusters, and is tilted.
        if self.uses_planes and min(below, count - below) >= max(least, count // 8):
            level = plane_between_means(points, self.width, count, node.axis, middle, room, room + self.width)
            below = divide_by_plane(points, ranks, self.width, count, room, level)
        if least <= below <= count - least:
            return below
        below = min(max(below, least), count - least)
        select_on_axis(points, ranks, self.width, 0, count - 1, below, node.axis)
        return below

    def describe(self, const vertex_t[::1] components):
        """Note for each node the component that its points share, and their least vertex and core distance."""
        self.components = components
        with nogil:
            self.summarise(&self.nodes[0])

    cdef void summarise(self, Node* node) noexcept nogil:
        cdef Node* children = &self.nodes[node.children]
        cdef int64_t place
        if node.children:
            self.summarise(&children[0])
            self.summarise(&children[1])
            node.shared = children[0].shared if children[0].shared == children[1].shared else NOBODY
            node.least_rank = min(children[0].least_rank, children[1].least_rank)
            node.least_core = min(children[0].least_core, children[1].least_core)
            return
        node.shared = self.components[node.start]
        node.least_rank = NOBODY
        node.least_core = INFINITY
        for place in range(node.start, node.stop):
            node.shared = node.shared if self.components[place] == node.shared else NOBODY
            node.least_rank = min(node.least_rank, self.ranks[place])
            node.least_core = min(node.least_core, self.core(place))

    # Searching

    cdef inline double core(self, vertex_t place) noexcept nogil:
        return self.cores[place] if self.cores.shape[0] else 0

    cdef inline double weight(self, vertex_t place, double other_core, double norm) noexcept nogil:
        return max(finished(norm, self.metric.finish), self.core(place), other_core)

    cdef inline double norm(self, vertex_t place, vertex_t other) noexcept nogil:
        return norm_between(&self.points[place, 0], &self.points[other, 0], self.width, self.metric.norm)

    cdef void prepare(self, Search* search, double[::1] room) noexcept nogil:
        """`room` holds the group's points, centre and direction, and then as many planes as fit."""
        cdef vertex_t slot
        search.group.coordinates = &room[0]
        search.group.centre = &room[0] + GROUP * self.width
        search.group.direction = search.group.centre + self.width
        search.group.width = self.width
        search.group.norm = self.metric.norm
        search.group.portable = self.portable
        search.lanes = 0
        search.heaps = NULL
        search.scanned = 0
        search.planes = search.group.direction + self.width
        search.plane_count = (room.shape[0] - (GROUP + 2) * self.width) // (self.width + 2)
        for slot in range(search.plane_count if self.uses_planes else 0):
            self.plane_of(search, slot).node = -1

    cdef void enlist(self, Search* search, vertex_t place, double limit) noexcept nogil:
        """Give a point the next lane."""
        cdef int axis, lane = search.lanes
        for axis in range(self.width):
            search.group.coordinates[axis * GROUP + lane] = self.points[place, axis]
        search.group.limits[lane] = limit
        search.group.components[lane] = -1 if search.heaps else <int64_t>self.components[place]
        search.places[lane] = place
        search.has_new_limits = True
        search.lanes += 1

    cdef void run(self, Search* search) noexcept nogil:
        cdef int lane
        for lane in range(search.lanes, GROUP):
            search.group.limits[lane] = 0
            search.group.components[lane] = -1
        if self.uses_planes:
            self.find_centre(search)
        self.visit(search, 0)

    cdef void find_centre(self, Search* search) noexcept nogil:
        cdef Group* group = &search.group
        cdef const double* values
        cdef double total, largest
        cdef int axis, lane
        group.magnitude = 0
        for axis in range(self.width):
            values = group.coordinates + axis * GROUP
            total = 0
            largest = 0
            for lane in range(search.lanes):
                total += values[lane]
                largest = max(largest, fabs(values[lane]))
            group.centre[axis] = total / search.lanes
            group.magnitude += largest

    cdef void visit(self, Search* search, vertex_t number) noexcept nogil:
        cdef const Node* node = &self.nodes[number]
        cdef bint starts_high
        search.scanned += 2
        if not wants_box(&search.group, &self.boxes[number, 0], node.shared):
            return
        if not search.heaps and not self.may_hold_partner(search, node):
            return
        if self.uses_planes and node.stop - node.start <= MOST_BEHIND_A_PLANE and self.is_behind_a_plane(search, number):
            return
        if node.children:
            starts_high = self.prefers_high(search, node)
            self.visit(search, node.children + starts_high)
            self.visit(search, node.children + 1 - starts_high)
        else:
            self.scan(search, node)

    cdef inline bint may_hold_partner(self, const Search* search, const Node* node) noexcept nogil:
        """Whether a box that is near enough passes on its core distances and its vertices too."""
        cdef uint64_t lanes = search.group.wanting
        cdef int lane
        cdef double least
        while lanes:
            lane = lowest_lane(lanes)
            lanes &= lanes - 1
            least = self.weight(search.places[lane], node.least_core, search.group.norms[lane])
            if betters(least, node.least_rank, &search.partners[lane]):
                return True
        return False

    cdef inline bint is_behind_a_plane(self, Search* search, vertex_t number) noexcept nogil:
        cdef const Node* node = &self.nodes[number]
        cdef Plane* kept = self.plane_of(search, number)
        cdef int lane
        if search.has_new_limits:
            search.has_new_limits = False
            for lane in range(GROUP):  # the tiny term allows for squares that vanish
                search.group.radii[lane] = search.group.limits[lane] + 1e-300
                if self.metric.norm == SQUARES:
                    search.group.radii[lane] = sqrt(search.group.radii[lane])
        return is_behind(
            &search.group, number, &self.boxes[number, 0], &self.points[node.start, 0], node.stop - node.start, kept
        )

    cdef inline Plane* plane_of(self, Search* search, vertex_t number) noexcept nogil:
        return <Plane*>(search.planes + number % search.plane_count * (self.width + 2))

    cdef inline bint prefers_high(self, const Search* search, const Node* node) noexcept nogil:
        """Whether the second child is the more promising, for the first lane that wants this node."""
        cdef int lane = lowest_lane(search.group.wanting)
        cdef double own = search.group.coordinates[node.axis * GROUP + lane]
        cdef double above_low = own - self.boxes[node.children, self.width + node.axis]
        cdef double below_high = self.boxes[node.children + 1, node.axis] - own
        if above_low == below_high:
            return self.nodes[node.children + 1].least_rank < self.nodes[node.children].least_rank
        if node.start <= search.places[lane] < node.stop:
            return search.places[lane] >= self.nodes[node.children].stop
        return below_high < above_low

    cdef void scan(self, Search* search, const Node* leaf) noexcept nogil:
        cdef int64_t other = leaf.start
        cdef uint64_t lanes
        search.scanned += leaf.stop - leaf.start
        while True:
            other = first_wanted(&search.group, &self.points[0, 0], &self.components[0], other, leaf.stop)
            if other == leaf.stop:
                return
            search.has_new_limits = True
            lanes = search.group.wanting
            while lanes:
                self.meet(search, lowest_lane(lanes), other)
                lanes &= lanes - 1
            other += 1

    cdef inline void meet(self, Search* search, int lane, vertex_t other) noexcept nogil:
        cdef double norm = search.group.norms[lane], weight
        cdef Neighbour* heap
        if search.heaps:
            heap = search.heaps + lane * search.heap_size
            replace_farthest(heap, search.heap_size, Neighbour(norm, other))
            search.group.limits[lane] = heap[0].norm
            return
        weight = self.weight(search.places[lane], self.core(other), norm)
        if betters(weight, self.ranks[other], &search.partners[lane]):
            search.partners[lane] = Partner(weight, other, self.ranks[other])
            search.group.limits[lane] = norm_beyond(weight, self.metric.finish, 1)

    # Neighbours and core distances

    def find_neighbours(self, int64_t start, int64_t stop, int64_t min_samples, double[::1] room, uint8_t[::1] heaps):
        """Give some points their neighbours and core distances. Returns how many points their groups scanned."""
        cdef Search search
        cdef int64_t place, i
        cdef int lane
        with nogil:
            self.prepare(&search, room)
            search.heaps = <Neighbour*>&heaps[0]
            search.heap_size = heaps.shape[0] // (GROUP * sizeof(Neighbour))
            for place in range(start, stop):
                for i in range(search.heap_size):
                    search.heaps[search.lanes * search.heap_size + i] = Neighbour(INFINITY, place)
                self.enlist(&search, place, INFINITY)
                if search.lanes == GROUP or place == stop - 1:
                    self.run(&search)
                    for lane in range(search.lanes):
                        self.keep(search.places[lane], search.heaps + lane * search.heap_size, search.heap_size, min_samples)
                    search.lanes = 0
        return search.scanned

    cdef void keep(self, vertex_t place, Neighbour* heap, int64_t size, int64_t min_samples) noexcept nogil:
        cdef int64_t i
        for i in range(self.neighbours.shape[1]):
            self.neighbours[place, i] = heap[i].place
        if self.cores.shape[0]:
            for i in range(size - 1, min_samples - 1, -1):
                replace_farthest(heap, i, heap[i])
            self.cores[place] = finished(heap[0].norm, self.metric.finish)

    # Partners. Threads share `bests`, where a lost update only costs time.

    def recall_partners(self, int64_t start, int64_t stop, vertex_t[::1] partners, double[::1] weights, double[::1] bests):
        """Give some points a partner from among their neighbours, where no other point can be as good."""
        cdef int64_t place
        cdef vertex_t component
        cdef Partner partner
        cdef double unlisted
        with nogil:
            for place in range(start, stop):
                component = self.components[place]
                if partners[place] == NOBODY and weights[place] <= bests[component]:
                    partner = self.best_neighbour(place)
                    unlisted = self.weight(place, 0, self.norm(place, self.neighbours[place, 0]))
                    if partner.weight < unlisted:
                        partners[place] = partner.place
                    weights[place] = max(weights[place], min(partner.weight, unlisted))
                    if partner.weight < bests[component]:
                        bests[component] = partner.weight

    cdef inline Partner best_neighbour(self, vertex_t place) noexcept nogil:
        cdef Partner best = Partner(INFINITY, NOBODY, NOBODY)
        cdef vertex_t other
        cdef double weight
        cdef int64_t i
        for i in range(self.neighbours.shape[1]):
            other = self.neighbours[place, i]
            if self.components[other] != self.components[place] and self.core(other) <= best.weight:
                weight = self.weight(place, self.core(other), self.norm(place, other))
                if betters(weight, self.ranks[other], &best):
                    best = Partner(weight, other, self.ranks[other])
        return best

    def find_partners(
        self, int64_t start, int64_t stop, vertex_t[::1] partners, double[::1] weights, double[::1] bests,
        double[::1] room,
    ):
        """Give some points their nearest in another component, where that could be their component's best."""
        cdef Search search
        cdef int64_t place
        cdef double best
        with nogil:
            self.prepare(&search, room)
            for place in range(start, stop):
                best = bests[self.components[place]]
                if partners[place] == NOBODY and weights[place] <= best:
                    search.partners[search.lanes] = Partner(best, NOBODY, NOBODY)
                    self.enlist(&search, place, norm_beyond(best, self.metric.finish, 1))
                if search.lanes == GROUP or (search.lanes and place == stop - 1):
                    self.run(&search)
                    self.report(&search, &partners[0], &weights[0], &bests[0])
                    search.lanes = 0

    cdef void report(self, const Search* search, vertex_t* partners, double* weights, double* bests) noexcept nogil:
        cdef vertex_t place
        cdef int lane
        for lane in range(search.lanes):
            place = search.places[lane]
            partners[place] = search.partners[lane].place
            weights[place] = search.partners[lane].weight
            if weights[place] < bests[self.components[place]]:
                bests[self.components[place]] = weights[place]
