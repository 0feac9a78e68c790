"""Merges sorted runs of texts, drops repeats, and tells each text its place among those that are left."""

cimport cython
from libc.stdint cimport UINT64_MAX

from streammst.spill._texts cimport *

cdef struct Cursor:  # a row of `cursors`: the block that is being read of one run
    const uint8_t* data
    const int64_t* next  # the offset of its next text; NULL at the run's end
    const int64_t* end
    uint32_t* places

cdef struct Contender:  # a row of `tree`
    uint64_t key  # the leading word of its next text, after the prefix that all texts share
    uint64_t run


@cython.final
cdef class Merger:
    """A tournament of runs. Each inner node of `tree` holds the loser of its match, and node 0 the winner of all.

    The caller feeds each run its first block, calls `start`, and from then on feeds the run that `draw` asks for.
    It keeps a block's arrays alive until then.
    """

    cdef uint64_t[:, ::1] cursor_memory, tree_memory
    cdef Cursor* cursors
    cdef Contender* tree
    cdef size_t size, shared
    cdef bint is_winner_stale
    cdef public int64_t waiting  # texts in the output
    cdef readonly int64_t total  # distinct texts so far

    def __init__(self, uint64_t[:, ::1] cursors, uint64_t[:, ::1] tree, size_t shared):
        self.cursor_memory = cursors
        self.tree_memory = tree
        self.cursors = <Cursor*>&cursors[0, 0]
        self.tree = <Contender*>&tree[0, 0]
        self.size = cursors.shape[0]
        self.shared = shared

    def feed(self, size_t run, const uint8_t[::1] data, const int64_t[::1] offsets, uint32_t[::1] places):
        self.cursors[run] = Cursor(&data[0], &offsets[0], &offsets[places.shape[0]], &places[0])

    def close(self, size_t run):
        self.cursors[run].next = NULL

    def start(self):
        self.tree[0] = self.play(1)

    cdef Contender play(self, size_t node) noexcept nogil:
        """Play all matches from `node` down, and return the winner. The leaves follow the inner nodes."""
        cdef Contender left, right
        if node >= self.size:
            return self.contender(node - self.size)
        left = self.play(2 * node)
        right = self.play(2 * node + 1)
        if self.precedes(left, right):
            left, right = right, left
        self.tree[node] = left
        return right

    cdef inline Contender contender(self, size_t run) noexcept nogil:
        cdef const Cursor* cursor = &self.cursors[run]
        cdef const uint8_t* text
        if cursor.next == NULL:
            return Contender(UINT64_MAX, run)
        text = cursor.data + cursor.next[0] + self.shared
        # There are too many runs for the processor to follow them by itself.
        prefetch(text + 192)
        prefetch(cursor.next + 16)
        prefetch(cursor.places + 32)
        return Contender(leading_word(text, cursor.next[1] - cursor.next[0] - self.shared), run)

    cdef inline bint precedes(self, Contender left, Contender right) noexcept nogil:
        if left.key == right.key:
            return text_precedes(&self.cursors[left.run], &self.cursors[right.run])
        return left.key < right.key

    cdef inline size_t replay(self, size_t run) noexcept nogil:
        """Let the next text of the last winner play its way up, and return the run that wins."""
        cdef Contender winner = self.contender(run), loser
        cdef size_t node = (self.size + run) >> 1
        cdef uint64_t swap
        while node:
            loser = self.tree[node]
            swap = -<uint64_t>self.precedes(loser, winner)  # a mask, since a branch would be taken at random
            self.tree[node].key ^= (loser.key ^ winner.key) & swap
            self.tree[node].run ^= (loser.run ^ winner.run) & swap
            winner.key ^= (loser.key ^ winner.key) & swap
            winner.run ^= (loser.run ^ winner.run) & swap
            node >>= 1
        return winner.run

    def draw(self, uint8_t[::1] data, int64_t[::1] offsets):
        """Add texts to the `waiting` ones in the output, which has room for the longest.

        Returns the run that needs its next block. Returns None if the output is full, or if all runs have ended.
        """
        cdef size_t run = self.tree[0].run, length
        cdef int64_t* end = &offsets[self.waiting]  # the offset at which the output ends
        cdef int64_t total = self.total
        cdef bint is_hungry = False
        cdef const uint8_t* text
        cdef Cursor* cursor
        with nogil:
            if self.is_winner_stale:
                run = self.replay(run)
            while self.cursors[run].next != NULL:
                cursor = &self.cursors[run]
                text = cursor.data + cursor.next[0]
                length = cursor.next[1] - cursor.next[0]
                if end == &offsets[0] or not is_text_at(&data[0], end - 1, text, length):
                    if end == &offsets[offsets.shape[0] - 1] or end[0] + <int64_t>length > data.shape[0]:
                        break
                    copy_text(&data[end[0]], text, length)
                    end[1] = end[0] + length
                    end += 1
                    total += 1
                cursor.places[0] = total - 1
                cursor.places += 1
                cursor.next += 1
                is_hungry = cursor.next == cursor.end
                if is_hungry:
                    break
                run = self.replay(run)
        self.tree[0].run = run
        self.is_winner_stale = is_hungry
        self.waiting = end - &offsets[0]
        self.total = total
        return run if is_hungry else None


cdef inline bint text_precedes(const Cursor* left, const Cursor* right) noexcept nogil:
    """A run that has ended comes last."""
    cdef const uint8_t* first
    cdef const uint8_t* second
    cdef size_t first_length, second_length, same
    if left.next == NULL or right.next == NULL:
        return left.next != NULL
    first = left.data + left.next[0]
    second = right.data + right.next[0]
    first_length = left.next[1] - left.next[0]
    second_length = right.next[1] - right.next[0]
    same = agreeing_bytes(first, second, min(first_length, second_length))
    if same == min(first_length, second_length):
        return first_length < second_length
    return first[same] < second[same]
