"""Prim's algorithm over a store. Its parts are in the included files, so that they are inlined.

A queue entry is (key, lower vertex, higher vertex, edge number). The edge is numbered in its lower
vertex's row, so an entry pushed from the higher one carries TO_LOWER, and learns its number on arrival.
"""

cimport cython

from streammst.bloom._probe cimport *
from streammst.spill._queue cimport *
from streammst.store._ahead cimport *
from streammst.store._cache cimport *

cdef enum:  # why `run` returned, in the order of `Pause` in growth.py
    TIME_IS_UP, DEFERRED_FULL, LIGHT_END_EMPTY, FINISHED

cdef uint64_t TO_LOWER = <uint64_t>1 << 63
cdef vertex_t NOBODY = 0xFFFFFFFFU


cdef inline vertex_t target_of(const Entry* entry) noexcept nogil:
    return entry.words[3 - (entry.words[4] >> 31)]


include "_visited.pxi"
include "_row.pxi"
include "_frontier.pxi"


@cython.final
cdef class Prim:
    cdef Frontier frontier
    cdef Visited visited
    cdef Row row
    cdef uint8_t[::1] in_tree
    cdef int64_t next_root
    cdef uint8_t[GROUP] was_visited  # for the group of vertices that `next_root` is in
    cdef vertex_t awaited  # the vertex that the open row was reached from, if their edge lacks its number

    def __init__(self, Frontier frontier, uint8_t[::1] edge_bitmap):
        self.frontier, self.visited, self.row, self.in_tree = frontier, frontier.visited, frontier.row, edge_bitmap

    def run(self, int64_t most_vertices, int64_t work):
        """Go on for about `work` steps, or `most_vertices` visits. Returns why it paused."""
        cdef int64_t last_visit = self.visited.count + most_vertices
        cdef Entry lightest
        cdef int pause = TIME_IS_UP
        with nogil:
            while work > 0 and pause == TIME_IS_UP:
                work -= 1
                if self.frontier.is_deferral_full():
                    pause = DEFERRED_FULL
                elif self.row.left():
                    work -= self.offer_neighbours() >> 4
                elif self.visited.count == last_visit:
                    break
                elif needs_refill(self.frontier.queue):
                    pause = LIGHT_END_EMPTY
                elif self.frontier.pop(&lightest):
                    if not self.visited.may_contain(target_of(&lightest)):
                        self.take_edge(&lightest)
                elif self.next_root < self.row.vertices:
                    self.seek_root()
                else:
                    pause = FINISHED
        return pause

    cdef inline int seek_root(self) except -1 nogil:
        """Start a new tree at the next unvisited vertex of a group. A group is tested at once, which is much faster."""
        cdef vertex_t[GROUP] group
        cdef int64_t first = self.next_root - self.next_root % GROUP, root
        cdef int count = min(<int64_t>GROUP, self.row.vertices - first), i
        if self.next_root == first:
            for i in range(count):
                group[i] = first + i
            self.visited.test(group, count, self.was_visited)
        for root in range(self.next_root, first + count):
            self.next_root = root + 1
            if not self.was_visited[root - first] and not self.visited.may_contain(root):
                return self.visit(root)
        return 0

    cdef inline int visit(self, vertex_t vertex) except -1 nogil:
        self.visited.add(vertex)
        self.awaited = NOBODY
        return self.row.open(vertex)

    cdef inline int take_edge(self, const Entry* entry) except -1 nogil:
        cdef uint64_t number = join_words(entry.words + 4)
        self.visit(target_of(entry))
        if self.row.left() == 1:  # its one neighbour is the one that it was reached from
            self.row.close()
            return self.mark(self.row.edge_number(0) if number == TO_LOWER else number)
        if number != TO_LOWER:
            return self.mark(number)
        self.awaited = entry.words[3]
        return 0

    cdef inline int offer_neighbours(self) except -1 nogil:
        """Offer the next piece of the open row to the frontier. Returns its length."""
        cdef int count = self.row.read_columns(), i
        for i in range(count):
            if self.row.columns[i] == self.awaited:
                self.mark(self.row.edge_number(i))
        self.frontier.offer(count, self.awaited)
        return count

    cdef inline int mark(self, uint64_t edge) except -1 nogil:
        if edge >= <uint64_t>self.row.edges:
            damaged()
        set_bit(&self.in_tree[0], edge)
        return 0
