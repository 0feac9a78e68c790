"""Kernels that turn labels into numbers: a ranked bitmap, and a hash table."""

from libc.string cimport memcmp

from streammst.spill._texts cimport *

cdef extern from * nogil:
    """
    #define atomic_or(word, bits) __atomic_fetch_or(word, bits, __ATOMIC_RELAXED)
    """
    void atomic_or(uint64_t* word, uint64_t bits)

cdef enum:
    BATCH = 32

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


def look_up(
    const uint8_t[::1] data, const int64_t[::1] offsets, vertex_t[::1] out,
    uint64_t[::1] slots, uint8_t[::1] entries, int64_t count, int64_t used, uint64_t first_tag,
):
    """Give each text the number of its entry, and add an entry for each new one. The caller ensures room.

    A slot holds 32 bits of a hash, and an entry's offset plus one. Returns the new `count` and `used`.
    """
    cdef uint64_t[BATCH] hashes
    cdef uint64_t slot, size = slots.shape[0], place
    cdef const uint8_t* entry
    cdef Py_ssize_t start = 0, stop, i
    cdef size_t length
    with nogil:
        while start < out.shape[0]:
            stop = min(start + BATCH, out.shape[0])
            for i in range(start, stop):
                hashes[i - start] = murmur(&data[offsets[i]], offsets[i + 1] - offsets[i], 0)
                prefetch(&slots[multiply_high(hashes[i - start], size)])
            for i in range(start, stop):
                slot = slots[multiply_high(hashes[i - start], size)]
                prefetch(&entries[<uint32_t>slot if slot >> 32 == <uint32_t>hashes[i - start] else 0])
            for i in range(start, stop):
                length, place = offsets[i + 1] - offsets[i], multiply_high(hashes[i - start], size)
                while True:
                    slot = slots[place]
                    if slot == 0:
                        slots[place] = hashes[i - start] << 32 | (used + 1)
                        used += put_entry(&entries[used], first_tag + count, &data[offsets[i]], length)
                        out[i] = count
                        count += 1
                        break
                    entry = &entries[<uint32_t>slot - 1]
                    if slot >> 32 == <uint32_t>hashes[i - start] and length_of(entry) == length:
                        if memcmp(entry + HEADER, &data[offsets[i]], length) == 0:
                            out[i] = tag_of(entry) - first_tag
                            break
                    place = place + 1 if place + 1 < size else 0
            start = stop
    return count, used
