"""Orders a forest's vertices depth first. See walk.py."""

from streammst._types cimport *


def hang(const vertex_t[:, ::1] ends, uint32_t[::1] degrees, vertex_t[::1] parents, uint32_t[::1] sizes):
    """Root each tree by plucking leaves, and write each vertex's parent and the size of its subtree.

    A root is its own parent. The arrays start as zeros. Until a vertex is plucked, `parents` has the XOR of its
    neighbours, which for a leaf is the only one.
    """
    cdef Py_ssize_t i
    cdef vertex_t leaf, parent
    with nogil:
        for i in range(ends.shape[0]):
            degrees[ends[i, 0]] += 1
            degrees[ends[i, 1]] += 1
            parents[ends[i, 0]] ^= ends[i, 1]
            parents[ends[i, 1]] ^= ends[i, 0]
        for i in range(sizes.shape[0]):
            sizes[i] = 1
            if degrees[i] == 0:
                parents[i] = i
        for i in range(sizes.shape[0]):
            leaf = i
            while degrees[leaf] == 1:
                parent = parents[leaf]
                degrees[leaf] = 0
                degrees[parent] -= 1
                sizes[parent] += sizes[leaf]
                parents[parent] = parents[parent] ^ leaf if degrees[parent] else parent
                leaf = parent


def place(
    const int64_t[::1] by_size, const vertex_t[::1] parents, const uint32_t[::1] sizes, uint32_t[::1] stops,
    vertex_t[::1] order,
):
    """From the largest down, each subtree takes the last places that its parent has left, with its root first."""
    cdef Py_ssize_t i
    cdef uint32_t unused = order.shape[0]
    cdef uint32_t* room
    cdef vertex_t vertex
    with nogil:
        for i in reversed(range(by_size.shape[0])):
            vertex = by_size[i]
            room = &unused if parents[vertex] == vertex else &stops[parents[vertex]]
            stops[vertex] = room[0]
            room[0] -= sizes[vertex]
            order[room[0]] = vertex
