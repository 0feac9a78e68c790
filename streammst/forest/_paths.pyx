"""Answers "does the tree join these vertices by edges no heavier than this?" in logarithmic time.

Tree edges are taken in order into a union-find structure that is never compressed, so each link
keeps the key at which it was made. A node is (parent + 1, key); a root is (0, rank).
"""

from streammst.store._window cimport *

cdef enum:
    AHEAD = 24


cdef inline vertex_t top(const word_t* nodes, int words, vertex_t vertex, key_t key) noexcept nogil:
    """The root that `vertex` had when the edges up to `key` were in."""
    cdef const word_t* node = nodes + <size_t>vertex * (1 + words)
    while node[0] and get_key(node + 1, words) <= key:
        vertex = node[0] - 1
        node = nodes + <size_t>vertex * (1 + words)
    return vertex


def add_edges(word_t[:, ::1] nodes, const word_t[:, ::1] records):
    """Returns the first record that closes a cycle, or -1."""
    cdef int words = nodes.shape[1] - 1
    cdef Py_ssize_t i, cycle = -1
    cdef vertex_t a, b
    cdef key_t key
    with nogil:
        for i in range(records.shape[0]):
            if i + AHEAD < records.shape[0]:
                prefetch(&nodes[records[i + AHEAD, words], 0])
                prefetch(&nodes[records[i + AHEAD, words + 1], 0])
            key = get_key(&records[i, 0], words)
            a = top(&nodes[0, 0], words, records[i, words], key)
            b = top(&nodes[0, 0], words, records[i, words + 1], key)
            if a == b:
                cycle = i
                break
            if nodes[a, 1] < nodes[b, 1]:
                a, b = b, a
            nodes[a, 1] += nodes[a, 1] == nodes[b, 1]
            nodes[b, 0] = a + 1
            put_key(&nodes[b, 1], key, words)
    return cycle


def first_violation(const word_t[:, ::1] nodes, window, KeyCode code):
    """Find an edge whose ends the tree does not join by edges as light. Returns None, or its row, its
    place in the window, and whether the tree joins its ends at all."""
    cdef Rows rows = rows_of(window)
    cdef const word_t* table = &nodes[0, 0]
    cdef int64_t r = 0, i, found = -1
    cdef vertex_t row = 0, column
    cdef key_t key
    with nogil:
        while r < rows.count and found < 0:
            row = rows.first + r
            for i in range(row_start(&rows, r), row_stop(&rows, r)):
                prefetch(&nodes[rows.columns[min(i + AHEAD, rows.size - 1)], 0])
                column, key = rows.columns[i], key_at(rows.weights, i, code)
                if column > row and top(table, code.words, row, key) != top(table, code.words, column, key):
                    found = i
                    break
            r += 1
    if found < 0:
        return None
    return row, found, top(table, code.words, row, ~<key_t>0) == top(table, code.words, rows.columns[found], ~<key_t>0)
