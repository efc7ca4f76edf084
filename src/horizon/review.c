/* Which rows, columns and ramps the stages need. Lanes cost nothing, so what one step of a group
 * calls for joins all of them, but for a row in a step with a matrix of its own. */
#include "horizon/state.h"

/* A review gives a step at most so many new rows of one family, or columns, and more where its
 * group has many. Most of the others will be satisfied once these are. */
enum { FIRST_ROWS = 4, FIRST_COLUMNS = 24 };

static unsigned lanes_with(const step_group *group, row_id id)
{
    unsigned lanes = 0;
    for (size_t i = 0; i < group->rows.count; i++)
        lanes |= group->rows.items[i].id == id ? group->rows.items[i].lanes : 0;
    return lanes;
}

static bool want_row(step_group *group, const solver *own, size_t lane, row_id id)
{
    const unsigned all = (1U << own->count) - 1, apart = own->view.own_matrix;
    unsigned lanes = lane_in(apart, lane) ? 1U << lane : all & ~apart;
    if (row_family_of(own->view.problem, id)->holds_always)
        lanes = all;
    lanes &= ~lanes_with(group, id);
    group->is_stale |= lanes != 0;
    return !lanes || LIST_APPEND(group->rows, ((wanted_row){.id = id, .lanes = lanes}));
}

static bool has_column(const step_group *group, column_id id)
{
    for (size_t e = 0; e < group->extras.count; e++)
        if (group->extras.items[e] == id)
            return true;
    return false;
}

static bool want_column(step_group *group, column_id id)
{
    if (has_column(group, id))
        return true;
    group->is_stale = true;
    return LIST_APPEND(group->extras, id);
}

/* A ramp has entries in the step before too, which may be another group's. */
static void review_ramps(horizon_solver *self, double share)
{
    const size_t ramps = self->links->ramp_count;
    const double *output = self->claim.output,
                 slack = NEGLIGIBLE_VIOLATION * self->problem->tolerance;
    for (size_t t = self->steps.outputs_before ? 0 : 1; t < self->steps.count; t++)
        for (size_t r = 0, g = t / GROUP; r < ramps; r++) {
            const double change = output[t * ramps + r] - (t > 0 ? output[(t - 1) * ramps + r]
                                                                 : self->steps.outputs_before[r]);
            const ramp_link *ramp = self->links->ramps + r;
            const step_value limit = change > 0 ? ramp->up : ramp->down;
            if (self->has_ramp[g * ramps + r] ||
                (limit.parameter < 0 && ramp->built.candidate < 0 &&
                 !(fabs(change) > share * self->steps.hours[t] * limit.value + slack)))
                continue;
            const link_sides sides = ramp_in_step(self->problem, &self->steps, r, t);
            if (!(change > share * sides.upper + slack || change < share * sides.lower - slack))
                continue;
            step_group *group = self->groups + g;
            group->violation =
                MAX(group->violation, MAX(change - sides.upper, sides.lower - change));
            self->has_ramp[g * ramps + r] = group->is_stale = true;
            if (g > 0)
                group[-1].is_stale = true;
        }
}

/* ---- The steps one by one ---- */

static bool want_usual_rows(const horizon_solver *self, step_group *group, const solver *own,
                            size_t lane)
{
    const row_table *rows = &self->problem->rows;
    const id_list *required = own->view.required + lane;
    bool noted = true;
    for (size_t i = 0; i < self->kept->count && noted; i++)
        if (self->kept->lower[i] == self->kept->upper[i] &&
            (lane == 0 || !row_family_of(self->problem, self->kept->ids[i])->holds_always))
            noted = want_row(group, own, lane, self->kept->ids[i]);
    for (size_t i = 0; i < rows->always_kept_count && noted && lane == 0; i++)
        noted = want_row(group, own, lane, rows->always_kept[i]);
    for (size_t i = 0; i < required->count && noted; i++)
        noted = want_row(group, own, lane, required->items[i]);
    return noted;
}

static bool note_answer(horizon_solver *self, step_group *group, const solver *own, size_t t)
{
    const size_t lane = t % GROUP, ramps = self->links->ramp_count;
    const working_set *set = &own->answers[lane].set;
    bool noted = true;
    double price = 0;
    for (size_t slot = 0; slot < set->count && noted; slot++) {
        if (set->y[slot] == 0)
            continue;
        noted = want_row(group, own, lane, set->rows[slot]->id);
        if (set->row_lower[slot] == set->row_upper[slot])
            price = MAX(price, fabs(set->y[slot]));
    }
    group->price_sum += price;
    for (size_t j = 0; self->planned && j < self->problem->columns.count; j++)
        group->amount_sum += fabs(set->x[j]);
    for (size_t p = 0; p < set->priced_count && noted; p++)
        if (set->x[set->first_extra + (size_t)set->priced[p]] > 0)
            noted = want_column(group, set->extra[set->priced[p]]);
    for (size_t r = 0; r < ramps; r++) {
        const output_columns of = self->links->ramps[r].output;
        for (int32_t j = of.first; j < of.first + of.count; j++)
            self->claim.output[t * ramps + r] += set->x[j];
    }
    return noted;
}

