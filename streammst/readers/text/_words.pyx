"""Cuts text into words, for the formats that have no fixed columns, and reads words as numbers."""

from streammst.readers.text._calls cimport *

cdef enum:  # what a byte is; in the order of the constants in words.py
    LETTER, BLANK, SINGLE, COMMENT, QUOTE, LONG_QUOTE

cdef enum:
    PADDING = 16
    IN_COMMENT = -1


cdef inline bint ends_word(const uint8_t* kinds, uint8_t byte) noexcept nogil:
    return kinds[byte] == BLANK or kinds[byte] == SINGLE or is_line_end(byte)


def split(const uint8_t[::1] chunk, const uint8_t[::1] kinds, int64_t place, int64_t[:, ::1] out):
    """Write each word's (start, stop, line, place in its line, initial). Only the initial can be its quote.

    `place` is that of the first word. Returns the count of words, the bytes and the lines taken, and the next place.
    """
    cdef const uint8_t* text = &chunk[0]
    cdef int64_t end = chunk.shape[0] - PADDING, at = 0, start, stop, count = 0, line = 0, inside
    cdef uint8_t kind
    with nogil:
        while at < end:
            start, kind, inside = at, kinds[text[at]], 0
            if is_line_end(text[at]):
                at, line, place = next_line(text + at) - text, line + 1, 0
                continue
            if place == IN_COMMENT or (kind == COMMENT and place == 0):
                at, place = line_end(text + at) - text, IN_COMMENT
                continue
            out[count, 4], at = text[at], at + 1
            if kind == BLANK or text[start] == c' ':
                continue
            if kind >= QUOTE:
                while at < end and text[at] != text[start] and (kind == LONG_QUOTE or not is_line_end(text[at])):
                    at, inside = at + 1, inside + (text[at] == c'\n')
                if at == end:
                    at = start
                    break
                start, stop, at = start + 1, at, at + (text[at] == text[start])
            else:
                while kind != SINGLE and not ends_word(&kinds[0], text[at]):
                    at += 1
                stop = at
                while text[stop - 1] == c' ':
                    stop -= 1
            out[count, 0], out[count, 1], out[count, 2], out[count, 3] = start, stop, line, place
            count, line, place = count + 1, line + inside, place + 1
    return count, min(at, end), line, place


def read_labels(const uint8_t[::1] chunk, const int64_t[:, :] words, int64_t[::1] out):
    """Read words as integers. Returns the first that is not spelt as one is printed, or their count."""
    cdef Py_ssize_t i = 0
    with nogil:
        while i < out.shape[0] and read_label(&chunk[words[i, 0]], &chunk[words[i, 1]], &out[i]):
            i += 1
    return i


def read_weights(const uint8_t[::1] chunk, const int64_t[:, :] words, int64_t[::1] out, uint8_t[::1] faults):
    """Read words as integers, or all as doubles. Returns which."""
    cdef WeightColumn column = WeightColumn(&out[0], False)
    cdef Weight weight
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            faults[i] = read_weight(&chunk[words[i, 0]], &chunk[words[i, 1]], c'.', &weight)
            if faults[i]:
                weight.is_float, weight.integer = False, 1
            faults[i] = store_weight(&column, i, &weight) or faults[i]
    return column.is_float


def read_codes(const uint8_t[::1] chunk, const int64_t[:, :] words, bint are_alleles, bint are_words, uint64_t[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            if are_alleles:
                out[i] = code_of_allele(&chunk[words[i, 0]], &chunk[words[i, 1]], are_words)
            else:
                out[i] = code_of_symbol(&chunk[words[i, 0]], &chunk[words[i, 1]])


def allele_in(bytes cell):
    """The code of one cell, among numbers or hashes."""
    cdef bytes padded = cell + bytes(PADDING)
    cdef const uint8_t* start = padded
    return code_of_allele(start, start + len(cell), False)
