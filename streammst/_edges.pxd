# distutils: language = c++
from libc.stdint cimport int64_t, uint64_t

cdef extern from * nogil:
    """
    #include <charconv>
    template <class T> static inline char* spell(char* out, T value) {
        return std::to_chars(out, out + 32, value).ptr;
    }
    """
    # Each writes the shortest text that reads back as the value, and returns the place after it.
    char* spell_signed "spell"(char* out, int64_t value)
    char* spell_unsigned "spell"(char* out, uint64_t value)
    char* spell_float "spell"(char* out, double value)
