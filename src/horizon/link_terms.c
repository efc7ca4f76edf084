#include "horizon/link_terms.h"

static const void *scenario_of(const horizon *steps, size_t t)
{
    const dipol_scenarios *table = steps->table;
    return (const char *)table->values +
           (steps->first + t) * scenario_bytes(table->type, table->width);
}

double value_at(const horizon *steps, step_value of, size_t t)
{
    return of.parameter < 0 ? of.value
                            : value_in_step(of, scenario_of(steps, t), steps->table->type);
}

static double with_plan(const horizon *steps, const buildable *by, double limit, size_t t)
{
    return by->candidate < 0 ? limit
                             : in_proportion(by, limit, scenario_of(steps, t), steps->table->type);
}

/* Without the final one. */
static double least_level(const store_link *link, const horizon *steps, size_t t)
{
    const double given = value_at(steps, link->attribute[STORE_MIN_LEVEL], t);
    return link->built.is_copy ? with_plan(steps, &link->built, given, t) : given;
}

store_terms store_in_step(const step_links *links, const horizon *steps, size_t store, size_t t)
{
    const store_link *link = links->stores + store;
    double given[STORE_ATTRIBUTES];
    for (size_t a = 0; a < STORE_ATTRIBUTES; a++)
        given[a] = value_at(steps, link->attribute[a], t);
    const double h = steps->hours[t], lowest = least_level(link, steps, t);
    const bool is_last = t + 1 == steps->count && !steps->goes_on;
    return (store_terms){.kept = given[STORE_LOSS] == 0 ? 1 : exp(h * log1p(-given[STORE_LOSS])),
                         .per_discharge = h / given[STORE_DISCHARGE_EFFICIENCY],
                         .per_charge = h * given[STORE_CHARGE_EFFICIENCY],
                         .hours = h,
                         .inflow = given[STORE_INFLOW],
                         .lowest = is_last ? MAX(lowest, link->final) : lowest,
                         .highest = with_plan(steps, &link->built, given[STORE_ENERGY], t),
                         .spill_cost = given[STORE_SPILL_COST],
                         .level_cost = given[STORE_LEVEL_COST]};
}

double first_level(const step_links *links, const horizon *steps, size_t store)
{
    return steps->levels_before ? steps->levels_before[store] : links->stores[store].initial;
}

link_sides ramp_in_step(const dipol_problem *problem, const horizon *steps, size_t ramp, size_t t)
{
    const step_links *links = &problem->links;
    const ramp_link *link = links->ramps + ramp;
    const size_t entry = (size_t)link->output.entry;
    const dipol_type type = steps->table->type;
    const bool ran = t > 0 ? links->runs(problem, entry, scenario_of(steps, t - 1), type)
                           : steps->outputs_before && !isnan(steps->outputs_before[ramp]);
    if (link->output.count == 0 || !ran ||
        !links->runs(problem, entry, scenario_of(steps, t), type))
        return (link_sides){-INFINITY, INFINITY};
    return (link_sides){
        -steps->hours[t] * with_plan(steps, &link->built, value_at(steps, link->down, t), t),
        steps->hours[t] * with_plan(steps, &link->built, value_at(steps, link->up, t), t)};
}

growth level_growth(const step_links *links, const horizon *steps, size_t store, size_t t)
{
    const store_link *link = links->stores + store;
    if (link->built.candidate < 0)
        return NO_GROWTH;
    const bool is_final = t + 1 == steps->count && link->final > least_level(link, steps, t);
    const double lowest =
        link->built.is_copy && !is_final ? value_at(steps, link->attribute[STORE_MIN_LEVEL], t) : 0;
    return (growth){
        link->built.candidate, growth_in_proportion(&link->built, lowest),
        growth_in_proportion(&link->built, value_at(steps, link->attribute[STORE_ENERGY], t))};
}

growth ramp_growth(const dipol_problem *problem, const horizon *steps, size_t ramp, size_t t)
{
    const ramp_link *link = problem->links.ramps + ramp;
    if (link->built.candidate < 0 || !is_limited(ramp_in_step(problem, steps, ramp, t)))
        return NO_GROWTH;
    const double h = steps->hours[t];
    return (growth){link->built.candidate,
                    -h * growth_in_proportion(&link->built, value_at(steps, link->down, t)),
                    h * growth_in_proportion(&link->built, value_at(steps, link->up, t))};
}

double budget_hours(const budget_link *budget, const horizon *steps, size_t t)
{
    const double hours = value_at(steps, budget->hours, t);
    const double *weights = steps->budget_weights ? steps->budget_weights : steps->weights;
    return hours == NOT_GIVEN ? weights[t] : hours;
}

link_sides budget_sides(const budget_link *budget, const horizon *steps)
{
    return (link_sides){isinf(budget->least) ? budget->least : steps->budget_share * budget->least,
                        isinf(budget->most) ? budget->most : steps->budget_share * budget->most};
}

double largest_weight(const budget_link *budget)
{
    double largest = 0;
    for (size_t i = 0; i < budget->term_count; i++)
        largest = MAX(largest, fabs(budget->terms[i].weight));
    return largest > 0 ? largest : 1;
}
