#include "formats/tables/change_table.h"
#include "formats/tables/table_format.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* A file is known by its first bytes, or else by its name. Whatever is not listed is CSV. */
static const struct kind {
    const char *signature, *suffix;
    const table_format *format;
    const char *refusal; /* where there is no format */
} kinds[] = {
    {"\x93NUMPY", ".npy", &npy_format, NULL},
    {"\x89HDF\r\n", ".h5", &pglearn_format, NULL},
    {"function chgtab", ".m", &change_table_format, NULL},
    {"function chgtab", ".m.gz", &change_table_format, NULL},
    {"PK\x03\x04", NULL, NULL,
     "this is a workbook or another zip archive; save the sheet as CSV, or unpack the table"},
    {"\xd0\xcf\x11\xe0", NULL, NULL, "this is an Excel workbook; save the sheet as CSV"},
    {"<?xml", NULL, NULL, "this is an XML workbook or document; save the sheet as CSV"},
    {"PAR1\x15", NULL, NULL, "this is a Parquet file; save the table as CSV or .npy"},
    {"ARROW1", NULL, NULL, "this is a Feather or Arrow file; save the table as CSV or .npy"},
    {"CDF\x01", NULL, NULL, NETCDF_REFUSAL},
    {"CDF\x02", NULL, NULL, NETCDF_REFUSAL},
    {"MATLAB 5.0 MAT", NULL, NULL, "this is a MATLAB file; save the table as CSV"},
    {"MATLAB 7.3 MAT", NULL, NULL, "this is a MATLAB file; save the table as CSV"},
    {"BZh91AY", NULL, NULL, "this is compressed with bzip2; unpack it, or use gzip"},
    {"\xfd\x37zXZ", NULL, NULL, "this is compressed with xz; unpack it, or use gzip"},
    {"\x28\xb5\x2f\xfd", NULL, NULL, "this is compressed with zstd; unpack it, or use gzip"},
};

static const struct kind *kind_of(const table *source)
{
    static const struct kind csv = {.format = &csv_format};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (stream_starts_with(source->input, kinds[i].signature))
            return &kinds[i];
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i].suffix && ends_with(source->name, kinds[i].suffix))
            return &kinds[i];
    return &csv;
}

dipol_status table_require_text(const stream *input, dipol_error *error)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (stream_starts_with(input, kinds[i].signature))
            return FAIL(error, DIPOL_ERROR_INPUT, "%s: %s", stream_name(input),
                        kinds[i].format ? "this is not CSV text" : kinds[i].refusal);
    return DIPOL_OK;
}

static dipol_status choose_format(table *source, dipol_error *error)
{
    size_t count;
    stream_head(source->input, &count);
    if (count == 0)
        return REFUSE(source, error, "the file is empty");
    const struct kind *kind = kind_of(source);
    source->format = kind->format;
    return kind->format ? DIPOL_OK : REFUSE(source, error, "%s", kind->refusal);
}

static void empty_batch(table_batch *batch)
{
    if (batch->mapping)
        munmap(batch->mapping, batch->mapping_size);
    free(batch->labels);
    batch->values = batch->mapping = NULL;
    batch->labels = NULL;
    batch->count = batch->label_text.length = 0;
    step_rows_clear(&batch->steps);
}

/* Leaves only the stream and the choice of its format. */
static void forget_reading(table *source)
{
    if (source->state && source->format->close)
        source->format->close(source->state);
    for (size_t i = 0; i < COUNT_OF(source->batches); i++) {
        empty_batch(&source->batches[i]);
        free(source->batches[i].storage);
        free(source->batches[i].label_text.data);
        step_rows_free(&source->batches[i].steps);
    }
    free(source->lines.data);
    arena_free(&source->memory);
    *source = (table){.input = source->input, .name = source->name, .format = source->format};
}

dipol_status table_begin(table *source, table_target *target, const dipol_options *options,
                         dipol_error *error)
{
    if (source->begun) {
        forget_reading(source);
        TRY(stream_rewind(source->input, error));
    }
    source->begun = true;
    source->options = *options_or_default(options);
    if (target->kind && source->format != &csv_format)
        return REFUSE(source, error, "only a CSV table has column names to put \"%s:\" before",
                      target->kind);
    TRY(source->format->open(source, target, error));
    source->width = target->width;
    /* Beside others, a table may set nothing and still give its labels. */
    if (source->width == 0 && !target->fit)
        return REFUSE(source, error, "the problem has no parameters for a table to set");
    source->nominal = COPY(&source->memory, double, target->nominal, target->width);
    return source->nominal ? DIPOL_OK : FAIL_MEMORY(error);
}

