/* Result files. */
#include "api/arguments.h"
#include "base/arena.h"
#include "base/file.h"
#include "base/number.h"
#include "base/options.h"
#include "base/text.h"
#include "base/threads.h"
#include "formats/tables/csv_print.h"
#include "formats/tables/npy_header.h"
#include "solve/findings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const outcome_cells[] = {[DIPOL_OPTIMAL] = ",optimal",
                                            [DIPOL_INFEASIBLE] = ",infeasible",
                                            [DIPOL_UNBOUNDED] = ",unbounded",
                                            [DIPOL_FAILED] = ",failed"};

typedef enum writer_content { HOLDS_NUMBERS, HOLDS_BINDING, HOLDS_TEXT } writer_content;

enum { SLAB_CELLS = 1024, SLABS_PER_THREAD = 16, MOST_SLABS = 1024 };

struct dipol_writer {
    output *file;
    writer_content content;
    size_t columns;
    uint64_t rows;
    bool npy, status_column, closed;
    int threads;
    text slabs[MOST_SLABS];
};

/* What a file of such a name is taken to hold, and dipol does not write. */
static const char *const foreign_endings[] = {
    ".parquet", ".pq",     ".feather", ".arrow", ".orc",    ".avro", ".xlsx", ".xlsm", ".xlsb",
    ".xls",     ".ods",    ".h5",      ".hdf5",  ".hdf",    ".nc",   ".zarr", ".mat",  ".npz",
    ".pkl",     ".pickle", ".rds",     ".rdata", ".sqlite", ".db",   ".pdf",  ".docx", ".png",
    ".zip",     ".bz2",    ".xz",      ".zst",   ".lz4",    ".7z",   ".tar",  ".tgz"};
/* Text, but not a table as dipol writes one. */
static const char *const text_endings[] = {".json", ".jsonl", ".html", ".xml", ".tsv"};

/* With or without a .gz after it. */
static bool has_ending(const char *path, const char *ending)
{
    char packed[16];
    snprintf(packed, sizeof packed, "%s.gz", ending);
    return path && (ends_with(path, ending) || ends_with(path, packed));
}

static dipol_status refuse_endings(const char *path, const char *const *endings, size_t count,
                                   dipol_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (has_ending(path, endings[i]))
            return FAIL(error, DIPOL_ERROR_ARGUMENT,
                        "%s: this cannot be written as %s; a table is .csv or .npy, a summary "
                        ".json and a report .html, each also with .gz",
                        path, endings[i]);
    return DIPOL_OK;
}

static dipol_status open_file(dipol_writer *writer, const char *path, dipol_error *error)
{
    TRY(refuse_endings(path, foreign_endings, COUNT_OF(foreign_endings), error));
    if (writer->content != HOLDS_TEXT)
        TRY(refuse_endings(path, text_endings, COUNT_OF(text_endings), error));
    return output_open_by_name(path, &writer->file, error);
}

static void put(output *file, const char *string)
{
    output_write(file, string, strlen(string));
}

static void put_number(output *file, double value)
{
    char digits[NUMBER_TEXT];
    output_write(file, digits, number_print(value, digits));
}

/* A scenario without a label goes by its number. */
static void put_label(output *file, const char *label, uint64_t number)
{
    if (label)
        csv_print_text(file, label);
    else
        put_number(file, (double)number);
}

static void put_csv_header(const dipol_writer *writer, const char *const *names)
{
    put(writer->file, writer->status_column ? "scenario,status" : "scenario");
    for (size_t i = 0; i < writer->columns; i++) {
        put(writer->file, ",");
        csv_print_text(writer->file, names[i]);
    }
    put(writer->file, "\n");
}

static void put_npy_header(const dipol_writer *writer)
{
    char header[NPY_WRITTEN_HEADER];
    npy_header_print(writer->rows, writer->columns, header);
    output_rewrite_start(writer->file, header, sizeof header);
}

