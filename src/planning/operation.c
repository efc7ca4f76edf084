#include "planning/operation.h"

#include "base/memory_limit.h"
#include "base/threads.h"
#include "feed/outage_rates.h"
#include "formats/time/tied_steps.h"
#include "solve/step_cuts.h"
#include "study/study.h"
#include "workspace/horizons.h"

#include <string.h>

/* A part has at least so many steps, if there are as many. A piece takes about so many bytes. */
enum { PART_STEPS = 4096, PIECE_BYTES = 32 << 20, BLOCKS_BETWEEN_POLLS = 16 };
/* More groups save rounds, and make the master problem larger. A round adds at most this many
 * entries to it. */
enum { MOST_GROUPS = 128, ENTRIES_OF_A_ROUND = 1 << 14 };

/* ---- The table ---- */

static const char *name_of(const dipol_scenarios *pass)
{
    return pass->source ? pass->source : "scenarios";
}

static const void *row_of(const dipol_scenarios *pass, size_t row)
{
    return (const char *)pass->values + row * scenario_bytes(pass->type, pass->width);
}

/* One for each step of a part; or NULL for NULL. */
static void *repeated(operation *self, const void *of_pass, size_t size)
{
    const size_t bytes = self->pass.count * size;
    char *all = of_pass ? arena_alloc(&self->memory, self->passes_per_part, bytes) : NULL;
    for (size_t k = 0; all && k < self->passes_per_part; k++)
        memcpy(all + k * bytes, of_pass, bytes);
    return all;
}

static dipol_status weigh_steps(operation *self, double step_hours, dipol_error *error)
{
    const dipol_scenarios *pass = &self->pass;
    const size_t steps = self->passes_per_part * pass->count;
    self->timing.labels = repeated(self, pass->labels, sizeof *pass->labels);
    self->timing.hours = repeated(self, pass->hours, sizeof *pass->hours);
    self->timing.weights = repeated(self, pass->weights, sizeof *pass->weights);
    if (self->rates)
        self->timing.drawn = DIPOL_DRAWN_OUTAGES |
                             (self->workspace->options.lasting_outages ? DIPOL_DRAWN_LASTING : 0);
    self->weights = step_weights(&self->timing);
    if (!step_weights(pass)) {
        double length, *weights = NEW(&self->memory, double, steps);
        TRY(tied_step_length(pass, NULL, step_hours, &length, error));
        for (size_t t = 0; weights && t < steps; t++)
            weights[t] = length;
        self->weights = weights;
    }
    if (self->memory.failed)
        return FAIL_MEMORY(error);
    for (size_t t = 0; t < pass->count; t++)
        self->hours += self->weights[t];
    if (!(self->hours > 0))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: every step has a weight of 0", name_of(pass));
    return DIPOL_OK;
}

static double largest_load(const dipol_problem *problem, const dipol_scenarios *pass)
{
    double largest = 1;
    for (size_t t = 0; t < pass->count; t++) {
        double sum = problem->map.fixed_size;
        for (size_t p = 0; p < pass->width; p++)
            if (parameter_moves_rows(problem, p))
                sum += fabs(scenario_value(row_of(pass, t), pass->type, p));
        largest = isfinite(sum) ? MAX(largest, sum) : largest;
    }
    return largest;
}

static void divide_work(operation *self)
{
    const dipol_problem *problem = self->problem;
    const size_t period = self->pass.count, tied = MIN(problem->links.horizon, period);
    self->passes_per_part = MIN((PART_STEPS + period - 1) / period, self->passes);
    self->parts = (self->passes + self->passes_per_part - 1) / self->passes_per_part;
    self->units = tied ? (period + tied - 1) / tied : period;
    const size_t most = MAX(1, MIN((size_t)MOST_GROUPS, ENTRIES_OF_A_ROUND / cut_width(problem)));
    self->groups_per_pass = MIN(self->units, most);
    self->groups = self->groups_per_pass * MIN(most / self->groups_per_pass, self->passes);

    const size_t step_bytes = problem->parameter_count * sizeof(double) + report_bytes(problem);
    const size_t blocks =
        MAX(PIECE_BYTES / step_bytes / DIPOL_BLOCK, (size_t)self->workspace->threads);
    const size_t steps = self->passes_per_part * period;
    self->piece_length = tied ? steps : MIN(steps, blocks * DIPOL_BLOCK);
    self->values = NEW(&self->memory, double, self->piece_length * problem->parameter_count);
    self->reports =
        arena_alloc(&self->memory, tied ? self->passes_per_part * self->units : self->piece_length,
                    report_bytes(problem));
}

