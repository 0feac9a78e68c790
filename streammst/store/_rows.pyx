"""Turns a stream of sorted entries into row offsets."""

from streammst._types cimport *


cdef class RowCounter:
    cdef readonly int64_t rows_done, entries, edges

    def __init__(self, int64_t first_row):
        self.rows_done = first_row

    def feed(self, const vertex_t[:] rows, const vertex_t[:] columns, offset_t[::1] indptr, offset_t[::1] edge_offsets):
        """Write the ends of the rows that these entries close. Returns (entries used, rows written)."""
        cdef Py_ssize_t i = 0, written = 0
        cdef int64_t row = self.rows_done, edges = self.edges
        with nogil:
            while i < rows.shape[0] and written < indptr.shape[0]:
                while i < rows.shape[0] and rows[i] == row:
                    edges += columns[i] > row
                    i += 1
                if i < rows.shape[0]:
                    indptr[written], edge_offsets[written] = self.entries + i, edges
                    written += 1
                    row += 1
        self.rows_done, self.entries, self.edges = row, self.entries + i, edges
        return i, written


def audit(const offset_t[::1] offsets, const offset_t[::1] edge_offsets, int64_t first_row, offset_t start,
          const vertex_t[::1] columns, const key_t[::1] keys, int64_t previous, int64_t vertices):
    """Check one window of entries. `previous` is the column before it.

    Returns a bad row or -1, and a sum over the entries that is 0 over a whole symmetric matrix.
    """
    cdef uint64_t balance = 0, mark
    cdef int64_t bad = -1, row, column
    cdef offset_t place, upper
    cdef Py_ssize_t r
    with nogil:
        for r in range(offsets.shape[0] - 1):
            row = first_row + r
            upper = offsets[r + 1] - (edge_offsets[r + 1] - edge_offsets[r])
            if not offsets[r] <= upper <= offsets[r + 1]:
                bad = row
            for place in range(max(offsets[r], start), min(offsets[r + 1], start + columns.shape[0])):
                column = columns[place - start]
                if column >= vertices or column == row or (column > row) != (place >= upper):
                    bad = row
                if place > offsets[r] and column <= previous:
                    bad = row
                mark = edge_hash(row, column, keys[place - start])
                balance += mark if column > row else -mark
                previous = column
    return bad, balance
