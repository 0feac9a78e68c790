"""The filter's operations, for Python."""


cdef class Probe:
    cdef Stages stages
    cdef object owned

    def __init__(self, bloom):
        self.owned = list(bloom.stages)
        load_stages(&self.stages, bloom)

    def may_contain(self, uint64_t fingerprint):
        return may_contain(&self.stages, fingerprint)

    def insert(self, uint64_t fingerprint):
        insert(&self.stages, fingerprint)

    def test_integers(self, const int64_t[::1] numbers, uint8_t[::1] found):
        cdef uint64_t[GROUP] fingerprints
        cdef Py_ssize_t start = 0, count, i
        with nogil:
            while start < numbers.shape[0]:
                count = min(<Py_ssize_t>GROUP, numbers.shape[0] - start)
                for i in range(count):
                    fingerprints[i] = fingerprint_of(numbers[start + i], self.stages.seed)
                test_group(&self.stages, fingerprints, count, &found[start])
                start += count

    def add_integers(self, const int64_t[::1] numbers):
        """Returns how many were not in the filter yet."""
        cdef uint64_t fingerprint
        cdef Py_ssize_t i, added = 0
        with nogil:
            for i in range(numbers.shape[0]):
                fingerprint = fingerprint_of(numbers[i], self.stages.seed)
                if not may_contain(&self.stages, fingerprint):
                    insert(&self.stages, fingerprint)
                    added += 1
        return added
