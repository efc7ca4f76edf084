/* Flows and bus prices of GROUP scenarios, through the sparse factor. */
#include "grid/rows.h"

#include "grid/security.h"
#include "verify/rounding.h"

#include <math.h>
#include <string.h>

/* A residual is measured, and not merely bounded, if its bound is above this many tolerances. */
#define LARGE_RESIDUAL 0.3
/* A sum of injections is rounded at most this often for a load's share, its shunt, its transit, its
 * two reliefs, and the reading of a flow. */
enum { FURTHER_ROUNDINGS = 12 };

void grid_open_view(scenario_view *view, arena *memory)
{
    const grid *net = view->problem->detail;
    const size_t n = view->problem->columns.count, branches = net->branch_count;
    grid_view *own = NEW(memory, grid_view, 1);
    if (!own)
        return;
    *own = (grid_view){.out_in = NEW(memory, uint8_t, branches),
                       .points = NEW(memory, double, n *GROUP),
                       .flows = NEW(memory, double, branches *GROUP),
                       .slacks = NEW(memory, double, 2 * branches * GROUP),
                       .slack_places = NEW(memory, size_t, net->is_soft ? 2 * branches * GROUP : 0),
                       .identity = NEW(memory, int32_t, n),
                       .outside = NEW(memory, int32_t, MAX(branches, net->bus_count) + 1),
                       .priced_buses = NEW(memory, int32_t, net->bus_count),
                       .zeros = NEW(memory, double, n),
                       .marks = NEW(memory, uint8_t, 2 * net->bus_count),
                       .reached = NEW(memory, uint8_t, net->node_count),
                       .refining = NEW(memory, double, net->node_count *GROUP)};
    graph_search_create(net, memory, &own->graph);
    if (view->shared)
        own->security = security_check_create(net, memory);
    for (size_t j = 0; j < n && !memory->failed; j++)
        own->identity[j] = (int32_t)j;
    view->detail = own;
}

static void gather_points(scenario_view *view)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    grid_view *own = view->detail;
    scenario_group points = {
        .type = DIPOL_FLOAT64, .width = problem->columns.count, .node = own->identity};
    double unused[2][GROUP];
    for (size_t lane = 0; lane < GROUP; lane++)
        points.rows[lane] = view->points[lane].x ? view->points[lane].x : own->zeros;
    problem->kernels->scatter(&points, own->points, unused[0], unused[1]);
    if (!net->is_soft)
        return;
    for (size_t i = 0; i < own->slack_count; i++)
        own->slacks[own->slack_places[i]] = 0;
    own->slack_count = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        const point *at = view->points + lane;
        for (size_t e = 0; e < at->extra_count; e++)
            if (at->extra_x[e] != 0 && family_of(at->extra[e]) == OVERLOAD_COLUMNS) {
                const size_t place = index_of(at->extra[e]) * GROUP + lane;
                own->slacks[place] = at->extra_x[e];
                own->slack_places[own->slack_count++] = place;
            }
    }
}

/* What an extra column injects at its bus: shedding counts as supply. */
static double relief_injection(const point *at, size_t e, size_t *bus)
{
    if (family_of(at->extra[e]) != BUS_RELIEF_COLUMNS)
        return 0;
    *bus = index_of(at->extra[e]) / 2;
    return index_of(at->extra[e]) % 2 == RELIEF_SHED ? at->extra_x[e] : -at->extra_x[e];
}

/* t = (I - P_SS)^-1 f_S. Nothing rests on its accuracy: what it misses is measured afterwards. */
static void find_transfers(scenario_view *view, size_t lane)
{
    const grid *net = view->problem->detail;
    const topology *outages = ((grid_view *)view->detail)->topologies + lane;
    const outage_set *set = &outages->removed;
    const point *at = view->points + lane;
    memset(outages->transfers, 0, set->count * sizeof *outages->transfers);
    for (size_t k = 0; k < set->count && set->inverse && at->x; k++) {
        const written_row *row = set->rows[k];
        double flow = 0;
        view->problem->kernels->dots(&row->values, 1, at->x,
                                     round_up(view->problem->columns.count, GROUP), &flow);
        flow += flow_of(row)->offset - view_shift(view, lane, row);
        for (size_t e = 0, bus = 0; e < at->extra_count; e++) {
            const double injected = relief_injection(at, e, &bus);
            flow += injected == 0 ? 0 : injected * entry_at_bus(net, row, bus);
        }
        for (size_t m = 0; m < set->count; m++)
            outages->transfers[m] += set->inverse[m * set->count + k] * flow;
    }
}

