"""Checks JSON as it streams by, and lists its values. The keys that lead to a value are its path, and get a number."""

cimport cython
from libc.string cimport memcmp

from streammst._types cimport *

cpdef enum:
    MAX_DEPTH = 64
    MAX_PATHS = 20000

cdef enum:
    PADDING = 16
    CUT_SHORT = -1
    BROKEN = -2
    ITEM = -1  # in place of a key's start, for the items of an array

cdef enum:  # in the order of _FAULTS in values.py
    NO_FAULT, UNEXPECTED, BAD_STRING, TOO_DEEP, TOO_MANY_PATHS

cdef enum:  # what may come next
    VALUE, VALUE_OR_END, KEY, KEY_OR_END, COLON, COMMA_OR_END

cdef uint8_t[256] IS_BARE = [bytes([byte]).isalnum() | (byte in b"+-.") for byte in range(256)]
cdef uint8_t[256] ESCAPED  # what each letter after a backslash stands for
for letter, meaning in zip(bytearray(b'"\\/bfnrt'), bytearray(b'"\\/\b\f\n\r\t')):
    ESCAPED[letter] = meaning


cdef inline int64_t read_hex(const uint8_t* text) noexcept nogil:
    """The four digits of an escape, or -1."""
    cdef int64_t code = 0
    cdef int i
    for i in range(4):
        if c'0' <= text[i] <= c'9':
            code = 16 * code + text[i] - c'0'
        elif c'a' <= text[i] | 32 <= c'f':
            code = 16 * code + (text[i] | 32) - c'a' + 10
        else:
            return -1
    return code


cdef inline int put_utf8(uint8_t* out, int64_t code) noexcept nogil:
    cdef int size = 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
    cdef int i
    for i in range(size - 1, 0, -1):
        out[i] = 0x80 | code & 63
        code >>= 6
    out[0] = code if size == 1 else code | 0xF00 >> size
    return size


cdef int64_t unescape(uint8_t* text, int64_t start, int64_t stop) noexcept nogil:
    """Resolve a string's escapes in place, and return its new end. Half a surrogate pair stays as it is written."""
    cdef int64_t out = start, code, low
    while start < stop:
        if text[start] != c'\\':
            text[out] = text[start]
            out += 1
            start += 1
        elif ESCAPED[text[start + 1]]:
            text[out] = ESCAPED[text[start + 1]]
            out += 1
            start += 2
        else:
            code = read_hex(text + start + 2) if text[start + 1] == c'u' else -1
            if code < 0:
                return BROKEN
            if 0xD800 <= code < 0xDC00 and text[start + 6] == c'\\' and text[start + 7] == c'u':
                low = read_hex(text + start + 8)
                if 0xDC00 <= low < 0xE000:
                    code = 0x10000 + ((code - 0xD800) << 10) + low - 0xDC00
                    start += 6
            if 0xD800 <= code < 0xE000:
                text[out] = c'\\'
                out += 1
                start += 1
            else:
                out += put_utf8(text + out, code)
                start += 6
    text[out] = c'"'
    return out


cdef inline int64_t read_string(uint8_t* text, int64_t start, int64_t end, int64_t* stop) noexcept nogil:
    """Return the place after the closing quote, and set where the content stops."""
    cdef int64_t at = start
    cdef bint has_escapes = False
    while at < end and text[at] != c'"':
        if text[at] == c'\n':
            return BROKEN
        if text[at] == c'\\':
            has_escapes = True
            at += 1
        at += 1
    if at >= end:
        return CUT_SHORT
    stop[0] = unescape(text, start, at) if has_escapes else at
    return BROKEN if stop[0] == BROKEN else at + 1


cdef inline bint is_literal(const uint8_t* text, int64_t size) noexcept nogil:
    """Numbers are checked when they are used. NaN and Infinity are no JSON, but Python writes them."""
    if c'0' <= text[0] <= c'9' or text[0] == c'-':
        return True
    if size == 4:
        return memcmp(text, b"true", 4) == 0 or memcmp(text, b"null", 4) == 0
    if size == 5:
        return memcmp(text, b"false", 5) == 0
    return (size == 3 and memcmp(text, b"NaN", 3) == 0) or (size == 8 and memcmp(text, b"Infinity", 8) == 0)


