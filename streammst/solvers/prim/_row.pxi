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
    cdef ReadAhead ahead
    cdef KeyCode code
    cdef int64_t vertices, edges
    cdef vertex_t vertex
    cdef offset_t start, position, end  # the piece in hand runs from `start` to `position`
    cdef offset_t first_edge
    cdef const uint64_t* cached
    cdef vertex_t[PIECE] columns
    cdef uint64_t[PIECE] weights
    cdef vertex_t[1024] announced

    def __init__(self, rows, ReadAhead ahead, KeyCode code):
        """`rows` is a `RowAccess`."""
        self.owned, self.ahead, self.code = rows, ahead, code
        self.matrix, self.vertices, self.edges = matrix_of(rows), rows.store.vertices, rows.store.edges
        cdef int64_t[::1] tags = rows.tags
        cdef Cache cache = Cache(<uint8_t*>start_of(rows.pages.reshape(-1)), &tags[0], len(tags))
        self.matrix.indptr.cache = self.matrix.edge_offsets.cache = cache
        self.matrix.indices.cache = self.matrix.data.cache = cache

    cdef inline int open(self, vertex_t vertex) except -1 nogil:
        cdef offset_t[3] bounds
        fetch_bounds(&self.matrix, vertex, bounds, True)
        if not (0 <= bounds[0] <= bounds[1] <= 2 * self.edges and 0 <= bounds[2] <= self.edges):
            damaged()
        self.vertex, self.cached = vertex, self.ahead.find(vertex) if bounds[1] - bounds[0] > 1 else NULL
        self.start, self.position, self.end = bounds[0], bounds[0], bounds[1]
        self.first_edge = bounds[2] - bounds[1]
        return 0

    cdef inline offset_t left(self) noexcept nogil:
        return self.end - self.position

    cdef inline void close(self) noexcept nogil:
        self.position = self.end

    cdef inline int read_columns(self) except -1 nogil:
        """Move on to the next piece, and return its length."""
        cdef int count = min(<offset_t>PIECE, self.left()), i
        self.start, self.position = self.position, self.position + count
        if self.cached:
            memcpy(self.columns, self.cached, 4 * count)
        else:
            fetch(&self.matrix.indices, self.start, count, self.columns)
        for i in range(count):
            if self.columns[i] >= self.vertices:
                damaged()
        return count

    cdef inline int read_weights(self) except -1 nogil:
        cdef int count = self.position - self.start
        if not self.cached:
            return fetch(&self.matrix.data, self.start, count, self.weights)
        memcpy(self.weights, self.cached + (count + 1) // 2, self.matrix.data.item_size * count)
        return 0

    cdef inline uint64_t edge_number(self, int i) noexcept nogil:
        """The number of the piece's edge `i`, which must lead to a higher vertex."""
        return self.first_edge + self.start + i

    cdef inline void write_entry(self, int i, Entry* entry) noexcept nogil:
        put_edge(entry.words, key_at(self.weights, i, self.code), 2, self.vertex, self.columns[i])
        split_words(entry.words + 4, self.edge_number(i) if self.columns[i] > self.vertex else TO_LOWER)

    cdef inline bint was_announced(self, vertex_t vertex) noexcept nogil:
        return self.announced[vertex & 1023] == vertex

    cdef int announce(self, vertex_t vertex) except -1 nogil:
        """Ask the disk for a row that will be opened soon."""
        cdef offset_t[3] bounds
        self.announced[vertex & 1023] = vertex
        fetch_bounds(&self.matrix, vertex, bounds, False)
        if 0 <= bounds[0] < bounds[1] <= 2 * self.edges:
            announce(&self.matrix.indices, bounds[0], bounds[1] - bounds[0])
            announce(&self.matrix.data, bounds[0], bounds[1] - bounds[0])
        return 0
