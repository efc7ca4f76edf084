#include "formats/grids/contingencies.h"

#include "base/number.h"
#include "base/options.h"
#include "formats/encoding.h"
#include "formats/grids/changes.h"
#include "formats/tables/csv_number.h"
#include "formats/tables/csv_records.h"
#include "formats/tables/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_OUTAGES = 1 << 24 }; /* branches, over all contingencies */

typedef struct builder {
    size_t branch_count, count, generator_outages;
    size_t *last_seen;   /* [branch_count]: the last contingency with this branch, from 1 */
    text ends, branches; /* of int32_t */
    text names;          /* each and a NUL */
    const dipol_options *options;
    dipol_error *error;
} builder;

static int32_t outage_count(const builder *list)
{
    return (int32_t)(list->branches.length / sizeof(int32_t));
}

/* `row` counts from 1. Messages do not name the place. */
static dipol_status add_branch(builder *list, double row)
{
    if (!(row >= 1 && row <= (double)list->branch_count) || row != floor(row))
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "there is no branch %.15g; the case has the rows 1 to %zu", row,
                    list->branch_count);
    if (outage_count(list) == MOST_OUTAGES)
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "the contingencies list more than the limit of %d branches", MOST_OUTAGES);
    const int32_t branch = (int32_t)row - 1;
    if (list->last_seen[branch] != list->count + 1)
        text_append(&list->branches, (const char *)&branch, sizeof branch);
    list->last_seen[branch] = list->count + 1;
    return DIPOL_OK;
}

static void end_contingency(builder *list, const char *name)
{
    const int32_t end = outage_count(list);
    text_append(&list->ends, (const char *)&end, sizeof end);
    text_append(&list->names, name, strlen(name) + 1);
    list->count++;
}

static dipol_status finish(const builder *list, arena *memory, contingency_list *out)
{
    if (list->ends.failed || list->branches.failed || list->names.failed)
        return FAIL_MEMORY(list->error);
    *out = (contingency_list){.count = list->count, .generator_outages = list->generator_outages};
    out->start = NEW(memory, int32_t, list->count + 1);
    out->branches = COPY(memory, int32_t, list->branches.data, outage_count(list));
    out->names = NEW(memory, const char *, list->count);
    const char *name = COPY(memory, char, list->names.data, list->names.length);
    if (memory->failed)
        return FAIL_MEMORY(list->error);
    for (size_t i = 0; i < list->count; i++, name += strlen(name) + 1) {
        memcpy(&out->start[i + 1], list->ends.data + i * sizeof(int32_t), sizeof(int32_t));
        out->names[i] = name;
    }
    return DIPOL_OK;
}

/* ---- Change tables ---- */

static bool sets_to_zero(const change *item, int32_t column)
{
    return item->column == column && item->type != CT_ADD && item->value == 0;
}

static dipol_status add_label(builder *list, const change_list *table, size_t label, size_t *mixed)
{
    bool has_branch = false, has_generator = false;
    for (size_t i = table->start[label]; i < table->start[label + 1]; i++) {
        const change *item = &table->changes[i];
        const bool of_generators = item->target == CT_TGEN || item->target == CT_TAREAGEN;
        if (of_generators && sets_to_zero(item, CT_GEN_STATUS))
            has_generator = true;
        else if (item->target != CT_TBRCH || !sets_to_zero(item, CT_BR_STATUS) || item->row == 0)
            return REFUSE_CHANGE(table, item, list->error,
                                 "a contingency can only set the status of single branches, or of "
                                 "generators, to 0");
        else if (add_branch(list, item->row) != DIPOL_OK)
            return changes_locate(table, item, list->error);
        else
            has_branch = true;
    }
    list->generator_outages += has_generator;
    *mixed += has_generator && has_branch;
    char name[NUMBER_TEXT];
    changes_print_label(table, label, name);
    if (has_branch)
        end_contingency(list, name);
    return DIPOL_OK;
}

static dipol_status read_change_table(builder *list, stream *input, arena *scratch)
{
    change_list table;
    size_t mixed = 0;
    TRY(changes_read(input, list->options, scratch, &table, list->error));
    for (size_t label = 0; label < table.label_count; label++)
        TRY(add_label(list, &table, label, &mixed));
    if (mixed > 0)
        warn(list->options,
             "%s: where a label takes out both generators and branches (%zu of them), only the "
             "branches fail",
             table.path, mixed);
    return DIPOL_OK;
}

/* ---- CSV ---- */

typedef struct csv_reading {
    csv_records records;
    text cells; /* of the current line: each and a NUL */
    size_t cell_count;
    bool heads_names; /* the header calls the first column the names */
} csv_reading;

/* The line's separator, or 0. A name may hold a comma where another sign parts the cells. */
static char find_separator(const csv_records *records)
{
    char found = 0;
    bool quoted = false;
    if (records->end - records->begin == sizeof "sep=" &&
        strncasecmp(records->begin, "sep=", 4) == 0)
        return records->begin[4];
    for (const char *at = records->begin; at < records->end && found != ';'; at++) {
        quoted ^= *at == '"';
        const bool pads = *at == '\t' && (at == records->begin || at[-1] == ',');
        if (!quoted && (*at == ';' || (*at == '\t' && !pads) || (*at == ',' && !found)))
            found = *at;
    }
    return found;
}

