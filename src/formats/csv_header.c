#include "formats/csv_header.h"

#include "base/number.h"
#include "formats/encoding.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum { MOST_TITLE_LINES = 50, MOST_COLUMNS = 1 << 21 };

/* The forms of a column's name. From NAME_WHOLE on, a column is never taken for the label. */
typedef enum name_form {
    NAME_EMPTY,
    NAME_INDEX, /* "Unnamed: 0", which pandas makes of an empty name */
    NAME_TEXT,
    NAME_WHOLE,  /* a bus, or else a value */
    NAME_VALUE,  /* a number that no bus has */
    NAME_WORDED, /* "Bus 12", "pmax:3" */
    NAME_FROM_R, /* "X12", "pmax.3" */
    NAME_FORMS
} name_form;

static bool is_digits(const char *name)
{
    return *name && !name[strspn(name, DIGITS)];
}

static bool is_kind(const char *word, size_t length)
{
    for (int kind = 0; kind < VARY_KINDS; kind++)
        if (strlen(vary_words[kind]) == length && strncasecmp(word, vary_words[kind], length) == 0)
            return true;
    return false;
}

static name_form form_of(const char *name)
{
    const char *end = name + strlen(name);
    double number;
    if (!*name)
        return NAME_EMPTY;
    if (number_parse(name, end, '.', &number) == end ||
        number_parse(name, end, ',', &number) == end)
        return number >= 0 && number == floor(number) ? NAME_WHOLE : NAME_VALUE;
    if (strncasecmp(name, "Unnamed: ", 9) == 0 && is_digits(name + 9))
        return NAME_INDEX;
    const size_t word = strspn(name, LETTERS);
    const char *rest = name + word, *sign = rest + strspn(rest, " ");
    const bool bus = word == 3 && strncasecmp(name, "bus", 3) == 0;
    if (*rest == '.' ? bus || is_kind(name, word)
                     : word == 1 && *name == 'X' && strspn(rest, DIGITS))
        return NAME_FROM_R;
    if (bus && strspn(rest + strspn(rest, " _-:#\xc2\xa0"), DIGITS))
        return NAME_WORDED;
    /* A misspelt kind, as in pmx:3, must not pass for a label. */
    return word && *sign == ':' && (is_kind(name, word) || is_digits(sign + 1)) ? NAME_WORDED
                                                                                : NAME_TEXT;
}

/* A line cut at one separator. */
typedef struct cut_line {
    text names;   /* each cell and a NUL */
    size_t cells; /* all of them */
    size_t width; /* up to the last that is not empty */
    size_t forms[NAME_FORMS];
} cut_line;

static size_t parameter_like(const cut_line *line)
{
    const size_t *forms = line->forms;
    return forms[NAME_WHOLE] + forms[NAME_VALUE] + forms[NAME_WORDED] + forms[NAME_FROM_R];
}

/* numpy.savetxt puts "# " before its header. */
static const char *past_comment_sign(const char *name)
{
    if (*name != '#')
        return name;
    const char *rest = name + strspn(name, "# ");
    return form_of(rest) >= NAME_WHOLE ? rest : name;
}

static dipol_status cut(csv_records *records, cut_line *line, dipol_error *error)
{
    *line = (cut_line){.names = line->names};
    text *names = &line->names;
    names->length = 0;
    for (const char *at = records->begin; at <= records->end; at++) {
        const size_t start = names->length;
        at = csv_cell(records, at, names);
        csv_trim(names, start);
        text_append(names, "", 1);
        if (names->failed)
            return FAIL_MEMORY(error);
        if (++line->cells > MOST_COLUMNS)
            return REFUSE_LINE(records, error, "more columns than the limit of %d", MOST_COLUMNS);
        const name_form form =
            form_of(start ? names->data + start : past_comment_sign(names->data));
        line->forms[form]++;
        if (form != NAME_EMPTY)
            line->width = line->cells;
    }
    return DIPOL_OK;
}

/* Most parameters come first, then least other text beside them, then most cells. */
static int64_t merit(const cut_line *line)
{
    const int64_t parameters = (int64_t)parameter_like(line), step = 2 * (int64_t)MOST_COLUMNS;
    const int64_t others = parameters ? (int64_t)line->forms[NAME_TEXT] : 0;
    return (parameters * step - others) * step + (int64_t)line->cells;
}

static dipol_status cut_at_best_separator(csv_records *records, cut_line *line, dipol_error *error)
{
    char best = 0;
    int64_t best_merit = 0;
    for (const char *separator = CSV_SEPARATORS; *separator; separator++) {
        records->separator = *separator;
        TRY(cut(records, line, error));
        if (merit(line) > best_merit) {
            best_merit = merit(line);
            best = *separator;
        }
    }
    records->separator = best;
    return cut(records, line, error);
}

