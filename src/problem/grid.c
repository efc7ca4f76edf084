/* What a grid's parameters mean, and its entry in the table of kinds. */
#include "problem/grid.h"

#include "base/number.h"
#include "base/text.h"
#include "problem/sparse.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool has_ending(const char *path)
{
    return ends_with(path, ".m") || ends_with(path, ".mat");
}

static dipol_status read_file(dipol_problem *problem, const char *path,
                              const dipol_options *options, dipol_error *error)
{
    arena scratch = {0};
    case_file file;
    dipol_status status = matpower_read(path, options, &scratch, &file, error);
    if (status == DIPOL_OK)
        status = grid_build(problem, &file, path, options->dc_model, options, error);
    arena_free(&scratch);
    return status;
}

static const char *const table_names[] = {"grid.bus", "grid.gen", "grid.branch", "grid.gencost"};

static void save(const dipol_problem *problem, tensors *file)
{
    const grid *net = problem->detail;
    const dipol_case *c = &net->tables;
    const dipol_matrix *tables[] = {&c->bus, &c->gen, &c->branch, &c->gencost};
    tensors_put_text(file, "grid.dc_model", dc_model_words[net->dc_model]);
    tensors_put(file, "grid.base_mva", TENSOR_F64, 1, 1, &c->base_mva);
    for (size_t t = 0; t < COUNT_OF(tables); t++)
        tensors_put(file, table_names[t], TENSOR_F64, tables[t]->rows, tables[t]->columns,
                    tables[t]->values);
}

static dipol_status load(dipol_problem *problem, const tensors *file, dipol_error *error)
{
    case_file found = {.tables.name = tensors_text(file, "problem.name")};
    dipol_case *c = &found.tables;
    dipol_matrix *tables[] = {&c->bus, &c->gen, &c->branch, &c->gencost};
    tensor table;
    for (size_t t = 0; t < COUNT_OF(tables); t++) {
        TRY(tensors_get(file, table_names[t], TENSOR_F64, ANY_SIZE, ANY_SIZE, &table, error));
        *tables[t] = (dipol_matrix){table.data, table.rows, table.columns};
    }
    TRY(tensors_get(file, "grid.base_mva", TENSOR_F64, 1, 1, &table, error));
    c->base_mva = *(const double *)table.data;
    const char *word = tensors_text(file, "grid.dc_model");
    for (int model = 0; word && model < DC_MODELS; model++)
        if (strcmp(word, dc_model_words[model]) == 0)
            return grid_build(problem, &found, NULL, model, NULL, error);
    return FAIL(error, DIPOL_ERROR_INPUT, "its DC model is unknown");
}

static double nominal(const dipol_problem *problem, parameter which)
{
    const grid *net = problem->detail;
    const size_t index = (size_t)which.index;
    if (which.column != 0)
        return NAN;
    if (which.kind == PARAMETER_LOAD)
        return index < net->bus_count && net->buses[index].island >= 0
                   ? cell(&net->tables.bus, index, BUS_PD)
                   : NAN;
    if (index >= net->unit_count || net->units[index].bus < 0)
        return NAN;
    if (which.kind == VARY_PMAX || which.kind == VARY_PMIN)
        return cell(&net->tables.gen, index, which.kind == VARY_PMAX ? GEN_PMAX : GEN_PMIN);
    return which.kind == VARY_COST && !net->units[index].piecewise
               ? problem->field[FIELD_COST][net->units[index].first_column]
               : NAN;
}

static size_t candidates(const dipol_problem *problem, int kind, parameter *out)
{
    const grid *net = problem->detail;
    const bool loads = kind == PARAMETER_LOAD;
    size_t count = 0;
    for (size_t i = 0; i < (loads ? net->bus_count : net->unit_count); i++) {
        const parameter which = {kind, (int32_t)i, 0};
        const double value = nominal(problem, which);
        if (!isfinite(value) || (value == 0 && !(loads && cell(&net->tables.bus, i, BUS_QD) != 0)))
            continue;
        if (out)
            out[count] = which;
        count++;
    }
    return count;
}

static double whole_text_number(const char *digits)
{
    double number = NAN;
    const char *end = digits + strlen(digits);
    return number_parse(digits, end, '.', &number) == end ? number : NAN;
}