static dipol_status start_table(dipol_writer *writer, const char *path, const char *const *names,
                                dipol_error *error)
{
    for (size_t i = 0; !writer->npy && i < writer->columns; i++)
        if (!names || !names[i])
            return FAIL(error, DIPOL_ERROR_ARGUMENT, "a CSV table needs a name for each column");
    TRY(open_file(writer, path, error));
    if (writer->npy && !output_can_rewrite(writer->file))
        return FAIL(error, DIPOL_ERROR_FILE, "%s: cannot write .npy to a pipe; use CSV", path);
    if (writer->npy)
        put_npy_header(writer);
    else
        put_csv_header(writer, names);
    return DIPOL_OK;
}

dipol_status dipol_writer_open(const char *path, const char *const *names, size_t columns,
                               int outcome, dipol_writer **writer, dipol_error *error)
{
    if (!writer)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_writer_open needs a place for the writer");
    *writer = calloc(1, sizeof **writer);
    if (!*writer)
        return FAIL_MEMORY(error);
    const bool npy = has_ending(path, ".npy");
    **writer = (dipol_writer){
        .columns = columns, .npy = npy, .status_column = outcome && !npy, .threads = 1};
    const dipol_status status = start_table(*writer, path, names, error);
    if (status != DIPOL_OK) {
        dipol_writer_free(*writer);
        *writer = NULL;
    }
    return status;
}

static dipol_status check_rows(const dipol_writer *writer, size_t count, const int32_t *outcomes,
                               const double *values, dipol_error *error)
{
    if (!writer || writer->closed || writer->content != HOLDS_NUMBERS)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_writer_append needs an open writer from dipol_writer_open");
    if (count && writer->columns && !values)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_writer_append needs values");
    for (size_t row = 0; writer->status_column && row < count; row++)
        if (!outcomes || (uint32_t)outcomes[row] >= COUNT_OF(outcome_cells))
            return FAIL(error, DIPOL_ERROR_ARGUMENT, "the table needs an outcome for each row");
    return DIPOL_OK;
}

/* Threads print slabs of rows side by side, a round at a time, and those are written in order. */
typedef struct printing {
    dipol_writer *writer;
    size_t count, slab_rows;
    size_t first; /* the round's first slab */
    const char *const *labels;
    const int32_t *outcomes;
    const double *values;
} printing;

static dipol_status print_slab(void *context, int thread, size_t place, dipol_error *error)
{
    (void)thread;
    const printing *job = context;
    const dipol_writer *writer = job->writer;
    text out = writer->slabs[place]; /* a copy shares no cache line */
    out.length = 0;
    const size_t slab = job->first + place, end = MIN(job->count, (slab + 1) * job->slab_rows);
    for (size_t row = slab * job->slab_rows; row < end; row++) {
        char digits[NUMBER_TEXT];
        if (job->labels && job->labels[row])
            csv_append_text(&out, job->labels[row]);
        else
            text_append(&out, digits, number_print((double)(writer->rows + row), digits));
        const char *status = writer->status_column ? outcome_cells[job->outcomes[row]] : "";
        text_append(&out, status, strlen(status));
        csv_append_numbers(&out, job->values ? job->values + row * writer->columns : NULL,
                           writer->columns);
    }
    job->writer->slabs[place] = out;
    return out.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status print_rows(printing *job, dipol_error *error)
{
    dipol_writer *writer = job->writer;
    const size_t slabs = (job->count + job->slab_rows - 1) / job->slab_rows;
    const size_t round = MIN((size_t)SLABS_PER_THREAD * (size_t)writer->threads, MOST_SLABS);
    for (job->first = 0; job->first < slabs; job->first += round) {
        const size_t count = MIN(round, slabs - job->first);
        TRY(parallel_for(writer->threads, 0, count, print_slab, job, error));
        for (size_t i = 0; i < count; i++)
            output_write(writer->file, writer->slabs[i].data, writer->slabs[i].length);
    }
    return DIPOL_OK;
}

void dipol_writer_use_threads(dipol_writer *writer, const dipol_options *options)
{
    if (writer)
        writer->threads = options_threads(options_or_default(options));
}

dipol_status dipol_writer_append(dipol_writer *writer, size_t count, const char *const *labels,
                                 const int32_t *outcomes, const double *values, dipol_error *error)
{
    TRY(check_rows(writer, count, outcomes, values, error));
    printing job = {writer,   count, SLAB_CELLS / (writer->columns + 1) + 1, 0, labels,
                    outcomes, values};
    if (writer->npy) {
        output_write(writer->file, values, count * writer->columns * sizeof *values);
    } else if (print_rows(&job, error) != DIPOL_OK) {
        writer->closed = true; /* a table with a gap is never published */
        return DIPOL_ERROR_MEMORY;
    }
    writer->rows += count;
    return output_flush(writer->file, error);
}

/* Starts a file that begins with `text`. */
static dipol_status open_with_text(const char *path, writer_content content, const char *text,
                                   dipol_writer **writer, dipol_error *error)
{
    *writer = calloc(1, sizeof **writer);
    if (!*writer)
        return FAIL_MEMORY(error);
    (*writer)->content = content;
    const dipol_status status = open_file(*writer, path, error);
    if (status == DIPOL_OK) {
        put((*writer)->file, text);
    } else {
        dipol_writer_free(*writer);
        *writer = NULL;
    }
    return status;
}

dipol_status dipol_writer_open_text(const char *path, const char *text, dipol_writer **writer,
                                    dipol_error *error)
{
    REQUIRE(text && writer, error);
    return open_with_text(path, HOLDS_TEXT, text, writer, error);
}

dipol_status dipol_writer_open_binding(const char *path, dipol_writer **writer, dipol_error *error)
{
    REQUIRE(writer, error);
    *writer = NULL;
    if (has_ending(path, ".npy"))
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "%s: binding limits have names, so they need CSV",
                    path);
    return open_with_text(path, HOLDS_BINDING, "scenario,limit,outage,price,description\n", writer,
                          error);
}

