# The visited set: a Bloom filter, or one exact bit a vertex.


@cython.final
cdef class Visited(Reaper):
    cdef uint8_t* exact  # NULL where the filter stands in
    cdef Stages stages
    cdef object owned
    cdef readonly int64_t count

    def use_bits(self, uint8_t[::1] bits):
        self.owned, self.exact = bits, &bits[0]

    def use_filter(self, bloom):
        """Call again whenever the filter has grown."""
        self.owned = bloom
        load_stages(&self.stages, bloom)

    cdef inline void add(self, vertex_t vertex) noexcept nogil:
        self.count += 1
        if self.exact:
            set_bit(self.exact, vertex)
        else:
            insert(&self.stages, fingerprint_of(vertex, self.stages.seed))

    cdef inline bint may_contain(self, vertex_t vertex) noexcept nogil:
        if self.exact:
            return get_bit(self.exact, vertex)
        return may_contain(&self.stages, fingerprint_of(vertex, self.stages.seed))

    cdef inline void test(self, const vertex_t* vertices, int count, uint8_t* found) noexcept nogil:
        cdef uint64_t[GROUP] fingerprints
        cdef int size, i
        if self.exact:
            for i in range(count):
                found[i] = get_bit(self.exact, vertices[i])
            return
        while count:
            size = min(count, <int>GROUP)
            for i in range(size):
                fingerprints[i] = fingerprint_of(vertices[i], self.stages.seed)
            test_group(&self.stages, fingerprints, size, found)
            vertices, found, count = vertices + size, found + size, count - size

    cdef inline void warm(self, vertex_t vertex) noexcept nogil:
        if not self.exact:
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
