# Allele calls, and Hamming's symbols, as 64-bit codes. `codes_of` in readers/dense/cells.py does the same for numbers.

from libc.string cimport memchr

from streammst.readers.text._numbers cimport *

cdef enum:  # what a cell is read as; MODES in readers/dense/text.py
    NUMBERS, ALLELES, SYMBOLS, COUNTED

cdef extern from * nogil:
    """
    static const char* const NO_CALLS[] = {"-", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "None", "<NA>", "null", "NULL",
        "LNF", "NIPH", "NIPHEM", "ASM", "ALM", "LOTSC", "PAMA", 0};
    """
    const char** NO_CALLS
    int strncmp(const char*, const char*, size_t)


cdef inline bint is_no_call(const uint8_t* start, size_t size) noexcept nogil:
    cdef int i = 0
    while NO_CALLS[i] and not (strncmp(NO_CALLS[i], <const char*>start, size) == 0 and NO_CALLS[i][size] == 0):
        i += 1
    return size == 0 or NO_CALLS[i] != NULL or (size >= 4 and strncmp("PLOT", <const char*>start, 4) == 0)


cdef inline uint64_t code_of_word(const uint8_t* start, const uint8_t* end) noexcept nogil:
    return murmur(start, end - start, 0) | <uint64_t>1 << 63


cdef inline uint64_t code_of_allele(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef int64_t number = 0
    cdef Weight real
    if is_no_call(start, end - start):
        return 0
    if end - start > 4 and strncmp("INF-", <const char*>start, 4) == 0:
        start += 4
    start += start[0] == c'*'  # a new allele
    if read_integer(start, end, &number) == FINE:
        return max(number, 0)
    # pandas writes 3.0, and R 1e+05. A hash has neither mark.
    if (memchr(start, c'.', end - start) or memchr(start, c'+', end - start)) and not read_weight(start, end, c'.', &real):
        if real.is_float and -9e15 < real.real < 9e15 and real.real == <int64_t>real.real:
            return max(<int64_t>real.real, 0)
    return code_of_word(start, end)


cdef inline uint64_t code_of_symbol(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef Weight number
    cdef uint64_t bits = 0
    if read_weight(start, end, c'.', &number):
        return code_of_word(start, end)
    number.real = (number.real if number.is_float else number.integer) + 0.0
    if not number.is_float and number.integer >= 0:
        return <uint64_t>number.integer + 1
    if 0 <= number.real < 9e15 and number.real == <int64_t>number.real:
        return <uint64_t>number.real + 1
    memcpy(&bits, &number.real, 8)
    return bits
