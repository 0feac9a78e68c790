/* Finds the fields of a line that has no quotes, 64 bytes at a time, so that unused fields are never looked into.
 * It needs what `has_fast_lane` asks for. The general parser in _delimited.pyx takes any line that it declines. */
#pragma once
#include "plain.h"

enum { MOST_SPLIT_FIELDS = 256, SPLIT_ROOM = MOST_SPLIT_FIELDS + 72 };

#if defined(__x86_64__) && !defined(STREAMMST_PORTABLE)
/* A bit for each of 64 bytes that is `one` or `other`. */
WITH_AVX2 static inline uint64_t places_of(const uint8_t* text, uint8_t one, uint8_t other) {
    uint64_t places = 0;
    for (int half = 0; half < 2; half++) {
        __m256i bytes = _mm256_loadu_si256((const __m256i*)text + half);
        __m256i ones = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(one));
        __m256i others = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(other));
        places |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_or_si256(ones, others)) << 32 * half;
    }
    return places;
}

/* Put in `stops` where each of the first `wanted` fields ends, and return the number of fields, or 0 to decline.
 * A space as the delimiter stands for a tab too. A run of those is declined, since it is only one delimiter. */
WITH_AVX2 static int split_line(
    const uint8_t* line, const uint8_t* end, uint8_t delimiter, int wanted, int32_t* stops, const uint8_t** line_end
) {
    int count = 0;
    uint64_t carry = 0;
    for (int32_t start = 0; line + start + 64 <= end; start += 64) {
        const uint8_t* text = line + start;
        uint64_t ends = places_of(text, '\n', '\r'), inside = ~ends & (ends - 1);
        uint64_t marks = places_of(text, delimiter, delimiter == ' ' ? '\t' : delimiter) & inside;
        uint64_t runs = delimiter == ' ' ? marks & (marks << 1 | carry) : 0;
        if (runs | (places_of(text, '"', 0x1A) & inside)) return 0;
        carry = marks >> 63;
        marks |= _blsi_u64(ends);
        /* Writing eight at a time, needed or not, spares a branch that could not be foreseen. */
        int found = __builtin_popcountll(marks);
        for (int done = 0; done < found && count + done < wanted; done += 8)
            for (int i = 0; i < 8; i++, marks = _blsr_u64(marks)) stops[count + done + i] = start + _tzcnt_u64(marks);
        count += found;
        if (ends) {
            *line_end = text + _tzcnt_u64(ends);
            return count;
        }
    }
    return 0;
}
#else
static inline int split_line(const uint8_t*, const uint8_t*, uint8_t, int, int32_t*, const uint8_t**) { return 0; }
#endif
