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

/* The loci at which both have a call and the calls differ, between four rows and one. At most 65,535 loci. */
#define COUNT_DIFFERENCES(name, code)                                                                         \
    CLONED void name(const code* const* rows, const code* other, int64_t loci, float* const* out) {           \
        const code *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3];                                    \
        code in_a = 0, in_b = 0, in_c = 0, in_d = 0;                                                          \
        for (int64_t i = 0; i < loci; i++) {                                                                  \
            code call = other[i], is_called = call != 0;                                                      \
            in_a += (a[i] != call) & (a[i] != 0) & is_called;                                                 \
            in_b += (b[i] != call) & (b[i] != 0) & is_called;                                                 \
            in_c += (c[i] != call) & (c[i] != 0) & is_called;                                                 \
            in_d += (d[i] != call) & (d[i] != 0) & is_called;                                                 \
        }                                                                                                     \
        *out[0] += in_a, *out[1] += in_b, *out[2] += in_c, *out[3] += in_d;                                   \
    }
COUNT_DIFFERENCES(count_differences_16, uint16_t)
COUNT_DIFFERENCES(count_differences_32, uint32_t)
COUNT_DIFFERENCES(count_differences_64, uint64_t)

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
