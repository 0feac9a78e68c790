"""Lists the pages of a Parquet column, and unpacks those that Snappy packed."""

from libc.string cimport memset
from posix.unistd cimport pread

from streammst.runtime._system cimport read_at

cdef extern from "streammst/readers/binary/snappy.h" nogil:
    enum: SNAPPY_LANES
    ctypedef struct Snappy:
        const uint8_t* at "in"
        const uint8_t* in_end
        uint8_t* out_start
        uint8_t* out
        uint8_t* out_end
    void snappy_prepare()
    bint snappy_open(Snappy* page)
    int snappy_advance(Snappy* pages, int count)

snappy_prepare()
LANES = SNAPPY_LANES

# The types of Thrift's compact protocol, in which the headers are written.
cdef enum:
    TRUE = 1
    FALSE = 2
    BYTE = 3
    DOUBLE = 7
    BINARY = 8
    STRUCT = 12

cdef enum:
    FIELDS = 9  # No field with a higher number is of use.
    DEEPEST = 4
    WINDOW = 256

cdef struct Cursor:
    int descriptor
    int64_t place
    int64_t start  # of the part of the file that is in `window`
    int64_t stop
    bint has_failed
    uint8_t[WINDOW] window


cdef uint8_t next_byte(Cursor* cursor) noexcept nogil:
    if not cursor.start <= cursor.place < cursor.stop:
        cursor.start = cursor.place
        cursor.stop = cursor.place + pread(cursor.descriptor, cursor.window, WINDOW, cursor.place)
        if cursor.stop <= cursor.start:
            cursor.has_failed = True
            return 0
    cursor.place += 1
    return cursor.window[cursor.place - 1 - cursor.start]


cdef uint64_t next_unsigned(Cursor* cursor) noexcept nogil:
    cdef uint64_t value = 0
    cdef uint8_t byte
    cdef int shift
    for shift in range(0, 70, 7):
        byte = next_byte(cursor)
        value |= <uint64_t>(byte & 127) << shift
        if byte < 128:
            return value
    cursor.has_failed = True
    return 0


cdef int64_t next_signed(Cursor* cursor) noexcept nogil:
    cdef uint64_t value = next_unsigned(cursor)
    return <int64_t>(value >> 1 ^ -(value & 1))


cdef void read_struct(Cursor* cursor, int64_t* fields, int depth) noexcept nogil:
    """Put a struct's integers and truths in the first `FIELDS` of `fields`, and those of its structs after them."""
    cdef int64_t number = 0, value, size
    cdef uint8_t byte = next_byte(cursor), kind
    while byte and not cursor.has_failed:
        number = number + (byte >> 4) if byte >> 4 else next_signed(cursor)
        kind = byte & 15
        value = kind
        if BYTE < kind < DOUBLE:
            value = next_signed(cursor)
        elif kind == STRUCT and depth < DEEPEST:
            read_struct(cursor, fields + FIELDS, depth + 1)
        elif kind == BYTE or kind == DOUBLE or kind == BINARY:
            size = <uint32_t>next_unsigned(cursor) if kind == BINARY else 8 if kind == DOUBLE else 1
            cursor.place += size
        elif kind != TRUE and kind != FALSE:
            cursor.has_failed = True
        if 0 <= number < FIELDS:
            fields[number] = value
        byte = next_byte(cursor)


cdef bint read_header(Cursor* cursor, Page* page) noexcept nogil:
    """Returns whether the header is sound."""
    cdef int64_t[FIELDS * (DEEPEST + 1)] outer
    cdef int64_t* inner = &outer[FIELDS]
    memset(outer, 0, sizeof(outer))
    read_struct(cursor, outer, 0)
    page[0] = Page(
        kind=outer[1], encoding=inner[2], level_encoding=inner[3], count=inner[1], place=cursor.place,
        packed=outer[3], plain=outer[2], levels=0, bare=0,
    )
    if page.kind == DATA_PAGE_V2:
        page.encoding = inner[4]
        page.level_encoding = RLE
        page.levels = inner[5] + inner[6]
        page.bare = page.packed if inner[7] == FALSE else page.levels
    if cursor.has_failed or <uint64_t>(page.count | page.packed | page.plain | page.levels) >> 31:
        return False
    return page.levels <= page.bare <= min(page.packed, page.plain)


def list_pages(int descriptor, int64_t place, int64_t end, Page[::1] pages):
    """Describe the pages from `place` to `end`, or as many as there is room for.

    Returns their number and the place after them. The number is -1 if a header is damaged.
    """
    cdef Cursor cursor
    cdef Py_ssize_t count = 0
    memset(&cursor, 0, sizeof(cursor))
    cursor.descriptor = descriptor
    cursor.place = place
    with nogil:
        while cursor.place < end and count < pages.shape[0]:
            if not read_header(&cursor, &pages[count]):
                count = -1
                break
            cursor.place += pages[count].packed
            count += 1
    return count, cursor.place


def read_bodies(int descriptor, const Page[::1] pages, uint8_t[::1] packed):
    """Read the bodies of `pages` into `packed`, end to end."""
    cdef uint8_t* out = &packed[0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(pages.shape[0]):
            read_at(descriptor, out, pages[i].packed, pages[i].place)
            out += pages[i].packed


def unpack_snappy(const Page[::1] pages, const uint8_t[::1] packed, uint8_t[::1] plain):
    """Unpack the bodies of `pages`, which lie end to end in both buffers. Returns whether all were sound."""
    cdef Snappy[SNAPPY_LANES] lanes
    cdef const uint8_t* source = &packed[0]
    cdef uint8_t* target = &plain[0]
    cdef const Page* page
    cdef Py_ssize_t i
    cdef int busy = 0
    with nogil:
        for i in range(pages.shape[0]):
            page = &pages[i]
            memcpy(target, source, page.bare)
            if page.bare < page.plain:
                lanes[busy] = Snappy(
                    source + page.bare, source + page.packed, target + page.bare, target + page.bare, target + page.plain
                )
                busy = busy + 1 if snappy_open(&lanes[busy]) else -1
            source += page.packed
            target += page.plain
            while busy == SNAPPY_LANES:
                busy = snappy_advance(lanes, busy)
            if busy < 0:
                break
        while busy > 0:
            busy = snappy_advance(lanes, busy)
    return busy == 0
