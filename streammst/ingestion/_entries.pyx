"""Kernels on matrix entries: records of (row, column, key). Equal weights need no key at all."""

from streammst._types cimport *

cdef extern from * nogil:
    bint add_overflows "__builtin_add_overflow"(int64_t, int64_t, int64_t*)
    bint is_finite "__builtin_isfinite"(double)

# In the order of RULES in entries.py.
cdef enum:
    MIN, MAX, SUM


def both_ways(
    const vertex_t[::1] source, const vertex_t[::1] target, const uint8_t[::1] weights, KeyCode code, word_t[:, ::1] out
):
    """Write two entries for each edge that is not a loop. Returns their count."""
    cdef int words = out.shape[1] - 2
    cdef word_t* record = &out[0, 0]
    cdef key_t key = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(source.shape[0]):
            if source[i] != target[i]:
                key = key_at(&weights[0], i, code) if words else 0
                record[0], record[1] = source[i], target[i]
                record = put_key(record + 2, key, words)
                record[0], record[1] = target[i], source[i]
                record = put_key(record + 2, key, words)
    return (record - &out[0, 0]) // out.shape[1]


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
