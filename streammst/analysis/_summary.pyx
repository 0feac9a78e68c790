"""The kernels of a summary: each tree's most central member, and the cluster that each noise vertex reaches first.

Crossing an edge brings the members beyond it nearer by its weight, and takes all others farther. So one walk around
a tree compares every member's total path length with that of the best so far. The difference is kept exactly.
"""

cimport cython
from libc.string cimport memset

from streammst._types cimport *

cdef extern from *:
    const vertex_t NONE "UINT32_MAX"  # NO_CLUSTER in summary_records.py
    const uint64_t LOW_HALF "UINT32_MAX"

cdef enum:
    INTEGERS, FLOATS, STEPS  # what an edge's length is: its weight, or 1

cdef enum:
    DIGITS = 72  # enough for any double, times the square of the number of vertices

cdef struct ExactSum:
    int64_t[DIGITS] digits  # of 32 bits, from the least significant on; the last one in use has the sign
    int first, last         # the digits in use

cdef struct Node:  # NODE in summary_trees.py
    key_t key               # of the edge to the parent; until that is known, the XOR over all edges that remain
    vertex_t parent         # likewise
    uint32_t degree         # the edges that remain, or NONE once it has a parent
    uint32_t members_below  # not counting itself
    vertex_t first_child    # plus one, so that zeroed memory has no children
    vertex_t next_sibling   # likewise
    uint32_t is_member


cdef inline void clear(ExactSum* total) noexcept nogil:
    if total.first <= total.last:
        memset(&total.digits[total.first], 0, 8 * (total.last + 1 - total.first))
    total.first = DIGITS
    total.last = 0


cdef inline void add_shifted(ExactSum* total, int64_t sign, uint64_t value, int shift) noexcept nogil:
    cdef int place = shift >> 5
    cdef uint64_t low = (value & LOW_HALF) << (shift & 31)
    cdef uint64_t high = (value >> 32) << (shift & 31)
    total.digits[place] += sign * <int64_t>(low & LOW_HALF)
    total.digits[place + 1] += sign * <int64_t>((low >> 32) + (high & LOW_HALF))
    total.digits[place + 2] += sign * <int64_t>(high >> 32)
    total.first = min(total.first, place)
    total.last = max(total.last, place + 3)


cdef inline void add_length(ExactSum* total, key_t key, int lengths, int64_t times) noexcept nogil:
    """Add an edge's length so many times. A double is a whole number of the smallest double."""
    cdef uint64_t top = <uint64_t>1 << 63, hidden_bit = <uint64_t>1 << 52
    cdef uint64_t size = 1, factor = times if times > 0 else -times
    cdef bint is_negative = lengths != STEPS and key < top
    cdef int64_t sign = -1 if is_negative != (times < 0) else 1
    cdef int shift = 0, place
    if lengths == INTEGERS:
        size = top - key if is_negative else key - top
    elif lengths == FLOATS:
        size = (~key if is_negative else key) & ~top
        if size >= hidden_bit:
            shift = (size >> 52) - 1
            size = size & (hidden_bit - 1) | hidden_bit
    if not size:
        return
    add_shifted(total, sign, (size & LOW_HALF) * factor, shift)
    add_shifted(total, sign, (size >> 32) * factor, shift + 32)
    for place in range(total.first, total.last):
        total.digits[place + 1] += total.digits[place] >> 32
        total.digits[place] &= LOW_HALF


cdef inline int sign_of(const ExactSum* total) noexcept nogil:
    cdef int place
    for place in range(total.last, total.first - 1, -1):
        if total.digits[place]:
            return 1 if total.digits[place] > 0 else -1
    return 0


