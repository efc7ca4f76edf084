#include "solve/solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct violated_row {
    double by;
    int32_t row;
} violated_row;

void solver_create(const row_set *kept, double gap, bool peer, arena *memory, solver *out)
{
    const dipol_problem *problem = kept->problem;
    *out = (solver){.gap = gap,
                    .peer = peer,
                    .negated_shifts = NEW(memory, double, problem->rows *GROUP),
                    .violated = NEW(memory, violated_row, problem->rows),
                    .adding = NEW(memory, int32_t, problem->rows)};
    tile_create(kept, memory, &out->scenarios);
    working_set_create(kept, memory, &out->set);
    if (memory->failed)
        return;
    tile_load_nominal(&out->scenarios);
    const size_t n = out->set.padded_columns, most = MIN(n, problem->rows) + 1;
    for (answer *a = out->answers; a < out->answers + GROUP; a++) {
        instance_create(&out->set, &out->scenarios, memory, &a->data);
        a->proof.slope = NEW(memory, double, n);
        a->claim =
            (candidate){.x = NEW(memory, double, n),
                        .y = NEW(memory, double, out->set.padded_rows),
                        .ray = NEW(memory, double, n),
                        .vertex = {0, NEW(memory, int32_t, most), NEW(memory, int32_t, most)}};
    }
    instance_create(&out->set, &out->scenarios, memory, &out->boxed);
    checker_create(&out->set, memory, &out->checker);
    if (problem->curvature)
        interior_create(&out->set, memory, &out->interior);
    if (!memory->failed)
        simplex_create(&out->set, &out->answers->data, memory, &out->simplex);
}

void solver_release(solver *self)
{
    highs_free(self->highs);
    interior_release(&self->interior);
    working_set_release(&self->set);
}

void solver_forget(solver *self)
{
    simplex_clear(&self->simplex);
    working_set_reset(&self->set);
}

/* Rows beyond the kept ones take their shifts from the activities at x = 0. */
static void load_added_shifts(solver *self)
{
    const working_set *set = &self->set;
    if (self->shifted < set->count && !self->has_shifts) {
        double *values = self->checker.at.values;
        self->checker.at.values = self->negated_shifts;
        checker_measure(&self->checker, &self->group, NULL);
        self->checker.at.values = values;
        self->has_shifts = true;
    }
    for (; self->shifted < set->count; self->shifted++)
        for (size_t lane = 0; lane < GROUP; lane++)
            self->answers[lane].data.shift[self->shifted] =
                -self->negated_shifts[(size_t)set->rows[self->shifted] * GROUP + lane];
}

/* Saves that solve: the rows just found violated were measured at points that we still have. */
static void infer_added_shifts(solver *self)
{
    const working_set *set = &self->set;
    bool measured = set->dense;
    for (const answer *a = self->answers; a < self->answers + GROUP; a++)
        measured &= !a->pending || a->claim.claim == DIPOL_OPTIMAL;
    for (; measured && self->shifted < set->count; self->shifted++) {
        const double *row = set->dense[self->shifted].values;
        const double *activity = self->checker.at.values + (size_t)set->rows[self->shifted] * GROUP;
        for (size_t lane = 0; lane < GROUP; lane++) {
            answer *a = self->answers + lane;
            if (!a->pending)
                continue;
            set->problem->kernels->dots(&row, 1, a->claim.x, round_up(set->problem->columns, GROUP),
                                        a->data.shift + self->shifted);
            a->data.shift[self->shifted] -= activity[lane];
        }
    }
}

/* Our methods need finite limits. On dense rows, where HiGHS is slow, open columns get a box wider
 * than all the rest of the scenario. The certificate knows nothing of it, so it fails if that box
 * matters. Returns NULL if the scenario is better left to HiGHS. */