static dipol_status survey_group(horizon_solver *self, visitor *by, size_t g, void *context,
                                 dipol_error *error)
{
    (void)context;
    step_group *group = self->groups + g;
    solver *own = &by->solver;
    TRY(solver_solve(own, g * GROUP % TILE, NULL, error));
    group->is_stale = true;
    for (size_t lane = 0; lane < own->count; lane++) {
        const answer *a = own->answers + lane;
        group->infeasible |= (unsigned)(a->outcome == DIPOL_INFEASIBLE) << lane;
        group->unbounded |= (unsigned)(a->outcome == DIPOL_UNBOUNDED) << lane;
        group->needed_highs |= (unsigned)a->needed_highs << lane;
        if (!want_usual_rows(self, group, own, lane) ||
            (a->outcome == DIPOL_OPTIMAL && !note_answer(self, group, own, g * GROUP + lane)))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

dipol_status survey_steps(horizon_solver *self, dipol_error *error)
{
    TRY(visit_groups(self, VISIT_IN_BLOCKS, survey_group, NULL, error));
    review_ramps(self, 1);
    return DIPOL_OK;
}

/* ---- The stages' point ---- */

/* The stages' own rows are broken too, until the method ends. Each family is asked on its own, or
 * those would keep it from looking. */
static dipol_status review_rows(step_group *group, solver *own, dipol_error *error)
{
    const dipol_problem *problem = own->view.problem;
    const size_t most = FIRST_ROWS + group->rows.count / GROUP + problem->capacities.count / GROUP;
    problem->kind->measure(&own->view);
    for (size_t f = 0; f < problem->row_family_count; f++) {
        for (size_t lane = 0; lane < GROUP; lane++)
            own->violated[lane].count = 0;
        TRY(problem->row_families[f]->find_violated(&own->view, (1U << own->count) - 1,
                                                    own->violated, error));
        for (size_t lane = 0; lane < own->count; lane++) {
            ranked_list *found = own->violated + lane;
            rank_by_urgency(found);
            for (size_t i = 0, taken = 0; i < found->count && taken < most; i++) {
                if (working_set_slot(&own->answers[lane].set, found->items[i].id) >= 0)
                    continue;
                taken += row_family_of(problem, found->items[i].id)->holds_always ? 0 : 1;
                group->violation = MAX(group->violation, found->items[i].by * problem->tolerance);
                if (!want_row(group, own, lane, found->items[i].id))
                    return FAIL_MEMORY(error);
            }
        }
    }
    return DIPOL_OK;
}

static dipol_status review_columns(const horizon_solver *self, size_t g, solver *own,
                                   double least_gain, dipol_error *error)
{
    step_group *group = self->groups + g;
    const size_t most = FIRST_COLUMNS + group->extras.count / 2;
    row_prices prices[GROUP];
    double terms[GROUP];
    for (size_t lane = 0; lane < own->count; lane++)
        prices[lane] = answer_prices(own->answers + lane);
    TRY(view_price_columns(&own->view, (1U << own->count) - 1, prices, terms, own->entering,
                           error));
    for (size_t lane = 0; lane < own->count; lane++) {
        ranked_list *found = own->entering + lane;
        const double least = least_gain * self->mean_weight / price_hours(self, g * GROUP + lane);
        rank_by_urgency(found);
        if (found->count > 0 && !prices[lane].is_ray)
            group->gain =
                MAX(group->gain,
                    found->items->by * self->steps.weights[g * GROUP + lane] / self->mean_weight);
        for (size_t i = 0; i < MIN(found->count, most) && found->items[i].by > least; i++)
            if (!want_column(group, found->items[i].id))
                return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

static dipol_status review_group(horizon_solver *self, visitor *by, size_t g, void *least_gain,
                                 dipol_error *error)
{
    TRY(open_claims(self, by, g, error));
    self->groups[g].violation = self->groups[g].gain = 0;
    if (self->phase == SEEKING_THE_OPTIMUM && problem_prices_columns(self->problem))
        TRY(review_columns(self, g, &by->solver, *(double *)least_gain, error));
    return review_rows(self->groups + g, &by->solver, error);
}

dipol_status review_point(horizon_solver *self, double least_gain, double ramp_share,
                          dipol_error *error)
{
    write_plan(self, false);
    TRY(visit_groups(self, VISIT_ALL, review_group, &least_gain, error));
    if (self->links->ramp_count > 0) {
        TRY(read_link_claim(self, error));
        review_ramps(self, ramp_share);
    }
    return DIPOL_OK;
}
