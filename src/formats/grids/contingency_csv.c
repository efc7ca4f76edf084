/* A CSV list of contingencies: perhaps titles and a header, then a line for each. */
#include "base/arena.h"
#include "base/options.h"
#include "formats/encoding.h"
#include "formats/grids/contingency_builder.h"
#include "formats/grids/contingency_columns.h"
#include "formats/tables/csv_number.h"
#include "formats/tables/csv_records.h"
#include "formats/tables/table.h"

#include <stdlib.h>
#include <string.h>

typedef struct cut_line {
    text text;          /* each cell and a NUL */
    const char **cells; /* [count] */
    size_t count;       /* up to the last that is not empty, and at least 1 */
    uint64_t number;
    char separator; /* or 0 if the line does not show it */
} cut_line;

typedef struct csv_reading {
    csv_records records;
    const element_names *elements;
    cut_line line, header;  /* the header's count is 0 if there is none */
    column_role *roles;     /* [header.count], or NULL to go by the cells alone */
    bool more_are_branches; /* the cells beyond the header */
    size_t row_names;       /* 1 if R has put a column before those of the header */
    /* What the column of names has had: a number as a name, one as a branch, and text. */
    bool numbered, bare, worded;
    text last_name;
    bool told_of_numbers, told_of_repeat, told_of_rival, told_of_title;
} csv_reading;

/* The line's separator, or 0. A name may hold a comma where another sign parts the cells. */
static char find_separator(const csv_records *records)
{
    char found = 0;
    bool quoted = false;
    for (const char *at = records->begin; at < records->end && found != ';'; at++) {
        quoted ^= *at == '"';
        const bool pads = *at == '\t' && (at == records->begin || at[-1] == ',');
        if (!quoted && (*at == ';' || (*at == '\t' && !pads) || (*at == ',' && !found)))
            found = *at;
    }
    return found;
}

static dipol_status cut(csv_reading *csv, char separator, dipol_error *error)
{
    csv_records *records = &csv->records;
    cut_line *line = &csv->line;
    records->separator = separator ? separator : ',';
    free(line->cells);
    *line =
        (cut_line){.text = line->text, .count = 1, .number = records->line, .separator = separator};
    line->text.length = 0;
    size_t count = 1;
    for (const char *at = records->begin; at <= records->end; at++, count++) {
        const size_t start = line->text.length;
        at = csv_cell(records, at, &line->text);
        csv_trim(&line->text, start);
        line->count = line->text.length > start ? count : line->count;
        text_append(&line->text, "", 1);
    }
    records->separator = separator;
    return line->text.failed ? FAIL_MEMORY(error)
                             : text_list(&line->text, line->count, &line->cells, error);
}

/* Also several numbers with blanks between them, so that they are not passed over as a name. */
static bool looks_like_number(const char *cell)
{
    csv_number number;
    return csv_number_read(cell, &number) || (*cell && !cell[strspn(cell, "0123456789 ")]);
}

/* What a spreadsheet leaves in place of a number must not pass for a name. */
static bool is_broken_number(const char *cell)
{
    const bool fullwidth_digit =
        strncmp(cell, "\xef\xbc", 2) == 0 && cell[2] >= '\x90' && cell[2] <= '\x99';
    return fullwidth_digit ||
           is_one_of(cell, "nan|inf|n/a|#n/a|#div/0!|#ref!|#value!|#name?|#num!");
}

/* With the option "names", a branch's name counts as a number does. */
static bool is_text(const csv_reading *csv, const char *cell)
{
    return *cell && !looks_like_number(cell) && !is_broken_number(cell) &&
           (!element_is_named(csv->elements, ELEMENT_BRANCH, cell) ||
            is_one_of(cell, "name|branch|branches"));
}

/* With the option "names", a cell may also be as results have it: "branch12". */
static bool is_title(const csv_reading *csv, const char *cell)
{
    return is_text(csv, cell) && !(csv->elements->by_name &&
                                   element_find(csv->elements, ELEMENT_BRANCH, cell).index >= 0);
}

