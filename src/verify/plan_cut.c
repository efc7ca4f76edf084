#include "verify/plan_cut.h"

/* A limit, its growth, or their product with a price, is rounded at most this often. */
enum { GROWTH_ROUNDINGS = 16 };

void cut_add_growth(const cut_terms *to, growth by, priced_limits limits)
{
    if (by.candidate < 0)
        return;
    const size_t position = (size_t)to->problem->capacities.candidates[by.candidate].parameter;
    const double built = scenario_value(to->scenario, to->type, position), g = limits.price;
    const double error = SECOND_ORDER * limits.error + roundings(GROWTH_ROUNDINGS) * fabs(g);
    const double slope = g * (g > 0 ? by.lower : by.upper);
    /* Only a limit that the exact price may pick counts in the errors. */
    const bool picks_lower = g + error > 0, picks_upper = g - error < 0;
    const double slope_error =
        error * (picks_lower * fabs(by.lower) + picks_upper * fabs(by.upper));
    const double extent = (picks_lower && by.lower != 0 ? fabs(limits.lower) : 0) +
                          (picks_upper && by.upper != 0 ? fabs(limits.upper) : 0);
    add_rounding_down(to->cut + 1 + by.candidate, slope - slope_error);
    add_rounding_down(to->cut, -(slope + slope_error) * built -
                                   roundings(GROWTH_ROUNDINGS) * (fabs(g) + error) * extent);
}

/* A side that stands at its ceiling stays there in the cut. The side is the lesser of two affine
 * functions, so either of them gives a valid one. */
static void add_row(const cut_terms *to, const written_row *row, double price)
{
    row_sides ceiling;
    growth by = to->problem->capacities.of_row(to->problem, row, to->scenario, to->type, &ceiling);
    if (by.candidate < 0)
        return;
    const row_sides sides = sides_of(to->problem, row, to->scenario, to->type);
    by.lower = sides.lower > ceiling.lower ? by.lower : 0;
    by.upper = sides.upper < ceiling.upper ? by.upper : 0;
    const double moved = fabs(sides.offset);
    cut_add_growth(to, by,
                   (priced_limits){fabs(sides.lower) + moved, fabs(sides.upper) + moved, price, 0});
}

/* A certificate takes the least of a curved column's parabola, which is not affine in its limits.
 * The cut also takes the least of its tangent, which is, and which lies below. */
static double tangent_term(priced_limits column, double x)
{
    const double down = (column.price + column.error) * (column.lower - x);
    const double up = (column.price - column.error) * (column.upper - x);
    return MIN(MIN(down, up), 0) * (1 + roundings(GROWTH_ROUNDINGS));
}

void cut_add_step(const cut_terms *to, const working_set *set, bool with_costs, double hours,
                  double paid)
{
    const dipol_problem *problem = to->problem;
    const capacities *plan = &problem->capacities;
    double entry_errors = 0, entry_sizes = 0;
    size_t terms = GROWTH_ROUNDINGS + problem->links.budget_count;
    for (size_t slot = 0; slot < set->count; slot++) {
        if (set->y[slot] == 0)
            continue;
        entry_errors += fabs(set->y[slot]) * set->rows[slot]->error;
        entry_sizes += fabs(set->y[slot]) * set->rows[slot]->largest;
        terms++;
        add_row(to, set->rows[slot], hours * set->y[slot]);
    }
    const double *curvature = with_costs ? set->field[FIELD_CURVATURE] : NULL;
    for (size_t i = 0; i < plan->column_count; i++) {
        const size_t j = (size_t)plan->columns[i];
        const double bend = curvature ? fabs(curvature[j] * set->x[j]) : 0;
        const double size =
            entry_sizes + paid + with_costs * fabs(set->field[FIELD_COST][j]) + bend;
        const priced_limits column = {set->field[FIELD_LOWER][j], set->field[FIELD_UPPER][j],
                                      hours * set->slope[j],
                                      hours * (entry_errors + roundings(terms) * size)};
        cut_add_growth(to, plan->of_column(problem, j, to->scenario, to->type), column);
        if (curvature && curvature[j] > 0)
            add_rounding_down(to->cut, tangent_term(column, set->x[j]));
    }
}

static double least_cost(priced_limits limits)
{
    return limits.price == 0 ? 0 : limits.price * (limits.price > 0 ? limits.lower : limits.upper);
}

void cut_add_least_cost(const cut_terms *to, growth by, priced_limits limits)
{
    const double least = least_cost(limits);
    add_rounding_down(to->cut, least - roundings(GROWTH_ROUNDINGS) * fabs(least));
    cut_add_growth(to, by, limits);
}

static priced_limits column_in(const boxes64 *columns, size_t j, size_t lane, double hours)
{
    return (priced_limits){lane_value(columns->lower, j, lane), lane_value(columns->upper, j, lane),
                           hours * lane_value(columns->cost, j, lane), 0};
}

/* Curvatures and the columns that are not listed cost at least 0. */
void cut_add_floor(const cut_terms *to, const tile *scenarios, size_t lane, double hours)
{
    const dipol_problem *problem = to->problem;
    const capacities *plan = &problem->capacities;
    const boxes64 columns = row_set_columns64(scenarios->set, scenarios->record);
    double sum = hours * scenarios->offset[lane], size = hours * scenarios->offset_size[lane];
    for (size_t j = 0; j < columns.count; j++) {
        const double least = least_cost(column_in(&columns, j, lane, hours));
        sum += least;
        size += fabs(least);
    }
    const size_t terms = columns.count + problem->map.constant_count + GROWTH_ROUNDINGS;
    add_rounding_down(to->cut, sum - roundings(terms) * size);
    for (size_t i = 0; i < plan->column_count; i++) {
        const size_t j = (size_t)plan->columns[i];
        cut_add_growth(to, plan->of_column(problem, j, to->scenario, to->type),
                       column_in(&columns, j, lane, hours));
    }
}

void cut_add_crossing(const cut_terms *to, growth by, double lower, double upper)
{
    cut_add_least_cost(to, by, (priced_limits){lower, upper, 1, 0});
    cut_add_least_cost(to, by, (priced_limits){lower, upper, -1, 0});
}

double cut_depth(const dipol_problem *problem, const double *cut, const double *built)
{
    double value = cut[0], steepest = 0;
    for (size_t c = 0; c < problem->capacities.count; c++) {
        value += cut[1 + c] * built[c];
        steepest = MAX(steepest, fabs(cut[1 + c]));
    }
    return value > 0 ? value / steepest : 0;
}
