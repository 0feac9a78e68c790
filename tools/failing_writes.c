/* Preloaded into a command, this fails its writes to regular files, HDF5's included.
 *
 * FAIL_AT=N fails the Nth write, sync or rename with EIO. With FAIL_FOREVER set, that one is cut
 * short and all later ones fail with ENOSPC, as on a full disk. FAIL_MARK is created when it strikes.
 * With FAIL_BY_KILL=TEXT, only the writes, syncs and deletions of paths with that text count, and the Nth kills the
 * process. A write is cut short first.
 * FAIL_WRITING_BEHIND fails sync_file_range alone, as NFS does past a quota.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PASS, FAIL, CUT_SHORT };
static long seen;

static int is_the_last(const char *path) {
    if (!getenv("FAIL_BY_KILL") || !strstr(path, getenv("FAIL_BY_KILL")))
        return 0;
    return __atomic_add_fetch(&seen, 1, __ATOMIC_SEQ_CST) == atol(getenv("FAIL_AT"));
}

static int is_the_last_on(int descriptor) {
    char link[32], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return getenv("FAIL_BY_KILL") && readlink(link, path, sizeof path - 1) > 0 && is_the_last(path);
}

static int verdict(int descriptor) {
    struct stat status;
    if (!getenv("FAIL_AT") || getenv("FAIL_BY_KILL"))
        return PASS;
    if (descriptor >= 0 && (descriptor <= 2 || fstat(descriptor, &status) || !S_ISREG(status.st_mode)))
        return PASS;
    long number = __atomic_add_fetch(&seen, 1, __ATOMIC_SEQ_CST), at = atol(getenv("FAIL_AT"));
    int forever = getenv("FAIL_FOREVER") != NULL;
    if (number < at || (number > at && !forever))
        return PASS;
    mkdir(getenv("FAIL_MARK"), 0700);
    errno = forever ? ENOSPC : EIO;
    return forever && number == at ? CUT_SHORT : FAIL;
}

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

ssize_t pwrite64(int descriptor, const void *data, size_t size, off64_t offset) {
    if (is_the_last_on(descriptor)) {
        REAL(pwrite64)(descriptor, data, size / 2, offset);
        kill(getpid(), SIGKILL);
    }
    int what = verdict(descriptor);
    if (what == FAIL || (what == CUT_SHORT && size < 2))
        return -1;
    return REAL(pwrite64)(descriptor, data, what == PASS ? size : size / 2, offset);
}

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t offset) {
    return pwrite64(descriptor, data, size, offset);
}

ssize_t write(int descriptor, const void *data, size_t size) {
    return verdict(descriptor) ? -1 : REAL(write)(descriptor, data, size);
}

int fsync(int descriptor) {
    if (is_the_last_on(descriptor))
        kill(getpid(), SIGKILL);
    return verdict(descriptor) ? -1 : REAL(fsync)(descriptor);
}

int unlink(const char *path) {
    if (is_the_last(path))
        kill(getpid(), SIGKILL);
    return REAL(unlink)(path);
}

int ftruncate64(int descriptor, off64_t size) {
    return verdict(descriptor) ? -1 : REAL(ftruncate64)(descriptor, size);
}

int rename(const char *from, const char *to) { return verdict(-1) ? -1 : REAL(rename)(from, to); }

int sync_file_range(int descriptor, off64_t offset, off64_t size, unsigned flags) {
    errno = EDQUOT;
    return getenv("FAIL_WRITING_BEHIND") ? -1 : REAL(sync_file_range)(descriptor, offset, size, flags);
}
