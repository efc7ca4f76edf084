#include "formats/tables/csv_header.h"

#include "base/number.h"
#include "formats/encoding.h"
#include "formats/tables/column_kinds.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

enum { MOST_COLUMNS = 1 << 21 };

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
    return kind_with_word(word, length) != PARAMETER_KINDS;
}

/* STEP_COLUMNS if it is neither. Under the kind "step", a name may lack that word. */
static step_column step_column_named(const char *name, const char *kind)
{
    const size_t skipped = kind && strcasecmp(kind, "step") == 0 ? strlen("step:") : 0;
    step_column column = 0;
    while (column < STEP_COLUMNS && strcasecmp(name, step_column_names[column]) != 0 &&
           strcasecmp(name, step_column_names[column] + skipped) != 0)
        column++;
    return column;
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
    if (step_column_named(name, NULL) != STEP_COLUMNS)
        return NAME_WORDED;
    const size_t word = strspn(name, LETTERS);
    const char *rest = name + word;
    const bool bus = word == 3 && strncasecmp(name, "bus", 3) == 0;
    const size_t kind = strspn(name, LETTERS "_");
    const bool numbered = word == 1 && *name == 'X' && strspn(rest, DIGITS);
    if (numbered || (bus && *rest == '.') || (name[kind] == '.' && is_kind(name, kind)))
        return NAME_FROM_R;
    if (bus && strspn(rest + strspn(rest, " _-:#\xc2\xa0"), DIGITS))
        return NAME_WORDED;
    /* A misspelt kind, as in pmx:3, must not pass for a label. */
    const char *sign = name + kind + strspn(name + kind, " ");
    return word && *sign == ':' && (is_kind(name, kind) || is_digits(sign + 1)) ? NAME_WORDED
                                                                                : NAME_TEXT;
}

bool csv_header_reserves(const char *name)
{
    const size_t kind = strspn(name, LETTERS "_");
    return strcmp(name, "scenario") == 0 || step_column_named(name, NULL) != STEP_COLUMNS ||
           (is_kind(name, kind) && name[kind + strspn(name + kind, " ")] == ':');
}

/* With the option "names", an element's name wins over what else the text could be. */
static bool names_element(const table_target *target, const char *name)
{
    bool found = element_is_named(target->names, ELEMENT_BUS, name);
    for (element_kind kind = 0; kind < ELEMENT_KINDS && target->kind && !found; kind++)
        found = element_is_named(target->names, kind, name);
    return found && strcmp(name, "scenario") != 0;
}

static name_form form_for(const table_target *target, const char *name)
{
    const name_form form = form_of(name);
    return form != NAME_WHOLE && names_element(target, name) ? NAME_WORDED : form;
}

static bool is_index(const char *name)
{
    return form_of(name) < NAME_TEXT || strcmp(name, "X") == 0;
}

