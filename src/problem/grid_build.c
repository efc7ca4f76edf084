/* From a case's tables to buses, branches and islands, under each DC model. */
#include "problem/grid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

dipol_status grid_blame(const grid_source *source, const int *lines, const char *what, size_t row,
                        dipol_error *error)
{
    if (lines && lines[row] > 0)
        error_locate(error, "%s, line %d: %s %zu", source->path, lines[row], what, row + 1);
    else
        error_locate(error, "%s: %s %zu", source->path, what, row + 1);
    return DIPOL_ERROR_INPUT;
}

/* Copies the first `kept` columns; those that the table lacks are 0. */
static dipol_status copy_table(arena *memory, const grid_source *source, const char *name,
                               const dipol_matrix *table, size_t needed, size_t kept,
                               dipol_matrix *copy, dipol_error *error)
{
    if (table->rows > INT32_MAX / 256 || (table->rows > 0 && !table->values))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.%s is missing or too long", source->path,
                    name);
    if (table->rows > 0 && table->columns < needed)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.%s has %zu columns, and needs at least %zu",
                    source->path, name, table->columns, needed);
    double *values = NEW(memory, double, table->rows *kept);
    if (!values)
        return FAIL_MEMORY(error);
    for (size_t row = 0; row < table->rows; row++)
        memcpy(values + row * kept, table->values + row * table->columns,
               MIN(kept, table->columns) * sizeof *values);
    *copy = (dipol_matrix){values, table->rows, kept};
    return DIPOL_OK;
}

static dipol_status copy_tables(dipol_problem *problem, const grid_source *source,
                                dipol_error *error)
{
    const dipol_case *from = &source->file->tables;
    dipol_case *to = &((grid *)problem->detail)->tables;
    arena *memory = &problem->memory;
    to->base_mva = from->base_mva;
    if (!(from->base_mva > 0 && isfinite(from->base_mva)))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.baseMVA must be positive", source->path);
    if (from->bus.rows == 0 || from->gen.rows == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: the case has no %s", source->path,
                    from->bus.rows ? "generators" : "buses");
    if (from->gencost.rows == 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: the case has no costs (mpc.gencost), so there is nothing to optimise",
                    source->path);
    if (from->gencost.rows != from->gen.rows && from->gencost.rows != 2 * from->gen.rows)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: mpc.gencost has %zu rows for %zu generators",
                    source->path, from->gencost.rows, from->gen.rows);
    dipol_matrix active_costs = from->gencost; /* a second half prices reactive power */
    active_costs.rows = from->gen.rows;
    TRY(copy_table(memory, source, "bus", &from->bus, BUS_KEPT, BUS_KEPT, &to->bus, error));
    TRY(copy_table(memory, source, "gen", &from->gen, GEN_KEPT, GEN_KEPT, &to->gen, error));
    TRY(copy_table(memory, source, "branch", &from->branch, BRANCH_ANGLE_MIN, BRANCH_KEPT,
                   &to->branch, error));
    return copy_table(memory, source, "gencost", &active_costs, COST_FIRST, active_costs.columns,
                      &to->gencost, error);
}

static int compare_numbers(const void *left, const void *right)
{
    const double a = ((const numbered_bus *)left)->number,
                 b = ((const numbered_bus *)right)->number;
    return (a > b) - (a < b);
}

int32_t grid_find_bus(const grid *net, double number)
{
    const numbered_bus *at = net->by_number;
    for (size_t count = net->bus_count; count > 1; count -= count / 2)
        at += at[count / 2].number <= number ? count / 2 : 0;
    return at->number == number ? at->bus : -1;
}

static dipol_status read_buses(grid *net, const grid_source *source, dipol_error *error)
{
    const dipol_matrix *table = &net->tables.bus;
    bool ascending = true;
    for (size_t b = 0; b < net->bus_count; b++) {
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
            return grid_blame(source, source->file->bus_lines, "bus row", b, error);
        }
        net->by_number[b] = (numbered_bus){number, (int32_t)b};
        ascending &= b == 0 || net->by_number[b - 1].number < number;
        net->buses[b].island = type == BUS_ISOLATED ? -1 : (int32_t)b;
        net->buses[b].fixed_load = net->dc_model == DC_PGLEARN ? 0 : cell(table, b, BUS_GS);
    }
    if (!ascending)
        qsort(net->by_number, net->bus_count, sizeof *net->by_number, compare_numbers);
    for (size_t b = 1; b < net->bus_count; b++)
        if (net->by_number[b - 1].number == net->by_number[b].number) {
            error_set(error, "another bus has the number %.0f", net->by_number[b].number);
            return grid_blame(source, source->file->bus_lines, "bus row",
                              (size_t)MAX(net->by_number[b - 1].bus, net->by_number[b].bus), error);
        }
    return DIPOL_OK;
}

static dipol_status attach(const grid *net, double number, double status, int32_t *bus,
                           dipol_error *error)
{
    *bus = grid_find_bus(net, number);
    if (*bus < 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "there is no bus %.15g", number);
    return isnan(status) ? FAIL(error, DIPOL_ERROR_INPUT, "its status is NaN") : DIPOL_OK;
}

