/* The C half of system.py. STREAMMST_PORTABLE builds the fallbacks on Linux too. */
#pragma once
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>

#if defined(__linux__) && !defined(STREAMMST_PORTABLE)
#define IS_LINUX 1
static inline void will_need(int descriptor, int64_t offset, int64_t size) {
    if (size > 0) posix_fadvise(descriptor, offset, size, POSIX_FADV_WILLNEED);
}
static inline int wait_for_disk(int descriptor, int64_t size) {
    return size > 0 ? sync_file_range(descriptor, 0, size, SYNC_FILE_RANGE_WAIT_BEFORE) : 0;
}
static inline int send_to_disk(int descriptor) { return sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE); }
#else
#define IS_LINUX 0
static inline void will_need(int descriptor, int64_t offset, int64_t size) {}
static inline int wait_for_disk(int descriptor, int64_t size) { return 0; }
static inline int send_to_disk(int descriptor) { return 0; }
#endif

#if IS_LINUX && defined(__GLIBC__)
#include <malloc.h>
static inline void tune_malloc(void) {
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
}
static inline void trim_malloc(void) { malloc_trim(0); }
#else
static inline void tune_malloc(void) {}
static inline void trim_malloc(void) {}
#endif

/* read_double returns 0 if it read the whole text, 1 if that is no number, and 2 if it is beyond a double's range. */
#ifdef __cplusplus
#include <charconv>
#if IS_LINUX && defined(__cpp_lib_to_chars)
static inline int read_double(const char* start, const char* end, double* value) {
    auto result = std::from_chars(start, end, *value);
    return result.ptr != end || start == end ? 1 : result.ec == std::errc() ? 0 : 2;
}
#else
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <string>
#ifdef __APPLE__
#include <xlocale.h>
#endif
static inline int read_double(const char* start, const char* end, double* value) {
    static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
    const std::string text(start, end);
    /* strtod also takes blanks, a plus sign and hexadecimal, which from_chars does not. */
    if (text.empty() || text[0] <= ' ' || text[0] == '+' || strpbrk(text.c_str(), "xX")) return 1;
    char* stop;
    errno = 0;
    *value = strtod_l(text.c_str(), &stop, plain);
    return stop != text.c_str() + text.size() ? 1 : errno == ERANGE && (*value == 0 || isinf(*value)) ? 2 : 0;
}
#endif
#endif
