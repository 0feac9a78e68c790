"""Union-find that stops at a size. A record's ends are its last two words."""

from streammst._types cimport *


cdef inline vertex_t find(vertex_t* parent, vertex_t vertex) noexcept nogil:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


def unite(vertex_t[::1] parent, uint32_t[::1] sizes, const word_t[:, ::1] records, uint32_t most):
    """Take a forest's edges in order, and return how many of them joined two components. The lower root wins.

    An edge that would make a component of more than `most` vertices joins nothing, and both of its sides count as
    full from then on.
    """
    cdef Py_ssize_t i, joined = 0, width = records.shape[1], last = records.shape[0] - 1
    cdef vertex_t a, b
    with nogil:
        for i in range(records.shape[0]):
            prefetch(&parent[records[min(i + 16, last), width - 2]])
            prefetch(&parent[records[min(i + 16, last), width - 1]])
            a = find(&parent[0], records[i, width - 2])
            b = find(&parent[0], records[i, width - 1])
            if <uint64_t>sizes[a] + sizes[b] > most:
                sizes[a] = sizes[b] = most
            else:
                parent[max(a, b)] = min(a, b)
                sizes[min(a, b)] = sizes[a] + sizes[b]
                joined += 1
    return joined