/* The separator that a line like sep=; declares to Excel, or 0. */
static char declared_separator(const csv_records *records)
{
    const char *at = records->begin + (*records->begin == '"');
    if (records->end - at < 5 || strncasecmp(at, "sep=", 4) != 0)
        return 0;
    const bool alone = at + 4 + strspn(at + 4, CSV_SEPARATORS "|\" ") == records->end;
    return alone && strchr(CSV_SEPARATORS "|", at[4]) ? at[4] : 0;
}

static dipol_status check_name(const char *name, size_t column, dipol_error *error)
{
    switch (form_of(name)) {
    case NAME_WHOLE:
    case NAME_WORDED:
        return DIPOL_OK;
    case NAME_EMPTY:
        return FAIL(error, DIPOL_ERROR_INPUT, "column %zu has no name", column + 1);
    case NAME_VALUE:
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the header is missing: column %zu has the value %.*s in place of a name",
                    column + 1, shown_length(name), name);
    case NAME_FROM_R:
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "column \"%.*s\" looks renamed by R; use names like 12 or pmax:3, and keep "
                    "them with check.names = FALSE",
                    shown_length(name), name);
    default:
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "column \"%.*s\" names no parameter; the header needs bus numbers or names "
            "like pmax:3 or rhs:ROW, between commas, semicolons or tabs, and only the first "
            "column may hold labels",
            shown_length(name), name);
    }
}

static size_t count_leading(const char *const *names, size_t count)
{
    if (count == 1 || form_of(names[0]) >= NAME_WHOLE)
        return 0;
    const bool index = form_of(names[0]) != NAME_TEXT || strcmp(names[0], "X") == 0;
    return index && count > 2 && form_of(names[1]) < NAME_WHOLE && *names[1] ? 2 : 1;
}

/* Fills the header from the line, or says why it is none. Messages give no place. */
static dipol_status take_as_header(arena *memory, const cut_line *line, table_target *target,
                                   csv_header *header, dipol_error *error)
{
    const char *name = COPY(memory, char, line->names.data, line->names.length);
    const char **names = NEW(memory, const char *, line->width);
    header->positions = NEW(memory, size_t, line->width);
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < line->width; i++, name += strlen(name) + 1)
        names[i] = i ? name : past_comment_sign(name);
    header->leading = count_leading(names, line->width);
    header->names = names + header->leading;
    header->count = line->width - header->leading;
    for (size_t i = header->leading; i < line->width; i++)
        TRY(check_name(names[i], i, error));
    const dipol_status status =
        target->locate(target, header->names, header->count, header->positions, error);
    if (status == DIPOL_ERROR_INPUT && !line->forms[NAME_WORDED] && !line->forms[NAME_TEXT]) {
        const dipol_error cause = *error;
        error_set(error, "%s (is the header missing?)", cause.message);
    }
    return status;
}

/* A grid's header is a row of numbers, like the rows below it. So a line counts as a title only if
 * it is narrower than the header; or else a faulty header would give way to the first scenario. */
static bool may_follow_title(const cut_line *line, size_t title_width)
{
    return line->width > title_width || (line->forms[NAME_WORDED] && title_width == 1);
}

/* On failure, `error` says why the widest line is no header. */
static dipol_status search(table *source, csv_records *records, table_target *target,
                           cut_line *line, csv_header *header, dipol_error *error)
{
    char declared = 0;
    size_t title_width = 0;
    error_set(error, "%s: the file has no header and no scenarios", source->name);
    for (int lines = 0; lines <= MOST_TITLE_LINES; lines++) {
        records->separator = declared;
        TRY(csv_records_next(records, error));
        if (!records->begin)
            break;
        if (!declared && (declared = declared_separator(records)))
            continue;
        TRY(declared ? cut(records, line, error) : cut_at_best_separator(records, line, error));
        if (may_follow_title(line, title_width)) {
            const dipol_status status =
                take_as_header(&source->memory, line, target, header, error);
            if (status == DIPOL_OK && title_width)
                warn(&source->options,
                     "%s: line %" PRIu64 " is the header; the text above it is skipped",
                     source->name, records->line);
            if (status == DIPOL_OK || status == DIPOL_ERROR_MEMORY)
                return status;
            csv_locate(records, error);
            title_width = line->width;
        }
        if (parameter_like(line) > 1)
            break;
    }
    return DIPOL_ERROR_INPUT;
}

dipol_status csv_header_find(table *source, csv_records *records, table_target *target,
                             csv_header *header, dipol_error *error)
{
    cut_line line = {0};
    dipol_error cause;
    const dipol_status status = search(source, records, target, &line, header, &cause);
    free(line.names.data);
    if (status != DIPOL_OK)
        return FAIL(error, status, "%s", cause.message);
    const char *label = header->leading ? header->names[-1] : "";
    if (form_of(label) == NAME_TEXT && strpbrk(label, DIGITS ":"))
        warn(&source->options, "%s: column \"%.*s\" names no parameter, so it labels the rows",
             source->name, shown_length(label), label);
    /* The arena's memory is zeroed and has room to spare, which ends the string. */
    header->line = COPY(&source->memory, char, records->begin, records->end - records->begin);
    return header->line ? DIPOL_OK : FAIL_MEMORY(error);
}
