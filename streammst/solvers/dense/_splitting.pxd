# How the k-d trees divide their points, which are rows of `width` doubles.

from streammst._types cimport *


cdef inline void swap_points(double* points, vertex_t* ranks, int width, int64_t i, int64_t j) noexcept nogil:
    cdef int k
    for k in range(width):
        points[i * width + k], points[j * width + k] = points[j * width + k], points[i * width + k]
    ranks[i], ranks[j] = ranks[j], ranks[i]


cdef inline void select_on_axis(
    double* points, vertex_t* ranks, int width, int64_t low, int64_t high, int64_t middle, int axis
) noexcept nogil:
    """Hoare's selection among the points from `low` to `high`, inclusive, with a pivot from a scrambled place."""
    cdef int64_t i, j
    cdef double pivot
    while low < high:
        i = low
        j = high
        pivot = points[(low + multiply_high(scramble(low + (high << 32)), high - low + 1)) * width + axis]
        while i <= j:
            while points[i * width + axis] < pivot:
                i += 1
            while points[j * width + axis] > pivot:
                j -= 1
            if i <= j:
                swap_points(points, ranks, width, i, j)
                i += 1
                j -= 1
        low = i if j < middle else low
        high = j if middle < i else high


cdef inline double projection(const double* point, const double* direction, int width) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, so that neither waits for the other
    cdef int k
    for k in range(width // 2):
        even += point[2 * k] * direction[2 * k]
        odd += point[2 * k + 1] * direction[2 * k + 1]
    return even + odd + (point[width - 1] * direction[width - 1] if width % 2 else 0)


cdef inline double plane_between_means(
    const double* points, int width, int64_t count, int axis, double level, double* direction, double* sums
) noexcept nogil:
    """Improve the plane at `level` on an axis by a few steps of 2-means on a sample, so that it cuts few clusters.

    Writes the plane's `direction`, and returns its level in that direction. `sums` has room for two points.
    """
    cdef int64_t step = 1 + count // 512, i
    cdef int64_t[2] sizes
    cdef int k, side, iteration
    cdef double low, high
    for k in range(width):
        direction[k] = k == axis
    for iteration in range(4):
        for k in range(2 * width):
            sums[k] = 0
        sizes[0] = sizes[1] = 0
        for i in range(count // step):
            side = projection(points + i * step * width, direction, width) >= level
            sizes[side] += 1
            for k in range(width):
                sums[side * width + k] += points[i * step * width + k]
        if not sizes[0] or not sizes[1]:
            break
        level = 0
        for k in range(width):
            low = sums[k] / sizes[0]
            high = sums[width + k] / sizes[1]
            direction[k] = high - low
            level += direction[k] * (low + high) / 2
    return level


cdef inline int64_t divide_by_plane(
    double* points, vertex_t* ranks, int width, int64_t count, const double* direction, double level
) noexcept nogil:
    """Move the points that lie below a plane to the front, and return how many they are."""
    cdef int64_t front = 0, back = count - 1
    while True:
        while front <= back and projection(points + front * width, direction, width) < level:
            front += 1
        while front < back and projection(points + back * width, direction, width) >= level:
            back -= 1
        if front >= back:
            return front
        swap_points(points, ranks, width, front, back)
        front += 1
        back -= 1


cdef inline int64_t divide_on_axis(
    double* points, vertex_t* ranks, int width, int64_t count, int axis, double level
) noexcept nogil:
    """The same for a plane across an axis."""
    cdef int64_t front = 0, back = count - 1
    while front <= back:
        if points[front * width + axis] < level:
            front += 1
        elif points[back * width + axis] >= level:
            back -= 1
        else:
            swap_points(points, ranks, width, front, back)
    return front
