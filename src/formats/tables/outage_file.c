#include "formats/tables/outage_file.h"

#include "formats/encoding.h"
#include "formats/tables/csv_number.h"
#include "formats/tables/csv_records.h"
#include "formats/tables/record_file.h"

#include <math.h>
#include <string.h>

enum { ELEMENT, PROBABILITY, DURATION, COLUMNS };

/* A probability is text to the reader: it may be a percentage, and since it has no thousands, a
 * comma or a point is always its decimal mark. */
static const record_column columns[COLUMNS] = {
    [ELEMENT] = {"element", RECORD_TEXT, RECORD_REQUIRED},
    [PROBABILITY] = {"probability", RECORD_TEXT, RECORD_MAY_BE_BLANK},
    [DURATION] = {"duration", RECORD_NUMBER, RECORD_MAY_BE_BLANK}};
/* Unless outages last, a duration is passed over like any other column. */
static const record_layout layouts[] = {
    {"outage rates", "elements", columns, DURATION, .lenient = true},
    {"lasting outages", "elements", columns, COLUMNS, .lenient = true}};

/* Messages give no place. `cell` may be NULL. */
static dipol_status read_probability(const char *cell, double *probability, dipol_error *error)
{
    if (!cell)
        return FAIL(error, DIPOL_ERROR_INPUT, "the probability is missing");
    const bool percent = ends_with(cell, "%");
    char room[LONGEST_RECORD_CELL + 1] = "";
    text digits = {.data = room, .length = strlen(cell) - percent};
    memcpy(room, cell, digits.length);
    csv_trim(&digits, 0);
    csv_number number;
    if (!csv_number_read(digits.data, &number))
        return FAIL(error, DIPOL_ERROR_INPUT, "the probability \"%.*s\" is not a number",
                    shown_length(cell), cell);
    *probability = percent ? number.value / 100 : number.value;
    if (!(*probability >= 0 && *probability <= 1))
        return FAIL(error, DIPOL_ERROR_INPUT, "the probability %.*s is outside [0, 1]",
                    shown_length(cell), cell);
    return DIPOL_OK;
}

/* An element that is never out, or always, needs none. */
static dipol_status read_duration(const record_file *file, const record *entry, outage_line *line,
                                  dipol_error *error)
{
    const record_cell cell = entry->cells[DURATION];
    line->duration = cell.number;
    if (cell.text && !(cell.number > 0))
        return REFUSE_RECORD(file, entry, DURATION, error,
                             "the mean hours to repair must be above 0, not %.15g", cell.number);
    if (!cell.text && line->probability > 0 && line->probability < 1)
        return REFUSE_RECORD(file, entry, DURATION, error,
                             "--lasting-outages needs the mean hours to repair");
    return DIPOL_OK;
}

dipol_status outage_file_read(const char *path, const dipol_options *options, arena *memory,
                              outage_file *file, dipol_error *error)
{
    const bool lasting = options_or_default(options)->lasting_outages;
    record_file read;
    TRY(record_file_read(path, layouts + lasting, options, memory, &read, error));
    outage_line *lines = NEW(memory, outage_line, read.count);
    if (!lines)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < read.count; i++) {
        const record *entry = read.records + i;
        lines[i] = (outage_line){
            .element = entry->cells[ELEMENT].text, .duration = NAN, .line = entry->line};
        if (read_probability(entry->cells[PROBABILITY].text, &lines[i].probability, error) !=
            DIPOL_OK)
            return record_locate(&read, entry, WHOLE_RECORD, error);
        if (lasting)
            TRY(read_duration(&read, entry, lines + i, error));
    }
    *file = (outage_file){read.name, lines, read.count};
    return DIPOL_OK;
}
