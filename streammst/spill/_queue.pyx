"""A priority queue that sorts only its light end, and spills the rest.

The light end is a sorted batch and a small heap of later arrivals. The lightest arrivals, which tend to
be popped at once, wait in a short sorted list in front of the heap. Heavier entries are appended,
unsorted, to buckets. When the light end runs dry, the first bucket is read back, its dead entries
are dropped, and it is split at sampled entries if it is still too large. Bounds are whole entries
and follow the data, so neither ties nor jumps in weight can swell the light end.

A bucket is a chain of pages, whose first slot links to the next page. The first pages live in RAM
and the rest in a scratch file.
"""

from libc.string cimport memmove

from streammst.runtime._system cimport read_at, write_at
from streammst.spill._radix cimport precedes, sort_words

cdef enum:
    SAMPLE = 2048


cdef inline bint before(const Entry* a, const Entry* b) noexcept nogil:
    return precedes(a.words, b.words, 6)


cdef inline void sort_entries(Entry* entries, Entry* spare, int64_t count) noexcept nogil:
    sort_words(entries.words, spare.words, count, 6)


cdef inline int append(SpillQueue queue, Bucket* bucket, const Entry* entry) except -1 nogil:
    bucket.filled += 1
    bucket.open_page[bucket.filled] = entry[0]
    return queue._flush(bucket) if bucket.filled == queue.page_size else 0


cdef inline int file_away(SpillQueue queue, const Entry* entry) except -1 nogil:
    """Append `entry` to its bucket. Returns 0 if it belongs to the light end instead."""
    cdef int64_t index = 0, count = queue.bucket_count, half
    if count == 0 or before(entry, queue.lowest):
        return 0
    while count > 1:
        half = count >> 1
        index += half * (not before(entry, &queue.lowest[index + half]))
        count -= half
    append(queue, &queue.buckets[index], entry)
    return 1


