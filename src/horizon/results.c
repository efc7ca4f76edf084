/* From a horizon's claim to the caller's arrays. The steps' own results go the way of any solve's.
 */
#include "horizon/state.h"

#include "verify/rounding.h"

/* A level's slope below this share of its terms, or of a usual price, is noise. */
#define NOISE_IN_A_SLOPE 1e-7

typedef struct writer {
    horizon_solver *solving;
    result_target to;
    int list;
    double all_weight;
    double largest_price; /* in $: a ray's weights are shares of this */
} writer;

bool levels_cross(const horizon_solver *self, size_t store, size_t t)
{
    const store_terms terms = store_in_step(self->links, &self->steps, store, t);
    return terms.lowest > terms.highest;
}

/* What lies beyond the kept steps stands with the last of them. */
static size_t row_of_step(const horizon_solver *self, size_t t)
{
    return self->steps.first + MIN(t, self->steps.kept - 1);
}

static bool note_limit(const writer *w, size_t t, link_limit limit, size_t link, double price,
                       double side)
{
    const horizon_solver *self = w->solving;
    return price == 0 ||
           sink_note_row(w->to.sink, w->list,
                         (priced_row){row_of_step(self, t), link_limit_id(self->links, limit, link),
                                      self->is_ray ? price / w->largest_price : price, fabs(side),
                                      0});
}

static bool note_store(const writer *w, size_t s, size_t t)
{
    const horizon_solver *self = w->solving;
    const store_terms terms = store_in_step(self->links, &self->steps, s, t);
    const size_t at = t * self->links->store_count + s;
    const double initial = first_level(self->links, &self->steps, s), level = self->claim.level[at];
    const bool is_final =
        t + 1 == self->steps.count && terms.lowest == self->links->stores[s].final;
    double size = 0, slope = level_slope(self, s, t, &size);
    const double usual = self->is_ray ? 0 : self->method.usual.price * self->mean_weight;
    const double side = slope > 0 ? terms.lowest : terms.highest;
    if (fabs(slope) <= NOISE_IN_A_SLOPE * MAX(size, usual) || (!self->is_ray && level != side))
        slope = 0;
    const bool starts_ray = self->is_ray && t == 0 && !isnan(initial);
    return note_limit(w, t, LIMIT_INITIAL, s, starts_ray ? self->claim.store_price[at] : 0,
                      initial) &&
           note_limit(w, t,
                      slope < 0  ? LIMIT_FULL
                      : is_final ? LIMIT_FINAL
                                 : LIMIT_EMPTY,
                      s, slope, side);
}

static bool note_links(const writer *w, size_t t)
{
    const horizon_solver *self = w->solving;
    const step_links *links = self->links;
    bool noted = true;
    for (size_t s = 0; s < links->store_count && noted; s++)
        noted = note_store(w, s, t);
    for (size_t r = 0; r < links->ramp_count && noted; r++) {
        const double price = self->claim.ramp_price[t * links->ramp_count + r];
        const link_sides sides =
            price == 0 ? (link_sides){0} : ramp_in_step(self->problem, &self->steps, r, t);
        noted = note_limit(w, t, price < 0 ? LIMIT_RAMP_UP : LIMIT_RAMP_DOWN, r, price,
                           price < 0 ? sides.upper : sides.lower);
    }
    for (size_t b = 0; b < links->budget_count && noted && t == 0; b++) {
        const double price = self->claim.budget_price[b];
        const link_sides sides = budget_sides(links->budgets + b, &self->steps);
        noted = note_limit(w, t, price < 0 ? LIMIT_BUDGET_MOST : LIMIT_BUDGET_LEAST, b, price,
                           price < 0 ? sides.upper : sides.lower);
    }
    return noted;
}

static bool note_crossed_levels(const writer *w, size_t t)
{
    const horizon_solver *self = w->solving;
    bool noted = true;
    for (size_t s = 0; s < self->links->store_count && noted; s++) {
        const store_terms terms = store_in_step(self->links, &self->steps, s, t);
        const double weight = levels_cross(self, s, t);
        noted = note_limit(w, t, LIMIT_EMPTY, s, weight, terms.lowest) &&
                note_limit(w, t, LIMIT_FULL, s, -weight, terms.highest);
    }
    return noted;
}

static void write_stores(const writer *w, const working_set *set, size_t t)
{
    const horizon_solver *self = w->solving;
    const dipol_results *out = w->to.sink->results;
    const size_t stores = self->links->store_count;
    const bool optimal = w->to.outcome == DIPOL_OPTIMAL;
    for (size_t s = 0, at = t * stores; s < stores; s++, at++) {
        double *const arrays[] = {out->levels, out->water_values, out->charging, out->spilled};
        const double values[] = {self->claim.level[at], -self->claim.store_price[at],
                                 -set->x[self->links->stores[s].output.first + 1],
                                 self->claim.spilled[at]};
        for (size_t i = 0; i < COUNT_OF(arrays); i++)
            if (arrays[i])
                arrays[i][self->steps.first * stores + at] = optimal ? values[i] + 0.0 : NAN;
    }
}

