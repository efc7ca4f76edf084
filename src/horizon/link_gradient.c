#include "horizon/link_gradient.h"

#include <math.h>

static void add(const priced_links *step, step_value of, double derivative, double *out)
{
    if (of.parameter >= 0)
        out[of.parameter] += derivative / step->hours;
}

/* The row is that of store_terms, and a spill lies between 0 and the inflow. */
void differentiate_store(const priced_links *step, size_t store, priced_store at, double *out)
{
    const step_links *links = &step->problem->links;
    const store_link *link = links->stores + store;
    const store_terms terms = store_in_step(links, step->steps, store, step->t);
    const double h = terms.hours, *x = step->x + link->output.first;
    const double spill_slope = step->weight * terms.spill_cost - at.price * h;
    const double retained = 1 - value_at(step->steps, link->attribute[STORE_LOSS], step->t);
    const double least = value_at(step->steps, link->attribute[STORE_MIN_LEVEL], step->t);
    const double carried = at.price * at.before;
    const double by[STORE_ATTRIBUTES] = {
        [STORE_INFLOW] = at.price * h + (terms.inflow >= 0 ? MIN(spill_slope, 0) : 0),
        [STORE_ENERGY] = MIN(at.level_slope, 0),
        [STORE_MIN_LEVEL] = terms.lowest == least ? MAX(at.level_slope, 0) : 0,
        [STORE_LOSS] = carried == 0 ? 0 : -carried * h * pow(retained, h - 1),
        [STORE_CHARGE_EFFICIENCY] = -at.price * h * x[1],
        [STORE_DISCHARGE_EFFICIENCY] =
            at.price * x[0] * terms.per_discharge * terms.per_discharge / h,
        [STORE_SPILL_COST] = step->weight * at.spilled,
        [STORE_LEVEL_COST] = step->weight * at.level};
    for (size_t a = 0; a < STORE_ATTRIBUTES; a++)
        add(step, link->attribute[a], by[a], out);
}

static double weighted_output(const budget_link *budget, const double *x)
{
    double sum = 0;
    for (const budget_term *term = budget->terms; term < budget->terms + budget->term_count; term++)
        for (int32_t k = 0; k < term->output.count; k++)
            sum += term->weight * x[term->output.first + k];
    return sum;
}

void differentiate_ramps_and_budgets(const priced_links *step, double *out)
{
    const step_links *links = &step->problem->links;
    const double h = step->steps->hours[step->t];
    for (size_t r = 0; r < links->ramp_count; r++) {
        const double price = step->ramp_price[r];
        add(step, price < 0 ? links->ramps[r].up : links->ramps[r].down, -h * fabs(price), out);
    }
    for (size_t b = 0; b < links->budget_count; b++)
        if (links->budgets[b].hours.parameter >= 0)
            add(step, links->budgets[b].hours,
                -step->budget_price[b] * weighted_output(links->budgets + b, step->x), out);
}
