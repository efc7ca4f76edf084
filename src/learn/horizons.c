/* The course of a training run on horizons: screen them, fit the link network, and train an
 * ordinary model on their steps under the prices that it gives. */
#include "learn/horizon_training.h"

#include "learn/training.h"
#include "verify/derived_limits.h"
#include "workspace/horizon_bounds.h"

/* The model of one step learns from so many times the trained steps, within these limits. */
enum { STEP_MULTIPLE = 8, FEWEST_STEPS = 512, MOST_STEP_ROWS = 16384, MOST_STEP_VALUES = 1 << 25 };

/* Where two stages end, as shares of the progress. */
#define SCREENING_SHARE 0.1
#define LINKS_SHARE 0.55
/* Of the gain at which float32 pivots would end in a step on its own. */
#define PIVOT_GAIN_SHARE 0.2
/* Training warns of a larger mean gap. */
#define LOOSE_GAP 0.01

static dipol_status check_request(horizon_training *run, const dipol_problem *problem,
                                  const dipol_scenarios *table, dipol_error *error)
{
    const dipol_options *options = run->options;
    const recipe *preset = NULL;
    TRY(loss_find(options->method, &run->loss, error));
    TRY(recipe_find(options->preset, RECIPE_EDITION, &preset, error));
    if (preset->all_rows || run->loss->multipliers)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "horizons are learned with the default preset, and the method s3l or dll");
    if (options->checkpoint[0] || options->resume[0])
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "training on horizons keeps no checkpoint, and cannot be resumed");
    if (problem->links.rolls)
        return FAIL(
            error, DIPOL_ERROR_ARGUMENT,
            "a rolling horizon starts where the solution before it ends, so it has no bound "
            "to learn: leave out --look-ahead, or solve without a model");
    if (!table || table->count == 0)
        return FAIL(
            error, DIPOL_ERROR_ARGUMENT,
            "the steps of %s are tied together, and samples are not steps of time: train on "
            "a table with a row for each step",
            problem->name);
    if (options->device.kind != DEVICE_CPU)
        TRY(device_find(options->device, &(device){0}, error));
    TRY(cut_into_horizons(problem, table, options->step_hours, &run->memory, &run->cut, error));
    if (problem->links.horizon == WHOLE_PASS && run->cut.count == 1)
        return FAIL(
            error, DIPOL_ERROR_ARGUMENT,
            "the whole table is one horizon, which leaves nothing to learn from: cut it with "
            "--horizon, as in --horizon 24, or solve it without a model");
    warn_of_shared_budgets(&run->cut, options);
    return require_limits(problem, error);
}

/* The trained horizons' own steps come first, as far as they fill half of the table. */
static dipol_status price_steps(horizon_training *run, dipol_scenarios *out, dipol_error *error)
{
    const size_t length = run->cut.length, width = run->step->parameter_count;
    const size_t most = MIN(MOST_STEP_ROWS, MOST_STEP_VALUES / (width + 1));
    const size_t wanted = MAX(MIN(STEP_MULTIPLE * run->trained.count * length, most), FEWEST_STEPS);
    double *values = NEW(&run->memory, double, (wanted + length) * width);
    const dipol_scenarios drawn = {.values =
                                       NEW(&run->memory, double, length * run->cut.table->width),
                                   .count = length,
                                   .width = run->cut.table->width};
    link_predictor predictor;
    link_predictor_create(run->links, length, false, &run->memory, &predictor);
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    *out = (dipol_scenarios){.size = sizeof *out, .values = values, .width = width};
    random_stream stream = random_start((uint64_t)run->options->seed, RANDOM_HORIZONS, 0);
    for (size_t i = 0; out->count < wanted; i++) {
        const horizon steps = i < run->trained.count && 2 * out->count < wanted
                                  ? cut_horizon(&run->cut, run->trained.indices[i])
                                  : draw_horizon(run, &stream, &drawn);
        link_predictor_run(&predictor, &steps);
        TRY(priced_horizon_write(&predictor.priced, values + out->count * width, error));
        out->count += steps.count;
    }
    return DIPOL_OK;
}

static void note_gaps(const horizon_training *run, const double *bounds, link_record *record)
{
    record->mean_gap = record->worst_gap = run->held_out.count > 0 ? 0 : NAN;
    for (size_t i = 0; i < run->held_out.count; i++) {
        const horizon steps = cut_horizon(&run->cut, run->held_out.indices[i]);
        const double optimum = run->optimum[run->held_out.indices[i]];
        double bound = 0;
        for (size_t t = 0; t < steps.count; t++)
            bound += steps.weights[t] * bounds[steps.first + t];
        const double gap = (optimum - bound) / MAX(1, fabs(optimum));
        record->mean_gap += gap / (double)run->held_out.count;
        record->worst_gap = MAX(record->worst_gap, gap);
    }
    if (record->mean_gap > LOOSE_GAP)
        warn(run->options,
             "on held-out horizons the bounds have a mean gap of %.2g%%; they are valid, but loose",
             100 * record->mean_gap);
}

static dipol_status measure_gaps(horizon_training *run, dipol_model *model, dipol_error *error)
{
    dipol_options quiet = *options_or_default(NULL);
    quiet.threads = run->threads;
    dipol_results results = {.bound = NEW(&run->memory, double, run->cut.table->count)};
    if (!results.bound)
        return FAIL_MEMORY(error);
    dipol_workspace *workspace = NULL;
    TRY(workspace_create(model->problem, model, &quiet, &workspace, error));
    const dipol_status status =
        workspace_bound_horizons(workspace, &run->cut, workspace_bound, &results, error);
    workspace_free(workspace);
    if (status == DIPOL_OK)
        note_gaps(run, results.bound, &model->links->record);
    return status;
}

static dipol_status train_all(horizon_training *run, const dipol_problem *problem,
                              const dipol_scenarios *table, dipol_model **model, dipol_error *error)
{
    TRY(check_request(run, problem, table, error));
    TRY(problem_copy(problem, &run->step, error));
    TRY(problem_add_link_costs(run->step, error));
    TRY(link_model_create(run->step, &run->links, error));
    TRY(screen_horizons(run, (progress_span){0, SCREENING_SHARE}, error));
    TRY(fit_links(run, (progress_span){SCREENING_SHARE, LINKS_SHARE}, error));
    dipol_scenarios steps;
    TRY(price_steps(run, &steps, error));
    dipol_options options = *run->options;
    options.span = span_within(options.span, LINKS_SHARE, 1);
    TRY(train(run->step, &steps, &options, model, error));
    (*model)->held_out.count = 0; /* single steps judge no horizon */
    /* What early ends of the pivots lose would come on top of what the link network does. */
    (*model)->finishing.least_gain *= PIVOT_GAIN_SHARE;
    (*model)->links = run->links;
    run->links = NULL;
    return measure_gaps(run, *model, error);
}

dipol_status train_on_horizons(const dipol_problem *problem, const dipol_scenarios *table,
                               const dipol_options *options, dipol_model **model,
                               dipol_error *error)
{
    horizon_training run = {.options = options, .threads = options_threads(options)};
    *model = NULL;
    const dipol_status status = train_all(&run, problem, table, model, error);
    if (status != DIPOL_OK) {
        model_free(*model);
        *model = NULL;
    }
    link_model_free(run.links);
    problem_free(run.step);
    arena_free(&run.memory);
    return status;
}
