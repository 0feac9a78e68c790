"""Counts the loci at which samples differ, from each sample's departures from a consensus. See variants.py."""

from libc.string cimport memset

from streammst._types cimport *

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef extern from "streammst/solvers/dense/vectors.h" nogil:
    enum: LANES
    void match_lanes(
        int size, int portable, const void* block, const uint32_t* loci, const void* codes, int64_t count,
        uint32_t first_locus, int32_t* at_consensus, int32_t* equal,
    )

BLOCK_BYTES = 1 << 19  # about half of a core's own cache
WIDTH = LANES


def count_calls(const code_t[:, ::1] rows, uint32_t[::1] calls):
    """Write each row's number of calls."""
    cdef Py_ssize_t i, locus, width = rows.shape[1]
    cdef const code_t* row
    cdef uint32_t count
    with nogil:
        for i in range(rows.shape[0]):
            row = &rows[i, 0]
            count = 0
            for locus in range(width):
                count += row[locus] != 0
            calls[i] = count


def vote(const code_t[:, ::1] rows, code_t[::1] consensus, uint8_t[::1] votes):
    """Let each locus's calls vote on its consensus. A majority wins, and any call would do."""
    cdef Py_ssize_t i, locus, width = rows.shape[1]
    cdef const code_t* row
    cdef code_t* leaders = &consensus[0]
    cdef uint8_t* leads = &votes[0]
    cdef code_t code, leader
    cdef uint8_t lead, is_called, agrees
    with nogil:
        for i in range(rows.shape[0]):
            row = &rows[i, 0]
            for locus in range(width):  # with no branch, so that the compiler can use vectors
                code = row[locus]
                lead = leads[locus]
                leader = leaders[locus]
                is_called = code != 0
                leader = code if is_called & (lead == 0) else leader
                agrees = code == leader
                leads[locus] = lead + (is_called & agrees & (lead < 255)) - (is_called & (agrees ^ 1))
                leaders[locus] = leader


