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


def mark(const int64_t[::1] labels, int64_t low, uint64_t[::1] bitmap):
    """Set each label's bit. Threads may share the bitmap."""
    cdef uint64_t place
    cdef Py_ssize_t i
    with nogil:
        for i in range(labels.shape[0]):
            place = labels[i] - low
            if not bitmap[place >> 6] >> (place & 63) & 1:
                atomic_or(&bitmap[place >> 6], <uint64_t>1 << (place & 63))


def rank(
    const int64_t[::1] labels, int64_t low, const uint64_t[::1] bitmap, const vertex_t[::1] before, vertex_t[::1] out
):
    """Number each label by the bits set before its own. `before` counts them for each word."""
    cdef uint64_t place
    cdef Py_ssize_t i
    with nogil:
        for i in range(labels.shape[0]):
            place = labels[i] - low
            out[i] = before[place >> 6] + count_ones(bitmap[place >> 6] & ((<uint64_t>1 << (place & 63)) - 1))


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
                prefetch(&entries[<uint32_t>slots[multiply_high(hashes[i - start], size)]])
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
