/* The numbers of a horizon's links, step by step. The solver and the certificate both read them. */
#ifndef DIPOL_HORIZON_LINK_TERMS_H
#define DIPOL_HORIZON_LINK_TERMS_H

#include "horizon/horizon.h"

/* level - kept * the level before + per_discharge * x1 + per_charge * x2 + hours * spilled
 *     = hours * inflow
 *
 * for the store's two columns x1 and x2. `kept` is within 4 DBL_EPSILON of its exact value, and the
 * two factors within one rounding. */
typedef struct store_terms {
    double kept, per_discharge, per_charge, hours, inflow;
    double lowest, highest; /* of the level */
    double spill_cost, level_cost;
} store_terms;

double value_at(const horizon *steps, step_value of, size_t t);
store_terms store_in_step(const step_links *links, const horizon *steps, size_t store, size_t t);
/* The level before the first step, or NaN where that is the one after the last. */
double first_level(const step_links *links, const horizon *steps, size_t store);

/* Limits on the change of output into step t. Both are infinite where it is free. */
typedef struct link_sides {
    double lower, upper;
} link_sides;

link_sides ramp_in_step(const dipol_problem *problem, const horizon *steps, size_t ramp, size_t t);

/* Those limits include what the step's scenario has built, and grow by this for each further MW. A
 * least level grows by 0 where the store's final one is the higher. */
growth level_growth(const step_links *links, const horizon *steps, size_t store, size_t t);
growth ramp_growth(const dipol_problem *problem, const horizon *steps, size_t ramp, size_t t);

static inline bool is_limited(link_sides sides)
{
    return isfinite(sides.lower) || isfinite(sides.upper);
}

/* The hours that step t counts for in a budget. */
double budget_hours(const budget_link *budget, const horizon *steps, size_t t);
/* The horizon's share of its limits. */
link_sides budget_sides(const budget_link *budget, const horizon *steps);
/* The largest size of its weights, or 1. */
double largest_weight(const budget_link *budget);

#endif
