#include "planning/search.h"

#include "base/threads.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The solves of the operation may use this share of the plan's gap, within these limits. */
#define SHARE_OF_THE_GAP 0.1
#define LOOSEST_SOLVE 1e-6
#define TIGHTEST_SOLVE 1e-9
/* A cut joins the master problem if it is above the others by this share of its part of the gap. */
#define LEAST_NEWS 0.01
/* The first box reaches this share of the load. */
#define FIRST_RADIUS 0.05
/* A stage has this many times the parts of the one before, and early ones end at this gap. */
enum { STAGE_GROWTH = 10 };
#define EARLY_GAP 1e-4
/* The box that such a stage ends with is this much too small for the next one's optimum. */
#define WIDENING 4
enum { MOST_FAILURES = 12 };

static bool is_last_stage(const dipol_plan *self)
{
    return self->parts == self->operation.parts;
}

static double stage_gap(const dipol_plan *self)
{
    return is_last_stage(self) ? self->options.plan_gap : MAX(self->options.plan_gap, EARLY_GAP);
}

static plan_figures figures_of_stage(const dipol_plan *self)
{
    const double passes = (double)passes_in(&self->operation, self->parts);
    if (isinf(self->cost))
        return (plan_figures){NAN, NAN, NAN, NAN};
    plan_figures out = {self->cost / passes,
                        master_building_cost(&self->master, self->best) / passes,
                        self->bound / passes, NAN};
    out.bound -= roundings(1) * fabs(out.bound);
    out.gap = (out.total_cost - out.bound) / MAX(1, fabs(out.total_cost));
    return out;
}

plan_figures search_figures(const dipol_plan *self)
{
    return is_last_stage(self) ? figures_of_stage(self) : (plan_figures){NAN, NAN, NAN, NAN};
}

/* ---- Progress ---- */

static bool is_out_of_time(const dipol_plan *self)
{
    return seconds_now() - self->started >= self->options.time_limit;
}

/* The search goes on past its time until some plan has a true cost. */
static bool must_end(const dipol_plan *self)
{
    return is_out_of_time(self) && !isnan(search_figures(self).total_cost);
}

static dipol_status tell_progress(const dipol_plan *self, dipol_error *error)
{
    const plan_figures now = figures_of_stage(self);
    char stage[160], sample[48] = "";
    if (!is_last_stage(self))
        snprintf(sample, sizeof sample, " on %" PRIu64 " of the passes",
                 passes_in(&self->operation, self->parts));
    if (self->is_studying)
        snprintf(stage, sizeof stage, "operating the plan");
    else if (isnan(now.gap))
        snprintf(stage, sizeof stage, "round %" PRIu64 "%s", self->rounds + 1, sample);
    else
        snprintf(stage, sizeof stage, "round %" PRIu64 "%s: cost %.8g, bound %.8g", self->rounds,
                 sample, now.total_cost, now.bound);
    const double done = log(now.gap) / log(MIN(self->options.plan_gap, 0.5));
    return progress(&self->options, stage, is_last_stage(self) ? fmin(fmax(done, 0), 1) : 0, NAN,
                    error);
}

/* The callbacks of the operation's workspace. */
static int hear_of_solves(void *context, const char *stage, double fraction, double bound)
{
    (void)stage;
    (void)fraction;
    (void)bound;
    const dipol_plan *self = context;
    const bool is_over =
        self->has_begun && self->status == PLAN_SEARCHING && !self->is_studying && must_end(self);
    return is_over || tell_progress(self, NULL) != DIPOL_OK;
}

static void hear_warning(void *context, const char *message)
{
    warn(&((const dipol_plan *)context)->options, "%s", message);
}

/* ---- Making one ---- */

