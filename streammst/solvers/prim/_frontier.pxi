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
        """Take those of the `count` edges of the row's piece that may lead to unvisited vertices."""
        if self.deferred.shape[0] and has_heavy_end(self.queue) and (count > SHORT_ROW or self.row.is_in_memory()):
            return self.offer_deferring(count, parent)
        return self.offer_testing(count)

    cdef inline int offer_testing(self, int count) except -1 nogil:
        cdef uint8_t[PIECE] known
        cdef int[PIECE] places
        cdef Entry entry
        cdef int unknown = 0, i
        self.visited.test(self.row.columns, count, known)
        for i in range(count):
            places[unknown] = i
            unknown += not known[i]
        if unknown:
            self.row.read_keys()
        for i in range(unknown):
            self.row.write_entry(places[i], &entry)
            if count <= SHORT_ROW and not (has_heavy_end(self.queue) and is_heavy(self.queue, &entry)):
                self.warm(target_of(&entry))
            self.queue.push(&entry)
        return 0

    cdef inline int offer_deferring(self, int count, vertex_t parent) except -1 nogil:
        cdef Entry[PIECE] urgent
        cdef Entry* first_deferred = <Entry*>&self.deferred[self.deferred_count, 0]
        cdef int[PIECE] places
        cdef key_t heavy_key = least_heavy_key(self.queue)
        cdef int deferred = 0, waiting = 0, i
        cdef bint is_new, can_wait
        self.row.read_keys()
        for i in range(count):
            is_new = self.row.columns[i] != parent
            self.row.write_entry(i, first_deferred + deferred)
            can_wait = self.row.keys[i] > heavy_key
            if self.row.keys[i] == heavy_key:
                can_wait = is_heavy(self.queue, first_deferred + deferred)
            deferred += is_new & can_wait
            places[waiting] = i
            waiting += is_new & (not can_wait)
        self.deferred_count += deferred
        for i in range(waiting):
            self.row.write_entry(places[i], &urgent[i])
        if count > SHORT_ROW:
            waiting = self.visited.drop_dead(urgent, waiting)
        # A short row's light edges are tested only when they are popped, by when their bits have been fetched.
        for i in range(waiting if count > SHORT_ROW or not self.row.cached.block else 0):
            self.warm(target_of(&urgent[i]))
        for i in range(waiting):
            self.queue.push(&urgent[i])
        return 0

    cdef inline int pop(self, Entry* lightest) except -1 nogil:
        """Take the lightest edge, and start fetching for those behind it. Returns 0 if there is none."""
        cdef int64_t batch_next = self.queue.batch_next
        cdef int i
        if not self.queue.pop(lightest):
            return 0
        if self.queue.batch_next != batch_next:
            store_release(&self.row.ahead.reached, self.queue.batch_next)
            if in_batch(self.queue, 5):
                warm_offsets(self.row.cache, target_of(in_batch(self.queue, 5)))
            if in_batch(self.queue, 2):
                self.warm(target_of(in_batch(self.queue, 2)))
        if self.deferred.shape[0]:
            self.look_beyond(lightest)
        for i in range(LOOKAHEAD if self.announces_rows else 0):
            self.announce(in_heap(self.queue, i))
            self.announce(in_batch(self.queue, i))
        return 1

    cdef inline void look_beyond(self, const Entry* entry) noexcept nogil:
        """Start fetching for the light edges of a short row that `entry` leads to.

        One of them is often next. So this comes before the test of `entry` itself, and the two waits overlap.
        """
        cdef offset_t[3] bounds
        cdef vertex_t[SHORT_ROW] columns
        cdef key_t[SHORT_ROW] keys
        cdef vertex_t target = target_of(entry)
        cdef vertex_t source = entry.words[2] ^ entry.words[3] ^ target
        cdef CachedRow row = find_row(self.row.cache, target, bounds)
        if not (row.block and bounds[1] - bounds[0] <= SHORT_ROW and has_heavy_end(self.queue)):
            return
        cdef key_t heavy_key = least_heavy_key(self.queue)
        cdef int light = 0, i
        unpack(&row, bounds[1] - bounds[0], columns, keys)
        for i in range(bounds[1] - bounds[0]):
            columns[light] = columns[i]
            light += (keys[i] <= heavy_key) & (columns[i] != source) & (columns[i] < self.row.vertices)
        for i in range(light):
            self.warm(columns[i])

    cdef inline void warm(self, vertex_t vertex) noexcept nogil:
        self.row.warm(vertex)
        self.visited.warm(vertex)

    cdef int announce(self, const Entry* entry) except -1 nogil:
        if entry and not self.row.was_announced(target_of(entry)) and not self.visited.may_contain(target_of(entry)):
            self.row.announce(target_of(entry))
        return 0
