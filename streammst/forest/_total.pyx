"""Adds up floats exactly."""

from streammst._types cimport *


def add_by_exponent(const uint64_t[::1] bits, int64_t[:, ::1] sums):
    """Add the signed significand of each double to the row of `sums` for its exponent, as a high and a low half.

    No sum overflows within 2^31 values.
    """
    cdef uint64_t exponent
    cdef int64_t significand
    cdef Py_ssize_t i
    with nogil:
        for i in range(bits.shape[0]):
            exponent = bits[i] >> 52 & 0x7FF
            significand = bits[i] & (<uint64_t>1 << 52) - 1 | <uint64_t>(exponent != 0) << 52
            if bits[i] >> 63:
                significand = -significand
            sums[exponent, 0] += significand >> 32
            sums[exponent, 1] += <uint32_t>significand