static dipol_status read_branch(grid *net, size_t b, dipol_error *error)
{
    const double *row = net->tables.branch.values + b * BRANCH_KEPT;
    grid_branch *branch = net->branches + b;
    TRY(attach(net, row[BRANCH_FROM], row[BRANCH_STATUS], &branch->from, error));
    TRY(attach(net, row[BRANCH_TO], row[BRANCH_STATUS], &branch->to, error));
    if (row[BRANCH_STATUS] == 0 || net->buses[branch->from].island < 0 ||
        net->buses[branch->to].island < 0)
        return DIPOL_OK;
    const double r = row[BRANCH_R], x = row[BRANCH_X];
    if (!isfinite(r + x + row[BRANCH_TAP] + row[BRANCH_SHIFT]) || !(row[BRANCH_RATE] >= 0) ||
        isnan(row[BRANCH_ANGLE_MIN]) || isnan(row[BRANCH_ANGLE_MAX]))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "r, x, ratio and angle must be finite, rateA at least 0, and no limit NaN");
    if (net->dc_model == DC_MATPOWER)
        branch->susceptance =
            net->tables.base_mva / (x * (row[BRANCH_TAP] != 0 ? row[BRANCH_TAP] : 1));
    else if (x != 0)
        branch->susceptance = net->tables.base_mva * x / (r * r + x * x);
    if (!isfinite(branch->susceptance))
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "from bus %.0f to bus %.0f, it has zero reactance, which the DC model cannot "
                    "represent; give it a small one, or merge its buses",
                    row[BRANCH_FROM], row[BRANCH_TO]);
    return DIPOL_OK;
}

static dipol_status read_unit(grid *net, size_t g, dipol_error *error)
{
    const double *row = net->tables.gen.values + g * GEN_KEPT;
    grid_unit *unit = net->units + g;
    TRY(attach(net, row[GEN_BUS], row[GEN_STATUS], &unit->bus, error));
    if (row[GEN_STATUS] <= 0 || net->buses[unit->bus].island < 0)
        unit->bus = -1;
    else if (!(row[GEN_PMIN] < INFINITY && row[GEN_PMAX] > -INFINITY))
        return FAIL(error, DIPOL_ERROR_INPUT, "no output meets its Pmin and Pmax");
    return DIPOL_OK;
}

static int32_t root_of(grid_bus *buses, int32_t bus)
{
    while (buses[bus].island != bus)
        bus = buses[bus].island = buses[buses[bus].island].island;
    return bus;
}

/* Islands are numbered by their first bus. Each takes its first bus of type 3 as the reference, or
 * else its first bus. `reference` is scratch for one entry per bus. */
static void find_islands(grid *net, int32_t *reference, const grid_source *source,
                         const dipol_options *options)
{
    grid_bus *buses = net->buses;
    for (size_t b = 0; b < net->branch_count; b++)
        if (net->branches[b].susceptance != 0) {
            const int32_t from = root_of(buses, net->branches[b].from);
            const int32_t to = root_of(buses, net->branches[b].to);
            buses[MAX(from, to)].island = MIN(from, to);
        }
    size_t further_references = 0;
    for (size_t b = 0; b < net->bus_count; b++) {
        if (buses[b].island < 0)
            continue;
        if ((size_t)buses[b].island == b) {
            reference[net->island_count] = (int32_t)b;
            buses[b].island = (int32_t)net->island_count++;
            continue;
        }
        buses[b].island = buses[buses[b].island].island; /* an earlier bus, numbered already */
        int32_t *chosen = reference + buses[b].island;
        if (cell(&net->tables.bus, b, BUS_TYPE) != BUS_REFERENCE)
            continue;
        if (cell(&net->tables.bus, (size_t)*chosen, BUS_TYPE) == BUS_REFERENCE)
            further_references++;
        else
            *chosen = (int32_t)b;
    }
    for (size_t i = 0; i < net->island_count; i++)
        buses[reference[i]].reference = true;
    if (further_references)
        warn(options,
             "%s: an island has several reference buses. dipol fixes the angle of the first alone; "
             "MATPOWER fixes them all, and may find another cost",
             source->path);
}

static void angle_limits(int dc_model, const double *row, double *least, double *most)
{
    *least = row[BRANCH_ANGLE_MIN];
    *most = row[BRANCH_ANGLE_MAX];
    const bool unset = *least == 0 && *most == 0;
    if (dc_model == DC_MATPOWER) {
        *least = unset || *least <= -360 ? -INFINITY : *least;
        *most = unset || *most >= 360 ? INFINITY : *most;
    } else {
        *least = unset || *least <= -90 ? -60 : *least;
        *most = unset || *most >= 90 ? 60 : *most;
    }
}

