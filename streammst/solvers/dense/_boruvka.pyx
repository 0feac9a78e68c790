"""The steps of a round of Borůvka's algorithm on points, before and after the searches."""

from streammst._types cimport *

cdef vertex_t NOBODY = 0xFFFFFFFFU


def largest(const vertex_t[::1] components, vertex_t[::1] sizes):
    """Return the component that has the most points. They are counted in `sizes`, which starts as zeros."""
    cdef Py_ssize_t i
    cdef vertex_t best = 0
    with nogil:
        for i in range(components.shape[0]):
            sizes[components[i]] += 1
        for i in range(sizes.shape[0]):
            best = i if sizes[i] > sizes[best] else best
    return best


def review(const vertex_t[::1] components, vertex_t[::1] partners, const double[::1] weights, double[::1] bests):
    """Drop the partners that have joined their points' components. The others bound what each component will find."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(components.shape[0]):
            if partners[i] != NOBODY and components[partners[i]] == components[i]:
                partners[i] = NOBODY
            elif partners[i] != NOBODY:
                bests[components[i]] = min(bests[components[i]], weights[i])


def choose(
    const vertex_t[::1] components, const vertex_t[::1] ranks, const vertex_t[::1] partners, const double[::1] weights,
    vertex_t[::1] chosen,
):
    """Give each component its point with the least edge, by the order that defines the forest."""
    cdef Py_ssize_t i
    cdef vertex_t best
    with nogil:
        for i in range(components.shape[0]):
            best = chosen[components[i]]
            if partners[i] != NOBODY and (
                best == NOBODY or weights[i] < weights[best] or (
                    weights[i] == weights[best]
                    and pair_of(ranks[i], ranks[partners[i]]) < pair_of(ranks[best], ranks[partners[best]])
                )
            ):
                chosen[components[i]] = i