def list_departures(
    const code_t[:, ::1] rows, const code_t[::1] consensus, uint32_t[::1] loci, code_t[::1] codes, int64_t[::1] counts
):
    """Write each row's variants and then its missing calls, and the two counts. Returns the number of entries."""
    cdef Py_ssize_t i, size = 0, start, middle, group, locus, k, width = rows.shape[1]
    cdef Py_ssize_t step = 16 // sizeof(code_t)
    cdef const code_t* row
    cdef uint64_t[4] words
    with nogil:
        for i in range(rows.shape[0]):
            row = &rows[i, 0]
            start = size
            middle = start + width  # the missing wait at the far end of the row's room, last first
            for group in range((width + step - 1) // step):
                if (group + 1) * step <= width:
                    memcpy(&words[0], row + group * step, 16)
                    memcpy(&words[2], &consensus[group * step], 16)
                    if not (words[0] ^ words[2]) | (words[1] ^ words[3]):
                        continue
                for locus in range(group * step, min(width, (group + 1) * step)):
                    if row[locus] == 0:
                        middle -= 1
                        loci[middle] = locus
                    elif row[locus] != consensus[locus]:
                        loci[size] = locus
                        codes[size] = row[locus] ^ consensus[locus]
                        size += 1
            counts[2 * i] = size - start
            counts[2 * i + 1] = start + width - middle
            reverse(&loci[0] + middle, counts[2 * i + 1])
            for k in range(middle, start + width):
                loci[size] = loci[k]
                codes[size] = consensus[loci[k]]
                size += 1
    return size


cdef inline void reverse(uint32_t* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count // 2):
        values[i], values[count - 1 - i] = values[count - 1 - i], values[i]


def count_tile(
    const int64_t[::1] row_offsets, const uint32_t[::1] row_loci, const code_t[::1] row_codes,
    const int64_t[::1] column_offsets, const uint32_t[::1] column_loci, const code_t[::1] column_codes,
    int64_t loci, code_t[:, ::1] block, int64_t[::1] cursors, int32_t[:, ::1] differing, int32_t[:, ::1] both_missing,
    bint portable,
):
    """For each row and column, add the loci at which two calls differ, and those at which neither has a call.

    Each sample has two lists in its offsets: its variants, and its missing calls. `block` is all zeros, before and
    after. The results are as wide as a whole number of lanes, and `cursors` has a place for each list of the rows.
    """
    cdef Py_ssize_t rows = row_offsets.shape[0] // 2, columns = column_offsets.shape[0] // 2, window = block.shape[0]
    cdef Py_ssize_t group, first, lanes, part, i, lane, start, stop, entries
    cdef int64_t[2 * LANES] column_cursors, column_stops
    cdef int32_t[LANES] variants
    cdef int32_t* out
    with nogil:
        for group in range((columns + LANES - 1) // LANES):
            first = group * LANES
            lanes = min(<Py_ssize_t>LANES, columns - first)
            memcpy(&cursors[0], &row_offsets[0], 16 * rows)
            memcpy(column_cursors, &column_offsets[2 * first], 16 * lanes)
            for part in range((loci + window - 1) // window):
                start = part * window
                stop = start + window
                entries = 0
                for lane in range(2 * lanes):
                    column_stops[lane] = before(&column_loci[0], column_cursors[lane], column_offsets[2 * first + lane + 1], stop)
                    entries += column_stops[lane] - column_cursors[lane]
                    spread(&block[0, lane // 2], &column_loci[0], &column_codes[0], column_cursors[lane], column_stops[lane], start)
                for i in range(rows):
                    match_row(
                        &block[0, 0], &row_loci[0], &row_codes[0], &cursors[2 * i], &row_offsets[2 * i + 1], start, stop,
                        &differing[i, first], &both_missing[i, first], portable,
                    )
                if entries > window:  # clearing a locus in all lanes costs no more than clearing one entry
                    memset(&block[0, 0], 0, window * LANES * sizeof(code_t))
                else:
                    for lane in range(2 * lanes):
                        for i in range(column_cursors[lane], column_stops[lane]):
                            block[column_loci[i] - start, lane // 2] = 0
                memcpy(column_cursors, column_stops, 16 * lanes)
            for lane in range(lanes):
                variants[lane] = column_offsets[2 * (first + lane) + 1] - column_offsets[2 * (first + lane)]
            for i in range(rows):
                out = &differing[i, first]
                for lane in range(lanes):
                    out[lane] += variants[lane] + both_missing[i, first + lane] - (row_offsets[2 * i + 2] - row_offsets[2 * i + 1])


cdef inline void spread(
    code_t* lane, const uint32_t* loci, const code_t* codes, int64_t low, int64_t high, int64_t first_locus
) noexcept nogil:
    """Write the entries between `low` and `high` into one lane of the block."""
    cdef int64_t i
    for i in range(low, high):
        lane[(loci[i] - first_locus) * LANES] = codes[i]


cdef inline void match_row(
    const code_t* block, const uint32_t* loci, const code_t* codes, int64_t* cursors, const int64_t* ends,
    int64_t start, int64_t stop, int32_t* differing, int32_t* both_missing, bint portable,
) noexcept nogil:
    """Take one row's entries in a window of loci."""
    cdef int64_t end = before(loci, cursors[0], ends[0], stop)
    if end > cursors[0]:
        match_lanes(sizeof(code_t), portable, block, loci + cursors[0], codes + cursors[0], end - cursors[0], start, differing, NULL)
        cursors[0] = end
    end = before(loci, cursors[1], ends[1], stop)
    if end > cursors[1]:
        match_lanes(sizeof(code_t), portable, block, loci + cursors[1], codes + cursors[1], end - cursors[1], start, differing, both_missing)
        cursors[1] = end


cdef inline int64_t before(const uint32_t* loci, int64_t low, int64_t high, int64_t stop) noexcept nogil:
    """The end of those entries, between `low` and `high`, whose loci are under `stop`."""
    cdef int64_t size = high - low
    if size == 0 or loci[high - 1] < stop:
        return high
    while size > 1:
        low += size // 2 * (loci[low + size // 2 - 1] < stop)
        size -= size // 2
    return low
