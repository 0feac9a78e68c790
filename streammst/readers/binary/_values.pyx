"""Decodes the unpacked pages of a flat Parquet column, straight into the arrays of a block.

The decoder can stop at any row, so a block's size depends neither on a page's rows nor on what they decode to.
"""

cimport cython
from libc.string cimport memset

from streammst.readers.binary._pages cimport *

include "_encodings.pxi"

cdef enum:
    SOUND = 0
    FULL = 1
    DAMAGED = 2

cdef enum:
    CODES = 1024  # that are unpacked at a time
    SHORT = 48    # Texts up to this length are copied in one move of this length.

PADDING = SHORT  # that each buffer of bytes needs at its end

ctypedef fused number_t:
    uint32_t
    uint64_t

cdef struct Output:
    uint8_t* data
    int64_t room  # the bytes of `data`
    int64_t* offsets  # of texts
    int64_t row


cdef inline void copy_text(uint8_t* target, const uint8_t* source, int64_t length) noexcept nogil:
    if length <= SHORT:
        memcpy(target, source, SHORT)
    else:
        memcpy(target, source, length)


cdef inline void look_up(number_t* out, const number_t* dictionary, const uint32_t* codes, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        out[i] = dictionary[codes[i]]


def longest_text(const uint8_t[::1] values, int encoding):
    """Return the length of the longest text among a page's `values`, which are followed by padding.

    Damage ends the search. It is reported when the page is decoded.
    """
    cdef Bytes rest = Bytes(&values[0], &values[0] + values.shape[0])
    cdef Deltas prefixes, lengths
    cdef bint has_prefixes = encoding == DELTA_BYTE_ARRAY
    cdef int64_t longest = 0, length
    with nogil:
        if not has_prefixes and encoding != DELTA_LENGTH_BYTE_ARRAY:
            while rest.end - rest.place >= 4:
                length = min(<int64_t>word_at(rest.place), <int64_t>(rest.end - rest.place - 4))
                longest = max(longest, length)
                rest.place += 4 + length
        elif (not has_prefixes or open_lengths(&prefixes, &rest)) and open_lengths(&lengths, &rest):
            while next_delta(&lengths) and (not has_prefixes or next_delta(&prefixes)):
                length = <uint32_t>prefixes.value if has_prefixes else 0
                longest = max(longest, length + <uint32_t>lengths.value)
    return longest


@cython.final
cdef class Decoder:
    """Decodes a column of numbers of `width` bytes, or of texts if that is 0.

    `dictionary` has room for the largest dictionary page, and `starts` for one more than its entries. `last` has room
    for the largest page in which texts are written as changes to the one before.
    """

    cdef int width
    cdef bint is_optional
    cdef uint8_t[::1] dictionary, last
    cdef uint32_t[::1] starts
    cdef int64_t entries, last_length

    cdef const Page[::1] pages
    cdef const uint8_t[::1] bodies
    cdef Py_ssize_t next_page
    cdef const uint8_t* next_body

    cdef int encoding
    cdef int64_t rows_left  # of the open page, beyond the stretch
    cdef int64_t stretch    # the next rows, which all have a value or all lack one
    cdef bint has_values
    cdef Runs levels, runs
    cdef Bytes rest
    cdef Deltas deltas, prefixes
    cdef bint is_waiting  # whether they are at a text for which the last block had no room
    cdef int64_t stride  # between the bytes of a number that is split into streams
    cdef uint32_t[CODES] codes
    cdef int64_t next_code, code_count

    cdef readonly int64_t nulls  # so far

    def __init__(self, int width, bint is_optional, uint8_t[::1] dictionary, uint32_t[::1] starts, uint8_t[::1] last):
        self.width = width
        self.is_optional = is_optional
        self.dictionary = dictionary
        self.starts = starts
        self.last = last
        self.pages = None

    def load(self, const Page[::1] pages, const uint8_t[::1] bodies):
        """Go on with these pages, whose unpacked bodies lie end to end."""
        self.pages = pages
        self.bodies = bodies
        self.next_page = 0
        self.next_body = &bodies[0]

    def decode(self, int64_t row, uint8_t[::1] missing, uint8_t[::1] data, int64_t[::1] offsets=None):
        """Fill a block from `row` on, until it has as many rows as `missing`, `data` is full or the pages run out.

        Returns how many rows it then has, and whether it was the pages that ran out. Those are then let go.
        """
        cdef Output out = Output(&data[0], data.shape[0] - SHORT, NULL, row)
        cdef int status = SOUND
        if offsets is not None:
            out.offsets = &offsets[0]
        if self.pages is not None:
            with nogil:
                status = self.fill(&out, &missing[0], missing.shape[0])
        if status == DAMAGED:
            raise OSError("a page does not hold what its header says")
        if status == FULL:
            return out.row, False
        self.pages = self.bodies = None
        return out.row, True

    cdef int fill(self, Output* out, uint8_t* missing, int64_t rows) noexcept nogil:
        cdef int64_t first, count
        cdef int status = SOUND
        while status == SOUND:
            if out.row == rows:
                return FULL
            if self.stretch:
                first = out.row
                count = min(self.stretch, rows - first)
                if not self.has_values:
                    self.take_nulls(out, missing, count)
                else:
                    status = self.take_numbers(out, count) if self.width else self.take_texts(out, count)
                self.stretch -= out.row - first
            elif self.rows_left:
                self.has_values = True
                self.stretch = self.rows_left
                if self.is_optional:
                    self.stretch = take_equal_bits(&self.levels, self.rows_left, &self.has_values)
                self.rows_left -= self.stretch
                status = SOUND if self.stretch else DAMAGED
            elif self.next_page < self.pages.shape[0]:
                status = SOUND if self.open_page(&self.pages[self.next_page]) else DAMAGED
                self.next_page += 1
            else:
                break
        return status

    cdef bint open_page(self, const Page* page) noexcept nogil:
        cdef int64_t level_bytes = page.levels
        self.rest = Bytes(self.next_body, self.next_body + page.plain)
        self.next_body = self.rest.end
        if page.kind == DICTIONARY_PAGE:
            return self.keep_dictionary(page)
        if page.kind == DATA_PAGE and self.is_optional:
            level_bytes = word_at(self.rest.place)
            self.rest.place += 4
        if level_bytes > self.rest.end - self.rest.place:
            return False
        open_runs(&self.levels, self.rest.place, self.rest.place + level_bytes, 1)
        self.rest.place += level_bytes
        self.rows_left = page.count
        self.encoding = RLE_DICTIONARY if page.encoding == PLAIN_DICTIONARY else page.encoding
        return self.open_values()

    cdef bint open_values(self) noexcept nogil:
        if self.rest.place == self.rest.end:  # Its rows must all be null, and taking a plain value will check that.
            self.encoding = PLAIN
        elif self.encoding == RLE_DICTIONARY:
            open_runs(&self.runs, self.rest.place + 1, self.rest.end, self.rest.place[0])
            self.next_code = self.code_count = 0
            return self.runs.width <= 32
        elif self.encoding == BYTE_STREAM_SPLIT:
            self.stride = (self.rest.end - self.rest.place) // self.width
            self.rest.end = self.rest.place + self.stride
        elif self.encoding == DELTA_BINARY_PACKED:
            return open_deltas(&self.deltas, self.rest)
        elif self.encoding == DELTA_LENGTH_BYTE_ARRAY:
            return open_lengths(&self.deltas, &self.rest)
        elif self.encoding == DELTA_BYTE_ARRAY:
            self.last_length = 0
            return open_lengths(&self.prefixes, &self.rest) and open_lengths(&self.deltas, &self.rest)
        return True

    cdef bint keep_dictionary(self, const Page* page) noexcept nogil:
        """Copy a dictionary, which outlasts the pages that it came with. Texts keep the lengths that precede them."""
        cdef int64_t place = 0, entry
        self.entries = page.count
        memcpy(&self.dictionary[0], self.rest.place, page.plain)
        if self.width:
            return page.count * self.width <= page.plain
        for entry in range(page.count):
            self.starts[entry] = place
            place += 4 + <int64_t>word_at(&self.dictionary[place])
            if place > page.plain:
                return False
        self.starts[page.count] = place
        return True

    cdef void take_nulls(self, Output* out, uint8_t* missing, int64_t count) noexcept nogil:
        cdef int64_t row
        memset(missing + out.row, 1, count)
        if self.width:
            memset(out.data + out.row * self.width, 0, count * self.width)
        else:
            for row in range(out.row, out.row + count):
                out.offsets[row + 1] = out.offsets[row]
        out.row += count
        self.nulls += count

    cdef int take_numbers(self, Output* out, int64_t count) noexcept nogil:
        cdef int width = self.width, byte
        cdef uint8_t* target = out.data + out.row * width
        cdef const uint8_t* source = self.rest.place
        cdef int64_t i
        if self.encoding == RLE_DICTIONARY:
            count = min(count, <int64_t>CODES)
            if not take_codes(&self.runs, self.codes, count, self.entries):
                return DAMAGED
            if width == 8:
                look_up(<uint64_t*>target, <const uint64_t*>&self.dictionary[0], self.codes, count)
            else:
                look_up(<uint32_t*>target, <const uint32_t*>&self.dictionary[0], self.codes, count)
        elif self.encoding == DELTA_BINARY_PACKED:
            for i in range(count):
                if not next_delta(&self.deltas):
                    return DAMAGED
                memcpy(target + i * width, &self.deltas.value, 8)  # The next number overwrites any excess.
        elif self.encoding == BYTE_STREAM_SPLIT:
            if count > self.rest.end - source:
                return DAMAGED
            count = min(count, <int64_t>CODES)
            for byte in range(width):
                for i in range(count):
                    target[i * width + byte] = source[i]
                source += self.stride
            self.rest.place += count
        else:
            if count * width > self.rest.end - source:
                return DAMAGED
            memcpy(target, source, count * width)
            self.rest.place += count * width
        out.row += count
        return SOUND

    cdef int take_texts(self, Output* out, int64_t count) noexcept nogil:
        if self.encoding == PLAIN:
            return self.take_plain_texts(out, count)
        if self.encoding == RLE_DICTIONARY:
            return self.take_coded_texts(out, count)
        return self.take_delta_texts(out, count)

    cdef int take_plain_texts(self, Output* out, int64_t count) noexcept nogil:
        cdef Output to = out[0]
        cdef Bytes rest = self.rest
        cdef int64_t size = to.offsets[to.row], stop = to.row + count, length
        cdef int status = SOUND
        while to.row < stop:
            length = word_at(rest.place)
            if 4 + length > rest.end - rest.place:
                return DAMAGED
            if size + length > to.room:
                status = FULL
                break
            copy_text(to.data + size, rest.place + 4, length)
            rest.place += 4 + length
            size += length
            to.row += 1
            to.offsets[to.row] = size
        self.rest = rest
        out.row = to.row
        return status

    cdef int take_coded_texts(self, Output* out, int64_t count) noexcept nogil:
        cdef Output to = out[0]
        cdef const uint32_t* starts = &self.starts[0]
        cdef const uint8_t* texts = &self.dictionary[4]
        cdef int64_t size = to.offsets[to.row], length, i
        cdef uint32_t code
        cdef int status = SOUND
        if self.next_code == self.code_count:
            self.next_code = 0
            self.code_count = min(count, <int64_t>CODES)
            if not take_codes(&self.runs, self.codes, self.code_count, self.entries):
                return DAMAGED
        for i in range(self.next_code, min(self.code_count, self.next_code + count)):
            code = self.codes[i]
            length = starts[code + 1] - starts[code] - 4
            if size + length > to.room:
                status = FULL
                break
            copy_text(to.data + size, texts + starts[code], length)
            size += length
            to.row += 1
            to.offsets[to.row] = size
        self.next_code += to.row - out.row
        out.row = to.row
        return status

    cdef int take_delta_texts(self, Output* out, int64_t count) noexcept nogil:
        """Each text is a prefix of the one before it, if the encoding has prefixes, and then bytes of its own."""
        cdef bint has_prefixes = self.encoding == DELTA_BYTE_ARRAY
        cdef int64_t size = out.offsets[out.row], prefix = 0, length, _
        for _ in range(count):
            if not self.is_waiting and not (next_delta(&self.deltas) and (not has_prefixes or next_delta(&self.prefixes))):
                return DAMAGED
            length = <uint32_t>self.deltas.value
            prefix = <uint32_t>self.prefixes.value if has_prefixes else 0
            if length > self.rest.end - self.rest.place or prefix > self.last_length:
                return DAMAGED
            self.is_waiting = size + prefix + length > out.room
            if self.is_waiting:
                return FULL
            if has_prefixes:
                copy_text(out.data + size, &self.last[0], prefix)
                copy_text(&self.last[prefix], self.rest.place, length)
                self.last_length = prefix + length
            copy_text(out.data + size + prefix, self.rest.place, length)
            self.rest.place += length
            size += prefix + length
            out.row += 1
            out.offsets[out.row] = size
        return SOUND