/* Every step's bound is its cost less one amount, so that their weighted sum, however it is
 * rounded, is at most the horizon's bound. */
static verdict share_of_step(const writer *w, size_t t)
{
    const horizon_solver *self = w->solving;
    const double objective = self->groups[t / GROUP].objective[t % GROUP];
    const double gap =
        w->all_weight > 0 ? (self->proof.objective - self->proof.bound) / w->all_weight : 0;
    return (verdict){objective, objective - gap -
                                    roundings(2 * self->steps.count + 8) * (fabs(objective) + gap)};
}

/* Leaves the group's answers in the visitor's solver. */
static dipol_status load_answers(const writer *w, visitor *by, size_t g, dipol_error *error)
{
    horizon_solver *self = w->solving;
    solver *own = &by->solver;
    const bool has_claim =
        !w->to.by_single_steps && (self->is_ray || w->to.outcome == DIPOL_OPTIMAL);
    if (w->to.by_single_steps)
        TRY(solver_solve(own, g * GROUP % TILE, NULL, error));
    else
        TRY(has_claim ? open_claims(self, by, g, error)
                      : solver_turn_to(own, g * GROUP % TILE, error));
    if (has_claim)
        self->problem->kind->measure(&own->view);
    for (size_t lane = 0, t = g * GROUP; lane < own->count; lane++, t++) {
        answer *a = own->answers + lane;
        a->begun = w->to.by_single_steps ? a->begun && a->outcome == DIPOL_INFEASIBLE : has_claim;
        a->outcome = w->to.outcome;
        a->needed_highs = self->needed_highs && t == 0;
        a->pivots = t == 0 ? self->iterations : 0;
        if (!has_claim)
            continue;
        load_rows_and_extras(own, lane);
        a->set.claim = w->to.outcome;
        const bool needs_slopes = w->to.sink->results->gradient || w->to.sink->worth;
        if (needs_slopes && !find_step_slopes(self, t, &own->checker, &a->set))
            return FAIL_MEMORY(error);
        a->proof = share_of_step(w, t);
        a->ray_size = self->is_ray ? w->largest_price / self->mean_weight : 0;
        own->view.skipped[lane] = self->groups[g].skipped[lane];
    }
    return DIPOL_OK;
}

static dipol_status write_group(horizon_solver *self, visitor *by, size_t g, void *context,
                                dipol_error *error)
{
    writer w = *(const writer *)context;
    const dipol_results *out = w.to.sink->results;
    const size_t first = g * GROUP, kept = self->steps.kept;
    const bool optimal = w.to.outcome == DIPOL_OPTIMAL,
               infeasible = w.to.outcome == DIPOL_INFEASIBLE;
    solver *own = &by->solver;
    if (first >= kept && !infeasible)
        return DIPOL_OK;
    w.list = w.to.first_list + (int)(by - self->visitors);
    TRY(load_answers(&w, by, g, error));
    const size_t count = own->count;
    own->count = first < kept ? MIN(count, kept - first) : 0;
    TRY(collect_results(w.to.sink, w.list, own, self->steps.first + first, error));
    for (size_t lane = 0, t = first; lane < count; lane++, t++) {
        bool noted = t < kept || !infeasible ||
                     sink_note_proof(w.to.sink, w.list, own, lane, row_of_step(self, t));
        if (out->binding && (infeasible || (optimal && t < kept)))
            noted =
                noted && (w.to.by_single_steps ? note_crossed_levels(&w, t) : note_links(&w, t));
        if (!noted)
            return FAIL_MEMORY(error);
        if (t < kept)
            write_stores(&w, &own->answers[lane].set, t);
        if (t < kept && optimal && out->gradient)
            write_link_gradient(self, own, t, out);
        if (t < kept && optimal && w.to.sink->worth)
            add_worth_of_levels(self, t, w.to.sink->worth);
        if (t < kept && optimal && out->gap)
            out->gap[self->steps.first + t] =
                (self->proof.objective - self->proof.bound) / MAX(1, fabs(self->proof.objective));
    }
    return DIPOL_OK;
}

dipol_status write_horizon(horizon_solver *self, result_target target, dipol_error *error)
{
    writer w = {self, target, 0, 0, self->mean_weight};
    for (size_t t = 0; t < self->steps.count; t++)
        w.all_weight += self->steps.weights[t];
    return visit_groups(self, target.outcome == DIPOL_INFEASIBLE ? VISIT_IN_ORDER : VISIT_ALL,
                        write_group, &w, error);
}
