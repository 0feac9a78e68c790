# A distance is a *norm* of the coordinates' differences, and then a *finish* that never decreases.

from libc.math cimport INFINITY, M_PI, asin, ceil, fabs, floor, sin, sqrt

from streammst._types cimport *

cdef enum:  # in the order of Norm and Finish in streammst/metrics.py
    SQUARES, SUM, LARGEST

cdef enum:
    PLAIN, ROOT, HALF, ARC, NEAREST, NEAREST_ROOT, CEILING_ROOT, ATT, GEO

cdef struct Metric:  # `compiled` in distances.py
    int norm
    int finish

cdef extern from *:
    """
    #define EARTH_KM 6371.0088
    #define TSPLIB_EARTH_KM 6378.388
    """
    const double EARTH_KM, TSPLIB_EARTH_KM


cdef inline double with_gap(double total, double gap, int norm) noexcept nogil:
    return total + gap * gap if norm == SQUARES else total + fabs(gap) if norm == SUM else max(total, fabs(gap))


cdef inline double norm_between(const double* a, const double* b, int width, int norm) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(width):
        total = with_gap(total, a[k] - b[k], norm)
    return total


cdef inline double finished(double norm, int finish) noexcept nogil:
    if finish == ROOT:
        return sqrt(norm)
    if finish == PLAIN or finish == HALF:
        return norm / 2 if finish == HALF else norm
    if finish == NEAREST or finish == NEAREST_ROOT:
        return floor((norm if finish == NEAREST else sqrt(norm)) + 0.5)
    if finish == CEILING_ROOT or finish == ATT:
        return ceil(sqrt(norm / 10 if finish == ATT else norm))
    norm = 2 * asin(min(1.0, sqrt(norm) / 2))  # the angle over a chord
    return EARTH_KM * norm if finish == ARC else floor(TSPLIB_EARTH_KM * norm + 1)


cdef inline double norm_beyond(double distance, int finish, int side) noexcept nogil:
    """With `side` 1, a norm that none of at most this distance exceeds; with -1, one that none of at least it is under."""
    distance = max(0.0, distance + side * (finish >= NEAREST))
    if finish == ARC or finish == GEO:
        distance /= EARTH_KM if finish == ARC else TSPLIB_EARTH_KM
        distance = 2 * sin(distance / 2) if distance < M_PI else 2 if side < 0 else INFINITY
    if finish == HALF:
        distance *= 2
    elif finish != PLAIN and finish != NEAREST:
        distance *= distance * (10 if finish == ATT else 1)
    return distance * (1 + side * 1e-12) + side * 1e-300


cdef inline void replace_largest(double* heap, int size, double value) noexcept nogil:
    """For a heap of the nearest so far, whose largest comes first."""
    cdef int place = 0, child = 1
    while child < size:
        child += child + 1 < size and heap[child + 1] > heap[child]
        if heap[child] <= value:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = value
