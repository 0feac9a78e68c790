# Parquet's ways of writing small integers. Each reader may look up to sixteen bytes past its end.

cdef struct Bytes:
    const uint8_t* place
    const uint8_t* end

cdef struct Runs:  # the "RLE and bit-packing hybrid", of levels and of a dictionary's codes
    Bytes rest
    int width
    int64_t left  # of this run's values
    const uint8_t* bits  # of this run, or NULL if it repeats `value`
    uint64_t bit
    uint32_t value

cdef struct Deltas:  # DELTA_BINARY_PACKED: blocks of miniblocks, which each have a width
    Bytes rest
    int64_t miniblocks
    int64_t miniblock_size
    int64_t unread
    bint is_at_first
    uint64_t value
    uint64_t least  # of this block's deltas
    Bytes widths  # of this block's later miniblocks
    int width
    int64_t left  # of this miniblock's values
    const uint8_t* bits
    uint64_t bit


cdef inline uint32_t word_at(const uint8_t* place) noexcept nogil:
    cdef uint32_t word = 0
    memcpy(&word, place, 4)
    return word


cdef inline uint64_t bits_at(const uint8_t* bits, uint64_t bit, int width) noexcept nogil:
    """Return up to 57 bits."""
    cdef uint64_t word = 0
    memcpy(&word, bits + (bit >> 3), 8)
    return word >> (bit & 7) & ((<uint64_t>1 << width) - 1)


cdef inline bint take_unsigned(Bytes* rest, uint64_t* value) noexcept nogil:
    """Like all that follow, this returns whether what it read was sound."""
    cdef int shift = 0
    value[0] = 0
    while rest.place < rest.end and shift < 64:
        value[0] |= <uint64_t>(rest.place[0] & 127) << shift
        rest.place += 1
        if (rest.place - 1)[0] < 128:
            return True
        shift += 7
    return False


cdef inline bint take_signed(Bytes* rest, uint64_t* value) noexcept nogil:
    cdef bint is_sound = take_unsigned(rest, value)
    value[0] = value[0] >> 1 ^ -(value[0] & 1)
    return is_sound


cdef inline void open_runs(Runs* runs, const uint8_t* place, const uint8_t* end, int width) noexcept nogil:
    runs[0] = Runs(Bytes(place, end), width, 0, NULL, 0, 0)


cdef inline bint next_run(Runs* runs) noexcept nogil:
    cdef uint64_t header = 0
    cdef int64_t size
    if not take_unsigned(&runs.rest, &header) or not 2 <= header < <uint64_t>1 << 32:
        return False
    runs.left = header >> 1
    if header & 1:  # Some writers leave out the padding of the last group of eight.
        size = min(runs.left * runs.width, <int64_t>(runs.rest.end - runs.rest.place))
        runs.left = 8 * size // runs.width if runs.width else 8 * runs.left
        runs.bits = runs.rest.place
        runs.bit = 0
    else:
        size = (runs.width + 7) // 8
        runs.value = bits_at(runs.rest.place, 0, 8 * size)
        runs.bits = NULL
    runs.rest.place += size
    return runs.left > 0 and runs.rest.place <= runs.rest.end


cdef inline bint take_codes(Runs* runs, uint32_t* codes, int64_t count, int64_t limit) noexcept nogil:
    """Take `count` values, which must be below `limit`."""
    cdef int64_t some, i
    cdef uint32_t highest = 0
    cdef Runs run
    while count:
        if not runs.left and not next_run(runs):
            return False
        run = runs[0]
        some = min(count, run.left)
        if run.bits:
            for i in range(some):
                codes[i] = bits_at(run.bits, run.bit + i * run.width, run.width)
                highest = max(highest, codes[i])
            runs.bit += some * run.width
        else:
            for i in range(some):
                codes[i] = run.value
            highest = max(highest, run.value)
        runs.left -= some
        codes += some
        count -= some
    return highest < limit


cdef inline int64_t take_equal_bits(Runs* runs, int64_t most, bint* bit) noexcept nogil:
    """Take up to `most` values of one bit while they are equal. Returns how many, which is 0 if they are damaged."""
    cdef int64_t count = 1
    if not runs.left and not next_run(runs):
        return 0
    most = min(most, runs.left)
    if runs.bits:
        bit[0] = get_bit(runs.bits, runs.bit)
        while count < most and get_bit(runs.bits, runs.bit + count) == bit[0]:
            count += 1
        runs.bit += count
    else:
        bit[0] = runs.value
        count = most if runs.value < 2 else 0
    runs.left -= count
    return count


cdef bint open_deltas(Deltas* deltas, Bytes rest) noexcept nogil:
    cdef uint64_t block_size = 0, miniblocks = 0, count = 0
    memset(deltas, 0, sizeof(Deltas))
    if not (take_unsigned(&rest, &block_size) and take_unsigned(&rest, &miniblocks) and take_unsigned(&rest, &count)):
        return False
    if (block_size | miniblocks | count) >> 31 or not 0 < miniblocks <= block_size or block_size % (8 * miniblocks):
        return False
    deltas.rest = rest
    deltas.miniblocks = miniblocks
    deltas.miniblock_size = block_size // miniblocks
    deltas.unread = count
    deltas.is_at_first = True
    return take_signed(&deltas.rest, &deltas.value)


cdef bint next_miniblock(Deltas* deltas) noexcept nogil:
    cdef int64_t room
    if deltas.widths.place == deltas.widths.end:
        if not take_signed(&deltas.rest, &deltas.least) or deltas.miniblocks > deltas.rest.end - deltas.rest.place:
            return False
        deltas.widths = Bytes(deltas.rest.place, deltas.rest.place + deltas.miniblocks)
        deltas.rest.place = deltas.widths.end
    deltas.width = deltas.widths.place[0]
    deltas.widths.place += 1
    deltas.left = min(deltas.miniblock_size, deltas.unread)
    deltas.bits = deltas.rest.place
    deltas.bit = 0
    room = deltas.rest.end - deltas.rest.place
    deltas.rest.place += min(deltas.miniblock_size // 8 * deltas.width, room)
    return deltas.width <= 64 and deltas.left * deltas.width <= 8 * room


cdef inline bint next_delta(Deltas* deltas) noexcept nogil:
    """Make `deltas.value` the next value."""
    if deltas.unread == 0:
        return False
    if deltas.is_at_first:
        deltas.is_at_first = False
    else:
        if not deltas.left and not next_miniblock(deltas):
            return False
        deltas.value += deltas.least + bits_at(deltas.bits, deltas.bit, min(deltas.width, 32))
        if deltas.width > 32:
            deltas.value += bits_at(deltas.bits, deltas.bit + 32, deltas.width - 32) << 32
        deltas.bit += deltas.width
        deltas.left -= 1
    deltas.unread -= 1
    return True


cdef bint open_lengths(Deltas* lengths, Bytes* rest) noexcept nogil:
    """Open the deltas at the start of `rest`, and move that past them."""
    if not open_deltas(lengths, rest[0]):
        return False
    cdef Deltas ahead = lengths[0]
    ahead.unread -= 1
    while ahead.unread > 0:
        if not next_miniblock(&ahead):
            return False
        ahead.unread -= ahead.left
    rest.place = ahead.rest.place
    return True
