/* The rows of a .npy scenario table. */
#include "base/file.h"
#include "formats/tables/npy_header.h"
#include "formats/tables/table_format.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef MAP_POPULATE
#define MAP_POPULATE 0
#endif

/* Bytes that are copied in one step, and below which a copy is cheaper than a mapping. */
enum { STEP = 8 << 20, WORTH_MAPPING = 1 << 17, STRIPE = 16 };

typedef struct npy {
    npy_header header;
    size_t item_size, row_size, step_rows;
    int descriptor;  /* of a regular file, or -1 to read the stream */
    uint64_t offset; /* of the values in that file */
    /* In Fortran order: rows [tile_first, tile_end), as [width][tile_end - tile_first]. */
    char *tile;
    uint64_t tile_first, tile_end;
} npy;

static dipol_status refuse_size(const table *source, bool longer, dipol_error *error)
{
    const npy *file = source->state;
    return REFUSE(source, error, "the file %s the %" PRIu64 " rows that its header announces",
                  longer ? "holds more than" : "is cut short, and lacks some of",
                  file->header.rows);
}

static dipol_status check_size(const table *source, dipol_error *error)
{
    const npy *file = source->state;
    struct stat facts;
    if (fstat(file->descriptor, &facts) != 0)
        return file_fault(source->name, "read", errno, error);
    const uint64_t size = (uint64_t)facts.st_size;
    const uint64_t expected = file->offset + file->header.rows * file->row_size;
    return size == expected ? DIPOL_OK : refuse_size(source, size > expected, error);
}

