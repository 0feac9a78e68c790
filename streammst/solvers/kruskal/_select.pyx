"""Draws edge records from a window of the store. Each function returns how many it wrote to `out`,
which has a row for each entry of the window."""

from streammst.store._window cimport *


cdef inline bint within(key_t key, vertex_t a, vertex_t b, key_t bound_key, uint64_t bound_ends) noexcept nogil:
    if key == bound_key:
        return pair_of(a, b) <= bound_ends
    return key < bound_key


cdef inline int64_t first_least(const key_t* keys, int64_t count, int words) noexcept nogil:
    """Columns ascend, so the first of equal keys is the least edge."""
    cdef uint64_t least = ~<uint64_t>0
    cdef int64_t i, best = 0
    if words == 1:
        for i in range(count):
            least = min(least, keys[i] << 32 | i)
        return <uint32_t>least
    for i in range(count):
        best = i if keys[i] < least else best
        least = min(least, keys[i])
    return best


def first_round(
    window, const key_t[::1] keys, int words, key_t bound_key, uint64_t bound_ends,
    word_t[:, ::1] minima, word_t[:, ::1] out, vertex_t[::1] targets,
):
    """Write each row's lightest edge to `minima`, and the other edges up to the bound to `out`.

    A row's lightest edge is in the forest, by the cut property. Returns both counts, and spoils the window.
    """
    cdef Rows rows = rows_of(window)
    cdef vertex_t[::1] columns = window.columns
    cdef word_t* lightest = &minima[0, 0]
    cdef word_t* front = &out[0, 0]
    cdef bint wants_targets = targets is not None
    cdef int64_t r, i, start, stop, best
    cdef vertex_t row, column
    with nogil:
        for r in range(rows.count):
            start, stop = row_start(&rows, r), row_stop(&rows, r)
            if start < stop and stop - start == rows.offsets[r + 1] - rows.offsets[r]:  # all of the row is here
                best = start + first_least(&keys[start], stop - start, words)
                lightest = put_edge(lightest, keys[best], words, rows.first + r, rows.columns[best])
                if wants_targets:
                    targets[r] = columns[best]
                columns[best] = 0  # no longer above its row, so not taken again
        r = 0
        for i in range(rows.size):
            if keys[i] <= bound_key:
                while rows.offsets[r + 1] <= rows.start + i:
                    r += 1
                row, column = rows.first + r, columns[i]
                put_edge(front, keys[i], words, row, column)
                front += (words + 2) * ((column > row) & within(keys[i], row, column, bound_key, bound_ends))
    return (lightest - &minima[0, 0]) // (words + 2), (front - &out[0, 0]) // (words + 2)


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