/* A phase shifter's flow is its activity plus an offset, which its ends draw and supply. */
static void set_row_limits(dipol_problem *problem, grid *net)
{
    const double radian = M_PI / 180;
    for (size_t b = 0; b < net->branch_count; b++) {
        const double *row = net->tables.branch.values + b * BRANCH_KEPT;
        const grid_branch *branch = net->branches + b;
        const size_t i = net->island_count + b;
        problem->row_lower[i] = -INFINITY;
        problem->row_upper[i] = INFINITY;
        if (branch->susceptance == 0)
            continue;
        const double per_degree = branch->susceptance * radian;
        const double offset = net->dc_model == DC_MATPOWER ? -per_degree * row[BRANCH_SHIFT] : 0;
        const double rate =
            row[BRANCH_RATE] > 0 && row[BRANCH_RATE] < 1e10 ? row[BRANCH_RATE] : INFINITY;
        double least, most;
        angle_limits(net->dc_model, row, &least, &most);
        problem->row_lower[i] = MAX(-rate - offset, per_degree * (per_degree > 0 ? least : most));
        problem->row_upper[i] = MIN(rate - offset, per_degree * (per_degree > 0 ? most : least));
        problem->flow_offset[i] = offset;
        net->buses[branch->from].fixed_load += offset;
        net->buses[branch->to].fixed_load -= offset;
    }
}

/* PGLearn takes PowerModels' loads and units in the order of the file. */
static void describe_per_unit(dipol_problem *problem, grid *net)
{
    const size_t loads = grid_kind.candidates(problem, PARAMETER_LOAD, NULL);
    int *order = NEW(&problem->memory, int, loads);
    int *rows = NEW(&problem->memory, int, net->unit_count);
    bool *constant = NEW(&problem->memory, bool, net->unit_count);
    if (problem->memory.failed)
        return;
    net->per_unit = (per_unit_layout){net->tables.base_mva, loads, order, 0, rows, constant, 0};
    for (size_t p = 0; p < loads; p++)
        order[p] = (int)p;
    for (size_t g = 0; g < net->unit_count; g++)
        if (net->units[g].bus >= 0) {
            rows[net->per_unit.units] = (int)g + 1;
            constant[net->per_unit.units++] = net->units[g].constant_cost;
        }
    for (size_t b = 0; b < net->branch_count; b++)
        net->per_unit.branches += cell(&net->tables.branch, b, BRANCH_STATUS) != 0;
    problem->per_unit = &net->per_unit;
}

static dipol_status read_network(dipol_problem *problem, grid *net, const grid_source *source,
                                 const dipol_options *options, dipol_error *error)
{
    arena *memory = &problem->memory;
    net->bus_count = net->tables.bus.rows;
    net->branch_count = net->tables.branch.rows;
    net->unit_count = net->tables.gen.rows;
    net->buses = NEW(memory, grid_bus, net->bus_count);
    net->by_number = NEW(memory, numbered_bus, net->bus_count);
    net->branches = NEW(memory, grid_branch, net->branch_count);
    net->units = NEW(memory, grid_unit, net->unit_count);
    int32_t *reference = NEW(memory, int32_t, net->bus_count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(read_buses(net, source, error));
    for (size_t b = 0; b < net->branch_count; b++)
        if (read_branch(net, b, error) != DIPOL_OK)
            return grid_blame(source, source->file->branch_lines, "branch", b, error);
    for (size_t g = 0; g < net->unit_count; g++)
        if (read_unit(net, g, error) != DIPOL_OK)
            return grid_blame(source, source->file->gen_lines, "generator", g, error);
    find_islands(net, reference, source, options);

    problem->rows = net->island_count + net->branch_count;
    problem->row_lower = NEW(memory, double, problem->rows);
    problem->row_upper = NEW(memory, double, problem->rows);
    problem->flow_offset = NEW(memory, double, problem->rows);
    if (memory->failed)
        return FAIL_MEMORY(error);
    set_row_limits(problem, net);
    return DIPOL_OK;
}

dipol_status grid_build(dipol_problem *problem, const case_file *file, const char *path,
                        int dc_model, const dipol_options *options, dipol_error *error)
{
    grid *net = problem->detail = NEW(&problem->memory, grid, 1);
    problem->name = arena_text(&problem->memory, file->tables.name ? file->tables.name : "case");
    if (problem->memory.failed)
        return FAIL_MEMORY(error);
    const grid_source source = {file, path ? path : problem->name};
    net->dc_model = dc_model;
    TRY(copy_tables(problem, &source, error));
    TRY(read_network(problem, net, &source, options, error));
    TRY(grid_make_columns(problem, &source, error));
    const dipol_status status = grid_factor(problem, error);
    if (status != DIPOL_OK) {
        error_locate(error, "%s", source.path);
        return status;
    }
    problem->primal_count = net->unit_count;
    problem->price_count = net->bus_count;
    problem->first_flow = net->island_count;
    problem->unit = net->tables.base_mva;
    problem->tolerance = 1e-4;
    grid_make_taps(problem);
    describe_per_unit(problem, net);
    return problem->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}
