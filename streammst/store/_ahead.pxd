from streammst.store._access cimport *

cdef extern from * nogil:
    """
    #define load_acquire(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    #define store_release(place, value) __atomic_store_n(place, value, __ATOMIC_RELEASE)
    """
    uint64_t load_acquire(const uint64_t* place)
    void store_release(uint64_t* place, uint64_t value)


cdef class ReadAhead:
    cdef Matrix matrix
    cdef object rows
    cdef vertex_t[::1] wanted
    cdef uint64_t[::1] slots  # a vertex, and where its row lies in `arena`
    cdef uint64_t[::1] arena
    cdef int64_t count, done, used
    cdef uint64_t reached     # how far in `wanted` the reader of rows has come
    cdef uint64_t stopping

    cdef void restart(self, int64_t count) noexcept nogil
    cdef void warm(self, vertex_t vertex) noexcept nogil
    cdef const uint64_t* find(self, vertex_t vertex) noexcept nogil
