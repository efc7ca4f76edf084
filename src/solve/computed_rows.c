/* GROUP scenarios whose rows are asked for. They go through rounds together, since the families
 * check eight points almost as fast as one: solve each working set, look for violated rows and for
 * columns worth adding, and certify the scenarios that need neither. */
#include "solve/solver.h"

#include <math.h>
#include <string.h>

/* A ray says nothing of the rows that the method did not see, so it must see them all. */
static dipol_status ask_for_every_row(solver *self, size_t lane, dipol_error *error)
{
    self->adding.count = self->violated[lane].count = 0;
    bool appended = list_limited_rows(self->view.problem, &self->adding);
    for (size_t i = 0; i < self->adding.count && appended; i++)
        appended = LIST_APPEND(self->violated[lane], ((ranked_id){1, self->adding.items[i]}));
    return appended ? DIPOL_OK : FAIL_MEMORY(error);
}

static bool holds_by_own_proof(solver *self, answer *a, const evidence *found)
{
    if (a->set.claim == DIPOL_OPTIMAL)
        return certify_optimal(&self->checker, &a->set, found, self->settings.gap, &a->proof);
    return a->set.claim == DIPOL_INFEASIBLE && certify_infeasible(&self->checker, &a->set, found);
}

/* The last resort has proved its claim for the working set. The rest of the program remains. */
static bool holds_beyond_the_set(solver *self, answer *a, const evidence *found)
{
    switch (a->set.claim) {
    case DIPOL_OPTIMAL:
        return certify_extension(&a->set, found, self->settings.gap, &a->proof);
    case DIPOL_INFEASIBLE:
        return found->unlisted_terms == 0 ||
               (!admit_prices(&a->set) && holds_by_own_proof(self, a, found));
    case DIPOL_UNBOUNDED:
        return !a->set.problem->rows.has_unlisted && certify_feasible(&a->set, found);
    default:
        return false;
    }
}

static dipol_status escalate(solver *self, size_t lane, dipol_error *error)
{
    answer *a = self->answers + lane;
    a->pending = a->stage != BY_LAST_RESORT;
    a->follows_carried = false;
    a->stage += a->pending;
    self->view.careful |= 1U << lane;
    if (a->stage != WITH_CARE || !lane_in(self->view.own_matrix, lane))
        return DIPOL_OK;
    TRY(self->view.problem->kind->load_matrices(&self->view, 1U << lane, error));
    a->set.claim = DIPOL_FAILED;
    return write_own_rows(self, lane, &(start){.vertex = &a->set.vertex}, error);
}

static dipol_status review(solver *self, size_t lane, double unlisted_terms, dipol_error *error)
{
    answer *a = self->answers + lane;
    const evidence found = {&self->view, lane, worst_violation_of(self->violated + lane),
                            unlisted_terms, a->kept.are_known ? &a->kept : NULL};
    bool extended = false;
    if (a->set.claim == DIPOL_UNBOUNDED && !a->set.problem->rows.has_unlisted)
        TRY(ask_for_every_row(self, lane, error));
    if (self->violated[lane].count + self->entering[lane].count > 0)
        TRY(extend(self, lane, &extended, error));
    if (extended)
        return DIPOL_OK;
    if (!checker_reserve(&self->checker, &a->set))
        return FAIL_MEMORY(error);
    if (self->settings.outside) {
        double size;
        a->proof.objective = a->proof.bound = cost_at(&a->set, &size);
    } else if (!(a->stage == BY_LAST_RESORT ? holds_beyond_the_set : holds_by_own_proof)(self, a,
                                                                                         &found)) {
        return escalate(self, lane, error);
    }
    a->outcome = a->set.claim;
    a->pending = false;
    return DIPOL_OK;
}

/* Our own claim gets the harder proofs first. */
static dipol_status resort(solver *self, size_t lane, dipol_error *error)
{
    explicit_form *form = &self->form;
    load_rows_and_extras(self, lane);
    TRY(write_explicit_form(self, lane, error));
    const bool proved =
        form->claim.outcome != DIPOL_FAILED && !self->answers[lane].needed_highs &&
        explicit_verify(form->checker, &form->program, &form->claim, self->settings.gap);
    if (!proved)
        TRY(run_last_resort(self, lane, error));
    return take_explicit_claim(self, lane, error);
}