/* Takes the stream over. */
static dipol_status create(stream *input, table **result, dipol_error *error)
{
    *result = calloc(1, sizeof **result);
    if (!*result) {
        stream_free(input);
        return FAIL_MEMORY(error);
    }
    (*result)->input = input;
    (*result)->name = stream_name(input);
    return choose_format(*result, error);
}

static dipol_status hand_over(dipol_status status, table **result)
{
    if (status != DIPOL_OK) {
        table_free(*result);
        *result = NULL;
    }
    return status;
}

static dipol_status open_stream(stream *input, table_target *target, const dipol_options *options,
                                table **result, dipol_error *error)
{
    dipol_status status = create(input, result, error);
    if (status == DIPOL_OK)
        status = table_begin(*result, target, options, error);
    return hand_over(status, result);
}

dipol_status table_open(const char *path, table_target *target, const dipol_options *options,
                        table **result, dipol_error *error)
{
    *result = NULL;
    stream *input;
    TRY(stream_open(path, &input, error));
    return open_stream(input, target, options, result, error);
}

dipol_status table_from_bytes(const char *name, const void *bytes, size_t size,
                              table_target *target, const dipol_options *options, table **result,
                              dipol_error *error)
{
    *result = NULL;
    stream *input;
    TRY(stream_from_bytes(name, bytes, size, &input, error));
    return open_stream(input, target, options, result, error);
}

dipol_status table_create(const char *path, table_reading reading, table **result,
                          dipol_error *error)
{
    *result = NULL;
    stream *input;
    TRY(stream_open(path, &input, error));
    dipol_status status = create(input, result, error);
    if (status == DIPOL_OK && reading == TABLE_REPEATEDLY)
        status = stream_spool(input, error);
    if (status == DIPOL_OK && reading == TABLE_NAMES_FIRST &&
        table_addressing_of(*result) != TABLE_BY_POSITION)
        stream_hold(input);
    return hand_over(status, result);
}

table_addressing table_addressing_of(const table *source)
{
    if (source->format == &npy_format)
        return TABLE_BY_POSITION;
    return source->format == &pglearn_format ? TABLE_WITH_LOADS : TABLE_BY_NAME;
}

const char *table_name(const table *source)
{
    return source->name;
}

void table_keep_lines(table *source)
{
    source->keeps_lines = source->rows_read == 0;
}

const uint64_t *table_lines(const table *source)
{
    return source->lines.length ? (const uint64_t *)source->lines.data : NULL;
}

void *table_add_rows(const table *source, table_batch *batch, size_t rows)
{
    const size_t row_size = MAX(source->width, 1) * table_item_size(source->type);
    if (rows > batch->capacity - batch->count) {
        if (rows > PTRDIFF_MAX / 2 / row_size - batch->count)
            return NULL;
        const size_t capacity = MAX(batch->count + rows, 2 * batch->capacity);
        char *storage = realloc(batch->storage, capacity * row_size);
        if (!storage)
            return NULL;
        batch->storage = storage;
        batch->capacity = capacity;
    }
    batch->values = batch->storage;
    batch->count += rows;
    return batch->storage + (batch->count - rows) * row_size;
}

static dipol_status fill_batch(table *source, size_t limit, table_batch *batch, dipol_error *error)
{
    TRY(source->format->read(source, limit, batch, error));
    if (batch->count == 0 && source->rows_read == 0)
        return REFUSE(source, error, "the table has no scenarios");
    return text_list(&batch->label_text, batch->count, &batch->labels, error);
}

dipol_status table_next(table *source, size_t limit, dipol_scenarios *scenarios, dipol_error *error)
{
    source->turn = !source->turn;
    table_batch *batch = &source->batches[source->turn];
    empty_batch(batch);
    scenarios->count = 0;
    if (source->failure == DIPOL_OK)
        source->failure = fill_batch(source, limit, batch, &source->cause);
    if (source->failure != DIPOL_OK)
        return FAIL(error, source->failure, "%s", source->cause.message);
    scenarios->values = batch->values;
    scenarios->type = source->type;
    scenarios->count = batch->count;
    scenarios->width = source->width;
    scenarios->labels = batch->labels;
    step_rows_show(&batch->steps, scenarios);
    scenarios->source = source->name;
    scenarios->first = source->rows_read;
    source->rows_read += batch->count;
    return DIPOL_OK;
}

void table_free(table *source)
{
    if (!source)
        return;
    forget_reading(source);
    stream_free(source->input);
    free(source);
}
