"""Parses METIS adjacency lines. A chunk may begin or end inside a line, so a hub's needn't fit."""

from libc.string cimport memset

from streammst.readers.text._numbers cimport *

cdef enum:
    PADDING = 16
    IN_COMMENT = -1

cdef struct Position:  # within a line; Position in metis.py
    int64_t fields     # read so far, or IN_COMMENT
    int64_t neighbour  # that awaits its weight


cdef inline bint is_blank(uint8_t byte) noexcept nogil:
    return byte == c' ' or byte == c'\t'


def count_fields(const uint8_t[::1] chunk):
    """A bound on the number of fields: each is followed by a space or a control character."""
    cdef const uint8_t* data = &chunk[0]
    cdef Py_ssize_t i
    cdef uint32_t count = 0
    with nogil:
        for i in range(chunk.shape[0]):
            count += data[i] <= c' '
    return count


def parse(
    const uint8_t[::1] chunk, Position position, int64_t vertices, int leading, bint weighted, int64_t[:, ::1] out
):
    """Fill the rows of `out` with (line's vertex counted from the chunk's first, neighbour, weight).

    `leading` fields of each line describe the vertex. Returns an `Outcome`, the number of vertex
    lines that ended, and the position at the end.
    """
    cdef const uint8_t* text = &chunk[0]
    cdef const uint8_t* end = &chunk[chunk.shape[0] - PADDING]
    cdef const uint8_t* place = text
    cdef const uint8_t* start = text
    cdef const uint8_t* stop
    cdef WeightColumn weights = WeightColumn(&out[2, 0], False)
    cdef Weight weight
    cdef Outcome outcome
    cdef uint64_t value
    cdef int64_t vertex = 0, count = 0
    cdef int fault = FINE
    memset(&outcome, 0, sizeof(outcome))
    with nogil:
        while place < end and not fault:
            if is_blank(place[0]):
                place += 1
            elif is_line_end(place[0]):
                if weighted and position.fields > leading and (position.fields - leading) & 1:
                    fault = NO_WEIGHT
                elif 0 < position.fields < leading:
                    fault = FEW_FIELDS
                else:
                    vertex += position.fields != IN_COMMENT
                    position.fields = 0
                    outcome.lines += 1
                    place = start = next_line(place)
            elif position.fields == IN_COMMENT or (position.fields == 0 and place[0] == c'%'):
                position.fields = IN_COMMENT
                place = line_end(place)
            else:
                start, value = place, 0
                place = read_digits(place, &value)
                if not (place - start < 19 and (is_blank(place[0]) or is_line_end(place[0]))):
                    value = 1ULL << 63
                    while not (is_blank(place[0]) or is_line_end(place[0])):
                        place += 1
                stop = place
                place += place[0] == c' '
                position.fields += 1
                if position.fields <= leading:
                    continue
                if weighted and (position.fields - leading) & 1 == 0:
                    weight.is_float, weight.integer = False, value
                    if value >> 63:
                        fault = read_weight(start, stop, c'.', &weight)
                    fault = fault or store_weight(&weights, count, &weight)
                else:
                    fault = NOT_AN_INDEX if value >> 63 else FINE if 1 <= value <= <uint64_t>vertices else OUT_OF_RANGE
                    position.neighbour = value
                    if weighted:
                        continue
                out[0, count], out[1, count] = vertex, position.neighbour
                count += 1
    outcome.fault, outcome.bad = fault, Place(outcome.lines, start - text, place - text)
    outcome.edges, outcome.is_float, outcome.low = count, weights.is_float, 1
    return outcome, vertex, position


def keep_once(int64_t[:, ::1] entries, int64_t count, int64_t first_vertex, bint weighted, bint is_float):
    """Number the lines' vertices, and keep each edge from its lower end.

    Returns the new count, the number of loops, and a sum that is 0 if each edge is listed from both ends.
    """
    cdef int64_t kept = 0, loops = 0, i, vertex, neighbour
    cdef uint64_t balance = 0, mark = 0
    cdef double weight = 0
    with nogil:
        for i in range(count):
            vertex, neighbour = entries[0, i] + first_vertex, entries[1, i]
            if weighted:
                weight = (<double*>&entries[2, i])[0] + 0.0 if is_float else entries[2, i]
                entries[2, kept] = entries[2, i]
            memcpy(&mark, &weight, 8)
            mark = edge_hash(vertex, neighbour, mark)
            balance += mark * ((vertex < neighbour) - (vertex > neighbour))
            entries[0, kept], entries[1, kept] = vertex, neighbour
            kept += vertex <= neighbour
            loops += vertex == neighbour
    return kept, loops, balance
