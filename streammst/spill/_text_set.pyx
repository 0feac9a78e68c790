"""A hash set of texts that numbers them as they come, and a radix sort of its members."""

from streammst.spill._radix cimport sort_words
from streammst.spill._texts cimport *

cdef enum:
    BATCH = 64  # texts whose cache misses overlap


cdef inline uint64_t fold(uint64_t word) noexcept nogil:
    cdef uint64_t odd = 0x9E3779B97F4A7C15ULL
    return word * odd ^ multiply_high(word, odd)


cdef inline uint64_t hash_of(const uint8_t* text, size_t length) noexcept nogil:
    cdef uint64_t state = length * 0xc4ceb9fe1a85ec53ULL
    cdef size_t at = 0
    if length < 8:
        return fold(fold(state ^ load_short(text, length)))
    while at + 8 < length:
        state = fold(state ^ load_word(text + at))
        at += 8
    return fold(fold(state ^ load_word(text + length - 8)))


# A slot is 0, or holds the low half of a hash above a member's number plus one. The whole hash chooses the slot.
cdef inline uint64_t slot_for(uint64_t hash, uint64_t number) noexcept nogil:
    return hash << 32 | (number + 1)


cdef inline bint may_match(uint64_t slot, uint64_t hash) noexcept nogil:
    return slot >> 32 == <uint32_t>hash


cdef inline uint32_t member_in(uint64_t slot) noexcept nogil:
    return <uint32_t>slot - 1


cdef inline void hash_batch(
    const uint8_t* data, const int64_t* offsets, size_t count, uint64_t* hashes, const uint64_t* slots, size_t slot_count
) noexcept nogil:
    """Hash some texts, and ask for their slots."""
    cdef size_t i
    for i in range(count):
        hashes[i] = hash_of(data + offsets[i], offsets[i + 1] - offsets[i])
        prefetch(slots + multiply_high(hashes[i], slot_count))


cdef struct Members:
    uint8_t* data
    int64_t* offsets
    int64_t count
    uint64_t* slots
    size_t slot_count


cdef inline uint32_t find_or_add(Members* members, const uint8_t* text, size_t length, uint64_t hash) noexcept nogil:
    cdef size_t place = multiply_high(hash, members.slot_count)
    cdef int64_t number
    while members.slots[place]:
        if may_match(members.slots[place], hash):
            number = member_in(members.slots[place])
            if is_text_at(members.data, members.offsets + number, text, length):
                return number
        place = place + 1 if place + 1 < members.slot_count else 0
    number = members.count
    members.slots[place] = slot_for(hash, number)
    copy_text(members.data + members.offsets[number], text, length)
    members.offsets[number + 1] = members.offsets[number] + length
    members.count += 1
    return number


cdef inline void fetch_ahead(const Members* members, const uint64_t* hashes, size_t count) noexcept nogil:
    """Each look-up leads from a slot to an offset, and from there to a text. Ask for each level in turn."""
    cdef uint32_t[BATCH] candidates
    cdef uint64_t slot
    cdef size_t i, found = 0
    for i in range(count):
        slot = members.slots[multiply_high(hashes[i], members.slot_count)]
        candidates[found] = member_in(slot)
        found += may_match(slot, hashes[i]) & (slot != 0)
    for i in range(found):
        prefetch(members.offsets + candidates[i])
    for i in range(found):
        prefetch(members.data + members.offsets[candidates[i]])
        prefetch(members.data + members.offsets[candidates[i] + 1] - 1)


def add(
    const uint8_t[::1] data, const int64_t[::1] offsets, uint32_t[::1] numbers,
    uint64_t[::1] slots, uint8_t[::1] member_data, int64_t[::1] member_offsets, int64_t count,
):
    """Give each text the number of the member that equals it, adding those that are new. Returns the new `count`.

    The caller makes sure that there is room for them all.
    """
    cdef Members members = Members(&member_data[0], &member_offsets[0], count, &slots[0], slots.shape[0])
    cdef bint misses_cache = slots.shape[0] > 1 << 17
    cdef uint64_t[BATCH] hashes
    cdef const uint8_t* texts = &data[0]
    cdef const int64_t* bounds
    cdef Py_ssize_t start = 0, size, i
    with nogil:
        while start < numbers.shape[0]:
            size = min(<Py_ssize_t>BATCH, numbers.shape[0] - start)
            bounds = &offsets[start]
            hash_batch(texts, bounds, size, hashes, members.slots, members.slot_count)
            if misses_cache:
                fetch_ahead(&members, hashes, size)
            for i in range(size):
                numbers[start + i] = find_or_add(&members, texts + bounds[i], bounds[i + 1] - bounds[i], hashes[i])
            start += size
    return members.count