/* Whether the name says that its column tells the rows apart. */
static bool is_label(const char *name)
{
    return is_index(name) || is_time_column(name) ||
           is_one_of(name, "scenario|label|name|id|index|row|case|sample|draw|run|snapshot|t|step|"
                           "week|slot|timestep|timestamp|datetime");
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
static const char *past_comment_sign(const table_target *target, const char *name)
{
    if (*name != '#' || (names_element(target, name) && name[1] != ' '))
        return name;
    const char *rest = name + strspn(name, "# ");
    return form_for(target, rest) >= NAME_WHOLE || (*rest && name[1] == ' ') ? rest : name;
}

static dipol_status cut(csv_records *records, const table_target *target, cut_line *line,
                        dipol_error *error)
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
            form_for(target, start ? names->data + start : past_comment_sign(target, names->data));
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

static dipol_status cut_at_best_separator(csv_records *records, const table_target *target,
                                          cut_line *line, dipol_error *error)
{
    char best = 0;
    int64_t best_merit = 0;
    for (const char *separator = CSV_SEPARATORS; *separator; separator++) {
        records->separator = *separator;
        TRY(cut(records, target, line, error));
        if (merit(line) > best_merit) {
            best_merit = merit(line);
            best = *separator;
        }
    }
    records->separator = best;
    return cut(records, target, line, error);
}

static bool may_name_bus(const table_target *target, const char *name)
{
    return target->tables && target->names && !is_label(name) && !strchr(name, ':') &&
           (target->names->by_name ||
            element_find_name_first(target->names, ELEMENT_BUS, name).namesakes);
}

static dipol_status check_name(const table_target *target, const char *name, size_t column,
                               dipol_error *error)
{
    const name_form form = form_for(target, name);
    if (target->kind && form != NAME_EMPTY && form != NAME_VALUE)
        return DIPOL_OK;
    /* The problem has the better message for what may be a bus's name. */
    if (form == NAME_TEXT && may_name_bus(target, name))
        return DIPOL_OK;
    switch (form) {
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
        if (strncasecmp(name, "step:", strlen("step:")) == 0)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "column \"%.*s\" is neither step:hours nor step:weight", shown_length(name),
                        name);
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "column \"%.*s\" names no parameter; the header needs bus numbers or names "
            "like pmax:3 or rhs:ROW, between commas, semicolons or tabs, and only the first "
            "column may hold labels; for a table of units or areas, write KIND=FILE, as in "
            "pmax=FILE",
            shown_length(name), name);
    }
}

/* Under a kind any text may name a unit, so only a label's usual names lead here. */
static size_t count_leading(const table_target *target, const char *const *names, size_t count,
                            time_columns *time)
{
    for (size_t i = 0; i + 1 < count; i++)
        if (names_element(target, names[i]))
            count = i + 1;
    const size_t index = count > 1 && is_index(names[0]);
    *time = time_columns_find(names + index, count - index - 1);
    if (time->count)
        return index + time->count;
    size_t leading = 0;
    while (leading <= index && leading + 1 < count &&
           (target->kind ? is_label(names[leading]) : form_of(names[leading]) < NAME_WHOLE) &&
           (leading == 0 || (*names[leading] && time_remark_named(names[leading]) == TIME_REMARKS)))
        leading++;
    return leading;
}

/* A remark needs a label to add to, and a value beside it. Under a kind, a name as short as "DST"
 * may be a unit's. */
static side_column side_column_at(const table_target *target, const csv_header *header,
                                  size_t column)
{
    const char *name = header->names[column];
    const bool may_remark = header->leading && header->count > 1 && !names_element(target, name) &&
                            (!header->kind || strlen(name) > strlen("DST"));
    return (side_column){column, step_column_named(name, header->kind),
                         may_remark ? time_remark_named(name) : TIME_REMARKS};
}

static dipol_status add_side_column(csv_header *header, side_column side, dipol_error *error)
{
    for (size_t k = 0; k < header->side_count; k++)
        if (header->sides[k].step == side.step && header->sides[k].remark == side.remark)
            return FAIL(error, DIPOL_ERROR_INPUT, "columns \"%s\" and \"%s\" say the same thing",
                        header->names[header->sides[k].column], header->names[side.column]);
    header->sides[header->side_count++] = side;
    return DIPOL_OK;
}

static const char *with_kind(arena *memory, const char *kind, const char *name)
{
    char *joined = NEW(memory, char, strlen(kind) + strlen(name) + sizeof ":");
    if (joined)
        stpcpy(stpcpy(stpcpy(joined, kind), ":"), name);
    return joined;
}

/* Takes the columns from header->leading on for values and side columns.
 *   names  [count], of all the columns */
