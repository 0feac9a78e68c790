"""Distances between rows: pair by pair, or a tile at a time."""

cdef extern from "streammst/solvers/dense/vectors.h" nogil:
    void add_differences(const double* point, const double* others, int64_t width, int64_t count, int largest, double* out)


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
