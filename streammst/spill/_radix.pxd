from streammst._types cimport *

cdef struct Record2:
    word_t[2] words
cdef struct Record3:
    word_t[3] words
cdef struct Record4:
    word_t[4] words
cdef struct Record5:
    word_t[5] words
cdef struct Record6:
    word_t[6] words

ctypedef fused record_t:
    Record2
    Record3
    Record4
    Record5
    Record6

# Sorts `count` records of `width` words in place. `spare` is working space of the same size.
cdef void sort_words(word_t* records, word_t* spare, size_t count, int width) noexcept nogil


cdef inline bint precedes(const word_t* a, const word_t* b, int width) noexcept nogil:
    cdef uint64_t left = join_words(a), right = join_words(b)
    cdef int i
    if left != right:
        return left < right
    for i in range(2, width):
        if a[i] != b[i]:
            return a[i] < b[i]
    return False
