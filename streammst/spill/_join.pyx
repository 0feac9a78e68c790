"""Picks labels from a partition, and deals them out to the ends of a block. End `2 * i + side` is of edge `i`."""

from streammst._types cimport *

cdef enum:
    AHEAD = 24


def pick(
    const vertex_t[::1] ends, vertex_t first, const int64_t[::1] offsets, uint16_t[::1] opening, int64_t[::1] starts
):
    """Find the ends in a partition that begins at vertex `first`. Returns their count, and the size of their labels.

    `opening` gets their slots and then their lengths, and `starts` where their labels are in the partition.
    """
    cdef vertex_t labels = offsets.shape[0] - 1
    cdef vertex_t index
    cdef Py_ssize_t count = 0
    cdef int64_t size = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(ends.shape[0]):
            opening[count] = i
            count += <vertex_t>(ends[i] - first) < labels  # a lower vertex wraps around, and so is too high
        for i in range(count):
            prefetch(&offsets[ends[opening[min(i + AHEAD, count - 1)]] - first])
            index = ends[opening[i]] - first
            starts[i] = offsets[index]
            opening[count + i] = offsets[index + 1] - offsets[index]
            size += opening[count + i]
    return count, size


def gather(const uint8_t[::1] data, const int64_t[::1] starts, const uint16_t[::1] lengths, uint8_t[::1] out):
    """Copy labels into `out` while they fit. Returns their count and their size."""
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t size = 0
    cdef const uint8_t* coming
    with nogil:
        while count < starts.shape[0] and size + lengths[count] <= out.shape[0]:
            coming = &data[starts[min(count + AHEAD, starts.shape[0] - 1)]]
            prefetch(coming)
            prefetch(coming + lengths[count])
            memcpy(&out[size], &data[starts[count]], lengths[count])
            size += lengths[count]
            count += 1
    return count, size


# The next three are so brief that handing over the GIL would cost more than they do.


def note_lengths(const uint16_t[::1] slots, const uint16_t[::1] lengths, uint16_t[::1] all_lengths):
    cdef Py_ssize_t i
    for i in range(slots.shape[0]):
        all_lengths[slots[i]] = lengths[i]


def lay_out(const uint16_t[::1] lengths, int64_t limit, int64_t[:, ::1] offsets):
    """Write the offsets of the sources' labels and of the targets', for one edge or as many as fit `limit` bytes.

    Returns the number of those edges.
    """
    cdef int64_t sources = 0
    cdef int64_t targets = 0
    cdef Py_ssize_t rows = 0
    offsets[0, 0] = offsets[1, 0] = 0
    while 2 * rows < lengths.shape[0]:
        sources += lengths[2 * rows]
        targets += lengths[2 * rows + 1]
        if rows and sources + targets > limit:
            break
        rows += 1
        offsets[0, rows] = sources
        offsets[1, rows] = targets
    return rows


def measure(const uint16_t[::1] slots, const uint16_t[::1] lengths, Py_ssize_t stop):
    """Returns how many of the rising `slots` are below `stop`, and the size of their labels."""
    cdef Py_ssize_t count = 0
    cdef int64_t size = 0
    while count < slots.shape[0] and slots[count] < stop:
        size += lengths[count]
        count += 1
    return count, size


def deal(
    const uint8_t[::1] letters, const uint16_t[::1] slots, Py_ssize_t first_row, const int64_t[:, ::1] offsets,
    uint8_t[::1] sources, uint8_t[::1] targets,
):
    """Copy the labels of `slots`, which follow each other in `letters`, to where `lay_out` put them."""
    cdef uint8_t** sides = [&sources[0], &targets[0]]
    cdef const uint8_t* label = &letters[0]
    cdef const int64_t* place
    cdef Py_ssize_t i
    with nogil:
        for i in range(slots.shape[0]):
            place = &offsets[slots[i] & 1, (slots[i] >> 1) - first_row]
            memcpy(sides[slots[i] & 1] + place[0], label, place[1] - place[0])
            label += place[1] - place[0]
