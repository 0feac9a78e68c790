# Loading and comparing short texts a word at a time, without reading beyond their ends.

from streammst._types cimport *


cdef inline uint64_t load_word(const uint8_t* text) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, text, 8)
    return word


cdef inline uint64_t load_short(const uint8_t* text, size_t length) noexcept nogil:
    """A text of fewer than eight bytes, as a word that is filled up with zeros."""
    cdef uint32_t head = 0, tail = 0
    if length >= 4:
        memcpy(&head, text, 4)
        memcpy(&tail, text + length - 4, 4)
        return head | <uint64_t>tail << 8 * (length - 4)
    if length:
        return text[0] | text[length >> 1] << 8 * (length >> 1) | text[length - 1] << 8 * (length - 1)
    return 0


cdef inline uint64_t leading_word(const uint8_t* text, size_t length) noexcept nogil:
    """The first eight bytes, as a number that orders texts as those bytes do."""
    return swap_bytes(load_word(text) if length >= 8 else load_short(text, length))


cdef inline bint are_equal(const uint8_t* left, const uint8_t* right, size_t length) noexcept nogil:
    cdef size_t at = 0
    if length < 8:
        return load_short(left, length) == load_short(right, length)
    while at + 8 < length:
        if load_word(left + at) != load_word(right + at):
            return False
        at += 8
    return load_word(left + length - 8) == load_word(right + length - 8)


cdef inline size_t agreeing_bytes(const uint8_t* left, const uint8_t* right, size_t length) noexcept nogil:
    """How many of the first `length` bytes agree before one differs."""
    cdef uint64_t differences
    cdef size_t at = 0
    while at + 8 <= length:
        differences = load_word(left + at) ^ load_word(right + at)
        if differences:
            return at + (trailing_zeros(differences) >> 3)
        at += 8
    differences = load_short(left + at, length - at) ^ load_short(right + at, length - at)
    return at + (trailing_zeros(differences) >> 3) if differences else length


cdef inline bint is_text_at(
    const uint8_t* data, const int64_t* bounds, const uint8_t* text, size_t length
) noexcept nogil:
    return <size_t>(bounds[1] - bounds[0]) == length and are_equal(data + bounds[0], text, length)


cdef inline void copy_text(uint8_t* target, const uint8_t* text, size_t length) noexcept nogil:
    """Two overlapping copies of a fixed size cover the usual lengths without a call."""
    if 16 <= length <= 32:
        memcpy(target, text, 16)
        memcpy(target + length - 16, text + length - 16, 16)
    elif 8 <= length < 16:
        memcpy(target, text, 8)
        memcpy(target + length - 8, text + length - 8, 8)
    else:
        memcpy(target, text, length)