/* The caches of a pool lie in main memory. The processor finds its own way along a large one. */
static void fetch_ahead(const start_cache *cache)
{
    enum { MOST_FETCHED = 1024 };
    for (size_t at = 0; cache && at < MIN(cache->length, MOST_FETCHED); at += GROUP)
        __builtin_prefetch(cache->values + at, 0, 2);
}

static unsigned pending_lanes(const solver *self)
{
    unsigned lanes = 0;
    for (size_t lane = 0; lane < self->count; lane++)
        lanes |= (unsigned)self->answers[lane].pending << lane;
    return lanes;
}

static bool is_any_positive(const double *values, size_t count)
{
    bool found = false;
    for (size_t i = 0; i < count; i++)
        found |= values[i] > 0;
    return found;
}

/* Where a slack costs next to nothing, no price holds it down, and a method may leave it anywhere.
 * Results report it as an overload, so it is lowered until one of its rows is tight. Rows outside
 * the set that needed more then show as violated, and join it. */
static dipol_status lower_free_slacks(solver *self, answer *a, dipol_error *error)
{
    working_set *set = &a->set;
    double *x = set->x + set->first_extra;
    if (set->claim != DIPOL_OPTIMAL || !is_any_positive(x, set->extra_count))
        return DIPOL_OK;
    bump_reset(&self->dense);
    double *spare = TAKE(&self->dense, double, set->extra_count + set->count);
    if (!spare)
        return FAIL_MEMORY(error);
    double *activity = spare + set->extra_count;
    memcpy(spare, x, set->extra_count * sizeof *spare);
    for (size_t p = 0; p < set->priced_count; p++)
        spare[set->priced[p]] = 0;
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->slack_of[slot] >= 0 && set->y[slot] != 0)
            spare[(size_t)set->slack_of[slot] - set->first_extra] = 0;
    if (!is_any_positive(spare, set->extra_count))
        return DIPOL_OK;
    working_set_times(set, set->x, activity);
    for (size_t slot = 0; slot < set->count; slot++) {
        if (set->slack_of[slot] < 0)
            continue;
        const double value = activity[slot] - set->shift[slot];
        const double room = MIN(set->row_upper[slot] - value, value - set->row_lower[slot]);
        double *own = spare + ((size_t)set->slack_of[slot] - set->first_extra);
        *own = MIN(*own, MAX(room, 0));
    }
    for (size_t e = 0; e < set->extra_count; e++) {
        x[e] -= spare[e];
        a->proof.objective -= spare[e] * set->field[FIELD_COST][set->first_extra + e];
    }
    return DIPOL_OK;
}

/* Solves the lanes' working sets, and prices the other columns: see view_price_columns. */
static dipol_status solve_and_price(solver *self, unsigned lanes, const start *starts,
                                    double *terms, dipol_error *error)
{
    unsigned with_prices = 0;
    row_prices prices[GROUP];
    for (size_t lane = 0; lane < self->count; lane++) {
        answer *a = self->answers + lane;
        if (!lane_in(lanes, lane))
            continue;
        if (a->stage == BY_LAST_RESORT) {
            TRY(resort(self, lane, error));
        } else {
            if (starts && !a->begun && lane + 1 < self->count)
                fetch_ahead(starts[lane + 1].cache);
            TRY(attempt(self, lane, starts ? starts + lane : NULL, error));
            admit_prices(&a->set);
        }
        TRY(lower_free_slacks(self, a, error));
        self->violated[lane].count = self->entering[lane].count = 0;
        terms[lane] = 0;
        const dipol_outcome claim = a->set.claim;
        with_prices |= (unsigned)(claim == DIPOL_OPTIMAL || claim == DIPOL_INFEASIBLE) << lane;
        prices[lane] = answer_prices(a);
    }
    return view_price_columns(&self->view, with_prices, prices, terms, self->entering, error);
}

