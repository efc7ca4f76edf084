/* Benders' cuts of a horizon; see verify/plan_cut.h. Their constant is what certificate.c proved.
 * Each group of steps makes its own part, and those are added in order. */
#include "horizon/state.h"

#include "solve/step_cuts.h"

#include <string.h>

/* As LINK_ROUNDINGS of certificate.c. */
enum { SLOPE_ROUNDINGS = 16 };

typedef struct reporter {
    void *reports; /* [groups] */
    bool has_claim, by_single_steps;
} reporter;

/* At least what the links pay for any column of step t, term by term, in $. */
static double most_paid(const horizon_solver *self, size_t t)
{
    const step_links *links = self->links;
    double by_store = 0, by_ramp = 0, by_budgets = 0;
    for (size_t s = 0; s < links->store_count; s++) {
        const store_terms terms = store_in_step(links, &self->steps, s, t);
        const double price = fabs(self->claim.store_price[t * links->store_count + s]);
        by_store = MAX(by_store, price * MAX(terms.per_discharge, terms.per_charge));
    }
    const size_t end = MIN(t + 2, self->steps.count) * links->ramp_count;
    for (size_t at = t * links->ramp_count; at < end; at++)
        by_ramp = MAX(by_ramp, 2 * fabs(self->claim.ramp_price[at]));
    for (size_t b = 0; b < links->budget_count; b++)
        by_budgets += fabs(self->claim.budget_price[b]) * largest_weight(links->budgets + b) *
                      budget_hours(links->budgets + b, &self->steps, t);
    return by_store + by_ramp + by_budgets;
}

static void add_links(const horizon_solver *self, const cut_terms *to, size_t t)
{
    const step_links *links = self->links;
    for (size_t s = 0; s < links->store_count; s++) {
        if (links->stores[s].built.candidate < 0)
            continue;
        const store_terms terms = store_in_step(links, &self->steps, s, t);
        double size = 0;
        const double slope = level_slope(self, s, t, &size);
        cut_add_growth(
            to, level_growth(links, &self->steps, s, t),
            (priced_limits){terms.lowest, terms.highest, slope, roundings(SLOPE_ROUNDINGS) * size});
    }
    for (size_t r = 0; r < links->ramp_count; r++) {
        const double price = self->claim.ramp_price[t * links->ramp_count + r];
        if (price == 0 || links->ramps[r].built.candidate < 0)
            continue;
        const link_sides sides = ramp_in_step(self->problem, &self->steps, r, t);
        cut_add_growth(to, ramp_growth(self->problem, &self->steps, r, t),
                       (priced_limits){sides.lower, sides.upper, price, 0});
    }
}

static void add_floor_of_stores(const horizon_solver *self, const cut_terms *to, size_t t)
{
    const double weight = self->steps.weights[t];
    for (size_t s = 0; s < self->links->store_count; s++) {
        const store_terms terms = store_in_step(self->links, &self->steps, s, t);
        cut_add_least_cost(
            to, level_growth(self->links, &self->steps, s, t),
            (priced_limits){terms.lowest, terms.highest, weight * terms.level_cost, 0});
        cut_add_least_cost(to, NO_GROWTH,
                           (priced_limits){0, MAX(terms.inflow, 0), weight * terms.spill_cost, 0});
    }
}

/* Each feasibility cut of a step holds for the horizon, and so does their sum. */
static dipol_status add_proofs_of_step(const horizon_solver *self, solver *own, size_t t,
                                       const cut_terms *to, plan_report *scratch,
                                       dipol_error *error)
{
    for (size_t s = 0; s < self->links->store_count; s++) {
        const store_terms terms = store_in_step(self->links, &self->steps, s, t);
        if (levels_cross(self, s, t))
            cut_add_crossing(to, level_growth(self->links, &self->steps, s, t), terms.lowest,
                             terms.highest);
    }
    if (own->answers[t % GROUP].outcome != DIPOL_INFEASIBLE)
        return DIPOL_OK;
    TRY(report_on_plans(own, t % GROUP, 1, scratch, error));
    if (isfinite(scratch->cuts[0]))
        add_cut(to->cut, scratch->cuts, cut_width(self->problem));
    return DIPOL_OK;
}

static dipol_status report_group(horizon_solver *self, visitor *by, size_t g, void *context,
                                 dipol_error *error)
{
    const reporter *r = context;
    const dipol_problem *problem = self->problem;
    plan_report *out = report_at(problem, r->reports, g);
    plan_report *scratch =
        report_at(problem, r->reports, self->group_count + (size_t)(by - self->visitors));
    solver *own = &by->solver;
    if (r->by_single_steps)
        TRY(solver_solve(own, g * GROUP % TILE, NULL, error));
    else
        TRY(r->has_claim ? open_claims(self, by, g, error)
                         : solver_turn_to(own, g * GROUP % TILE, error));
    for (size_t lane = 0, t = g * GROUP; lane < own->count; lane++, t++) {
        cut_terms to = {problem, own->view.group.rows[lane], own->view.group.type,
                        out->cuts + cut_width(problem)};
        cut_add_floor(&to, &own->scenarios, own->first + lane, self->steps.weights[t]);
        add_floor_of_stores(self, &to, t);
        to.cut = out->cuts;
        if (r->by_single_steps)
            TRY(add_proofs_of_step(self, own, t, &to, scratch, error));
        if (!r->has_claim)
            continue;
        working_set *set = &own->answers[lane].set;
        load_rows_and_extras(own, lane);
        admit_prices(set);
        if (!find_step_slopes(self, t, &own->checker, set))
            return FAIL_MEMORY(error);
        const double hours = price_hours(self, t);
        cut_add_step(&to, set, has_costs(self, t), hours, most_paid(self, t) / hours);
        add_links(self, &to, t);
    }
    return DIPOL_OK;
}

dipol_status report_horizon(horizon_solver *self, result_target target, dipol_error *error)
{
    const dipol_problem *problem = self->problem;
    const bool optimal = target.outcome == DIPOL_OPTIMAL;
    const size_t reports = self->group_count + (size_t)self->threads;
    reporter r = {arena_alloc(&self->memory, reports, report_bytes(problem)),
                  !target.by_single_steps && (optimal || target.outcome == DIPOL_INFEASIBLE),
                  target.by_single_steps};
    if (!r.reports)
        return FAIL_MEMORY(error);
    TRY(visit_groups(self, r.by_single_steps ? VISIT_IN_BLOCKS : VISIT_ALL, report_group, &r,
                     error));
    plan_report *out = memset(self->steps.report, 0, report_bytes(problem));
    out->outcome = target.outcome;
    out->cost = optimal ? self->proof.objective : 0;
    if (r.has_claim)
        out->cuts[0] = optimal ? self->proof.bound : self->ray_gain;
    for (size_t g = 0; g < self->group_count; g++)
        add_cut(out->cuts, report_at(problem, r.reports, g)->cuts, 2 * cut_width(problem));
    return DIPOL_OK;
}
