# What is done with one field of a line: labels are judged and stored, and attributes are looked up.

cdef struct Field:
    const uint8_t* start
    const uint8_t* end
    bint is_integer
    bint is_quoted
    int64_t integer
    uint8_t[48] spelt  # its text, if that is not as the file has it

cdef struct TextColumn:
    uint8_t* data
    int64_t* offsets

cdef uint16_t[32] WINDOWS_1252 = [
    ord(bytes([byte]).decode("cp1252", "ignore") or chr(byte)) for byte in range(0x80, 0xA0)
]


cdef inline int plain_bytes(const uint8_t* text) noexcept nogil:
    """How many of the next eight bytes are printable ASCII other than a quote."""
    cdef uint64_t word = 0, ones = 0x0101010101010101ULL, odd
    memcpy(&word, text, 8)
    odd = (word | (word - 0x20 * ones) | ((word ^ 0x22 * ones) - ones)) & 0x80 * ones
    return trailing_zeros(odd) >> 3 if odd else 8


cdef inline const uint8_t* skip_letters(const uint8_t* text, uint8_t delimiter) noexcept nogil:
    """Move to the first byte that is the delimiter, a semicolon, a space or a control character."""
    cdef uint64_t word = 0, ones = 0x0101010101010101ULL, odd = 0, marks, semicolons
    while not odd:
        memcpy(&word, text, 8)
        marks, semicolons = word ^ delimiter * ones, word ^ c';' * ones
        odd = ((word - 0x21 * ones) | (marks - ones) | (semicolons - ones)) & ~word & 0x80 * ones
        text += trailing_zeros(odd) >> 3 if odd else 8
    return text


cdef inline void classify(Field* field) noexcept nogil:
    field.is_integer = read_label(field.start, field.end, &field.integer)


cdef inline bint is_utf8(const uint8_t* text, const uint8_t* end) noexcept nogil:
    cdef uint8_t lead
    cdef int more
    while text < end:
        lead = text[0]
        text += 1
        if lead < 0x80:
            continue
        more = 1 + (lead >= 0xE0) + (lead >= 0xF0)
        if lead < 0xC2 or lead > 0xF4 or end - text < more:
            return False
        if text[0] < (0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80):
            return False
        if text[0] > (0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF):
            return False
        while more:
            if text[0] >> 6 != 2:
                return False
            text, more = text + 1, more - 1
    return True


cdef inline int store_text(TextColumn* column, Py_ssize_t row, const Field* field, bint* recoded) noexcept nogil:
    """Copy a label, undoubling quotes. One that is not UTF-8 is taken as Windows-1252."""
    cdef uint8_t* start = column.data + column.offsets[row]
    cdef uint8_t* out = start
    cdef const uint8_t* place = field.start
    cdef uint8_t seen = 0
    cdef uint32_t code
    cdef int64_t step = 8
    while step == 8:
        step = min(<int64_t>plain_bytes(place), <int64_t>(field.end - place))
        memcpy(out, place, 8)
        out, place = out + step, place + step
    while place < field.end:
        if place[0] == 0:
            return NUL_BYTE
        seen |= place[0]
        out[0] = place[0]
        out += 1
        place += 1 + (field.is_quoted and place[0] == c'"')
    if seen & 0x80 and not is_utf8(start, out):
        recoded[0], out, place = True, start, field.start
        while place < field.end:
            code = WINDOWS_1252[place[0] - 0x80] if 0x80 <= place[0] < 0xA0 else place[0]
            if code >= 0x800:
                out[0], out[1] = 0xE0 | code >> 12, 0x80 | code >> 6 & 63
            elif code >= 0x80:
                out[0] = 0xC0 | code >> 6
            out += (code >= 0x80) + (code >= 0x800)
            out[0] = 0x80 | code & 63 if code >= 0x80 else code
            out += 1
            place += 1 + (field.is_quoted and place[0] == c'"')
    column.offsets[row + 1] = out - column.data
    return LONG_LABEL if out - start > MAX_LABEL else FINE


cdef inline bint is_word(const Field* field, const char* word) noexcept nogil:
    return <size_t>(field.end - field.start) == strlen(word) and memcmp(field.start, word, strlen(word)) == 0


