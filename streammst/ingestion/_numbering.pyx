"""Turns integer labels into numbers, by their ranks in a bitmap."""

from streammst._types cimport *

cdef extern from * nogil:
    """
    #define atomic_or(word, bits) __atomic_fetch_or(word, bits, __ATOMIC_RELAXED)
    """
    void atomic_or(uint64_t* word, uint64_t bits)

ctypedef fused label_t:
    int32_t
    int64_t


cdef void mark_all(const label_t* labels, Py_ssize_t count, int64_t low, uint64_t* bitmap) noexcept nogil:
    cdef uint64_t place
    cdef Py_ssize_t i
    for i in range(count):
        prefetch(&bitmap[(labels[min(i + 32, count - 1)] - low) >> 6])
        place = labels[i] - low
        if not bitmap[place >> 6] >> (place & 63) & 1:
            atomic_or(&bitmap[place >> 6], <uint64_t>1 << (place & 63))


def mark(const uint8_t[::1] labels, int item_size, int64_t low, uint64_t[::1] bitmap):
    """Set each label's bit. Threads may share the bitmap."""
    with nogil:
        if item_size == 4:
            mark_all(<const int32_t*>&labels[0], labels.shape[0] // 4, low, &bitmap[0])
        else:
            mark_all(<const int64_t*>&labels[0], labels.shape[0] // 8, low, &bitmap[0])


cdef void rank_all(
    const label_t* labels, Py_ssize_t count, int64_t low, const uint64_t* table, vertex_t* out
) noexcept nogil:
    cdef uint64_t place, word
    cdef Py_ssize_t i
    for i in range(count):
        prefetch(&table[(labels[min(i + 32, count - 1)] - low) >> 5])
        place = labels[i] - low
        word = table[place >> 5]
        out[i] = (word >> 32) + count_ones(<uint32_t>word & ~(0xFFFFFFFFU << (place & 31)))


def rank(const uint8_t[::1] labels, int item_size, int64_t low, const uint64_t[::1] table, vertex_t[::1] out):
    """Number each label by the bits set before its own. A word of `table` is a count of those, then 32 bits."""
    with nogil:
        if item_size == 4:
            rank_all(<const int32_t*>&labels[0], out.shape[0], low, &table[0], &out[0])
        else:
            rank_all(<const int64_t*>&labels[0], out.shape[0], low, &table[0], &out[0])
