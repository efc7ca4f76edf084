#include "workspace/workspace.h"

#include "base/threads.h"
#include "proxy/outage_bounder.h"
#include "solve/collect.h"
#include "workspace/finishing.h"
#include "workspace/horizons.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The caller hears of progress, and may stop, after every round of blocks. Rounds grow until one
 * takes about this long. */
#define ROUND_SECONDS 0.2

typedef struct worker {
    arena memory;
    bool ready;
    bounder bounder;
    outage_bounder outages;
    double *samples; /* [TILE][parameters] */
} worker;

dipol_status workspace_create(const dipol_problem *problem, const dipol_model *model,
                              const dipol_options *options, dipol_workspace **workspace,
                              dipol_error *error)
{
    const bool predicts = model && !model->design.all_rows;
    if ((options->start == START_NETWORK && !predicts) ||
        (options->start == START_POOL && !(predicts && model->pool.count)))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "start: that needs a model of the default preset, and for \"pool\" one that "
                    "has a pool");
    dipol_workspace *self = calloc(1, sizeof *self);
    const int threads = options_threads(options);
    worker *workers = calloc((size_t)threads, sizeof *workers);
    if (!self || !workers) {
        free(self);
        free(workers);
        return FAIL_MEMORY(error);
    }
    *self = (dipol_workspace){.problem = problem,
                              .model = model,
                              .options = *options,
                              .threads = threads,
                              .workers = workers};
    self->starts = start_plan_for(model, (int)options->start);
    if (!model && problem->kind->advise_on_parameters)
        problem->kind->advise_on_parameters(problem, options);
    if (problem_is_boxed(problem))
        warn(options,
             "%s is boxed: results hold for the problem in which its unbounded columns stay within "
             "+-%g",
             problem->name, problem->limits.box);
    *workspace = self;
    return DIPOL_OK;
}

static void dismiss(worker *one)
{
    outage_bounder_release(&one->outages);
    arena_free(&one->memory);
    one->ready = false;
}

void workspace_free(dipol_workspace *self)
{
    if (!self)
        return;
    for (int t = 0; t < self->threads; t++)
        dismiss(self->workers + t);
    workspace_drop_horizon_solvers(self);
    parallel_solver_free(self->solvers);
    arena_free(&self->memory);
    free(self->workers);
    free(self);
}

/* A thread makes its own scratch, when it first has work. */
static dipol_status enlist(const dipol_workspace *self, worker *one, dipol_error *error)
{
    const dipol_model *model = self->model;
    if (!one->ready) {
        one->samples = NEW(&one->memory, double, TILE * self->problem->parameter_count);
        bounder_create(model, &one->memory, &one->bounder);
    }
    if (self->pivot_pool && !one->bounder.pivoter.pool)
        pivoter_create(self->pivot_pool, &one->memory, &one->bounder.pivoter);
    one->ready = !one->memory.failed;
    if (!one->ready)
        dismiss(one);
    return one->ready ? DIPOL_OK : FAIL_MEMORY(error);
}

