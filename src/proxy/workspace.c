#include "proxy/workspace.h"

#include "base/threads.h"

#include <math.h>
#include <stdlib.h>

/* The caller hears of progress, and may stop, after every round of blocks. Rounds grow until one
 * takes about this long. */
#define ROUND_SECONDS 0.2

typedef struct worker {
    arena memory;
    bool ready;
    bounder bounder;
    double *samples; /* [TILE][parameters] */
    double **notes;  /* [vertices]: see `start` */
} worker;

dipol_status workspace_create(const dipol_problem *problem, const dipol_model *model,
                              const dipol_options *options, dipol_workspace **workspace,
                              dipol_error *error)
{
    const bool predicts = model && !model->design.whole;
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
    *self = (dipol_workspace){problem, model, *options, threads, workers, NULL, false, false};
    if (options->start == START_BEST)
        self->options.start = !predicts || problem->curvature                 ? START_PREVIOUS
                              : model->pool.count && model->design.pool_first ? START_POOL
                                                                              : START_NETWORK;
    if (problem_is_boxed(problem))
        warn(options,
             "%s is boxed: results hold for the problem in which its unbounded columns stay within "
             "+-%g",
             problem->name, problem->box);
    *workspace = self;
    return DIPOL_OK;
}

void workspace_free(dipol_workspace *self)
{
    if (!self)
        return;
    for (int t = 0; t < self->threads; t++)
        arena_free(&self->workers[t].memory);
    team_free(self->solvers);
    free(self->workers);
    free(self);
}

static void make_notes(const dipol_model *model, worker *one)
{
    size_t length = 0;
    for (size_t v = 0; v < model->pool.count; v++)
        length += note_length(model->kept, model->pool.vertices + v);
    double *block = NEW(&one->memory, double, length);
    one->notes = NEW(&one->memory, double *, model->pool.count);
    for (size_t v = 0; v < model->pool.count && !one->memory.failed; v++) {
        one->notes[v] = block;
        block += note_length(model->kept, model->pool.vertices + v);
    }
}

/* A thread makes its own scratch, when it first has work. */
static dipol_status enlist(const dipol_workspace *self, worker *one, dipol_error *error)
{
    const dipol_model *model = self->model;
    if (one->ready)
        return DIPOL_OK;
    one->samples = NEW(&one->memory, double, TILE * self->problem->parameter_count);
    make_notes(model, one);
    bounder_create(model, &one->memory, &one->bounder);
    one->ready = !one->memory.failed;
    if (!one->ready)
        arena_free(&one->memory);
    return one->ready ? DIPOL_OK : FAIL_MEMORY(error);
}

typedef struct job {
    dipol_workspace *workspace;
    const scenario_source *source;
    size_t end, tiles_per_item;
    tile_visitor visit;
    void *context;
    const team_hooks *hooks;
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

static dipol_status visit_tiles(void *context, int thread, size_t item, dipol_error *error)
{
    const job *work = context;
    worker *one = work->workspace->workers + thread;
    TRY(enlist(work->workspace, one, error));
    const size_t end = MIN((item + 1) * work->tiles_per_item, tile_count(work->end));
    for (size_t t = item * work->tiles_per_item; t < end; t++) {
        const scenario_rows rows = source_tile(work->source, t, one->samples);
        TRY(bounder_run(&one->bounder, &rows, error));
        work->visit(work->context, &one->bounder, t * TILE);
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
    /* A run of tiles lets a thread fetch ahead, as long as there are runs enough to share out. */
    enum { RUN = 4 };
    const size_t run = tile_count(source->count) >= (size_t)self->threads * 8 * RUN ? RUN : 1;
    job work = {self, source, 0, run, visit, context, NULL};
    return in_rounds(&work, "bounding", (size_t)32 * RUN * TILE, visit_round, error);
}

typedef struct bound_sink {
    const dipol_results *results;
    _Atomic uint64_t far;
} bound_sink;

static void write_bounds(void *context, bounder *bounded, size_t first)
{
    bound_sink *sink = context;
    const size_t far = bounder_count_far(bounded, bounded->scenarios.scenarios.count);
    if (far)
        sink->far += far;
    bounder_write(bounded, first, sink->results);
}

dipol_status workspace_bound(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, dipol_error *error)
{
    bound_sink sink = {results, 0};
    TRY(workspace_visit(self, source, write_bounds, &sink, error));
    results->far_scenarios += sink.far;
    if (sink.far > 0 && !self->warned_far)
        warn(&self->options, "some scenarios lie far from the training data: their bounds are "
                             "valid, but may be loose");
    self->warned_far |= sink.far > 0;
    return DIPOL_OK;
}

static dipol_status predict_starts(void *context, int thread, const tile *scenarios, start *starts,
                                   dipol_error *error)
{
    const dipol_workspace *self = context;
    const dipol_model *model = self->model;
    const size_t k = model->kept->count;
    worker *one = self->workers + thread;
    TRY(enlist(self, one, error));
    predictor *predict = &one->bounder.predictor;
    predictor_load(predict, scenarios->record);
    if (self->options.start == START_POOL) {
        bounder_choose_vertices(&one->bounder);
        for (size_t lane = 0; lane < TILE; lane++) {
            const size_t vertex = (size_t)one->bounder.vertex[lane];
            starts[lane] =
                (start){.vertex = model->pool.vertices + vertex, .note = one->notes[vertex]};
        }
        return DIPOL_OK;
    }
    predictor_run(predict, predict->record, model->network_count);
    predict->kernels->widen(predict->y, k * TILE, one->bounder.network_y);
    for (size_t lane = 0; lane < TILE; lane++)
        starts[lane] = (start){.y = one->bounder.network_y + lane, .trust = model->trust};
    return DIPOL_OK;
}

static dipol_status solve_round(job *work, size_t first, dipol_error *error)
{
    return team_solve(work->workspace->solvers, work->source, first, work->end, work->hooks, error);
}

dipol_status workspace_solve(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, _Atomic uint64_t *binding, dipol_error *error)
{
    const row_set *kept = self->model && !self->model->design.whole ? self->model->kept : NULL;
    if (!self->solvers)
        TRY(team_create(self->problem, kept, NULL, self->threads, self->options.gap, false,
                        &self->solvers, error));
    result_sink sink = {.results = results, .binding = binding};
    const team_hooks hooks = {self->options.start == START_PREVIOUS ? NULL : predict_starts,
                              self,
                              collect_results,
                              &sink,
                              false,
                              results->flows != NULL};
    job work = {.workspace = self, .source = source, .hooks = &hooks};
    TRY(in_rounds(&work, "solving", (size_t)2 * DIPOL_BLOCK, solve_round, error));
    results->highs_scenarios += sink.highs_scenarios;
    results->pivots += sink.pivots;
    if (sink.on_box > 0 && !self->warned_box)
        warn(&self->options,
             "a solution touches the box at +-%g, so the problem without it may have a better one",
             self->problem->box);
    self->warned_box |= sink.on_box > 0;
    return DIPOL_OK;
}
