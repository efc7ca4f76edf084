/* The gradient of a horizon's optimum, step by step. A step's L(y) is that of its own program, with
 * the costs less what the links pay for each column, as in certificate.c. */
#include "horizon/link_gradient.h"
#include "horizon/state.h"

static void pay(output_columns of, double payment, double *slope)
{
    for (int32_t j = of.first; j < of.first + of.count; j++)
        slope[j] -= payment;
}

static void pay_for_links(const horizon_solver *self, size_t t, double *slope)
{
    const step_links *links = self->links;
    const double hours = price_hours(self, t);
    for (size_t s = 0; s < links->store_count; s++) {
        const store_terms terms = store_in_step(links, &self->steps, s, t);
        const double price = self->claim.store_price[t * links->store_count + s] / hours;
        slope[links->stores[s].output.first] -= price * terms.per_discharge;
        slope[links->stores[s].output.first + 1] -= price * terms.per_charge;
    }
    const double *price = self->claim.ramp_price + t * links->ramp_count;
    for (size_t r = 0; r < links->ramp_count; r++) {
        const double next = t + 1 < self->steps.count ? price[links->ramp_count + r] : 0;
        pay(links->ramps[r].output, (price[r] - next) / hours, slope);
    }
    for (size_t b = 0; b < links->budget_count; b++) {
        const budget_link *budget = links->budgets + b;
        const double paid = self->claim.budget_price[b] * budget_hours(budget, &self->steps, t);
        for (size_t i = 0; i < budget->term_count; i++)
            pay(budget->terms[i].output, paid * budget->terms[i].weight / hours, slope);
    }
}

bool find_step_slopes(const horizon_solver *self, size_t t, checker *scratch, working_set *set)
{
    if (!checker_reserve(scratch, set))
        return false;
    size_t count = 0;
    for (size_t slot = 0; slot < set->count; slot++) {
        scratch->used.items[count] = (int32_t)slot;
        scratch->weights.items[count] = -set->y[slot];
        count += set->y[slot] != 0;
    }
    const bool costs = has_costs(self, t);
    working_set_combine(set, costs ? set->field[FIELD_COST] : NULL, scratch->used.items,
                        scratch->weights.items, count, set->slope);
    const double *curvature = costs ? set->field[FIELD_CURVATURE] : NULL;
    for (size_t j = 0; curvature && j < self->problem->columns.count; j++)
        set->slope[j] += curvature[j] * set->x[j];
    pay_for_links(self, t, set->slope);
    return true;
}

static void add_links(const horizon_solver *self, size_t t, const double *x, double *out)
{
    const size_t stores = self->links->store_count, count = self->steps.count;
    const link_claim *claim = &self->claim;
    const priced_links step = {self->problem,
                               &self->steps,
                               t,
                               has_costs(self, t) ? self->steps.weights[t] : 0,
                               price_hours(self, t),
                               x,
                               claim->ramp_price + t * self->links->ramp_count,
                               claim->budget_price};
    for (size_t s = 0, at = t * stores; s < stores; s++, at++) {
        const double initial = t == 0 ? first_level(self->links, &self->steps, s) : NAN;
        const double before =
            isnan(initial) ? claim->level[(t + count - 1) % count * stores + s] : initial;
        const priced_store store = {claim->store_price[at], before, claim->level[at],
                                    claim->spilled[at], level_slope(self, s, t, &(double){0})};
        differentiate_store(&step, s, store, out);
    }
    differentiate_ramps_and_budgets(&step, out);
}

void write_link_gradient(const horizon_solver *self, solver *own, size_t t,
                         const dipol_results *results)
{
    const size_t lane = t % GROUP;
    add_links(self, t, own->answers[lane].set.x, gradient_of_lane(&own->gradients, lane));
    write_gradient(&own->gradients, &own->view, lane, self->steps.first + t, results);
}

void add_worth_of_levels(const horizon_solver *self, size_t t, double *worth)
{
    const dipol_problem *problem = self->problem;
    worth += (self->steps.first + t) * problem_worth_count(problem);
    for (size_t s = 0; s < self->links->store_count; s++) {
        const size_t entry = (size_t)self->links->stores[s].output.entry;
        const double energy = store_in_step(self->links, &self->steps, s, t).highest;
        const double slope = level_slope(self, s, t, &(double){0}) / price_hours(self, t);
        worth[entry] -=
            MIN(slope, 0) * energy / problem->kind->describe_unit(problem, entry).capacity;
    }
}
