# distutils: language = c++
# Reads integers and weights from text. Each function may look up to eight bytes past its field.

from streammst._types cimport *
from streammst.runtime._system cimport read_double

cdef extern from * nogil:
    """
    static const uint64_t POWERS_OF_TEN[9] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
    """
    const uint64_t* POWERS_OF_TEN
    bint is_finite "__builtin_isfinite"(double)

# In the order of FAULTS in parser.py.
cdef enum:
    FINE, FEW_FIELDS, EXTRA_FIELDS, EMPTY_LABEL, LONG_LABEL, NO_WEIGHT, BAD_WEIGHT, NOT_FINITE
    HUGE_INTEGER, BAD_QUOTE, NOT_AN_INDEX, OUT_OF_RANGE, WRONG_PREFIX, NUL_BYTE, ROUNDED_LABEL, BAD_ATTRIBUTES
    SECOND_HEADER, LONG_LINE, INEXACT

# In the order of SIGHTS in parser.py. "1,234" is maybe a decimal comma; "1,23" surely is.
cdef enum:
    SURE_POINT, MAYBE_POINT, SURE_COMMA, MAYBE_COMMA, WHOLE, NOT_UTF8, TEXT_LABEL, OTHER_WIDTH, LATE_NUMBER, SIGHT_KINDS

cdef enum:
    MAX_LINE = 1 << 20  # MAX_LINE_BYTES in stream.py
    MAX_NUMBER = 1100   # any double can be written out in full in this many characters

cdef struct Weight:
    bint is_float
    int64_t integer
    double real
    int sight  # the decimal mark that it showed, or -1


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c'0') < 10


cdef inline const uint8_t* read_digits(const uint8_t* text, uint64_t* value) noexcept nogil:
    """Append digits to `value`, which wraps past 19 of them. Eight are taken at a time."""
    cdef uint64_t word = 0, others
    cdef int count = 8
    while count == 8:
        memcpy(&word, text, 8)
        word ^= 0x3030303030303030ULL
        others = (word | (word + 0x7676767676767676ULL)) & 0x8080808080808080ULL
        count = trailing_zeros(others) >> 3 if others else 8
        if count == 0:
            break
        word <<= 64 - 8 * count
        word = (word * 2561 >> 8) & 0x00FF00FF00FF00FFULL
        word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFFULL
        value[0] = value[0] * POWERS_OF_TEN[count] + (word * 42949672960001ULL >> 32)
        text += count
    return text


cdef inline int read_integer(const uint8_t* start, const uint8_t* end, int64_t* value) noexcept nogil:
    """Read a whole field as an integer, with any sign and leading zeros. Returns a fault."""
    cdef bint negative = start[0] == c'-'
    cdef uint64_t size = 0
    start += negative or start[0] == c'+'
    if start >= end or read_digits(start, &size) != end:
        return BAD_WEIGHT
    while end - start > 19 and start[0] == c'0':
        start += 1
    if end - start > 19 or size > (<uint64_t>1 << 63) - (not negative):
        return HUGE_INTEGER
    value[0] = <int64_t>(-size if negative else size)
    return FINE


cdef inline bint read_label(const uint8_t* start, const uint8_t* end, int64_t* value) noexcept nogil:
    """Whether a field is an integer, spelt as one would print it."""
    cdef const uint8_t* digits = start + (start[0] == c'-')
    return is_digit(digits[0]) and (digits[0] != c'0' or end - start == 1) and read_integer(start, end, value) == FINE


cdef inline int mark_seen(const uint8_t* start, const uint8_t* mark, const uint8_t* end) noexcept nogil:
    """Which decimal mark this is, and whether it could be a thousands separator instead."""
    start += start[0] == c'-' or start[0] == c'+'
    cdef bint maybe = 1 <= mark - start <= 3 and start[0] != c'0' and end - mark == 4 and is_digit(mark[3])
    return (SURE_POINT if mark[0] == c'.' else SURE_COMMA) + (maybe and is_digit(mark[2]))


cdef inline int read_plain(const uint8_t* start, const uint8_t* end, Weight* weight) noexcept nogil:
    cdef const uint8_t* place
    cdef bint plus = start[0] == c'+' and start[1] != c'-'
    cdef int status = read_double(<const char*>start + plus, <const char*>end, &weight.real)
    weight.is_float = True
    if status == 1:
        return BAD_WEIGHT
    if status == 2:  # too large, or too small and so zero
        place = end - 1
        while place > start and is_digit(place[0]):
            place -= 1
        weight.real = 0
        return FINE if place > start and place[0] == c'-' else NOT_FINITE
    return FINE if is_finite(weight.real) else NOT_FINITE


