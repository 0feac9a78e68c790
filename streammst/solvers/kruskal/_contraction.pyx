"""Contracts one range of vertices.

A *moved* edge is an edge record followed by the two vertices that it now joins, the higher first. `parent[i]` belongs to
the vertex `first + i`, and never exceeds it.
"""

from streammst.spill._radix cimport *

cdef enum:
    AHEAD = 12
    BATCH = 2048


def renumber(const word_t[:, ::1] records, const vertex_t[::1] starts, vertex_t span, word_t[:, ::1] moved):
    """Make moved edges of records, with each range of `span` vertices put at its place in `starts`."""
    cdef int width = records.shape[1]
    cdef const word_t* record = &records[0, 0]
    cdef word_t* out = &moved[0, 0]
    cdef vertex_t a, b
    with nogil:
        for _ in range(records.shape[0]):
            a, b = record[width - 2], record[width - 1]
            a, b = starts[a // span] + a % span, starts[b // span] + b % span
            copy_edge(out, record, width)
            out[width], out[width + 1] = max(a, b), min(a, b)
            record += width
            out += width + 2


cdef inline void copy_edge(word_t* target, const word_t* record, int width) noexcept nogil:
    """Overlapping copies of fixed size cover a width of three or four."""
    memcpy(target, record, 8)
    memcpy(target + width - 2, record + width - 2, 8)


cdef inline vertex_t find(vertex_t* parent, vertex_t first, vertex_t vertex) noexcept nogil:
    """Return the root of a vertex in the range, or the vertex below the range that it has become. Paths are halved."""
    cdef vertex_t up
    while vertex >= first:
        up = parent[vertex - first]
        if up == vertex or up < first:
            return up
        parent[vertex - first] = parent[up - first]
        vertex = parent[up - first]
    return vertex


cdef inline void warm(const vertex_t* parent, vertex_t first, vertex_t vertex, int steps) noexcept nogil:
    """Prefetch the entry that is `steps` above a vertex."""
    for _ in range(steps):
        vertex = parent[max(vertex, first) - first]
    prefetch(&parent[max(vertex, first) - first])


cdef word_t* contract_batch(
    vertex_t* parent, vertex_t first, record_t* moved, int count, word_t* forest
) noexcept nogil:
    """Move the ends of the edges that touch the range. Those that are done with become loops."""
    cdef int width = sizeof(record_t) // 4 - 2, touching = 0, i, end
    cdef (word_t*)[BATCH] ends
    cdef vertex_t a, b
    for i in range(count):  # with no branch, since none could be predicted
        ends[touching] = &moved[i].words[width]
        touching += moved[i].words[width] >= first
    for i in range(touching):
        for end in range(2):
            warm(parent, first, ends[min(i + 2 * AHEAD, touching - 1)][end], 0)
            warm(parent, first, ends[min(i + AHEAD, touching - 1)][end], 1)
        a, b = find(parent, first, ends[i][0]), find(parent, first, ends[i][1])
        a, b = max(a, b), min(a, b)
        if a >= first and a != b:  # the lightest edge to leave that component
            parent[a - first] = b
            copy_edge(forest, ends[i] - width, width)
            forest += width
            a = b
        ends[i][0], ends[i][1] = a, b
    return forest


cdef (int64_t, int64_t) contract_all(
    vertex_t* parent, vertex_t first, record_t* moved, int64_t count, word_t* forest
) noexcept nogil:
    cdef int width = sizeof(record_t) // 4 - 2
    cdef word_t* found = forest
    cdef int64_t start = 0, stop, left = 0, i
    cdef bint is_loop
    while start < count:
        stop = min(count, start + BATCH)
        found = contract_batch(parent, first, moved + start, stop - start, found)
        for i in range(start, stop):
            is_loop = moved[i].words[width] == moved[i].words[width + 1]
            moved[left] = moved[i]
            left += not is_loop
        start = stop
    return (found - forest) // width, left


def contract(vertex_t[::1] parent, vertex_t first, word_t[:, ::1] moved, word_t[:, ::1] forest):
    """Take moved edges in order, none of which has an end above the range.

    Those that are in the forest go to `forest`, and those that are left go to the front. Returns both counts.
    """
    cdef (int64_t, int64_t) counts
    with nogil:
        if moved.shape[1] == 5:
            counts = contract_all(&parent[0], first, <Record5*>&moved[0, 0], moved.shape[0], &forest[0, 0])
        else:
            counts = contract_all(&parent[0], first, <Record6*>&moved[0, 0], moved.shape[0], &forest[0, 0])
    return counts