@cython.final
cdef class Scanner:
    """`slots` is a zeroed hash table of (hash, path), whose length is a power of two above MAX_PATHS."""

    cdef readonly int fault, depth
    cdef readonly int64_t line, path_count
    cdef uint64_t[:, ::1] slots
    cdef int expected
    cdef int64_t path  # of the next value; that of a whole document is 0
    cdef int64_t[MAX_DEPTH] open_paths
    cdef uint8_t[MAX_DEPTH] closers
    cdef int64_t* next_new_path

    def __init__(self, slots):
        self.slots = slots
        self.path_count = 1

    cdef inline void enter(self, const uint8_t* text, int64_t start, int64_t stop) noexcept nogil:
        """Set the path to that of a key, or an item, of the innermost open value."""
        cdef int64_t parent = self.open_paths[self.depth - 1]
        cdef uint64_t hashed = scramble(parent + 1) if start == ITEM else murmur(text + start, stop - start, parent + 1)
        cdef uint64_t mask = self.slots.shape[0] - 1
        cdef uint64_t slot = hashed & mask
        while self.slots[slot, 1] and self.slots[slot, 0] != hashed:
            slot = (slot + 1) & mask
        if not self.slots[slot, 1]:
            if self.path_count == MAX_PATHS:
                self.fault = TOO_MANY_PATHS
                return
            self.slots[slot, 0] = hashed
            self.slots[slot, 1] = self.path_count
            self.path_count += 1
            self.next_new_path[0] = parent
            self.next_new_path[1] = start
            self.next_new_path[2] = stop
            self.next_new_path += 3
        self.path = self.slots[slot, 1]

    cdef inline void leave_value(self) noexcept nogil:
        self.expected = COMMA_OR_END if self.depth else VALUE
        self.path = 0

    cdef inline void punctuate(self, uint8_t mark) noexcept nogil:
        if mark == c':' and self.expected == COLON:
            self.expected = VALUE
        elif mark == c',' and self.expected == COMMA_OR_END:
            self.expected = KEY if self.closers[self.depth - 1] == c'}' else VALUE
        elif self.expected in (COMMA_OR_END, KEY_OR_END, VALUE_OR_END) and mark == self.closers[self.depth - 1]:
            self.depth -= 1
            self.leave_value()
        else:
            self.fault = UNEXPECTED

    cdef inline void begin_value(self, uint8_t initial) noexcept nogil:
        if initial != c'{' and initial != c'[':
            self.leave_value()
        elif self.depth == MAX_DEPTH:
            self.fault = TOO_DEEP
        else:
            self.open_paths[self.depth] = self.path
            self.closers[self.depth] = c'}' if initial == c'{' else c']'
            self.depth += 1
            self.expected = KEY_OR_END if initial == c'{' else VALUE_OR_END

    def scan(self, uint8_t[::1] chunk, int64_t[:, ::1] values, int64_t[:, ::1] new_paths):
        """Write each value's (start, stop, line, path, initial), and each new path's (parent, key's start and stop).

        An object or an array is listed as its opening bracket. Returns the count of values and the bytes taken, which
        end before a fault or a string that is cut short.
        """
        cdef uint8_t* text = &chunk[0]
        cdef int64_t end = chunk.shape[0] - PADDING, at = 0, count = 0, start, stop, after
        cdef uint8_t initial
        self.next_new_path = &new_paths[0, 0]
        with nogil:
            while at < end:
                initial = text[at]
                start = at
                stop = after = at + 1
                if initial in b' \t\r\n\x1e':
                    self.line += initial == c'\n' or (initial == c'\r' and text[after] != c'\n')
                    at = after
                    continue
                if initial == c'"':
                    start += 1
                    after = read_string(text, start, end, &stop)
                    if after < 0:
                        self.fault = BAD_STRING if after == BROKEN else NO_FAULT
                        break
                elif IS_BARE[initial]:
                    while IS_BARE[text[after]]:
                        after += 1
                    stop = after
                if initial in b',:]}':
                    self.punctuate(initial)
                elif initial == c'"' and self.expected in (KEY, KEY_OR_END):
                    self.enter(text, start, stop)
                    self.expected = COLON
                elif self.expected in (VALUE, VALUE_OR_END) and (
                    initial in b'{[' or (self.depth and (initial == c'"' or is_literal(text + start, stop - start)))
                ):
                    if self.depth and self.closers[self.depth - 1] == c']':
                        self.enter(text, ITEM, ITEM)
                    values[count, 0] = start
                    values[count, 1] = stop
                    values[count, 2] = self.line
                    values[count, 3] = self.path
                    values[count, 4] = initial
                    count += 1
                    self.begin_value(initial)
                else:
                    self.fault = UNEXPECTED
                if self.fault:
                    break
                at = after
        return count, at
