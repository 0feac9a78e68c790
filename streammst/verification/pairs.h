/* The metrics' plain definitions, as loops that the compiler can vectorise. */
#pragma once
#include "streammst/solvers/dense/vectors.h" /* for CLONED */

enum { GROUP = 16 };

/* The norms between a point and a group of others, which lie by coordinate. Each is summed in the order of the
 * coordinates, so it has the very bits that `norm_between` gives. The pragma unrolls the loop only once it has
 * been vectorised. */
#define NORMS_TO_GROUP(name, with_gap)                                                            \
    CLONED void name(const double* point, const double* group, int64_t width, double* norms) {    \
        double totals[GROUP] = {0};                                                               \
        for (int64_t k = 0; k < width; k++, group += GROUP) {                                     \
            _Pragma("GCC unroll 4") for (int j = 0; j < GROUP; j++) {                             \
                double total = totals[j], gap = fabs(point[k] - group[j]);                        \
                totals[j] = with_gap;                                                             \
            }                                                                                     \
        }                                                                                         \
        for (int j = 0; j < GROUP; j++) norms[j] = totals[j];                                     \
    }
NORMS_TO_GROUP(squares_to_group, total + gap * gap)
NORMS_TO_GROUP(sums_to_group, total + gap)
NORMS_TO_GROUP(largest_to_group, gap > total ? gap : total)

/* Counts the loci at which two samples' calls `x` and `y` meet a condition, and may stop once there are `enough`. */
enum { LOCI_A_STEP = 512 };
#define COUNT_LOCI(name, code, counter, condition)                                                \
    CLONED int64_t name(const code* a, const code* b, int64_t width, double enough) {             \
        int64_t total = 0;                                                                        \
        for (int64_t start = 0; start < width && total < enough; start += LOCI_A_STEP) {          \
            int64_t stop = start + LOCI_A_STEP < width ? start + LOCI_A_STEP : width;             \
            counter count = 0;                                                                    \
            for (int64_t k = start; k < stop; k++) {                                              \
                code x = a[k], y = b[k];                                                          \
                count += condition;                                                               \
            }                                                                                     \
            total += count;                                                                       \
        }                                                                                         \
        return total;                                                                             \
    }
#define COUNT_FOR_ALL_SIZES(name, condition)                                                      \
    COUNT_LOCI(name##_1, uint8_t, uint16_t, condition)                                            \
    COUNT_LOCI(name##_2, uint16_t, uint16_t, condition)                                           \
    COUNT_LOCI(name##_4, uint32_t, uint32_t, condition)                                           \
    COUNT_LOCI(name##_8, uint64_t, uint64_t, condition)                                           \
    static inline int64_t name(const void* a, const void* b, int size, int64_t width, double enough) { \
        if (size <= 2) return size == 1 ? name##_1(a, b, width, enough) : name##_2(a, b, width, enough); \
        return size == 4 ? name##_4(a, b, width, enough) : name##_8(a, b, width, enough);         \
    }
COUNT_FOR_ALL_SIZES(unequal_cells, x != y)
COUNT_FOR_ALL_SIZES(unequal_calls, (x != y) & (x != 0) & (y != 0))
COUNT_FOR_ALL_SIZES(shared_calls, (x != 0) & (y != 0))