/* "1.000" and "1 234" are refused, since each could be read in two ways. */
static dipol_status add_cell(contingency_builder *list, csv_reading *csv, const char *cell)
{
    const element_names *elements = csv->elements;
    const element_match match = element_find(elements, ELEMENT_BRANCH, cell);
    const bool is_word = !looks_like_number(cell);
    if (match.index >= 0 && elements->by_name && (match.namesakes || is_word))
        return contingency_add_branch(list, match.index + 1);
    if (match.namesakes ||
        (is_word &&
         (elements->by_name || element_find_name_first(elements, ELEMENT_BRANCH, cell).namesakes)))
        return FAIL(list->error, DIPOL_ERROR_INPUT, "\"%.*s\" %s", shown_length(cell), cell,
                    element_fault(elements, match, cell).text);
    csv_number number;
    if (!csv_number_read(cell, &number) || number.two_ways || strchr(cell, ' '))
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "\"%.*s\" is not a branch's row; a line has an optional name, and then a cell "
                    "for each branch that fails, and any other column needs a header",
                    shown_length(cell), cell);
    if (match.rival >= 0 && !csv->told_of_rival)
        warn(list->options, "%s, line %" PRIu64 ": without --names, \"%.*s\" %s",
             stream_name(csv->records.input), csv->line.number, shown_length(cell), cell,
             element_ambiguity(elements, match).text);
    csv->told_of_rival |= match.rival >= 0;
    return contingency_add_branch(list, number.value);
}

/* Without a header, text in the first cell is the name. */
static column_role role_of_cell(const csv_reading *csv, size_t i)
{
    const char *cell = csv->line.cells[i];
    if (!csv->roles)
        return i == 0 && is_title(csv, cell) ? COLUMN_NAME : COLUMN_BRANCH;
    if (i < csv->row_names)
        return COLUMN_COUNTER;
    if (i - csv->row_names >= csv->header.count)
        return csv->more_are_branches ? COLUMN_BRANCH : COLUMN_BLANK;
    const column_role role = csv->roles[i - csv->row_names];
    if (i == 0 && role == COLUMN_BRANCH && is_title(csv, cell) &&
        csv->line.count > csv->header.count)
        return COLUMN_NAME;
    return role == COLUMN_NAME && csv->line.count == 1 && !is_title(csv, cell) ? COLUMN_BRANCH
                                                                               : role;
}

/* A number that is passed over may have been meant as a branch. */
static dipol_status question_unread(contingency_builder *list, csv_reading *csv, size_t i,
                                    column_role role)
{
    const char *cell = csv->line.cells[i];
    const bool may_be_branch =
        !cell[strspn(cell, "0123456789.")] || element_is_named(csv->elements, ELEMENT_BRANCH, cell);
    if (!may_be_branch || (role != COLUMN_BLANK && role != COLUMN_UNKNOWN))
        return DIPOL_OK;
    if (role == COLUMN_BLANK)
        return REFUSE_LINE(&csv->records, list->error,
                           "the header has no name for column %zu (\"%.*s\"); to list more "
                           "branches than it has columns, put theirs last",
                           i + 1, shown_length(cell), cell);
    const char *heading = csv->header.cells[i - csv->row_names];
    warn(list->options,
         "%s: column \"%.*s\" is not read; if its numbers are branches, call it \"branch\"",
         stream_name(csv->records.input), shown_length(heading), heading);
    csv->roles[i - csv->row_names] = COLUMN_REMARK; /* once is enough */
    return DIPOL_OK;
}

/* A number in the column of names is a name, unless it stands alone. */
static dipol_status question_first_cell(contingency_builder *list, csv_reading *csv)
{
    const char *cell = csv->line.cells[0];
    if (!csv->roles || csv->roles[0] != COLUMN_NAME || csv->row_names)
        return DIPOL_OK;
    csv->worded |= is_text(csv, cell);
    if (looks_like_number(cell))
        *(csv->line.count == 1 ? &csv->bare : &csv->numbered) = true;
    if (csv->bare && csv->numbered)
        return REFUSE_LINE(&csv->records, list->error,
                           "the first column has numbers both as names and as branches; give "
                           "every line a name and a branch");
    if (csv->numbered && csv->worded && !csv->told_of_numbers)
        warn(list->options, "%s: the numbers in column \"%.*s\" are read as names, not as branches",
             stream_name(csv->records.input), shown_length(csv->header.cells[0]),
             csv->header.cells[0]);
    csv->told_of_numbers = csv->numbered && csv->worded;
    return DIPOL_OK;
}

