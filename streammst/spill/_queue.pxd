from streammst._types cimport *
from streammst.spill._radix cimport precedes

cdef enum:
    MAX_BUCKETS = 160
    MAX_FRONT = 32

cdef struct Entry:  # ordered like any record; no two entries of a queue may be equal
    word_t[6] words

cdef struct Bucket:
    Entry* open_page
    int64_t filled      # entries in the open page
    int64_t first_page  # full pages form a chain
    int64_t last_page
    int64_t pages


cdef class Reaper:
    cdef int64_t drop_dead(self, Entry* entries, int64_t count) noexcept nogil


cdef class SpillQueue:
    cdef object owned
    cdef Reaper reaper
    cdef Entry* batch
    cdef Entry* spare
    cdef Entry* heap
    cdef Entry* reading
    cdef Entry* pool
    cdef (Entry*)[MAX_BUCKETS + 1] idle_pages
    cdef Entry[MAX_FRONT] front  # in descending order, and all before the heap
    cdef Entry[MAX_BUCKETS] lowest
    cdef Bucket[MAX_BUCKETS] buckets
    cdef int64_t capacity, page_size, pool_pages, max_buckets
    cdef int64_t batch_next, batch_size, front_size, heap_size, bucket_count, idle_count
    cdef int64_t pages_made, free_page
    cdef int descriptor
    cdef readonly int64_t size, peak_size

    cdef int push(self, const Entry* entry) except -1 nogil
    cdef int pop(self, Entry* entry) except -1 nogil
    cdef int refill(self) except -1 nogil

    cdef int _settle(self) except -1 nogil
    cdef int _reload(self) except -1 nogil
    cdef int _split(self, const Bucket* bucket) except -1 nogil
    cdef int _admit(self, Entry* entries, int64_t count) except -1 nogil
    cdef int _make_room(self, int64_t buckets) except -1 nogil
    cdef void _open_bucket(self, const Entry* lowest) noexcept nogil
    cdef void _forget_bucket(self, int64_t index) noexcept nogil
    cdef int _flush(self, Bucket* bucket) except -1 nogil
    cdef int _transfer(self, int64_t page, int64_t slot, void* data, size_t size, bint write) except -1 nogil


cdef inline bint needs_refill(SpillQueue queue) noexcept nogil:
    return queue.bucket_count and queue.front_size + queue.heap_size == 0 and queue.batch_next == queue.batch_size


cdef inline bint has_heavy_end(SpillQueue queue) noexcept nogil:
    return queue.bucket_count > 0


cdef inline bint is_heavy(SpillQueue queue, const Entry* entry) noexcept nogil:
    """Whether `entry` could not be popped before the next refill. The queue must have a heavy end."""
    return not precedes(entry.words, queue.lowest[0].words, 6)


cdef inline uint64_t least_heavy_key(SpillQueue queue) noexcept nogil:
    """The first two words of the entry at which the heavy end begins. The queue must have one."""
    return join_words(queue.lowest[0].words)


cdef inline const Entry* in_batch(SpillQueue queue, int64_t ahead) noexcept nogil:
    """The entry so many places from the front of the sorted batch, or NULL."""
    return &queue.batch[queue.batch_next + ahead] if queue.batch_next + ahead < queue.batch_size else NULL


cdef inline const Entry* in_heap(SpillQueue queue, int64_t place) noexcept nogil:
    """One of the later arrivals, of which the first places hold the lightest, or NULL."""
    if place < queue.front_size:
        return &queue.front[queue.front_size - 1 - place]
    place -= queue.front_size
    return &queue.heap[place] if place < queue.heap_size else NULL
