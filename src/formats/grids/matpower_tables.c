#include "formats/grids/matpower_tables.h"

#include "base/options.h"
#include "formats/grids/matpower_names.h"

#include <stdio.h>
#include <string.h>

enum { BASE_MVA, BUS, GEN, BRANCH, AREAS, GENCOST, VERSION, PARTS };
/* Up to VERSION, these are the results of a version 1 function in their order. */
static const char *const part_names[PARTS] = {"baseMVA", "bus",     "gen",    "branch",
                                              "areas",   "gencost", "version"};

enum { GEN_COLUMNS_1 = 10, GEN_COLUMNS_2 = 21, BRANCH_COLUMNS_1 = 11, BRANCH_COLUMNS_2 = 13 };

/* Fields that change the dispatch in MATPOWER, PowerModels or pandapower. */
static const struct {
    const char *field, *meaning;
} left_out[] = {
    {"branchdc", "a DC grid"},
    {"dcbranch", "a DC grid"},
    {"branch_dc", "a DC grid"},
    {"convdc", "AC/DC converters"},
    {"dcconv", "AC/DC converters"},
    {"A", "user constraints"},
    {"N", "user costs"},
    {"Cw", "user costs"},
    {"user_constraints", "user constraints"},
    {"userfcn", "callbacks"},
    {"reserves", "reserve requirements"},
    {"if", "interface flow limits"},
    {"softlims", "soft limits"},
    {"storage", "storage units"},
    {"switch", "switches"},
    {"tcsc", "series compensators"},
    {"bus3p", "a three-phase network"},
};

typedef struct case_parts {
    const char *path;
    const dipol_options *options;
    dipol_error *error;
    const matlab_value *owner;        /* the struct, or all variables if the parts are loose */
    char prefix[MATLAB_MAX_NAME + 2]; /* "mpc.", or empty if the parts are loose */
    const matlab_value *parts[PARTS]; /* NULL where there is none */
} case_parts;

#define REFUSE(from, format, ...)                                                                  \
    FAIL((from)->error, DIPOL_ERROR_INPUT, "%s: " format, (from)->path, __VA_ARGS__)

bool matpower_needs(const char *name)
{
    static const char *const optional[] = {"dcline",   "dclinecost",  "gen_name",   "genfuel",
                                           "bus_name", "branch_name", "dcline_name"};
    for (size_t i = 0; i < COUNT_OF(optional); i++)
        if (strcmp(name, optional[i]) == 0)
            return true;
    for (size_t i = 0; i < PARTS; i++)
        if (i != AREAS && strcmp(name, part_names[i]) == 0)
            return true;
    return false;
}

static bool is_empty(const matlab_value *value)
{
    return !value || (value->kind == MATLAB_NUMBERS && matlab_count(value) == 0);
}

/* Says what is wrong with the value called `prefix` `name`. */
static dipol_status refuse_value(const case_parts *from, const char *name,
                                 const matlab_value *value, const char *expected)
{
    if (value->kind == MATLAB_OPAQUE)
        error_set(from->error, "%s%s depends on %s, which dipol cannot evaluate", from->prefix,
                  name, value->text);
    else
        error_set(from->error, "%s%s is not %s", from->prefix, name, expected);
    if (value->line > 0)
        error_locate(from->error, "%s, line %d", from->path, value->line);
    else
        error_locate(from->error, "%s", from->path);
    return DIPOL_ERROR_INPUT;
}

static void take_fields(case_parts *from, const matlab_value *owner)
{
    from->owner = owner;
    for (size_t i = 0; i < PARTS; i++)
        from->parts[i] = matlab_field_of(owner, part_names[i]);
}

static dipol_status take_struct(case_parts *from, const matlab_value *variables, const char *name)
{
    const matlab_value *owner = matlab_field_of(variables, name);
    if (!owner)
        return REFUSE(from, "the function never sets its result \"%s\"", name);
    if (owner->kind != MATLAB_STRUCT)
        return refuse_value(from, name, owner, "a struct, so this is not a MATPOWER case");
    snprintf(from->prefix, sizeof from->prefix, "%s.", name);
    take_fields(from, owner);
    return DIPOL_OK;
}

