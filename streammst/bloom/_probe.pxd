# A filter is one or more stages of bits. A label enters as its 64-bit MurmurHash3, its fingerprint.

from streammst._types cimport *

cdef enum:
    MAX_STAGES = 64
    GROUP = 64

cdef struct Stage:
    uint8_t* bits
    uint64_t size
    int hashes

cdef struct Stages:
    Stage[MAX_STAGES] stage
    int count
    uint32_t seed


cdef inline int load_stages(Stages* stages, bloom) except -1:
    """`bloom` is a `Filter`, and must outlive `stages`."""
    cdef uint8_t[::1] bits
    stages.count, stages.seed = 0, bloom.seed
    for stage in bloom.stages:
        bits = stage.bits
        stages.stage[stages.count] = Stage(&bits[0], stage.size, stage.hashes)
        stages.count += 1
    return 0


cdef inline uint64_t fingerprint_of(uint64_t number, uint32_t seed) noexcept nogil:
    """`murmur` of the number's eight bytes, written out so that it is inlined."""
    cdef uint64_t second = seed ^ 8
    cdef uint64_t first = (_first_lane(number) ^ second) + second
    return scramble(first) + scramble(first + second)


cdef inline uint64_t next_probe(uint64_t state) noexcept nogil:
    """The probes are the high bits of a linear congruential sequence (Knuth's multiplier)."""
    return state * 6364136223846793005ULL + 1442695040888963407ULL


cdef inline uint64_t first_probe(uint64_t fingerprint, int stage) noexcept nogil:
    return scramble(fingerprint + stage) if stage else fingerprint


cdef inline bint all_set(const Stage* stage, uint64_t state, int probes) noexcept nogil:
    cdef bint found = True
    cdef int i
    for i in range(probes):  # with no branch for each bit, the loads overlap
        found &= get_bit(stage.bits, multiply_high(state, stage.size))
        state = next_probe(state)
    return found


cdef inline uint64_t announce_probes(const Stage* stage, uint64_t state, int probes) noexcept nogil:
    """Prefetch some probes, and return the state after them."""
    cdef int i
    for i in range(probes):
        prefetch(stage.bits + (multiply_high(state, stage.size) >> 3))
        state = next_probe(state)
    return state


cdef inline void announce_label(const Stages* stages, uint64_t fingerprint) noexcept nogil:
    """Prefetch the bits that inserting this label would set."""
    cdef Stage stage = stages.stage[stages.count - 1]
    announce_probes(&stage, first_probe(fingerprint, stages.count - 1), stage.hashes)


cdef inline bint may_contain(const Stages* stages, uint64_t fingerprint) noexcept nogil:
    cdef Stage stage
    cdef uint64_t state
    cdef int index
    for index in range(stages.count - 1, -1, -1):
        stage = stages.stage[index]
        state = first_probe(fingerprint, index)
        if all_set(&stage, state, min(stage.hashes, 3)) and all_set(&stage, state, stage.hashes):
            return True
    return False


cdef inline void test_group(
    const Stages* stages, const uint64_t* fingerprints, int count, uint8_t* found
) noexcept nogil:
    """`may_contain` for up to GROUP fingerprints. A large filter costs a cache miss a probe, so they are
    prefetched together, and two probes turn away most absent labels before the others are made."""
    cdef uint64_t[GROUP] later_state
    cdef int[GROUP] passed
    cdef Stage stage
    cdef int index, i, early, passing
    for i in range(count):
        found[i] = False
    for index in range(stages.count - 1, -1, -1):
        stage = stages.stage[index]
        early, passing = min(stage.hashes, 2), 0
        for i in range(count):
            if not found[i]:
                later_state[i] = announce_probes(&stage, first_probe(fingerprints[i], index), early)
        for i in range(count):
            passed[passing] = i
            passing += not found[i] and all_set(&stage, first_probe(fingerprints[i], index), early)
        for i in range(passing):
            announce_probes(&stage, later_state[passed[i]], stage.hashes - early)
        for i in range(passing):
            found[passed[i]] = all_set(&stage, later_state[passed[i]], stage.hashes - early)


cdef inline void insert(Stages* stages, uint64_t fingerprint) noexcept nogil:
    cdef Stage stage = stages.stage[stages.count - 1]
    cdef uint64_t state = first_probe(fingerprint, stages.count - 1)
    cdef int i
    for i in range(stage.hashes):
        set_bit(stage.bits, multiply_high(state, stage.size))
        state = next_probe(state)
