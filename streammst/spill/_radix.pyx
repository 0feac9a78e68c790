"""Most-significant-digit radix sort of records of two to six words.

Each level takes its digit from the range of values that is actually present, so constant and
narrow words cost nothing, and ties and skew cost one more level.
"""

from libc.string cimport memset

cdef enum:
    SMALL = 16       # insertion sort is faster up to here
    MAX_BITS = 13    # for records that are in cache
    STREAM_BITS = 10  # for those that are not: more write streams than this thrash


cdef struct Digit:  # the top bits of two adjacent words, less their minima
    int word
    word_t[2] low
    int second_bits
    int shift


cdef inline size_t digit_of(const word_t* record, Digit digit) noexcept nogil:
    cdef uint64_t first = record[digit.word] - digit.low[0]
    return (first << digit.second_bits | <word_t>(record[digit.word + 1] - digit.low[1])) >> digit.shift


cdef inline size_t choose_digit(const word_t* records, size_t count, int width, int bits, Digit* digit) noexcept nogil:
    """Starting from `digit.word`, find a digit that tells records apart. Returns its range, or 0."""
    cdef word_t low0, low1, high0, high1
    cdef const word_t* words
    cdef uint64_t span
    cdef size_t i
    while True:
        words = records + digit.word
        low0 = high0 = words[0]
        low1 = high1 = words[1]
        for i in range(count):
            low0, high0 = min(low0, words[0]), max(high0, words[0])
            low1, high1 = min(low1, words[1]), max(high1, words[1])
            words += width
        if low0 != high0 or digit.word + 2 == width or bit_length(high1 - low1) >= bits:
            break
        digit.word += 1
    digit.low[0], digit.low[1] = low0, low1
    digit.second_bits = bit_length(high1 - low1)
    span = <uint64_t>(high0 - low0) << digit.second_bits | (high1 - low1)
    digit.shift = max(0, bit_length(span) - bits)
    return (span >> digit.shift) + 1 if span else 0


