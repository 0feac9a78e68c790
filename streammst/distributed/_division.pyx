"""Kernels for dividing a solve: contracting along each vertex's lightest edge, and finding a partition's border."""

from streammst.store._window cimport *

cdef enum:
    AHEAD = 8


def follow(vertex_t[::1] targets, int64_t first, vertex_t[::1] roots):
    """Write the root of each vertex from `first` on. This shortens the paths in `targets`.

    Lightest edges lead to a pair of vertices that chose each other, and the lower of them is the root.
    """
    cdef Py_ssize_t i, count = roots.shape[0]
    cdef vertex_t vertex, up, further
    with nogil:
        for i in range(count):
            if i + 3 * AHEAD < count:
                prefetch(&targets[targets[first + i + 3 * AHEAD]])
                prefetch(&targets[targets[targets[first + i + 2 * AHEAD]]])
                prefetch(&targets[targets[targets[targets[first + i + AHEAD]]]])
            vertex = first + i
            up = targets[vertex]
            further = targets[up]
            while further != vertex:
                targets[vertex] = further
                vertex = further
                up = targets[vertex]
                further = targets[up]
            roots[i] = min(vertex, up)


def between(const word_t[:, ::1] records, const vertex_t[::1] numbers, word_t[:, ::1] out):
    """Write the records whose ends have different `numbers`, each followed by those. Returns their count."""
    cdef Py_ssize_t i, kept = 0, last = records.shape[0] - 1
    cdef int width = records.shape[1], j
    with nogil:
        for i in range(records.shape[0]):
            for j in range(width):
                out[kept, j] = records[i, j]
            for j in range(2):
                prefetch(&numbers[records[min(i + 4 * AHEAD, last), width - 2 + j]])
                out[kept, width + j] = numbers[records[i, width - 2 + j]]
            kept += out[kept, width] != out[kept, width + 1]
    return kept


def mark_border(window, int64_t first, int64_t stop, uint8_t[::1] border):
    """Set a byte for each row that has a neighbour outside the vertices `first` to `stop`."""
    cdef Rows rows = rows_of(window)
    cdef int64_t r, low, high
    with nogil:
        for r in range(rows.count):
            low, high = row_start(&rows, r), row_stop(&rows, r)
            if low < high and (rows.columns[low] < first or rows.columns[high - 1] >= stop):
                border[rows.first + r - first] = 1
