"""Turns the edge bitmap back into edge records."""

from streammst.store._window cimport *


def marked(
    window, KeyCode code, const offset_t[::1] edge_offsets, const uint8_t[::1] in_tree, const uint8_t[::1] settled,
    word_t[:, ::1] out,
):
    """Write the edges whose bits are set, and those with an end outside `settled`. Returns -1 on damage."""
    cdef Rows rows = rows_of(window)
    cdef word_t* front = &out[0, 0]
    cdef bint repairing = settled is not None, is_sound = True
    cdef int64_t r, i, start
    cdef uint64_t edge
    cdef vertex_t row
    with nogil:
        for r in range(rows.count):
            row, start, i = rows.first + r, row_start(&rows, r), row_stop(&rows, r) - 1
            while i >= start and rows.columns[i] > row:
                edge = <uint64_t>edge_offsets[r + 1] - (rows.offsets[r + 1] - rows.start - i)
                if edge >> 3 >= <uint64_t>in_tree.shape[0]:
                    is_sound = False
                elif get_bit(&in_tree[0], edge) or (
                    repairing and not (get_bit(&settled[0], row) and get_bit(&settled[0], rows.columns[i]))
                ):
                    front = put_edge(front, key_at(rows.weights, i, code), code.words, row, rows.columns[i])
                i -= 1
    return (front - &out[0, 0]) // out.shape[1] if is_sound else -1


def mark_ends(const word_t[:, ::1] records, uint8_t[::1] bits):
    cdef Py_ssize_t i, width = records.shape[1]
    with nogil:
        for i in range(records.shape[0]):
            set_bit(&bits[0], records[i, width - 2])
            set_bit(&bits[0], records[i, width - 1])
