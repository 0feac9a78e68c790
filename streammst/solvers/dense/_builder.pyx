"""Tells which pairs can still better a forest: those lighter than the heaviest edge on its path between their ends.

The forest's edges are taken in order into a union-find structure that is never compressed, so each item's *link*
to its parent keeps the number of the edge that made it. The heaviest edge on a path is the last link on it.
"""

cimport cython

from streammst.solvers.dense._metrics cimport *

cdef extern from "streammst/solvers/dense/vectors.h" nogil:
    int64_t first_suspect_float(
        const float*, const float*, const float*, const vertex_t*, float, float, vertex_t, int64_t, int64_t
    )
    int64_t first_suspect_double(
        const double*, const double*, const double*, const vertex_t*, double, double, vertex_t, int64_t, int64_t
    )

ctypedef fused real_t:
    float
    double

cdef struct Link:  # a row of `links`
    vertex_t parent
    uint32_t edge

cdef struct Pair:  # an edge record, with its weight as a number
    double weight
    uint64_t ends

cdef uint32_t NO_EDGE = 0xFFFFFFFFU


def link(word_t[:, ::1] records, const vertex_t[::1] items, word_t[:, ::1] table, uint32_t[::1] sizes):
    """Kruskal's algorithm on sorted records, whose forest moves to the front. Returns its count.

    `items` has the item of each vertex.
    """
    cdef Link* links = <Link*>&table[0, 0]
    cdef Py_ssize_t i, kept = 0
    cdef vertex_t a, b
    with nogil:
        for i in range(sizes.shape[0]):
            links[i], sizes[i] = Link(i, NO_EDGE), 1
        for i in range(records.shape[0]):
            a, b = items[records[i, 2]], items[records[i, 3]]
            while links[a].edge != NO_EDGE:
                a = links[a].parent
            while links[b].edge != NO_EDGE:
                b = links[b].parent
            if a != b:
                a, b = (a, b) if sizes[a] >= sizes[b] else (b, a)
                links[b], sizes[a] = Link(a, kept), sizes[a] + sizes[b]
                memcpy(&records[kept, 0], &records[i, 0], 16 * (kept < i))
                kept += 1
    return kept


def last_links(
    const word_t[:, ::1] table, const uint32_t[::1] sizes, uint32_t size, vertex_t[::1] hubs, uint32_t[::1] edges
):
    """Give each item its first ancestor that has gathered `size` items, or its root, and the last edge on the way."""
    cdef const Link* links = <const Link*>&table[0, 0]
    cdef Py_ssize_t i
    cdef vertex_t item
    with nogil:
        for i in range(hubs.shape[0]):
            item, edges[i] = i, 0
            while links[item].edge != NO_EDGE and sizes[item] < size:
                item, edges[i] = links[item].parent, links[item].edge
            hubs[i] = item


cdef inline bint precedes(Pair left, Pair right) noexcept nogil:
    return left.weight < right.weight or (left.weight == right.weight and left.ends < right.ends)


