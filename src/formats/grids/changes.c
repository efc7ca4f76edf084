#include "formats/grids/changes.h"

#include "base/options.h"
#include "base/text.h"
#include "formats/grids/matpower.h"
#include "formats/matlab/matlab.h"
#include "formats/matlab/matlab_source.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LABEL, PROBABILITY, TARGET, ROW, COLUMN, TYPE, VALUE, COLUMNS };

/* A target's name, and where among the results of which function its columns' names start. */
static const struct {
    const char *name, *function;
    size_t first;
} targets[] = {
    [CT_TBUS] = {"CT_TBUS", "idx_bus", 4},
    [CT_TGEN] = {"CT_TGEN", "idx_gen", 0},
    [CT_TBRCH] = {"CT_TBRCH", "idx_brch", 0},
    [CT_TAREABUS] = {"CT_TAREABUS", "idx_bus", 4},
    [CT_TAREAGEN] = {"CT_TAREAGEN", "idx_gen", 0},
    [CT_TAREABRCH] = {"CT_TAREABRCH", "idx_brch", 0},
    [CT_TLOAD] = {"CT_TLOAD", "idx_ct", 18},
    [CT_TAREALOAD] = {"CT_TAREALOAD", "idx_ct", 18},
    [CT_TGENCOST] = {"CT_TGENCOST", "idx_cost", 2},
    [CT_TAREAGENCOST] = {"CT_TAREAGENCOST", "idx_cost", 2},
};

bool changes_named(const char *path)
{
    return ends_with(path, ".m") || ends_with(path, ".m.gz");
}

void changes_print_label(const change_list *list, size_t label, char out[NUMBER_TEXT])
{
    const double number = list->changes[list->start[label]].label;
    if (number == floor(number) && fabs(number) < 0x1p53) /* a time stamp keeps all its digits */
        snprintf(out, NUMBER_TEXT, "%lld", (long long)number);
    else
        number_print(number, out);
}

dipol_status changes_locate(const change_list *list, const change *item, dipol_error *error)
{
    const bool is_modcost = item->target >= CT_TGENCOST && item->column < 0;
    const char *column = is_modcost
                             ? matlab_constant_name("idx_ct", 0, item->column)
                             : matlab_constant_name(targets[item->target].function,
                                                    targets[item->target].first, item->column);
    char number[sizeof "column -2147483648"];
    snprintf(number, sizeof number, "column %d", item->column);
    error_locate(error, "%s, line %d: label %.15g, %s %d %s", list->path, item->line, item->label,
                 targets[item->target].name, item->row, column ? column : number);
    return DIPOL_ERROR_INPUT;
}

/* A function's result; or in a script "chgtab", "contab" or else the one matrix of 7 columns. */
static const matlab_value *find_table(const matlab_result *result)
{
    if (result->output_count > 0)
        return matlab_field_of(&result->variables, result->outputs[0]);
    const matlab_value *found = matlab_field_of(&result->variables, "chgtab");
    if (!found)
        found = matlab_field_of(&result->variables, "contab");
    if (found)
        return found;
    size_t count = 0;
    for (const matlab_field *field = result->variables.fields; field; field = field->next)
        if (field->value.kind == MATLAB_NUMBERS && field->value.columns == COLUMNS) {
            found = &field->value;
            count++;
        }
    return count == 1 ? found : NULL;
}

static dipol_status check_table(const matlab_value *table, dipol_error *error)
{
    if (!table)
        return FAIL(
            error, DIPOL_ERROR_INPUT,
            "there is no change table in it: a function's result, or a matrix named chgtab");
    if (table->kind == MATLAB_OPAQUE)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the change table depends on %s (line %d), which dipol cannot evaluate",
                    table->text, table->line);
    if (matlab_field_of(table, "bus"))
        return FAIL(error, DIPOL_ERROR_INPUT, "this is a MATPOWER case, not a change table");
    if (table->kind == MATLAB_NUMBERS && matlab_count(table) == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "the change table is empty");
    if (table->kind != MATLAB_NUMBERS || table->columns < COLUMNS)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "a change table is a matrix of 7 columns: label, probability, table, row, "
                    "column, type of change and value");
    return DIPOL_OK;
}

static bool is_whole_within(double number, double least, double most)
{
    return number >= least && number <= most && number == floor(number);
}

