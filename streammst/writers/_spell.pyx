"""Writes rows of labels and numbers as text that reads back exactly: delimited, or between pieces of XML or JSON."""

from streammst._edges cimport spell_float, spell_signed
from streammst._types cimport *

cdef enum:
    INTEGERS, FLOATS, TEXTS

cdef enum:  # in place of a delimiter
    XML, JSON

cdef enum:
    MOST_COLUMNS = 1024

cdef uint8_t[256] MARKS = [byte in b'\t\n\r",' for byte in range(256)]  # that may need quotes

cdef struct Column:
    int kind
    const uint8_t* data
    const int64_t* offsets
    const uint8_t* is_null  # or NULL, if no cell is
    const char* before
    size_t before_size


cdef inline char* spell_real(char* out, double value) noexcept nogil:
    """A whole number gets ".0", so that it reads back as a float."""
    cdef char* end = spell_float(out, value)
    while out < end:
        if out[0] == c'.' or out[0] == c'e' or out[0] == c'n':  # as in nan and inf
            return end
        out += 1
    end[0], end[1] = c'.', c'0'
    return end + 2


cdef inline char* spell_text(char* out, const uint8_t* text, int64_t size, char delimiter, bint protect) noexcept nogil:
    cdef uint8_t first = text[0] if size else c' ', last = text[size - 1] if size else c' '
    # Unquoted, these would be trimmed, or taken for a comment or a byte-order mark.
    cdef bint quoted = first <= c' ' or last <= c' ' or first == c'#' or first == c'%' or first == 0xEF
    cdef int64_t i
    cdef uint8_t marks = 0
    for i in range(size):
        out[i] = text[i]
        marks |= MARKS[text[i]]
    if not (quoted or marks or protect):
        return out + size
    for i in range(size):
        quoted |= (text[i] == delimiter) | (text[i] == c'"') | (text[i] == c'\n') | (text[i] == c'\r')
    out[0] = c'"'
    out += quoted
    if protect and first in b"=+-@\t\r":
        out[0] = c"'"
        out += 1
    for i in range(size):
        out[0], out[1] = text[i], c'"'
        out += 1 + (text[i] == c'"')
    out[0] = c'"'
    return out + quoted


cdef inline char* spell_escaped(char* out, const uint8_t* text, int64_t size) noexcept nogil:
    cdef int64_t i
    for i in range(size):
        if text[i] in b'&<>"\t\n\r':
            out[0], out[1] = c'&', c'#'
            out = spell_signed(out + 2, text[i])
            out[0] = c';'
        else:
            out[0] = text[i]
        out += 1
    return out


cdef inline char* spell_json(char* out, const uint8_t* text, int64_t size) noexcept nogil:
    cdef const char* digits = b"0123456789abcdef"
    cdef int64_t i
    out[0] = c'"'
    out += 1
    for i in range(size):
        if text[i] < c' ':
            memcpy(out, b"\\u00", 4)
            out[4] = digits[text[i] >> 4]
            out[5] = digits[text[i] & 15]
            out += 6
            continue
        if text[i] == c'"' or text[i] == c'\\':
            out[0] = c'\\'
            out += 1
        out[0] = text[i]
        out += 1
    out[0] = c'"'
    return out + 1


def spell_rows(list columns, Py_ssize_t rows, list pieces, char delimiter, bint protect, uint8_t[::1] out):
    """A column is (kind, bytes, offsets, nulls or None), and `pieces` stand around them.

    `delimiter` may also be XML or JSON. Returns the size of the text.
    """
    cdef Column[MOST_COLUMNS + 1] table
    cdef const Column* column
    cdef const uint8_t[::1] data, nulls
    cdef const int64_t[::1] offsets
    cdef char* place = <char*>&out[0]
    cdef Py_ssize_t row, i, k, width = len(columns)
    for i in range(width):
        table[i].kind, data, offsets, nulls = columns[i]
        table[i].is_null = NULL
        if nulls is not None:
            table[i].is_null = &nulls[0]
        table[i].data, table[i].offsets = &data[0], &offsets[0]
    for i in range(width + 1):
        table[i].before, table[i].before_size = pieces[i], len(pieces[i])
    with nogil:
        for row in range(rows):
            for i in range(width + 1):
                column = &table[i]
                if column.before_size == 1:
                    place[0] = column.before[0]
                elif column.before_size:
                    memcpy(place, column.before, column.before_size)
                place += column.before_size
                if i == width:
                    break
                if column.is_null and column.is_null[row]:
                    if delimiter == JSON:
                        memcpy(place, b"null", 4)
                        place += 4
                elif column.kind == INTEGERS:
                    place = spell_signed(place, (<const int64_t*>column.data)[row])
                elif column.kind == FLOATS:
                    place = spell_real(place, (<const double*>column.data)[row])
                else:
                    k = column.offsets[row + 1] - column.offsets[row]
                    if delimiter == JSON:
                        place = spell_json(place, column.data + column.offsets[row], k)
                    elif delimiter != XML:
                        place = spell_text(place, column.data + column.offsets[row], k, delimiter, protect)
                    else:
                        place = spell_escaped(place, column.data + column.offsets[row], k)
    return place - <char*>&out[0]
