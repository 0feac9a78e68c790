/* The fast lane of _delimited.pyx: lines that hold nothing but unsigned integers, found with AVX2.
 * It stops before the first line that is in any way different, and leaves that to the general parser. */
#pragma once
#include <stdint.h>
#include <string.h>

typedef struct {
    const uint8_t* place; /* the next line */
    int64_t row;
    int64_t low, high; /* of the labels */
} Progress;

#if defined(__x86_64__) && !defined(STREAMMST_PORTABLE)
#include <immintrin.h>
#define WITH_AVX2 __attribute__((target("avx2,bmi,bmi2")))

static inline int has_fast_lane(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"); }

/* A bit for each of 32 bytes that is no digit. */
WITH_AVX2 static inline uint64_t other_than_digits(const uint8_t* text) {
    __m256i shifted = _mm256_add_epi8(_mm256_loadu_si256((const __m256i*)text), _mm256_set1_epi8(128 - '0'));
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi8(shifted, _mm256_set1_epi8(-128 + 9)));
}

/* The value of one to eight digits. */
WITH_AVX2 static inline uint64_t short_value(const uint8_t* digits, uint64_t count) {
    uint64_t word;
    memcpy(&word, digits, 8);
    word = (word << (64 - 8 * count)) & 0x0F0F0F0F0F0F0F0FULL;
    word = (word * 2561 >> 8) & 0x00FF00FF00FF00FFULL;
    word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFFULL;
    return word * 42949672960001ULL >> 32;
}

/* `columns` says where each of a line's `width` fields goes. */
WITH_AVX2 static inline __attribute__((always_inline)) Progress read_lines(
    Progress at, const uint8_t* end, uint8_t delimiter, const int width, int64_t* const* columns
) {
    while (at.place + 80 <= end) {
        uint64_t others = other_than_digits(at.place) | other_than_digits(at.place + 32) << 32, start = 0, stop = 0;
        for (int i = 0; i < width; i++, start = stop + 1, others = _blsr_u64(others)) {
            stop = _tzcnt_u64(others);
            const uint8_t* digits = at.place + start;
            uint64_t count = stop - start;
            if (count - 1 >= 16 || stop >= 63 || (digits[0] == '0' && count > 1)) return at;
            if (i + 1 < width && at.place[stop] != delimiter) return at;
            columns[i][at.row] = __builtin_expect(count <= 8, 1)
                ? short_value(digits, count)
                : short_value(digits, count - 8) * 100000000 + short_value(digits + count - 8, 8);
        }
        if (__builtin_expect(at.place[stop] != '\n', 0) && (at.place[stop] != '\r' || at.place[++stop] != '\n')) return at;
        at.place += stop + 1;
        at.row++;
    }
    return at;
}

WITH_AVX2 static Progress fast_lane(
    Progress at, const uint8_t* end, uint8_t delimiter, int width, int64_t* const* columns, const int* ends
) {
    int64_t first = at.row;
    at = width == 2 ? read_lines(at, end, delimiter, 2, columns) : read_lines(at, end, delimiter, 3, columns);
    for (int side = 0; side < 2; side++) {
        const int64_t* labels = columns[ends[side]];
        for (int64_t row = first; row < at.row; row++) {
            at.low = labels[row] < at.low ? labels[row] : at.low;
            at.high = labels[row] > at.high ? labels[row] : at.high;
        }
    }
    return at;
}
#else
static inline int has_fast_lane(void) { return 0; }
static inline Progress fast_lane(Progress at, const uint8_t*, uint8_t, int, int64_t* const*, const int*) { return at; }
#endif
