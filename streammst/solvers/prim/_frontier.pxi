# The edges that leave the tree.
#
# Testing the filter is the main cost. Edges too heavy for the queue's light end can't be needed before its
# next refill, so they are *deferred*: another thread tests them, and they are filed later.

cdef enum:
    LOOKAHEAD = 24
    SHORT_ROW = 6  # tested at once, in the hope of not having to read its weights


@cython.final
cdef class Frontier:
    cdef readonly SpillQueue queue
    cdef readonly Visited visited
    cdef Row row
    cdef word_t[:, ::1] deferred
    cdef readonly int64_t deferred_count
    cdef public bint announces_rows

    def __init__(self, room, Visited visited, Row row):
        """`room` is a `QueueRoom`. Call `defer_into` next."""
        self.queue, self.visited, self.row = SpillQueue(room, visited), visited, row

    def defer_into(self, word_t[:, ::1] buffer):
        """Start a new buffer of deferred entries, or with an empty one defer none."""
        self.deferred, self.deferred_count = buffer, 0

    def refill(self):
        """Refill the queue's light end, and say which rows come next. All deferred edges must be in."""
        cdef int64_t count = 0
        with nogil:
            self.queue.refill()
            while count < self.row.ahead.wanted.shape[0] and in_batch(self.queue, count):
                self.row.ahead.wanted[count] = target_of(in_batch(self.queue, count))
                count += 1
            self.row.ahead.restart(count)

    cdef inline bint is_deferral_full(self) noexcept nogil:
        return self.deferred_count and self.deferred_count + PIECE > self.deferred.shape[0]

    cdef inline int offer(self, int count, vertex_t parent) except -1 nogil:
        """Take those of the `count` edges of the row's piece that lead to unvisited vertices."""
        cdef uint8_t[PIECE] known
        cdef Entry[PIECE] urgent
        cdef int waiting = 0, unknown = 0, i
        cdef bint defers = (
            (count > SHORT_ROW or self.row.cached) and has_heavy_end(self.queue) and self.deferred.shape[0]
        )
        if defers:
            for i in range(count):
                known[i] = self.row.columns[i] == parent
        else:
            self.visited.test(self.row.columns, count, known)
        for i in range(count):
            unknown += not known[i]
        if not unknown:
            return 0
        self.row.read_weights()
        for i in range(count):
            self.row.write_entry(i, &urgent[waiting])
            if defers and is_heavy(self.queue, &urgent[waiting]):
                (<Entry*>&self.deferred[self.deferred_count, 0])[0] = urgent[waiting]
                self.deferred_count += not known[i]
            else:
                waiting += not known[i]
        for i in range(self.visited.drop_dead(urgent, waiting) if defers else waiting):
            self.queue.push(&urgent[i])
        return 0

    cdef inline int pop(self, Entry* lightest) except -1 nogil:
        """Take the lightest edge, and start fetching for those behind it. Returns 0 if there is none."""
        cdef int i
        if not self.queue.pop(lightest):
            return 0
        store_release(&self.row.ahead.reached, self.queue.batch_next)
        if in_batch(self.queue, 2):
            self.warm(in_batch(self.queue, 2))
        if in_heap(self.queue, 0):
            self.warm(in_heap(self.queue, 0))
        for i in range(LOOKAHEAD if self.announces_rows else 0):
            self.announce(in_heap(self.queue, i))
            self.announce(in_batch(self.queue, i))
        return 1

    cdef inline void warm(self, const Entry* entry) noexcept nogil:
        self.visited.warm(target_of(entry))
        self.row.ahead.warm(target_of(entry))
        warm_bounds(&self.row.matrix, target_of(entry))

    cdef int announce(self, const Entry* entry) except -1 nogil:
        if entry and not self.row.was_announced(target_of(entry)) and not self.visited.may_contain(target_of(entry)):
            self.row.announce(target_of(entry))
        return 0
