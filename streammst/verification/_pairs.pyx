"""Finds pairs that *offend*: that are lighter than the heaviest edge on a tree's path between their ends.

Weights are compared as keys, so for a maximum forest "lighter" means larger.
"""

cimport cython
from libc.math cimport isfinite

from streammst.solvers.dense._metrics cimport *

cdef extern from "streammst/verification/pairs.h" nogil:
    enum: GROUP, LOCI_A_STEP
    void squares_to_group(const double* point, const double* group, int64_t width, double* norms)
    void sums_to_group(const double* point, const double* group, int64_t width, double* norms)
    void largest_to_group(const double* point, const double* group, int64_t width, double* norms)
    int64_t unequal_cells(const void* a, const void* b, int size, int64_t width, double enough)
    int64_t unequal_calls(const void* a, const void* b, int size, int64_t width, double enough)
    int64_t shared_calls(const void* a, const void* b, int size, int64_t width, double enough)

GROUP_POINTS = GROUP
cdef key_t NO_PATH = ~<key_t>0


cdef inline key_t heaviest(const word_t* nodes, vertex_t a, vertex_t b) noexcept nogil:
    """The heaviest edge on the tree's path from `a` to `b`. The `nodes` are those of forest/_paths.pyx.

    Links get heavier towards a root, so the two ends climb, by the lighter link first, until they meet.
    """
    cdef key_t last = 0, above_a, above_b
    while a != b:
        above_a = join_words(nodes + 3 * <size_t>a + 1) if nodes[3 * <size_t>a] else NO_PATH
        above_b = join_words(nodes + 3 * <size_t>b + 1) if nodes[3 * <size_t>b] else NO_PATH
        last = min(above_a, above_b)
        if last == NO_PATH:
            break
        if above_a == last:
            a = nodes[3 * <size_t>a] - 1
        else:
            b = nodes[3 * <size_t>b] - 1
    return last


cdef inline double weight_of(key_t key) noexcept nogil:
    """The weight that has this key in a minimum forest."""
    cdef double weight = INFINITY
    if key != NO_PATH:
        key = key ^ (<key_t>1 << 63) if key >> 63 else ~key
        memcpy(&weight, &key, 8)
    return weight


@cython.final
cdef class Boxes:
    """A summary of each run of consecutive points: its bounding box, its first vertex, and its *span*, which is the
    heaviest edge on the tree's paths between its points."""

    cdef const double[:, ::1] lows, highs
    cdef const vertex_t[::1] firsts
    cdef const key_t[::1] spans

    def __init__(self, lows, highs, firsts, spans):
        self.lows = lows
        self.highs = highs
        self.firsts = firsts
        self.spans = spans


