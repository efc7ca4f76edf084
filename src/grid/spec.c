#include "grid/spec.h"

#include "grid/grid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

dipol_status grid_blame(const grid_spec *spec, const int *lines, const char *what, size_t row,
                        dipol_error *error)
{
    if (lines && lines[row] > 0)
        error_locate(error, "%s, line %d: %s %zu", spec->path, lines[row], what, row + 1);
    else
        error_locate(error, "%s: %s %zu", spec->path, what, row + 1);
    return DIPOL_ERROR_INPUT;
}

/* Copies the first `kept` columns; those that the table lacks are 0. */
static dipol_status copy_table(arena *memory, const grid_spec *spec, const char *name,
                               const dipol_matrix *table, size_t needed, size_t kept,
                               dipol_matrix *copy, dipol_error *error)
{
    if (table->rows > INT32_MAX / 256 || (table->rows > 0 && !table->values))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.%s is missing or too long", spec->path,
                    name);
    if (table->rows > 0 && table->columns < needed)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.%s has %zu columns, and needs at least %zu",
                    spec->path, name, table->columns, needed);
    double *values = NEW(memory, double, table->rows *kept);
    if (!values)
        return FAIL_MEMORY(error);
    for (size_t row = 0; row < table->rows; row++)
        memcpy(values + row * kept, table->values + row * table->columns,
               MIN(kept, table->columns) * sizeof *values);
    *copy = (dipol_matrix){values, table->rows, kept};
    return DIPOL_OK;
}

/* In a copy of ours. */
static void join_crossed_limits(const dipol_matrix *table, size_t least, size_t most)
{
    for (size_t r = 0; r < table->rows; r++) {
        double *row = (double *)table->values + r * table->columns;
        if (row[least] > row[most] && row[least] - row[most] <= CROSSING_TOLERANCE)
            row[least] = row[most];
    }
}

static const char *const *copy_texts(arena *memory, const char *const *texts, size_t count)
{
    const char **copy = texts ? NEW(memory, const char *, count) : NULL;
    for (size_t i = 0; copy && i < count; i++)
        copy[i] = arena_text(memory, texts[i] ? texts[i] : "");
    return copy;
}

static const int *copy_lines(arena *memory, const int *lines, size_t count)
{
    return lines ? COPY(memory, int, lines, count) : NULL;
}

static dipol_status copy_dc_lines(arena *memory, grid_spec *spec, const case_file *file,
                                  dipol_error *error)
{
    const dipol_case *from = &file->tables;
    dipol_case *to = &spec->file.tables;
    if (from->dclinecost.rows > 0 && from->dclinecost.rows != from->dcline.rows)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.dclinecost has %zu rows for %zu DC lines",
                    spec->path, from->dclinecost.rows, from->dcline.rows);
    TRY(copy_table(memory, spec, "dcline", &from->dcline, DCLINE_KEPT, DCLINE_KEPT, &to->dcline,
                   error));
    spec->file.dcline_lines = copy_lines(memory, file->dcline_lines, from->dcline.rows);
    return copy_table(memory, spec, "dclinecost", &from->dclinecost, COST_FIRST,
                      from->dclinecost.columns, &to->dclinecost, error);
}

static dipol_status copy_tables(arena *memory, grid_spec *spec, const case_file *file,
                                dipol_error *error)
{
    const dipol_case *from = &file->tables;
    dipol_case *to = &spec->file.tables;
    to->base_mva = from->base_mva;
    if (!(from->base_mva > 0 && isfinite(from->base_mva)))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.baseMVA must be positive", spec->path);
    if (from->bus.rows == 0 || from->gen.rows == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the case has no %s", spec->path,
                    from->bus.rows ? "generators" : "buses");
    if (from->gencost.rows == 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: the case has no costs (mpc.gencost), so there is nothing to optimise",
                    spec->path);
    if (from->gencost.rows != from->gen.rows && from->gencost.rows != 2 * from->gen.rows)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.gencost has %zu rows for %zu generators",
                    spec->path, from->gencost.rows, from->gen.rows);
    dipol_matrix active_costs = from->gencost; /* a second half prices reactive power */
    active_costs.rows = from->gen.rows;
    TRY(copy_table(memory, spec, "bus", &from->bus, BUS_NEEDED, BUS_KEPT, &to->bus, error));
    TRY(copy_table(memory, spec, "gen", &from->gen, GEN_KEPT, GEN_KEPT, &to->gen, error));
    TRY(copy_table(memory, spec, "branch", &from->branch, BRANCH_ANGLE_MIN, BRANCH_KEPT,
                   &to->branch, error));
    TRY(copy_table(memory, spec, "gencost", &active_costs, COST_FIRST, active_costs.columns,
                   &to->gencost, error));
    if (spec->formulation.dclines)
        TRY(copy_dc_lines(memory, spec, file, error));
    join_crossed_limits(&to->gen, GEN_PMIN, GEN_PMAX);
    join_crossed_limits(&to->dcline, DCLINE_PMIN, DCLINE_PMAX);
    to->gen_names = copy_texts(memory, from->gen_names, from->gen.rows);
    to->bus_names = copy_texts(memory, from->bus_names, from->bus.rows);
    to->branch_names = copy_texts(memory, from->branch_names, from->branch.rows);
    to->dcline_names = copy_texts(memory, from->dcline_names, to->dcline.rows);
    to->gen_fuels = copy_texts(memory, from->gen_fuels, from->gen.rows);
    spec->file.bus_lines = copy_lines(memory, file->bus_lines, from->bus.rows);
    spec->file.gen_lines = copy_lines(memory, file->gen_lines, from->gen.rows);
    spec->file.gencost_lines = copy_lines(memory, file->gencost_lines, from->gen.rows);
    spec->file.branch_lines = copy_lines(memory, file->branch_lines, from->branch.rows);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static int compare_numbers(const void *left, const void *right)
{
    const double a = ((const numbered_element *)left)->number,
                 b = ((const numbered_element *)right)->number;
    return (a > b) - (a < b);
}

