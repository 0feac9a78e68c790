"""Union-find on one range of vertices at a time. `parent[i]` belongs to the vertex `first + i`, and never exceeds it.

A vertex is a *top* if it is its own parent, or if its parent lies below the range.
"""

from streammst._types cimport *

cdef enum:
    AHEAD = 16


cdef inline vertex_t top_of(vertex_t* parent, vertex_t first, vertex_t vertex) noexcept nogil:
    """Path halving, within the range."""
    cdef vertex_t up, further
    while True:
        up = parent[vertex - first]
        if up == vertex or up < first:
            return vertex
        further = parent[up - first]
        if further == up or further < first:
            return up
        parent[vertex - first] = further
        vertex = further


def unite(vertex_t[::1] parent, vertex_t first, vertex_t[:, ::1] pairs):
    """Join each pair (higher, lower), whose higher vertex is in the range.

    Where that joins two vertices below the range, their pair moves to the front. Returns the count of those.
    """
    cdef Py_ssize_t i, deferred = 0, last = pairs.shape[0] - 1
    cdef vertex_t top, other, above_top, above_other
    with nogil:
        for i in range(pairs.shape[0]):
            prefetch(&parent[pairs[min(i + AHEAD, last), 0] - first])
            prefetch(&parent[max(pairs[min(i + AHEAD, last), 1], first) - first])
            top = top_of(&parent[0], first, pairs[i, 0])
            above_top = parent[top - first]
            above_other = pairs[i, 1]
            if above_other >= first:
                other = top_of(&parent[0], first, above_other)
                above_other = parent[other - first]
                parent[max(top, other) - first] = min(top, other)
                top = min(top, other)
            parent[top - first] = min(above_top, above_other)
            pairs[deferred, 0] = max(above_top, above_other)
            pairs[deferred, 1] = min(above_top, above_other)
            deferred += (max(above_top, above_other) < first) & (above_top != above_other)
    return deferred


def questions(const vertex_t[::1] parent, vertex_t first, Py_ssize_t start, Py_ssize_t stop, vertex_t[:, ::1] out):
    """Write (parent, vertex) for the places from `start` to `stop` whose parent is below the range. Returns the count."""
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(start, stop):
            out[count, 0] = parent[i]
            out[count, 1] = first + i
            count += parent[i] < first
    return count


def answer(const vertex_t[::1] labels, vertex_t first, vertex_t[:, ::1] pairs):
    """Turn each question (parent, vertex) into (vertex, the parent's label)."""
    cdef Py_ssize_t i
    cdef vertex_t label
    with nogil:
        for i in range(pairs.shape[0]):
            label = labels[pairs[i, 0] - first]
            pairs[i, 0] = pairs[i, 1]
            pairs[i, 1] = label


def take_answers(vertex_t[::1] parent, vertex_t first, const vertex_t[:, ::1] pairs):
    """Put each (vertex, label) in the place of that vertex's parent."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(pairs.shape[0]):
            parent[pairs[i, 0] - first] = pairs[i, 1]


def number(vertex_t[::1] parent, vertex_t first, int64_t count):
    """Replace parents by labels, in order of first appearance. Returns the new `count` of clusters.

    An entry below `first` is an answer, and stays: a label never exceeds the lowest vertex of its cluster.
    """
    cdef Py_ssize_t i
    with nogil:
        for i in range(parent.shape[0]):
            if parent[i] == first + i:
                parent[i] = count
                count += 1
            elif parent[i] >= first:
                parent[i] = parent[parent[i] - first]
    return count


def count_labels(vertex_t[::1] sizes, const vertex_t[::1] labels, vertex_t[:, ::1] beyond):
    """Count in `sizes` the labels that it has a place for. Write the others as (label, count), and return how many."""
    cdef Py_ssize_t i, written = 0
    with nogil:
        for i in range(labels.shape[0]):
            if labels[i] < sizes.shape[0]:
                sizes[labels[i]] += 1
            elif written and beyond[written - 1, 0] == labels[i]:
                beyond[written - 1, 1] += 1
            else:
                beyond[written, 0] = labels[i]
                beyond[written, 1] = 1
                written += 1
    return written
