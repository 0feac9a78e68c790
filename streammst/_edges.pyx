"""Kernels on the columns of an edge block."""

from cpython.unicode cimport PyUnicode_DecodeUTF8

from streammst._types cimport *


def spell_integers(const int64_t[::1] numbers, bint is_signed, uint8_t[::1] data, int64_t[::1] offsets):
    cdef char* start = <char*>&data[0]
    cdef char* out = start
    cdef Py_ssize_t i
    with nogil:
        offsets[0] = 0
        for i in range(numbers.shape[0]):
            out = spell_signed(out, numbers[i]) if is_signed else spell_unsigned(out, <uint64_t>numbers[i])
            offsets[i + 1] = out - start


def gather_texts(
    const uint8_t[::1] data, const int64_t[:] starts, const int64_t[:] stops, uint8_t[::1] out, int64_t[::1] offsets
):
    cdef Py_ssize_t i
    with nogil:
        offsets[0] = 0
        for i in range(starts.shape[0]):
            offsets[i + 1] = offsets[i] + stops[i] - starts[i]
            prefetch(&data[starts[min(i + 16, starts.shape[0] - 1)]])
            memcpy(&out[offsets[i]], &data[starts[i]], offsets[i + 1] - offsets[i])


def add_up(const uint16_t[::1] lengths, int64_t[::1] offsets):
    cdef int64_t total = 0
    cdef Py_ssize_t i
    with nogil:
        offsets[0] = 0
        for i in range(lengths.shape[0]):
            total += lengths[i]
            offsets[i + 1] = total


def common_length(const int64_t[::1] offsets):
    cdef Py_ssize_t count = offsets.shape[0] - 1, i
    cdef int64_t length = offsets[1] - offsets[0] if count else 0, differences = 0
    if offsets[count] - offsets[0] != count * length:
        return 0
    with nogil:
        for i in range(count):
            differences |= (offsets[i + 1] - offsets[i]) ^ length
    return 0 if differences else length


def hash_texts(const uint8_t[::1] data, const int64_t[::1] offsets, uint32_t seed, uint64_t[::1] out):
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = murmur(&data[offsets[i]], offsets[i + 1] - offsets[i], seed)


def decode_texts(const uint8_t[::1] data, const int64_t[::1] offsets):
    cdef Py_ssize_t i
    return [
        PyUnicode_DecodeUTF8(<char*>&data[offsets[i]], offsets[i + 1] - offsets[i], "replace")
        for i in range(offsets.shape[0] - 1)
    ]


def encode_keys(const uint8_t[::1] weights, KeyCode code, key_t[::1] keys):
    cdef const uint8_t* values = &weights[0]
    cdef key_t* out = &keys[0]
    cdef Py_ssize_t i
    with nogil:
        if code.dtype == INT32:  # a loop of its own lets the compiler vectorise the commonest type
            for i in range(keys.shape[0]):
                out[i] = key_at(values, i, KeyCode(INT32, 1, code.flip))
        else:
            for i in range(keys.shape[0]):
                out[i] = key_at(values, i, code)


def checksum(const uint8_t[::1] data, uint32_t seed=0):
    """MurmurHash3 of a buffer, as mmh3 computes it, but without the GIL."""
    cdef uint64_t value
    with nogil:
        value = murmur(&data[0], data.shape[0], seed)
    return value