static void put_limit(output *file, const dipol_problem *problem, const priced_row *limit)
{
    const row_description row = describe_limit(problem, limit);
    put(file, ",");
    csv_print_text(file, row.name);
    put(file, ",");
    csv_print_text(file, row.outage);
    put(file, ",");
    put_number(file, limit->price);
    put(file, ",");
    csv_print_text(file, row.note);
    put(file, "\n");
}

dipol_status dipol_writer_append_binding(dipol_writer *writer, const dipol_scenarios *scenarios,
                                         const dipol_binding *binding, dipol_error *error)
{
    REQUIRE(writer && binding, error);
    if (writer->closed || writer->content != HOLDS_BINDING)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "dipol_writer_append_binding needs an open writer from "
                    "dipol_writer_open_binding");
    dipol_scenarios solved = {.count = 1};
    if (scenarios)
        TRY(read_tagged(scenarios, &solved, sizeof solved, error));
    if (binding->row_count && binding->rows[binding->row_count - 1].scenario >= solved.count)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the binding limits are not those of these scenarios");
    for (size_t i = 0; i < binding->row_count; i++) {
        const size_t row = binding->rows[i].scenario;
        put_label(writer->file, solved.labels ? solved.labels[row] : NULL, solved.first + row);
        put_limit(writer->file, binding->problem, binding->rows + i);
    }
    return output_flush(writer->file, error);
}

dipol_status dipol_writer_commit(dipol_writer *const *writers, size_t count, dipol_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!writers || !writers[i] || writers[i]->closed)
            return FAIL(error, DIPOL_ERROR_ARGUMENT, "dipol_writer_commit needs open writers");
    for (size_t i = 0; i < count; i++) {
        writers[i]->closed = true;
        if (writers[i]->npy)
            put_npy_header(writers[i]);
    }
    /* The slow part comes first for all, while a kill still leaves nothing behind. */
    for (size_t i = 0; i < count; i++)
        TRY(output_settle(writers[i]->file, error));
    for (size_t i = 0; i < count; i++)
        TRY(output_finish(writers[i]->file, error));
    for (size_t i = 0; i < count; i++)
        TRY(output_publish(writers[i]->file, error));
    return DIPOL_OK;
}

void dipol_writer_free(dipol_writer *writer)
{
    if (!writer)
        return;
    output_free(writer->file);
    for (size_t i = 0; i < MOST_SLABS; i++)
        free(writer->slabs[i].data);
    free(writer);
}

dipol_status dipol_write_file(const char *path, const void *bytes, size_t size, dipol_error *error)
{
    return bytes ? file_write_by_name(path, bytes, size, error) : file_check_writable(path, error);
}
