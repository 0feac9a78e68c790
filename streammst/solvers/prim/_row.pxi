# The row of the vertex in hand, read a piece at a time, since a hub's needn't fit.

cdef enum:
    PIECE = 2048


class Damage(Exception):
    pass


cdef int damaged() except -1 with gil:
    raise Damage


@cython.final
cdef class Row:
    cdef Matrix matrix
    cdef object owned
    cdef RowCache cache
    cdef ReadAhead ahead
    cdef KeyCode code
    cdef int64_t vertices, edges
    cdef vertex_t vertex
    cdef offset_t start, position, end  # the piece in hand runs from `start` to `position`
    cdef offset_t first_edge
    cdef CachedRow cached
    cdef const uint64_t* read_ahead  # the row as the second thread read it, or NULL
    cdef vertex_t[PIECE] columns
    cdef uint64_t[PIECE] weights
    cdef key_t[PIECE] keys
    cdef vertex_t[1024] announced

    def __init__(self, rows, RowCache cache, ReadAhead ahead, KeyCode code):
        """`rows` is a `RowAccess`."""
        self.owned, self.cache, self.ahead, self.code = rows, cache, ahead, code
        self.matrix, self.vertices, self.edges = matrix_of(rows), rows.store.vertices, rows.store.edges

    cdef inline int open(self, vertex_t vertex) except -1 nogil:
        cdef offset_t[3] bounds
        self.cached = find_row(self.cache, vertex, bounds)
        self.read_ahead = NULL
        if not self.cached.block and self.cache.slots and not self.ahead.find(vertex):
            self.cache.load(vertex)
            self.cached = find_row(self.cache, vertex, bounds)
        if not self.cached.block:
            fetch_bounds(&self.matrix, vertex, bounds, True)
            if bounds[1] - bounds[0] > 1:
                self.read_ahead = self.ahead.find(vertex)
        if not (0 <= bounds[0] <= bounds[1] <= 2 * self.edges and 0 <= bounds[2] <= self.edges):
            damaged()
        self.vertex = vertex
        self.start, self.position, self.end = bounds[0], bounds[0], bounds[1]
        self.first_edge = bounds[2] - bounds[1]
        return 0

    cdef inline bint is_in_memory(self) noexcept nogil:
        return self.cached.block or self.read_ahead or self.matrix.data.memory

    cdef inline offset_t left(self) noexcept nogil:
        return self.end - self.position

    cdef inline void close(self) noexcept nogil:
        self.position = self.end

    cdef inline int read_columns(self) except -1 nogil:
        """Move on to the next piece, and return its length."""
        cdef int count = min(<offset_t>PIECE, self.left()), i
        self.start, self.position = self.position, self.position + count
        if self.cached.block:
            unpack(&self.cached, count, self.columns, self.keys)
        elif self.read_ahead:
            memcpy(self.columns, self.read_ahead, 4 * count)
        else:
            fetch(&self.matrix.indices, self.start, count, self.columns)
        for i in range(count):
            if self.columns[i] >= self.vertices:
                damaged()
        return count

    cdef inline int read_keys(self) except -1 nogil:
        cdef int count = self.position - self.start
        if self.read_ahead:
            encode_keys(self.read_ahead + (count + 1) // 2, count, self.code, self.keys)
        elif not self.cached.block:  # a cached row's keys came with its columns
            fetch(&self.matrix.data, self.start, count, self.weights)
            encode_keys(self.weights, count, self.code, self.keys)
        return 0

    cdef inline uint64_t edge_number(self, int i) noexcept nogil:
        """The number of the piece's edge `i`, which must lead to a higher vertex."""
        return self.first_edge + self.start + i

    cdef inline void write_entry(self, int i, Entry* entry) noexcept nogil:
        put_edge(entry.words, self.keys[i], 2, self.vertex, self.columns[i])
        split_words(entry.words + 4, self.edge_number(i) if self.columns[i] > self.vertex else TO_LOWER)

    cdef inline void warm(self, vertex_t vertex) noexcept nogil:
        """Start fetching from memory what `open` will look at."""
        warm_entries(self.cache, vertex)
        if self.ahead.count:
            self.ahead.warm(vertex)
        warm_bounds(&self.matrix, vertex)

    cdef inline bint was_announced(self, vertex_t vertex) noexcept nogil:
        return self.announced[vertex & 1023] == vertex

    cdef int announce(self, vertex_t vertex) except -1 nogil:
        """Ask the disk for a row that will be opened soon."""
        cdef offset_t[3] bounds
        self.announced[vertex & 1023] = vertex
        if block_of(self.cache, vertex):
            return 0
        fetch_bounds(&self.matrix, vertex, bounds, False)
        if 0 <= bounds[0] < bounds[1] <= 2 * self.edges:
            announce(&self.matrix.indices, bounds[0], bounds[1] - bounds[0])
            announce(&self.matrix.data, bounds[0], bounds[1] - bounds[0])
        return 0