dipol_status operation_create(const dipol_problem *problem, const dipol_scenarios *pass,
                              const dipol_outage_rates *rates, const dipol_options *options,
                              operation *out, dipol_error *error)
{
    *out = (operation){.problem = problem,
                       .pass = *pass,
                       .rates = rates,
                       .passes = rates ? (uint64_t)MAX(options->repeat, 1) : 1};
    if (pass->count == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "%s: a plan needs at least one step", name_of(pass));
    if (out->passes > MOST_SCENARIOS / pass->count)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "steps are numbered below 2^53");
    TRY(steps_check(pass, error));
    TRY(workspace_create(problem, NULL, options, &out->workspace, error));
    divide_work(out);
    out->size = largest_load(problem, pass);
    return weigh_steps(out, options->step_hours, error);
}

bool operation_can_choose(const operation *self)
{
    const dipol_problem *problem = self->problem;
    const size_t per_step = horizon_bytes_per_step(problem) + plan_bytes_per_step(problem);
    return problem_ties_steps(problem) && self->passes == 1 && self->units == 1 &&
           (double)per_step * (double)self->pass.count <= memory_limit() / 2;
}

void operation_release(operation *self)
{
    workspace_free(self->workspace);
    arena_free(&self->memory);
}

/* ---- Pieces ---- */

typedef struct piece {
    operation *of;
    const double *built;
    dipol_scenarios table;
    const double *weights; /* [table.count] */
} piece;

enum { FILLED_AT_A_TIME = 256 };

static dipol_status fill_rows(void *context, int thread, size_t item, dipol_error *error)
{
    (void)thread;
    (void)error;
    const piece *work = context;
    const operation *self = work->of;
    const capacities *plan = &self->problem->capacities;
    const dipol_scenarios *pass = &self->pass;
    const size_t first = item * FILLED_AT_A_TIME;
    const size_t count = MIN(work->table.count - first, (size_t)FILLED_AT_A_TIME);
    for (size_t t = first; t < first + count; t++) {
        const void *row = row_of(pass, (work->table.first + t) % pass->count);
        double *scenario = self->values + t * pass->width;
        for (size_t p = 0; p < pass->width; p++)
            scenario[p] = scenario_value(row, pass->type, p);
        for (size_t c = 0; c < plan->count; c++)
            scenario[plan->candidates[c].parameter] = fmax(work->built[c], 0);
    }
    if (self->rates)
        outage_rates_draw(self->rates, (uint64_t)self->workspace->options.seed,
                          work->table.first + first, count, self->values + first * pass->width);
    return DIPOL_OK;
}

typedef dipol_status piece_task(const piece *work, void *context, dipol_error *error);

static dipol_status for_each_piece(operation *self, const double *built, uint64_t part,
                                   piece_task *task, void *context, dipol_error *error)
{
    const dipol_scenarios *timing = &self->timing;
    const uint64_t period = self->pass.count, first = passes_in(self, part) * period;
    const size_t steps = passes_in(self, part + 1) * period - first;
    for (size_t at = 0; at < steps; at += self->piece_length) {
        piece work = {self, built,
                      (dipol_scenarios){.size = sizeof work.table,
                                        .values = self->values,
                                        .count = MIN(self->piece_length, steps - at),
                                        .width = self->pass.width,
                                        .labels = timing->labels ? timing->labels + at : NULL,
                                        .source = self->pass.source,
                                        .first = first + at,
                                        .period = self->passes > 1 ? period : 0,
                                        .hours = timing->hours ? timing->hours + at : NULL,
                                        .weights = timing->weights ? timing->weights + at : NULL,
                                        .drawn = timing->drawn},
                      self->weights + at};
        const size_t items = (work.table.count + FILLED_AT_A_TIME - 1) / FILLED_AT_A_TIME;
        TRY(parallel_for(self->workspace->threads, 0, items, fill_rows, &work, error));
        TRY(task(&work, context, error));
    }
    return DIPOL_OK;
}

/* ---- Sums ---- */

operation_sums sums_create(const operation *self, arena *memory)
{
    const size_t width = cut_width(self->problem), groups = self->groups;
    operation_sums sums = {.length = 2 + 2 * width + 2 * groups * (width + 1)};
    if (!(sums.values = NEW(memory, double, sums.length)))
        return sums;
    sums.part = sums.values;
    sums.cost = sums.part + 1;
    sums.unsolved = sums.cost + 1;
    sums.built = sums.unsolved + 1;
    sums.floor = sums.built + (width - 1);
    sums.cuts = sums.floor + width;
    sums.rays = sums.cuts + groups * width;
    sums.depths = sums.rays + groups * width;
    sums.steps = sums.depths + groups;
    return sums;
}

void sums_clear(operation_sums *sums)
{
    memset(sums->values, 0, sums->length * sizeof *sums->values);
}

static void keep_deeper_ray(operation_sums *sums, size_t group, size_t width, const double *ray,
                            double depth, double step)
{
    if (!(depth > sums->depths[group]))
        return;
    memcpy(sums->rays + group * width, ray, width * sizeof *ray);
    sums->depths[group] = depth;
    sums->steps[group] = step;
}

