"""Draws edge records from a window of the store, or from other records. Each function returns how many it wrote."""

from streammst.spill._radix cimport Record3, Record4, record_t
from streammst.store._window cimport *


cdef inline bint within(key_t key, vertex_t a, vertex_t b, key_t bound_key, uint64_t bound_ends) noexcept nogil:
    if key == bound_key:
        return pair_of(a, b) <= bound_ends
    return key < bound_key


cdef inline int64_t sort_out(
    const Rows* rows, int64_t start, int64_t stop, KeyCode code, key_t bound, uint64_t row, uint64_t** light
) noexcept nogil:
    """Returns a row's least entry, which of equal keys is the first. Those up to the bound go to `light`."""
    cdef uint64_t* front = light[0]
    cdef key_t key, least = ~<key_t>0
    cdef int64_t i, best = start
    for i in range(start, stop):  # with no branch, since none could be predicted
        key = key_at(rows.weights, i, code)
        front[0] = row << 32 | i
        front += key <= bound
        best = i if key < least else best
        least = min(least, key)
    light[0] = front
    return best


def first_round(
    window, KeyCode code, key_t bound_key, uint64_t bound_ends, uint64_t[::1] candidates,
    word_t[:, ::1] minima, word_t[:, ::1] out, vertex_t[::1] targets,
):
    """Write each row's lightest edge to `minima`, and the other edges up to the bound to `out`.

    A row's lightest edge is in the forest, by the cut property. Returns both counts, and spoils the window.
    """
    cdef Rows rows = rows_of(window)
    cdef vertex_t[::1] columns = window.columns
    cdef word_t* lightest = &minima[0, 0]
    cdef word_t* front = &out[0, 0]
    cdef uint64_t* light = &candidates[0]
    cdef bint wants_targets = targets is not None
    cdef int64_t r, i, start, stop, best
    cdef vertex_t row, column
    cdef key_t key
    with nogil:
        for r in range(rows.count):
            start, stop, row = row_start(&rows, r), row_stop(&rows, r), rows.first + r
            if code.dtype == INT32:  # a loop of its own for the commonest type
                best = sort_out(&rows, start, stop, KeyCode(INT32, 1, code.flip), bound_key, row, &light)
            else:
                best = sort_out(&rows, start, stop, code, bound_key, row, &light)
            if start < stop and stop - start == rows.offsets[r + 1] - rows.offsets[r]:  # all of the row is here
                lightest = put_edge(lightest, key_at(rows.weights, best, code), code.words, row, columns[best])
                if wants_targets:
                    targets[r] = columns[best]
                columns[best] = 0  # no longer above its row, so not taken again
        for i in range(light - &candidates[0]):
            row, column = candidates[i] >> 32, columns[<uint32_t>candidates[i]]
            key = key_at(rows.weights, <uint32_t>candidates[i], code)
            put_edge(front, key, code.words, row, column)
            front += (code.words + 2) * ((column > row) & within(key, row, column, bound_key, bound_ends))
    return (lightest - &minima[0, 0]) // (code.words + 2), (front - &out[0, 0]) // (code.words + 2)


def crossing(
    window, KeyCode code, key_t bound_key, uint64_t bound_ends, const vertex_t[::1] roots, int64_t giant,
    word_t[:, ::1] out,
):
    """Write the edges up to the bound whose ends have different `roots`, or all if `roots` is empty.

    Rows in the component `giant` are passed over, and their edges taken from the other end.
    """
    cdef Rows rows = rows_of(window)
    cdef int64_t r, i, count = 0, kept = 0, other
    cdef int words = code.words
    cdef vertex_t row, column
    cdef key_t key
    cdef bint filtered = roots.shape[0] > 0
    with nogil:
        # Candidates are gathered first, as (key, row, column), so that their roots can be prefetched.
        for r in range(rows.count):
            row = rows.first + r
            if filtered and roots[row] == giant:
                continue
            for i in range(row_start(&rows, r), row_stop(&rows, r)):
                column, key = rows.columns[i], key_at(rows.weights, i, code)
                put_key(&out[count, 0], key, words)
                out[count, words], out[count, words + 1] = row, column
                count += ((giant >= 0) | (column > row)) & within(key, row, column, bound_key, bound_ends)
        for i in range(count if filtered else 0):
            prefetch(&roots[out[min(i + 32, count - 1), words + 1]])
            row, column = out[i, words], out[i, words + 1]
            other = roots[column]
            put_edge(&out[kept, 0], get_key(&out[i, 0], words), words, row, column)
            kept += (other != roots[row]) & ((column > row) | (other == giant))
    return kept if filtered else count


cdef int64_t keep_crossing(
    record_t* records, int64_t count, key_t bound_key, uint64_t bound_ends, const vertex_t* roots
) noexcept nogil:
    cdef int words = sizeof(record_t) // 4 - 2
    cdef bint is_bounded = bound_ends != ~<uint64_t>0
    cdef int64_t i, light = 0 if is_bounded else count, kept = 0
    cdef record_t edge
    for i in range(count - light):
        records[light] = edge = records[i]
        light += within(get_key(edge.words, words), edge.words[words], edge.words[words + 1], bound_key, bound_ends)
    for i in range(light if roots else 0):
        prefetch(&roots[records[min(i + 48, light - 1)].words[words + 1]])
        records[kept] = edge = records[i]
        kept += roots[edge.words[words]] != roots[edge.words[words + 1]]
    return kept if roots else light


def crossing_records(word_t[:, ::1] records, key_t bound_key, uint64_t bound_ends, const vertex_t[::1] roots):
    """`crossing` for edge records, of which those that stay move to the front."""
    cdef const vertex_t* table = NULL
    cdef int64_t count = records.shape[0]
    if roots.shape[0]:
        table = &roots[0]
    with nogil:
        if records.shape[1] == 3:
            count = keep_crossing(<Record3*>&records[0, 0], count, bound_key, bound_ends, table)
        else:
            count = keep_crossing(<Record4*>&records[0, 0], count, bound_key, bound_ends, table)
    return count