static dipol_status set_up(dipol_plan *self, const dipol_scenarios *pass,
                           const dipol_outage_rates *rates, dipol_error *error)
{
    const dipol_problem *problem = self->problem;
    const size_t count = problem->capacities.count;
    dipol_options solving = self->options;
    solving.gap = MAX(MIN(SHARE_OF_THE_GAP * solving.plan_gap, LOOSEST_SOLVE), TIGHTEST_SOLVE);
    solving.progress = hear_of_solves;
    solving.warning = hear_warning;
    solving.user = self;
    TRY(operation_create(problem, pass, rates, &solving, &self->operation, error));
    TRY(master_create(problem, self->operation.groups, &self->master, error));
    self->sums = sums_create(&self->operation, &self->memory);
    self->of_part = sums_create(&self->operation, &self->memory);
    double **const arrays[] = {&self->trial,     &self->best,    &self->floor,
                               &self->radius,    &self->reach,   &self->box.lower,
                               &self->box.upper, &self->scratch, &self->reaches};
    for (size_t a = 0; a < COUNT_OF(arrays); a++)
        *arrays[a] = NEW(&self->memory, double, 1 + count + self->operation.groups);
    for (size_t c = 0; c < count && !self->memory.failed; c++) {
        const candidate *one = problem->capacities.candidates + c;
        self->best[c] = one->least;
        self->radius[c] = MIN(FIRST_RADIUS * self->operation.size, (one->most - one->least) / 4);
    }
    return self->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

dipol_status search_create(const dipol_problem *problem, const dipol_scenarios *pass,
                           const dipol_outage_rates *rates, const dipol_options *options,
                           dipol_plan **plan, dipol_error *error)
{
    TRY(check_plannable(problem, options, error));
    dipol_plan *self = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    self->problem = problem;
    self->options = *options;
    self->started = seconds_now();
    self->cost = INFINITY;
    const dipol_status status = set_up(self, pass, rates, error);
    if (status == DIPOL_OK)
        *plan = self;
    else
        search_free(self);
    return status;
}

void search_free(dipol_plan *self)
{
    if (!self)
        return;
    master_release(&self->master);
    operation_release(&self->operation);
    arena_free(&self->memory);
    free(self);
}

/* ---- Stages and rounds ---- */

/* The parts of the stage after one of so many. */
static uint64_t next_stage(const dipol_plan *self, uint64_t parts)
{
    uint64_t next = self->operation.parts;
    while (next / STAGE_GROWTH > parts && !is_out_of_time(self))
        next /= STAGE_GROWTH;
    return next;
}

static dipol_status begin_stage(dipol_plan *self, dipol_error *error)
{
    const operation *work = &self->operation;
    self->parts = next_stage(self, self->parts);
    self->cost = INFINITY;
    self->bound = -INFINITY;
    if (self->has_plan)
        scale_box(self, WIDENING);
    memcpy(self->trial, self->best, self->master.count * sizeof *self->trial);
    return master_restart(&self->master, (double)passes_in(work, self->parts) * work->hours,
                          roundings(work->pass.count + 1), error);
}

dipol_status search_begin(dipol_plan *self, dipol_error *error)
{
    if (self->has_begun)
        return DIPOL_OK;
    TRY(begin_stage(self, error));
    TRY(choose_trial(self, stage_gap(self), &(bool){false}, error));
    const bool is_chosen = operation_can_choose(&self->operation);
    for (size_t c = 0; c < self->master.count && is_chosen; c++)
        self->trial[c] = NAN;
    self->has_begun = true;
    return DIPOL_OK;
}

/* Sets *is_news if the master problem has gained a row. */
static dipol_status add_cuts(dipol_plan *self, double cost, bool *is_news, dipol_error *error)
{
    const operation_sums *sums = &self->sums;
    master *problem = &self->master;
    const size_t width = cut_width(self->problem), rows = problem->rows.count;
    const double least = isinf(cost) ? 0 : LEAST_NEWS * stage_gap(self) * fabs(cost);
    master_estimate(problem, sums->built, self->scratch);
    for (size_t g = 0; g < problem->groups; g++) {
        const double *cut = sums->cuts + g * width;
        if (cut_at(problem, cut, sums->built) > self->scratch[g] + least / (double)problem->groups)
            TRY(master_add(problem, (master_row){.group = (int32_t)g}, cut, error));
        if (sums->depths[g] > 0)
            TRY(master_add(problem,
                           (master_row){.group = FEASIBILITY_CUT, .step = (uint64_t)sums->steps[g]},
                           sums->rays + g * width, error));
    }
    memcpy(self->floor, sums->floor, width * sizeof *self->floor);
    *is_news = problem->rows.count > rows;
    return DIPOL_OK;
}

/* A step that gave no answer most likely lies at the very edge of what is feasible. */
static dipol_status back_off(dipol_plan *self, dipol_error *error)
{
    if (++self->failures < MOST_FAILURES && isinf(self->cost))
        return choose_trial(self, stage_gap(self), &(bool){false}, error);
    for (size_t c = 0; c < self->master.count; c++)
        self->trial[c] +=
            ldexp(self->best[c] - self->trial[c], (int)self->failures - MOST_FAILURES);
    if (self->failures < MOST_FAILURES)
        return DIPOL_OK;
    self->status = PLAN_STALLED;
    return isnan(search_figures(self).total_cost) ? refuse_unsolved(self, error) : DIPOL_OK;
}

static dipol_status end_round(dipol_plan *self, dipol_error *error)
{
    const operation_sums *sums = &self->sums;
    const double cost = *sums->cost + master_building_cost(&self->master, sums->built);
    const bool is_better = cost < self->cost;
    bool is_news = false, is_close = false;
    self->rounds++;
    TRY(add_cuts(self, cost, &is_news, error));
    if (*sums->unsolved > 0 && !is_news)
        return back_off(self, error);
    self->failures = 0;
    resize_box(self, cost);
    if (is_better) {
        memcpy(self->best, sums->built, self->master.count * sizeof *self->best);
        self->cost = cost;
        self->has_plan = true;
        TRY(check_bounded(self, error));
    }
    TRY(choose_trial(self, stage_gap(self), &is_close, error));
    const bool is_stalled = !is_news && !is_better;
    if (!is_last_stage(self) && (is_close || is_stalled || is_out_of_time(self)))
        return begin_stage(self, error);
    if (is_close || is_stalled || must_end(self))
        self->status = is_close ? PLAN_OPTIMAL : is_stalled ? PLAN_STALLED : PLAN_OUT_OF_TIME;
    return DIPOL_OK;
}

dipol_status search_add_part(dipol_plan *self, dipol_error *error)
{
    if (self->parts_added == 0)
        sums_clear(&self->sums);
    sums_add(&self->operation, &self->sums, &self->of_part);
    if (++self->parts_added < self->parts)
        return DIPOL_OK;
    self->parts_added = 0;
    TRY(end_round(self, error));
    return tell_progress(self, error);
}

dipol_status search_run(dipol_plan *self, dipol_error *error)
{
    TRY(search_begin(self, error));
    while (self->status == PLAN_SEARCHING) {
        /* The sums say which plan they are of, so a solve may choose a better one than the trial.
         */
        const dipol_status status = operation_solve(&self->operation, self->trial,
                                                    self->parts_added, &self->of_part, error);
        if (status == DIPOL_ERROR_INTERRUPTED && must_end(self))
            self->status = PLAN_OUT_OF_TIME;
        else
            TRY(status == DIPOL_OK ? search_add_part(self, error) : status);
    }
    return DIPOL_OK;
}
