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

/* dL/d the limit on a bus's shedding or spilling is its reduced cost, where that is negative. Those
 * limits move with the demand and the units' Pmin: see most_relief in relief.c. Returns the
 * derivative by the demand. */
static double add_relief(const scenario_view *view, size_t lane, const grid_bus *bus,
                         double by_shed, double by_spill, double *out)
{
    const grid *net = view->problem->detail;
    const void *scenario = view->group.rows[lane];
    const dipol_type type = view->group.type;
    for (int32_t u = bus->first_unit; u >= 0 && by_spill < 0; u = net->units[u].next_here) {
        const int32_t pmin = net->units[u].parameter[UNIT_PMIN];
        if (value_or(scenario, type, pmin, -1) >= 0)
            out[pmin] += by_spill * status_of(net->units + u, scenario, type);
    }
    return bus_demand(bus, scenario, type) < 0 ? -MIN(by_spill, 0) : MIN(by_shed, 0);
}

static void add_buses(const scenario_view *view, size_t lane, const row_derivatives *wanted)
{
    const grid *net = view->problem->detail;
    const double shed = relief_threshold(view->problem, &wanted->points[lane].prices, RELIEF_SHED);
    const double spill =
        relief_threshold(view->problem, &wanted->points[lane].prices, RELIEF_SPILL);
    const double *by_shift = wanted->by_shift[lane];
    double *out = wanted->out[lane];
    for (const grid_bus *bus = net->buses; bus < net->buses + net->bus_count; bus++) {
        if (bus->island < 0)
            continue;
        const double price = bus_price(view, bus, lane);
        double by_demand = price + (by_shift ? by_shift[bus->island] : 0);
        if (price > shed || price < -spill)
            by_demand += add_relief(view, lane, bus, shed - price, spill + price, out);
        if (bus->load_parameter >= 0)
            out[bus->load_parameter] += bus->share * by_demand;
        if (bus->added_parameter >= 0)
            out[bus->added_parameter] += by_demand;
    }
}

void grid_differentiate_rows(scenario_view *view, const row_derivatives *wanted)
{
    const dipol_problem *problem = view->problem;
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
    for (size_t lane = 0; lane < GROUP; lane++)
        if (lane_in(lanes, lane))
            add_buses(view, lane, wanted);
}
