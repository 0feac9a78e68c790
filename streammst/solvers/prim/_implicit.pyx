"""The queue of an implicit graph. An entry is (key, tie, its target's fingerprint)."""

from streammst.bloom._probe cimport *
from streammst.spill._queue cimport Entry, Reaper, SpillQueue


cdef class Seen(Reaper):
    cdef Stages stages
    cdef object owned

    def use_filter(self, bloom):
        """Call again whenever the filter has grown."""
        self.owned = bloom
        load_stages(&self.stages, bloom)

    cdef int64_t drop_dead(self, Entry* entries, int64_t count) noexcept nogil:
        cdef int64_t living = 0, i
        for i in range(count):
            entries[living] = entries[i]
            living += not may_contain(&self.stages, join_words(entries[i].words + 4))
        return living


def offer(SpillQueue queue, double weight, uint64_t tie, uint64_t fingerprint):
    cdef Entry entry
    weight += 0.0
    split_words(entry.words, key_at(&weight, 0, KeyCode(FLOAT64, 2, 0)))
    split_words(entry.words + 2, tie)
    split_words(entry.words + 4, fingerprint)
    queue.push(&entry)


def lightest(SpillQueue queue, Seen seen):
    """Pop entries until one leads to an unvisited vertex. Returns its (tie, fingerprint), or None."""
    cdef Entry entry
    while queue.pop(&entry):
        if seen.drop_dead(&entry, 1):
            return join_words(entry.words + 2), join_words(entry.words + 4)
    return None