/* Fills by_number [buses]. */
static dipol_status check_buses(const grid_spec *spec, numbered_element *by_number,
                                dipol_error *error)
{
    const dipol_matrix *table = &spec->file.tables.bus;
    bool ascending = true;
    for (size_t b = 0; b < spec->file.tables.bus.rows; b++) {
        const double number = cell(table, b, BUS_NUMBER), type = cell(table, b, BUS_TYPE);
        const char *fault = NULL;
        if (!(number >= 0 && number < 1e15 && number == floor(number)))
            fault = "its number must be whole and not negative";
        else if (!(type >= 1 && type <= BUS_ISOLATED && type == floor(type)))
            fault = "its type must be 1, 2, 3 or 4";
        else if (!isfinite(cell(table, b, BUS_PD) + cell(table, b, BUS_GS)))
            fault = "Pd and Gs must be finite";
        if (fault) {
            error_set(error, "%s", fault);
            return grid_blame(spec, spec->file.bus_lines, "bus row", b, error);
        }
        by_number[b] = (numbered_element){number, (int32_t)b};
        ascending &= b == 0 || by_number[b - 1].number < number;
    }
    if (!ascending)
        qsort(by_number, spec->file.tables.bus.rows, sizeof *by_number, compare_numbers);
    for (size_t b = 1; b < spec->file.tables.bus.rows; b++)
        if (by_number[b - 1].number == by_number[b].number) {
            error_set(error, "another bus has the number %.0f", by_number[b].number);
            return grid_blame(spec, spec->file.bus_lines, "bus row",
                              (size_t)MAX(by_number[b - 1].index, by_number[b].index), error);
        }
    return DIPOL_OK;
}

/* Each row names a bus in its first `ends` columns, and has a status. */
static dipol_status check_elements(const grid_spec *spec, const dipol_matrix *table, size_t ends,
                                   size_t status, const int *lines, const char *what,
                                   dipol_error *error)
{
    for (size_t row = 0; row < table->rows; row++) {
        for (size_t end = 0; end < ends; end++)
            if (grid_find_bus(spec, cell(table, row, end)) < 0) {
                error_set(error, "there is no bus %.15g", cell(table, row, end));
                return grid_blame(spec, lines, what, row, error);
            }
        if (isnan(cell(table, row, status))) {
            error_set(error, "its status is NaN");
            return grid_blame(spec, lines, what, row, error);
        }
    }
    return DIPOL_OK;
}

static dipol_status list_elements(dipol_problem *problem, const grid_spec *spec, dipol_error *error)
{
    const dipol_case *c = &spec->file.tables;
    element_names *names = &problem->names;
    arena *memory = &problem->memory;
    numbered_element *by_number = NEW(memory, numbered_element, c->bus.rows);
    names->owner = problem->name;
    names->of[ELEMENT_BUS] = (element_list){.table = &c->bus, .by_number = by_number};
    elements_list(names, ELEMENT_BUS, c->bus.rows, c->bus_names, memory);
    elements_list(names, ELEMENT_UNIT, c->gen.rows, c->gen_names, memory);
    elements_list(names, ELEMENT_BRANCH, c->branch.rows, c->branch_names, memory);
    elements_list(names, ELEMENT_DCLINE, c->dcline.rows, c->dcline_names, memory);
    elements_list(names, ELEMENT_AREA, (size_t)INT32_MAX + 1, NULL, memory);
    elements_list(names, ELEMENT_ZONE, (size_t)INT32_MAX + 1, NULL, memory);
    return memory->failed ? FAIL_MEMORY(error) : check_buses(spec, by_number, error);
}