/* A ray that calls for columns has no point to check, so it need not wait for the flows. Adds
 * them, and leaves those lanes in the mask. */
static dipol_status relieve_rays(solver *self, unsigned *lanes, dipol_error *error)
{
    for (size_t lane = 0; lane < self->count; lane++) {
        const answer *a = self->answers + lane;
        bool extended = false;
        if (lane_in(*lanes, lane) && a->set.claim == DIPOL_INFEASIBLE &&
            a->stage != BY_LAST_RESORT && self->entering[lane].count > 0)
            TRY(extend(self, lane, &extended, error));
        *lanes &= ~((unsigned)!extended << lane);
    }
    return DIPOL_OK;
}

/* The one balance is the first kept row, and its shift is the demand. */
static void take_demands(solver *self)
{
    for (size_t lane = 0; lane < self->count; lane++)
        self->view.demand[lane] = self->scenarios.record[self->first + lane];
}

/* Lists what the points violate. The flows are not measured if the kept rows and the kind's
 * `clear_rows` show that there is nothing. No result tells which way it went: the certificates take
 * their activities from the kept rows in either case. */
static dipol_status check_rows(solver *self, unsigned pending, unsigned with_point,
                               dipol_error *error)
{
    scenario_view *view = &self->view;
    const row_set *kept = self->scenarios.set;
    if (!offers_activities(kept))
        return view_find_violated(view, with_point, self->violated, error);
    bool clear = true;
    for (size_t lane = 0; lane < self->count; lane++) {
        answer *a = self->answers + lane;
        if (!lane_in(pending, lane))
            continue;
        a->kept.are_known = false;
        if (a->stage == BY_OWN_METHOD && a->set.claim != DIPOL_FAILED)
            measure_kept_rows(&a->set, &a->kept);
        clear &= a->kept.are_known && (a->kept.hold || !lane_in(with_point, lane));
    }
    take_demands(self);
    const id_list ids = {.items = kept->ids, .count = kept->count};
    if (clear && with_point)
        TRY(view->problem->kind->clear_rows(view, &ids, with_point, &clear, error));
    if (clear) {
        view->is_unmeasured = true;
        memset(view->imbalance, 0, sizeof view->imbalance);
        return DIPOL_OK;
    }
    TRY(view_find_violated(view, with_point, self->violated, error));
    take_demands(self);
    return DIPOL_OK;
}

static dipol_status run_round(solver *self, const start *starts, dipol_error *error)
{
    const unsigned pending = pending_lanes(self);
    double terms[GROUP] = {0};
    for (unsigned lanes = pending; lanes;) {
        TRY(solve_and_price(self, lanes, starts, terms, error));
        TRY(relieve_rays(self, &lanes, error));
    }
    unsigned with_point = 0;
    for (size_t lane = 0; lane < self->count; lane++) {
        const dipol_outcome claim = self->answers[lane].set.claim;
        with_point |= (unsigned)(claim == DIPOL_OPTIMAL || claim == DIPOL_UNBOUNDED) << lane;
    }
    TRY(check_rows(self, pending, pending & with_point, error));
    for (size_t lane = 0; lane < self->count; lane++)
        if (lane_in(pending, lane))
            TRY(review(self, lane, terms[lane], error));
    return DIPOL_OK;
}

static dipol_status run_rounds(solver *self, const start *starts, dipol_error *error)
{
    while (pending_lanes(self))
        TRY(run_round(self, starts, error));
    return DIPOL_OK;
}

/* With nothing to start from, the first scenario goes ahead, and finds the rows and a basis for the
 * others. */
dipol_status solve_computed_rows(solver *self, const start *starts, dipol_error *error)
{
    if (!starts && self->last.vertex.size == 0 && !self->settings.outside) {
        const size_t count = self->count;
        self->count = 1;
        const dipol_status status = run_rounds(self, NULL, error);
        self->count = count;
        TRY(status);
    }
    return run_rounds(self, starts, error);
}
