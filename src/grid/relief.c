/* The column families that make a scenario feasible at a price.
 *
 * Each bus may shed load, which counts as supply, and spill what is forced on it. Both stay at 0
 * while the bus's price lies between minus the cost of spilling and the cost of shedding. Each
 * branch has a slack for its own limit, and one for its worst overload after any outage. */
#include "grid/rows.h"

#include "verify/rounding.h"

#include <math.h>

/* A column joins the working set once its reduced cost is below minus this share of its cost. */
#define WORTH_ADDING 1e-10
/* Along a ray it joins once its entry, which is about 1 or noise, is this share of the ray's. */
#define ENTRY_IN_A_RAY 1e-9

/* A bus's window of prices ends short of the costs of relief by this share of the larger one. */
#define WINDOW_MARGIN 1e-4

static bool has_bus_relief(const dipol_problem *problem, uint64_t index)
{
    const grid *net = problem->detail;
    return index / 2 < net->bus_count && net->buses[index / 2].island >= 0 &&
           problem->metadata.relief[index % 2];
}

static double most_relief(const grid *net, const grid_bus *bus, relief_kind kind,
                          const void *scenario, dipol_type type)
{
    const double demand = bus_demand(bus, scenario, type);
    if (kind == RELIEF_SHED)
        return MAX(demand, 0);
    double forced = MAX(-demand, 0);
    for (int32_t u = bus->first_unit; u >= 0; u = net->units[u].next_here) {
        const grid_unit *unit = net->units + u;
        const double pmin = value_or(scenario, type, unit->parameter[UNIT_PMIN], unit->pmin);
        forced += status_of(unit, scenario, type) * unit->built.existing * MAX(pmin, 0);
    }
    return forced;
}

static extra_column describe_bus_relief(const dipol_problem *problem, uint64_t index,
                                        const void *scenario, dipol_type type)
{
    const grid *net = problem->detail;
    const relief_kind kind = (relief_kind)(index % 2);
    return (extra_column){net->spec->formulation.relief_cost[kind],
                          scenario ? most_relief(net, net->buses + index / 2, kind, scenario, type)
                                   : 0};
}

static relief_site site_of_bus_relief(uint64_t index)
{
    return (relief_site){(relief_kind)(index % 2), index / 2};
}

double entry_at_bus(const grid *net, const written_row *row, size_t bus)
{
    if (family_of(row->id) == BALANCE_ROWS)
        return (row_id)net->buses[bus].island == row->id;
    if (!is_flow(row))
        return 0;
    const flow_row *flow = flow_of(row);
    double entry = 0;
    for (size_t t = 0; t < row->term_count; t++)
        entry += row->terms[t].weight * ptdf_entry(net, flow->parts[t], bus);
    return flow->is_island && row->error == 0 ? nearbyint(entry) : entry;
}

static dipol_status write_bus_relief(scenario_view *view, size_t lane, uint64_t index,
                                     const written_row *const *rows, size_t count, double *out,
                                     dipol_error *error)
{
    (void)lane;
    (void)error;
    const double sign = index % 2 == RELIEF_SHED ? 1 : -1;
    for (size_t i = 0; i < count; i++)
        out[i] = sign * entry_at_bus(view->problem->detail, rows[i], index / 2);
    return DIPOL_OK;
}

/* What is known of one lane's bus prices without solving for them. */
typedef struct price_range {
    double least, most, error;
    double length; /* the sum of |y| */
} price_range;

static price_range range_of(const row_prices *prices)
{
    price_range range = {0};
    double size = 0;
    for (size_t i = 0; i < prices->count; i++) {
        const double y = prices->y[i];
        if (y == 0 && prices->y_error == 0)
            continue;
        const written_row *row = prices->rows[i];
        range.least += MIN(y * row->injection.least, y * row->injection.most);
        range.most += MAX(y * row->injection.least, y * row->injection.most);
        range.error += fabs(y) * row->injection.error + prices->y_error * row->largest;
        range.length += fabs(y);
        size += fabs(y) * row->largest;
    }
    range.error = SECOND_ORDER * range.error + roundings(prices->count + 4) * size;
    return range;
}