@cython.final
cdef class Search:
    """Keeps the lightest offending pair of those that it is shown. Each thread needs its own.

    For points, a weight is the distance by `metric`, times `unit`.
    """

    cdef const word_t[:, ::1] nodes
    cdef key_t flip
    cdef Metric metric
    cdef double unit
    cdef key_t found_key
    cdef uint64_t found_ends

    def __init__(self, nodes, KeyCode code, metric=None, double unit=1):
        self.nodes = nodes
        self.flip = code.flip
        if metric:
            self.metric = metric
        self.unit = unit
        self.found_key = NO_PATH

    def found(self):
        """Return None, or the pair's key, its lower and its higher vertex, and whether the tree joins them at all."""
        cdef vertex_t lower = self.found_ends >> 32, higher = <vertex_t>self.found_ends
        if self.found_key == NO_PATH:
            return None
        return self.found_key, lower, higher, self.path(lower, higher) != NO_PATH

    cdef inline key_t path(self, vertex_t a, vertex_t b) noexcept nogil:
        return heaviest(&self.nodes[0, 0], a, b)

    cdef inline key_t reach(self, vertex_t start, const vertex_t[::1] vertices) noexcept nogil:
        """The heaviest edge on the paths from `start` to all of `vertices`, and so on any path between those."""
        cdef key_t most = 0
        cdef Py_ssize_t i
        for i in range(vertices.shape[0]):
            most = max(most, self.path(start, vertices[i]))
        return most

    cdef inline key_t key_of(self, double weight) noexcept nogil:
        weight += 0.0  # which turns -0.0 into 0.0
        return key_at(&weight, 0, KeyCode(FLOAT64, 2, self.flip))

    cdef inline void test(self, vertex_t a, vertex_t b, key_t key) noexcept nogil:
        if key < self.found_key or (key == self.found_key and pair_of(a, b) < self.found_ends):
            if key < self.path(a, b):
                self.found_key = key
                self.found_ends = pair_of(a, b)

    def in_cells(self, const double[::1] values, const int64_t[:, ::1] segments, const vertex_t[::1] vertices):
        """Test some of a matrix's cells. A segment is (row, first column, place in `values`, length)."""
        cdef Py_ssize_t i, j
        cdef double value
        with nogil:
            for i in range(segments.shape[0]):
                for j in range(segments[i, 3]):
                    value = values[segments[i, 2] + j]
                    if isfinite(value):
                        self.test(vertices[segments[i, 0]], vertices[segments[i, 1] + j], self.key_of(value))

    def in_samples(
        self, const uint8_t[:, ::1] rows, const vertex_t[::1] row_vertices, const uint8_t[:, ::1] columns,
        const vertex_t[::1] column_vertices, int size, str missing,
    ):
        """Test each pair of a row and a column. They are given as bytes, of which a call has `size`."""
        cdef bint counts_missing = missing == "differ", scales = missing == "scale"
        cdef Py_ssize_t i, j, loci = rows.shape[1] // size
        cdef double enough = INFINITY, weight
        cdef bint stops_early = loci > LOCI_A_STEP and not self.flip
        cdef int64_t shared
        cdef key_t ceiling
        with nogil:
            ceiling = max(self.reach(row_vertices[0], row_vertices), self.reach(row_vertices[0], column_vertices))
            for j in range(columns.shape[0]):
                for i in range(rows.shape[0]):
                    if row_vertices[i] == column_vertices[j]:
                        break  # the rows are the columns, and each pair comes twice
                    if stops_early:  # a pair that differs at so many loci can't offend, whatever the others hold
                        enough = weight_of(self.path(row_vertices[i], column_vertices[j]))
                    if counts_missing:
                        weight = unequal_cells(&rows[i, 0], &columns[j, 0], size, loci, enough)
                    else:
                        weight = unequal_calls(&rows[i, 0], &columns[j, 0], size, loci, enough)
                    if weight >= enough:
                        continue
                    if scales or (weight == 0 and not counts_missing):
                        shared = shared_calls(&rows[i, 0], &columns[j, 0], size, loci, INFINITY)
                        if not shared:
                            continue
                        weight = weight * loci / shared
                    if self.key_of(weight) < ceiling:
                        self.test(row_vertices[i], column_vertices[j], self.key_of(weight))

    def summarise(
        self, const double[:, ::1] points, const vertex_t[::1] vertices, Py_ssize_t length,
        double[:, ::1] lows, double[:, ::1] highs, vertex_t[::1] firsts, key_t[::1] spans,
    ):
        """Write the arrays of `Boxes`, for runs of this `length`."""
        cdef Py_ssize_t run, i, k
        with nogil:
            for run in range(spans.shape[0]):
                firsts[run] = vertices[run * length]
                spans[run] = 0
                for k in range(points.shape[1]):
                    lows[run, k] = INFINITY
                    highs[run, k] = -INFINITY
                for i in range(run * length, min(points.shape[0], (run + 1) * length)):
                    spans[run] = max(spans[run], self.path(firsts[run], vertices[i]))
                    for k in range(points.shape[1]):
                        lows[run, k] = min(lows[run, k], points[i, k])
                        highs[run, k] = max(highs[run, k], points[i, k])

    cdef inline key_t key_of_norm(self, double norm) noexcept nogil:
        return self.key_of(finished(norm, self.metric.finish) * self.unit)

    cdef inline key_t ceiling(self, Boxes left, Py_ssize_t i, Boxes right, Py_ssize_t j) noexcept nogil:
        """The heaviest edge on any path between two runs. One can always walk by way of their first vertices."""
        return max(left.spans[i], self.path(left.firsts[i], right.firsts[j]), right.spans[j])

    cdef inline key_t floor(self, Boxes left, Py_ssize_t i, Boxes right, Py_ssize_t j) noexcept nogil:
        """No pair between two runs is lighter than this. Rounding never reverses an order, so it needs no margin."""
        cdef double norm = 0, gap
        cdef Py_ssize_t k
        for k in range(left.lows.shape[1]):
            if self.flip:
                gap = max(left.highs[i, k] - right.lows[j, k], right.highs[j, k] - left.lows[i, k])
            else:
                gap = max(0.0, left.lows[i, k] - right.highs[j, k], right.lows[j, k] - left.highs[i, k])
            norm = with_gap(norm, gap, self.metric.norm)
        return self.key_of_norm(norm)

    def mark_near(self, Boxes boxes, Py_ssize_t run, uint8_t[::1] is_near):
        """Mark those of the first runs that may hold a point that offends with one of `run`."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(is_near.shape[0]):
                is_near[j] = self.floor(boxes, run, boxes, j) < self.ceiling(boxes, run, boxes, j)

    def in_points(
        self, const double[:, ::1] rows, const vertex_t[::1] row_vertices, Boxes row_groups,
        const double[:, ::1] columns, const vertex_t[::1] column_vertices, Boxes column_groups, double[:, ::1] room,
    ):
        """Test each pair of a row and a column. The boxes are those of groups, and `room` holds one by coordinate."""
        cdef Py_ssize_t row_group, column_group, i, j, k, first, count, width = rows.shape[1]
        cdef double[GROUP] norms
        cdef key_t ceiling, key
        cdef bint is_in_room
        with nogil:
            for column_group in range(column_groups.spans.shape[0]):
                first = column_group * GROUP
                count = min(<Py_ssize_t>GROUP, columns.shape[0] - first)
                is_in_room = False
                for row_group in range(row_groups.spans.shape[0]):
                    ceiling = self.ceiling(row_groups, row_group, column_groups, column_group)
                    if self.floor(row_groups, row_group, column_groups, column_group) >= ceiling:
                        continue
                    if not is_in_room:
                        for j in range(count):
                            for k in range(width):
                                room[k, j] = columns[first + j, k]
                        is_in_room = True
                    for i in range(row_group * GROUP, min(rows.shape[0], (row_group + 1) * GROUP)):
                        norms_to_group(&rows[i, 0], &room[0, 0], width, self.metric.norm, norms)
                        for j in range(count):
                            key = self.key_of_norm(norms[j])
                            if key < ceiling:
                                self.test(row_vertices[i], column_vertices[first + j], key)


cdef inline void norms_to_group(const double* point, const double* group, int64_t width, int norm, double* out) noexcept nogil:
    if norm == SQUARES:
        squares_to_group(point, group, width, out)
    elif norm == SUM:
        sums_to_group(point, group, width, out)
    else:
        largest_to_group(point, group, width, out)