static dipol_status choose_access(table *source, npy *file, dipol_error *error)
{
    const bool plain = stream_plain_file(source->input);
    file->header.by_columns &= file->header.rows > 1 && file->header.columns > 1;
    file->descriptor = -1;
    if (!plain && !file->header.by_columns)
        return DIPOL_OK;
    plain_file values;
    TRY(stream_to_file(source->input, &values, error));
    file->descriptor = values.descriptor;
    file->offset = plain ? file->header.size : 0;
    TRY(check_size(source, error));
    if (file->header.by_columns)
        file->tile = arena_alloc(&source->memory, file->step_rows, file->row_size);
    return source->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status open_npy(table *source, table_target *target, dipol_error *error)
{
    npy *file = source->state = NEW(&source->memory, npy, 1);
    if (!file)
        return FAIL_MEMORY(error);
    const npy_header *header = &file->header;
    TRY(npy_header_read(source->input, &file->header, error));
    if (target->fit)
        TRY(target->fit(target, header->columns, error));
    if (header->columns != target->width)
        return REFUSE(source, error,
                      "the array has %" PRIu64 " columns, but the problem has %zu parameters%s%s",
                      header->columns, target->width,
                      target->fit ? " that no other table names" : "",
                      header->rows == target->width ? "; is it transposed?" : "");
    if (header->columns == 0)
        return REFUSE(source, error, "the array has no columns");
    source->type = header->type;
    file->item_size = table_item_size(header->type);
    file->row_size = target->width * file->item_size;
    if (header->rows > INT64_MAX / 2 / file->row_size)
        return refuse_size(source, false, error);
    file->step_rows = (size_t)MIN(STEP / file->row_size + 1, header->rows);
    return choose_access(source, file, error);
}

/* Reads the values' bytes from `place` on. Without a file, that must be where the last
 * read ended. */
static dipol_status read_bytes(const table *source, uint64_t place, char *bytes, size_t size,
                               dipol_error *error)
{
    const npy *file = source->state;
    size_t count = 0;
    if (file->descriptor < 0)
        TRY(stream_read(source->input, bytes, size, &count, error));
    while (file->descriptor >= 0 && count < size) {
        const ssize_t got = pread(file->descriptor, bytes + count, size - count,
                                  (off_t)(file->offset + place + count));
        if (got == 0)
            break;
        if (got > 0)
            count += (size_t)got;
        else if (errno != EINTR)
            return file_fault(source->name, "read", errno, error);
    }
    return count == size ? DIPOL_OK : refuse_size(source, false, error);
}

static dipol_status load_tile(const table *source, dipol_error *error)
{
    npy *file = source->state;
    file->tile_first = file->tile_end;
    file->tile_end = MIN(file->tile_first + file->step_rows, file->header.rows);
    const size_t size = (size_t)(file->tile_end - file->tile_first) * file->item_size;
    for (size_t column = 0; column < source->width; column++)
        TRY(read_bytes(source, (column * file->header.rows + file->tile_first) * file->item_size,
                       file->tile + column * size, size, error));
    return DIPOL_OK;
}

/* from [width][height], to [rows][width]. It goes in stripes of columns, and fetches ahead, since
 * the processor cannot foresee such strides. */
static inline void transpose(const char *from, size_t height, char *to, size_t rows, size_t width,
                             size_t item)
{
    const size_t stride = height * item;
    for (size_t left = 0; left < width; left += STRIPE) {
        const size_t count = MIN((size_t)STRIPE, width - left);
        const bool more = left + 2 * STRIPE < width;
        for (size_t row = 0; row < rows; row++) {
            const char *in = from + left * stride + row * item;
            char *out = to + (row * width + left) * item;
            if (more) {
                __builtin_prefetch(in + (STRIPE + row % STRIPE) * stride);
                __builtin_prefetch(out + 2 * STRIPE * item, 1);
            }
            for (size_t column = 0; column < count; column++)
                memcpy(out + column * item, in + column * stride, item);
        }
    }
}

static dipol_status gather_rows(const table *source, uint64_t first, size_t count, char *out,
                                dipol_error *error)
{
    const npy *file = source->state;
    for (const uint64_t end = first + count; first < end;) {
        if (first == file->tile_end)
            TRY(load_tile(source, error));
        const size_t rows = (size_t)(MIN(end, file->tile_end) - first);
        const size_t height = (size_t)(file->tile_end - file->tile_first);
        const char *from = file->tile + (first - file->tile_first) * file->item_size;
        if (source->type == DIPOL_FLOAT32)
            transpose(from, height, out, rows, source->width, sizeof(float));
        else
            transpose(from, height, out, rows, source->width, sizeof(double));
        out += rows * file->row_size;
        first += rows;
    }
    return DIPOL_OK;
}

static void swap_bytes(void *values, size_t count, dipol_type type)
{
    uint32_t *narrow = values;
    uint64_t *wide = values;
    for (size_t i = 0; i < count; i++) {
        if (type == DIPOL_FLOAT32)
            narrow[i] = __builtin_bswap32(narrow[i]);
        else
            wide[i] = __builtin_bswap64(wide[i]);
    }
}

/* The batch grows step by step, so a header that lies about the count claims no memory. */
static dipol_status copy_rows(const table *source, size_t count, table_batch *batch,
                              dipol_error *error)
{
    const npy *file = source->state;
    while (batch->count < count) {
        const uint64_t first = source->rows_read + batch->count;
        const size_t rows = MIN(count - batch->count, file->step_rows);
        char *out = table_add_rows(source, batch, rows);
        if (!out)
            return FAIL_MEMORY(error);
        TRY(file->header.by_columns
                ? gather_rows(source, first, rows, out, error)
                : read_bytes(source, first * file->row_size, out, rows * file->row_size, error));
        if (file->header.swapped)
            swap_bytes(out, rows * source->width, source->type);
    }
    return DIPOL_OK;
}

/* Each batch has a mapping of its own, whose pages are entered in one call and leave with it. */
static bool map_rows(const table *source, size_t count, table_batch *batch)
{
    const npy *file = source->state;
    if (file->descriptor < 0 || file->header.by_columns || file->header.swapped ||
        file->offset % file->item_size || count * file->row_size < WORTH_MAPPING)
        return false;
    const uint64_t start = file->offset + source->rows_read * file->row_size;
    const size_t lead = (size_t)(start % (uint64_t)sysconf(_SC_PAGESIZE));
    const size_t size = lead + count * file->row_size;
    char *mapping = mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file->descriptor,
                         (off_t)(start - lead));
    if (mapping == MAP_FAILED)
        return false;
    batch->mapping = mapping;
    batch->mapping_size = size;
    batch->values = mapping + lead;
    batch->count = count;
    return true;
}

static dipol_status read_npy(table *source, size_t limit, table_batch *batch, dipol_error *error)
{
    const npy *file = source->state;
    const uint64_t left = file->header.rows - source->rows_read;
    const size_t count = (size_t)MIN(limit, left);
    if (file->descriptor >= 0) /* a mapping of a file that has shrunk would fault */
        TRY(check_size(source, error));
    if (!map_rows(source, count, batch))
        TRY(copy_rows(source, count, batch, error));
    char next;
    size_t more = 0;
    if (count == left && file->descriptor < 0) /* which also reaches gzip's checksum */
        TRY(stream_read(source->input, &next, 1, &more, error));
    return more ? refuse_size(source, true, error) : DIPOL_OK;
}

const table_format npy_format = {open_npy, read_npy, NULL};