static dipol_status cut_line(csv_reading *csv, dipol_error *error)
{
    csv_records *records = &csv->records;
    if (!records->separator)
        records->separator = find_separator(records);
    const char known = records->separator;
    if (!known)
        records->separator = ',';
    csv->cells.length = csv->cell_count = 0;
    for (const char *at = records->begin; at <= records->end; at++, csv->cell_count++) {
        at = csv_cell(records, at, &csv->cells);
        text_append(&csv->cells, "", 1);
    }
    records->separator = known;
    return csv->cells.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

/* Also several numbers with blanks between them, so that they are not passed over as a name. */
static bool looks_like_number(const char *cell)
{
    csv_number number;
    return csv_number_read(cell, &number) || (*cell && !cell[strspn(cell, "0123456789 ")]);
}

static bool is_header(const csv_reading *csv)
{
    const char *cell = csv->cells.data;
    for (size_t i = 0; i < csv->cell_count; i++, cell += strlen(cell) + 1)
        if (looks_like_number(cell))
            return false;
    return true;
}

/* Whether the cell is, in any letter case, one of the `choices` that "|" parts. */
static bool is_among(const char *cell, const char *choices)
{
    for (size_t length = 0; *choices; choices += length + (choices[length] == '|')) {
        length = strcspn(choices, "|");
        if (strlen(cell) == length && strncasecmp(cell, choices, length) == 0)
            return true;
    }
    return false;
}

/* What a spreadsheet leaves in place of a number must not pass for a name. */
static bool is_broken_number(const char *cell)
{
    const bool fullwidth_digit =
        strncmp(cell, "\xef\xbc", 2) == 0 && cell[2] >= '\x90' && cell[2] <= '\x99';
    return fullwidth_digit || is_among(cell, "nan|inf|n/a|#n/a|#div/0!|#ref!|#value!|#name?|#num!");
}

static void take_header(const builder *list, csv_reading *csv)
{
    const char *cell = csv->cells.data;
    csv->heads_names = is_among(cell, "name|label|id|contingency");
    for (size_t i = 0; i < csv->cell_count; i++, cell += strlen(cell) + 1)
        if (is_among(cell, "from|fbus|f_bus|from_bus|from bus|frombus|bus0"))
            warn(list->options,
                 "%s: the header says \"%s\", but the numbers are read as rows of the "
                 "branch table, not as buses",
                 stream_name(csv->records.input), cell);
}

/* "1.000" and "1 234" are refused, since each could be read in two ways. */
static dipol_status add_cell(builder *list, const char *cell)
{
    csv_number number;
    if (!csv_number_read(cell, &number) || number.two_ways || strchr(cell, ' '))
        return FAIL(list->error, DIPOL_ERROR_INPUT,
                    "\"%.*s\" is not a branch's row; a line has an optional name, and then a cell "
                    "for each branch that fails, and only the first line can be a header",
                    shown_length(cell), cell);
    return add_branch(list, number.value);
}

static dipol_status add_line(builder *list, csv_reading *csv)
{
    const char *cell = csv->cells.data;
    const bool named = !looks_like_number(cell) && !is_broken_number(cell);
    const char *name = named ? cell : "";
    size_t branches = 0;
    for (size_t i = 0; i < csv->cell_count; i++, cell += strlen(cell) + 1) {
        if (!*cell || (named && i == 0))
            continue;
        if (add_cell(list, cell) != DIPOL_OK)
            return csv_locate(&csv->records, list->error);
        branches++;
    }
    if (branches == 0)
        return REFUSE_LINE(&csv->records, list->error, "the contingency \"%.*s\" lists no branch",
                           shown_length(name), name);
    if (!named && branches > 1 && csv->heads_names) {
        warn(list->options,
             "%s, line %" PRIu64 ": a name is never a number, so %s is a branch that fails",
             stream_name(csv->records.input), csv->records.line, csv->cells.data);
        csv->heads_names = false; /* once is enough */
    }
    if (is_among(name, "total|sum"))
        warn(list->options, "%s, line %" PRIu64 ": \"%s\" is read as a contingency, not as a sum",
             stream_name(csv->records.input), csv->records.line, name);
    end_contingency(list, name);
    return DIPOL_OK;
}

static dipol_status read_lines(builder *list, stream *input, csv_reading *csv)
{
    TRY(table_require_text(input, list->error));
    TRY(csv_records_start(&csv->records, input, list->error));
    for (bool first = true;;) {
        TRY(csv_records_next(&csv->records, list->error));
        if (!csv->records.begin)
            break;
        TRY(cut_line(csv, list->error));
        if (first && strcasecmp(csv->cells.data, "sep=") == 0) /* a line for Excel */
            continue;
        if (first && is_header(csv))
            take_header(list, csv);
        else
            TRY(add_line(list, csv));
        first = false;
    }
    if (list->count == 0)
        return FAIL(list->error, DIPOL_ERROR_INPUT, "%s: the file lists no contingencies",
                    stream_name(input));
    return DIPOL_OK;
}

static dipol_status read_csv(builder *list, stream *input)
{
    csv_reading csv = {0};
    const dipol_status status = read_lines(list, input, &csv);
    csv_records_free(&csv.records);
    free(csv.cells.data);
    return status;
}

dipol_status contingencies_read(const char *path, size_t branch_count, const dipol_options *options,
                                arena *memory, contingency_list *list, dipol_error *error)
{
    stream *input = NULL;
    TRY(stream_open(path, &input, error));
    arena scratch = {0};
    builder built = {.branch_count = branch_count,
                     .last_seen = NEW(&scratch, size_t, branch_count),
                     .options = options,
                     .error = error};
    dipol_status status = built.last_seen ? DIPOL_OK : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        status = changes_named(path) ? read_change_table(&built, input, &scratch)
                                     : read_csv(&built, input);
    if (status == DIPOL_OK)
        status = finish(&built, memory, list);
    free(built.ends.data);
    free(built.branches.data);
    free(built.names.data);
    arena_free(&scratch);
    stream_free(input);
    return status;
}
