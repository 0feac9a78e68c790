"""A compact cache of rows, which reads a block of consecutive rows when one of them is first needed.

A block holds both offsets of each row, and then the column and the key of each entry. Each of these four sequences is
kept as its distances from a line, in as few bits as the largest takes. The blocks follow one another in a ring, so the
oldest are overwritten first.
"""

cdef enum:
    OVERREAD = 2  # words past a block's end that `read_bits` may touch

BLOCK_BYTES = sizeof(Block)
MOST_BLOCK_ROWS = MOST_ROWS

cdef struct BitWriter:
    uint64_t* word
    uint64_t pending
    uint32_t filled


cdef inline void write_bits(BitWriter* writer, uint64_t value, uint32_t count) noexcept nogil:
    cdef uint64_t word = writer.pending | value << writer.filled
    cdef uint64_t carried = value >> 1 >> (63 - writer.filled)
    cdef uint32_t filled = writer.filled + count
    writer.word[0] = word
    writer.word += filled >> 6
    writer.pending = carried if filled >> 6 else word
    writer.filled = filled & 63


cdef inline Line flat_line(uint64_t least, uint64_t most) noexcept nogil:
    return Line(least, 0, bit_length(most - least))


cdef inline Line line_under(const offset_t* offsets, int rows) noexcept nogil:
    """The line that rises as `rows + 1` offsets do. If all rows are equally long, it leaves no rest."""
    cdef uint32_t slope = (offsets[rows] - offsets[0] + rows // 2) // rows
    cdef offset_t least = offsets[0], most = offsets[0], i
    for i in range(rows + 1):
        least = min(least, offsets[i] - i * slope)
        most = max(most, offsets[i] - i * slope)
    return Line(least, slope, bit_length(most - least))


cdef inline void write_rest(BitWriter* writer, Line line, uint64_t value, uint64_t i) noexcept nogil:
    write_bits(writer, value - line.base - i * line.slope, line.bits)


cdef inline bint ascend(const offset_t* offsets, int rows, offset_t limit) noexcept nogil:
    cdef bint is_sound = 0 <= offsets[0] and offsets[rows] <= limit
    cdef int i
    for i in range(rows):
        is_sound &= offsets[i] <= offsets[i + 1]
    return is_sound


cdef class RowCache:
    def __init__(self, rows, KeyCode code):
        """`rows` is a `RowAccess`."""
        room = rows.cache_room
        self.owned = rows
        self.matrix = matrix_of(rows)
        self.code = code
        self.blocks = <Block*>start_of(room.blocks.reshape(-1))
        self.slots = len(room.blocks)
        self.block_shift = room.block_rows.bit_length() - 1
        self.evicts = room.evicts
        self.ring = room.ring
        self.staging = room.staging

    cdef int load(self, vertex_t vertex) except -1 nogil:
        """Read the block of a row that is not here. One that is too large, or damaged, is turned away."""
        cdef int64_t number = vertex >> self.block_shift
        if not self.slots or slot_for(self, vertex).tag == -(number + 1):
            return 0
        cdef Block* slot = slot_for(self, vertex)
        if slot.tag > 0 and not self.evicts:
            return 0
        cdef int rows = 1 << self.block_shift
        cdef offset_t[MOST_ROWS + 1] starts, edge_offsets
        slot.tag = -(number + 1)
        if self.written == self.ring.shape[0] and not self.evicts:
            return 0
        if not self._read_offsets(number << self.block_shift, rows, starts, edge_offsets):
            return 0
        cdef int64_t count = starts[rows] - starts[0], i
        if not 0 < count <= self.staging.shape[1]:
            return 0

        cdef vertex_t* columns = <vertex_t*>&self.staging[0, 0]
        cdef key_t* keys = &self.staging[1, 0]
        fetch(&self.matrix.data, starts[0], count, &self.staging[0, 0])
        encode_keys(&self.staging[0, 0], count, self.code, keys)
        fetch(&self.matrix.indices, starts[0], count, columns)
        cdef vertex_t least_column = columns[0], most_column = columns[0]
        cdef key_t least_key = keys[0], most_key = keys[0]
        for i in range(count):
            least_column = min(least_column, columns[i])
            most_column = max(most_column, columns[i])
        for i in range(count):
            least_key = min(least_key, keys[i])
            most_key = max(most_key, keys[i])
        cdef Block block = Block(
            number + 1, 0, starts[0], line_under(starts, rows), line_under(edge_offsets, rows),
            flat_line(least_column, most_column), flat_line(least_key, most_key),
        )

        cdef int64_t bits = (rows + 1) * (block.starts.bits + block.edge_offsets.bits)
        bits += count * (block.columns.bits + block.keys.bits)
        cdef BitWriter writer = BitWriter(self._claim(&block, bits // 64 + 1), 0, 0)
        if not writer.word:
            return 0
        for i in range(rows + 1):
            write_rest(&writer, block.starts, starts[i], i)
            write_rest(&writer, block.edge_offsets, edge_offsets[i], i)
        for i in range(count):
            write_rest(&writer, block.columns, columns[i], 0)
            write_rest(&writer, block.keys, keys[i], 0)
        writer.word[0] = writer.pending
        slot[0] = block
        return 0

    cdef int _read_offsets(self, vertex_t first, int rows, offset_t* starts, offset_t* edge_offsets) except -1 nogil:
        """Returns whether the offsets are in order. Rows past the last vertex are empty."""
        cdef int present = min(<int64_t>rows, self.matrix.vertices - first), i
        fetch_offsets(&self.matrix, first, present, starts, edge_offsets)
        for i in range(present, rows):
            starts[i + 1] = starts[i]
            edge_offsets[i + 1] = edge_offsets[i]
        return ascend(starts, rows, self.matrix.entries) and ascend(edge_offsets, rows, self.matrix.entries)

    cdef uint64_t* _claim(self, Block* block, int64_t words) noexcept nogil:
        """Give `block` the next words of the ring, and return them, or NULL if there is no room."""
        cdef int64_t size = self.ring.shape[0]
        if words + OVERREAD > size:
            return NULL
        if self.written - self.lap + words + OVERREAD > size:
            self.written = self.lap + size
            if not self.evicts:
                return NULL
            self.lap = self.written
        block.place = self.written
        self.written += words
        return &self.ring[block.place - self.lap]
