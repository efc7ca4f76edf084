/* The gradient of L(p) in a link's price is its row's residual, side - activity, at the minimisers.
 * As in proxy/s3l.c, the levels, the spills and the rows' slacks are at their barrier points, and
 * mu = 0 is DLL. */
#include "learn/horizon_training.h"

#include "proxy/s3l.h"

static double barrier_point(double slope, double lower, double upper, double mu)
{
    return lower < upper ? s3l_complete(slope, lower, upper, mu).x : lower;
}

/* At a price of 0 it is by how much the row is broken. */
static double row_residual(double price, link_sides sides, double activity, double mu)
{
    if (price == 0)
        return MIN(MAX(activity, sides.lower), sides.upper) - activity;
    if (isinf(sides.lower) || isinf(sides.upper))
        return (price > 0 ? sides.lower : sides.upper) - activity;
    return barrier_point(price, sides.lower, sides.upper, mu) - activity;
}

static double column_in(const priced_horizon *of, size_t t, int32_t column)
{
    return of->x[t * of->model->linked_count + (size_t)of->model->place[column]];
}

static double output_in(const priced_horizon *of, size_t t, output_columns output)
{
    double sum = 0;
    for (int32_t j = output.first; j < output.first + output.count; j++)
        sum += column_in(of, t, j);
    return sum;
}

static double level_after(const priced_horizon *of, size_t store, size_t t, double mu)
{
    const store_terms *terms = of->stores + t * of->links->store_count + store;
    double size = 0;
    return barrier_point(priced_level_slope(of, store, t, &size), terms->lowest, terms->highest,
                         mu);
}

static void store_residuals(const priced_horizon *of, size_t s, double mu, double *out)
{
    const store_link *store = of->links->stores + s;
    double before = is_cyclic(store) ? level_after(of, s, of->steps.count - 1, mu) : store->initial;
    for (size_t t = 0, at = s; t < of->steps.count; t++, at += of->links->store_count) {
        const store_terms *terms = of->stores + at;
        const double level = level_after(of, s, t, mu);
        const double spilled = barrier_point(priced_spill_slope(of, s, t), 0, terms->inflow, mu);
        out[at] = terms->hours * (terms->inflow - spilled) - level + terms->kept * before -
                  terms->per_discharge * column_in(of, t, store->output.first) -
                  terms->per_charge * column_in(of, t, store->output.first + 1);
        before = level;
    }
}

static double budget_activity(const priced_horizon *of, size_t b, double mu)
{
    const step_links *links = of->links;
    const budget_link *budget = links->budgets + b;
    double sum = 0;
    for (const budget_term *term = budget->terms; term < budget->terms + budget->term_count;
         term++) {
        for (size_t t = 0; t < of->steps.count; t++)
            sum += term->weight * of->budget_hours[t * links->budget_count + b] *
                   output_in(of, t, term->output);
        if (term->store >= 0 && !is_cyclic(links->stores + term->store))
            sum += term->weight * (links->stores[term->store].initial -
                                   level_after(of, (size_t)term->store, of->steps.count - 1, mu));
    }
    return sum;
}

void link_residuals(const priced_horizon *of, double mu, link_gradient out)
{
    const step_links *links = of->links;
    for (size_t s = 0; s < links->store_count; s++)
        store_residuals(of, s, mu, out.store);
    for (size_t r = 0; r < links->ramp_count; r++)
        for (size_t t = 0, at = r; t < of->steps.count; t++, at += links->ramp_count) {
            const output_columns output = links->ramps[r].output;
            const double change =
                t > 0 ? output_in(of, t, output) - output_in(of, t - 1, output) : 0;
            out.ramp[at] = row_residual(of->ramp_price[at], of->ramps[at], change, mu);
        }
    for (size_t b = 0; b < links->budget_count; b++)
        out.budget[b] =
            row_residual(of->budget_price[b], budget_sides(links->budgets + b, &of->steps),
                         budget_activity(of, b, mu), mu);
}
