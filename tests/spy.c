/* Preloaded into a run by test_cluster.py. It logs what reaches the file system to $SPY_LOG, and makes flock fail with
   the error number in $SPY_FLOCK. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static void note(const char *call, const char *path, long offset, long length) {
    const char *log = getenv("SPY_LOG");
    int file = log ? open(log, O_WRONLY | O_APPEND | O_CREAT, 0644) : -1;
    if (file >= 0) {
        dprintf(file, "%s %d %ld %ld %s\n", call, getpid(), offset, length, path);
        close(file);
    }
}

static void note_file(const char *call, int file, long offset, long length) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) note(call, path, offset, length);
}

ssize_t pwrite64(int file, const void *bytes, size_t length, off64_t offset) {
    note_file("write", file, offset, length);
    return REAL(pwrite64)(file, bytes, length, offset);
}

ssize_t pread64(int file, void *bytes, size_t length, off64_t offset) {
    note_file("read", file, offset, length);
    return REAL(pread64)(file, bytes, length, offset);
}

int fdatasync(int file) {
    note_file("sync", file, 0, 0);
    return REAL(fdatasync)(file);
}

int rename(const char *from, const char *to) {
    note("rename", to, 0, 0);
    return REAL(rename)(from, to);
}

int flock(int file, int operation) {
    const char *error = getenv("SPY_FLOCK");
    if (!error) return REAL(flock)(file, operation);
    errno = atoi(error);
    return -1;
}
