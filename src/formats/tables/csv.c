/* The rows of a CSV scenario table. */
#include "base/list.h"
#include "base/number.h"
#include "base/number_short.h"
#include "base/threads.h"
#include "formats/encoding.h"
#include "formats/tables/csv_cells.h"
#include "formats/tables/csv_header.h"
#include "formats/tables/csv_number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* With fewer columns and no label, a scenario could equal the header by chance. */
enum { TELLING_COLUMNS = 8 };
/* In a row with fewer bytes to a cell, most numbers are short. */
enum { SHORT_CELL = 12 };

/* Threads share the rows that are at least this long, so many bytes for each at a time. */
enum { LONG_ROW = 256, BYTES_PER_THREAD = 1 << 18, ROWS_TO_AN_ITEM = 4 };

/* A row whose label has been read, and whose values wait for the threads. */
typedef struct waiting_row {
    size_t number; /* in the batch */
    uint64_t line;
    size_t at, end; /* in `waiting_text`: its next cell, and the end of its record */
    size_t column;  /* of that cell */
} waiting_row;

typedef struct csv {
    csv_cells cells;
    csv_header header;
    LIST_OF(waiting_row) waiting;
    text waiting_text;
    bool told_of_encoding;
} csv;

/* Labels sort only if all their periods have as many digits. Where a day has many, the first
 * MANY_PERIODS rows show it. A fault in them is reported when they are read. */
static dipol_status look_for_many_periods(csv *file, dipol_error *error)
{
    time_columns *time = &file->header.time;
    size_t column = file->header.leading - time->count;
    for (const time_field *field = time->fields; *field != TIME_PERIOD; field++)
        column++;
    csv_records ahead;
    TRY(csv_records_peek(&file->cells.records, MANY_PERIODS, &ahead, error));
    for (int row = 0; row < MANY_PERIODS; row++) {
        if (csv_records_next(&ahead, NULL) != DIPOL_OK || !ahead.begin)
            break;
        const char *at = ahead.begin;
        for (size_t i = 0; i <= column && at <= ahead.end; i++) {
            file->cells.cell.length = 0;
            text_append(&file->cells.cell, "", 0);
            at = csv_cell(&ahead, at, &file->cells.cell) + 1;
        }
        if (file->cells.cell.failed)
            return FAIL_MEMORY(error);
        csv_number period;
        if (csv_number_read(file->cells.cell.data, &period) && period.value >= MANY_PERIODS)
            time->many_periods = true;
    }
    return DIPOL_OK;
}

static dipol_status open_csv(table *source, table_target *target, dipol_error *error)
{
    csv *file = source->state = NEW(&source->memory, csv, 1);
    if (!file)
        return FAIL_MEMORY(error);
    TRY(csv_records_start(&file->cells.records, source->input, error));
    TRY(csv_header_find(source, &file->cells.records, target, &file->header, error));
    file->cells.records.recoded = false;
    return file->header.time.has[TIME_PERIOD] ? look_for_many_periods(file, error) : DIPOL_OK;
}

static void close_csv(void *state)
{
    csv *file = state;
    csv_cells_free(&file->cells);
    free(file->waiting.items);
    free(file->waiting_text.data);
}

static bool holds_statuses(const csv_header *header, size_t column)
{
    const char *kind = header->kind ? header->kind : header->names[column];
    return strncasecmp(kind, "gen_status", strlen("gen_status")) == 0 ||
           strncasecmp(kind, "branch_status", strlen("branch_status")) == 0;
}