/* `key` is what the line has for a name or a number. */
static dipol_status question_name(contingency_builder *list, csv_reading *csv, const char *key)
{
    const char *file = stream_name(csv->records.input);
    const uint64_t line = csv->line.number;
    if (is_one_of(key, "total|sum"))
        warn(list->options, "%s, line %" PRIu64 ": \"%s\" is read as a contingency, not as a sum",
             file, line, key);
    if (*key && csv->last_name.length && strcmp(key, csv->last_name.data) == 0 &&
        !csv->told_of_repeat) {
        warn(list->options,
             "%s, line %" PRIu64 ": \"%.*s\" comes again, and is read as another contingency; "
             "branches that fail together stand on one line",
             file, line, shown_length(key), key);
        csv->told_of_repeat = true;
    }
    csv->last_name.length = 0;
    text_append(&csv->last_name, key, strlen(key));
    return csv->last_name.failed ? FAIL_MEMORY(list->error) : DIPOL_OK;
}

static dipol_status add_line(contingency_builder *list, csv_reading *csv)
{
    const char *name = "", *counter = "";
    size_t branches = 0;
    for (size_t i = 0; i < csv->line.count; i++) {
        const char *cell = csv->line.cells[i];
        const column_role role = role_of_cell(csv, i);
        if (!*cell)
            continue;
        if (role == COLUMN_NAME && !*name)
            name = cell;
        else if (role == COLUMN_COUNTER)
            counter = cell;
        else if (role != COLUMN_BRANCH)
            TRY(question_unread(list, csv, i, role));
        else if (add_cell(list, csv, cell) != DIPOL_OK)
            return csv_locate(&csv->records, list->error);
        branches += role == COLUMN_BRANCH;
    }
    const char *key = *name ? name : counter;
    if (branches == 0)
        return REFUSE_LINE(&csv->records, list->error, "the contingency \"%.*s\" lists no branch%s",
                           shown_length(key), key,
                           csv->elements->by_name ? ", and is not one" : "");
    if (*name && csv->header.count == 0 && csv->elements->by_name && !csv->told_of_title) {
        warn(list->options,
             "%s, line %" PRIu64 ": \"%.*s\" is no branch, so it names the contingency; the header "
             "name,branches says so",
             stream_name(csv->records.input), csv->line.number, shown_length(name), name);
        csv->told_of_title = true;
    }
    TRY(question_first_cell(list, csv));
    TRY(question_name(list, csv, key));
    contingency_end(list, *name || is_text(csv, counter) ? key : "");
    return DIPOL_OK;
}

/* R's write.table leaves the header a cell short, and quotes its row names but no number. */
static bool has_row_names(const csv_reading *csv)
{
    const csv_records *records = &csv->records;
    const bool named_first = column_role_of(csv->header.cells[0]) == COLUMN_NAME;
    return csv->line.count == csv->header.count + 1 && *records->begin == '"' &&
           looks_like_number(csv->line.cells[0]) &&
           (named_first ? is_text(csv, csv->line.cells[1]) : records->end[-1] != '"');
}

static const char *heading_of(const csv_reading *csv, column_role role)
{
    for (size_t i = 0; i < csv->header.count; i++)
        if (csv->roles[i] == role)
            return csv->header.cells[i];
    return NULL;
}

/* Gives the header's columns their roles. The current line is the first below it. */
static dipol_status settle_columns(contingency_builder *list, csv_reading *csv)
{
    const cut_line *header = &csv->header;
    const char *file = stream_name(csv->records.input);
    csv->row_names = header->count && has_row_names(csv);
    if (header->count == 0)
        return DIPOL_OK;
    /* One cell says nothing of columns. It may be a title, or a name that lacks its branch. */
    if (header->count + csv->row_names == 1 && !is_one_of(header->cells[0], "bus|buses")) {
        const column_role role = column_role_of(header->cells[0]);
        if (role == COLUMN_UNKNOWN || role == COLUMN_BUS ||
            strpbrk(header->cells[0], "0123456789") ||
            (csv->elements->by_name &&
             !is_one_of(header->cells[0], "name|branch|branches|line|lines")))
            warn(list->options, "%s: line %" PRIu64 " lists no branch, so it is skipped as a title",
                 file, header->number);
        return DIPOL_OK;
    }
    csv->roles = calloc(header->count, sizeof *csv->roles);
    if (!csv->roles)
        return FAIL_MEMORY(list->error);
    const bool named = is_text(csv, csv->line.cells[csv->row_names]);
    const bool sure = column_roles_settle(header->cells, header->count, named, csv->roles);
    const char *bus = heading_of(csv, COLUMN_BUS), *branch = heading_of(csv, COLUMN_BRANCH);
    csv->more_are_branches = !branch || csv->roles[header->count - 1] == COLUMN_BRANCH;
    if (bus && !branch)
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "%s, line %" PRIu64 ": column \"%.*s\" gives a branch by its buses, which is "
                    "not supported; give its row in the case, from 1, in a column \"branch\"",
                    file, header->number, shown_length(bus), bus);
    if (branch && (bus || !sure))
        warn(list->options,
             "%s: line %" PRIu64 " is the header, and column \"%.*s\"%s is read as rows of the "
             "case's branch table%s",
             file, header->number, shown_length(branch), branch,
             bus ? "" : ", like any other of no known name,",
             bus ? "; the buses beside it are not checked" : "");
    return DIPOL_OK;
}