double relief_threshold(const dipol_problem *problem, const row_prices *prices, relief_kind kind)
{
    if (!problem->metadata.relief[kind])
        return INFINITY;
    return prices->is_ray ? 0
                          : ((const grid *)problem->detail)->spec->formulation.relief_cost[kind];
}

/* How far the windows end short of the thresholds. */
static double window_margin(const dipol_problem *problem)
{
    double largest = 0;
    for (relief_kind kind = RELIEF_SHED; kind <= RELIEF_SPILL; kind++)
        if (problem->metadata.relief[kind])
            largest = MAX(largest, relief_threshold(problem, &(row_prices){0}, kind));
    return WINDOW_MARGIN * largest;
}

/* A price inside its window leaves both columns at rest, if its error is within half the margin. */
void list_price_windows(dipol_problem *problem, grid *net)
{
    const double margin = window_margin(problem), farthest = 10 * margin / WINDOW_MARGIN;
    const double high =
        MIN(relief_threshold(problem, &(row_prices){0}, RELIEF_SHED), farthest) - margin;
    const double low =
        margin - MIN(relief_threshold(problem, &(row_prices){0}, RELIEF_SPILL), farthest);
    const uint32_t bytes = GROUP * sizeof(double);
    const size_t count = problem->column_families[BUS_RELIEF_COLUMNS] ? net->bus_count : 0;
    net->price_windows = NEW(&problem->built, window, count);
    for (size_t b = 0; b < count && net->price_windows; b++) {
        const grid_bus *bus = net->buses + b;
        const int32_t balance = bus->island < 0 ? NODE_ZERO : balance_node(bus->island);
        net->price_windows[b] =
            (window){(uint32_t)bus->angle_node * bytes, (uint32_t)balance * bytes, (low + high) / 2,
                     (high - low) / 2};
    }
}

static void mark_columns(grid_view *own, const row_prices *prices, uint8_t mark)
{
    for (size_t i = 0; i < prices->in_count; i++)
        if (family_of(prices->in[i]) == BUS_RELIEF_COLUMNS)
            own->marks[index_of(prices->in[i])] = mark;
}

typedef struct bus_list {
    const int32_t *buses;
    size_t count;
} bus_list;

#define EVERY_BUS ((bus_list){NULL, SIZE_MAX})

static bool price_lane(scenario_view *view, size_t lane, const row_prices *prices,
                       bus_list candidates, price_range range, double *terms, ranked_list *found)
{
    const grid *net = view->problem->detail;
    const uint8_t *marks = ((grid_view *)view->detail)->marks;
    const double cost[] = {relief_threshold(view->problem, prices, RELIEF_SHED),
                           relief_threshold(view->problem, prices, RELIEF_SPILL)};
    double sum = 0;
    for (size_t i = 0; i < MIN(candidates.count, net->bus_count); i++) {
        const size_t b = candidates.buses ? (size_t)candidates.buses[i] : i;
        const grid_bus *bus = net->buses + b;
        const double price = bus->island < 0 ? 0 : bus_price(view, bus, lane);
        if (bus->island < 0 ||
            (price + range.error <= cost[RELIEF_SHED] && range.error - price <= cost[RELIEF_SPILL]))
            continue;
        for (relief_kind kind = RELIEF_SHED; kind <= RELIEF_SPILL; kind++) {
            const double slope = cost[kind] - (kind == RELIEF_SHED ? price : -price);
            if (slope >= range.error || isinf(cost[kind]) || marks[2 * b + kind])
                continue;
            const double upper =
                most_relief(net, bus, kind, view->group.rows[lane], view->group.type);
            sum += (slope - range.error) * upper;
            const double noise =
                prices->is_ray ? ENTRY_IN_A_RAY * range.length : WORTH_ADDING * cost[kind];
            const ranked_id column = {prices->is_ray ? -slope * upper : -slope,
                                      bus_relief_id(b, kind)};
            if (found && upper > 0 && slope < -noise && !LIST_APPEND(*found, column))
                return false;
        }
    }
    *terms += sum * (1 + roundings(2 * net->bus_count + 4));
    return true;
}