static dipol_status read_any_value(const table *source, size_t column, const char **at, double *row,
                                   dipol_error *error)
{
    csv *file = source->state;
    const size_t position = file->header.positions[column];
    TRY(csv_take_cell_under(&file->cells, file->header.names[column], at, error));
    const char *cell = file->cells.cell.data;
    /* A limit that the problem leaves infinite is written so in its samples. */
    row[position] = source->nominal[position];
    if (isinf(row[position]) && strcasecmp(cell, row[position] > 0 ? "inf" : "-inf") == 0)
        return DIPOL_OK;
    const bool on = strcasecmp(cell, "true") == 0;
    if ((!on && strcasecmp(cell, "false") != 0) || !holds_statuses(&file->header, column))
        return csv_read_number(&file->cells, file->header.names[column], row + position, error);
    row[position] = on;
    return DIPOL_OK;
}

static dipol_status read_side_column(csv *file, const side_column *side, const char **at,
                                     table_batch *batch, dipol_error *error)
{
    TRY(csv_take_cell_under(&file->cells, file->header.names[side->column], at, error));
    const char *fault;
    if (side->step == STEP_COLUMNS) {
        text *labels = &batch->label_text;
        labels->length--; /* the NUL of the row's label */
        fault = time_remark_print(side->remark, file->cells.cell.data, labels);
        text_append(labels, "", 1);
        if (labels->failed)
            return FAIL_MEMORY(error);
    } else {
        double value;
        TRY(csv_read_number(&file->cells, file->header.names[side->column], &value, error));
        fault = step_value_fault(side->step, value);
        if (!step_rows_append(&batch->steps, side->step, &value, 1))
            return FAIL_MEMORY(error);
    }
    return fault ? csv_refuse_cell(&file->cells, file->header.names[side->column], fault, error)
                 : DIPOL_OK;
}

/* Reads values from `column` on, and before `count`, while they are plain, as nearly all are.
 * Returns the next column. */
static size_t read_plain_values(const csv *file, size_t column, size_t count, const char **cell,
                                const char *end, double *row)
{
    const char *at = *cell;
    const char separator = file->cells.records.separator,
               sure_mark = file->cells.ambiguous ? 0 : file->cells.mark;
    const char bare_mark = sure_mark == separator ? 0 : sure_mark;
    const size_t *positions = file->header.positions;
    const bool mostly_short = (size_t)(end - at) < SHORT_CELL * (file->header.count - column);
    for (; column < count && at < end; column++) {
        double *value = row + positions[column];
        const char *stop;
        if (mostly_short && end - at >= NUMBER_SHORT_REACH &&
            (stop = number_parse_short(at, bare_mark, value)) && *stop == separator) {
            at = stop + 1;
            continue;
        }
        stop = number_parse(at, end, bare_mark, value);
        if (!stop) {
            const char *start = at + (*at == ' ');
            const bool quoted = *start == '"';
            stop = number_parse(start + quoted, end, quoted ? sure_mark : bare_mark, value);
            if (!stop || (quoted && *stop++ != '"'))
                break;
        }
        if ((*stop != separator && stop != end) || isinf(*value))
            break;
        at = stop + 1;
    }
    *cell = at;
    return column;
}

static bool is_total(const char *label)
{
    return is_one_of(label, "total|totals|grand total|sum");
}

/* Files that were joined bring their headers along, and a grid's would pass for a scenario. */
static bool repeats_header(const csv *file)
{
    const size_t length = (size_t)(file->cells.records.end - file->cells.records.begin);
    const csv_header *header = &file->header;
    return (header->leading || header->count >= TELLING_COLUMNS) &&
           strncmp(file->cells.records.begin, header->line, length) == 0 && !header->line[length];
}

static dipol_status refuse_total(const csv *file, const char *label, dipol_error *error)
{
    return REFUSE_LINE(&file->cells.records, error,
                       "the row \"%s\" looks like a sum of the others; delete or rename it", label);
}

