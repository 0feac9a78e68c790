"""Turns FASTA text into a code for each site, and finds the names of its records."""

from streammst._types cimport *

cdef enum:  # what a byte is, if it is no site; the same numbers are in fasta.py
    BLANK = 253
    LINE_END = 254
    FOREIGN = 255

cdef enum:
    PADDING = 16


def parse(const uint8_t[::1] chunk, const uint8_t[::1] table, uint8_t[::1] codes, int64_t[:, ::1] headers):
    """Write the code of each site, and for each header: the sites before it, its name's two ends, and its line.

    `table` has the code of each byte. Returns the numbers of sites, of headers and of line ends, and the place of a
    byte that belongs in no sequence, or -1. The chunk may begin or end inside a sequence, but not inside a header.
    """
    cdef const uint8_t* text = &chunk[0]
    cdef uint8_t* out = &codes[0]
    cdef int64_t end = chunk.shape[0] - PADDING
    cdef int64_t at = 0, sites = 0, count = 0, lines = 0, foreign = -1
    cdef uint8_t code
    with nogil:
        while at < end and foreign < 0:
            if text[at] == c'>':
                at += 1
                while table[text[at]] == BLANK:
                    at += 1
                headers[count, 0] = sites
                headers[count, 1] = at
                while table[text[at]] != BLANK and table[text[at]] != LINE_END:
                    at += 1
                headers[count, 2] = at
                headers[count, 3] = lines
                count += 1
                at = end_of_line(text, at)
            elif text[at] == c';':  # a comment
                at = end_of_line(text, at)
            while True:  # the padding begins with a line end
                code = table[text[at]]
                if code < BLANK:
                    out[sites] = code
                    sites += 1
                elif code != BLANK:
                    break
                at += 1
            if code == FOREIGN:
                foreign = at
            elif at < end:
                at += 2 if text[at] == c'\r' and text[at + 1] == c'\n' else 1
                lines += 1
    return sites, count, lines, foreign


cdef inline int64_t end_of_line(const uint8_t* text, int64_t at) noexcept nogil:
    while text[at] != c'\n' and text[at] != c'\r':
        at += 1
    return at