cdef bint is_word_in_any_case(const Field* field, const char* word) noexcept nogil:
    """`word` is in lower case."""
    cdef const uint8_t* place = field.start
    while place < field.end and word[0] and <uint8_t>word[0] == place[0] + 32 * (c'A' <= place[0] <= c'Z'):
        place += 1
        word += 1
    return place == field.end and not word[0]


cdef bint are_names(const Field* ends, const char* names) noexcept nogil:
    """Whether two ends are a pair of `names`, in either order. Each name ends in a NUL, and so does the list."""
    cdef const char* second
    cdef int side
    while names[0]:
        second = names + strlen(names) + 1
        for side in range(2):
            if is_word_in_any_case(&ends[side], names) and is_word_in_any_case(&ends[1 - side], second):
                return True
        names = second + strlen(second) + 1
    return False


cdef bint holds_number(const Field* field) noexcept nogil:
    cdef Weight number
    return field.is_integer or read_weight(field.start, field.end, 0, &number) == FINE


cdef bint says_missing(const Field* field) noexcept nogil:
    return not field.is_quoted and (
        is_word(field, "NA") or is_word(field, "NaN") or is_word(field, "nan") or is_word(field, "null")
        or is_word(field, "NULL") or is_word(field, "None") or is_word(field, "\\N") or is_word(field, "<NA>")
        or is_word(field, "N/A") or is_word(field, "#N/A")
    )


cdef bint is_no_number(const Field* field) noexcept nogil:
    return field.start == field.end or says_missing(field) or is_word(field, "-") or is_word(field, "?")


cdef int make_whole(Field* field) noexcept nogil:
    """Turn 3.0 or 1e+05 into the integer that a program printed so. Returns a fault."""
    cdef const uint8_t* end = field.end
    cdef Weight number
    if end - field.start > 4 and (end - 4)[0] | 32 == c'e' and (end - 3)[0] == c'+':
        if read_plain(field.start, end, &number) or not -9e18 < number.real < 9e18:
            return FINE
        field.integer = <int64_t>number.real
        field.is_integer = field.integer == number.real
    else:
        while end > field.start and (end - 1)[0] == c'0':
            end -= 1
        field.is_integer = end > field.start and (end - 1)[0] == c'.' and read_label(field.start, end - 1, &field.integer)
    if field.is_integer:
        field.start, field.end = field.spelt, <uint8_t*>spell_signed(<char*>field.spelt, field.integer)
    return ROUNDED_LABEL if field.is_integer and not -(1LL << 53) <= field.integer <= 1LL << 53 else FINE


cdef const uint8_t* skip_value(const uint8_t* place) noexcept nogil:
    """Move past a Python literal, to the comma, colon or bracket after it, or to the line's end."""
    cdef int depth = 0
    cdef uint8_t quote = 0
    while not is_line_end(place[0]):
        if quote:
            quote = 0 if place[0] == quote else quote
            place += place[0] == c'\\' and not is_line_end(place[1])
        elif place[0] in b"'\"":
            quote = place[0]
        elif depth == 0 and place[0] in b",:)]}":
            break
        else:
            depth += (place[0] in b"([{") - (place[0] in b")]}")
        place += 1
    return place


cdef int find_attribute(const uint8_t* place, const char* name, Field* field) noexcept nogil:
    """Make `field` the value of `name` in a dict like {'weight': 3}, or leave it empty. Returns a fault."""
    cdef const uint8_t* key
    cdef const uint8_t* colon
    field.start = field.end = place
    field.is_integer = False
    if place[0] != c'{':
        return BAD_ATTRIBUTES
    while place[0] != c'}' and place[1] != c'}':
        key = place + 1 + (place[1] == c' ')
        colon = skip_value(key)
        place = skip_value(colon + 1) if colon[0] == c':' else colon
        if colon[0] != c':' or place[0] not in b",}":
            return BAD_ATTRIBUTES
        if <size_t>(colon - key) == strlen(name) + 2 and memcmp(key + 1, name, strlen(name)) == 0:
            field.start, field.end = colon + 1 + (colon[1] == c' '), place
    if field.end - field.start > 2 and (field.end - 1)[0] in b")'":  # np.float64(0.5), or '3'
        while field.start < field.end - 2 and field.start[0] not in b"('":
            field.start += 1
        field.start, field.end = field.start + 1, field.end - 1
    return FINE
