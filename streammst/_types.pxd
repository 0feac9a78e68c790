# The types and small inline functions that all kernels share.

from libc.stdint cimport (
    int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t,
)
from libc.string cimport memcpy

ctypedef uint32_t vertex_t  # VERTEX in edges.py
ctypedef int64_t offset_t   # a position among a store's entries, or in a file
ctypedef uint64_t key_t     # a weight, recoded so that unsigned order is the solver's order
ctypedef uint32_t word_t    # records are rows of words, the most significant first

cdef extern from * nogil:
    """
    #define multiply_high(a, b) ((uint64_t)(((unsigned __int128)(a) * (b)) >> 64))
    /* GCC drops calls to a function that only prefetches, as having no effect. The empty statement counts as one. */
    #define prefetch_kept(place) do { __builtin_prefetch(place); __asm__ __volatile__(""); } while (0)
    """
    uint64_t multiply_high(uint64_t, uint64_t)
    void prefetch "prefetch_kept"(const void*)
    int leading_zeros "__builtin_clzll"(uint64_t)
    int trailing_zeros "__builtin_ctzll"(uint64_t)
    int count_ones "__builtin_popcountll"(uint64_t)
    uint64_t swap_bytes "__builtin_bswap64"(uint64_t)

# In the order of WEIGHT_DTYPES in weights.py.
cdef enum:
    INT8, UINT8, INT16, UINT16, INT32, UINT32, FLOAT32, INT64, FLOAT64

cdef struct KeyCode:  # WeightCode.compiled in weights.py
    int dtype
    int words
    key_t flip


cdef inline key_t key_at(const void* weights, Py_ssize_t i, KeyCode code) noexcept nogil:
    cdef uint32_t half = 0x80000000U
    cdef uint64_t top = <uint64_t>1 << 63, key
    if code.dtype == INT32:
        key = (<const uint32_t*>weights)[i] ^ half
    elif code.dtype == INT8:
        key = <uint32_t>(<const int8_t*>weights)[i] ^ half
    elif code.dtype == UINT8:
        key = (<const uint8_t*>weights)[i]
    elif code.dtype == INT16:
        key = <uint32_t>(<const int16_t*>weights)[i] ^ half
    elif code.dtype == UINT16:
        key = (<const uint16_t*>weights)[i]
    elif code.dtype == UINT32:
        key = (<const uint32_t*>weights)[i]
    elif code.dtype == FLOAT32:
        key = (<const uint32_t*>weights)[i]
        key = <uint32_t>~key if key & half else key | half
    elif code.dtype == INT64:
        key = (<const uint64_t*>weights)[i] ^ top
    else:
        key = (<const uint64_t*>weights)[i]
        key = ~key if key & top else key | top
    return key ^ code.flip


cdef inline uint64_t join_words(const word_t* words) noexcept nogil:
    return <uint64_t>words[0] << 32 | words[1]


cdef inline void split_words(word_t* words, uint64_t value) noexcept nogil:
    words[0] = <word_t>(value >> 32)
    words[1] = <word_t>value


cdef inline key_t get_key(const word_t* record, int words) noexcept nogil:
    return record[0] if words == 1 else join_words(record)


cdef inline word_t* put_key(word_t* record, key_t key, int words) noexcept nogil:
    """Write a key, and return the place after it."""
    if words == 1:
        record[0] = <word_t>key
    elif words == 2:
        split_words(record, key)
    return record + words


cdef inline word_t* put_edge(word_t* record, key_t key, int words, vertex_t a, vertex_t b) noexcept nogil:
    """Write the edge record (key, lower vertex, higher vertex), and return the place after it."""
    record = put_key(record, key, words)
    record[0] = min(a, b)
    record[1] = max(a, b)
    return record + 2


cdef inline bint get_bit(const uint8_t* bits, uint64_t i) noexcept nogil:
    return bits[i >> 3] >> (i & 7) & 1


cdef inline void set_bit(uint8_t* bits, uint64_t i) noexcept nogil:
    bits[i >> 3] |= 1 << (i & 7)


cdef inline int bit_length(uint64_t value) noexcept nogil:
    return 64 - leading_zeros(value) if value else 0


cdef inline uint64_t rotate(uint64_t value, int by) noexcept nogil:
    return value << by | value >> (64 - by)


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    """MurmurHash3's finaliser: a bijection in which each bit affects all others."""
    value = (value ^ value >> 33) * 0xff51afd7ed558ccdULL
    value = (value ^ value >> 33) * 0xc4ceb9fe1a85ec53ULL
    return value ^ value >> 33


cdef inline uint64_t pair_of(vertex_t a, vertex_t b) noexcept nogil:
    return <uint64_t>min(a, b) << 32 | max(a, b)


cdef inline uint64_t edge_hash(vertex_t a, vertex_t b, uint64_t weight) noexcept nogil:
    """The same from either end. Added from one end and taken from the other, it shows asymmetry."""
    return scramble(pair_of(a, b) * 0x9E3779B97F4A7C15ULL + weight)


cdef inline uint64_t _first_lane(uint64_t word) noexcept nogil:
    return rotate(word * 0x87c37b91114253d5ULL, 31) * 0x4cf5ad432745937fULL


cdef inline uint64_t _second_lane(uint64_t word) noexcept nogil:
    return rotate(word * 0x4cf5ad432745937fULL, 33) * 0x87c37b91114253d5ULL


cdef inline uint64_t murmur(const uint8_t* data, size_t size, uint32_t seed) noexcept nogil:
    """The first half of MurmurHash3_x64_128: `mmh3.hash64(data, seed, signed=False)[0]`."""
    cdef uint64_t first = seed, second = seed
    cdef uint64_t[2] block
    cdef size_t i
    for i in range(size >> 4):
        memcpy(block, data + 16 * i, 16)
        first = (rotate(first ^ _first_lane(block[0]), 27) + second) * 5 + 0x52dce729U
        second = (rotate(second ^ _second_lane(block[1]), 31) + first) * 5 + 0x38495ab5U
    block[0] = block[1] = 0
    memcpy(block, data + (size >> 4 << 4), size & 15)
    first ^= _first_lane(block[0]) ^ size
    second ^= _second_lane(block[1]) ^ size
    first += second
    return scramble(first) + scramble(second + first)