void sums_add(const operation *self, operation_sums *sums, const operation_sums *more)
{
    const size_t width = cut_width(self->problem);
    *sums->part = *more->part;
    *sums->cost += *more->cost;
    *sums->unsolved = *sums->unsolved > 0 ? *sums->unsolved : *more->unsolved;
    memcpy(sums->built, more->built, (width - 1) * sizeof *sums->built);
    add_cut(sums->floor, more->floor, width);
    add_cut(sums->cuts, more->cuts, self->groups * width);
    for (size_t g = 0; g < self->groups; g++)
        keep_deeper_ray(sums, g, width, more->rays + g * width, more->depths[g], more->steps[g]);
}

/* Neighbours in time share a group. */
static size_t group_of(const operation *self, uint64_t step)
{
    const uint64_t period = self->pass.count, turns = self->groups / self->groups_per_pass;
    const uint64_t unit = step % period / MAX(self->problem->links.horizon, 1);
    return step / period % turns * self->groups_per_pass +
           unit * self->groups_per_pass / self->units;
}

/* Without an optimum, the floor stands in for the cut. */
static void add_report(const operation *self, const plan_report *report, uint64_t step,
                       operation_sums *sums)
{
    const size_t width = cut_width(self->problem), group = group_of(self, step);
    const double *floor = report->cuts + width;
    const bool has_cut = isfinite(report->cuts[0]), optimal = report->outcome == DIPOL_OPTIMAL;
    const double depth = has_cut && report->outcome == DIPOL_INFEASIBLE
                             ? cut_depth(self->problem, report->cuts, sums->built)
                             : 0;
    *sums->cost += optimal ? report->cost : INFINITY;
    if (!optimal && depth == 0 && *sums->unsolved == 0)
        *sums->unsolved = (double)step + 1;
    add_cut(sums->floor, floor, width);
    add_cut(sums->cuts + group * width, optimal && has_cut ? report->cuts : floor, width);
    keep_deeper_ray(sums, group, width, report->cuts, depth, (double)step);
}

/* ---- Solving ---- */

static dipol_status collect_reports(void *context, int thread, solver *solved, size_t first,
                                    dipol_error *error)
{
    (void)thread;
    const piece *work = context;
    for (size_t lane = 0; lane < solved->count; lane++)
        TRY(report_on_plans(solved, lane, work->weights[first + lane],
                            report_at(work->of->problem, work->of->reports, first + lane), error));
    return DIPOL_OK;
}

static dipol_status solve_steps(const piece *work, void *sums, dipol_error *error)
{
    const operation *self = work->of;
    dipol_workspace *workspace = self->workspace;
    const scenario_source source = source_of(self->problem, &work->table);
    const solver_hooks hooks = {.collect = collect_reports, .collector = (void *)work};
    const size_t round = (size_t)workspace->threads * BLOCKS_BETWEEN_POLLS * DIPOL_BLOCK;
    TRY(workspace_prepare_solvers(workspace, error));
    for (size_t first = 0; first < source.count; first += round) {
        TRY(progress(&workspace->options, "solving", 0, NAN, error));
        TRY(solve_in_parallel(workspace->solvers, &source, first, MIN(first + round, source.count),
                              &hooks, error));
    }
    for (size_t t = 0; t < source.count; t++)
        add_report(self, report_at(self->problem, self->reports, t), work->table.first + t, sums);
    return DIPOL_OK;
}

static dipol_status solve_horizons(const piece *work, void *sums, dipol_error *error)
{
    const operation *self = work->of;
    dipol_results none = {.size = sizeof none};
    arena memory = {0};
    horizon_cut cut;
    dipol_status status = cut_into_horizons(
        self->problem, &work->table, self->workspace->options.step_hours, &memory, &cut, error);
    cut.reports = self->reports;
    cut.built = isnan(*work->built) ? ((operation_sums *)sums)->built : NULL;
    if (status == DIPOL_OK)
        status = workspace_solve_horizons(self->workspace, &cut, &none, error);
    for (size_t h = 0; status == DIPOL_OK && h < cut.count; h++)
        add_report(self, report_at(self->problem, self->reports, h),
                   work->table.first + cut_horizon(&cut, h).first, sums);
    arena_free(&memory);
    return status;
}

dipol_status operation_solve(operation *self, const double *built, uint64_t part,
                             operation_sums *out, dipol_error *error)
{
    sums_clear(out);
    *out->part = (double)part;
    memcpy(out->built, built, self->problem->capacities.count * sizeof *built);
    return for_each_piece(self, built, part,
                          problem_ties_steps(self->problem) ? solve_horizons : solve_steps, out,
                          error);
}

static dipol_status add_to_study(const piece *work, void *study, dipol_error *error)
{
    dipol_results none = {.size = sizeof none};
    TRY(progress(&work->of->workspace->options, "solving", 0, NAN, error));
    return study_solve(study, work->of->workspace, &work->table, &none, error);
}

dipol_status operation_study(operation *self, const double *built, dipol_study *study,
                             dipol_error *error)
{
    for (uint64_t part = 0; part < self->parts; part++)
        TRY(for_each_piece(self, built, part, add_to_study, study, error));
    return DIPOL_OK;
}
