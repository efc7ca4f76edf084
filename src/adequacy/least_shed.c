/* Cuts a horizon into pieces (see state.h), and gives one verdict on their sum. */
#include "adequacy/state.h"

#include "verify/rounding.h"

#include <string.h>

dipol_status shed_solver_create(const row_set *kept, solver_settings settings, int threads,
                                shed_solver **out, dipol_error *error)
{
    shed_solver *self = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    self->problem = kept->problem;
    self->links = &kept->problem->links;
    self->threads = threads;
    dipol_status status = solver_create(kept, settings, &self->memory, &self->single, error);
    if (status == DIPOL_OK)
        status = horizon_solver_create(kept, settings, threads, &self->joint, error);
    if (status == DIPOL_OK)
        *out = self;
    else
        shed_solver_free(self);
    return status;
}

void shed_solver_free(shed_solver *self)
{
    if (!self)
        return;
    solver_release(&self->single);
    horizon_solver_free(self->joint);
    arena_free(&self->memory);
    free(self->levels.items);
    free(self->water_values.items);
    free(self->prices.items);
    free(self);
}

/* ---- In pieces ---- */

static size_t latest_start(const shed_solver *self, size_t t)
{
    while (!self->may_start[t])
        t--;
    return t;
}

/* Solves a stretch that ends there and starts no later than *first, which it moves back until the
 * stretch is proved. */
static dipol_status settle(shed_solver *self, size_t *first, size_t end, bool *proved,
                           dipol_error *error)
{
    for (bool has_optimum = true;; *first -= MIN(*first, end - *first)) {
        *first = latest_start(self, *first);
        *proved = *first > 0 || end < self->steps.count;
        if (*proved)
            TRY(solve_stretch(self, *first, end, &has_optimum, proved, error));
        if (*proved || !has_optimum || *first == 0)
            return DIPOL_OK;
    }
}

/* A stretch that must be solved again, since the stores fell short before they had recovered from
 * it, doubles if it can. So no step is solved often. */
static dipol_status go_through(shed_solver *self, bool *proved, dipol_error *error)
{
    *proved = true;
    forget_part(self, BOTH_PARTS, 0, self->steps.count);
    for (size_t t = 0; t < self->steps.count && *proved;) {
        doubtful_steps doubt;
        TRY(simulate(self, t, &doubt, error));
        if (!doubt.exist)
            break;
        size_t first = latest_start(self, doubt.first);
        t = MAX(doubt.last + 1, first < t ? MIN(doubt.end, 2 * t - first) : 0);
        forget_part(self, BOTH_PARTS, t, self->steps.count);
        TRY(settle(self, &first, t, proved, error));
    }
    return DIPOL_OK;
}

/* Returns whether each cyclic store ends as it began, and else has it begin as it ended. */
static bool closes_cycles(const shed_solver *self)
{
    const size_t count = self->steps.count;
    bool closed = true;
    for (size_t s = 0; s < self->links->store_count; s++) {
        if (!isnan(first_level(self->links, &self->steps, s)))
            continue;
        const double last = levels_before(self, count)[s];
        closed &= fabs(last - self->level[s]) <= level_tolerance(self, 0);
        self->level[s] = last;
    }
    return closed;
}

/* A cyclic store first starts full. */
static dipol_status solve_in_pieces(shed_solver *self, bool *proved, dipol_error *error)
{
    enum { ROUNDS = 2 };
    for (size_t s = 0; s < self->links->store_count; s++) {
        const double given = first_level(self->links, &self->steps, s);
        const double full =
            store_in_step(self->links, &self->steps, s, self->steps.count - 1).highest;
        self->level[s] = self->ceiling[s] = isnan(given) ? full : given;
    }
    self->may_start[0] = true;
    for (int round = 0; round < ROUNDS; round++) {
        TRY(go_through(self, proved, error));
        if (!*proved || closes_cycles(self))
            return DIPOL_OK;
    }
    *proved = false;
    return DIPOL_OK;
}

/* ---- The verdict ---- */

static verdict sum_of_pieces(const shed_solver *self)
{
    verdict sum = {0};
    for (size_t t = 0; t < self->steps.count; t++) {
        sum.objective += self->steps.weights[t] * self->shed[t];
        sum.bound += self->bound[t];
    }
    sum.bound = MIN(sum.bound, sum.objective) * (1 - roundings(2 * self->steps.count + 8));
    return sum;
}

static double gap_of(verdict sum)
{
    return (sum.objective - sum.bound) / MAX(1, sum.objective);
}

/* Each step's bound is the same share of its shed. */
static void write_bounds(const shed_solver *self)
{
    const dipol_results *out = self->sink->results;
    const verdict sum = sum_of_pieces(self);
    const double share = sum.objective > 0 ? sum.bound / sum.objective : 0;
    for (size_t t = 0; t < self->steps.kept; t++) {
        if (out->bound)
            out->bound[self->steps.first + t] = share * self->shed[t];
        if (out->gap)
            out->gap[self->steps.first + t] = gap_of(sum);
    }
}

static dipol_status solve_taken(shed_solver *self, horizon_end *end, dipol_error *error)
{
    const horizon *steps = &self->steps;
    bool proved = false;
    if (self->links->ramp_count + self->links->budget_count == 0)
        TRY(solve_in_pieces(self, &proved, error));
    if (proved && gap_of(sum_of_pieces(self)) <= self->single.settings.gap) {
        forget_part(self, BOTH_PARTS, steps->kept, steps->count);
        end->outcome = DIPOL_OPTIMAL;
        for (size_t s = 0; end->levels && s < self->links->store_count; s++)
            end->levels[s] = levels_before(self, steps->kept)[s];
    } else {
        TRY(solve_whole(self, end, error));
    }
    if (end->outcome == DIPOL_OPTIMAL)
        write_bounds(self);
    self->sink->highs_scenarios += self->needed_highs;
    return DIPOL_OK;
}

dipol_status shed_solve(shed_solver *self, const horizon *steps, result_sink *sink, int first_list,
                        horizon_watch watch, horizon_end *end, dipol_error *error)
{
    arena *scratch = &self->scratch;
    const size_t levels = (steps->count + 1) * self->links->store_count;
    self->steps = *steps;
    self->watch = watch;
    self->sink = sink;
    self->list = first_list;
    self->done = 0;
    self->needed_highs = false;
    self->level = NEW(scratch, double, levels);
    self->ceiling = NEW(scratch, double, levels);
    self->may_start = NEW(scratch, bool, steps->count + 1);
    self->shed = NEW(scratch, double, steps->count);
    self->bound = NEW(scratch, double, steps->count);
    self->weights = NEW(scratch, double, steps->count);
    const dipol_status status =
        scratch->failed ? FAIL_MEMORY(error) : solve_taken(self, end, error);
    end->costs = NULL;
    arena_free(scratch);
    return status;
}
