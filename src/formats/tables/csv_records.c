#include "formats/tables/csv_records.h"

#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A chunk stays in the second-level cache between being read and being parsed. */
enum { CHUNK = 1 << 17, LONGEST_LINE = 32 << 20 };

static dipol_status check_decoded(const csv_records *records, dipol_error *error)
{
    if (records->decoding != DIPOL_OK)
        error_set(error, "%s", records->decoding_error.message);
    return records->decoding;
}

dipol_status csv_locate(const csv_records *records, dipol_error *error)
{
    TRY(check_decoded(records, error));
    error_locate(error, "%s, line %" PRIu64, stream_name(records->input), records->line);
    return DIPOL_ERROR_INPUT;
}

/* A character that a chunk's end cuts in two waits at the front of records->utf16. */
static dipol_status read_utf16(csv_records *records, dipol_error *error)
{
    const char *name = stream_name(records->input);
    char *bytes = records->utf16;
    size_t size;
    TRY(stream_read(records->input, bytes + records->waiting, CHUNK / 2, &size, error));
    const bool last = size < CHUNK / 2;
    size += records->waiting;
    if (size % 2)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file is cut short inside a UTF-16 character",
                    name);
    records->waiting = 0;
    TRY(append_decoded(&records->buffer, name, records->encoding, bytes, size,
                       last ? NULL : &records->waiting, error));
    memmove(bytes, bytes + size - records->waiting, records->waiting);
    records->drained = size == 0;
    return DIPOL_OK;
}

/* Moves the unread bytes to the front, and reads a chunk behind them. */
static dipol_status refill(csv_records *records, dipol_error *error)
{
    text *buffer = &records->buffer;
    buffer->length -= records->used;
    if (records->used)
        memmove(buffer->data, buffer->data + records->used, buffer->length);
    records->used = 0;
    if (buffer->capacity <= buffer->length + CHUNK) {
        const size_t capacity = buffer->length + buffer->length / 4 + 2 * (size_t)CHUNK;
        char *data = realloc(buffer->data, capacity);
        if (!data)
            return FAIL_MEMORY(error);
        buffer->data = data;
        buffer->capacity = capacity;
    }
    if (records->utf16)
        return read_utf16(records, error);
    char *out = buffer->data + buffer->length;
    size_t count;
    TRY(stream_read(records->input, out, CHUNK, &count, error));
    out[count] = '\0';
    buffer->length += count;
    records->drained = count == 0;
    return DIPOL_OK;
}

dipol_status csv_records_start(csv_records *records, stream *input, dipol_error *error)
{
    *records = (csv_records){.input = input};
    size_t count;
    const unsigned char *head = stream_head(input, &count);
    TRY(encoding_of_file(stream_name(input), head, count, &records->encoding, error));
    if (records->encoding != ENCODING_UTF8_OR_1252) {
        records->utf16 = malloc(CHUNK);
        if (!records->utf16)
            return FAIL_MEMORY(error);
    }
    return refill(records, error);
}

dipol_status csv_records_peek(csv_records *records, size_t lines, csv_records *view,
                              dipol_error *error)
{
    size_t feeds = 0, returns = 0;
    for (size_t seen = 0;
         MAX(feeds, returns) <= lines && seen < LONGEST_LINE && !records->drained;) {
        if (records->used + seen == records->buffer.length) {
            TRY(refill(records, error));
            continue;
        }
        const char next = records->buffer.data[records->used + seen++];
        feeds += next == '\n';
        returns += next == '\r';
    }
    *view = *records;
    view->drained = true;
    return DIPOL_OK;
}

void csv_records_free(csv_records *records)
{
    free(records->buffer.data);
    free(records->utf16);
}

static bool is_separator(const csv_records *records, char c)
{
    return records->separator ? c == records->separator : c && strchr(CSV_SEPARATORS, c);
}

static bool is_padding(const csv_records *records, char c)
{
    return c == ' ' || (c == '\t' && !is_separator(records, c));
}

/* Tools that join or re-save files leave byte-order marks at the start of any line. */
static const char *past_byte_order_marks(const char *at)
{
    while (strncmp(at, BYTE_ORDER_MARK, 3) == 0)
        at += 3;
    return at;
}

/* A quote in the middle of a cell, as in 5" pipe, is only a character. */
static bool starts_cell(const csv_records *records, const char *begin, const char *quote)
{
    while (quote > begin && is_padding(records, quote[-1]))
        quote--;
    return quote == begin || is_separator(records, quote[-1]);
}

/* How far the search for a record's end has come, counted from the first unread byte. */
typedef struct search {
    size_t at;
    size_t closed; /* just past the last closing quote, or 0 */
    bool quoted;
} search;

/* Goes on to a line end outside quotes, or to a NUL. */
static void search_on(csv_records *records, search *found)
{
    const char *unread = records->buffer.data + records->used;
    const char *begin = past_byte_order_marks(unread);
    for (;; found->at++) {
        if (unread[found->at] != '"')
            found->at += strcspn(unread + found->at, "\n\r\"");
        const char *at = unread + found->at;
        if (!*at || (*at != '"' && !found->quoted))
            return;
        if (*at != '"') {
            records->lines_passed += *at == '\r' || at[-1] != '\r';
        } else if (found->quoted) {
            found->quoted = false;
            found->closed = found->at + 1;
        } else {
            found->quoted = found->closed == found->at || starts_cell(records, begin, at);
        }
    }
}

