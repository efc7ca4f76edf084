#include "formats/tables/hdf5_file.h"

#include "formats/tables/hdf5_calls.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* One call may unpack a chunk as large as the file. It gets far more time than that takes. */
enum { LEAST_SECONDS = 10, BYTES_A_SECOND = 5 << 20 };

typedef struct request {
    enum { FIND, READ_NUMBERS, READ_FLAGS } task;
    char group[HDF5_NAME];
    hdf5_matrix matrix;
    uint64_t first;
    size_t count;
} request;

/* After one that is DIPOL_OK come the values that were asked for. */
typedef struct reply {
    dipol_status status;
    dipol_error error;
    hdf5_matrix matrix;
} reply;

static size_t bytes_asked(const request *asked)
{
    const size_t item = asked->task == READ_NUMBERS ? sizeof(double) : 1;
    return asked->count * (size_t)asked->matrix.columns * item;
}

/* ---- The child ---- */

static bool answer(int socket, const hdf5_source *file, const request *asked)
{
    const size_t size = bytes_asked(asked);
    void *values = calloc(size + 1, 1);
    reply told = {.matrix = asked->matrix};
    if (!values)
        told.status = FAIL_MEMORY(&told.error);
    else if (asked->task == FIND)
        told.status = hdf5_call_find(file, asked->group, &told.matrix, &told.error);
    else
        told.status = hdf5_call_read(&asked->matrix, asked->first, asked->count,
                                     asked->task == READ_FLAGS, values, &told.error);
    const bool heard = socket_send(socket, &told, sizeof told) &&
                       (told.status != DIPOL_OK || socket_send(socket, values, size));
    free(values);
    return heard;
}

static void serve(int socket, void *context)
{
    const plain_file *from = context;
    struct stat facts = {0};
    fstat(from->descriptor, &facts);
    const unsigned seconds = LEAST_SECONDS + (unsigned)(facts.st_size / BYTES_A_SECOND);
    child_allow_seconds(seconds);
    hdf5_source file;
    reply told = {0};
    told.status = hdf5_call_open(from, &file, &told.error);
    bool heard = socket_send(socket, &told, sizeof told) && told.status == DIPOL_OK;
    for (request asked; heard && socket_receive(socket, &asked, sizeof asked);) {
        child_allow_seconds(seconds);
        heard = answer(socket, &file, &asked);
    }
}

/* ---- The parent ---- */

static dipol_status hear(const hdf5_file *file, reply *told, dipol_error *error)
{
    if (!socket_receive(file->child.socket, told, sizeof *told))
        return child_is_lost(error);
    if (told->status == DIPOL_OK)
        return DIPOL_OK;
    return FAIL(error, told->status, "%.*s", (int)sizeof told->error.message, told->error.message);
}

static dipol_status ask(const hdf5_file *file, const request *asked, reply *told, void *values,
                        dipol_error *error)
{
    if (!socket_send(file->child.socket, asked, sizeof *asked))
        return child_is_lost(error);
    TRY(hear(file, told, error));
    return socket_receive(file->child.socket, values, bytes_asked(asked)) ? DIPOL_OK
                                                                          : child_is_lost(error);
}

dipol_status hdf5_open(const plain_file *from, hdf5_file *file, dipol_error *error)
{
    *file = (hdf5_file){0};
    TRY(hdf5_load(error));
    plain_file shared = *from;
    TRY(child_start(serve, &shared, from->descriptor, &file->child, error));
    reply told;
    return hear(file, &told, error);
}

void hdf5_close(hdf5_file *file)
{
    child_end(&file->child);
}

dipol_status hdf5_find(const hdf5_file *file, const char *group, const char *name,
                       hdf5_matrix *matrix, dipol_error *error)
{
    request asked = {.task = FIND};
    snprintf(asked.group, HDF5_NAME, "%s", group);
    snprintf(asked.matrix.name, HDF5_NAME, "%s", name);
    reply told;
    TRY(ask(file, &asked, &told, NULL, error));
    *matrix = told.matrix;
    return DIPOL_OK;
}

dipol_status hdf5_read_numbers(const hdf5_file *file, const hdf5_matrix *matrix, uint64_t first,
                               size_t count, double *numbers, dipol_error *error)
{
    reply told;
    return ask(file, &(request){READ_NUMBERS, "", *matrix, first, count}, &told, numbers, error);
}

dipol_status hdf5_read_flags(const hdf5_file *file, const hdf5_matrix *matrix, uint64_t first,
                             size_t count, unsigned char *flags, dipol_error *error)
{
    reply told;
    return ask(file, &(request){READ_FLAGS, "", *matrix, first, count}, &told, flags, error);
}