@cython.final
cdef class Trees:
    """Call `link` with all edges, then `hang` with all nodes in order, and then `walk` until `is_done`."""

    cdef uint8_t[::1] memory
    cdef Node* nodes
    cdef int64_t count
    cdef int lengths
    # The state of the walk:
    cdef int64_t root
    cdef vertex_t at      # or NONE, between two trees
    cdef bint is_leaving  # whether all below `at` has been seen
    cdef vertex_t best
    cdef key_t widest
    cdef ExactSum excess  # of the total path length from `at` over that from `best`

    def __init__(self, uint8_t[::1] nodes, int lengths):
        self.memory = nodes
        self.nodes = <Node*>&nodes[0]
        self.count = nodes.shape[0] // sizeof(Node)
        self.lengths = lengths
        self.at = NONE

    @property
    def is_done(self):
        return self.root == self.count

    cdef inline void toggle(self, vertex_t vertex, vertex_t neighbour, key_t key, int change) noexcept nogil:
        self.nodes[vertex].parent ^= neighbour
        self.nodes[vertex].key ^= key
        self.nodes[vertex].degree += change

    cdef inline int64_t members_from(self, vertex_t vertex) noexcept nogil:
        return self.nodes[vertex].members_below + self.nodes[vertex].is_member

    def link(self, const vertex_t[:] lower, const vertex_t[:] higher, const key_t[::1] keys):
        cdef Py_ssize_t i
        with nogil:
            for i in range(keys.shape[0]):
                self.toggle(lower[i], higher[i], keys[i], 1)
                self.toggle(higher[i], lower[i], keys[i], 1)

    def hang(self, int64_t start, int64_t stop):
        """Hang each leaf from its one neighbour, which may become a leaf in turn. A tree's last vertex is its root."""
        cdef int64_t first, leaf
        cdef vertex_t parent
        with nogil:
            for first in range(start, stop):
                leaf = first
                while leaf <= first and self.nodes[leaf].degree == 1:
                    parent = self.nodes[leaf].parent
                    self.toggle(parent, leaf, self.nodes[leaf].key, -1)
                    self.nodes[leaf].degree = NONE
                    self.nodes[leaf].next_sibling = self.nodes[parent].first_child
                    self.nodes[parent].first_child = leaf + 1
                    self.nodes[parent].members_below += self.members_from(leaf)
                    leaf = parent

    cdef inline void enter(self, vertex_t vertex) noexcept nogil:
        cdef int order
        self.at = vertex
        self.is_leaving = False
        if self.nodes[vertex].is_member:
            order = -1 if self.best == NONE else sign_of(&self.excess)
            if order < 0 or (order == 0 and vertex < self.best):
                self.best = vertex
                clear(&self.excess)

    cdef inline void cross(self, vertex_t child, int downwards) noexcept nogil:
        """Cross the edge above `child`: down with 1, and up with -1."""
        cdef int64_t below = self.members_from(child)
        cdef int64_t above = self.members_from(self.root) - below
        add_length(&self.excess, self.nodes[child].key, self.lengths, downwards * (above - below))
        if above and below:
            self.widest = max(self.widest, self.nodes[child].key)

    cdef inline void descend(self, vertex_t child) noexcept nogil:
        self.cross(child, 1)
        self.enter(child)

    def walk(self, vertex_t[::1] centres, key_t[::1] widest):
        """Take as many steps as the arrays have room. Returns how many trees with members were finished.

        Each of those gives its best member, and the greatest key on a path between its members.
        """
        cdef Py_ssize_t found = 0, _
        cdef const Node* node
        with nogil:
            for _ in range(centres.shape[0]):
                if self.at == NONE:
                    if self.root == self.count:
                        break
                    if self.nodes[self.root].degree == NONE or not self.members_from(self.root):
                        self.root += 1
                        continue
                    self.best = NONE
                    self.widest = 0
                    self.enter(self.root)
                node = &self.nodes[self.at]
                if node.first_child and not self.is_leaving:
                    self.descend(node.first_child - 1)
                elif self.at == self.root:
                    centres[found] = self.best
                    widest[found] = self.widest
                    found += 1
                    self.at = NONE
                    self.root += 1
                else:
                    self.cross(self.at, -1)
                    self.at = node.parent
                    self.is_leaving = True
                    if node.next_sibling:
                        self.descend(node.next_sibling - 1)
        return found


cdef inline vertex_t root_of(vertex_t* parents, vertex_t vertex) noexcept nogil:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


def attach_noise(vertex_t[::1] parents, const vertex_t[::1] clusters, const vertex_t[:] lower, const vertex_t[:] higher):
    """Join the ends of each edge in turn, unless both have reached a cluster. A member stays the root of its set."""
    cdef vertex_t a, b
    cdef Py_ssize_t i
    with nogil:
        for i in range(lower.shape[0]):
            a = root_of(&parents[0], lower[i])
            b = root_of(&parents[0], higher[i])
            if clusters[b] == NONE:
                parents[b] = a
            elif clusters[a] == NONE:
                parents[a] = b


def take_roots_clusters(vertex_t[::1] parents, vertex_t[::1] clusters, int64_t start, int64_t stop):
    cdef int64_t vertex
    with nogil:
        for vertex in range(start, stop):
            clusters[vertex] = clusters[root_of(&parents[0], vertex)]