def fill_slots(const uint8_t[::1] data, const int64_t[::1] offsets, uint64_t[::1] slots):
    """Enter texts that all differ into empty slots."""
    cdef size_t size = slots.shape[0], place
    cdef uint64_t[BATCH] hashes
    cdef Py_ssize_t start = 0, count, i
    with nogil:
        while start < offsets.shape[0] - 1:
            count = min(<Py_ssize_t>BATCH, offsets.shape[0] - 1 - start)
            hash_batch(&data[0], &offsets[start], count, hashes, &slots[0], size)
            for i in range(count):
                place = multiply_high(hashes[i], size)
                while slots[place]:
                    place = place + 1 if place + 1 < size else 0
                slots[place] = slot_for(hashes[i], start + i)
            start += count


cdef inline uint64_t key_at_depth(const uint8_t* data, const int64_t* bounds, size_t depth) noexcept nogil:
    """The seven bytes from `depth`, and then how many remain, up to eight."""
    cdef size_t remaining = bounds[1] - bounds[0] - depth
    return leading_word(data + bounds[0] + depth, remaining) >> 8 << 8 | min(remaining, <size_t>8)


cdef inline size_t shared_prefix(
    const uint8_t* data, const int64_t* offsets, const word_t* index, size_t count, size_t depth
) noexcept nogil:
    """The length of the prefix that all the texts of `index` have, which is at least `depth`."""
    cdef const uint8_t* first = data + offsets[index[2]]
    cdef size_t shared = offsets[index[2] + 1] - offsets[index[2]], i = 1
    cdef const int64_t* bounds
    while i < count and shared > depth:
        prefetch(data + offsets[index[3 * min(i + 8, count - 1) + 2]] + depth)
        bounds = offsets + index[3 * i + 2]
        shared = min(shared, <size_t>(bounds[1] - bounds[0]))
        shared = depth + agreeing_bytes(first + depth, data + bounds[0] + depth, shared - depth)
        i += 1
    return shared


cdef void sort_by_text(
    const uint8_t* data, const int64_t* offsets, word_t* index, word_t* spare, size_t count, size_t depth
) noexcept nogil:
    """Sort texts that agree before `depth` by their next key, and then sort each set of ties by the key after that."""
    cdef uint64_t key
    cdef size_t i, start = 0
    depth = shared_prefix(data, offsets, index, count, depth)
    for i in range(count):
        prefetch(offsets + index[3 * min(i + 16, count - 1) + 2])
        prefetch(data + offsets[index[3 * min(i + 8, count - 1) + 2]] + depth)
        split_words(index + 3 * i, key_at_depth(data, offsets + index[3 * i + 2], depth))
    sort_words(index, spare, count, 3)
    for i in range(1, count + 1):
        key = join_words(index + 3 * start)
        if i == count or join_words(index + 3 * i) != key:
            if i - start > 1 and key & 8:
                sort_by_text(data, offsets, index + 3 * start, spare, i - start, depth + 7)
            start = i


def sort(const uint8_t[::1] data, const int64_t[::1] offsets, word_t[:, ::1] index, word_t[:, ::1] spare):
    """Fill `index` with a row for each text, in order. The row's last word is the text's number."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(index.shape[0]):
            index[i, 2] = i
        sort_by_text(&data[0], &offsets[0], &index[0, 0], &spare[0, 0], index.shape[0], 0)


def gather(
    const uint8_t[::1] data, const int64_t[::1] offsets, const word_t[:] numbers, uint8_t[::1] out, uint16_t[::1] lengths
):
    """Copy the texts with these numbers into `out` while they and their lengths fit. Returns their count and size."""
    cdef Py_ssize_t last = numbers.shape[0] - 1, most = min(numbers.shape[0], lengths.shape[0])
    cdef Py_ssize_t i = 0, used = 0, length
    cdef const int64_t* bounds
    with nogil:
        while i < most:
            prefetch(&offsets[numbers[min(i + 48, last)]])
            bounds = &offsets[numbers[min(i + 24, last)]]
            prefetch(&data[bounds[0]])
            prefetch(&data[bounds[1] - 1])
            bounds = &offsets[numbers[i]]
            length = bounds[1] - bounds[0]
            if used + length > out.shape[0]:
                break
            copy_text(&out[used], &data[bounds[0]], length)
            lengths[i] = length
            used += length
            i += 1
    return i, used
