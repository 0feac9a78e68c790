"""The sweeping reduction. A queue entry is (~vertex, key, lower, higher, other vertex): an edge under
its two original ends, which now joins `vertex` to `other`, a lower one."""

from streammst._types cimport *
from streammst.spill._queue cimport Entry, SpillQueue


cdef class Sweep:
    cdef SpillQueue queue
    cdef uint64_t vertices, kept, mask
    cdef int shift, key_words
    cdef int64_t removed  # the vertex being removed...
    cdef vertex_t heir    # ...and the one that inherits its edges

    def __init__(self, SpillQueue queue, uint64_t vertices, uint64_t kept, int key_words):
        self.queue = queue
        self.vertices, self.kept, self.key_words, self.removed = vertices, kept, key_words, -1
        self.mask, self.shift = (<uint64_t>1 << bit_length(vertices - 1)) - 1, bit_length(vertices - 1) // 2 + 1

    cdef inline vertex_t shuffled(self, uint64_t vertex) noexcept nogil:
        """A fixed permutation of the vertices that looks random: a bijection on bits, repeated until in range."""
        while True:
            vertex = (vertex * 0x9E3779B97F4A7C15ULL + 0x632BE5ABU) & self.mask
            vertex = ((vertex ^ vertex >> self.shift) * 0xBF58476D1CE4E5B9ULL) & self.mask
            vertex = ((vertex ^ vertex >> self.shift) * 0x94D049BB133111EBULL) & self.mask
            vertex ^= vertex >> self.shift
            if vertex < self.vertices:
                return vertex

    cdef inline word_t* put_original(self, const Entry* entry, word_t* out) noexcept nogil:
        return put_edge(out, join_words(entry.words + 1), self.key_words, entry.words[3], entry.words[4])

    cdef inline word_t* route(self, Entry* entry, vertex_t a, vertex_t b, word_t* survivors) except NULL nogil:
        """Queue the edge between `a` and `b`, or write it out if both stay. Returns the next free place."""
        if max(a, b) >= self.kept:
            entry.words[0], entry.words[5] = ~max(a, b), min(a, b)
            self.queue.push(entry)
            return survivors
        survivors = self.put_original(entry, survivors)
        survivors[0], survivors[1] = a, b
        return survivors + 2

    def add(self, const word_t[:, ::1] records, word_t[:, ::1] survivors):
        """Take in edge records. Returns how many went straight to `survivors`."""
        cdef word_t* out = &survivors[0, 0]
        cdef Entry entry
        cdef Py_ssize_t i
        with nogil:
            for i in range(records.shape[0]):
                split_words(entry.words + 1, get_key(&records[i, 0], self.key_words))
                entry.words[3], entry.words[4] = records[i, self.key_words], records[i, self.key_words + 1]
                out = self.route(&entry, self.shuffled(entry.words[3]), self.shuffled(entry.words[4]), out)
        return (out - &survivors[0, 0]) // survivors.shape[1]

    def run(self, word_t[:, ::1] forest, word_t[:, ::1] survivors):
        """Pop as many entries as the outputs have rows. Returns the counts written to each."""
        cdef word_t* tree = &forest[0, 0]
        cdef word_t* out = &survivors[0, 0]
        cdef Entry entry
        cdef Py_ssize_t i
        with nogil:
            for i in range(forest.shape[0]):
                if not self.queue.pop(&entry):
                    break
                if <vertex_t>~entry.words[0] != self.removed:  # a vertex's first edge is its lightest
                    self.removed, self.heir = <vertex_t>~entry.words[0], entry.words[5]
                    tree = self.put_original(&entry, tree)
                elif entry.words[5] != self.heir:
                    out = self.route(&entry, self.heir, entry.words[5], out)
        return (tree - &forest[0, 0]) // forest.shape[1], (out - &survivors[0, 0]) // survivors.shape[1]
