from streammst.store._access cimport *

cdef enum:
    MOST_ROWS = 512  # of a block

cdef struct Line:  # number i of a sequence is `base + i * slope`, plus a rest of `bits` bits
    uint64_t base
    uint32_t slope
    uint32_t bits

cdef struct Block:
    int64_t tag    # the block's number plus one, or minus that if the block was turned away
    int64_t place  # of its first word, counted over all laps of the ring
    offset_t first_entry
    Line starts, edge_offsets, columns, keys

cdef struct CachedRow:
    const Block* block  # NULL if the row is not in the cache
    const uint64_t* words
    uint64_t bit        # where its next entry lies in `words`
    uint64_t end_bit


cdef class RowCache:
    cdef Matrix matrix
    cdef KeyCode code
    cdef object owned
    cdef Block* blocks
    cdef uint32_t slots
    cdef int block_shift
    cdef bint evicts
    cdef uint64_t[::1] ring
    cdef int64_t lap, written  # the places at which this lap of the ring began, and at which it goes on
    cdef uint64_t[:, ::1] staging

    cdef int load(self, vertex_t vertex) except -1 nogil
    cdef int _read_offsets(self, vertex_t first, int rows, offset_t* starts, offset_t* edge_offsets) except -1 nogil
    cdef uint64_t* _claim(self, Block* block, int64_t words) noexcept nogil


cdef inline uint64_t read_bits(const uint64_t* words, uint64_t bit, uint32_t count) noexcept nogil:
    cdef uint64_t both = words[bit >> 6] >> (bit & 63) | words[(bit >> 6) + 1] << 1 << (~bit & 63)
    return both & (((<uint64_t>1 << (count & 63)) - 1) | -<uint64_t>(count >> 6))


cdef inline uint64_t number_at(const Line* line, const uint64_t* words, uint64_t bit, uint64_t i) noexcept nogil:
    return line.base + i * line.slope + (read_bits(words, bit, line.bits) if line.bits else 0)


cdef inline Block* slot_for(RowCache cache, vertex_t vertex) noexcept nogil:
    cdef uint32_t number = vertex >> cache.block_shift
    return &cache.blocks[number if number < cache.slots else number % cache.slots]


cdef inline const Block* block_of(RowCache cache, vertex_t vertex) noexcept nogil:
    """The block that holds a row, or NULL."""
    cdef const Block* block
    if not cache.slots:
        return NULL
    block = slot_for(cache, vertex)
    if block.tag != <int64_t>(vertex >> cache.block_shift) + 1 or block.place < cache.written - cache.ring.shape[0]:
        return NULL
    return block


cdef inline const uint64_t* words_of(RowCache cache, const Block* block) noexcept nogil:
    cdef int64_t place = block.place - cache.lap
    return &cache.ring[place + (cache.ring.shape[0] & place >> 63)]


cdef inline CachedRow find_row(RowCache cache, vertex_t vertex, offset_t* bounds) noexcept nogil:
    """Look a row up. If it is there, `bounds` are set as by `fetch_bounds`."""
    cdef const Block* block = block_of(cache, vertex)
    if not block:
        return CachedRow(NULL, NULL, 0, 0)
    cdef const uint64_t* words = words_of(cache, block)
    cdef uint64_t row = vertex & ((1 << cache.block_shift) - 1)
    cdef uint64_t row_bits = block.starts.bits + block.edge_offsets.bits
    cdef uint64_t entry_bits = block.columns.bits + block.keys.bits
    cdef uint64_t start = number_at(&block.starts, words, row * row_bits, row)
    cdef uint64_t end = number_at(&block.starts, words, (row + 1) * row_bits, row + 1)
    bounds[2] = number_at(&block.edge_offsets, words, (row + 1) * row_bits + block.starts.bits, row + 1)
    bounds[0] = start
    bounds[1] = end
    cdef uint64_t bit = ((1 << cache.block_shift) + 1) * row_bits + (start - block.first_entry) * entry_bits
    return CachedRow(block, words, bit, bit + (end - start) * entry_bits)


cdef inline void warm_offsets(RowCache cache, vertex_t vertex) noexcept nogil:
    """Start fetching from memory what `find_row` reads."""
    cdef const Block* block = block_of(cache, vertex)
    cdef uint64_t row = vertex & ((1 << cache.block_shift) - 1)
    if block:
        prefetch(words_of(cache, block) + (row * (block.starts.bits + block.edge_offsets.bits) >> 6) + 1)


cdef inline void warm_entries(RowCache cache, vertex_t vertex) noexcept nogil:
    """Start fetching from memory what `unpack` reads first."""
    cdef offset_t[3] bounds
    cdef CachedRow row = find_row(cache, vertex, bounds)
    if row.block:
        prefetch(row.words + (row.bit >> 6))
        prefetch(row.words + (min(row.end_bit, row.bit + 512) >> 6))
        prefetch(row.words + (min(row.end_bit, row.bit + 1024) >> 6))


cdef inline void unpack(CachedRow* row, int count, vertex_t* columns, key_t* keys) noexcept nogil:
    """Read the row's next `count` entries."""
    cdef Line column_line = row.block.columns, key_line = row.block.keys
    cdef const uint64_t* words = row.words
    cdef uint64_t bit = row.bit
    cdef int i
    for i in range(count):
        columns[i] = column_line.base + read_bits(words, bit, column_line.bits)
        keys[i] = key_line.base + read_bits(words, bit + column_line.bits, key_line.bits)
        bit += column_line.bits + key_line.bits
    row.bit = bit