static dipol_status read_time(csv *file, const char **at, text *labels, dipol_error *error)
{
    const time_columns *columns = &file->header.time;
    const char *const *names = file->header.names - columns->count;
    time_parts parts = {0};
    for (size_t i = 0; i < columns->count; i++) {
        if (*at > file->cells.records.end)
            return REFUSE_LINE(&file->cells.records, error, "the row ends before its column \"%s\"",
                               names[i]);
        TRY(csv_take_cell(&file->cells, at, error));
        if (is_total(file->cells.cell.data))
            return refuse_total(file, file->cells.cell.data, error);
        const char *fault = time_part_read(columns->fields[i], file->cells.cell.data, &parts);
        if (fault)
            return csv_refuse_cell(&file->cells, names[i], fault, error);
    }
    time_print(columns, &parts, labels);
    return DIPOL_OK;
}

/* Numbers in a column whose name is neither a parameter's nor a label's were perhaps meant as
 * values. */
static dipol_status question_label(const table *source, const char *label, dipol_error *error)
{
    const csv *file = source->state;
    const csv_header *header = &file->header;
    csv_number number;
    if (!csv_number_read(label, &number))
        return DIPOL_OK;
    if (header->no_parameter)
        return REFUSE(source, error, "%s; if it holds labels, call it \"scenario\"",
                      header->no_parameter);
    if (header->unusual_label)
        warn(&source->options,
             "%s: column \"%.*s\" holds numbers but names no parameter, so it labels the rows",
             source->name, shown_length(header->names[-1]), header->names[-1]);
    return DIPOL_OK;
}

static dipol_status read_label(table *source, const char **at, table_batch *batch,
                               dipol_error *error)
{
    csv *file = source->state;
    csv_records *records = &file->cells.records;
    if (file->header.leading > MAX(file->header.time.count, 1))
        TRY(csv_take_cell(&file->cells, at, error));
    text *labels = &batch->label_text;
    const size_t start = labels->length;
    if (file->header.time.count)
        TRY(read_time(file, at, labels, error));
    else if (*at <= records->end)
        *at = csv_cell(records, *at, labels) + 1;
    text_append(labels, "", 1);
    if (source->keeps_lines)
        text_append(&source->lines, (const char *)&records->line, sizeof records->line);
    if (labels->failed || source->lines.failed)
        return FAIL_MEMORY(error);
    const uint64_t rows = source->rows_read + batch->count;
    if (rows == 1)
        TRY(question_label(source, labels->data + start, error));
    if (rows > 2 && is_total(labels->data + start))
        return refuse_total(file, labels->data + start, error);
    if (records->recoded && !file->told_of_encoding)
        warn(&source->options,
             "%s, line %" PRIu64 ": text that is not UTF-8 is read as Windows-1252", source->name,
             records->line);
    file->told_of_encoding = records->recoded;
    return DIPOL_OK;
}

/* The rest of the current record, whose cell at `at` is in that column. */
static dipol_status read_values(table *source, size_t column, const char *at, double *row,
                                table_batch *batch, dipol_error *error)
{
    csv *file = source->state;
    const csv_header *header = &file->header;
    const char *last = file->cells.records.end;
    for (size_t side = 0; side <= header->side_count; side++, column++) {
        const size_t end = side < header->side_count ? header->sides[side].column : header->count;
        for (; (column = read_plain_values(file, column, end, &at, last, row)) < end; column++)
            TRY(read_any_value(source, column, &at, row, error));
        if (side < header->side_count)
            TRY(read_side_column(file, header->sides + side, &at, batch, error));
    }
    return csv_expect_no_more(&file->cells, header->leading + header->count, at, error);
}

typedef struct waiting_job {
    const table *source;
    double *rows; /* of the batch */
} waiting_job;

/* A value that is plain stays so, whatever the rows before it then show of the decimal mark. */
static dipol_status read_plain_rows(void *context, int thread, size_t item, dipol_error *error)
{
    (void)thread;
    (void)error;
    const waiting_job *job = context;
    const csv *file = job->source->state;
    const char *bytes = file->waiting_text.data;
    const size_t end = MIN(file->waiting.count, (item + 1) * ROWS_TO_AN_ITEM);
    for (size_t i = item * ROWS_TO_AN_ITEM; i < end; i++) {
        waiting_row *one = file->waiting.items + i;
        const char *at = bytes + one->at;
        one->column = read_plain_values(file, 0, file->header.count, &at, bytes + one->end,
                                        job->rows + one->number * job->source->width);
        one->at = (size_t)(at - bytes);
    }
    return DIPOL_OK;
}

