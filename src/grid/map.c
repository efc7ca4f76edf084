/* How loads and columns enter the factor's nodes, and how rows are read from them.
 *
 * The nodes take withdrawals (load less generation) and come out of a solve as minus the angles.
 * B is symmetric, so the same solve serves for the transpose. */
#include "grid/grid.h"

#include "program/sparse.h"
#include "verify/rounding.h"

#include <math.h>

/* A window is this many tolerances wider than its limits: less than a negligible violation. */
#define WINDOW_SLACK 0.04
/* A window errs on the narrow side, since what falls outside is then looked at exactly. So an open
 * side may be closed anywhere, and is this many MW from the other. */
#define OPEN_WINDOW 1e6

static void add_step(parameter_map *map, int32_t to, int32_t from, double factor)
{
    step_list *prelude = &map->plan.prelude;
    prelude->steps[prelude->count++] = (elimination){to, from, factor};
}

static dipol_status claim_bus(const dipol_problem *problem, grid *net, size_t b, size_t p,
                              double share, dipol_error *error)
{
    grid_bus *bus = net->buses + b;
    if (bus->load_parameter >= 0) {
        char first[256], second[256];
        problem_name(problem, DIPOL_PARAMETERS, (size_t)bus->load_parameter, first, sizeof first);
        problem_name(problem, DIPOL_PARAMETERS, p, second, sizeof second);
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "the columns \"%s\" and \"%s\" both set the load at %s", first, second,
                    element_title(&problem->names, ELEMENT_BUS, b).text);
    }
    bus->load_parameter = (int32_t)p;
    bus->share = share;
    problem->rows.nominal_shift[bus->island] += share * problem->nominal[p];
    return DIPOL_OK;
}

/* The leading loads arrive summed, and count for the first island unless they are moved. */
static dipol_status map_load(dipol_problem *problem, grid *net, size_t p, dipol_error *error)
{
    parameter_map *map = &problem->map;
    const grid_bus *bus = net->buses + problem->parameters[p].index;
    TRY(claim_bus(problem, net, (size_t)problem->parameters[p].index, p, 1, error));
    map->node[p] = bus->node;
    map->summed += map->summed == p;
    if (p < map->summed && bus->island == 0)
        return DIPOL_OK;
    add_step(map, balance_node(bus->island), bus->node, -1);
    if (p < map->summed)
        add_step(map, balance_node(0), bus->node, 1);
    return DIPOL_OK;
}

/* A total is shared among its buses in proportion to their loads in the case. */
static dipol_status map_total(dipol_problem *problem, grid *net, size_t p, dipol_error *error)
{
    parameter_map *map = &problem->map;
    double shares = 0;
    if (problem->nominal[p] == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "parameter %zu is a total of no load", p + 1);
    map->node[p] = (int32_t)map->node_count++;
    for (size_t b = 0; b < net->bus_count; b++) {
        if (!grid_covers(problem, problem->parameters[p],
                         (parameter){PARAMETER_LOAD, (int32_t)b, 0}))
            continue;
        const double share = cell(&net->spec->file.tables.bus, b, BUS_PD) / problem->nominal[p];
        TRY(claim_bus(problem, net, b, p, share, error));
        shares += fabs(share);
        if (share == 0)
            continue;
        add_step(map, net->buses[b].node, map->node[p], share);
        add_step(map, balance_node(net->buses[b].island), map->node[p], -share);
    }
    map->size_gain = MAX(map->size_gain, SECOND_ORDER * shares);
    return DIPOL_OK;
}

/* These come after the loads, which map_load reads back from their buses' nodes. */
static void map_added_loads(dipol_problem *problem, grid *net)
{
    parameter_map *map = &problem->map;
    for (size_t p = 0; p < problem->parameter_count; p++) {
        if (problem->parameters[p].kind != PARAMETER_ADD)
            continue;
        grid_bus *bus = net->buses + problem->parameters[p].index;
        bus->added_parameter = (int32_t)p;
        net->added_count++;
        map->node[p] = (int32_t)map->node_count++;
        add_step(map, bus->node, map->node[p], 1);
        add_step(map, balance_node(bus->island), map->node[p], -1);
    }
}

