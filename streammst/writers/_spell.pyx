"""Writes rows of labels and numbers as delimited text that reads back exactly."""

from streammst._edges cimport spell_float, spell_signed
from streammst._types cimport *

cdef enum:
    INTEGERS, FLOATS, TEXTS

cdef uint8_t[256] MARKS = [byte in b'\t\n\r",' for byte in range(256)]  # that may need quotes

cdef struct Column:
    int kind
    const uint8_t* data
    const int64_t* offsets


cdef inline char* spell_real(char* out, double value) noexcept nogil:
    """A whole number gets ".0", so that it reads back as a float."""
    cdef char* end = spell_float(out, value)
    while out < end:
        if out[0] == c'.' or out[0] == c'e':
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


def spell_rows(list columns, Py_ssize_t rows, bytes prefix, char delimiter, bint protect, uint8_t[::1] out):
    """Each of up to three columns is (kind, bytes, offsets). Returns the size of the text."""
    cdef Column[3] table
    cdef const uint8_t[::1] data
    cdef const int64_t[::1] offsets
    cdef char* place = <char*>&out[0]
    cdef const char* opening = prefix
    cdef Py_ssize_t row, i, width = len(columns), opening_size = len(prefix)
    for i in range(width):
        table[i].kind, data, offsets = columns[i]
        table[i].data, table[i].offsets = &data[0], &offsets[0]
    with nogil:
        for row in range(rows):
            if opening_size:
                memcpy(place, opening, opening_size)
                place += opening_size
            for i in range(width):
                if table[i].kind == INTEGERS:
                    place = spell_signed(place, (<const int64_t*>table[i].data)[row])
                elif table[i].kind == FLOATS:
                    place = spell_real(place, (<const double*>table[i].data)[row])
                else:
                    place = spell_text(
                        place, table[i].data + table[i].offsets[row], table[i].offsets[row + 1] - table[i].offsets[row],
                        delimiter, protect,
                    )
                place[0] = delimiter if i + 1 < width else c'\n'
                place += 1
    return place - <char*>&out[0]
