#include "formats/stream.h"

#include "base/arena.h"
#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ZLIB_CONST
#include <zlib.h>

/* Past FREE_EXPANSION bytes, gzip may expand MOST_EXPANSION times. Real tables reach about 10. */
enum { CHUNK = 1 << 16, FREE_EXPANSION = 64 << 20, MOST_EXPANSION = 250 };

struct stream {
    arena memory;
    const char *name;
    plain_file file, copy; /* a descriptor is -1 if there is none */
    char copy_path[sizeof "/proc/self/fd/2147483647"];
    bool regular, compressed, inside_member;
    const unsigned char *waiting; /* fetched from the source and not yet used */
    size_t waiting_count;
    z_stream inflater;
    uint64_t deflated, inflated;
    unsigned char head[STREAM_HEAD];
    size_t head_count, head_used;
    text held; /* what was read while `holding`; bytes from held_used on are read again */
    size_t held_used;
    bool holding;
    unsigned char chunk[CHUNK];
};

static dipol_status fetch(stream *input, unsigned char *bytes, size_t size, size_t *count,
                          dipol_error *error)
{
    *count = MIN(size, input->waiting_count);
    if (*count) {
        memcpy(bytes, input->waiting, *count);
        input->waiting += *count;
        input->waiting_count -= *count;
    }
    while (*count < size && input->file.descriptor >= 0) {
        const ssize_t got = read(input->file.descriptor, bytes + *count, size - *count);
        if (got == 0)
            break;
        if (got > 0)
            *count += (size_t)got;
        else if (errno != EINTR)
            return file_fault(input->name, "read", errno, error);
    }
    return DIPOL_OK;
}

static dipol_status refill(stream *input, size_t size, dipol_error *error)
{
    size_t count = input->waiting_count;
    if (count == 0) {
        TRY(fetch(input, input->chunk, size, &count, error));
        input->waiting = input->chunk;
        input->waiting_count = count;
    }
    return DIPOL_OK;
}

static dipol_status inflate_some(stream *input, unsigned char *bytes, size_t size, size_t *count,
                                 dipol_error *error)
{
    z_stream *z = &input->inflater;
    if (!input->inside_member)
        inflateReset(z);
    z->next_in = input->waiting;
    z->avail_in = (uInt)MIN(input->waiting_count, (size_t)CHUNK);
    z->next_out = bytes;
    z->avail_out = (uInt)MIN(size, (size_t)FREE_EXPANSION);
    const int result = inflate(z, Z_NO_FLUSH);
    const size_t used = (size_t)(z->next_in - input->waiting);
    *count = (size_t)(z->next_out - bytes);
    input->waiting += used;
    input->waiting_count -= used;
    input->deflated += used;
    input->inflated += *count;
    input->inside_member = result != Z_STREAM_END;
    if (result == Z_MEM_ERROR)
        return FAIL_MEMORY(error);
    if (result != Z_OK && result != Z_STREAM_END)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the gzip data is %s", input->name,
                    result == Z_BUF_ERROR ? "cut short" : "damaged");
    if (input->inflated > FREE_EXPANSION + MOST_EXPANSION * input->deflated)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "%s: the gzip data expands past the limit of %d times its size; unpack it first",
            input->name, MOST_EXPANSION);
    return DIPOL_OK;
}

static dipol_status decode(stream *input, unsigned char *bytes, size_t size, size_t *count,
                           dipol_error *error)
{
    if (!input->compressed)
        return fetch(input, bytes, size, count, error);
    for (*count = 0; *count < size;) {
        TRY(refill(input, CHUNK, error));
        if (input->waiting_count == 0 && !input->inside_member)
            break;
        /* Tapes and block devices pad a file with zeros, which gzip allows. */
        if (!input->inside_member && input->waiting_count > 0 && *input->waiting == 0) {
            input->waiting++;
            input->waiting_count--;
            continue;
        }
        size_t more;
        TRY(inflate_some(input, bytes + *count, size - *count, &more, error));
        *count += more;
    }
    return DIPOL_OK;
}

/* Copies up to `size` of the bytes [*used, count) and returns how many. */
static size_t take(const void *from, size_t count, size_t *used, void *to, size_t size)
{
    const size_t taken = MIN(size, count - *used);
    if (taken)
        memcpy(to, (const char *)from + *used, taken);
    *used += taken;
    return taken;
}