cdef inline void insertion_sort(record_t* source, record_t* target, size_t count) noexcept nogil:
    cdef record_t moving
    cdef size_t i, j
    for i in range(count):
        moving = source[i]
        j = i
        while j and precedes(moving.words, target[j - 1].words, sizeof(record_t) // 4):
            target[j] = target[j - 1]
            j -= 1
        target[j] = moving


cdef void radix_sort(record_t* here, record_t* there, size_t count, int word, bint end_there) noexcept nogil:
    """Sort `here`, whose records agree before `word`. The result lands in either buffer, as asked."""
    cdef uint32_t[1 << MAX_BITS] ends
    cdef record_t* result = there if end_there else here
    cdef Digit digit
    cdef size_t i, values, start, sorted_up_to
    cdef uint32_t total = 0, size, largest = 0
    cdef int bits = bit_length(count) + 1
    if count <= SMALL:
        insertion_sort(here, result, count)
        return
    if bits > MAX_BITS + 1:
        bits = min(STREAM_BITS, max(6, bits - MAX_BITS + 3))
    digit.word = word
    values = choose_digit(here.words, count, sizeof(record_t) // 4, min(bits, <int>MAX_BITS), &digit)
    if not values:
        insertion_sort(here, result, count)
        return

    memset(ends, 0, values * sizeof(uint32_t))
    for i in range(count):
        ends[digit_of(here[i].words, digit)] += 1
    for i in range(values):
        size = ends[i]
        ends[i] = total
        total += size
        largest = max(largest, size)
    for i in range(count):
        start = digit_of(here[i].words, digit)
        there[ends[start]] = here[i]
        ends[start] += 1

    # Small buckets are finished together, by one insertion sort over each stretch of them.
    start = sorted_up_to = 0
    for i in range(values if largest > SMALL else 0):
        if ends[i] - start > SMALL:
            insertion_sort(there + sorted_up_to, result + sorted_up_to, start - sorted_up_to)
            radix_sort(there + start, here + start, ends[i] - start, digit.word, not end_there)
            sorted_up_to = ends[i]
        start = ends[i]
    insertion_sort(there + sorted_up_to, result + sorted_up_to, count - sorted_up_to)


cdef void sort_any(word_t* here, word_t* there, size_t count, int width, bint end_there) noexcept nogil:
    if width == 2:
        radix_sort(<Record2*>here, <Record2*>there, count, 0, end_there)
    elif width == 3:
        radix_sort(<Record3*>here, <Record3*>there, count, 0, end_there)
    elif width == 4:
        radix_sort(<Record4*>here, <Record4*>there, count, 0, end_there)
    elif width == 5:
        radix_sort(<Record5*>here, <Record5*>there, count, 0, end_there)
    else:
        radix_sort(<Record6*>here, <Record6*>there, count, 0, end_there)


cdef void sort_words(word_t* records, word_t* spare, size_t count, int width) noexcept nogil:
    sort_any(records, spare, count, width, False)


def sort(word_t[:, ::1] records, word_t[:, ::1] spare):
    """Sort `records` in place."""
    with nogil:
        sort_words(&records[0, 0], &spare[0, 0], records.shape[0], records.shape[1])


cdef class Splitter:
    """The first level of a sort, in steps that threads can share.

    The digit comes from a sample. Records outside the sample's range go to the first or last bucket.
    """

    cdef Digit digit
    cdef word_t[6] first
    cdef word_t[6] last
    cdef readonly size_t buckets

    def __init__(self, const word_t[:, ::1] sorted_sample):
        cdef Py_ssize_t count = sorted_sample.shape[0], width = sorted_sample.shape[1]
        memcpy(self.first, &sorted_sample[0, 0], 4 * width)
        memcpy(self.last, &sorted_sample[count - 1, 0], 4 * width)
        self.buckets = max(<size_t>1, choose_digit(&sorted_sample[0, 0], count, width, STREAM_BITS, &self.digit))

    cdef inline size_t bucket_of(self, const word_t* record, int width, Digit digit) noexcept nogil:
        cdef uint64_t second
        if precedes(record, self.first, width):
            return 0
        if precedes(self.last, record, width):
            return self.buckets - 1
        # Between the two, the words before the digit agree and its first word is in range.
        second = max(record[digit.word + 1], digit.low[1]) - digit.low[1]
        second = min(second, (<uint64_t>1 << digit.second_bits) - 1)
        second |= <uint64_t>(record[digit.word] - digit.low[0]) << digit.second_bits
        return min(second >> digit.shift, self.buckets - 1)

    def count(self, const word_t[:, ::1] records, int64_t[::1] counts):
        cdef Digit digit = self.digit
        cdef Py_ssize_t i
        with nogil:
            for i in range(records.shape[0]):
                counts[self.bucket_of(&records[i, 0], records.shape[1], digit)] += 1

    def scatter(self, const word_t[:, ::1] records, int64_t[::1] places, word_t[:, ::1] out):
        cdef Digit digit = self.digit
        cdef Py_ssize_t i, width = records.shape[1]
        cdef size_t bucket
        cdef word_t* target
        with nogil:
            for i in range(records.shape[0]):
                bucket = self.bucket_of(&records[i, 0], width, digit)
                target = &out[places[bucket], 0]
                places[bucket] += 1
                prefetch(target + 16)
                # Overlapping copies of fixed size cover each width without a call.
                if width <= 4:
                    memcpy(target, &records[i, 0], 8)
                else:
                    memcpy(target, &records[i, 0], 16)
                memcpy(target + width - 2, &records[i, width - 2], 8)


def sort_buckets(word_t[:, ::1] scattered, word_t[:, ::1] out, const int64_t[::1] bounds):
    """Sort each stretch between two `bounds` of `scattered` into the same stretch of `out`."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(bounds.shape[0] - 1):
            sort_any(&scattered[bounds[i], 0], &out[bounds[i], 0], bounds[i + 1] - bounds[i], out.shape[1], True)