/* What is made of the pool lasts as long as the workspace, even if a later part fails. */
static dipol_status check_memory(dipol_workspace *self, dipol_error *error)
{
    const bool failed = self->memory.failed;
    self->memory.failed = false;
    return failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status prepare_pivots(dipol_workspace *self, dipol_error *error)
{
    const pivot_pool *pool = self->pivot_pool
                                 ? self->pivot_pool
                                 : pivot_pool_create(self->model, self->threads, &self->memory);
    TRY(check_memory(self, error));
    self->pivot_pool = pool;
    return DIPOL_OK;
}

typedef struct job {
    dipol_workspace *workspace;
    const scenario_source *source;
    size_t end, tiles_per_item;
    tile_visitor visit;
    void *context;
    const solver_hooks *hooks;
    double least_gain;
    struct bound_sink *sink; /* where scenarios with branches out get pivots too; else NULL */
} job;

static dipol_status in_rounds(job *work, const char *stage, size_t round,
                              dipol_status (*run)(job *, size_t, dipol_error *), dipol_error *error)
{
    const dipol_options *options = &work->workspace->options;
    const size_t count = work->source->count;
    round = options->progress ? round * (size_t)work->workspace->threads : count;
    for (size_t first = 0; first < count; first = work->end) {
        const double started = seconds_now();
        work->end = MIN(count, first + round);
        TRY(run(work, first, error));
        if (work->end < count || first > 0)
            TRY(progress(options, stage, (double)work->end / (double)count, NAN, error));
        round *= seconds_now() - started < ROUND_SECONDS / 4 ? 4 : 1;
    }
    return DIPOL_OK;
}

static dipol_status bound_outages(worker *one, const struct bound_sink *sink, size_t first,
                                  dipol_error *error);

static dipol_status visit_tiles(void *context, int thread, size_t item, dipol_error *error)
{
    const job *work = context;
    worker *one = work->workspace->workers + thread;
    TRY(enlist(work->workspace, one, error));
    const size_t end = MIN((item + 1) * work->tiles_per_item, tile_count(work->end));
    for (size_t t = item * work->tiles_per_item; t < end; t++) {
        const scenario_rows rows = source_tile(work->source, t, one->samples);
        TRY(isnan(work->least_gain) ? bounder_run(&one->bounder, &rows, error)
                                    : bounder_pivot(&one->bounder, &rows, work->least_gain, error));
        work->visit(work->context, &one->bounder, t * TILE);
        if (work->sink && one->bounder.scenarios.own_matrix)
            TRY(bound_outages(one, work->sink, t * TILE, error));
    }
    return DIPOL_OK;
}

static dipol_status visit_round(job *work, size_t first, dipol_error *error)
{
    const size_t per_item = work->tiles_per_item * TILE;
    return parallel_for(work->workspace->threads, first / per_item,
                        (work->end + per_item - 1) / per_item, visit_tiles, work, error);
}

dipol_status workspace_visit(dipol_workspace *self, const scenario_source *source,
                             tile_visitor visit, void *context, dipol_error *error)
{
    return workspace_pivot(self, source, NAN, visit, context, error);
}

static dipol_status visit_all(job work, dipol_error *error)
{
    if (!isnan(work.least_gain))
        TRY(prepare_pivots(work.workspace, error));
    /* A run of tiles lets a thread fetch ahead, as long as there are runs enough to share out. */
    enum { RUN = 4 };
    const size_t threads = (size_t)work.workspace->threads;
    work.tiles_per_item = tile_count(work.source->count) >= threads * 8 * RUN ? RUN : 1;
    return in_rounds(&work, "bounding", (size_t)32 * RUN * TILE, visit_round, error);
}

dipol_status workspace_pivot(dipol_workspace *self, const scenario_source *source,
                             double least_gain, tile_visitor visit, void *context,
                             dipol_error *error)
{
    return visit_all(
        (job){self, source, .visit = visit, .context = context, .least_gain = least_gain}, error);
}

static dipol_status predict(void *context, int thread, const tile *scenarios, start *starts,
                            dipol_error *error)
{
    const dipol_workspace *self = context;
    TRY(enlist(self, self->workers + thread, error));
    predict_starts(&self->starts, &self->workers[thread].bounder, scenarios, starts);
    return DIPOL_OK;
}

static dipol_status solve_round(job *work, size_t first, dipol_error *error)
{
    return solve_in_parallel(work->workspace->solvers, work->source, first, work->end, work->hooks,
                             error);
}

dipol_status workspace_prepare_solvers(dipol_workspace *self, dipol_error *error)
{
    if (self->solvers)
        return DIPOL_OK;
    const row_set *kept = self->model && !self->model->design.all_rows ? self->model->kept : NULL;
    const solver_settings settings = {.gap = self->options.gap,
                                      .usual_flows = self->model ? self->model->usual_flows : NULL};
    return parallel_solver_create(self->problem, kept, self->threads, settings, &self->solvers,
                                  error);
}

static dipol_status solve_all(dipol_workspace *self, const scenario_source *source,
                              solver_hooks hooks, const char *stage, dipol_error *error)
{
    TRY(workspace_prepare_solvers(self, error));
    if (self->starts.by_pivots)
        TRY(prepare_pivots(self, error));
    if (self->starts.wants_caches && !self->starts.caches) {
        const vertex_pool *pool = &self->model->pool;
        self->starts.caches = start_caches_create(parallel_solver_rows(self->solvers),
                                                  pool->vertices, pool->count, &self->memory);
        TRY(check_memory(self, error));
    }
    hooks.predictor = self;
    job work = {.workspace = self, .source = source, .hooks = &hooks};
    return in_rounds(&work, stage, (size_t)2 * DIPOL_BLOCK, solve_round, error);
}

/* The first scenario in which a column's limits cross: its number, above the column's. */
typedef _Atomic uint64_t first_crossing;
enum { COLUMN_BITS = 30 };

static void note_crossing(first_crossing *first, const tile *scenarios, size_t lane, size_t number)
{
    if (!scenarios->crossed[lane] || *first >> COLUMN_BITS < number)
        return;
    const size_t column = tile_crossed_column(scenarios, lane);
    const uint64_t own = (uint64_t)number << COLUMN_BITS | column;
    for (uint64_t known = *first; column != SIZE_MAX && own < known;)
        if (atomic_compare_exchange_weak(first, &known, own))
            break;
}

static void warn_of_crossing(dipol_workspace *self, const scenario_source *source, uint64_t first)
{
    const dipol_problem *problem = self->problem;
    if (first == UINT64_MAX || self->warned_crossed)
        return;
    char cause[512];
    const int32_t entry = problem->columns.owner[first & ((1U << COLUMN_BITS) - 1)];
    problem->kind->describe_crossing(problem, (size_t)entry, cause, sizeof cause);
    warn(&self->options, "%s: %s, which makes scenario %" PRIu64 " (from 0) infeasible",
         problem->name, cause, source_number(source, first >> COLUMN_BITS));
    self->warned_crossed = true;
}

typedef struct bound_sink {
    const dipol_results *results;
    double *predicted; /* [scenarios]: the bound of one that is to be finished, else NaN; or NULL */
    _Atomic uint64_t far;
    first_crossing crossing;
} bound_sink;

static void write_bounds(void *context, bounder *bounded, size_t first)
{
    bound_sink *sink = context;
    const tile *scenarios = &bounded->scenarios;
    const finishing_plan plan = bounded->model->finishing;
    double indicators[TILE];
    if (sink->predicted)
        bounder_gap_indicators(bounded, indicators);
    const uint32_t far = bounder_far_lanes(bounded);
    if (far)
        sink->far += (uint64_t)__builtin_popcount(far);
    for (size_t lane = 0; lane < scenarios->scenarios.count; lane++) {
        note_crossing(&sink->crossing, scenarios, lane, first + lane);
        if (!sink->predicted)
            continue;
        const double bound = MAX(bounded->by_network[lane], bounded->by_pool[lane]);
        /* An infeasible scenario has huge prices, and so a margin that no solve would mend. */
        const bool is_loose = bounded->outcome[lane] != NO_PIVOT_LEFT &&
                              bounded->evaluator.margin[lane] > LOOSE_MARGIN * MAX(1, fabs(bound));
        const bool suspect = scenarios->own_matrix >> lane & 1 ||
                             indicators[lane] > MIN(plan.most_indicator, DBL_MAX) ||
                             bound < plan.least_bound || is_loose;
        sink->predicted[first + lane] = suspect && !scenarios->crossed[lane] ? bound : NAN;
    }
    bounder_write(bounded, first, sink->results);
}

/* What this settles needs no solve. */
static dipol_status bound_outages(worker *one, const bound_sink *sink, size_t first,
                                  dipol_error *error)
{
    outage_bounder *outages = &one->outages;
    if (!outages->intact)
        outage_bounder_create(&one->bounder, &one->memory, outages);
    if (one->memory.failed) {
        dismiss(one);
        return FAIL_MEMORY(error);
    }
    for (size_t at = 0; at < one->bounder.scenarios.scenarios.count; at += GROUP) {
        TRY(outage_bounder_run(outages, at, first, sink->results, error));
        for (size_t lane = 0; lane < GROUP; lane++)
            if (lane_in(outages->settled | outages->infeasible, lane))
                sink->predicted[first + at + lane] = NAN;
    }
    return DIPOL_OK;
}

static dipol_status finish_bounds(dipol_workspace *self, const scenario_source *source,
                                  const bound_sink *sink, dipol_error *error)
{
    scenario_source suspect = *source;
    suspect.count = 0;
    for (size_t s = 0; s < source->count; s++)
        suspect.count += !isnan(sink->predicted[s]);
    if (suspect.count == 0)
        return DIPOL_OK;
    size_t *places = malloc(2 * suspect.count * sizeof *places), *order = places + suspect.count;
    if (!places)
        return FAIL_MEMORY(error);
    for (size_t s = 0, i = 0; s < source->count; s++)
        if (!isnan(sink->predicted[s])) {
            order[i] = source->order ? source->order[s] : s;
            places[i++] = s;
        }
    suspect.order = order;
    finishing finished = {places, sink->results, sink->predicted};
    const solver_hooks hooks = {
        .predict = predict, .collect = collect_finished, .collector = &finished};
    const dipol_status status = solve_all(self, &suspect, hooks, "finishing", error);
    free(places);
    return status;
}

bool workspace_finishes(const dipol_workspace *self)
{
    const finishing_plan plan = self->model->finishing;
    return self->options.finish && !self->model->design.all_rows &&
           !self->problem->rows.is_explicit &&
           (plan.most_indicator < INFINITY || !isnan(plan.least_gain) ||
            plan.least_bound > -INFINITY || self->problem->map.sets_matrix);
}

void workspace_note_far(dipol_workspace *self, uint64_t count, dipol_results *results)
{
    results->far_scenarios += count;
    if (count > 0 && !self->warned_far)
        warn(&self->options, "some scenarios lie far from the training data: their bounds are "
                             "valid, but may be loose");
    self->warned_far |= count > 0;
}

dipol_status workspace_bound(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, dipol_error *error)
{
    const finishing_plan plan = self->model->finishing;
    const bool finishes = workspace_finishes(self);
    bound_sink sink = {.results = results, .crossing = UINT64_MAX};
    if (finishes && !(sink.predicted = malloc((source->count + 1) * sizeof(double))))
        return FAIL_MEMORY(error);
    const double least_gain = self->options.finish ? plan.least_gain : NAN;
    const bool with_outages = finishes && !isnan(least_gain) && outage_bounder_suits(self->model);
    dipol_status status =
        visit_all((job){self, source, .visit = write_bounds, .context = &sink,
                        .least_gain = least_gain, .sink = with_outages ? &sink : NULL},
                  error);
    if (status == DIPOL_OK && finishes)
        status = finish_bounds(self, source, &sink, error);
    free(sink.predicted);
    TRY(status);
    warn_of_crossing(self, source, sink.crossing);
    workspace_note_far(self, sink.far, results);
    return DIPOL_OK;
}

typedef struct solve_sink {
    result_sink results;
    first_crossing crossing;
} solve_sink;

static dipol_status collect_solutions(void *context, int thread, solver *solved, size_t first,
                                      dipol_error *error)
{
    solve_sink *sink = context;
    for (size_t lane = 0; lane < solved->count; lane++)
        note_crossing(&sink->crossing, &solved->scenarios, solved->first + lane, first + lane);
    return collect_results(&sink->results, thread, solved, first, error);
}

dipol_status workspace_solve(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, dipol_error *error)
{
    solve_sink sink = {.crossing = UINT64_MAX};
    TRY(sink_open(self->problem, results, source->count, self->threads, &sink.results, error));
    const solver_hooks hooks = {.predict = self->starts.kind == START_PREVIOUS ? NULL : predict,
                                .collect = collect_solutions,
                                .collector = &sink};
    TRY(sink_close(&sink.results, solve_all(self, source, hooks, "solving", error), error));
    warn_of_crossing(self, source, sink.crossing);
    results->highs_scenarios += sink.results.highs_scenarios;
    results->pivots += sink.results.pivots;
    if (sink.results.on_box > 0 && !self->warned_box)
        warn(&self->options,
             "a solution touches the box at +-%g, so the problem without it may have a better one",
             self->problem->limits.box);
    self->warned_box |= sink.results.on_box > 0;
    return DIPOL_OK;
}
