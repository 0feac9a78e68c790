"""Texts as a Parquet page holds them: each after its length in four bytes. Both functions return the size written."""

from streammst._types cimport *

cdef enum:
    LITERAL, NEAR_COPY, FAR_COPY  # Snappy's elements

cdef enum:
    LONGEST_COPY = 64
    FARTHEST_COPY = 65535


def plain(const uint8_t[::1] data, const int64_t[::1] offsets, uint8_t[::1] out):
    cdef uint8_t* place = &out[0]
    cdef uint32_t length
    cdef Py_ssize_t i
    with nogil:
        for i in range(offsets.shape[0] - 1):
            length = offsets[i + 1] - offsets[i]
            memcpy(place, &length, 4)
            memcpy(place + 4, &data[offsets[i]], length)
            place += 4 + length
    return place - &out[0]


cdef inline uint8_t* begin_literal(uint8_t* place, uint32_t size) noexcept nogil:
    cdef uint32_t last = size - 1
    if last < 60:
        place[0] = last << 2 | LITERAL
        return place + 1
    place[0] = 62 << 2 | LITERAL  # three bytes of size follow
    memcpy(place + 1, &last, 3)
    return place + 4


cdef inline uint8_t* put_copy(uint8_t* place, uint32_t size, uint32_t distance) noexcept nogil:
    if size < 12 and distance < 256:
        place[0] = (size - 4) << 2 | NEAR_COPY
        place[1] = distance
        return place + 2
    place[0] = (size - 1) << 2 | FAR_COPY
    memcpy(place + 1, &distance, 2)
    return place + 3


cdef inline uint32_t shared_prefix(const uint8_t* left, const uint8_t* right, uint32_t most) noexcept nogil:
    """Compares whole words only, so it may fall short by a few bytes."""
    cdef uint64_t left_word = 0
    cdef uint64_t right_word = 0
    cdef uint32_t size = 0
    while size + 8 <= most:
        memcpy(&left_word, left + size, 8)
        memcpy(&right_word, right + size, 8)
        if left_word != right_word:
            return size + trailing_zeros(left_word ^ right_word) // 8
        size += 8
    return size


def front_coded(const uint8_t[::1] data, const int64_t[::1] offsets, uint8_t[::1] out):
    """Write what `plain` does as Snappy elements, without any search. `out` needs eight more bytes than each text.

    A text as long as the one before it copies that one's length, and the prefix that they share.
    """
    cdef uint8_t* place = &out[0]
    cdef const uint8_t* text
    cdef uint32_t length, shared
    cdef uint32_t previous = FARTHEST_COPY
    cdef Py_ssize_t i
    with nogil:
        for i in range(offsets.shape[0] - 1):
            text = &data[offsets[i]]
            length = offsets[i + 1] - offsets[i]
            if length == previous and 0 < length <= FARTHEST_COPY - 4:
                shared = shared_prefix(text - length, text, min(length - 1, <uint32_t>LONGEST_COPY - 4))
                place = put_copy(place, 4 + shared, 4 + length)
                place = begin_literal(place, length - shared)
            else:
                shared = 0
                place = begin_literal(place, 4 + length)
                memcpy(place, &length, 4)
                place += 4
            memcpy(place, text + shared, length - shared)
            place += length - shared
            previous = length
    return place - &out[0]
