/* CSV as text: a stream cut into records, and a record cut into cells. */
#ifndef DIPOL_FORMATS_CSV_RECORDS_H
#define DIPOL_FORMATS_CSV_RECORDS_H

#include "formats/encoding.h"
#include "formats/stream.h"

#include <inttypes.h>

#define CSV_SEPARATORS ",;\t"

enum { MOST_TITLE_LINES = 50 }; /* above a header */

typedef struct csv_records {
    stream *input;
    char separator; /* 0 while it may be any of CSV_SEPARATORS */
    /* The current record: a line without its end, or several if quotes hold line ends. The byte at
     * `end` can be read, and is never a separator. `begin` is NULL after the last record. */
    const char *begin, *end;
    uint64_t line; /* where it starts, from 1 */
    bool unended;  /* the file stops right after it, with no line end */
    bool recoded;  /* some cell so far was not UTF-8 */

    uint64_t lines_passed;
    text buffer; /* bytes [used, length) are unread */
    size_t used;
    bool drained, after_return;
    encoding encoding;
    char *utf16;    /* a chunk of the stream, or NULL unless it is UTF-16 */
    size_t waiting; /* bytes in it */
    /* A cell could not be decoded. csv_records_next reports that, and csv_locate puts it in place
     * of the fault that it caused. */
    dipol_status decoding;
    dipol_error decoding_error;
} csv_records;

dipol_status csv_records_start(csv_records *records, stream *input, dipol_error *error);
/* Moves to the next record that holds more than separators and spaces. */
dipol_status csv_records_next(csv_records *records, dipol_error *error);
/* Gives a view on which csv_records_next goes through the next `lines` lines or more, unless they
 * are very long, without using them up. It lasts until `records` moves, and is not freed. The
 * current record is lost. */
dipol_status csv_records_peek(csv_records *records, size_t lines, csv_records *view,
                              dipol_error *error);
void csv_records_free(csv_records *records);
/* The separator that a record like sep=; declares to Excel, or 0. */
char csv_declared_separator(const csv_records *records);

/* Appends the cell that starts at `at` to `out`: in UTF-8, without quotes, and without the spaces
 * around it. Returns where it stops, at its separator or at the record's end. */
const char *csv_cell(csv_records *records, const char *at, text *out);

/* Takes spaces, no-break ones too, off both ends of a UTF-8 string. */
void csv_trim(text *out, size_t start);

/* Puts the file and the current line before the message, and yields DIPOL_ERROR_INPUT. */
dipol_status csv_locate(const csv_records *records, dipol_error *error);
#define REFUSE_LINE(records, error, ...)                                                           \
    (error_set((error), __VA_ARGS__), csv_locate((records), (error)))

#endif