static dipol_status parse_bus(const dipol_problem *problem, const char *name, parameter *found,
                              dipol_error *error)
{
    const grid *net = problem->detail;
    const char *digits =
        strncasecmp(name, "bus", 3) == 0 ? name + 3 + strspn(name + 3, " _") : name;
    *found = (parameter){PARAMETER_LOAD, grid_find_bus(net, whole_text_number(digits)), 0};
    if (found->index < 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" is not a bus of %s", name,
                    problem->name);
    if (net->buses[found->index].island < 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "column \"%.200s\" is an isolated bus (type 4) of %s, which takes no load",
                    name, problem->name);
    return DIPOL_OK;
}

static dipol_status parse(const dipol_problem *problem, const char *name, parameter *found,
                          dipol_error *error)
{
    const grid *net = problem->detail;
    int32_t kind = 0;
    const char *rest = parameter_split(name, &kind);
    if (!rest)
        return parse_bus(problem, name, found, error);
    const double row = whole_text_number(rest);
    const char *fault = NULL;
    if (kind != VARY_PMAX && kind != VARY_PMIN && kind != VARY_COST)
        fault = "is not a bus number, pmax:G, pmin:G or cost:G";
    else if (!(row >= 1 && row <= (double)net->unit_count && row == floor(row)))
        fault = "names no generator row";
    else if (net->units[(size_t)row - 1].bus < 0)
        fault = "names a generator that is out of service";
    else if (kind == VARY_COST && net->units[(size_t)row - 1].piecewise)
        fault = "names a generator with a piecewise cost, which has no one linear coefficient,";
    if (fault)
        return FAIL(error, DIPOL_ERROR_INPUT, "column \"%.200s\" %s in %s", name, fault,
                    problem->name);
    *found = (parameter){kind, (int32_t)row - 1, 0};
    return DIPOL_OK;
}

static void wire_unit(dipol_problem *problem, size_t p)
{
    const grid *net = problem->detail;
    const parameter which = problem->parameters[p];
    const grid_unit *unit = net->units + which.index;
    const int field = which.kind == VARY_COST   ? FIELD_COST
                      : which.kind == VARY_PMIN ? FIELD_LOWER
                                                : FIELD_UPPER;
    problem->node[p] = (int32_t)problem->node_count++;
    for (int32_t j = unit->first_column; j < unit->first_column + unit->columns; j++) {
        binding *rule = problem->bindings + problem->binding_count++;
        *rule = grid_limit_binding(net, unit, j, field);
        rule->raw = problem->raw[p];
    }
}

static void add_step(dipol_problem *problem, int32_t to, int32_t from, double factor)
{
    step_list *prelude = &problem->circuit.prelude;
    prelude->steps[prelude->count++] = (elimination){to, from, factor};
}

/* The leading loads arrive summed, and count for the first island unless they are moved. */
static void wire_load(dipol_problem *problem, size_t p)
{
    const grid_bus *bus = ((const grid *)problem->detail)->buses + problem->parameters[p].index;
    problem->node[p] = bus->node;
    problem->nominal_shift[bus->island] += problem->nominal[p];
    problem->summed += problem->summed == p;
    if (p < problem->summed && bus->island == 0)
        return;
    add_step(problem, balance_node(bus->island), bus->node, -1);
    if (p < problem->summed)
        add_step(problem, balance_node(0), bus->node, 1);
}

/* What every scenario withdraws: shunts, phase shifters, and any load that is no parameter. */
static void wire_fixed_loads(dipol_problem *problem, const bool *is_parameter, double *by_island)
{
    const grid *net = problem->detail;
    problem->fixed_size = 0;
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        const double load =
            bus->fixed_load + (is_parameter[b] ? 0 : cell(&net->tables.bus, b, BUS_PD));
        if (bus->island < 0 || load == 0)
            continue;
        add_step(problem, bus->node, NODE_ONE, load);
        by_island[bus->island] += load;
        problem->fixed_size += fabs(load);
    }
    for (size_t i = 0; i < net->island_count; i++) {
        add_step(problem, balance_node((int32_t)i), NODE_ONE, -by_island[i]);
        problem->nominal_shift[i] += by_island[i];
    }
}

