"""Walks the single-linkage hierarchy without recursion. Nodes below `leaves` are vertices, and the rest merges."""

cimport cython

from streammst._edges cimport spell_float
from streammst._types cimport *


def join(vertex_t[::1] tops, const vertex_t[:, ::1] roots, vertex_t[:, ::1] children, int64_t first):
    """Note the merges from `first` on. `tops` has the node of each component, and `roots` those that each joins."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(roots.shape[0]):
            children[first + i, 0], children[first + i, 1] = tops[roots[i, 0]], tops[roots[i, 1]]
            tops[roots[i, 0]], tops[roots[i, 1]] = tops.shape[0] + first + i, 0xFFFFFFFFU


cdef inline bint needs_no_quotes(uint8_t byte) noexcept nogil:
    """An underscore does need them, since without them it stands for a space."""
    return <uint8_t>((byte | 32) - c'a') < 26 or <uint8_t>(byte - c'0') < 10 or byte in b"-.|/+"


cdef inline char* spell_name(char* out, const uint8_t* text, int64_t size) noexcept nogil:
    cdef bint is_plain = True
    cdef int64_t i
    for i in range(size):
        is_plain &= needs_no_quotes(text[i])
    out[0] = c"'"
    out += not is_plain
    for i in range(size):
        out[0], out[1] = text[i], c"'"
        out += 1 + (text[i] == c"'")
    out[0] = c"'"
    return out + (not is_plain)


@cython.final
cdef class Walk:
    cdef const vertex_t[:, ::1] children
    cdef const vertex_t[::1] trees
    cdef vertex_t[::1] path  # the merges above `node`
    cdef int64_t leaves, tree, depth, node
    cdef bint is_leaving

    def __init__(self, children, trees, path, int64_t leaves):
        self.children, self.trees, self.path, self.leaves = children, trees, path, leaves
        self.node = trees[0] if len(trees) else 0

    cdef inline char step(self) noexcept nogil:
        """Move on. Returns Newick's mark for that, or 0 for having passed a leaf."""
        if not self.is_leaving and self.node < self.leaves:
            self.is_leaving = True
            return 0
        if not self.is_leaving:
            self.path[self.depth], self.depth = self.node - self.leaves, self.depth + 1
            self.node = self.children[self.node - self.leaves, 0]
            return c'('
        if not self.depth:
            self.tree, self.is_leaving = self.tree + 1, False
            self.node = self.trees[min(self.tree, self.trees.shape[0] - 1)]
            return c';'
        if self.node == self.children[self.path[self.depth - 1], 0]:
            self.node, self.is_leaving = self.children[self.path[self.depth - 1], 1], False
            return c','
        self.node, self.depth = self.leaves + self.path[self.depth - 1], self.depth - 1
        return c')'

    def list_leaves(self, vertex_t[::1] out):
        """Returns how many of the next leaves it wrote."""
        cdef Py_ssize_t count = 0
        with nogil:
            while count < out.shape[0] and self.tree < self.trees.shape[0]:
                out[count] = self.node
                count += self.step() == 0
        return count

    def spell(self, const double[::1] heights, const uint8_t[::1] data, const int64_t[::1] offsets, uint8_t[::1] out):
        """Go on while there is room, and a name for the next leaf. Returns the names used and the bytes written."""
        cdef char* place = <char*>&out[0]
        cdef Py_ssize_t used = 0, size
        cdef double own
        cdef char mark
        with nogil:
            while self.tree < self.trees.shape[0]:
                size = 0
                if not self.is_leaving and self.node < self.leaves:
                    size = offsets[used + 1] - offsets[used] if used + 1 < offsets.shape[0] else out.shape[0]
                if place - <char*>&out[0] + 2 * size + 40 > out.shape[0]:
                    break
                if self.is_leaving and self.depth:
                    own, place[0] = heights[self.node - self.leaves] if self.node >= self.leaves else 0, c':'
                    place = spell_float(place + 1, heights[self.path[self.depth - 1]] - own)
                mark = self.step()
                if mark:
                    place[0], place[1] = mark, c'\n'
                    place += 1 + (mark == c';')
                else:
                    place, used = spell_name(place, &data[offsets[used]], size), used + 1
        return used, place - <char*>&out[0]