static double inject_extras(const scenario_view *view, size_t lane, double *nodes)
{
    const grid *net = view->problem->detail;
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    const point *at = view->points + lane;
    double size = 0;
    for (size_t e = 0, b = 0; e < at->extra_count; e++) {
        const double injected = relief_injection(at, e, &b);
        if (injected != 0)
            feed_difference(
                (difference){net->buses[b].node, balance_node(net->buses[b].island), -1}, injected,
                nodes, lane);
        size += fabs(injected);
    }
    for (size_t m = 0; lane_in(view->own_matrix, lane) && m < outages->removed.count; m++) {
        const int32_t branch = flow_of(outages->removed.rows[m])->branch;
        feed_difference(net->branch_ends[branch], -outages->transfers[m], nodes, lane);
        size += 2 * fabs(outages->transfers[m]);
    }
    return size;
}

/* Adds to nodes that have been cleared. size [GROUP] receives the sum of the magnitudes of all that
 * is injected and withdrawn. */
static void inject(scenario_view *view, double *nodes, double *size)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    const kernel_table *kernels = problem->kernels;
    const double *x = ((const grid_view *)view->detail)->points;
    const step_list *prelude = &problem->map.plan.prelude;
    const size_t n = net->injecting_columns, first_dc = net->first_dc_column;
    double supply[GROUP];
    map_scatter_loads(&problem->map, kernels, &view->group, nodes, size);
    kernels->eliminate(prelude->steps, prelude->count, nodes);
    memset(view->demand, 0, sizeof view->demand);
    for (size_t i = 0; i < net->island_count; i++)
        for (size_t lane = 0; lane < GROUP; lane++)
            view->demand[lane] -= nodes[(size_t)balance_node((int32_t)i) * GROUP + lane];
    kernels->feed_columns(net->matrix.column_feed, n, x, nodes, supply);
    kernels->feed_differences(net->dc_feed, n - first_dc, x + first_dc * GROUP, GROUP, nodes);
    for (size_t lane = 0; lane < GROUP; lane++)
        size[lane] += net->column_gain * supply[lane] + inject_extras(view, lane, nodes);
}

static void read_all_flows(scenario_view *view)
{
    const grid *net = view->problem->detail;
    grid_view *own = view->detail;
    if (!own->has_flows)
        view->problem->kernels->read_differences(net->matrix.row_read + net->island_count,
                                                 net->branch_count, view->nodes, own->flows, GROUP);
    own->has_flows = true;
}

/* What the flows miss the current law by, summed over the buses, from the branches' own data. */
static void measure_residuals(scenario_view *view, double *residual, double *flow_size)
{
    const grid *net = view->problem->detail;
    const kernel_table *kernels = view->problem->kernels;
    const double *flows = ((const grid_view *)view->detail)->flows;
    double size[GROUP];
    read_all_flows(view);
    memset(view->spare, 0, net->node_count * GROUP * sizeof *view->spare);
    inject(view, view->spare, size);
    kernels->feed_differences(net->branch_ends, net->branch_count, flows, GROUP, view->spare);
    kernels->add_sizes(flows, net->branch_count, flow_size);
    kernels->add_sizes(view->spare + net->first_unknown * GROUP,
                       net->node_count - net->first_unknown, residual);
}

/* What still flows on a removed branch, less its transfer, is missing at both of its ends. */
static double transfer_mismatch(const scenario_view *view, size_t lane)
{
    const grid *net = view->problem->detail;
    const topology *outages = ((const grid_view *)view->detail)->topologies + lane;
    double sum = outages->removed.inverse ? 0 : INFINITY;
    for (size_t m = 0; m < outages->removed.count; m++) {
        const written_row *row = outages->removed.rows[m];
        const double flow =
            difference_at(net->matrix.row_read[row->terms->base_shift], view->nodes, lane);
        sum += 2 * fabs(flow + flow_of(row)->offset - outages->transfers[m]);
    }
    return sum;
}

/* The flows come from angles, so they obey the voltage law whatever the factor did. What they miss
 * the current law by is bounded from the factor's backward error or, where that says too little,
 * measured. */
