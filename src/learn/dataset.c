/* The training scenarios as tiles in float32, and the held-out ones as a score. */
#include "learn/training.h"

#include "base/threads.h"
#include "workspace/workspace.h"

#include <math.h>
#include <string.h>

typedef struct loader {
    training *run;
    tile *tiles;           /* [threads] */
    double **samples;      /* [threads] */
    predictor *predictors; /* [threads] */
    const scenario_source *source;
    float *records;
} loader;

static dipol_status load_record(void *context, int thread, size_t t, dipol_error *error)
{
    const loader *self = context;
    const training *run = self->run;
    const size_t size = run->model->kept->record.size * TILE;
    const scenario_rows rows = source_tile(self->source, t, self->samples[thread]);
    TRY(tile_load(self->tiles + thread, &rows, error));
    run->model->problem->kernels->narrow(self->tiles[thread].record, size,
                                         self->records + t * size);
    return DIPOL_OK;
}

dipol_status make_records(training *run, const scenario_source *source, size_t tiles,
                          float **records, dipol_error *error)
{
    const row_set *kept = run->model->kept;
    arena scratch = {0};
    loader self = {.run = run,
                   .tiles = NEW(&scratch, tile, run->threads),
                   .samples = NEW(&scratch, double *, run->threads),
                   .source = source};
    for (int t = 0; t < run->threads && !scratch.failed; t++) {
        tile_create(kept, &scratch, self.tiles + t);
        self.samples[t] = NEW(&scratch, double, TILE * kept->problem->parameter_count);
    }
    *records = self.records = NEW(&run->memory, float, tiles * kept->record.size * TILE);
    const dipol_status status =
        scratch.failed || !*records
            ? FAIL_MEMORY(error)
            : parallel_for(run->threads, 0, tiles, load_record, &self, error);
    arena_free(&scratch);
    return status;
}

dipol_status load_records(training *run, dipol_error *error)
{
    return make_records(run, &run->trained.source, run->tiles, &run->records, error);
}

static dipol_status load_features(void *context, int thread, size_t t, dipol_error *error)
{
    (void)error;
    const loader *self = context;
    const training *run = self->run;
    predictor *predict = self->predictors + thread;
    predictor_run(predict, record_of(run, t), run->model->network_count - 1);
    predictor_step_features(predict, record_of(run, t), last_network(run)->mu);
    memcpy(features_of(run, t), predict->features,
           3 * run->model->kept->count * TILE * sizeof(float));
    return DIPOL_OK;
}

dipol_status load_step_features(training *run, dipol_error *error)
{
    arena scratch = {0};
    loader self = {.run = run, .predictors = NEW(&scratch, predictor, run->threads)};
    for (int t = 0; t < run->threads && !scratch.failed; t++)
        predictor_create(run->model, &scratch, self.predictors + t);
    if (!run->features)
        run->features = NEW(&run->memory, float, run->tiles * 3 * run->model->kept->count * TILE);
    const dipol_status status =
        scratch.failed || !run->features
            ? FAIL_MEMORY(error)
            : parallel_for(run->threads, 0, run->tiles, load_features, &self, error);
    arena_free(&scratch);
    return status;
}

typedef struct bound_pair {
    double network, pool;
} bound_pair;

static void keep_bounds(void *context, bounder *bounded, size_t first)
{
    for (size_t lane = 0; lane < bounded->scenarios.scenarios.count; lane++)
        ((bound_pair *)context)[first + lane] =
            (bound_pair){bounded->by_network[lane], bounded->by_pool[lane]};
}

static held_out_score summarise(const training *run, const bound_pair *bounds)
{
    const double share = 1 / (double)run->held_out.source.count;
    held_out_score score = {0};
    for (size_t s = 0; s < run->held_out.source.count; s++) {
        const double optimum = run->held_out.solved[s]->optimum, size = MAX(1, fabs(optimum));
        const double gap = (optimum - bounds[s].network) / size;
        const double pool_gap = (optimum - bounds[s].pool) / size;
        score.mean_bound += share * run->model->problem->sense * bounds[s].network;
        score.mean_gap += share * gap;
        score.worst_gap = MAX(score.worst_gap, gap);
        score.absolute_gap += share * gap * size;
        score.pool_gap += share * pool_gap;
        score.served_gap += share * MIN(gap, pool_gap);
    }
    return score;
}

dipol_status score_held_out(const training *run, held_out_score *score, dipol_error *error)
{
    dipol_options quiet = *options_or_default(NULL);
    quiet.threads = run->threads;
    dipol_workspace *workspace = NULL;
    TRY(workspace_create(run->model->problem, run->model, &quiet, &workspace, error));
    arena scratch = {0};
    bound_pair *bounds = NEW(&scratch, bound_pair, run->held_out.source.count);
    const dipol_status status =
        bounds ? workspace_visit(workspace, &run->held_out.source, keep_bounds, bounds, error)
               : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        *score = summarise(run, bounds);
    arena_free(&scratch);
    workspace_free(workspace);
    return status;
}
