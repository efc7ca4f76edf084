#include "base/output.h"

#include "base/arena.h"
#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>

#ifndef O_PATH
#define O_PATH O_RDONLY
#endif

enum { BUFFER = 1 << 16, MOST_LINKS = 40, SHORT_NAME = 64 };
/* deflateInit2's usual window and memory, with gzip's wrapper. Digits pack little better at any
 * level above the fastest. */
enum { GZIP_WINDOW = 16 + MAX_WBITS, GZIP_MEMORY = 8, GZIP_LEVEL = Z_BEST_SPEED };

struct output {
    int descriptor;
    int folder; /* where the file will appear, or -1 if it is written directly */
    int fault;  /* the errno of the first failure */
    bool needs_sync;
    char shown[PATH_MAX];       /* the name for messages */
    char target[PATH_MAX];      /* the path at the end of any symbolic links */
    char temporary[SHORT_NAME]; /* its name in `folder` for now; empty while it has none */
    z_stream *packer;           /* or NULL */
    size_t used;
    char buffer[BUFFER];
};

/* Keeps errno if a system call failed, and says whether all is still well. */
static bool succeeded(output *file, long result)
{
    if (result < 0 && !file->fault)
        file->fault = errno;
    return !file->fault;
}

static dipol_status verdict(const output *file, dipol_error *error)
{
    return file->fault ? file_fault(file->shown, "write", file->fault, error) : DIPOL_OK;
}

static char *last_part(char *path)
{
    char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The open descriptor that a path stands for, or -1. Opening such a path anew would empty or
 * replace the file that the shell has redirected it to. */
static int named_descriptor(const char *path)
{
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        const size_t length = strlen(folders[i]);
        if (strncmp(path, folders[i], length) != 0)
            continue;
        char *end;
        const long number = strtol(path + length, &end, 10);
        if (end > path + length && !*end && number >= 0 && number <= INT_MAX)
            return (int)number;
    }
    return -1;
}

/* Unlike realpath, this also follows a link to a file that does not exist yet. */
static void follow_links(output *file)
{
    for (int links = 0; links < MOST_LINKS; links++) {
        char link[PATH_MAX];
        const ssize_t length = readlink(file->target, link, sizeof link);
        if (length <= 0 || named_descriptor(file->target) >= 0)
            return;
        char *start = link[0] == '/' ? file->target : last_part(file->target);
        if (length >= file->target + PATH_MAX - start)
            break;
        memcpy(start, link, (size_t)length);
        start[length] = '\0';
    }
    file->fault = ELOOP;
}

static void descriptor_path(int descriptor, char path[SHORT_NAME])
{
    snprintf(path, SHORT_NAME, "/proc/self/fd/%d", descriptor);
}

