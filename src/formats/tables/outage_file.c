#include "formats/tables/outage_file.h"

#include "formats/encoding.h"
#include "formats/tables/csv_number.h"
#include "formats/tables/csv_records.h"
#include "formats/tables/table.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_TITLE_LINES = 50, MOST_ELEMENTS = 1 << 21, LONGEST_ELEMENT = 255 };
enum { ELEMENT, PROBABILITY, COLUMNS };

static const char *const column_names[COLUMNS] = {"element", "probability"};

typedef struct reading {
    csv_records records;
    size_t place[COLUMNS]; /* from 1, or 0 if the header lacks it */
    size_t width;          /* of the header, up to its last name */
    text cell;
    text elements; /* each and a NUL */
    text lines;    /* of outage_line, without their elements */
    size_t count;
} reading;

/* Copies the cell at *at into self->cell, and moves on to the next. Past the last they are empty.
 */
static dipol_status take_cell(reading *self, const char **at, dipol_error *error)
{
    self->cell.length = 0;
    text_append(&self->cell, "", 0);
    if (*at <= self->records.end)
        *at = csv_cell(&self->records, *at, &self->cell) + 1;
    csv_trim(&self->cell, 0);
    return self->cell.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

/* Looks for the two names in the current line, cut at the current separator. */
static dipol_status find_columns(reading *self, dipol_error *error)
{
    self->place[ELEMENT] = self->place[PROBABILITY] = 0;
    size_t place = 1;
    for (const char *at = self->records.begin; at <= self->records.end; place++) {
        TRY(take_cell(self, &at, error));
        if (self->cell.length)
            self->width = place;
        for (int column = 0; column < COLUMNS; column++) {
            if (strcasecmp(self->cell.data, column_names[column]) != 0)
                continue;
            if (self->place[column])
                return REFUSE_LINE(&self->records, error, "column \"%s\" is given twice",
                                   column_names[column]);
            self->place[column] = place;
        }
    }
    return DIPOL_OK;
}

static dipol_status find_header(reading *self, const dipol_options *options, dipol_error *error)
{
    csv_records *records = &self->records;
    char declared[2] = "";
    for (int titles = 0; titles <= MOST_TITLE_LINES; titles++) {
        records->separator = *declared;
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        if (!*declared && (*declared = csv_declared_separator(records)))
            continue;
        for (const char *tried = *declared ? declared : CSV_SEPARATORS; *tried; tried++) {
            records->separator = *tried;
            TRY(find_columns(self, error));
            if (!self->place[ELEMENT] || !self->place[PROBABILITY])
                continue;
            if (titles > (*declared != 0))
                warn(options, "%s: line %" PRIu64 " is the header; the text above it is skipped",
                     stream_name(records->input), records->line);
            return DIPOL_OK;
        }
    }
    return FAIL(error, DIPOL_ERROR_INPUT,
                "%s: outage rates are CSV text whose header has the columns element,probability, "
                "and this file has no such header",
                stream_name(records->input));
}

static dipol_status read_element(reading *self, dipol_error *error)
{
    if (!self->cell.length)
        return REFUSE_LINE(&self->records, error, "the element is empty");
    if (self->cell.length > LONGEST_ELEMENT)
        return REFUSE_LINE(&self->records, error,
                           "the element is longer than the limit of %d bytes", LONGEST_ELEMENT);
    text_append(&self->elements, self->cell.data, self->cell.length + 1);
    return DIPOL_OK;
}

/* No probability has thousands, so a comma or a point is always its decimal mark. */
static dipol_status read_probability(reading *self, double *probability, dipol_error *error)
{
    text *cell = &self->cell;
    if (!cell->length)
        return REFUSE_LINE(&self->records, error, "the probability is missing");
    const bool percent = cell->data[cell->length - 1] == '%';
    if (percent) {
        cell->data[--cell->length] = '\0';
        csv_trim(cell, 0);
    }
    csv_number number;
    if (!csv_number_read(cell->data, &number))
        return REFUSE_LINE(&self->records, error, "the probability \"%.*s%s\" is not a number",
                           shown_length(cell->data), cell->data, percent ? "%" : "");
    *probability = percent ? number.value / 100 : number.value;
    if (!(*probability >= 0 && *probability <= 1))
        return REFUSE_LINE(&self->records, error, "the probability %.*s%s is outside [0, 1]",
                           shown_length(cell->data), cell->data, percent ? "%" : "");
    return DIPOL_OK;
}

static dipol_status read_line(reading *self, dipol_error *error)
{
    const csv_records *records = &self->records;
    if (++self->count > MOST_ELEMENTS)
        return REFUSE_LINE(records, error, "more elements than the limit of %d", MOST_ELEMENTS);
    outage_line line = {.line = records->line};
    const char *at = records->begin;
    for (size_t place = 1; place <= self->width || at <= records->end; place++) {
        TRY(take_cell(self, &at, error));
        if (place == self->place[ELEMENT])
            TRY(read_element(self, error));
        else if (place == self->place[PROBABILITY])
            TRY(read_probability(self, &line.probability, error));
        else if (place > self->width && self->cell.length)
            return REFUSE_LINE(records, error,
                               "the header has no name for column %zu (\"%.*s\"); a separator "
                               "inside a number or a name needs quotes",
                               place, shown_length(self->cell.data), self->cell.data);
    }
    text_append(&self->lines, (const char *)&line, sizeof line);
    return self->lines.failed || self->elements.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status read_lines(reading *self, const dipol_options *options, dipol_error *error)
{
    csv_records *records = &self->records;
    TRY(find_header(self, options, error));
    for (;;) {
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        TRY(read_line(self, error));
        if (records->unended)
            warn(options,
                 "%s: line %" PRIu64
                 " has no line end; if the file was cut, its last number is wrong",
                 stream_name(records->input), records->line);
    }
    if (!self->count)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file lists no elements",
                    stream_name(records->input));
    return DIPOL_OK;
}

static dipol_status keep_lines(const reading *self, arena *memory, outage_file *file,
                               dipol_error *error)
{
    const char *element = COPY(memory, char, self->elements.data, self->elements.length);
    outage_line *lines = COPY(memory, outage_line, self->lines.data, self->count);
    *file = (outage_file){arena_text(memory, stream_name(self->records.input)), lines, self->count};
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < self->count; i++, element += strlen(element) + 1)
        lines[i].element = element;
    return DIPOL_OK;
}

dipol_status outage_file_read(const char *path, const dipol_options *options, arena *memory,
                              outage_file *file, dipol_error *error)
{
    stream *input;
    TRY(stream_open(path, &input, error));
    reading self = {0};
    dipol_status status = table_require_text(input, error);
    if (status == DIPOL_OK)
        status = csv_records_start(&self.records, input, error);
    if (status == DIPOL_OK)
        status = read_lines(&self, options, error);
    if (status == DIPOL_OK)
        status = keep_lines(&self, memory, file, error);
    csv_records_free(&self.records);
    free(self.cell.data);
    free(self.elements.data);
    free(self.lines.data);
    stream_free(input);
    return status;
}
