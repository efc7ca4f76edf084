/* Which plan to try next. Cuts alone would send the trials from one far corner to another, so each
 * stays in a box around the best plan (Göke, Schmidt and Kendziorski, arXiv 2208.07078). The box
 * grows where the cuts foretold the cost well, and shrinks where they did not. */
#include "planning/search.h"

#include <string.h>

/* A candidate without a max reaches this many times the load or its best size, up to the ceiling.
 */
#define REACH 10
#define CEILING 1e9
/* A box is widened until its step promises this share of the gap. */
#define LEAST_PROMISE 0.5
#define LEAST_RADIUS 1e-9 /* MW */

static const candidate *candidate_at(const dipol_plan *self, size_t c)
{
    return self->problem->capacities.candidates + c;
}

static double upper_limit(const dipol_plan *self, size_t c)
{
    return isinf(candidate_at(self, c)->most) ? self->reach[c] : candidate_at(self, c)->most;
}

static void set_whole_box(dipol_plan *self)
{
    for (size_t c = 0; c < self->master.count; c++) {
        self->reach[c] = MAX(self->reach[c], REACH * MAX(self->operation.size, self->best[c]));
        self->box.lower[c] = candidate_at(self, c)->least;
        self->box.upper[c] = upper_limit(self, c);
    }
}

/* Returns whether it is the whole one. */
static bool set_box_of_step(dipol_plan *self)
{
    bool is_whole = true;
    for (size_t c = 0; c < self->master.count; c++) {
        const double least = candidate_at(self, c)->least, most = upper_limit(self, c);
        self->box.lower[c] = MAX(self->best[c] - self->radius[c], least);
        self->box.upper[c] = MIN(self->best[c] + self->radius[c], most);
        is_whole &= self->box.lower[c] == least && self->box.upper[c] == most;
    }
    return is_whole;
}

void scale_box(dipol_plan *self, double factor)
{
    for (size_t c = 0; c < self->master.count; c++)
        self->radius[c] = MIN(MAX(factor * self->radius[c], LEAST_RADIUS), upper_limit(self, c));
}

void resize_box(dipol_plan *self, double cost)
{
    const double kept = (self->cost - cost) / (self->cost - self->estimate);
    if (isinf(self->cost) || isinf(cost))
        return;
    if (kept < 0)
        scale_box(self, 0.5);
    for (size_t c = 0; c < self->master.count && kept > 0.5; c++)
        if (fabs(self->trial[c] - self->best[c]) >= 0.99 * self->radius[c])
            self->radius[c] *= 2;
}

/* Solves the master problem without a step's box, into self->trial. */
static dipol_status solve_whole(dipol_plan *self, dipol_error *error)
{
    for (bool may_grow = true; may_grow;) {
        set_whole_box(self);
        if (master_solve(&self->master, FOR_THE_BOUND, self->box, self->trial))
            return DIPOL_OK;
        if (master_solve(&self->master, FOR_A_RAY, self->box, self->trial) &&
            master_proves_infeasible(&self->master, CEILING))
            return refuse_infeasible(self, error);
        may_grow = false;
        for (size_t c = 0; c < self->master.count; c++) {
            may_grow |= isinf(candidate_at(self, c)->most) && self->reach[c] < CEILING;
            self->reach[c] = MAX(self->reach[c], MIN(REACH * self->reach[c], CEILING));
        }
    }
    return FAIL(error, DIPOL_ERROR_NUMERICAL,
                "HiGHS finds no plan that keeps the cuts, and no proof that there is none");
}

/* The cheapest plan that keeps the cuts is seldom feasible, and more usually helps. So until one
 * is, each trial builds twice as much beyond the cheapest as the last did, where the cuts allow
 * that. */
static void choose_generous_trial(dipol_plan *self)
{
    for (size_t c = 0; c < self->master.count; c++)
        self->box.upper[c] = MIN(self->trial[c] + self->radius[c], self->box.upper[c]);
    master_solve(&self->master, FOR_ROOM, self->box, self->trial);
    scale_box(self, 2);
}

/* What the reach takes off counts only while it is within the gap, and so is rounding or next to
 * it. By convexity, each further reach of building can then save no more than the gap again. */
static void update_bound(dipol_plan *self, double allowed)
{
    memcpy(self->scratch, self->reach, self->master.count * sizeof *self->scratch);
    const proven_bound found = master_bound(&self->master, self->floor, self->cost, self->scratch);
    if (found.by_reach <= allowed && found.value > self->bound) {
        self->bound = found.value;
        memcpy(self->reaches, self->scratch, self->master.count * sizeof *self->reaches);
    }
    self->bound = MIN(self->bound, self->cost);
}

dipol_status choose_trial(dipol_plan *self, double gap, bool *is_close, dipol_error *error)
{
    master *problem = &self->master;
    master_prune(problem);
    TRY(solve_whole(self, error));
    if (isinf(self->cost)) {
        if (problem->has_costs)
            choose_generous_trial(self);
        return DIPOL_OK;
    }
    const double passes = (double)passes_in(&self->operation, self->parts);
    const double allowed = gap * MAX(passes, fabs(self->cost)) * (1 - 1e-9);
    update_bound(self, allowed);
    *is_close = self->cost - self->bound <= allowed;
    for (bool is_found = *is_close; !is_found;) {
        is_found = set_box_of_step(self);
        const bool is_solved = master_solve(problem, FOR_A_STEP, self->box, self->trial);
        self->estimate = master_estimate(problem, self->trial, self->scratch);
        is_found |= is_solved && self->cost - self->estimate >= LEAST_PROMISE * allowed;
        if (!is_found)
            scale_box(self, 2);
    }
    return DIPOL_OK;
}