static dipol_status locate_values(arena *memory, const char **names, size_t count,
                                  table_target *target, csv_header *header, dipol_error *error)
{
    header->names = names + header->leading;
    header->count = count - header->leading;
    header->side_count = 0;
    const char **values = NEW(memory, const char *, header->count);
    size_t value_count = 0;
    for (size_t i = 0; i < header->count && !memory->failed; i++) {
        const side_column side = side_column_at(target, header, i);
        const char *name = header->names[i];
        if (side.step != STEP_COLUMNS || side.remark != TIME_REMARKS) {
            TRY(add_side_column(header, side, error));
            continue;
        }
        TRY(check_name(target, name, header->leading + i, error));
        values[value_count++] = header->kind ? with_kind(memory, header->kind, name) : name;
    }
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(target->locate(target, values, value_count, header->positions, error));
    /* Each position moves to its own column, past the side columns before it. */
    for (const side_column *side = header->sides; side < header->sides + header->side_count; side++)
        memmove(header->positions + side->column + 1, header->positions + side->column,
                (header->count - side->column - 1) * sizeof *header->positions);
    return DIPOL_OK;
}

/* Under a kind, a first column of text that names nothing is the label. */
static dipol_status retry_with_label(arena *memory, const char **names, size_t count,
                                     table_target *target, csv_header *header, dipol_error *error)
{
    const size_t first = header->leading;
    const bool room = !header->time.count && first + 1 < count &&
                      (first == 0 || (first == 1 && is_index(names[0])));
    if (!room || names_element(target, names[first]) || form_of(names[first]) == NAME_WHOLE ||
        form_of(names[first]) == NAME_VALUE)
        return DIPOL_ERROR_INPUT;
    header->no_parameter = arena_text(memory, error->message);
    header->leading++;
    return locate_values(memory, names, count, target, header, error);
}

/* Fills the header from the line, or says why it is none. Messages give no place. */
static dipol_status take_as_header(arena *memory, const cut_line *line, table_target *target,
                                   csv_header *header, dipol_error *error)
{
    const char *name = COPY(memory, char, line->names.data, line->names.length);
    const char **names = NEW(memory, const char *, line->width);
    *header = (csv_header){.positions = NEW(memory, size_t, line->width),
                           .kind = target->kind ? arena_text(memory, target->kind) : NULL};
    if (memory->failed)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < line->width; i++, name += strlen(name) + 1)
        names[i] = i ? name : past_comment_sign(target, name);
    header->leading = count_leading(target, names, line->width, &header->time);
    dipol_status status = locate_values(memory, names, line->width, target, header, error);
    if (status == DIPOL_ERROR_INPUT && target->kind)
        status = retry_with_label(memory, names, line->width, target, header, error);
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
        if (!declared && (declared = csv_declared_separator(records)))
            continue;
        TRY(declared ? cut(records, target, line, error)
                     : cut_at_best_separator(records, target, line, error));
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
    const char *kind = target->kind;
    if (kind && !is_kind(kind, strlen(kind)) && strcasecmp(kind, "bus") != 0 &&
        strcasecmp(kind, "step") != 0)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "%s: \"%.*s\" is no kind of column. A grid has %s, and its buses' loads need none; an "
            "LP has rhs, cost, lower, upper and coef; and both have step",
            source->name, shown_length(kind), kind, grid_kind_words().text);
    cut_line line = {0};
    dipol_error cause;
    const dipol_status status = search(source, records, target, &line, header, &cause);
    free(line.names.data);
    if (status != DIPOL_OK)
        return FAIL(error, status, "%s", cause.message);
    const char *label = header->leading ? header->names[-1] : "";
    const bool like_parameter = form_of(label) == NAME_TEXT && strpbrk(label, DIGITS ":");
    header->unusual_label = !is_label(label) && !like_parameter;
    /* With the option "names", numbers under such a name are a misspelt bus's loads. */
    if (!kind && !header->time.count && may_name_bus(target, label) && target->names->by_name) {
        const element_match none = element_find(target->names, ELEMENT_BUS, label);
        error_set(&cause, "column \"%.*s\" %s", shown_length(label), label,
                  element_fault(target->names, none, label).text);
        header->no_parameter = arena_text(&source->memory, cause.message);
    } else if (like_parameter)
        warn(&source->options, "%s: column \"%.*s\" names no parameter, so it labels the rows",
             source->name, shown_length(label), label);
    /* The arena's memory is zeroed and has room to spare, which ends the string. */
    header->line = COPY(&source->memory, char, records->begin, records->end - records->begin);
    return source->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}