cdef inline int read_styled(const uint8_t* start, const uint8_t* end, uint8_t decimal, Weight* weight) noexcept nogil:
    """Read a number with a decimal comma, thousands separators, a typographic minus or Fortran's 5.0D+00."""
    cdef uint8_t[MAX_NUMBER + 16] plain
    cdef const uint8_t* place = start
    cdef const uint8_t* last = NULL
    cdef int size = 0, digits = 0, points = 0, commas = 0, width, fault
    cdef bint grouped = False, is_exponent
    if end - start > MAX_NUMBER:
        return BAD_WEIGHT
    while place < end:
        points += place[0] == c'.'
        commas += place[0] == c','
        last = place if place[0] == c'.' or place[0] == c',' else last
        place += 1
    if not decimal and last:  # the last mark, unless it repeats
        decimal = c'.' if (last[0] == c'.' and points == 1) or commas > 1 else c','
        weight.sight = SURE_POINT if decimal == c'.' else SURE_COMMA
        if points + commas == 1:
            weight.sight = mark_seen(start, last, end)

    place = start
    if place[0] == c'-' or place[0] == c'+' or (place[0] == 0xE2 and place[1] == 0x88 and place[2] == 0x92):
        plain[0], size = c'+' if place[0] == c'+' else c'-', 1
        place += 3 if place[0] == 0xE2 else 1
    while place < end and place[0] != decimal and place[0] not in b"eEdD":
        if is_digit(place[0]):
            plain[size] = place[0]
            size, digits, place = size + 1, digits + 1, place + 1
            continue
        if place[0] == c'.' or place[0] == c',' or place[0] == c' ' or place[0] == c"'" or place[0] == 0xA0:
            width = 1
        elif place[0] == 0xC2 and place[1] == 0xA0:
            width = 2
        elif place[0] == 0xE2 and place[1] == 0x80 and (place[2] == 0xAF or place[2] == 0x99):
            width = 3
        else:
            return BAD_WEIGHT
        if (digits != 3) if grouped else not (1 <= digits <= 3 and plain[size - digits] != c'0'):
            return BAD_WEIGHT
        grouped, digits, place = True, 0, place + width
    if grouped and digits != 3:
        return BAD_WEIGHT
    while place < end:
        is_exponent = place[0] | 32 == c'd' and (place[1] in b"+-" or (points and is_digit(place[1])))
        plain[size] = c'.' if place[0] == decimal else c'e' if is_exponent else place[0]
        size, place = size + 1, place + 1
    memcpy(plain + size, b"\0\0\0\0\0\0\0\0\0", 9)
    weight.is_float = False
    fault = read_integer(plain, plain + size, &weight.integer)
    return read_plain(plain, plain + size, weight) if fault == BAD_WEIGHT else fault


cdef inline int read_weight(const uint8_t* start, const uint8_t* end, uint8_t decimal, Weight* weight) noexcept nogil:
    """`decimal` is the decimal mark, or 0 to take either. Returns a fault."""
    cdef const uint8_t* digits = start + (start[0] == c'-')
    cdef const uint8_t* mark
    cdef uint64_t mantissa = 0
    cdef int fault
    weight.is_float, weight.sight = False, -1
    if start == end:
        return NO_WEIGHT
    mark = read_digits(digits, &mantissa)
    if mark < end and (mark[0] == decimal if decimal else mark[0] | 2 == c'.'):
        # Up to 15 digits and their power of ten are exact in a double, so one division rounds correctly.
        if 1 < end - digits <= 16 and end - mark <= 9 and read_digits(mark + 1, &mantissa) == end:
            weight.is_float, weight.sight = True, mark_seen(start, mark, end)
            weight.real = <double><int64_t>mantissa / <double><int64_t>POWERS_OF_TEN[end - mark - 1]
            weight.real = -weight.real if digits > start else weight.real
            return FINE
    else:
        fault = read_integer(start, end, &weight.integer)
        if fault != BAD_WEIGHT:
            return fault
    if decimal != c',':
        fault = read_plain(start, end, weight)
        if fault != BAD_WEIGHT:
            weight.sight = mark_seen(start, mark, end) if mark[0] == c'.' else -1
            return fault
    return read_styled(start, end, decimal, weight)


cdef struct WeightColumn:  # integers, until the first float turns them all into doubles
    int64_t* values
    bint is_float


cdef inline bint exact_as_double(int64_t value) noexcept nogil:
    return <double>value < 9223372036854775808.0 and <int64_t><double>value == value


cdef inline int store_weight(WeightColumn* column, Py_ssize_t row, const Weight* weight) noexcept nogil:
    cdef double* reals = <double*>column.values
    cdef Py_ssize_t i
    if not (weight.is_float or column.is_float):
        column.values[row] = weight.integer
        return FINE
    if not column.is_float:
        column.is_float = True
        for i in range(row):
            if not exact_as_double(column.values[i]):
                return INEXACT
            reals[i] = column.values[i]
    reals[row] = weight.real if weight.is_float else weight.integer
    return FINE if weight.is_float or exact_as_double(weight.integer) else INEXACT


cdef struct Place:
    int64_t line
    int64_t start
    int64_t end

cdef struct Outcome:  # what a parser met in one chunk; Outcome in parser.py
    int64_t edges
    int64_t lines
    int64_t consumed
    int64_t comments
    int64_t bad_lines
    int64_t unweighted
    int fault  # of the first bad line, or of the one that ended the parse
    Place bad
    bint is_float
    int64_t text_labels
    int64_t low
    int64_t high
    Place[<int>SIGHT_KINDS] sights  # the first of each kind; `end` is 0 if there was none


cdef inline bint is_line_end(uint8_t byte) noexcept nogil:
    return byte == c'\n' or byte == c'\r'


cdef inline const uint8_t* line_end(const uint8_t* place) noexcept nogil:
    while not is_line_end(place[0]):
        place += 1
    return place


cdef inline const uint8_t* next_line(const uint8_t* end_of_line) noexcept nogil:
    return end_of_line + 1 + (end_of_line[0] == c'\r' and end_of_line[1] == c'\n')