/* What every scenario withdraws: shunts, transits, and any load that is no parameter. */
static void map_fixed_loads(dipol_problem *problem, grid *net, double *by_island)
{
    const dipol_matrix *table = &net->spec->file.tables.bus;
    parameter_map *map = &problem->map;
    for (size_t b = 0; b < net->bus_count; b++) {
        grid_bus *bus = net->buses + b;
        if (net->spec->dc_model != DC_PGLEARN)
            bus->fixed_demand = cell(table, b, BUS_GS);
        if (bus->load_parameter < 0)
            bus->fixed_demand += cell(table, b, BUS_PD);
        const double load = bus->fixed_demand + bus->transit;
        if (bus->island < 0)
            continue;
        map->fixed_size += fabs(bus->fixed_demand) + fabs(bus->transit);
        by_island[bus->island] += load;
        if (load != 0)
            add_step(map, bus->node, NODE_ONE, load);
    }
    for (size_t i = 0; i < net->island_count; i++) {
        add_step(map, balance_node((int32_t)i), NODE_ONE, -by_island[i]);
        problem->rows.nominal_shift[i] += by_island[i];
    }
}

static void connect_rows(dipol_problem *problem, grid *net, difference *feed, difference *read)
{
    for (size_t i = 0; i < net->island_count; i++) {
        feed[i] = (difference){NODE_SCRATCH, balance_node((int32_t)i), 1};
        read[i] = (difference){NODE_ZERO, balance_node((int32_t)i), -1};
    }
    for (size_t b = 0; b < net->branch_count; b++) {
        const grid_branch *branch = net->branches + b;
        const grid_bus *from = net->buses + branch->from, *to = net->buses + branch->to;
        net->branch_ends[b] = (difference){from->node, to->node, 1};
        feed[branch_row_number(net, b)] =
            (difference){from->node, to->node, from == to ? 0 : branch->susceptance};
        read[branch_row_number(net, b)] =
            (difference){from->angle_node, to->angle_node, -branch->susceptance};
    }
    for (size_t i = 0; i < problem->rows.count; i++)
        problem->map.base_shifts[i] = (difference){read[i].plus, read[i].minus, -read[i].gain};
}

/* Appends to a column of the balances, whose last entry is at end[-1]. */
static void add_to_balance(sparse *by_column, size_t j, int32_t island, double gain)
{
    int32_t *end = by_column->start + j + 1;
    if (*end == by_column->start[j] || by_column->index[*end - 1] != island)
        by_column->index[(*end)++] = island;
    by_column->value[*end - 1] += gain;
}

static void connect_columns(dipol_problem *problem, grid *net, difference *feed, difference *read)
{
    const size_t n = problem->columns.count;
    sparse by_column = sparse_allocate(&problem->built, n, 2 * n, false);
    double *at_bus = NEW(&problem->built, double, net->bus_count);
    for (size_t j = 0; j < n && !problem->built.failed; j++) {
        by_column.start[j + 1] = by_column.start[j];
        for (size_t end = 0; end < (j < net->first_dc_column ? 1 : ENDS); end++) {
            difference *into = end ? net->dc_feed + (j - net->first_dc_column) : feed + j;
            difference *from = end ? net->dc_read + (j - net->first_dc_column) : read + j;
            const int32_t b = net->injections[j][end].bus;
            const double gain = net->injections[j][end].gain;
            *into = (difference){NODE_SCRATCH, NODE_SCRATCH, 0};
            *from = (difference){NODE_ZERO, NODE_ZERO, 0};
            if (gain == 0)
                continue;
            const grid_bus *bus = net->buses + b;
            *into = (difference){bus->node, balance_node(bus->island), -gain};
            *from = (difference){bus->angle_node, balance_node(bus->island), gain};
            add_to_balance(&by_column, j, bus->island, gain);
            at_bus[b]++;
            net->columns_at_bus = MAX(net->columns_at_bus, at_bus[b]);
        }
    }
    if (!problem->built.failed)
        problem->rows.matrix = sparse_transpose(&problem->built, &by_column, net->island_count);
}

static window window_of(const dipol_problem *problem, size_t row, difference read)
{
    const double slack = WINDOW_SLACK * problem->tolerance;
    const double lower = problem->rows.lower[row] - slack, upper = problem->rows.upper[row] + slack;
    const double low = MAX(lower, MIN(upper, 0) - OPEN_WINDOW);
    const double high = MIN(upper, MAX(lower, 0) + OPEN_WINDOW);
    const double rounding = roundings(8) * (fabs(low) + fabs(high));
    const uint32_t bytes = GROUP * sizeof(double);
    return (window){(uint32_t)read.plus * bytes, (uint32_t)read.minus * bytes,
                    (low + high) / 2 / read.gain, ((high - low) / 2 - rounding) / fabs(read.gain)};
}

