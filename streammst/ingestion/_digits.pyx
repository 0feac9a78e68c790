"""Packs hexadecimal digits into four bits each and spells them out again, eight at a time in one word."""

from streammst.spill._texts cimport *

cdef extern from *:
    """
    #define ONES 0x0101010101010101ULL
    """
    const uint64_t ONES

cdef struct Word:  # a row of `pattern`: what eight bytes of a label look like
    uint64_t digits  # a mask of the bytes that are digits
    uint64_t constants  # the other bytes


cdef inline uint64_t spelt(uint64_t values, Word word, uint64_t letter_gap) noexcept nogil:
    """Each byte of `values` is below 16. `letter_gap` is how far the letters lie beyond where they would follow 9."""
    cdef uint64_t are_letters = (values + 6 * ONES) >> 4 & ONES
    return (values + c'0' * ONES + are_letters * letter_gap) & word.digits | word.constants


cdef inline uint32_t squeezed(uint64_t values) noexcept nogil:
    """The first byte's value becomes the high half of the first byte, so that the order of texts is kept."""
    values = (values << 4 | values >> 8) & 0x00FF00FF00FF00FFULL
    values = (values | values >> 8) & 0x0000FFFF0000FFFFULL
    return <uint32_t>(values | values >> 16)


cdef inline uint64_t spread(uint64_t packed) noexcept nogil:
    packed = (packed | packed << 16) & 0x0000FFFF0000FFFFULL
    packed = (packed | packed << 8) & 0x00FF00FF00FF00FFULL
    return (packed >> 4 | packed << 8) & 15 * ONES


def pack(const uint8_t[:, ::1] labels, const uint64_t[:, ::1] pattern, uint64_t letter_gap, uint32_t[:, ::1] out):
    """Returns whether every label fits the pattern, which is so if spelling it out again gives the same bytes."""
    cdef const Word* words = <const Word*>&pattern[0, 0]
    cdef size_t length = labels.shape[1], whole = length >> 3, j
    cdef uint64_t text, values, differences = 0
    cdef const uint8_t* label
    cdef uint32_t* packed
    cdef Py_ssize_t i
    with nogil:
        for i in range(labels.shape[0]):
            label = &labels[i, 0]
            packed = &out[i, 0]
            for j in range((length + 7) >> 3):
                text = load_word(label + 8 * j) if j < whole else load_short(label + 8 * j, length & 7)
                values = ((text & 15 * ONES) + 9 * (text >> 6 & ONES)) & 15 * ONES & words[j].digits
                differences |= text ^ spelt(values, words[j], letter_gap)
                packed[j] = squeezed(values)
            if differences:
                break
    return not differences


def unpack(const uint32_t[:, ::1] packed, const uint64_t[:, ::1] pattern, uint64_t letter_gap, uint8_t[::1] out, size_t length):
    """`out` has eight bytes to spare, since whole words are written."""
    cdef const Word* words = <const Word*>&pattern[0, 0]
    cdef uint64_t text
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(packed.shape[0]):
            for j in range(packed.shape[1]):
                text = spelt(spread(packed[i, j]), words[j], letter_gap)
                memcpy(&out[i * length + 8 * j], &text, 8)
