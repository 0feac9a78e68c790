# The visited set: a Bloom filter, or one exact bit a vertex.
#
# A filter never takes a yes back, and a yes costs all of its probes. So a small table of fixed size remembers
# recent ones: a vertex's low bits choose the slot, and its high bits are the tag.

cdef enum:
    RECENT_BITS = 19


@cython.final
cdef class Visited(Reaper):
    cdef uint8_t* exact  # NULL where the filter stands in
    cdef Stages stages
    cdef object owned
    cdef uint16_t[1 << RECENT_BITS] recent
    cdef readonly int64_t count

    def use_bits(self, uint8_t[::1] bits):
        self.owned, self.exact = bits, &bits[0]

    def use_filter(self, bloom):
        """Call again whenever the filter has grown."""
        self.owned = bloom
        load_stages(&self.stages, bloom)

    cdef inline bint is_recent(self, vertex_t vertex) noexcept nogil:
        return self.recent[vertex % (1 << RECENT_BITS)] == (vertex >> RECENT_BITS) + 1

    cdef inline void remember(self, vertex_t vertex) noexcept nogil:
        self.recent[vertex % (1 << RECENT_BITS)] = (vertex >> RECENT_BITS) + 1

    cdef inline void add(self, vertex_t vertex) noexcept nogil:
        self.count += 1
        if self.exact:
            set_bit(self.exact, vertex)
        else:
            insert(&self.stages, fingerprint_of(vertex, self.stages.seed))
            self.remember(vertex)

    cdef inline bint may_contain(self, vertex_t vertex) noexcept nogil:
        if self.exact:
            return get_bit(self.exact, vertex)
        return self.is_recent(vertex) or may_contain(&self.stages, fingerprint_of(vertex, self.stages.seed))

    cdef inline void test(self, const vertex_t* vertices, int count, uint8_t* found) noexcept nogil:
        cdef uint64_t[GROUP] fingerprints
        cdef uint8_t[GROUP] asked, answers
        cdef int size, unknown, i
        if self.exact:
            for i in range(count):
                found[i] = get_bit(self.exact, vertices[i])
            return
        while count:
            size, unknown = min(count, <int>GROUP), 0
            for i in range(size):
                found[i], asked[unknown] = self.is_recent(vertices[i]), i
                unknown += not found[i]
            for i in range(unknown):
                fingerprints[i] = fingerprint_of(vertices[asked[i]], self.stages.seed)
            test_group(&self.stages, fingerprints, unknown, answers)
            for i in range(unknown):
                found[asked[i]] = answers[i]
                if answers[i]:
                    self.remember(vertices[asked[i]])
            vertices, found, count = vertices + size, found + size, count - size

    cdef inline void warm(self, vertex_t vertex) noexcept nogil:
        if not self.exact:
            prefetch(&self.recent[vertex % (1 << RECENT_BITS)])
            announce_label(&self.stages, fingerprint_of(vertex, self.stages.seed))

    cdef int64_t drop_dead(self, Entry* entries, int64_t count) noexcept nogil:
        cdef vertex_t[GROUP] targets
        cdef uint8_t[GROUP] dead
        cdef int64_t living = 0, start = 0, size, i
        while start < count:
            size = min(<int64_t>GROUP, count - start)
            for i in range(size):
                targets[i] = target_of(&entries[start + i])
            self.test(targets, size, dead)
            for i in range(size):
                entries[living] = entries[start + i]
                living += not dead[i]
            start += size
        return living

    def sift(self, word_t[:, ::1] entries):
        """Move the entries with unvisited targets to the front, and return their count.

        This may run beside `Prim.run`: bits are only ever set, so a stale read just keeps an entry longer.
        """
        cdef int64_t living
        with nogil:
            living = self.drop_dead(<Entry*>&entries[0, 0], entries.shape[0])
        return living