static dipol_status read_change(const double *cells, change *item, dipol_error *error)
{
    if (!isfinite(cells[LABEL]))
        return FAIL(error, DIPOL_ERROR_INPUT, "%g is no label", cells[LABEL]);
    if (!is_whole_within(cells[TARGET], CT_TBUS, CT_TAREAGENCOST))
        return FAIL(error, DIPOL_ERROR_INPUT, "%g is no table such as CT_TBUS", cells[TARGET]);
    if (!is_whole_within(cells[ROW], 0, INT32_MAX))
        return FAIL(error, DIPOL_ERROR_INPUT, "%g is no row or area", cells[ROW]);
    if (!is_whole_within(cells[COLUMN], -INT32_MAX, INT32_MAX))
        return FAIL(error, DIPOL_ERROR_INPUT, "%g is no column", cells[COLUMN]);
    if (!is_whole_within(cells[TYPE], CT_REP, CT_ADD))
        return FAIL(error, DIPOL_ERROR_INPUT, "%g is not CT_REP, CT_REL or CT_ADD", cells[TYPE]);
    if (isnan(cells[VALUE]))
        return FAIL(error, DIPOL_ERROR_INPUT, "the new value is not a number");
    item->label = cells[LABEL];
    item->target = (change_target)cells[TARGET];
    item->row = (int32_t)cells[ROW];
    item->column = (int32_t)cells[COLUMN];
    item->type = (change_type)cells[TYPE];
    item->value = cells[VALUE];
    return DIPOL_OK;
}

static int by_label(const void *left, const void *right)
{
    const change *a = left, *b = right;
    if (a->label != b->label)
        return a->label < b->label ? -1 : 1;
    return a->position - b->position;
}

static dipol_status copy_changes(const matlab_value *table, arena *memory, change_list *list,
                                 dipol_error *error)
{
    if (check_table(table, error) != DIPOL_OK) {
        error_locate(error, "%s", list->path);
        return DIPOL_ERROR_INPUT;
    }
    change *changes = NEW(memory, change, table->rows);
    size_t *start = NEW(memory, size_t, table->rows + 1);
    if (!changes || !start)
        return FAIL_MEMORY(error);
    for (size_t row = 0; row < table->rows; row++) {
        changes[row] = (change){.position = (int32_t)row + 1, .line = table->lines[row]};
        if (read_change(table->data + row * table->columns, &changes[row], error) != DIPOL_OK) {
            error_locate(error, "%s, line %d", list->path, table->lines[row]);
            return DIPOL_ERROR_INPUT;
        }
    }
    qsort(changes, table->rows, sizeof *changes, by_label);
    for (size_t row = 1; row <= table->rows; row++)
        if (row == table->rows || changes[row].label != changes[row - 1].label)
            start[++list->label_count] = row;
    list->start = start;
    list->changes = changes;
    return DIPOL_OK;
}

static dipol_status read_whole(stream *input, text *contents, dipol_error *error)
{
    char chunk[1 << 14];
    size_t count = 0;
    do {
        TRY(stream_read(input, chunk, sizeof chunk, &count, error));
        text_append(contents, chunk, count);
        if (contents->length > MATPOWER_MAX_BYTES)
            return FAIL(error, DIPOL_ERROR_INPUT, "%s: the file is larger than the limit of %d MiB",
                        stream_name(input), MATPOWER_MAX_BYTES >> 20);
    } while (count > 0 && !contents->failed);
    return contents->failed || !contents->data ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status evaluate(text contents, const dipol_options *options, arena *scratch,
                             arena *memory, change_list *list, dipol_error *error)
{
    matlab_result result;
    TRY(matlab_decode(&contents.data, &contents.length, list->path, "a change table", scratch,
                      error));
    TRY(matlab_run(contents.data, contents.length, list->path, &result, error));
    const dipol_status status = copy_changes(find_table(&result), memory, list, error);
    if (status == DIPOL_OK && result.open_line)
        warn(options, "%s, line %d: nothing ends the last statement, so the file may be cut short",
             list->path, result.open_line);
    matlab_result_free(&result);
    return status;
}

dipol_status changes_read(stream *input, const dipol_options *options, arena *memory,
                          change_list *list, dipol_error *error)
{
    *list = (change_list){.path = arena_text(memory, stream_name(input))};
    if (!list->path)
        return FAIL_MEMORY(error);
    text contents = {0};
    arena scratch = {0};
    dipol_status status = read_whole(input, &contents, error);
    if (status == DIPOL_OK)
        status = evaluate(contents, options, &scratch, memory, list, error);
    arena_free(&scratch);
    free(contents.data);
    return status;
}
