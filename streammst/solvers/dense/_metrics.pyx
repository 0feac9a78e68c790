"""Distances between rows: pair by pair, or a tile at a time."""

cdef extern from "streammst/solvers/dense/vectors.h" nogil:
    void count_differences_16(const uint16_t** rows, const uint16_t* other, int64_t loci, float** out)
    void count_differences_32(const uint32_t** rows, const uint32_t* other, int64_t loci, float** out)
    void count_differences_64(const uint64_t** rows, const uint64_t* other, int64_t loci, float** out)
    void add_differences(const double* point, const double* others, int64_t width, int64_t count, int largest, double* out)

cdef enum:
    CACHED_BYTES = 1 << 18
    MOST_LOCI = 1 << 15  # in one count


def between(const double[:, ::1] left, const double[:, ::1] right, Metric metric, double[::1] out):
    """The distance of each row from the same row of the other."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = finished(norm_between(&left[i, 0], &right[i, 0], left.shape[1], metric.norm), metric.finish)


def norms_beyond(const double[::1] distances, int finish, int side, double[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = norm_beyond(distances[i], finish, side)


def tile_of_differences(const double[:, ::1] rows, const double[:, ::1] by_coordinate, Metric metric, double[:, ::1] out):
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(out.shape[0]):
            add_differences(&rows[i, 0], &by_coordinate[0, 0], rows.shape[1], out.shape[1], metric.norm == LARGEST, &out[i, 0])
            for j in range(out.shape[1] if metric.finish != PLAIN else 0):
                out[i, j] = finished(out[i, j], metric.finish)


cdef inline void count_four(const uint8_t** rows, const uint8_t* other, int64_t loci, int size, float** out) noexcept nogil:
    if size == 2:
        count_differences_16(<const uint16_t**>rows, <const uint16_t*>other, loci, out)
    elif size == 4:
        count_differences_32(<const uint32_t**>rows, <const uint32_t*>other, loci, out)
    else:
        count_differences_64(<const uint64_t**>rows, <const uint64_t*>other, loci, out)


def tile_of_counts(const uint8_t[:, ::1] rows, const uint8_t[:, ::1] columns, int size, float[:, ::1] out):
    """Add to `out` the loci that differ, between rows of codes of `size` bytes."""
    cdef Py_ssize_t count = out.shape[0], width = rows.shape[1], step = max(1, CACHED_BYTES // width)
    cdef Py_ssize_t first, four, j, k, part, start
    cdef (const uint8_t*)[4] group
    cdef (float*)[4] cells
    cdef float spare = 0
    with nogil:
        for first in range((out.shape[1] + step - 1) // step):  # so many columns stay in cache while the rows pass
            for four in range((count + 3) // 4):
                for j in range(first * step, min(first * step + step, out.shape[1])):
                    for part in range((width - 1) // (MOST_LOCI * size) + 1):
                        start = part * MOST_LOCI * size
                        for k in range(4):
                            group[k] = &rows[min(4 * four + k, count - 1), start]
                            cells[k] = &out[4 * four + k, j] if 4 * four + k < count else &spare
                        count_four(group, &columns[j, start], min(<Py_ssize_t>MOST_LOCI, (width - start) // size), size, cells)
