#include "base/file.h"

#include "base/arena.h"
#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

dipol_status file_fault(const char *path, const char *action, int code, dipol_error *error)
{
    return FAIL(error, code == ENOMEM ? DIPOL_ERROR_MEMORY : DIPOL_ERROR_FILE, "%s: cannot %s: %s",
                path, action, strerror(code)); // NOLINT(concurrency-mt-unsafe): safe for real codes
}

/* Returns an errno, with EFBIG for a file past the limit. */
static int read_all(int descriptor, size_t limit, char **bytes, size_t *size)
{
    struct stat facts;
    if (fstat(descriptor, &facts) != 0)
        return errno;
    const size_t expected = S_ISREG(facts.st_mode) ? (size_t)facts.st_size : 0;
    for (size_t capacity = 0; MAX(*size, expected) <= limit;) {
        if (*size == capacity) {
            capacity = MIN(MAX(expected, 2 * capacity + 4096), limit) + 1;
            char *larger = realloc(*bytes, capacity);
            if (!larger)
                return ENOMEM;
            *bytes = larger;
        }
        const ssize_t count = read(descriptor, *bytes + *size, capacity - *size);
        if (count == 0) {
            (*bytes)[*size] = '\0';
            return 0;
        }
        if (count > 0)
            *size += (size_t)count;
        else if (errno != EINTR)
            return errno;
    }
    return EFBIG;
}

dipol_status file_read(const char *path, size_t limit, char **bytes, size_t *size,
                       dipol_error *error)
{
    *bytes = NULL;
    *size = 0;
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return file_fault(path, "read", errno, error);
    const int code = read_all(descriptor, MIN(limit, SIZE_MAX / 4), bytes, size);
    close(descriptor);
    if (code == 0)
        return DIPOL_OK;
    free(*bytes);
    *bytes = NULL;
    *size = 0;
    if (code == EFBIG)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file is larger than the limit of %zu bytes",
                    path, limit);
    return code == ENOMEM ? FAIL_MEMORY(error) : file_fault(path, "read", code, error);
}

static dipol_status write_whole(const char *path, bool may_pack, const void *bytes, size_t size,
                                dipol_error *error)
{
    output *file;
    TRY((may_pack ? output_open_by_name : output_open)(path, &file, error));
    output_write(file, bytes, size);
    const dipol_status status = output_publish(file, error);
    output_free(file);
    return status;
}

dipol_status file_write(const char *path, const void *bytes, size_t size, dipol_error *error)
{
    return write_whole(path, false, bytes, size, error);
}

dipol_status file_write_by_name(const char *path, const void *bytes, size_t size,
                                dipol_error *error)
{
    const bool is_gzip = size >= 2 && memcmp(bytes, "\x1f\x8b", 2) == 0;
    return write_whole(path, !is_gzip, bytes, size, error);
}

dipol_status file_check_writable(const char *path, dipol_error *error)
{
    return output_check(path, error);
}
