#include "formats/tables/record_file.h"

#include "base/list.h"
#include "formats/encoding.h"
#include "formats/tables/csv_cells.h"
#include "formats/tables/table.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define NOT_GIVEN SIZE_MAX

typedef struct cell_draft {
    size_t text_start; /* in reading.texts, or NOT_GIVEN */
    double number;
} cell_draft;

typedef struct reading {
    csv_cells csv;
    const record_layout *layout;
    size_t *places; /* [column_count]: in the header, from 1, or 0 if it lacks the column */
    size_t width;   /* of the header, up to its last name */
    size_t stray;   /* the place of its first name that the layout lacks, or 0 */
    LIST_OF(record) records;
    LIST_OF(cell_draft) cells; /* [records.count][column_count] */
    text texts;                /* of the given cells, each with a NUL */
} reading;

dipol_status record_locate(const record_file *file, const record *entry, size_t column,
                           dipol_error *error)
{
    if (column == WHOLE_RECORD)
        error_locate(error, "%s, line %" PRIu64, file->name, entry->line);
    else
        error_locate(error, "%s, line %" PRIu64 ", column \"%s\"", file->name, entry->line,
                     file->layout->columns[column].name);
    return DIPOL_ERROR_INPUT;
}

/* ---- The header ---- */

/* column_count if there is none. */
static size_t column_named(const record_layout *layout, const char *name)
{
    size_t column = 0;
    while (column < layout->column_count && strcasecmp(name, layout->columns[column].name) != 0)
        column++;
    return column;
}

/* Looks for the layout's names in the current line, cut at the current separator. */
static dipol_status place_columns(reading *self, size_t *found, dipol_error *error)
{
    const csv_records *records = &self->csv.records;
    const record_layout *layout = self->layout;
    memset(self->places, 0, layout->column_count * sizeof *self->places);
    *found = self->stray = 0;
    size_t place = 1;
    for (const char *at = records->begin; at <= records->end; place++) {
        TRY(csv_take_cell(&self->csv, &at, error));
        if (!self->csv.cell.length)
            continue;
        self->width = place;
        const size_t column = column_named(layout, self->csv.cell.data);
        if (column == layout->column_count) {
            self->stray = self->stray ? self->stray : place;
            continue;
        }
        if (self->places[column])
            return REFUSE_LINE(records, error, "column \"%s\" is given twice",
                               layout->columns[column].name);
        self->places[column] = place;
        ++*found;
    }
    return DIPOL_OK;
}

/* The same, at the one of the `separators` that shows the most of them. */
static dipol_status place_at_best(reading *self, const char *separators, size_t *most,
                                  dipol_error *error)
{
    char best = *separators;
    *most = 0;
    for (const char *tried = separators; *tried; tried++) {
        size_t found;
        self->csv.records.separator = *tried;
        TRY(place_columns(self, &found, error));
        best = found > *most ? *tried : best;
        *most = MAX(*most, found);
    }
    self->csv.records.separator = best;
    return place_columns(self, most, error);
}

static const char *first_missing(const reading *self)
{
    for (size_t column = 0; column < self->layout->column_count; column++)
        if (!self->places[column] && self->layout->columns[column].need != RECORD_OPTIONAL)
            return self->layout->columns[column].name;
    return NULL;
}

static void append_names(const record_layout *layout, bool optional, const char *lead, text *out)
{
    for (size_t column = 0; column < layout->column_count; column++)
        if ((layout->columns[column].need == RECORD_OPTIONAL) == optional) {
            text_printf(out, "%s%s", lead, layout->columns[column].name);
            lead = ",";
        }
}

/* Follows the `cause` with what the header should be. */
static dipol_status refuse_header(const record_layout *layout, const dipol_error *cause,
                                  dipol_error *error)
{
    text names = {0};
    append_names(layout, false, "", &names);
    append_names(layout, true, " and may have ", &names);
    char *list;
    TRY(text_finish(&names, &list, error));
    error_set(error, "%s; %s are CSV text whose header has the columns %s", cause->message,
              layout->contents, list);
    free(list);
    return DIPOL_ERROR_INPUT;
}

static dipol_status refuse_stray(reading *self, dipol_error *error)
{
    const char *at = self->csv.records.begin;
    for (size_t place = 1; place <= self->stray; place++)
        TRY(csv_take_cell(&self->csv, &at, error));
    const char *name = self->csv.cell.data;
    dipol_error cause;
    REFUSE_LINE(&self->csv.records, &cause, "column \"%.*s\" is unknown", shown_length(name), name);
    return refuse_header(self->layout, &cause, error);
}

/* The header is the first line with all the names that it needs. Without one, the refusal is that
 * of the line that came nearest. */
static dipol_status find_header(reading *self, const dipol_options *options, dipol_error *error)
{
    csv_records *records = &self->csv.records;
    char declared[2] = "";
    size_t nearest = 0;
    dipol_error cause;
    error_set(&cause, "%s: the header is missing", stream_name(records->input));
    for (int titles = 0; titles <= MOST_TITLE_LINES; titles++) {
        records->separator = *declared;
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        if (!*declared && (*declared = csv_declared_separator(records)))
            continue;
        size_t found;
        TRY(place_at_best(self, *declared ? declared : CSV_SEPARATORS, &found, error));
        const char *missing = first_missing(self);
        if (!missing) {
            if (titles > (*declared != 0))
                warn(options, "%s: line %" PRIu64 " is the header; the text above it is skipped",
                     stream_name(records->input), records->line);
            return self->stray && !self->layout->lenient ? refuse_stray(self, error) : DIPOL_OK;
        }
        if (found > nearest)
            REFUSE_LINE(records, &cause, "column \"%s\" is missing", missing);
        nearest = MAX(nearest, found);
    }
    return refuse_header(self->layout, &cause, error);
}

