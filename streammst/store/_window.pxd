from streammst._types cimport *


cdef struct Rows:  # a `Window`, whose offsets ascend and whose columns are vertices
    int64_t first
    int64_t count
    const offset_t* offsets
    offset_t start
    int64_t size
    const vertex_t* columns
    const void* weights


cdef inline Rows rows_of(window) except *:
    cdef const offset_t[::1] offsets = window.offsets
    cdef const vertex_t[::1] columns = window.columns
    cdef const uint8_t[::1] weights = window.weights.view("u1")
    return Rows(
        window.first_row, offsets.shape[0] - 1, &offsets[0], window.start, columns.shape[0], &columns[0], &weights[0]
    )


cdef inline int64_t row_start(const Rows* rows, int64_t r) noexcept nogil:
    return max(rows.offsets[r] - rows.start, <int64_t>0)


cdef inline int64_t row_stop(const Rows* rows, int64_t r) noexcept nogil:
    return min(rows.offsets[r + 1] - rows.start, rows.size)