/* Along a ray most buses have a price of 0, within its error. Lists the others. */
static size_t list_priced_buses(const scenario_view *view, size_t lane, double noise,
                                int32_t *buses)
{
    const grid *net = view->problem->detail;
    size_t count = 0;
    for (size_t b = 0; b < net->bus_count; b++) {
        const window *ends = net->price_windows + b;
        const double price = view->spare[ends->plus / sizeof(double) + lane] -
                             view->spare[ends->minus / sizeof(double) + lane];
        buses[count] = (int32_t)b;
        count += fabs(price) > noise;
    }
    return count;
}

/* A ray that calls for a column proves nothing, so its terms need not be added up. */
static bool price_ray(scenario_view *view, size_t lane, const row_prices *prices, price_range range,
                      double *terms, ranked_list *found)
{
    int32_t *buses = ((grid_view *)view->detail)->outside;
    if (found) {
        const size_t before = found->count;
        const bus_list priced = {
            buses, list_priced_buses(view, lane, ENTRY_IN_A_RAY * range.length, buses)};
        if (!price_lane(view, lane, prices, priced, range, &(double){0}, found))
            return false;
        if (found->count > before) {
            *terms = -INFINITY;
            return true;
        }
    }
    return price_lane(view, lane, prices, EVERY_BUS, range, terms, NULL);
}

static dipol_status price_bus_relief(scenario_view *view, unsigned lanes, const row_prices *prices,
                                     double *terms, ranked_list *found, dipol_error *error)
{
    price_range ranges[GROUP];
    unsigned open = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(lanes, lane))
            continue;
        const price_range range = ranges[lane] = range_of(prices + lane);
        const bool cleared = range.most + range.error <=
                                 relief_threshold(view->problem, prices + lane, RELIEF_SHED) &&
                             range.error - range.least <=
                                 relief_threshold(view->problem, prices + lane, RELIEF_SPILL);
        open |= (unsigned)!cleared << lane;
    }
    if (!open)
        return DIPOL_OK;
    solve_bus_prices(view, open, prices);
    const grid *net = view->problem->detail;
    const double margin = window_margin(view->problem);
    int32_t *buses = ((grid_view *)view->detail)->priced_buses;
    bus_list outside = EVERY_BUS;
    for (size_t lane = 0; lane < GROUP; lane++) {
        if (!lane_in(open, lane))
            continue;
        const bool is_ray = prices[lane].is_ray;
        const bool by_windows = !is_ray && ranges[lane].error < margin / 2;
        if (by_windows && !outside.buses)
            outside =
                (bus_list){buses, view->problem->kernels->find_outside_windows(
                                      net->price_windows, net->bus_count, view->spare, buses)};
        ranked_list *own = found ? found + lane : NULL;
        mark_columns(view->detail, prices + lane, 1);
        const bool appended =
            is_ray ? price_ray(view, lane, prices + lane, ranges[lane], terms + lane, own)
                   : price_lane(view, lane, prices + lane, by_windows ? outside : EVERY_BUS,
                                ranges[lane], terms + lane, own);
        mark_columns(view->detail, prices + lane, 0);
        if (!appended)
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

const column_family bus_relief_columns = {
    .has = has_bus_relief,
    .describe = describe_bus_relief,
    .site = site_of_bus_relief,
    .write = write_bus_relief,
    .price = price_bus_relief,
};

static bool has_overload(const dipol_problem *problem, uint64_t index)
{
    return index / 2 < ((const grid *)problem->detail)->branch_count;
}

static extra_column describe_overload(const dipol_problem *problem, uint64_t index,
                                      const void *scenario, dipol_type type)
{
    (void)index;
    (void)scenario;
    (void)type;
    const grid *net = problem->detail;
    return (extra_column){net->spec->formulation.relief_cost[RELIEF_OVERLOAD], INFINITY};
}

static relief_site site_of_overload(uint64_t index)
{
    return (relief_site){RELIEF_OVERLOAD, index / 2};
}

const column_family overload_columns = {
    .has = has_overload, .describe = describe_overload, .site = site_of_overload};