static const instance *with_finite_limits(solver *self, const answer *a)
{
    const instance *data = &a->data;
    if (isfinite(data->reach_sum) || !self->set.dense)
        return isfinite(data->reach_sum) ? data : NULL;
    const size_t n = self->set.problem->columns;
    double box = 1 + 2 * a->size;
    for (size_t j = 0; j < n; j++)
        box += (isinf(data->lower[j]) ? 0 : fabs(data->lower[j])) +
               (isinf(data->upper[j]) ? 0 : fabs(data->upper[j]));
    instance *boxed = &self->boxed;
    for (size_t j = 0; j < n; j++) {
        boxed->lower[j] = MAX(data->lower[j], -box);
        boxed->upper[j] = MIN(data->upper[j], box);
    }
    boxed->cost = data->cost;
    boxed->shift = data->shift;
    instance_measure(boxed, n);
    return isfinite(box) ? boxed : NULL;
}

/* Infeasibility does not depend on the costs, so the simplex method proves it for curved ones. */
static dipol_status try_own_methods(solver *self, answer *a, const instance *data,
                                    const start *from, dipol_error *error)
{
    const bool curved = self->set.curvature;
    if (curved) {
        TRY(interior_solve(&self->interior, data, self->gap, &a->claim, error));
        if (a->claim.claim == DIPOL_OPTIMAL)
            return DIPOL_OK;
    }
    const uint64_t before = self->simplex.pivots;
    const bool fits = simplex_solve(&self->simplex, data, from, &a->claim);
    a->pivots += self->simplex.pivots - before;
    self->prefer_highs |= !fits && !self->set.dense;
    if (curved && a->claim.claim == DIPOL_OPTIMAL)
        a->claim.claim = DIPOL_FAILED;
    return DIPOL_OK;
}

static dipol_status attempt(solver *self, answer *a, const start *first, dipol_error *error)
{
    const start again = {.vertex = &a->claim.vertex}, last = {0};
    const start *from = a->begun ? &again : first ? first : &last;
    const instance *finite =
        a->method == BY_OWN_METHODS && !self->prefer_highs ? with_finite_limits(self, a) : NULL;
    if (finite) {
        a->begun = true;
        TRY(try_own_methods(self, a, finite, from, error));
        if (a->claim.claim != DIPOL_FAILED)
            return DIPOL_OK;
    }
    a->method = MAX(a->method, BY_HIGHS);
    if (!self->highs)
        TRY(highs_create(&self->set, self->peer ? HIGHS_PEER : HIGHS_CERTIFIED, &self->highs,
                         error));
    return highs_solve(self->highs, &a->data, a->begun ? &a->claim.vertex : NULL,
                       a->method == BY_HIGHS_AFRESH, &a->claim, &a->pivots, error);
}

static int most_violated_first(const void *left, const void *right)
{
    const violated_row *a = left, *b = right;
    return a->by != b->by ? (a->by < b->by) - (a->by > b->by) : a->row - b->row;
}

/* Whether the point violates rows that its method did not see. The worst of them join the working
 * set: many others will hold once these do. */
static dipol_status add_violated(solver *self, size_t lane, bool *any, dipol_error *error)
{
    const checker *check = &self->checker;
    const candidate *claim = &self->answers[lane].claim;
    size_t count = 0, waiting = 0;
    for (size_t i = 0; i < check->at.outside_count; i++) {
        const int32_t row = check->at.outside[i], slot = self->set.slot_of[row];
        if (slot >= 0 && (size_t)slot < claim->slots)
            continue;
        const double by = checker_violation(check, (size_t)row, lane);
        if (by > 0.1 && slot < 0 && row_is_limited(self->set.problem, (size_t)row))
            self->violated[count++] = (violated_row){by, row};
        waiting += by > 0.1 && slot >= 0;
    }
    *any = count + waiting > 0;
    const size_t most = self->set.dense ? 16 + claim->slots / 2 : SIZE_MAX;
    if (count > most - MIN(waiting, most)) {
        qsort(self->violated, count, sizeof *self->violated, most_violated_first);
        count = most - MIN(waiting, most);
    }
    for (size_t i = 0; i < count; i++)
        self->adding[i] = self->violated[i].row;
    return working_set_add(&self->set, self->adding, count, check->at.nodes, check->at.spare,
                           error);
}