/* Threads read each waiting row while it is plain. What is left is read in the file's order, with
 * the row standing in for the current record. */
static dipol_status read_waiting_rows(table *source, table_batch *batch, dipol_error *error)
{
    csv *file = source->state;
    if (file->waiting.count == 0)
        return DIPOL_OK;
    csv_records *records = &file->cells.records;
    const csv_records current = *records;
    waiting_job job = {source, (double *)batch->storage};
    dipol_status status =
        parallel_for(options_threads(&source->options), 0,
                     (file->waiting.count + ROWS_TO_AN_ITEM - 1) / ROWS_TO_AN_ITEM, read_plain_rows,
                     &job, error);
    for (size_t i = 0; i < file->waiting.count && status == DIPOL_OK; i++) {
        const waiting_row *one = file->waiting.items + i;
        records->end = file->waiting_text.data + one->end;
        records->line = one->line;
        records->unended = false;
        status = read_values(source, one->column, file->waiting_text.data + one->at,
                             job.rows + one->number * source->width, batch, error);
    }
    records->end = current.end;
    records->line = current.line;
    records->unended = current.unended;
    file->waiting.count = file->waiting_text.length = 0;
    return status;
}

/* Copies the rest of the record, with the byte that ends it. */
static bool let_wait(csv *file, const char *at, size_t number)
{
    const size_t start = file->waiting_text.length, length = (size_t)(file->cells.records.end - at);
    text_append(&file->waiting_text, at, length + 1);
    const waiting_row row = {number, file->cells.records.line, start, start + length, 0};
    return !file->waiting_text.failed && LIST_APPEND(file->waiting, row);
}

static dipol_status read_row(table *source, size_t threads, table_batch *batch, dipol_error *error)
{
    csv *file = source->state;
    const csv_header *header = &file->header;
    const csv_records *records = &file->cells.records;
    if (repeats_header(file))
        return REFUSE_LINE(records, error, "this repeats the header; delete it");
    double *row = table_add_rows(source, batch, 1);
    if (!row)
        return FAIL_MEMORY(error);
    if (header->count - header->side_count < source->width)
        memcpy(row, source->nominal, source->width * sizeof *row);
    const char *at = records->begin;
    if (header->leading)
        TRY(read_label(source, &at, batch, error));
    const bool waits = threads > 1 && header->side_count == 0 && !records->unended &&
                       records->end - at >= LONG_ROW;
    if (waits && !let_wait(file, at, batch->count - 1))
        return FAIL_MEMORY(error);
    if (!waits || file->waiting_text.length >= threads * BYTES_PER_THREAD)
        TRY(read_waiting_rows(source, batch, error));
    return waits ? DIPOL_OK : read_values(source, 0, at, row, batch, error);
}

static dipol_status read_rows(table *source, size_t limit, table_batch *batch, dipol_error *error)
{
    csv_records *records = &((csv *)source->state)->cells.records;
    const size_t threads = (size_t)options_threads(&source->options);
    while (batch->count < limit) {
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        TRY(read_row(source, threads, batch, error));
        csv_warn_if_unended(records, &source->options);
    }
    return DIPOL_OK;
}

static dipol_status read_csv(table *source, size_t limit, table_batch *batch, dipol_error *error)
{
    const dipol_status status = read_rows(source, limit, batch, error);
    TRY(read_waiting_rows(source, batch, error)); /* a fault in those comes first in the file */
    TRY(status);
    return csv_check_mark(&((csv *)source->state)->cells, error);
}

const table_format csv_format = {open_csv, read_csv, close_csv};