void grid_measure(scenario_view *view)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    grid_view *own = view->detail;
    double size[GROUP], bounded[GROUP] = {0}, measured[GROUP] = {0}, flow_size[GROUP] = {0};
    view->is_unmeasured = false;
    gather_points(view);
    for (size_t lane = 0; lane < GROUP; lane++)
        if (lane_in(view->own_matrix, lane))
            find_transfers(view, lane);
    problem->kernels->clear(net->cleared, net->cleared_count, view->nodes);
    inject(view, view->nodes, size);
    plan_solve(&net->power_flow, problem->kernels, view->nodes, (lookahead){0});
    own->has_flows = false;
    problem->kernels->weigh_sizes(view->nodes + net->first_unknown * GROUP, net->residual_weights,
                                  net->node_count - net->first_unknown, bounded);
    unsigned careful = view->careful;
    for (size_t lane = 0; lane < GROUP; lane++)
        if (view->points[lane].x && !(bounded[lane] < LARGE_RESIDUAL * GRID_TOLERANCE))
            careful |= 1U << lane;
    if (careful)
        measure_residuals(view, measured, flow_size);

    /* A bus adds up its branches or their transfers, its columns, its load and its reliefs. */
    const double at_a_bus =
        (2 * net->degree + net->columns_at_bus + FURTHER_ROUNDINGS) * DBL_EPSILON;
    /* A balance adds up both reliefs and twice the load of each bus, the added loads, and both ends
     * of a column. */
    const double in_a_balance = roundings(4 * net->bus_count + net->added_count +
                                          2 * problem->columns.count + FURTHER_ROUNDINGS);
    for (size_t lane = 0; lane < GROUP; lane++) {
        const bool was_measured = lane_in(careful, lane);
        const double residual = was_measured ? measured[lane] : bounded[lane];
        const double terms = size[lane] + (was_measured ? 2 * flow_size[lane] : 0);
        own->flow_error[lane] = SECOND_ORDER * residual + at_a_bus * terms;
        own->balance_error[lane] = in_a_balance * size[lane];
        view->imbalance[lane] = own->flow_error[lane];
        if (lane_in(view->own_matrix, lane))
            view->imbalance[lane] += transfer_mismatch(view, lane);
    }
}

void grid_flows(scenario_view *view, size_t lane, double *out)
{
    const grid *net = view->problem->detail;
    const double *flows = ((const grid_view *)view->detail)->flows;
    if (view->is_unmeasured) {
        double demand[GROUP];
        memcpy(demand, view->demand, sizeof demand);
        grid_measure(view);
        memcpy(view->demand, demand, sizeof demand);
    }
    read_all_flows(view);
    for (size_t b = 0; b < net->branch_count; b++)
        out[b] =
            is_out(view, lane, b) ? 0 : flows[b * GROUP + lane] + net->branches[b].offset + 0.0;
}

void solve_bus_prices(scenario_view *view, unsigned lanes, const row_prices *prices)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    memset(view->spare, 0, net->node_count * GROUP * sizeof *view->spare);
    for (size_t lane = 0; lane < GROUP; lane++)
        for (size_t i = 0; lane_in(lanes, lane) && i < prices[lane].count; i++) {
            const written_row *row = prices[lane].rows[i];
            for (size_t t = 0; t < row->term_count && prices[lane].y[i] != 0; t++)
                feed_difference(net->matrix.row_feed[row->terms[t].base_shift],
                                prices[lane].y[i] * row->terms[t].weight, view->spare, lane);
        }
    plan_solve(&problem->map.plan, problem->kernels, view->spare, (lookahead){0});
}

/* What one more MW of load costs. It moves the limit on the bus's relief too, so it never costs
 * more than shedding it, and where demand is negative it saves at most a MW of spilling. */
static double price_of_load(const scenario_view *view, const grid_bus *bus, size_t lane)
{
    const dipol_problem *problem = view->problem;
    const double *cost = ((const grid *)problem->detail)->spec->formulation.relief_cost;
    const double price = bus_price(view, bus, lane);
    const double demand = bus_demand(bus, view->group.rows[lane], view->group.type);
    if (demand >= 0 && problem->metadata.relief[RELIEF_SHED])
        return MIN(price, cost[RELIEF_SHED]);
    if (demand < 0 && problem->metadata.relief[RELIEF_SPILL])
        return MAX(price, -cost[RELIEF_SPILL]);
    return price;
}

void grid_prices(scenario_view *view, const row_prices *prices, double *const *out)
{
    const grid *net = view->problem->detail;
    unsigned lanes = 0;
    for (size_t lane = 0; lane < GROUP; lane++)
        lanes |= (unsigned)(out[lane] != NULL) << lane;
    solve_bus_prices(view, lanes, prices);
    for (size_t b = 0; b < net->bus_count; b++) {
        const grid_bus *bus = net->buses + b;
        for (size_t lane = 0; lane < GROUP; lane++)
            if (out[lane])
                out[lane][b] = bus->island < 0 ? 0 : price_of_load(view, bus, lane);
    }
}