@cython.final
cdef class Sifter:
    """A forest as it once stood. Threads may share it. Values may be mere bounds from below, on the scale of `limits`."""

    cdef const word_t[:, ::1] forest, table
    cdef const double[::1] limits, cores
    cdef const uint8_t[:, ::1] bounds
    cdef const vertex_t[::1] hubs, ranks
    cdef bint are_exact

    def __init__(self, forest, table, limits, bounds, hubs, ranks, cores, bint are_exact):
        """`limits` has the edges' weights. `bounds` has two rows in the values' type: the heaviest edge on each item's
        way to the heart of the largest component, and on its way to its hub."""
        self.forest, self.table, self.limits, self.bounds = forest, table, limits, bounds.view("u1")
        self.hubs, self.ranks, self.cores, self.are_exact = hubs, ranks, cores, are_exact

    cdef inline Pair pair(self, vertex_t a, vertex_t b, double value) noexcept nogil:
        value = max(value, self.cores[a], self.cores[b]) if self.cores.shape[0] else value
        return Pair(value + 0.0, pair_of(self.ranks[a], self.ranks[b]))

    cdef inline bint betters(self, Pair pair, vertex_t a, vertex_t b) noexcept nogil:
        """Whether the forest has no path from `a` to `b` that is all lighter."""
        cdef const Link* links = <const Link*>&self.table[0, 0]
        cdef uint32_t edge = NO_EDGE
        while a != b:
            a, b = (a, b) if links[a].edge < links[b].edge else (b, a)
            if links[a].edge == NO_EDGE:
                return True
            edge, a = links[a].edge, links[a].parent
        if edge == NO_EDGE:
            return False
        return precedes(pair, Pair(self.limits[edge], join_words(&self.forest[edge, 2]) if self.are_exact else ~0ULL))

    def sift(self, const uint8_t[::1] values, bint are_single, const int64_t[:, ::1] segments, word_t[:, ::1] out):
        """A segment is (row, first column, place in `values`, length). Returns the records written, and the gaps met."""
        cdef word_t* front = &out[0, 0]
        cdef int64_t gaps = 0, i
        with nogil:
            for i in range(segments.shape[0]):
                if are_single:
                    front = sift_row(self, <const float*>&values[0] + segments[i, 2], &segments[i, 0], front, &gaps)
                else:
                    front = sift_row(self, <const double*>&values[0] + segments[i, 2], &segments[i, 0], front, &gaps)
        return (front - &out[0, 0]) // 4, gaps


cdef inline word_t* put_pair(word_t* out, Pair pair) noexcept nogil:
    split_words(out, key_at(&pair.weight, 0, KeyCode(FLOAT64, 2, 0)))
    split_words(out + 2, pair.ends)
    return out + 4


cdef word_t* sift_row(Sifter forest, const real_t* values, const int64_t* segment, word_t* out, int64_t* gaps) noexcept nogil:
    cdef vertex_t row = segment[0], first = segment[1], start = row
    cdef const real_t* far = <const real_t*>&forest.bounds[0, 0] + first
    cdef const real_t* near = <const real_t*>&forest.bounds[1, 0] + first
    cdef const vertex_t* hubs = &forest.hubs[first]
    cdef int64_t count = segment[3], i = 0, j
    cdef Pair pair, anchor = Pair(-INFINITY, 0)
    cdef real_t least = INFINITY, own_far, own_near
    # An item that is new to the forest would keep all of its pairs. Its lightest into the forest stands in for it.
    for j in range(count if far[<int64_t>row - first] == INFINITY and forest.are_exact else 0):
        if -INFINITY < values[j] < least and far[j] < INFINITY:
            least, start = values[j], first + j
    if start != row:
        anchor = forest.pair(row, start, least)
        out = put_pair(out, anchor)
    least = anchor.weight + 1e-6 * fabs(anchor.weight) if start != row else -INFINITY
    own_far, own_near = max(least, far[<int64_t>start - first]), max(least, near[<int64_t>start - first])
    while i < count:
        if real_t is float:
            i = first_suspect_float(values, far, near, hubs, own_far, own_near, forest.hubs[start], i, count)
        else:
            i = first_suspect_double(values, far, near, hubs, own_far, own_near, forest.hubs[start], i, count)
        for j in range(i, min(i + 32, count)):
            if not fabs(values[j]) < INFINITY:
                gaps[0] += 1
            elif values[j] <= (max(own_near, near[j]) if hubs[j] == forest.hubs[start] else max(own_far, far[j])):
                pair = forest.pair(row, first + j, values[j])
                if precedes(pair, anchor) or forest.betters(pair, start, first + j):
                    out = put_pair(out, pair)
        i += 32
    return out


def offer(const vertex_t[::1] items, const double[::1] distances, double[:, ::1] nearest):
    """Keep in each item's row of `nearest` the least of its distances, as a heap whose largest comes first."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(items.shape[0]):
            if distances[i] < nearest[items[i], 0]:
                replace_largest(&nearest[items[i], 0], nearest.shape[1], distances[i])
