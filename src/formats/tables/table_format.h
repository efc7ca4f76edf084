/* What a format of scenario tables provides, and what it is given. */
#ifndef DIPOL_FORMATS_TABLE_FORMAT_H
#define DIPOL_FORMATS_TABLE_FORMAT_H

#include "base/arena.h"
#include "base/options.h"
#include "base/text.h"
#include "formats/tables/table.h"
#include "formats/time/steps.h"

/* The rows of one call. Its memory serves again two calls later. */
typedef struct table_batch {
    size_t count;
    const void *values; /* in `storage` or in `mapping` */
    char *storage;
    size_t capacity; /* in rows */
    void *mapping;
    size_t mapping_size;
    text label_text; /* empty, or a label and a NUL for each row */
    const char **labels;
    step_rows steps;
} table_batch;

typedef struct table_format {
    /* Reads what comes before the rows, and sets `state`. */
    dipol_status (*open)(table *source, table_target *target, dipol_error *error);
    /* Puts `limit` rows into the empty batch, or all that are left. */
    dipol_status (*read)(table *source, size_t limit, table_batch *batch, dipol_error *error);
    /* Frees what `state` holds outside the arena, also after `open` failed. May be NULL. */
    void (*close)(void *state);
} table_format;

extern const table_format csv_format, npy_format, pglearn_format;

struct table {
    arena memory;
    stream *input;
    const char *name;
    dipol_options options;
    const table_format *format;
    void *state;
    bool begun;
    dipol_type type;
    size_t width;
    const double *nominal; /* [width] */
    uint64_t rows_read;
    bool keeps_lines;
    text lines; /* see table_lines */
    table_batch batches[2];
    int turn;
    dipol_status failure;
    dipol_error cause;
};

static inline size_t table_item_size(dipol_type type)
{
    return type == DIPOL_FLOAT32 ? sizeof(float) : sizeof(double);
}

/* Appends `rows` rows to the batch for the caller to fill, or returns NULL for lack of memory. */
void *table_add_rows(const table *source, table_batch *batch, size_t rows);

#define NETCDF_REFUSAL                                                                             \
    "this is a NetCDF file; save the table as CSV, or read a PyPSA network in Python with "        \
    "dipol.from_pypsa"

/* Refuses the file: return REFUSE(source, error, "the cause"); */
#define REFUSE(source, error, ...)                                                                 \
    (error_set((error), __VA_ARGS__), error_locate((error), "%s", (source)->name),                 \
     DIPOL_ERROR_INPUT)

#endif
