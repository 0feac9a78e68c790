"""Kernels on matrix entries: records of (row, column, key). Equal weights need no key at all."""

from libc.string cimport memset

from streammst.spill._radix cimport *

cdef extern from * nogil:
    bint add_overflows "__builtin_add_overflow"(int64_t, int64_t, int64_t*)
    bint is_finite "__builtin_isfinite"(double)

# In the order of RULES in entries.py.
cdef enum:
    MIN, MAX, SUM


cdef inline word_t* put_entries(
    const vertex_t* source, const vertex_t* target, const key_t* keys, Py_ssize_t count, int words, bint both_ways,
    word_t* record,
) noexcept nogil:
    cdef vertex_t low, high
    cdef Py_ssize_t i
    for i in range(count):
        low, high = min(source[i], target[i]), max(source[i], target[i])
        if low != high:
            record[0], record[1] = low, high
            record = put_key(record + 2, keys[i] if words else 0, words)
            if both_ways:
                record[0], record[1] = high, low
                record = put_key(record + 2, keys[i] if words else 0, words)
    return record


def of_edges(
    const vertex_t[::1] source, const vertex_t[::1] target, const key_t[::1] keys, bint both_ways, word_t[:, ::1] out
):
    """Write the entry above the diagonal for each edge that is not a loop, or both. Returns their count."""
    cdef word_t* end
    with nogil:
        if out.shape[1] == 3:  # a loop of its own for the commonest width
            end = put_entries(&source[0], &target[0], &keys[0], source.shape[0], 1, both_ways, &out[0, 0])
        else:
            end = put_entries(&source[0], &target[0], &keys[0], source.shape[0], out.shape[1] - 2, both_ways, &out[0, 0])
    return (end - &out[0, 0]) // out.shape[1]


def as_edges(const word_t[:, ::1] entries, key_t constant, key_t flip, word_t[:, ::1] out):
    """Write entries above the diagonal as edge records. Those with no key get `constant`."""
    cdef int width = entries.shape[1], words = out.shape[1] - 2
    cdef const word_t* entry = &entries[0, 0]
    cdef word_t* record = &out[0, 0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(entries.shape[0]):
            record = put_key(record, (get_key(entry + 2, words) if width > 2 else constant) ^ flip, words)
            memcpy(record, entry, 8)
            record, entry = record + 2, entry + width


cdef inline uint64_t place_of(const word_t* entry, uint64_t bits) noexcept nogil:
    cdef uint64_t ends = 0
    memcpy(&ends, entry, 8)
    return multiply_high((ends ^ ends >> 29) * 0x9E3779B97F4A7C15ULL, bits)


cdef Py_ssize_t split_off(record_t* entries, record_t* suspects, Py_ssize_t count, uint64_t* marks) noexcept nogil:
    cdef uint64_t bits = 64 * (count // 4 + 1), place
    cdef Py_ssize_t i, alone = 0, others = 0
    memset(marks, 0, bits // 4)
    for i in range(count):  # a word of "seen", then a word of "seen again"
        place = place_of(entries[i].words, bits)
        marks[2 * (place >> 6) + 1] |= marks[2 * (place >> 6)] & <uint64_t>1 << (place & 63)
        marks[2 * (place >> 6)] |= <uint64_t>1 << (place & 63)
    for i in range(count):
        place = place_of(entries[i].words, bits)
        place = marks[2 * (place >> 6) + 1] >> (place & 63) & 1
        entries[alone] = suspects[others] = entries[i]
        alone, others = alone + 1 - place, others + place
    return alone


def bring_together(word_t[:, ::1] entries, word_t[:, ::1] spare):
    """Make parallel entries neighbours, in the order of their keys, for far less than sorting all would cost.

    Only those whose hashes meet are sorted. `spare` has room for half as many entries again, and eight more.
    """
    cdef Py_ssize_t count = entries.shape[0], width = entries.shape[1], alone
    cdef uint64_t* marks = <uint64_t*>((<size_t>&spare[count, 0] + 7) // 8 * 8)
    with nogil:
        if width == 2:
            alone = split_off(<Record2*>&entries[0, 0], <Record2*>&spare[0, 0], count, marks)
        elif width == 3:
            alone = split_off(<Record3*>&entries[0, 0], <Record3*>&spare[0, 0], count, marks)
        else:
            alone = split_off(<Record4*>&entries[0, 0], <Record4*>&spare[0, 0], count, marks)
        memcpy(&entries[alone, 0], &spare[0, 0], 4 * width * (count - alone))
        sort_words(&entries[alone, 0], &spare[0, 0], count - alone, width)


cdef inline bint add_keys(key_t* total, key_t key, bint is_float) noexcept nogil:
    """Add the 64-bit weights behind two keys. Returns whether the sum fits."""
    cdef uint64_t top = <uint64_t>1 << 63
    cdef int64_t whole = 0
    cdef double[2] reals
    cdef uint64_t[2] bits
    if not is_float:
        if add_overflows(<int64_t>(total[0] ^ top), <int64_t>(key ^ top), &whole):
            return False
        total[0] = whole ^ top
        return True
    bits[0], bits[1] = total[0] ^ top if total[0] & top else ~total[0], key ^ top if key & top else ~key
    memcpy(reals, bits, 16)
    reals[0] += reals[1]
    total[0] = key_at(reals, 0, KeyCode(FLOAT64, 2, 0))
    return is_finite(reals[0])


cdef class Reducer:
    """Reduces the parallel entries in a sorted stream. The last entry waits for the next block."""

    cdef int rule
    cdef bint is_float, is_waiting
    cdef uint64_t place
    cdef key_t key, previous
    cdef readonly int64_t dropped, differing

    def __init__(self, int rule, bint is_float):
        self.rule, self.is_float = rule, is_float

    @property
    def waiting(self):
        return self.place >> 32, <vertex_t>self.place

    def feed(self, word_t[:, ::1] records):
        """Overwrite the front of `records` with finished entries. Returns their count, or -1 if a sum overflows."""
        cdef int words = records.shape[1] - 2
        cdef word_t* out = &records[0, 0]
        cdef uint64_t place = self.place, next_place
        cdef key_t key = self.key, previous = self.previous, next_key = 0
        cdef Py_ssize_t i, first = not self.is_waiting
        cdef bint fits = True
        if first:
            place, self.is_waiting = join_words(out), True
            key = previous = get_key(out + 2, words) if words else 0
        with nogil:
            for i in range(first, records.shape[0]):
                next_place = join_words(&records[i, 0])
                next_key = get_key(&records[i, 0] + 2, words) if words else 0
                if next_place != place:
                    split_words(out, place)
                    out = put_key(out + 2, key, words)
                    place, key = next_place, next_key
                else:
                    self.dropped += 1
                    self.differing += next_key != previous
                    if self.rule == MAX:
                        key = next_key
                    elif self.rule == SUM and not add_keys(&key, next_key, self.is_float):
                        fits = False
                        break
                previous = next_key
        self.place, self.key, self.previous = place, key, previous
        return (out - &records[0, 0]) // records.shape[1] if fits else -1

    def flush(self, word_t[:, ::1] last):
        """Write the waiting entry, and return how many there were."""
        split_words(&last[0, 0], self.place)
        put_key(&last[0, 0] + 2, self.key, last.shape[1] - 2)
        return int(self.is_waiting)