/* Sorts them by their first node, by counting. */
static void list_windows(dipol_problem *problem, grid *net)
{
    const row_table *rows = &problem->rows;
    size_t *place = NEW(&problem->built, size_t, net->node_count + 1);
    net->windows = NEW(&problem->built, window, net->branch_count);
    net->window_branches = NEW(&problem->built, int32_t, net->branch_count);
    for (int placing = 0; placing < 2 && !problem->built.failed; placing++) {
        for (size_t b = 0; b < net->branch_count; b++) {
            const size_t i = (size_t)branch_row_number(net, b);
            if ((isinf(rows->lower[i]) && isinf(rows->upper[i])) ||
                has_varying_rate(net->branches + b))
                continue;
            const difference read = net->matrix.row_read[i];
            const size_t at = place[(size_t)MIN(read.plus, read.minus) + !placing]++;
            if (placing) {
                net->windows[at] = window_of(problem, i, read);
                net->window_branches[at] = (int32_t)b;
                net->window_count++;
            }
        }
        for (size_t node = 0; !placing && node < net->node_count; node++)
            place[node + 1] += place[node];
    }
}

/* Loads, units and relief inject at their buses, and an outage's transfer at any. */
static void plan_power_flow(dipol_problem *problem, grid *net)
{
    const parameter_map *map = &problem->map;
    arena *memory = &problem->built;
    bool *filled = NEW(memory, bool, map->node_count), *set = NEW(memory, bool, map->node_count);
    net->cleared = NEW(memory, int32_t, map->node_count);
    if (memory->failed)
        return;
    for (size_t node = 0; node < map->node_count; node++)
        filled[node] = node < net->first_unknown || map->sets_matrix;
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++)
        filled[bus->node] |= has_varying_demand(bus) || bus->fixed_demand != 0 || bus->transit != 0;
    for (size_t j = 0; j < problem->columns.count; j++)
        for (size_t end = 0; end < ENDS; end++)
            filled[net->buses[net->injections[j][end].bus].node] |=
                net->injections[j][end].gain != 0;
    for (size_t p = 0; p < problem->parameter_count; p++)
        set[map->node[p]] = true;
    for (size_t node = 0; node < net->node_count; node++)
        if (filled[node] && !set[node])
            net->cleared[net->cleared_count++] = (int32_t)node;
    plan_for_inputs(&map->plan, net->node_count, filled, memory, &net->power_flow);
}

static dipol_status map_parameters(dipol_problem *problem, grid *net, dipol_error *error)
{
    parameter_map *map = &problem->map;
    map->node_count = net->node_count;
    add_step(map, balance_node(0), NODE_SUM, -1);
    for (size_t p = 0; p < problem->parameter_count; p++) {
        const int32_t kind = problem->parameters[p].kind;
        if (kind == PARAMETER_LOAD)
            TRY(map_load(problem, net, p, error));
        else if (is_load_total(kind))
            TRY(map_total(problem, net, p, error));
        else if (map->direct[p] >= 0)
            map->node[p] = (int32_t)map->node_count++;
    }
    return DIPOL_OK;
}

dipol_status build_map(dipol_problem *problem, grid *net, dipol_error *error)
{
    arena *memory = &problem->built;
    const size_t m = problem->rows.count, n = problem->columns.count;
    difference *row_feed = NEW(memory, difference, m), *row_read = NEW(memory, difference, m);
    difference *column_feed = NEW(memory, difference, n), *column_read = NEW(memory, difference, n);
    net->matrix = (factored_matrix){row_feed, column_read, column_feed, row_read};
    net->dc_feed = NEW(memory, difference, n - net->first_dc_column);
    net->dc_read = NEW(memory, difference, n - net->first_dc_column);
    net->branch_ends = NEW(memory, difference, net->branch_count);
    problem->map.base_shifts = NEW(memory, difference, m);
    /* A bus takes two steps for its load, two for an added one, and one for what is fixed. */
    problem->map.plan.prelude =
        (step_list){NEW(memory, elimination, 5 * net->bus_count + net->island_count + 1), 0};
    problem->rows.nominal_shift = NEW(memory, double, net->island_count);
    double *by_island = NEW(memory, double, net->island_count);
    if (memory->failed)
        return FAIL_MEMORY(error);
    TRY(map_parameters(problem, net, error));
    map_added_loads(problem, net);
    map_fixed_loads(problem, net, by_island);
    connect_rows(problem, net, row_feed, row_read);
    connect_columns(problem, net, column_feed, column_read);
    list_windows(problem, net);
    list_price_windows(problem, net);
    plan_power_flow(problem, net);
    return memory->failed ? FAIL_MEMORY(error) : DIPOL_OK;
}
