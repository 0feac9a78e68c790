"""Merges sorted runs on disk in two steps, so that threads can share the work.

`draw` fills a batch such that no record precedes one of an earlier batch. A batch is a few layers that
follow each other, each with a sorted piece of every run. `merge` then puts one batch in order, in cache.
"""

from libc.string cimport memmove

from streammst._types cimport *
from streammst.runtime._system cimport read_at, will_need
from streammst.spill._radix cimport Record2, Record3, Record4, Record5, Record6, precedes, record_t

cdef extern from * nogil:
    """
    static inline size_t opaque(size_t value) { __asm__("" : "+r"(value)); return value; }
    """
    size_t opaque(size_t)  # the same value, of which the optimiser knows nothing

cdef struct Cursor:  # a row of `cursors`
    int64_t descriptor
    offset_t offset
    int64_t unread
    int64_t head  # records head..tail of the run's buffer are read but not drawn
    int64_t tail


cdef int refill(Cursor* run, word_t* buffer, int64_t capacity, int width) except -1 nogil:
    cdef int64_t kept = run.tail - run.head, count = min(capacity - kept, run.unread)
    memmove(buffer, buffer + run.head * width, 4 * width * kept)
    read_at(run.descriptor, buffer + kept * width, 4 * width * count, run.offset)
    run.offset += 4 * width * count
    run.unread -= count
    run.head, run.tail = 0, kept + count
    will_need(run.descriptor, run.offset, 4 * width * min(capacity, run.unread))
    return 0


cdef inline int64_t count_up_to(const word_t* records, int64_t count, const word_t* bound, int width) noexcept nogil:
    cdef int64_t low = 0, middle
    if count == 0 or precedes(bound, records, width):
        return 0
    while low < count:
        middle = (low + count) // 2
        if precedes(bound, records + middle * width, width):
            count = middle
        else:
            low = middle + 1
    return low


def draw(int64_t[:, ::1] cursors, word_t[:, :, ::1] buffers, word_t[:, ::1] batch, int32_t[:, ::1] borders):
    """Fill most of `batch`, which has a row for each run at least. Returns the number of layers; 0 at the end.

    Each layer gets a row of `borders`: where its pieces start, and where the last one ends.
    """
    cdef Cursor* runs = <Cursor*>&cursors[0, 0]
    cdef int64_t capacity = buffers.shape[1], filled = 0, quota, count
    cdef int width = batch.shape[1]
    cdef const word_t* bound
    cdef const word_t* last
    cdef Py_ssize_t i, layers = 0
    with nogil:
        while 4 * filled < 3 * batch.shape[0] and layers < borders.shape[0]:
            quota = min((batch.shape[0] - filled) // cursors.shape[0], (capacity + 3) // 4)
            # Each run offers its next `quota` records. All up to the least of their last ones are safe.
            bound = NULL
            for i in range(cursors.shape[0] if quota else 0):
                if runs[i].unread and runs[i].tail - runs[i].head < quota:
                    refill(&runs[i], &buffers[i, 0, 0], capacity, width)
                if runs[i].head < runs[i].tail:
                    last = &buffers[i, min(runs[i].head + quota, runs[i].tail) - 1, 0]
                    if bound == NULL or precedes(last, bound, width):
                        bound = last
            if bound == NULL:
                break
            borders[layers, 0] = filled
            for i in range(cursors.shape[0]):
                count = count_up_to(&buffers[i, runs[i].head, 0], min(quota, runs[i].tail - runs[i].head), bound, width)
                memcpy(&batch[filled, 0], &buffers[i, runs[i].head, 0], 4 * width * count)
                runs[i].head += count
                filled += count
                borders[layers, i + 1] = filled
            layers += 1
    return layers


cdef inline size_t mask_if_before(record_t* a, record_t* b) noexcept nogil:
    """All ones or zero. A branch on this would be mispredicted every other time."""
    return -opaque(precedes(a.words, b.words, sizeof(record_t) // 4))


cdef inline record_t* either(record_t* plain, record_t* masked, size_t mask) noexcept nogil:
    return <record_t*>(<size_t>plain ^ (<size_t>plain ^ <size_t>masked) & mask)


cdef inline record_t* moved(record_t* place, Py_ssize_t step, size_t mask) noexcept nogil:
    return <record_t*>(<size_t>place + (step * sizeof(record_t) & mask))


cdef void merge_two(record_t* left, record_t* right, record_t* end, record_t* out) noexcept nogil:
    """Merge two adjacent pieces from both ends at once, since each step must wait for the last one's comparison."""
    cdef record_t* last_left = right - 1
    cdef record_t* last_right = end - 1
    cdef record_t* last_out = out + (last_right - left)
    cdef size_t swap
    while left <= last_left and right <= last_right:
        for _ in range(min(last_left - left, last_right - right) + 1):  # so many steps can't overrun a piece
            swap = mask_if_before(right, left)
            out[0] = either(left, right, swap)[0]
            out, left, right = out + 1, moved(left, 1, ~swap), moved(right, 1, swap)
            swap = mask_if_before(last_right, last_left)
            last_out[0] = either(last_right, last_left, swap)[0]
            last_out, last_left, last_right = last_out - 1, moved(last_left, -1, swap), moved(last_right, -1, ~swap)
    memcpy(out, left if left <= last_left else right, (last_out + 1 - out) * sizeof(record_t))


cdef void merge_pieces(
    record_t* here, record_t* there, const int32_t* borders, int count, bint end_there
) noexcept nogil:
    """Merge `count` pieces of `here`. The result lands in either buffer, as asked."""
    while count > 1 and borders[0] == borders[1]:
        borders, count = borders + 1, count - 1
    while count > 1 and borders[count - 1] == borders[count]:
        count -= 1
    cdef int32_t start = borders[0], middle = borders[count // 2], stop = borders[count]
    if count == 1:
        memcpy(there + start, here + start, (stop - start) * sizeof(record_t) * end_there)
        return
    merge_pieces(here, there, borders, count // 2, not end_there)
    merge_pieces(here, there, borders + count // 2, count - count // 2, not end_there)
    if not end_there:
        here, there = there, here
    merge_two(here + start, here + middle, here + stop, there + start)


def merge(word_t[:, ::1] batch, const int32_t[:, ::1] borders, word_t[:, ::1] out):
    """Write a batch to `out` in order. This spoils it."""
    cdef word_t* here = &batch[0, 0]
    cdef word_t* there = &out[0, 0]
    cdef int count = borders.shape[1] - 1, width = batch.shape[1]
    cdef Py_ssize_t i
    with nogil:
        for i in range(borders.shape[0]):
            if width == 2:
                merge_pieces(<Record2*>here, <Record2*>there, &borders[i, 0], count, True)
            elif width == 3:
                merge_pieces(<Record3*>here, <Record3*>there, &borders[i, 0], count, True)
            elif width == 4:
                merge_pieces(<Record4*>here, <Record4*>there, &borders[i, 0], count, True)
            elif width == 5:
                merge_pieces(<Record5*>here, <Record5*>there, &borders[i, 0], count, True)
            else:
                merge_pieces(<Record6*>here, <Record6*>there, &borders[i, 0], count, True)