/* In a script or a .mat file: "mpc", else loose tables, else the one struct that has buses. */
static dipol_status search_variables(case_parts *from, const matlab_value *variables)
{
    if (matlab_field_of(variables, "mpc"))
        return take_struct(from, variables, "mpc");
    const char *name = matlab_field_of(variables, "bus") ? "bus" : NULL;
    const bool loose = name != NULL;
    for (const matlab_field *field = variables->fields; field; field = field->next) {
        if (!matlab_field_of(&field->value, "bus"))
            continue;
        if (name)
            return REFUSE(from, "both \"%s\" and \"%s\" could be the case; name one of them mpc",
                          field->name, name);
        name = field->name;
    }
    if (!name)
        return REFUSE(from, "%s", "there is no MATPOWER case in it: nothing has a bus table");
    if (!loose)
        return take_struct(from, variables, name);
    take_fields(from, variables);
    return DIPOL_OK;
}

static dipol_status find_parts(case_parts *from, const matlab_result *found)
{
    if (found->output_count == 0)
        return search_variables(from, &found->variables);
    if (found->output_count == 1)
        return take_struct(from, &found->variables, found->outputs[0]);
    if (found->output_count != BRANCH + 1 && found->output_count != GENCOST + 1)
        return REFUSE(from,
                      "the function has %zu results, but a case is one struct, or in version 1 "
                      "[baseMVA, bus, gen, branch, areas, gencost]",
                      found->output_count);
    for (size_t i = 0; i < found->output_count; i++)
        from->parts[i] = matlab_field_of(&found->variables, found->outputs[i]);
    return DIPOL_OK;
}

static dipol_status check_parts(const case_parts *from)
{
    for (size_t i = BASE_MVA; i <= GENCOST; i++) {
        const matlab_value *part = from->parts[i];
        if (!part && i <= BRANCH)
            return REFUSE(from, "%s%s is missing; the file may be cut short", from->prefix,
                          part_names[i]);
        if (!part || i == AREAS)
            continue;
        if (part->kind != MATLAB_NUMBERS || (i == BASE_MVA && matlab_count(part) != 1))
            return refuse_value(from, part_names[i], part,
                                i == BASE_MVA ? "one number" : "a matrix of numbers");
    }
    return DIPOL_OK;
}

/* Where the file does not say, this decides as MATPOWER's loadcase does. */
static dipol_status read_version(const case_parts *from, int *version)
{
    const matlab_value *given = from->parts[VERSION];
    if (!given) {
        *version = from->prefix[0] && from->parts[GEN]->columns >= GEN_COLUMNS_2 ? 2 : 1;
        return DIPOL_OK;
    }
    double number = 0;
    if (given->kind == MATLAB_TEXT && given->columns == 1)
        number = given->text[0] - '0';
    else if (given->kind == MATLAB_NUMBERS && matlab_count(given) == 1)
        number = *matlab_cells(given);
    if (number != 1 && number != 2)
        return refuse_value(from, "version", given, "'1' or '2', the versions that dipol reads");
    *version = (int)number;
    return DIPOL_OK;
}

/* Copies the first `kept` columns into a table of `width`. Returns its cells, or NULL. */
static double *copy_table(const matlab_value *value, size_t kept, size_t width, arena *memory,
                          dipol_matrix *table, const int **lines)
{
    const size_t rows = is_empty(value) ? 0 : value->rows;
    double *cells = NEW(memory, double, rows *width);
    for (size_t row = 0; cells && row < rows; row++)
        memcpy(cells + row * width, matlab_cells(value) + row * value->columns,
               kept * sizeof(double));
    *table = (dipol_matrix){.rows = rows, .columns = width, .values = cells};
    *lines = rows && value->lines ? COPY(memory, int, value->lines, rows) : NULL;
    return cells;
}

