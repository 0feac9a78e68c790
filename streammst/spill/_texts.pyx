"""Packs, sorts, merges and unpacks tagged texts."""

from libc.string cimport memcmp, memmove

from streammst.runtime._system cimport read_at
from streammst.spill._radix cimport sort_words


def pack(const uint8_t[::1] data, const int64_t[::1] offsets, const uint64_t[::1] tags, uint8_t[::1] arena):
    """Write entries into `arena` while they fit. Returns their count and size."""
    cdef Py_ssize_t i = 0, used = 0
    with nogil:
        while i < tags.shape[0] and used + HEADER + offsets[i + 1] - offsets[i] <= arena.shape[0]:
            used += put_entry(&arena[used], tags[i], &data[offsets[i]], offsets[i + 1] - offsets[i])
            i += 1
    return i, used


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


cdef void sort_by_text(const uint8_t* arena, word_t* index, word_t* spare, size_t count, size_t depth) noexcept nogil:
    """Sort by the seven bytes from `depth` and by how many remain, then sort ties by the next seven."""
    cdef const uint8_t* entry
    cdef uint64_t prefix
    cdef size_t i, remaining, start = 0
    for i in range(count):
        entry = arena + index[3 * i + 2]
        remaining = length_of(entry) - depth
        prefix = 0
        memcpy(&prefix, entry + HEADER + depth, min(remaining, <size_t>7))
        split_words(index + 3 * i, swap_bytes(prefix) | min(remaining, <size_t>8))
    sort_words(index, spare, count, 3)
    for i in range(1, count + 1):
        prefix = join_words(index + 3 * start)
        if i == count or join_words(index + 3 * i) != prefix:
            if i - start > 1 and prefix & 8:
                sort_by_text(arena, index + 3 * start, spare, i - start, depth + 7)
            start = i


def sort(const uint8_t[::1] arena, word_t[:, ::1] index, word_t[:, ::1] spare, bint by_tag):
    """Fill `index` with a row for each entry, in order. The row's last word is the entry's offset."""
    cdef size_t offset = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(index.shape[0]):
            split_words(&index[i, 0], tag_of(&arena[offset]))
            index[i, 2] = offset
            offset += HEADER + length_of(&arena[offset])
        if by_tag:
            sort_words(&index[0, 0], &spare[0, 0], index.shape[0], 3)
        else:
            sort_by_text(&arena[0], &index[0, 0], &spare[0, 0], index.shape[0], 0)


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


cdef class Merger:
    """A binary heap of runs, ordered by their next entries. Each buffer can hold the longest entry."""

    cdef int64_t[:, ::1] cursors
    cdef uint8_t[:, ::1] buffers
    cdef int64_t[::1] heap
    cdef Py_ssize_t size
    cdef bint by_tag

    def __init__(self, int64_t[:, ::1] cursors, uint8_t[:, ::1] buffers, int64_t[::1] heap, bint by_tag):
        cdef Py_ssize_t run
        self.cursors, self.buffers, self.heap, self.by_tag = cursors, buffers, heap, by_tag
        for run in range(cursors.shape[0]):
            if self.load(run):
                heap[self.size] = run
                self.size += 1
        for run in reversed(range(self.size)):
            self.sink(run)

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

    cdef inline bint precedes(self, Py_ssize_t left, Py_ssize_t right) noexcept nogil:
        cdef const uint8_t* a = self.next_entry(self.heap[left])
        cdef const uint8_t* b = self.next_entry(self.heap[right])
        if self.by_tag:
            return tag_of(a) < tag_of(b)
        cdef int order = memcmp(a + HEADER, b + HEADER, min(length_of(a), length_of(b)))
        return order < 0 if order else length_of(a) < length_of(b)

    cdef inline void sink(self, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t child = 2 * place + 1
        while child < self.size:
            child += child + 1 < self.size and self.precedes(child + 1, child)
            if not self.precedes(child, place):
                break
            self.heap[place], self.heap[child] = self.heap[child], self.heap[place]
            place, child = child, 2 * child + 1

    def draw(self, uint8_t[::1] out):
        """Move the next entries into `out` while they fit. Returns their count and size."""
        cdef Py_ssize_t count = 0, used = 0, size, run
        with nogil:
            while self.size:
                run = self.heap[0]
                size = HEADER + length_of(self.next_entry(run))
                if used + size > out.shape[0]:
                    break
                memcpy(&out[used], self.next_entry(run), size)
                used += size
                count += 1
                self.cursors[run, 3] += size
                if not self.load(run):
                    self.size -= 1
                    self.heap[0] = self.heap[self.size]
                self.sink(0)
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
