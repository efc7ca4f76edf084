/* What one more MW of a unit, a DC line, a store or a branch saves in one step, at its prices:
 * minus the derivative of L(y) by that MW. docs/planning.md says what the MW is made of. */
#include "grid/rows.h"

#include <math.h>

/* A column within this many MW of a limit is at it. */
#define AT_A_LIMIT 1e-7

/* What the reserves pay for a MW that the column leaves free. See reserve_pieces.c. */
static double paid_for_room(const dipol_problem *problem, const row_prices *prices, int32_t j)
{
    const reserve_layout *reserves = &problem->reserves;
    double sum = 0;
    for (size_t i = 0; i < prices->count; i++) {
        const written_row *row = prices->rows[i];
        if (row->id >= reserves->first_row &&
            row->id - reserves->first_row < reserves->products_of.rows && row->values[j] < 0)
            sum += prices->y[i];
    }
    return sum;
}

/* A unit that holds reserves by its pieces may hold the new MW, if its room counts where its output
 * ends. Or it may keep its room, and produce a MW on the next piece. */
static double worth_with_room(const dipol_problem *problem, const grid_unit *unit,
                              const bounded_point *at)
{
    const int32_t first = unit->first_column, last = first + unit->columns - 1;
    const double *x = at->point.x;
    int32_t below = last, above = first;
    while (below > first && x[below] <= at->lower[below] + AT_A_LIMIT)
        below--;
    while (below < last && at->lower[below] == at->upper[below])
        below++;
    while (above < last && x[above] >= at->upper[above] - AT_A_LIMIT)
        above++;
    return MAX(paid_for_room(problem, &at->point.prices, below),
               paid_for_room(problem, &at->point.prices, above) - at->point.slope[above]);
}

static bool is_paid_for_room(const dipol_problem *problem, const grid_unit *unit,
                             const row_prices *prices)
{
    const int32_t end = problem->reserves.count > 0 ? unit->first_column + unit->columns : 0;
    for (int32_t j = unit->first_column; j < end; j++)
        if (paid_for_room(problem, prices, j) != 0)
            return true;
    return false;
}

/* `headroom` is the price of the row of reserve_offers.c. */
static double worth_of_generator(const scenario_view *view, size_t lane, const grid_unit *unit,
                                 const bounded_point *at, double headroom)
{
    const void *scenario = view->group.rows[lane];
    const double given =
        value_or(scenario, view->group.type, unit->parameter[UNIT_PMAX], NOT_GIVEN);
    const double share = (given == NOT_GIVEN ? unit->pmax : given) / unit->pmax;
    const double gain =
        is_paid_for_room(view->problem, unit, &at->point.prices)
            ? worth_with_room(view->problem, unit, at)
            : MAX(-at->point.slope[unit->first_column + unit->columns - 1], 0) + headroom;
    return status_of(unit, scenario, view->group.type) * share * gain;
}

/* Both of its limits grow in proportion. A store discharges by its first column, and a DC line
 * carries the most on its last. */
static double worth_in_proportion(const grid_unit *unit, bool is_store, const bounded_point *at)
{
    const int32_t first = unit->first_column, last = first + unit->columns - 1;
    double least = 0, most = 0;
    for (int32_t j = first; j <= last; j++) {
        least += at->lower[j];
        most += at->upper[j];
    }
    const double up = at->point.slope[is_store ? first : last];
    const double down = at->point.slope[is_store ? last : first];
    return -(MIN(up, 0) * MAX(most, 0) + (down > 0 ? down * MIN(least, 0) : 0)) / unit->pmax;
}

/* Adds the branches' worth, and to each unit's entry the price of its headroom. */
static void add_rows(const scenario_view *view, size_t lane, const row_prices *prices, double *out)
{
    const grid *net = view->problem->detail;
    for (size_t i = 0; i < prices->count; i++) {
        const written_row *row = prices->rows[i];
        const double y = prices->y[i];
        if (y != 0 && is_flow(row)) {
            const flow_row *flow = flow_of(row);
            const bool follows =
                flow->contingency >= 0 && net->branches[flow->branch].emergency == 0;
            out[net->unit_count + (size_t)flow->branch] -=
                (follows ? net->spec->formulation.emergency.factor : 1) *
                by_rating(view, lane, row, y);
        } else if (y < 0 && family_of(row->id) == FIXED_SPARSE_ROWS) {
            const int32_t unit = unit_of_headroom(net->sparse.rows.items + index_of(row->id));
            if (unit >= 0)
                out[unit] -= y;
        }
    }
}

void grid_worth(const scenario_view *view, size_t lane, const bounded_point *at, double *out)
{
    const grid *net = view->problem->detail;
    for (size_t k = 0; k < net->unit_count + net->branch_count; k++)
        out[k] = 0;
    add_rows(view, lane, &at->point.prices, out);
    for (size_t u = 0; u < net->unit_count; u++) {
        const grid_unit *unit = net->units + u;
        if (unit->bus < 0 || !(unit->pmax > 0 && unit->pmax < INFINITY))
            out[u] = NAN;
        else if (u < net->generator_count)
            out[u] = worth_of_generator(view, lane, unit, at, out[u]);
        else
            out[u] = worth_in_proportion(unit, u >= net->first_store, at);
    }
}