/* Copies at most `most` columns. */
static void copy_columns(const matlab_value *value, size_t most, arena *memory, dipol_matrix *table,
                         const int **lines)
{
    const size_t width = value ? MIN(value->columns, most) : 0;
    copy_table(value, width, width, memory, table, lines);
}

/* Version 1 has no angle limits: what follows the status is the flows of a solved case. */
static void convert_branches(const case_parts *from, arena *memory, case_file *file)
{
    const matlab_value *branch = from->parts[BRANCH];
    if (branch->columns > BRANCH_COLUMNS_1)
        warn(from->options,
             "%s: the case is in version 1 of the format, so columns 12 and 13 of its branches "
             "are not read as angle limits; if they are limits, make it a struct with version '2'",
             from->path);
    double *cells = copy_table(branch, BRANCH_COLUMNS_1, BRANCH_COLUMNS_2, memory,
                               &file->tables.branch, &file->branch_lines);
    for (size_t row = 0; cells && row < branch->rows; row++) {
        cells[row * BRANCH_COLUMNS_2 + BRANCH_COLUMNS_1] = -360;
        cells[row * BRANCH_COLUMNS_2 + BRANCH_COLUMNS_1 + 1] = 360;
    }
}

/* Unless the DC lines take part, tables that cannot be evaluated do no harm. */
static dipol_status copy_dc_table(const case_parts *from, const char *name, arena *memory,
                                  dipol_matrix *table, const int **lines)
{
    const matlab_value *value = matlab_field_of(from->owner, name);
    if (is_empty(value))
        return DIPOL_OK;
    if (value->kind == MATLAB_NUMBERS)
        copy_columns(value, SIZE_MAX, memory, table, lines);
    else if (options_or_default(from->options)->dclines)
        return refuse_value(from, name, value, "a matrix of numbers");
    return DIPOL_OK;
}

static void warn_of_left_out(const case_parts *from)
{
    if (!options_or_default(from->options)->dclines &&
        !is_empty(matlab_field_of(from->owner, "dcline")))
        warn(from->options, "%s: %sdcline (DC lines) is left out; --dclines lets it take part",
             from->path, from->prefix);
    for (size_t i = 0; i < COUNT_OF(left_out); i++)
        if (!is_empty(matlab_field_of(from->owner, left_out[i].field)))
            warn(from->options, "%s: %s%s (%s) is left out, so other tools may find another cost",
                 from->path, from->prefix, left_out[i].field, left_out[i].meaning);
}

dipol_status matpower_tables(const matlab_result *found, const char *path,
                             const dipol_options *options, arena *memory, case_file *file,
                             dipol_error *error)
{
    case_parts from = {.path = path, .options = options, .error = error};
    int version = 0;
    TRY(find_parts(&from, found));
    TRY(check_parts(&from));
    TRY(read_version(&from, &version));
    *file = (case_file){
        .tables = {.size = sizeof(dipol_case), .base_mva = *matlab_cells(from.parts[BASE_MVA])}};
    dipol_case *tables = &file->tables;
    copy_columns(from.parts[BUS], SIZE_MAX, memory, &tables->bus, &file->bus_lines);
    copy_columns(from.parts[GEN], version == 1 ? GEN_COLUMNS_1 : SIZE_MAX, memory, &tables->gen,
                 &file->gen_lines);
    copy_columns(from.parts[GENCOST], SIZE_MAX, memory, &tables->gencost, &file->gencost_lines);
    if (version == 1 && from.parts[BRANCH]->columns >= BRANCH_COLUMNS_1)
        convert_branches(&from, memory, file);
    else
        copy_columns(from.parts[BRANCH], SIZE_MAX, memory, &tables->branch, &file->branch_lines);
    const int *cost_lines = NULL;
    TRY(copy_dc_table(&from, "dcline", memory, &tables->dcline, &file->dcline_lines));
    TRY(copy_dc_table(&from, "dclinecost", memory, &tables->dclinecost, &cost_lines));
    TRY(matpower_names(from.owner, path, options, memory, tables, error));
    if (memory->failed)
        return FAIL_MEMORY(error);
    warn_of_left_out(&from);
    return DIPOL_OK;
}