/* How many of the line's cells are known headings; -1 if it has a number, and so is no header. */
static int known_headings(const csv_reading *csv, const cut_line *line)
{
    int known = 0;
    for (size_t i = 0; i < line->count; i++) {
        const column_role role = column_role_of(line->cells[i]);
        if (*line->cells[i] && !is_text(csv, line->cells[i]))
            return -1;
        known += role != COLUMN_BLANK && role != COLUMN_UNKNOWN;
    }
    return known;
}

/* A line without numbers makes a title of the one above it, unless it could be a contingency that
 * lacks its branch. */
static bool is_next_header(const csv_reading *csv)
{
    const int known = known_headings(csv, &csv->line);
    if (known < 0 || csv->header.count == 0)
        return known >= 0;
    const int before = known_headings(csv, &csv->header);
    return known > 0 ? known >= before : before == 0 && csv->line.count >= csv->header.count;
}

/* A semicolon or a tab within a name must not hide the numbers, or the line would be skipped. */
static dipol_status cut_to_show_numbers(csv_reading *csv, dipol_error *error)
{
    const char likeliest = find_separator(&csv->records);
    const char tried[] = {likeliest, '\t', ','};
    for (size_t k = 0; likeliest && k < COUNT_OF(tried); k++) {
        TRY(cut(csv, tried[k], error));
        if (known_headings(csv, &csv->line) < 0)
            return DIPOL_OK;
    }
    return cut(csv, likeliest, error);
}

/* Goes to the first contingency, if there is one, and cuts it. */
static dipol_status pass_header(contingency_builder *list, csv_reading *csv)
{
    csv_records *records = &csv->records;
    char declared = 0;
    for (int above = 0;; above++) {
        records->separator = declared;
        TRY(csv_records_next(records, list->error));
        if (!records->begin)
            return DIPOL_OK;
        if (above == 0 && !declared && (declared = csv_declared_separator(records))) {
            above--;
            continue;
        }
        TRY(declared ? cut(csv, declared, list->error) : cut_to_show_numbers(csv, list->error));
        if (above <= MOST_TITLE_LINES && is_next_header(csv)) {
            const cut_line title = csv->header;
            csv->header = csv->line;
            csv->line = title;
            continue;
        }
        if (above > 1)
            warn(list->options, "%s: line %" PRIu64 " is the header; the text above it is skipped",
                 stream_name(records->input), csv->header.number);
        const char usual = csv->header.separator;
        if (usual && memchr(records->begin, usual, (size_t)(records->end - records->begin)))
            TRY(cut(csv, usual, list->error));
        return settle_columns(list, csv);
    }
}

static dipol_status read_lines(contingency_builder *list, stream *input, csv_reading *csv)
{
    csv_records *records = &csv->records;
    TRY(table_require_text(input, list->error));
    TRY(csv_records_start(records, input, list->error));
    TRY(pass_header(list, csv));
    while (records->begin) {
        TRY(add_line(list, csv));
        TRY(csv_records_next(records, list->error));
        if (records->begin)
            TRY(cut(csv, records->separator ? records->separator : find_separator(records),
                    list->error));
    }
    if (list->count == 0)
        return FAIL(
            list->error, DIPOL_ERROR_INPUT,
            "%s: the file lists no contingencies: no line has the number of a branch's row%s",
            stream_name(input), csv->elements->by_name ? ", or its name" : "; names need --names");
    return DIPOL_OK;
}

dipol_status contingency_csv_read(contingency_builder *list, stream *input)
{
    csv_reading csv = {.elements = list->elements};
    const dipol_status status = read_lines(list, input, &csv);
    csv_records_free(&csv.records);
    free(csv.line.text.data);
    free(csv.line.cells);
    free(csv.header.text.data);
    free(csv.header.cells);
    free(csv.roles);
    free(csv.last_name.data);
    return status;
}