dipol_status stream_read(stream *input, void *bytes, size_t size, size_t *count, dipol_error *error)
{
    unsigned char *out = bytes;
    size_t early = take(input->held.data, input->held.length, &input->held_used, out, size);
    early += take(input->head, input->head_count, &input->head_used, out + early, size - early);
    TRY(decode(input, out + early, size - early, count, error));
    *count += early;
    if (input->holding) {
        text_append(&input->held, bytes, *count);
        input->held_used = input->held.length;
    }
    return input->held.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status read_head(stream *input, dipol_error *error)
{
    TRY(refill(input, STREAM_HEAD, error));
    input->compressed = input->waiting_count >= 2 && memcmp(input->waiting, "\x1f\x8b", 2) == 0;
    if (input->compressed && inflateInit2(&input->inflater, 16 + MAX_WBITS) != Z_OK)
        return FAIL_MEMORY(error);
    return decode(input, input->head, STREAM_HEAD, &input->head_count, error);
}

static stream *create(const char *name)
{
    arena memory = {0};
    stream *input = NEW(&memory, stream, 1);
    name = arena_text(&memory, name);
    if (memory.failed) {
        arena_free(&memory);
        return NULL;
    }
    input->memory = memory;
    input->name = name;
    input->file = (plain_file){-1, name};
    input->copy = (plain_file){-1, input->copy_path};
    return input;
}

static dipol_status hand_over(stream *input, dipol_status status, stream **result)
{
    *result = status == DIPOL_OK ? input : NULL;
    if (status != DIPOL_OK)
        stream_free(input);
    return status;
}

dipol_status stream_open(const char *path, stream **input, dipol_error *error)
{
    const bool standard = strcmp(path, "-") == 0;
    stream *opened = create(standard ? "standard input" : path);
    if (!opened)
        return hand_over(NULL, FAIL_MEMORY(error), input);
    opened->file.descriptor =
        standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat facts;
    if (opened->file.descriptor < 0 || fstat(opened->file.descriptor, &facts) != 0)
        return hand_over(opened, file_fault(opened->name, "read", errno, error), input);
    opened->regular = !standard && S_ISREG(facts.st_mode);
    return hand_over(opened, read_head(opened, error), input);
}

dipol_status stream_from_bytes(const char *name, const void *bytes, size_t size, stream **input,
                               dipol_error *error)
{
    stream *opened = create(name);
    if (!opened)
        return hand_over(NULL, FAIL_MEMORY(error), input);
    opened->waiting = bytes;
    opened->waiting_count = size;
    return hand_over(opened, read_head(opened, error), input);
}

void stream_free(stream *input)
{
    if (!input)
        return;
    free(input->held.data);
    if (input->compressed)
        inflateEnd(&input->inflater);
    if (input->file.descriptor >= 0)
        close(input->file.descriptor);
    if (input->copy.descriptor >= 0)
        close(input->copy.descriptor);
    arena_free(&input->memory);
}

const char *stream_name(const stream *input)
{
    return input->name;
}

const unsigned char *stream_head(const stream *input, size_t *count)
{
    *count = input->head_count;
    return input->head;
}

bool stream_starts_with(const stream *input, const char *signature)
{
    const size_t length = strlen(signature);
    return length <= input->head_count && memcmp(input->head, signature, length) == 0;
}

const plain_file *stream_plain_file(const stream *input)
{
    return input->regular && !input->compressed ? &input->file : NULL;
}

void stream_hold(stream *input)
{
    input->holding = !input->regular;
}

dipol_status stream_rewind(stream *input, dipol_error *error)
{
    if (input->holding) {
        input->holding = false;
        input->held_used = 0;
        return DIPOL_OK;
    }
    if (!input->regular)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s cannot be read twice", input->name);
    if (lseek(input->file.descriptor, 0, SEEK_SET) != 0)
        return file_fault(input->name, "read", errno, error);
    if (input->compressed)
        inflateEnd(&input->inflater);
    input->compressed = input->inside_member = false;
    input->waiting_count = input->head_used = 0;
    input->deflated = input->inflated = 0;
    return read_head(input, error);
}

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : "/tmp";
}

static dipol_status copy_fault(const stream *input, dipol_error *error)
{
    const dipol_status status =
        file_fault(temporary_folder(), "write a temporary copy (TMPDIR sets where)", errno, error);
    error_locate(error, "%s", input->name);
    return status;
}

/* Returns the descriptor, or -1. Without O_TMPFILE, the file has a name while it is still empty. */
static int open_nameless_file(void)
{
    int descriptor = open(temporary_folder(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0)
        return descriptor;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/dipol-XXXXXX", temporary_folder());
    descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor >= 0)
        unlink(path);
    return descriptor;
}

static dipol_status copy_rest(stream *input, dipol_error *error)
{
    char *bytes = NEW(&input->memory, char, CHUNK);
    if (!bytes)
        return FAIL_MEMORY(error);
    for (size_t count = CHUNK; count == CHUNK;) {
        TRY(stream_read(input, bytes, CHUNK, &count, error));
        for (size_t done = 0; done < count;) {
            const ssize_t written = write(input->copy.descriptor, bytes + done, count - done);
            if (written >= 0)
                done += (size_t)written;
            else if (errno != EINTR)
                return copy_fault(input, error);
        }
    }
    return DIPOL_OK;
}

/* From now on the stream reads its copy, which is whole. */
static dipol_status move_to_copy(stream *input, dipol_error *error)
{
    if (input->file.descriptor >= 0)
        close(input->file.descriptor);
    input->file = input->copy;
    input->copy.descriptor = -1;
    input->regular = true;
    return stream_rewind(input, error);
}

dipol_status stream_to_file(stream *input, plain_file *file, dipol_error *error)
{
    if (stream_plain_file(input)) {
        *file = input->file;
        return DIPOL_OK;
    }
    if (input->copy.descriptor >= 0)
        close(input->copy.descriptor);
    input->copy.descriptor = open_nameless_file();
    if (input->copy.descriptor < 0)
        return copy_fault(input, error);
    snprintf(input->copy_path, sizeof input->copy_path, "/proc/self/fd/%d", input->copy.descriptor);
    *file = input->copy;
    const bool whole = input->head_used == 0;
    input->holding = false;
    TRY(copy_rest(input, error));
    return whole ? move_to_copy(input, error) : DIPOL_OK;
}

dipol_status stream_spool(stream *input, dipol_error *error)
{
    plain_file copy;
    return input->regular ? DIPOL_OK : stream_to_file(input, &copy, error);
}