static void wire_balances(dipol_problem *problem)
{
    const grid *net = problem->detail;
    const sparse by_column =
        sparse_allocate(&problem->wired, problem->columns, problem->columns, false);
    if (problem->wired.failed)
        return;
    for (size_t j = 0; j < problem->columns; j++) {
        by_column.start[j + 1] = (int32_t)j + 1;
        by_column.index[j] = net->buses[net->units[problem->owner[j]].bus].island;
        by_column.value[j] = 1;
    }
    problem->matrix = sparse_transpose(&problem->wired, &by_column, net->island_count);
}

static void wire(dipol_problem *problem)
{
    const grid *net = problem->detail;
    arena *memory = &problem->wired;
    problem->circuit.prelude =
        (step_list){NEW(memory, elimination, 3 * net->bus_count + net->island_count + 1), 0};
    problem->bindings = NEW(memory, binding, FIELDS * problem->columns);
    problem->nominal_shift = NEW(memory, double, net->island_count);
    double *by_island = NEW(memory, double, net->island_count);
    bool *is_parameter = NEW(memory, bool, net->bus_count);
    wire_balances(problem);
    if (memory->failed)
        return;
    problem->node_count = net->node_count;
    problem->summed = 0;
    add_step(problem, balance_node(0), NODE_SUM, -1);
    for (size_t p = 0; p < problem->parameter_count; p++) {
        if (problem->parameters[p].kind == PARAMETER_LOAD) {
            is_parameter[problem->parameters[p].index] = true;
            wire_load(problem, p);
        } else {
            wire_unit(problem, p);
        }
    }
    wire_fixed_loads(problem, is_parameter, by_island);
}

static int entry_name(const dipol_problem *problem, dipol_list list, size_t index, char *buffer,
                      size_t size)
{
    const grid *net = problem->detail;
    if (list == DIPOL_PRIMAL)
        return snprintf(buffer, size, "gen%zu", index + 1);
    if (list == DIPOL_DUALS)
        return index < net->island_count
                   ? snprintf(buffer, size, "balance%zu", index + 1)
                   : snprintf(buffer, size, "branch%zu", index - net->island_count + 1);
    if (list == DIPOL_PARAMETERS) {
        const parameter which = problem->parameters[index];
        if (which.kind != PARAMETER_LOAD)
            return snprintf(buffer, size, "%s:%d", vary_words[which.kind], which.index + 1);
        index = (size_t)which.index;
    }
    return snprintf(buffer, size, "%lld", (long long)cell(&net->tables.bus, index, BUS_NUMBER));
}

static void row_note(const dipol_problem *problem, size_t row, char *buffer, size_t size)
{
    const grid *net = problem->detail;
    const size_t b = row - net->island_count;
    if (row >= net->island_count)
        snprintf(buffer, size, "bus %.0f to bus %.0f", cell(&net->tables.branch, b, BRANCH_FROM),
                 cell(&net->tables.branch, b, BRANCH_TO));
}

static void facts(const dipol_problem *problem, fact_list *into)
{
    const grid *net = problem->detail;
    fact_text(into, "dc_model", dc_model_words[net->dc_model]);
    fact_number(into, "buses", (double)net->bus_count);
    fact_number(into, "branches", (double)net->branch_count);
    fact_number(into, "generators", (double)net->unit_count);
    fact_number(into, "islands", (double)net->island_count);
    fact_number(into, "loads", (double)net->per_unit.loads);
    fact_number(into, "load_low", problem->load_range[0]);
    fact_number(into, "load_high", problem->load_range[1]);
    fact_number(into, "noise", problem->noise);
}

const problem_kind grid_kind = {
    .name = "grid",
    .total_label = "Total load (MW)",
    .row_label = "Lines",
    .has_ending = has_ending,
    .read = read_file,
    .load = load,
    .save = save,
    .candidates = candidates,
    .parse = parse,
    .nominal = nominal,
    .wire = wire,
    .entry_name = entry_name,
    .row_note = row_note,
    .facts = facts,
    .activities = grid_activities,
    .dense_rows = grid_dense_rows,
    .prices = grid_prices,
};
