/* A small CSV file whose header names its columns, read whole. The caller declares the columns:
 *
 *     enum { UNIT, UP, NOTE, COLUMNS };
 *     static const record_column columns[COLUMNS] = {
 *         [UNIT] = {"unit", RECORD_TEXT, RECORD_REQUIRED},
 *         [UP] = {"up", RECORD_NUMBER, RECORD_MAY_BE_BLANK},
 *         [NOTE] = {"note", RECORD_TEXT, RECORD_OPTIONAL}};
 *     static const record_layout layout = {"ramps", "units", columns, COLUMNS, false};
 *
 * and finds file.records[i].cells[UP], in whatever order and letter case the file has them. Text,
 * separators and numbers are read as in a table of scenarios. A first column without a name is a
 * data frame's index, and is passed over. */
#ifndef DIPOL_FORMATS_RECORD_FILE_H
#define DIPOL_FORMATS_RECORD_FILE_H

#include "base/arena.h"
#include "base/options.h"
#include "formats/stream.h"

/* A file with more records, or with more bytes in a declared cell, is refused. */
enum { MOST_RECORDS = 1 << 21, LONGEST_RECORD_CELL = 255 };

typedef struct record_column {
    const char *name;
    enum { RECORD_TEXT, RECORD_NUMBER } type;
    enum {
        RECORD_REQUIRED,     /* in the header, and given on every line */
        RECORD_MAY_BE_BLANK, /* in the header */
        RECORD_OPTIONAL,
    } need;
} record_column;

typedef struct record_layout {
    const char *contents, *items; /* plurals for messages: "outage rates", "elements" */
    const record_column *columns; /* [column_count] */
    size_t column_count;
    bool lenient; /* other columns are passed over, and a line may end early */
} record_layout;

/* A blank cell, like any of a column that the file lacks, is not given. */
typedef struct record_cell {
    const char *text; /* UTF-8 without quotes or outer spaces, or NULL if not given */
    double number;    /* finite if given in a column of numbers, else NaN */
} record_cell;

typedef struct record {
    const record_cell *cells; /* [column_count], in the layout's order */
    uint64_t line;            /* from 1 */
} record;

typedef struct record_file {
    const char *name;
    const record_layout *layout;
    const record *records; /* [count] */
    size_t count;          /* at least 1 */
} record_file;

/* The result lives in `memory`, and points to the layout. */
dipol_status record_file_read(const char *path, const record_layout *layout,
                              const dipol_options *options, arena *memory, record_file *file,
                              dipol_error *error);
/* The same from a stream, which may be over bytes in memory. */
dipol_status record_file_parse(stream *input, const record_layout *layout,
                               const dipol_options *options, arena *memory, record_file *file,
                               dipol_error *error);

static inline double record_number_or(const record *entry, size_t column, double otherwise)
{
    return entry->cells[column].text ? entry->cells[column].number : otherwise;
}

/* Puts the file, the record's line and the column's name before the message that is there, and
 * yields DIPOL_ERROR_INPUT. `column` counts in the layout, or is WHOLE_RECORD. */
dipol_status record_locate(const record_file *file, const record *entry, size_t column,
                           dipol_error *error);
#define WHOLE_RECORD SIZE_MAX
/* return REFUSE_RECORD(&file, entry, UP, error, "%g is negative", up); */
#define REFUSE_RECORD(file, entry, column, error, ...)                                             \
    (error_set((error), __VA_ARGS__), record_locate((file), (entry), (column), (error)))

#endif
