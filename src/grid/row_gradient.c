/* How L(y) follows the parameters that reach a grid's rows and its columns of relief. */
#include "grid/rows.h"

#include <math.h>

double by_rating(const scenario_view *view, size_t lane, const written_row *row, double y)
{
    const grid *net = view->problem->detail;
    if (!is_flow(row) || flow_of(row)->is_island)
        return 0;
    if (flow_of(row)->contingency >= 0)
        return -fabs(y);
    const grid_branch *branch = net->branches + flow_of(row)->branch;
    const row_sides sides = branch_sides(branch, view->group.rows[lane], view->group.type);
    const bool is_angle =
        y > 0 ? sides.lower == branch->angle_low : sides.upper == branch->angle_high;
    return is_angle ? 0 : -fabs(y);
}

static void add_rating(const scenario_view *view, size_t lane, const written_row *row, double y,
                       double *out)
{
    const grid *net = view->problem->detail;
    const grid_branch *branch = net->branches + flow_of(row)->branch;
    const double after_outage = branch->emergency > 0 ? 0 : net->spec->formulation.emergency.factor;
    if (branch->rate_parameter >= 0)
        out[branch->rate_parameter] +=
            (flow_of(row)->contingency < 0 ? 1 : after_outage) * by_rating(view, lane, row, y);
}

static void add_entries(const grid *net, const written_row *row, double y, const double *x,
                        double *out)
{
    const sparse_row *from = net->sparse.rows.items + index_of(row->id);
    const sparse_entry *first = net->sparse.entries.items + from->first_entry;
    for (const sparse_entry *entry = first; entry < first + from->entry_count; entry++)
        if (entry->parameter >= 0)
            out[entry->parameter] -= y * entry->value * x[entry->column];
}

static void add_rows(const scenario_view *view, size_t lane, const priced_point *point, double *out)
{
    for (size_t i = 0; i < point->prices.count; i++) {
        const written_row *row = point->prices.rows[i];
        const double y = point->prices.y[i];
        if (y != 0 && is_flow(row))
            add_rating(view, lane, row, y, out);
        else if (y != 0 && family_of(row->id) == VARYING_SPARSE_ROWS)
            add_entries(view->problem->detail, row, y, point->x, out);
    }
}

/* dL/d the limit on a bus's shedding or spilling: its reduced cost, if that is negative. */
static double by_relief(const dipol_problem *problem, const row_prices *prices, relief_kind kind,
                        double price)
{
    return MIN(relief_threshold(problem, prices, kind) - (kind == RELIEF_SHED ? price : -price), 0);
}

/* The limits of relief move with the demand and the units' Pmin: see most_relief in relief.c. */
static void add_bus(const scenario_view *view, size_t lane, const row_derivatives *wanted,
                    const grid_bus *bus)
{
    const grid *net = view->problem->detail;
    const void *scenario = view->group.rows[lane];
    const dipol_type type = view->group.type;
    const row_prices *prices = &wanted->points[lane].prices;
    const double price = bus_price(view, bus, lane);
    const double by_spill = by_relief(view->problem, prices, RELIEF_SPILL, price);
    double *out = wanted->out[lane], by_demand = price;
    by_demand += bus_demand(bus, scenario, type) < 0
                     ? -by_spill
                     : by_relief(view->problem, prices, RELIEF_SHED, price);
    by_demand += wanted->by_shift[lane] ? wanted->by_shift[lane][bus->island] : 0;
    if (bus->load_parameter >= 0)
        out[bus->load_parameter] += bus->share * by_demand;
    if (bus->added_parameter >= 0)
        out[bus->added_parameter] += by_demand;
    for (int32_t u = bus->first_unit; u >= 0 && by_spill < 0; u = net->units[u].next_here) {
        const int32_t pmin = net->units[u].parameter[UNIT_PMIN];
        if (value_or(scenario, type, pmin, -1) >= 0)
            out[pmin] += by_spill * status_of(net->units + u, scenario, type);
    }
}

void grid_differentiate_rows(scenario_view *view, const row_derivatives *wanted)
{
    const dipol_problem *problem = view->problem;
    const grid *net = problem->detail;
    row_prices prices[GROUP];
    unsigned lanes = 0;
    for (size_t lane = 0; lane < GROUP; lane++)
        if (wanted->out[lane]) {
            add_rows(view, lane, wanted->points + lane, wanted->out[lane]);
            prices[lane] = wanted->points[lane].prices;
            lanes |= 1U << lane;
        }
    const bool spills_pmin =
        problem->metadata.relief[RELIEF_SPILL] && problem->map.varies[FIELD_LOWER];
    if (!lanes || !(wanted->wants_shifts || spills_pmin))
        return;
    solve_bus_prices(view, lanes, prices);
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++)
        for (size_t lane = 0; lane < GROUP && bus->island >= 0; lane++)
            if (lane_in(lanes, lane))
                add_bus(view, lane, wanted, bus);
}
