/* The loops of the dense solvers that gain from wide vectors. They are plain C for the compiler to vectorise, and
 * where it can, it makes a version for each generation of x86-64, of which one is chosen at run time. */
#pragma once
#include <math.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(__clang__) && !defined(STREAMMST_PORTABLE)
#define CLONED static __attribute__((unused, target_clones("arch=x86-64-v4", "avx2", "default")))
#else
#define CLONED static __attribute__((unused))
#endif

/* The start of the first run of 32 values that has one within its bound, or one that is not finite. A bound is the
 * larger of the row's and the column's, and there is a tighter pair for columns that have the row's `hub`. */
#define FIRST_SUSPECT(name, real, flag)                                                                       \
    CLONED int64_t name(const real* values, const real* far, const real* near, const uint32_t* hubs,          \
                        real own_far, real own_near, uint32_t hub, int64_t start, int64_t count) {            \
        for (; start + 32 <= count; start += 32) {                                                            \
            flag beyond = 0;                                                                                  \
            for (int64_t i = start; i < start + 32; i++) {                                                    \
                flag is_far = (values[i] > own_far) & (values[i] > far[i]);                                   \
                flag is_near = (values[i] > own_near) & (values[i] > near[i]) & (hubs[i] == hub);             \
                beyond += (is_far | is_near) & (values[i] < (real)INFINITY);                                  \
            }                                                                                                 \
            if (beyond < 32) break;                                                                           \
        }                                                                                                     \
        return start;                                                                                         \
    }
FIRST_SUSPECT(first_suspect_float, float, int32_t)
FIRST_SUSPECT(first_suspect_double, double, int64_t)

/* Compares some entries of one sample with LANES others, whose codes lie in `block` locus by locus, with 0 for the
 * consensus. It adds to `differing` the entries at which a lane has the consensus. Those at which it has the entry's own
 * code are added to `equal`, or without that array taken from `differing`. Counters are as narrow as the codes, so they
 * are emptied before they can overflow.
 *
 * A value that is not zero is counted as its minimum with 1, which AVX-512 does faster than a comparison. The
 * compiler turns that back into a comparison unless the 1 is hidden from it, as it is for narrow codes. AVX2 has no
 * minimum of the widest ones. */
enum { LANES = 64 };
static const volatile uint8_t opaque_one = 1;
#define MATCH_LANES(qualifiers, name, code, most)                                                                   \
    qualifiers void name(const code* block, const uint32_t* loci, const code* codes, int64_t count,                 \
                         uint32_t first_locus, int32_t* restrict differing, int32_t* restrict equal) {              \
        const code one = sizeof(code) <= 2 ? opaque_one : 1;                                                        \
        for (int64_t start = 0; start < count; start += most) {                                                     \
            code departing[LANES] = {0}, other[LANES] = {0};                                                        \
            int32_t taken = count - start < most ? count - start : most;                                            \
            for (int64_t i = start; i < count && i < start + most; i++) {                                           \
                const code* lanes = block + (int64_t)(loci[i] - first_locus) * LANES;                               \
                for (int j = 0; j < LANES; j++) {                                                                   \
                    code lane = lanes[j], difference = lane ^ codes[i];                                             \
                    departing[j] += lane < one ? lane : one;                                                        \
                    other[j] += difference < one ? difference : one;                                                \
                }                                                                                                   \
            }                                                                                                       \
            if (equal) {                                                                                            \
                for (int j = 0; j < LANES; j++) differing[j] += taken - departing[j], equal[j] += taken - other[j]; \
            } else {                                                                                                \
                for (int j = 0; j < LANES; j++) differing[j] += (int32_t)other[j] - (int32_t)departing[j];          \
            }                                                                                                       \
        }                                                                                                           \
    }
#define MATCH_BOTH_WAYS(bits, most)                                     \
    MATCH_LANES(CLONED, match_##bits, uint##bits##_t, most)             \
    MATCH_LANES(static inline, match_portably_##bits, uint##bits##_t, most)
MATCH_BOTH_WAYS(8, 255)
MATCH_BOTH_WAYS(16, 65535)
MATCH_BOTH_WAYS(32, 65535)
MATCH_BOTH_WAYS(64, 65535)

static inline void match_lanes(int size, int portable, const void* block, const uint32_t* loci, const void* codes,
                               int64_t count, uint32_t first_locus, int32_t* differing, int32_t* equal) {
#define MATCH(bits) (portable ? match_portably_##bits : match_##bits)(block, loci, codes, count, first_locus, differing, equal)
    size == 1 ? MATCH(8) : size == 2 ? MATCH(16) : size == 4 ? MATCH(32) : MATCH(64);
#undef MATCH
}

/* The sum, or the largest, of a point's differences from each of `count` others, which lie by coordinate. */
CLONED void add_differences(
    const double* point, const double* others, int64_t width, int64_t count, int largest, double* restrict out
) {
    for (int64_t j = 0; j < count; j++) out[j] = 0;
    for (int64_t k = 0; k < width; k++, others += count) {
        if (largest) {
            for (int64_t j = 0; j < count; j++) out[j] = fabs(point[k] - others[j]) > out[j] ? fabs(point[k] - others[j]) : out[j];
        } else {
            for (int64_t j = 0; j < count; j++) out[j] += fabs(point[k] - others[j]);
        }
    }
}