dipol_status grid_copy_case(dipol_problem *problem, const case_file *file, const char *path,
                            int dc_model, const grid_formulation *formulation, dipol_error *error)
{
    arena *memory = &problem->memory;
    grid_spec *spec = problem->spec = NEW(memory, grid_spec, 1);
    problem->name = arena_text(memory, file->tables.name ? file->tables.name : "case");
    path = path ? arena_text(memory, path) : problem->name;
    if (memory->failed)
        return FAIL_MEMORY(error);
    *spec = (grid_spec){
        .dc_model = dc_model, .formulation = *formulation, .path = path, .names = &problem->names};
    TRY(copy_tables(memory, spec, file, error));
    TRY(list_elements(problem, spec, error));
    const case_file *own = &spec->file;
    TRY(check_elements(spec, &own->tables.branch, 2, BRANCH_STATUS, own->branch_lines, "branch",
                       error));
    TRY(check_elements(spec, &own->tables.gen, 1, GEN_STATUS, own->gen_lines, "generator", error));
    return check_elements(spec, &own->tables.dcline, 2, DCLINE_STATUS, own->dcline_lines, "DC line",
                          error);
}

void list_every_outage(grid_spec *spec, arena *memory)
{
    const size_t count = spec->file.tables.branch.rows;
    int32_t *numbers = NEW(memory, int32_t, count + 1);
    for (size_t b = 0; numbers && b <= count; b++)
        numbers[b] = (int32_t)b;
    spec->contingencies = (contingency_list){.count = count, .start = numbers, .branches = numbers};
}

dipol_status grid_from_case(dipol_problem *problem, const case_file *file, const char *path,
                            const dipol_options *options, dipol_error *error)
{
    grid_formulation formulation = {
        {options->shed_cost, options->spill_cost, options->overload_cost},
        options->commitment,
        options->dclines,
        NO_CONTINGENCIES,
        options->emergency};
    if (options->minimise == MINIMISE_SHED && !isnan(options->overload_cost))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "--overload-cost does not go with --minimise shed: nothing but shedding has a "
                    "cost there, so branch limits are hard");
    if (options->minimise == MINIMISE_SHED) {
        formulation.relief_cost[RELIEF_SHED] = 1;
        formulation.relief_cost[RELIEF_SPILL] = 0;
    }
    if (options->contingencies[0])
        formulation.contingencies =
            strcmp(options->contingencies, "all") == 0 ? ALL_CONTINGENCIES : GIVEN_CONTINGENCIES;
    TRY(grid_copy_case(problem, file, path, options->dc_model, &formulation, error));
    grid_spec *spec = problem->spec;
    if (formulation.dclines && file->tables.dcline.rows == 0)
        warn(options, "%s has no DC lines (mpc.dcline), so --dclines changes nothing", spec->path);
    if (options->dc_model == DC_PGLEARN)
        make_basic_case(spec, &problem->memory);
    if (formulation.contingencies == ALL_CONTINGENCIES)
        list_every_outage(spec, &problem->memory);
    if (formulation.contingencies == GIVEN_CONTINGENCIES)
        TRY(contingencies_read(options->contingencies, spec->names, options, &problem->memory,
                               &spec->contingencies, error));
    if (problem->memory.failed)
        return FAIL_MEMORY(error);
    const contingency_list *list = &spec->contingencies;
    for (size_t c = 0; c < list->count; c++)
        if (list->start[c + 1] - list->start[c] > MOST_BRANCHES_AT_ONCE)
            return FAIL(error, DIPOL_ERROR_INPUT,
                        "%s: contingency %zu takes out more than the limit of %d branches",
                        options->contingencies, c + 1, MOST_BRANCHES_AT_ONCE);
    return read_side_files(problem, options, error);
}

/* MATPOWER's makeAang limits a branch if a side lies strictly within 360 degrees, or if just one
 * side is 0. It then takes both sides as written, unless they lie beyond 360. PowerModels replaces
 * what is unset, or from 90 degrees on, by 60. */
void angle_limits(int dc_model, const double *branch_row, double *least, double *most)
{
    const double low = branch_row[BRANCH_ANGLE_MIN], high = branch_row[BRANCH_ANGLE_MAX];
    if (dc_model == DC_MATPOWER) {
        const bool limited =
            (low != 0 && low > -360) || (high != 0 && high < 360) || (low == 0) != (high == 0);
        *least = limited && low >= -360 ? low : -INFINITY;
        *most = limited && high <= 360 ? high : INFINITY;
    } else {
        const bool unset = low == 0 && high == 0;
        *least = unset || low <= -90 ? -60 : low;
        *most = unset || high >= 90 ? 60 : high;
    }
}