/* Passes the second half of a Windows line end. */
static dipol_status finish_line_end(csv_records *records, dipol_error *error)
{
    if (records->used == records->buffer.length && !records->drained)
        TRY(refill(records, error));
    records->used += records->after_return && records->buffer.data[records->used] == '\n';
    records->after_return = false;
    return DIPOL_OK;
}

static dipol_status next_record(csv_records *records, dipol_error *error)
{
    TRY(finish_line_end(records, error));
    records->line = ++records->lines_passed;
    search found = {0};
    for (;;) {
        search_on(records, &found);
        if (found.at > LONGEST_LINE)
            return REFUSE_LINE(records, error, "%s the limit of %d MiB",
                               found.quoted ? "a quote is not closed within"
                                            : "the line is longer than",
                               LONGEST_LINE >> 20);
        records->unended = records->used + found.at == records->buffer.length;
        if (!records->unended || records->drained)
            break;
        TRY(refill(records, error));
    }
    const char *begin = records->buffer.data + records->used;
    records->end = begin + found.at;
    if (!records->unended && !*records->end)
        return REFUSE_LINE(records, error, "a NUL byte: the file is damaged, or is not CSV text");
    if (found.quoted)
        return REFUSE_LINE(records, error, "a quote is never closed; is the file cut short?");
    records->begin = records->unended && found.at == 0 ? NULL : past_byte_order_marks(begin);
    records->after_return = *records->end == '\r';
    records->used += found.at + !records->unended;
    return DIPOL_OK;
}

/* A lone "" is not blank: it is how a table of one column writes a missing value. */
static bool is_blank(const csv_records *records)
{
    bool quotes = false, separators = false;
    for (const char *at = records->begin; at < records->end; at++) {
        if (is_separator(records, *at))
            separators = true;
        else if (*at == '"')
            quotes = true;
        else if (!is_padding(records, *at) && *at != '\x1a') /* DOS's end of file */
            return false;
    }
    return separators || !quotes;
}

dipol_status csv_records_next(csv_records *records, dipol_error *error)
{
    TRY(check_decoded(records, error));
    do
        TRY(next_record(records, error));
    while (records->begin && is_blank(records));
    return DIPOL_OK;
}

char csv_declared_separator(const csv_records *records)
{
    const char *at = records->begin + (*records->begin == '"');
    if (records->end - at < 5 || strncasecmp(at, "sep=", 4) != 0)
        return 0;
    const bool alone = at + 4 + strspn(at + 4, CSV_SEPARATORS "|\" ") == records->end;
    return alone && strchr(CSV_SEPARATORS "|", at[4]) ? at[4] : 0;
}

static void append(csv_records *records, const char *from, const char *to, text *out)
{
    const size_t count = (size_t)(to - from), before = out->length;
    const dipol_status status =
        append_decoded(out, stream_name(records->input), ENCODING_UTF8_OR_1252, from, count, NULL,
                       &records->decoding_error);
    if (status != DIPOL_OK)
        records->decoding = status;
    records->recoded |= out->length - before > count; /* a stray byte becomes two or three */
}

static const char *find(const csv_records *records, const char *from, char wanted)
{
    const char *found = memchr(from, wanted, (size_t)(records->end - from));
    return found ? found : records->end;
}

/* Appends what stands between quotes, and returns the place after the closing one. */
static const char *append_quoted(csv_records *records, const char *at, text *out)
{
    for (;;) {
        const char *quote = find(records, at, '"');
        const bool doubled = quote < records->end && quote[1] == '"';
        append(records, at, quote + doubled, out);
        if (!doubled)
            return quote + (quote < records->end);
        at = quote + 2;
    }
}

const char *csv_cell(csv_records *records, const char *at, text *out)
{
    while (is_padding(records, *at))
        at++;
    const size_t start = out->length;
    const char *rest = at;
    if (*at == '"') {
        rest = append_quoted(records, at + 1, out);
        while (is_padding(records, *rest))
            rest++;
        if (rest == records->end || *rest == records->separator)
            return rest;
        out->length = start; /* the quotes of "1"2 are part of the text */
    }
    const char *stop = find(records, rest, records->separator);
    append(records, at, stop, out);
    csv_trim(out, start);
    return stop;
}

/* The length of the space that these bytes start or end with, or 0. */
static size_t space_at_edge(const char *bytes, size_t count, bool at_end)
{
    const char edge = count ? bytes[at_end ? count - 1 : 0] : 0;
    if (edge == ' ' || edge == '\t')
        return 1;
    return count >= 2 && memcmp(bytes + (at_end ? count - 2 : 0), "\xc2\xa0", 2) == 0 ? 2 : 0;
}

void csv_trim(text *out, size_t start)
{
    if (out->length == start)
        return;
    char *begin = out->data + start;
    size_t first = 0, count = out->length - start;
    for (size_t space; (space = space_at_edge(begin, count, true));)
        count -= space;
    for (size_t space; (space = space_at_edge(begin + first, count - first, false));)
        first += space;
    if (first)
        memmove(begin, begin + first, count - first);
    out->length = start + count - first;
    out->data[out->length] = '\0';
}
