"""Sorts, merges and unpacks tagged texts."""

cimport cython
from libc.string cimport memcmp, memmove

from streammst.runtime._system cimport read_at
from streammst.spill._radix cimport sort_words


def unpack(const uint8_t[::1] entries, uint8_t[::1] data, int64_t[::1] offsets, uint64_t[::1] tags):
    cdef const uint8_t* entry = &entries[0]
    cdef Py_ssize_t i
    with nogil:
        offsets[0] = 0
        for i in range(tags.shape[0]):
            tags[i] = tag_of(entry)
            memcpy(&data[offsets[i]], entry + HEADER, length_of(entry))
            offsets[i + 1] = offsets[i] + length_of(entry)
            entry += HEADER + length_of(entry)


cdef inline uint64_t word_at(const uint8_t* entry, size_t depth) noexcept nogil:
    """The seven bytes from `depth`, and how many remain, up to eight, as a number in the order of the texts."""
    cdef size_t remaining = max(length_of(entry), depth) - depth
    cdef uint64_t word = 0
    if remaining >= 8:
        memcpy(&word, entry + HEADER + depth, 8)
        return swap_bytes(word) >> 8 << 8 | 8
    memcpy(&word, entry + HEADER + length_of(entry) - 8, 8)  # the header lies before a short text
    return (swap_bytes(word) << 8 << 8 * (7 - remaining) | remaining) if remaining else 0


cdef void sort_by_text(const uint8_t* arena, word_t* index, word_t* spare, size_t count, size_t depth) noexcept nogil:
    """Sort by one word, then sort ties by the next."""
    cdef uint64_t word
    cdef size_t i, start = 0
    for i in range(count):
        prefetch(arena + index[3 * min(i + 8, count - 1) + 2])
        split_words(index + 3 * i, word_at(arena + index[3 * i + 2], depth))
    sort_words(index, spare, count, 3)
    for i in range(1, count + 1):
        word = join_words(index + 3 * start)
        if i == count or join_words(index + 3 * i) != word:
            if i - start > 1 and word & 8:
                sort_by_text(arena, index + 3 * start, spare, i - start, depth + 7)
            start = i


def sort(const uint8_t[::1] arena, word_t[:, ::1] index, word_t[:, ::1] spare):
    """Fill `index` with a row for each entry, in order. The row's last word is the entry's offset."""
    cdef size_t offset = 0, shared = length_of(&arena[0])  # the length of the prefix that all have
    cdef Py_ssize_t i
    with nogil:
        for i in range(index.shape[0]):
            shared = min(shared, length_of(&arena[offset]))
            while shared and memcmp(&arena[HEADER], &arena[offset + HEADER], shared):
                shared -= 1
            index[i, 2] = offset
            offset += HEADER + length_of(&arena[offset])
        sort_by_text(&arena[0], &index[0, 0], &spare[0, 0], index.shape[0], shared)


def gather(const uint8_t[::1] arena, const word_t[:, ::1] index, uint8_t[::1] out):
    """Copy the entries of `index` into `out` while they fit. Returns their count and size."""
    cdef Py_ssize_t i = 0, used = 0, size
    with nogil:
        while i < index.shape[0]:
            prefetch(&arena[index[min(i + 8, index.shape[0] - 1), 2]])
            size = HEADER + length_of(&arena[index[i, 2]])
            if used + size > out.shape[0]:
                break
            memcpy(&out[used], &arena[index[i, 2]], size)
            used += size
            i += 1
    return i, used


cdef struct Cursor:  # a row of `cursors`
    int64_t descriptor
    offset_t offset
    int64_t unread
    int64_t head
    int64_t tail


cdef struct Contender:  # a row of `heap`
    uint64_t first, second  # words of its next text
    int64_t run