cdef inline void push_to_heap(SpillQueue queue, const Entry* entry) noexcept nogil:
    cdef Entry* heap = queue.heap
    cdef int64_t place = queue.heap_size
    while place and before(entry, &heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = entry[0]
    queue.heap_size += 1


cdef inline void drop_top_of_heap(SpillQueue queue) noexcept nogil:
    cdef Entry* heap = queue.heap
    cdef int64_t size = queue.heap_size - 1, place = 0, child = 1
    while child < size:
        child += before(&heap[child + 1], &heap[child])
        if not before(&heap[child], &heap[size]):
            break
        heap[place] = heap[child]
        place = child
        child = 2 * child + 1
    heap[place] = heap[size]
    queue.heap_size = size


cdef inline void push_to_front(SpillQueue queue, const Entry* entry) noexcept nogil:
    """Insert an entry that comes before the whole heap. The heavier half of a full front moves to the heap."""
    cdef int64_t place = queue.front_size, i
    while place and before(&queue.front[place - 1], entry):
        queue.front[place] = queue.front[place - 1]
        place -= 1
    queue.front[place] = entry[0]
    queue.front_size += 1
    if queue.front_size == MAX_FRONT:
        queue.front_size = MAX_FRONT // 2
        for i in range(MAX_FRONT // 2 - 1, -1, -1):
            push_to_heap(queue, &queue.front[i])
            queue.front[i] = queue.front[i + MAX_FRONT // 2]


cdef class Reaper:
    """Tells a queue which of its entries no longer matter. This one keeps them all."""

    cdef int64_t drop_dead(self, Entry* entries, int64_t count) noexcept nogil:
        """Move the entries that still matter to the front, and return their count."""
        return count


cdef class SpillQueue:
    def __init__(self, room, Reaper reaper=Reaper()):
        """`room` is a `QueueRoom`."""
        cdef word_t[:, ::1] memory = room.memory
        cdef Py_ssize_t i
        self.owned, self.reaper = room, reaper
        self.descriptor = room.file.fileno()
        self.capacity, self.page_size, self.max_buckets = room.capacity, room.page_size, room.buckets
        self.batch = <Entry*>&memory[0, 0]
        self.spare = self.batch + 2 * self.capacity
        self.heap = self.spare + 2 * self.capacity
        self.reading = self.heap + self.capacity
        self.idle_count = self.max_buckets + 1
        for i in range(self.idle_count):
            self.idle_pages[i] = self.reading + (i + 1) * (self.page_size + 1)
        self.pool = self.reading + (self.idle_count + 1) * (self.page_size + 1)
        self.pool_pages = (memory.shape[0] - (self.pool - self.batch)) // (self.page_size + 1)
        self.free_page = -1

    @property
    def spilled_bytes(self):
        return max(0, self.pages_made - self.pool_pages) * (self.page_size + 1) * sizeof(Entry)

    cdef int push(self, const Entry* entry) except -1 nogil:
        self.size += 1
        self.peak_size = max(self.peak_size, self.size)
        if file_away(self, entry):
            return 0
        if self.heap_size and before(self.heap, entry):
            push_to_heap(self, entry)
        else:
            push_to_front(self, entry)
        return self._settle() if self.front_size + self.heap_size == self.capacity else 0

    cdef int pop(self, Entry* entry) except -1 nogil:
        """Take the least entry. Returns 0 if there is none."""
        if needs_refill(self):
            self.refill()
        if self.size == 0:
            return 0
        self.size -= 1
        cdef const Entry* arrival = in_heap(self, 0)
        cdef const Entry* sorted_entry = in_batch(self, 0)
        if sorted_entry and (not arrival or before(sorted_entry, arrival)):
            entry[0] = sorted_entry[0]
            self.batch_next += 1
            return 1
        entry[0] = arrival[0]
        if self.front_size:
            self.front_size -= 1
        else:
            drop_top_of_heap(self)
        return 1

    cdef int refill(self) except -1 nogil:
        while needs_refill(self):
            self._reload()
        return 0

    cdef int _settle(self) except -1 nogil:
        """Sort the light end into one batch, and move what exceeds the capacity to a new bucket."""
        cdef int64_t count = self.batch_size - self.batch_next, i
        memmove(self.batch, self.batch + self.batch_next, count * sizeof(Entry))
        memcpy(self.batch + count, self.heap, self.heap_size * sizeof(Entry))
        count += self.heap_size
        memcpy(self.batch + count, self.front, self.front_size * sizeof(Entry))
        count += self.front_size
        self.front_size = 0
        sort_entries(self.batch, self.spare, count)
        self.batch_next, self.batch_size, self.heap_size = 0, min(count, self.capacity), 0
        if count > self.capacity:
            self._make_room(1)
            self._open_bucket(&self.batch[self.capacity])
            for i in range(self.capacity, count):
                append(self, self.buckets, &self.batch[i])
        return 0

    cdef int _reload(self) except -1 nogil:
        """Refill the empty light end from the first bucket."""
        cdef Bucket bucket = self.buckets[0]
        cdef int64_t page = bucket.first_page, i
        self._forget_bucket(0)
        self.batch_next = self.batch_size = 0
        if bucket.pages * self.page_size > self.capacity:
            self._split(&bucket)
        self._admit(bucket.open_page + 1, bucket.filled)
        self.idle_pages[self.idle_count] = bucket.open_page
        self.idle_count += 1
        for i in range(bucket.pages):
            self._transfer(page, 0, self.reading, (self.page_size + 1) * sizeof(Entry), False)
            self._transfer(page, 0, &self.free_page, 8, True)
            self.free_page = page
            memcpy(&page, self.reading, 8)
            self._admit(self.reading + 1, self.page_size)
            if i & 255 == 255:
                with gil:
                    self.owned.breathe()
        return self._settle()

    cdef int _split(self, const Bucket* bucket) except -1 nogil:
        """Open buckets that divide the living entries of `bucket` into parts that fit the light end."""
        cdef int64_t wanted = min(<int64_t>SAMPLE, self.capacity), page = bucket.first_page
        cdef int64_t taken = 0, due, i, living, parts
        for i in range(bucket.pages):
            # Spread the sample evenly over the pages, and within them.
            due = wanted * (i + 1) // bucket.pages - taken
            for parts in range(due):
                self._transfer(page, 1 + parts * self.page_size // due, &self.batch[taken], sizeof(Entry), False)
                taken += 1
            self._transfer(page, 0, &page, 8, False)
        living = self.reaper.drop_dead(self.batch, taken)
        sort_entries(self.batch, self.spare, living)
        parts = 1 + 3 * (bucket.pages * self.page_size * living // taken) // (2 * self.capacity)
        parts = min(parts, living, self.max_buckets * 2 // 5)
        self._make_room(parts)
        for i in range(parts - 1, 0, -1):
            self._open_bucket(&self.batch[living * i // parts])
        return 0

    cdef int _admit(self, Entry* entries, int64_t count) except -1 nogil:
        cdef int64_t living = self.reaper.drop_dead(entries, count), i
        self.size -= count - living
        for i in range(living):
            if not file_away(self, &entries[i]):
                self.batch[self.batch_size] = entries[i]
                self.batch_size += 1
                if self.batch_size == 2 * self.capacity:
                    self._settle()
        return 0

    cdef int _make_room(self, int64_t buckets) except -1 nogil:
        """Join the smallest pairs of neighbours until `buckets` more can be opened."""
        cdef Bucket* left
        cdef Bucket* right
        cdef int64_t i
        while self.bucket_count + buckets > self.max_buckets:
            left = self.buckets
            for i in range(1, self.bucket_count - 1):
                if self.buckets[i].pages + self.buckets[i + 1].pages <= left[0].pages + left[1].pages:
                    left = &self.buckets[i]
            right = left + 1
            if right.pages:
                self._transfer(right.last_page, 0, &left.first_page, 8, True)
                left.first_page = right.first_page
                left.last_page = left.last_page if left.pages else right.last_page
                left.pages += right.pages
            for i in range(right.filled):
                append(self, left, &right.open_page[1 + i])
            self.idle_pages[self.idle_count] = right.open_page
            self.idle_count += 1
            self._forget_bucket(right - self.buckets)
        return 0

    cdef void _open_bucket(self, const Entry* lowest) noexcept nogil:
        """Put an empty bucket before all others."""
        memmove(self.lowest + 1, self.lowest, self.bucket_count * sizeof(Entry))
        memmove(self.buckets + 1, self.buckets, self.bucket_count * sizeof(Bucket))
        self.bucket_count += 1
        self.idle_count -= 1
        self.lowest[0] = lowest[0]
        self.buckets[0] = Bucket(self.idle_pages[self.idle_count], 0, -1, -1, 0)

    cdef void _forget_bucket(self, int64_t index) noexcept nogil:
        self.bucket_count -= 1
        memmove(self.lowest + index, self.lowest + index + 1, (self.bucket_count - index) * sizeof(Entry))
        memmove(self.buckets + index, self.buckets + index + 1, (self.bucket_count - index) * sizeof(Bucket))

    cdef int _flush(self, Bucket* bucket) except -1 nogil:
        """Move the bucket's full open page to the head of its chain."""
        cdef int64_t page = self.free_page
        if page >= 0:
            self._transfer(page, 0, &self.free_page, 8, False)
        else:
            page = self.pages_made
            self.pages_made += 1
        memcpy(bucket.open_page, &bucket.first_page, 8)
        self._transfer(page, 0, bucket.open_page, (self.page_size + 1) * sizeof(Entry), True)
        bucket.last_page = bucket.last_page if bucket.pages else page
        bucket.first_page = page
        bucket.pages += 1
        bucket.filled = 0
        return 0

    cdef int _transfer(self, int64_t page, int64_t slot, void* data, size_t size, bint write) except -1 nogil:
        """Copy to or from a page, wherever it lives."""
        cdef int64_t place = page * (self.page_size + 1) + slot
        if page >= self.pool_pages:
            place = (place - self.pool_pages * (self.page_size + 1)) * sizeof(Entry)
            if write:
                return write_at(self.descriptor, data, size, place)
            return read_at(self.descriptor, data, size, place)
        if write:
            memcpy(self.pool + place, data, size)
        else:
            memcpy(data, self.pool + place, size)
        return 0

    def put(self, const word_t[:, ::1] entries):
        cdef Py_ssize_t i
        with nogil:
            for i in range(entries.shape[0]):
                self.push(<const Entry*>&entries[i, 0])

    def take(self, word_t[:, ::1] out):
        """Pop entries into `out` until it is full or the queue is empty. Returns their count."""
        cdef Py_ssize_t count = 0
        with nogil:
            while count < out.shape[0] and self.pop(<Entry*>&out[count, 0]):
                count += 1
        return count