/* A file without a name vanishes with the process. Not every file system has them. */
static void open_nameless(output *file, mode_t mode)
{
#ifdef O_TMPFILE
    file->descriptor = openat(file->folder, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
    char path[SHORT_NAME];
    descriptor_path(file->descriptor, path);
    if (file->descriptor >= 0 && access(path, F_OK) != 0) {
        close(file->descriptor);
        file->descriptor = -1;
    }
#else
    (void)file, (void)mode;
#endif
}

/* Links the nameless file to an unused name, or creates a file there if none is open. */
static void take_temporary_name(output *file, mode_t mode)
{
    static atomic_uint serial;
    char name[SHORT_NAME], path[SHORT_NAME];
    descriptor_path(file->descriptor, path);
    int result;
    do {
        snprintf(name, sizeof name, ".dipol-%ld-%u.tmp", (long)getpid(), serial++);
        if (file->descriptor >= 0)
            result = linkat(AT_FDCWD, path, file->folder, name, AT_SYMLINK_FOLLOW);
        else
            result = file->descriptor =
                openat(file->folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    } while (result < 0 && errno == EEXIST);
    if (succeeded(file, result))
        memcpy(file->temporary, name, sizeof name);
}

/* Starts the file in the target's folder. `older` is the file that it will replace, or NULL. */
static void open_beside(output *file, const struct stat *older)
{
    char folder[PATH_MAX];
    memcpy(folder, file->target, sizeof folder);
    *last_part(folder) = '\0';
    file->folder = open(*folder ? folder : ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (!succeeded(file, file->folder))
        return;
    const mode_t mode = older ? older->st_mode & 0777 : 0666;
    open_nameless(file, mode);
    if (file->descriptor < 0)
        take_temporary_name(file, mode);
    file->needs_sync = older;
    if (!older || file->fault)
        return;
    /* Only root may give a file away, and some file systems have no owners or permissions. */
    (void)(fchown(file->descriptor, older->st_uid, older->st_gid) == 0 ||
           fchown(file->descriptor, (uid_t)-1, older->st_gid) == 0);
    (void)fchmod(file->descriptor, mode);
}

static void open_target(output *file, bool checking)
{
    const int inherited = named_descriptor(file->target);
    struct stat older;
    if (inherited >= 0) {
        file->descriptor = fcntl(inherited, F_DUPFD_CLOEXEC, 0);
        succeeded(file, file->descriptor);
    } else if (stat(file->target, &older) != 0) {
        if (errno == ENOENT && *last_part(file->target))
            open_beside(file, NULL);
        else
            file->fault = errno;
    } else if (S_ISDIR(older.st_mode)) {
        file->fault = EISDIR;
    } else if (faccessat(AT_FDCWD, file->target, W_OK, AT_EACCESS) != 0) {
        file->fault = errno;
    } else if (S_ISREG(older.st_mode)) {
        open_beside(file, &older);
    } else if (!checking) { /* to open and close a pipe would end its reader */
        file->descriptor = open(file->target, O_WRONLY | O_CLOEXEC | O_NOCTTY);
        succeeded(file, file->descriptor);
    }
}

static dipol_status start(const char *path, bool checking, output **result, dipol_error *error)
{
    *result = NULL;
    path = path ? path : "-";
    if (strlen(path) >= PATH_MAX)
        return FAIL(error, DIPOL_ERROR_FILE, "%.100s...: the name is too long", path);
    output *file = calloc(1, sizeof *file);
    if (!file)
        return FAIL_MEMORY(error);
    file->descriptor = file->folder = -1;
    snprintf(file->shown, PATH_MAX, "%s", strcmp(path, "-") == 0 ? "standard output" : path);
    snprintf(file->target, PATH_MAX, "%s", path);
    follow_links(file);
    if (!file->fault)
        open_target(file, checking);
    const dipol_status status = verdict(file, error);
    if (status == DIPOL_OK && !checking)
        *result = file;
    else
        output_free(file);
    return status;
}

dipol_status output_open(const char *path, output **file, dipol_error *error)
{
    return start(path, false, file, error);
}

static z_stream *new_packer(int level)
{
    z_stream *packer = calloc(1, sizeof *packer);
    if (packer && deflateInit2(packer, level, Z_DEFLATED, GZIP_WINDOW, GZIP_MEMORY,
                               Z_DEFAULT_STRATEGY) == Z_OK)
        return packer;
    free(packer);
    return NULL;
}

static void free_packer(z_stream *packer)
{
    if (packer)
        deflateEnd(packer);
    free(packer);
}

dipol_status output_open_by_name(const char *path, output **file, dipol_error *error)
{
    TRY(output_open(path, file, error));
    if (!path || !ends_with(path, ".gz") || ((*file)->packer = new_packer(GZIP_LEVEL)))
        return DIPOL_OK;
    output_free(*file);
    *file = NULL;
    return FAIL_MEMORY(error);
}

dipol_status output_check(const char *path, dipol_error *error)
{
    output *none;
    return start(path, true, &none, error);
}

void output_free(output *file)
{
    if (!file)
        return;
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (*file->temporary)
        unlinkat(file->folder, file->temporary, 0);
    if (file->folder >= 0)
        close(file->folder);
    free_packer(file->packer);
    free(file);
}

static void write_all(output *file, const char *bytes, size_t size)
{
    while (size && !file->fault) {
        const ssize_t count = write(file->descriptor, bytes, size);
        if ((count >= 0 || errno != EINTR) && succeeded(file, count)) {
            bytes += count;
            size -= (size_t)count;
        }
    }
}

/* At most BUFFER bytes. `flush` is as for deflate. */
static void write_packed(output *file, z_stream *packer, const void *bytes, size_t size, int flush)
{
    unsigned char packed[BUFFER / 4];
    packer->next_in = bytes;
    packer->avail_in = (uInt)size;
    do {
        packer->next_out = packed;
        packer->avail_out = sizeof packed;
        deflate(packer, flush);
        write_all(file, (const char *)packed, sizeof packed - packer->avail_out);
    } while (packer->avail_out == 0);
}

static void pass_on(output *file, const char *bytes, size_t size)
{
    if (!file->packer)
        write_all(file, bytes, size);
    for (size_t done = 0; file->packer && done < size; done += BUFFER)
        write_packed(file, file->packer, bytes + done, MIN(size - done, (size_t)BUFFER),
                     Z_NO_FLUSH);
}

static void drain(output *file)
{
    pass_on(file, file->buffer, file->used);
    file->used = 0;
}

void output_write(output *file, const void *bytes, size_t size)
{
    if (size > BUFFER - file->used)
        drain(file);
    if (size > BUFFER) {
        pass_on(file, bytes, size);
    } else if (size) {
        memcpy(file->buffer + file->used, bytes, size);
        file->used += size;
    }
}

void output_rewrite_start(output *file, const void *bytes, size_t size)
{
    drain(file);
    const off_t end = lseek(file->descriptor, 0, SEEK_CUR);
    if (!succeeded(file, end) || !succeeded(file, lseek(file->descriptor, 0, SEEK_SET)))
        return;
    /* Without compression, the member's size does not depend on its bytes. */
    z_stream *storer = file->packer ? new_packer(Z_NO_COMPRESSION) : NULL;
    if (storer)
        write_packed(file, storer, bytes, size, Z_FINISH);
    else if (file->packer)
        file->fault = ENOMEM;
    else
        write_all(file, bytes, size);
    free_packer(storer);
    if (end > 0)
        succeeded(file, lseek(file->descriptor, end, SEEK_SET));
}

bool output_can_rewrite(const output *file)
{
    return lseek(file->descriptor, 0, SEEK_CUR) >= 0;
}

dipol_status output_flush(output *file, dipol_error *error)
{
    drain(file);
    return verdict(file, error);
}

dipol_status output_settle(output *file, dipol_error *error)
{
    TRY(output_flush(file, error));
    if (file->packer)
        write_packed(file, file->packer, NULL, 0, Z_FINISH);
    free_packer(file->packer);
    file->packer = NULL;
    /* Or a power cut could leave an empty file where the older one was. */
    if (file->needs_sync && fsync(file->descriptor) != 0 && errno != EINVAL)
        file->fault = errno;
    file->needs_sync = false;
    return verdict(file, error);
}

dipol_status output_finish(output *file, dipol_error *error)
{
    TRY(output_settle(file, error));
    if (file->descriptor < 0)
        return DIPOL_OK;
    if (file->folder >= 0 && !*file->temporary)
        take_temporary_name(file, 0);
    succeeded(file, close(file->descriptor));
    file->descriptor = -1;
    return verdict(file, error);
}

dipol_status output_publish(output *file, dipol_error *error)
{
    TRY(output_finish(file, error));
    const char *name = last_part(file->target);
    if (*file->temporary &&
        succeeded(file, renameat(file->folder, file->temporary, file->folder, name)))
        *file->temporary = '\0';
    return verdict(file, error);
}