@cython.final
cdef class Merger:
    """A binary heap of runs, ordered by their next entries. Each buffer can hold the longest entry."""

    cdef int64_t[:, ::1] cursors
    cdef uint8_t[:, ::1] buffers
    cdef uint64_t[:, ::1] memory
    cdef Contender* heap
    cdef Py_ssize_t size

    def __init__(self, int64_t[:, ::1] cursors, uint8_t[:, ::1] buffers, uint64_t[:, ::1] heap):
        cdef Py_ssize_t run
        self.cursors, self.buffers, self.memory, self.heap = cursors, buffers, heap, <Contender*>&heap[0, 0]
        for run in range(cursors.shape[0]):
            if self.load(run):
                self.heap[self.size] = self.contender(run)
                self.size += 1
        for run in reversed(range(self.size)):
            self.sink(run, self.heap[run])

    cdef inline Contender contender(self, Py_ssize_t run) noexcept nogil:
        return Contender(word_at(self.next_entry(run), 0), word_at(self.next_entry(run), 7), run)

    cdef inline const uint8_t* next_entry(self, Py_ssize_t run) noexcept nogil:
        return &self.buffers[run, self.cursors[run, 3]]

    cdef inline int load(self, Py_ssize_t run) except -1 nogil:
        """Make sure that the run's next entry is whole in its buffer. Returns 0 at the run's end."""
        cdef Cursor* cursor = <Cursor*>&self.cursors[run, 0]
        cdef int64_t kept = cursor.tail - cursor.head, count
        if kept >= HEADER and kept >= <int64_t>(HEADER + length_of(self.next_entry(run))):
            return 1
        count = min(self.buffers.shape[1] - kept, cursor.unread)
        memmove(&self.buffers[run, 0], self.next_entry(run), kept)
        read_at(cursor.descriptor, &self.buffers[run, kept], count, cursor.offset)
        cursor.offset += count
        cursor.unread -= count
        cursor.head, cursor.tail = 0, kept + count
        return count > 0

    cdef inline bint precedes(self, const Contender* left, const Contender* right) noexcept nogil:
        if (left.first != right.first) | (left.second != right.second) | (not left.second & 8):
            return (left.first < right.first) | ((left.first == right.first) & (left.second < right.second))
        cdef const uint8_t* a = self.next_entry(left.run)
        cdef const uint8_t* b = self.next_entry(right.run)
        cdef int order = memcmp(a + HEADER, b + HEADER, min(length_of(a), length_of(b)))
        return order < 0 if order else length_of(a) < length_of(b)

    cdef inline void sink(self, Py_ssize_t place, Contender moving) noexcept nogil:
        cdef Py_ssize_t child = 2 * place + 1
        while child < self.size:
            child += self.precedes(&self.heap[min(child + 1, self.size - 1)], &self.heap[child])
            if not self.precedes(&self.heap[child], &moving):
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = moving

    def draw(self, uint8_t[::1] out):
        """Move the next entries into `out` while they fit. Returns their count and size."""
        cdef Py_ssize_t count = 0, used = 0, size, run
        with nogil:
            while self.size:
                run = self.heap[0].run
                size = HEADER + length_of(self.next_entry(run))
                if used + size > out.shape[0]:
                    break
                memcpy(&out[used], self.next_entry(run), size)
                used += size
                count += 1
                self.cursors[run, 3] += size
                if self.load(run):
                    self.sink(0, self.contender(run))
                else:
                    self.size -= 1
                    self.sink(0, self.heap[self.size])
        return count, used


def mark_changes(const uint8_t[::1] data, const int64_t[::1] offsets, uint8_t[::1] changed):
    """Set `changed[i]` where text `i` differs from text `i - 1`."""
    cdef Py_ssize_t i, length
    with nogil:
        for i in range(1, changed.shape[0]):
            length = offsets[i + 1] - offsets[i]
            changed[i] = (
                length != offsets[i] - offsets[i - 1] or memcmp(&data[offsets[i]], &data[offsets[i - 1]], length) != 0
            )