/* A ray says nothing of the rows that the method did not see, so it must see them all. */
static dipol_status add_every_row(solver *self, bool *any, dipol_error *error)
{
    size_t count = 0;
    for (size_t row = 0; row < self->set.problem->rows; row++)
        if (self->set.slot_of[row] < 0 && row_is_limited(self->set.problem, row))
            self->adding[count++] = (int32_t)row;
    *any = count > 0;
    return working_set_add(&self->set, self->adding, count, self->checker.at.nodes,
                           self->checker.at.spare, error);
}

static bool holds(solver *self, answer *a, size_t lane)
{
    checker *check = &self->checker;
    double unused;
    if (self->peer) {
        a->proof.objective = a->proof.bound = cost_at(&self->set, &a->data, a->claim.x, &unused);
        return a->claim.claim != DIPOL_FAILED;
    }
    switch (a->claim.claim) {
    case DIPOL_OPTIMAL:
        return certify_optimal(check, &a->data, &a->claim, lane, self->gap, &a->proof);
    case DIPOL_INFEASIBLE:
        return certify_infeasible(check, &a->data, &a->claim, lane, a->proof.slope);
    case DIPOL_UNBOUNDED:
        return certify_feasible(check, &a->data, &a->claim, lane) &&
               certify_ray(check, &a->data, &a->claim);
    default:
        return false;
    }
}

static dipol_status review(solver *self, size_t lane, const double *const *points,
                           dipol_error *error)
{
    answer *a = self->answers + lane;
    bool more = false;
    if (a->claim.claim == DIPOL_OPTIMAL)
        TRY(add_violated(self, lane, &more, error));
    if (a->claim.claim == DIPOL_UNBOUNDED)
        TRY(add_every_row(self, &more, error));
    if (more || (a->claim.claim == DIPOL_UNBOUNDED && a->claim.slots < self->set.count))
        return DIPOL_OK;
    bool certified = holds(self, a, lane);
    if (!certified && self->set.dense && !self->checker.at.careful) {
        self->checker.at.careful = true;
        checker_measure(&self->checker, &self->group, points);
        certified = holds(self, a, lane);
    }
    if (certified)
        a->outcome = a->claim.claim;
    a->pending = a->outcome == DIPOL_FAILED && a->method != BY_HIGHS_AFRESH;
    a->method += a->pending;
    return DIPOL_OK;
}

dipol_status solver_solve(solver *self, size_t first, const start *starts, dipol_error *error)
{
    const tile *scenarios = &self->scenarios;
    const double *points[GROUP];
    bool pending = false;
    self->count = MIN(GROUP, scenarios->scenarios.count - first);
    self->group = rows_group(self->set.problem, &scenarios->scenarios, first);
    self->shifted = self->set.kept->count;
    self->has_shifts = self->checker.at.careful = false;
    for (size_t lane = 0; lane < GROUP; lane++) {
        answer *a = self->answers + lane;
        a->outcome = scenarios->crossed[first + lane] ? DIPOL_INFEASIBLE : DIPOL_FAILED;
        a->pending = lane < self->count && a->outcome == DIPOL_FAILED;
        a->method = self->peer ? BY_HIGHS : BY_OWN_METHODS;
        a->begun = false;
        a->size = scenarios->size[first + lane];
        a->pivots = a->claim.vertex.size = a->claim.slots = 0;
        points[lane] = a->claim.x;
        if (a->pending)
            instance_load(&a->data, scenarios, first + lane);
        pending |= a->pending;
    }
    while (pending) {
        load_added_shifts(self);
        for (size_t lane = 0; lane < self->count; lane++)
            if (self->answers[lane].pending) {
                self->answers[lane].claim.slots = self->set.count;
                TRY(attempt(self, self->answers + lane, starts ? starts + lane : NULL, error));
            }
        checker_measure(&self->checker, &self->group, points);
        pending = false;
        for (size_t lane = 0; lane < self->count; lane++) {
            if (self->answers[lane].pending)
                TRY(review(self, lane, points, error));
            pending |= self->answers[lane].pending;
        }
        infer_added_shifts(self);
    }
    return DIPOL_OK;
}