/* ---- The records ---- */

/* For a place that holds none of the layout's columns. */
static dipol_status pass_cell(reading *self, size_t place, const char **at, dipol_error *error)
{
    TRY(csv_take_cell(&self->csv, at, error));
    if (self->layout->lenient || place == 1 || !self->csv.cell.length)
        return DIPOL_OK;
    return REFUSE_LINE(&self->csv.records, error,
                       "the header has no name for column %zu (\"%.*s\")", place,
                       shown_length(self->csv.cell.data), self->csv.cell.data);
}

static dipol_status read_cell(reading *self, const record_column *column, const char **at,
                              cell_draft *cell, dipol_error *error)
{
    csv_cells *csv = &self->csv;
    TRY(self->layout->lenient ? csv_take_cell(csv, at, error)
                              : csv_take_cell_under(csv, column->name, at, error));
    if (!csv->cell.length)
        return column->need == RECORD_REQUIRED
                   ? csv_refuse_cell(csv, column->name, "is empty", error)
                   : DIPOL_OK;
    if (csv->cell.length > LONGEST_RECORD_CELL) {
        dipol_error cause;
        error_set(&cause, "is longer than the limit of %d bytes", LONGEST_RECORD_CELL);
        return csv_refuse_cell(csv, column->name, cause.message, error);
    }
    cell->text_start = self->texts.length;
    text_append(&self->texts, csv->cell.data, csv->cell.length + 1);
    return column->type == RECORD_NUMBER ? csv_read_number(csv, column->name, &cell->number, error)
                                         : DIPOL_OK;
}

static dipol_status read_record(reading *self, dipol_error *error)
{
    const csv_records *records = &self->csv.records;
    const record_layout *layout = self->layout;
    if (self->records.count == MOST_RECORDS)
        return REFUSE_LINE(records, error, "more %s than the limit of %d", layout->items,
                           MOST_RECORDS);
    if (!LIST_APPEND(self->records, ((record){.line = records->line})) ||
        !LIST_RESERVE(self->cells, self->cells.count + layout->column_count))
        return FAIL_MEMORY(error);
    cell_draft *cells = self->cells.items + self->cells.count;
    for (size_t column = 0; column < layout->column_count; column++)
        self->cells.items[self->cells.count++] = (cell_draft){NOT_GIVEN, NAN};
    const char *at = records->begin;
    for (size_t place = 1; place <= self->width; place++) {
        size_t column = 0;
        while (column < layout->column_count && self->places[column] != place)
            column++;
        TRY(column < layout->column_count
                ? read_cell(self, layout->columns + column, &at, cells + column, error)
                : pass_cell(self, place, &at, error));
    }
    return csv_expect_no_more(&self->csv, self->width, at, error);
}

static dipol_status keep_records(const reading *self, arena *memory, record_file *file,
                                 dipol_error *error)
{
    const char *texts = COPY(memory, char, self->texts.data, self->texts.length);
    record *records = COPY(memory, record, self->records.items, self->records.count);
    record_cell *cells = NEW(memory, record_cell, self->cells.count);
    *file = (record_file){arena_text(memory, stream_name(self->csv.records.input)), self->layout,
                          records, self->records.count};
    if (memory->failed || self->texts.failed)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < self->cells.count; i++) {
        const cell_draft *cell = self->cells.items + i;
        cells[i].text = cell->text_start == NOT_GIVEN ? NULL : texts + cell->text_start;
        cells[i].number = cell->number;
    }
    for (size_t i = 0; i < file->count; i++)
        records[i].cells = cells + i * self->layout->column_count;
    return DIPOL_OK;
}

static dipol_status read_records(reading *self, stream *input, const dipol_options *options,
                                 dipol_error *error)
{
    csv_records *records = &self->csv.records;
    TRY(table_require_text(input, error));
    TRY(csv_records_start(records, input, error));
    TRY(find_header(self, options, error));
    for (;;) {
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        TRY(read_record(self, error));
        csv_warn_if_unended(records, options);
    }
    if (!self->records.count)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file lists no %s", stream_name(input),
                    self->layout->items);
    return csv_check_mark(&self->csv, error);
}

dipol_status record_file_parse(stream *input, const record_layout *layout,
                               const dipol_options *options, arena *memory, record_file *file,
                               dipol_error *error)
{
    reading self = {.layout = layout, .places = NEW(memory, size_t, layout->column_count)};
    dipol_status status =
        self.places ? read_records(&self, input, options, error) : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        status = keep_records(&self, memory, file, error);
    csv_cells_free(&self.csv);
    free(self.records.items);
    free(self.cells.items);
    free(self.texts.data);
    return status;
}

dipol_status record_file_read(const char *path, const record_layout *layout,
                              const dipol_options *options, arena *memory, record_file *file,
                              dipol_error *error)
{
    stream *input;
    TRY(stream_open(path, &input, error));
    const dipol_status status = record_file_parse(input, layout, options, memory, file, error);
    stream_free(input);
    return status;
}
