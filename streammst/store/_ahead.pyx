"""Reads rows on a second thread, shortly before they are needed.

It is only a cache, and neither thread waits for the other: a row that is not here yet is read as usual.
A row lies in the arena as its columns and then its weights, each padded to eight bytes.
"""

from libc.string cimport memset

cdef enum:
    LONGEST_ROW = 512
    MARGIN = 16  # rows so near that the other thread would get there first


cdef inline uint64_t* slot_of(ReadAhead cache, vertex_t vertex) noexcept nogil:
    return &cache.slots[multiply_high(scramble(vertex), cache.slots.shape[0])]


cdef class ReadAhead:
    def __init__(self, rows, vertex_t[::1] wanted, uint64_t[::1] slots, uint64_t[::1] arena):
        """`rows` is a `RowAccess`."""
        self.rows, self.wanted, self.slots, self.arena = rows, wanted, slots, arena
        self.matrix = matrix_of(rows)

    cdef void restart(self, int64_t count) noexcept nogil:
        """Forget all rows, and turn to the first `count` of `wanted`. `run` must not be running."""
        memset(&self.slots[0], 0, 8 * self.slots.shape[0])
        self.count, self.done, self.reached, self.used = count, 0, 0, 1

    cdef void warm(self, vertex_t vertex) noexcept nogil:
        prefetch(slot_of(self, vertex))

    cdef const uint64_t* find(self, vertex_t vertex) noexcept nogil:
        cdef uint64_t slot = load_acquire(slot_of(self, vertex))
        return &self.arena[<uint32_t>slot] if slot and slot >> 32 == vertex else NULL

    def allow(self, bint allowed):
        """Let `run` go on, or make it return after the row in hand."""
        store_release(&self.stopping, not allowed)

    def run(self):
        cdef offset_t[3] bounds
        cdef int64_t degree, weights_at, end
        cdef vertex_t vertex
        with nogil:
            while not load_acquire(&self.stopping):
                self.done = max(self.done, <int64_t>load_acquire(&self.reached) + MARGIN)
                if self.done >= self.count:
                    break
                vertex = self.wanted[self.done]
                self.done += 1
                fetch_bounds(&self.matrix, vertex, bounds, False)
                degree = bounds[1] - bounds[0]
                if not (0 <= bounds[0] < bounds[1] <= self.matrix.entries and 1 < degree <= LONGEST_ROW):
                    continue
                if self.find(vertex):
                    continue
                weights_at = self.used + (degree + 1) // 2
                end = weights_at + (degree * self.matrix.data.item_size + 7) // 8
                if end > self.arena.shape[0]:
                    break
                fetch(&self.matrix.indices, bounds[0], degree, &self.arena[self.used])
                fetch(&self.matrix.data, bounds[0], degree, &self.arena[weights_at])
                store_release(slot_of(self, vertex), <uint64_t>vertex << 32 | self.used)
                self.used = end
