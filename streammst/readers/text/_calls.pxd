# Allele calls, and Hamming's symbols, as 64-bit codes. `codes_of` in readers/dense/cells.py does the same for numbers.
#
# No call is 0, and an allele's number is itself. The two highest bits are 10 for a hash, and 11 for any other word.

from libc.string cimport memchr

from streammst.readers.text._numbers cimport *

cdef enum:  # what a cell is read as; the constants in readers/dense/text.py
    NUMBERS, ALLELES, SYMBOLS, COUNTED, WORD_ALLELES

cdef enum:
    SHORTEST_HASH = 6

cdef extern from * nogil:
    """
    #include <strings.h>
    static const char* const NO_CALLS[] = {"-", "LNF", "NA", "N/A", "#N/A", "NaN", "None", "<NA>", "null", "\\\\N", "_", ".",
        "--", "missing", "NIPH", "NIPHEM", "ASM", "ALM", "LOTSC", "PAMA", 0};
    """
    const char** NO_CALLS
    int strncasecmp(const char*, const char*, size_t)


cdef inline bint spells(const uint8_t* start, const uint8_t* end, const char* word) noexcept nogil:
    """Whether the text is this word, in either case."""
    cdef Py_ssize_t i = 0
    while word[i] and start + i < end and (start[i] == word[i] or (word[i] >= c'A' and start[i] ^ 32 == word[i])):
        i += 1
    return word[i] == 0 and start + i == end


cdef inline int truth_of(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """1 for true, 0 for false, and -1 for any other text."""
    return 1 if spells(start, end, "true") else 0 if spells(start, end, "false") else -1


cdef inline bint is_no_call(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """SeqSphere writes `? (failed)`. For a near match mlst writes `~12`, and for a partial one `12?`."""
    cdef int i = 0
    if start == end or start[0] == c'?' or start[0] == c'~' or (end - 1)[0] == c'?' and is_digit(start[0]):
        return True
    while NO_CALLS[i] and not spells(start, end, NO_CALLS[i]):
        i += 1
    return NO_CALLS[i] != NULL or (end - start >= 4 and strncasecmp("PLOT", <const char*>start, 4) == 0)


cdef inline bint is_hash(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef bint is_hexadecimal = end - start >= SHORTEST_HASH
    cdef Py_ssize_t i
    for i in range(end - start):
        is_hexadecimal &= is_digit(start[i]) | (<uint8_t>((start[i] | 32) - c'a') < 6)
    return is_hexadecimal


cdef inline uint64_t code_of_word(const uint8_t* start, const uint8_t* end) noexcept nogil:
    return murmur(start, end - start, 0) | <uint64_t>3 << 62


cdef inline bint is_word_code(uint64_t code) noexcept nogil:
    return code >> 62 == 3


cdef inline uint64_t code_of_call(const uint8_t* start, const uint8_t* end, bint are_words) noexcept nogil:
    cdef int64_t number = 0
    cdef Weight real
    if is_no_call(start, end) or (not are_words and (spells(start, end, "N") or spells(start, end, "X"))):
        return 0
    if end - start > 4 and strncasecmp("INF-", <const char*>start, 4) == 0:
        start += 4
    start += start[0] == c'*'  # a new allele
    if read_integer(start, end, &number) == FINE:
        return max(number, 0)
    if end - start > 2 and spells(end - 2, end, ",0") and read_integer(start, end - 2, &number) == FINE:
        return max(number, 0)  # pandas with a decimal comma
    if is_hash(start, end):
        return code_of_word(start, end) ^ <uint64_t>1 << 62
    # pandas writes 3.0, and R 1e+05.
    if (memchr(start, c'.', end - start) or memchr(start, c'+', end - start)) and not read_weight(start, end, c'.', &real):
        if real.is_float and -9e15 < real.real < 9e15 and real.real == <int64_t>real.real:
            return max(<int64_t>real.real, 0)
    return code_of_word(start, end)


cdef inline uint64_t code_of_allele(const uint8_t* start, const uint8_t* end, bint are_words) noexcept nogil:
    """Where the alleles `are_words`, N and X are alleles too.

    mlst writes the locus around the call, as in `adk(12)`. That is an allele of adk, and equals none of another locus.
    """
    cdef const uint8_t* bracket = NULL
    cdef uint64_t code
    if end > start and (end - 1)[0] == c')' and start[0] != c'?':
        bracket = <const uint8_t*>memchr(start, c'(', end - start)
    if bracket == NULL or bracket == start or (bracket - 1)[0] == c' ':
        return code_of_call(start, end, are_words)
    code = code_of_call(bracket + 1, end - 1, are_words)
    return code ^ murmur(start, bracket - start, 0) >> 2 if code else 0


cdef inline uint64_t code_of_symbol(const uint8_t* start, const uint8_t* end) noexcept nogil:
    cdef Weight number
    cdef uint64_t bits = 0
    cdef int truth
    if read_weight(start, end, c'.', &number):
        truth = truth_of(start, end)  # as in a column of booleans
        return code_of_word(start, end) if truth < 0 else <uint64_t>(truth + 1)
    number.real = (number.real if number.is_float else number.integer) + 0.0
    if not number.is_float and number.integer >= 0:
        return <uint64_t>number.integer + 1
    if 0 <= number.real < 9e15 and number.real == <int64_t>number.real:
        return <uint64_t>number.real + 1
    memcpy(&bits, &number.real, 8)
    return bits
