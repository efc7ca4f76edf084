/* The course of a training run: split, screen, fit the first network, add the pool and
 * the steps. */
#include "learn/training.h"

#include "base/file.h"
#include "base/threads.h"
#include "proxy/pivot_pool.h"
#include "verify/derived_limits.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_WATCHED = 1024,            /* held-out scenarios that the training curve is measured on */
    MOST_HELD_OUT = 2048,           /* rows of a user's table that the model keeps, */
    MOST_HELD_OUT_VALUES = 1 << 22, /* and their values */
    MOST_RECORD_VALUES = 1 << 28,   /* in the training set, unless the user sets the samples */
};

/* Where two stages end, as shares of the progress. */
#define SAMPLES_SHARE 0.17
#define SCREENING_SHARE 0.2
/* A learned step is tried while the served mean gap is above the first, and kept if it takes off
 * the second share of it. A pool is kept on the same terms where it costs a pass over A. */
#define GOOD_GAP 2e-4
#define WORTHWHILE 0.04
/* Scenarios that shed or spill are left out, unless they are more than this share. */
#define MOST_RELIEVED 0.75
/* A row is kept if it is to blame for this share of the scenarios. */
#define COMMON_CULPRIT 5e-4
/* Every workspace inverts the pool's bases. For large ones, the cubes of their sizes add up to
 * this, which takes about a second. */
#define MOST_INVERSION_WORK 3e9

static dipol_status choose_recipe(training *run, const dipol_problem *problem, dipol_error *error)
{
    const dipol_options *options = run->options;
    TRY(loss_find(options->method, &run->loss, error));
    TRY(recipe_find(options->preset, RECIPE_EDITION, &run->recipe, error));
    run->settings = settings_from(options);
    if (run->recipe->all_rows && (options->pool > 0 || options->steps > 0))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the paper's preset has no pool and no learned steps");
    if (run->loss->multipliers && options->steps > 0)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "learned steps need the method s3l or dll");
    if (run->loss->multipliers && problem_is_quadratic(problem))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s has quadratic costs, which %s does not take",
                    problem->name, run->loss->name);
    if (!run->loss->smoothed && (options->mu > 0 || !isnan(options->mu_decay)))
        warn(options, "%s has no barrier, so mu and mu-decay have no effect", run->loss->name);
    if (run->loss->multipliers && !problem->rows.is_explicit && !problem->rows.factored)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s takes the paper's program alone, with no further rows or columns",
                    run->loss->name);
    if (problem->kind->advise_on_parameters)
        problem->kind->advise_on_parameters(problem, options);
    return require_limits(problem, error);
}

static dipol_status choose_device(training *run, dipol_error *error)
{
    if (run->options->device.kind == DEVICE_CPU)
        return DIPOL_OK;
    TRY(device_find(run->options->device, &run->device, error));
    if (run->loss->multipliers) {
        warn(run->options, "%s is trained on the CPU: a device makes the updates of s3l and dll",
             run->loss->name);
        run->device = (device){0};
    }
    return DIPOL_OK;
}

/* Orders the scenarios as: the watched ones, then those to train on. `held_out` receives the order
 * of all that are held out, which begins with the watched. */
static dipol_status split(training *run, const dipol_problem *problem, const dipol_scenarios *table,
                          scenario_source *all, scenario_source *held_out, dipol_error *error)
{
    const dipol_options *options = run->options;
    const size_t asked = options->samples > 0 ? (size_t)options->samples : run->recipe->samples;
    const size_t count = table ? table->count : asked;
    *all = (scenario_source){
        .table = table, .sampling = sampler_of(problem, options_or_default(NULL)), .intact = true};
    all->sampling.purpose = RANDOM_TRAINING_SAMPLES;
    all->sampling.outages = run->outages;
    all->sampling.seed = run->recipe->all_rows ? 0 : (uint64_t)options->seed;
    if (!table)
        TRY(sampler_check(&all->sampling, error));
    else if (count == 0 || table->width == 0)
        return FAIL(error, DIPOL_ERROR_INPUT, "there are no scenarios to train on");
    size_t *shuffled = NEW(&run->memory, size_t, count), *order = NEW(&run->memory, size_t, count);
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    random_stream stream = random_start((uint64_t)options->seed, RANDOM_SPLIT, 0);
    random_order(&stream, count, shuffled);

    const size_t held =
        run->recipe->all_rows ? count / 5 : MIN(count / 5, table ? MOST_HELD_OUT : MOST_WATCHED);
    const size_t watched = MIN(held, MOST_WATCHED);
    const size_t trained = MIN(count - held, options->samples > 0 ? asked : 2 * asked);
    memcpy(order, shuffled, watched * sizeof *order);
    memcpy(order + watched, shuffled + held, trained * sizeof *order);
    *held_out = *all;
    held_out->order = shuffled;
    held_out->count = held;
    all->order = order;
    all->count = watched + trained;
    return DIPOL_OK;
}

static dipol_status check_table(const dipol_problem *problem, const dipol_scenarios *table,
                                dipol_error *error)
{
    const scenario_source whole = {.table = table, .count = table->count};
    for (size_t t = 0; t < tile_count(table->count); t++) {
        const scenario_rows rows = source_tile(&whole, t, NULL);
        for (size_t lane = 0; lane < rows.count; lane++)
            TRY(rows_check(problem, &rows, lane, error));
    }
    return DIPOL_OK;
}

static dipol_status find_digest(training *run, const dipol_problem *problem,
                                const dipol_scenarios *table, dipol_error *error)
{
    const dipol_options *o = run->options;
    const int64_t settings[] = {o->seed, o->samples, o->epochs, o->pool, o->steps};
    TRY(problem_digest(problem, true, &run->digest, error));
    run->digest = random_digest(run->digest, settings, sizeof settings);
    run->digest = random_digest(run->digest, o->preset, strlen(o->preset));
    run->digest = random_digest(run->digest, o->method, strlen(o->method));
    if (run->outages)
        run->digest = random_digest(run->digest, &run->outages->digest, sizeof run->digest);
    if (table)
        run->digest = random_digest(run->digest, table->values,
                                    table->count * scenario_bytes(table->type, table->width));
    return DIPOL_OK;
}

static void keep_feasible(training *run, const scenario_source *all, size_t first, size_t end,
                          scenario_set *out)
{
    size_t *order = NEW(&run->memory, size_t, end - first);
    *out = (scenario_set){*all, NEW(&run->memory, const solved_scenario *, end - first)};
    out->source.order = order;
    out->source.count = 0;
    for (size_t s = first; s < end && !run->memory.failed; s++)
        if (is_trained_on(run, run->screened.solved + s)) {
            order[out->source.count] = all->order[s];
            out->solved[out->source.count++] = run->screened.solved + s;
        }
}

/* Baselines and networks without a pool are asked for in order to be seen as they are. */
static bool is_finished(const training *run, const dipol_problem *problem)
{
    return run->options->finish && !run->loss->multipliers && run->options->pool != 0 &&
           !problem->rows.is_explicit;
}

static size_t large_basis_rows(const training *run, const dipol_problem *problem)
{
    if (!is_finished(run, problem) || run->recipe->all_rows || run->with_relieved ||
        problem_is_quadratic(problem))
        return 0;
    size_t rows = 0;
    for (size_t s = 0; s < run->trained.source.count; s++)
        rows += run->trained.solved[s]->vertex.size;
    rows /= run->trained.source.count;
    return rows >= LARGE_BASIS ? rows : 0;
}

static dipol_status find_feasible(training *run, const dipol_problem *problem,
                                  const scenario_source *all, size_t watched, dipol_error *error)
{
    const dipol_options *options = run->options;
    TRY(screen(problem, all, watched, options->samples > 0 || run->recipe->all_rows, options,
               (progress_span){0, SAMPLES_SHARE}, &run->screened, error));
    size_t relieved = 0, optimal = 0;
    for (size_t s = watched; s < run->screened.count; s++) {
        relieved += run->screened.solved[s].relieved;
        optimal += !isnan(run->screened.solved[s].optimum);
    }
    run->with_relieved = (double)relieved > MOST_RELIEVED * (double)optimal;
    keep_feasible(run, all, 0, watched, &run->held_out);
    keep_feasible(run, all, watched, run->screened.count, &run->trained);
    if (run->memory.failed)
        return FAIL_MEMORY(error);
    const size_t count = run->screened.count - watched, feasible = run->trained.source.count;
    if (feasible == 0)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s: none of the %zu training scenarios is feasible%s; check their range",
                    problem->name, count,
                    problem->map.sets_matrix
                        ? " with every branch in service, as training takes them"
                        : "");
    if (2 * optimal < count)
        warn(options, "only %zu of %zu training scenarios are feasible; the rest are left out",
             optimal, count);
    run->large_basis_rows = large_basis_rows(run, problem);
    if (run->held_out.source.count == 0) { /* too few to spare any */
        run->held_out = run->trained;
        run->held_out.source.count = MIN(feasible, MOST_WATCHED);
    }
    return DIPOL_OK;
}

static void size_run(training *run)
{
    const dipol_options *options = run->options;
    const size_t per_update = run->recipe->batch / TILE, record = run->model->kept->record.size;
    run->tiles = tile_count(run->trained.source.count);
    if (options->samples < 0 && !run->recipe->all_rows)
        run->tiles = MIN(run->tiles, MOST_RECORD_VALUES / (TILE * (record + 1)) + 1);
    run->updates_per_epoch = (run->tiles + per_update - 1) / per_update;
    run->epochs = schedule_epochs(run);
}

/* Whether the problem's own sampling, which is all that a model keeps, would miss these. */
static bool is_users_own(const scenario_source *source)
{
    return source->table || source->sampling.outages;
}

static dipol_status keep_held_out(dipol_model *model, const scenario_source *held_out,
                                  dipol_error *error)
{
    const dipol_scenarios *table = held_out->table;
    const size_t width = model->problem->parameter_count;
    const size_t most = is_users_own(held_out) ? MOST_HELD_OUT_VALUES / width + 1 : 0;
    const size_t count = MIN(MIN(held_out->count, MOST_HELD_OUT), most);
    double *values = NEW(&model->memory, double, count *width);
    if (!values)
        return FAIL_MEMORY(error);
    for (size_t s = 0; !table && s < count; s++)
        sampler_draw(&held_out->sampling, held_out->order[s], values + s * width);
    for (size_t at = 0; table && at < count * width; at++)
        values[at] = scenario_value(table->values, table->type,
                                    held_out->order[at / width] * width + at % width);
    model->held_out = (dipol_scenarios){
        .size = sizeof model->held_out, .values = values, .count = count, .width = width};
    return DIPOL_OK;
}

static void write_record(const training *run)
{
    training_record *record = &run->model->record;
    snprintf(record->preset, OPTION_WORD, "%s", run->recipe->name);
    snprintf(record->method, OPTION_WORD, "%s", run->loss->name);
    snprintf(record->instruction_set, OPTION_WORD, "%s", run->model->problem->kernels->name);
    snprintf(record->seed, OPTION_WORD, "%" PRId64, run->options->seed);
    record->numbers.threads = run->threads;
    record->numbers.samples = (double)MIN(run->trained.source.count, run->tiles * TILE);
    for (size_t s = run->screened.first_trained; s < run->screened.count; s++)
        record->numbers.infeasible += isnan(run->screened.solved[s].optimum) != 0;
    record->numbers.epochs = (double)run->epochs;
    record->numbers.batch = (double)run->recipe->batch;
    record->numbers.learning_rate = schedule_rate(run);
    record->numbers.from_table = is_users_own(&run->trained.source);
}

static double positive_gap(const held_out_score *score)
{
    const double floor = 1e-9 * fabs(score->mean_bound) + 1e-20;
    return score->absolute_gap > floor && score->absolute_gap < INFINITY ? score->absolute_gap
                                                                         : floor;
}

static dipol_status begin_network(training *run, const held_out_score *before, dipol_error *error)
{
    run->position.update = 0;
    run->position.start_gap = positive_gap(before);
    run->position.served_gap = before->served_gap;
    const size_t count = last_network(run)->parameter_count;
    run->moments = NEW(&run->memory, float, 2 * count);
    run->best = (best_epoch){0, INFINITY, NEW(&run->memory, float, count)};
    return run->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

/* Searching the pool should cost about as much as a pass over the kept rows. The baselines are
 * there to be compared, so a pool does not stand in for them unasked. */
static size_t pool_limit(const training *run, const dipol_problem *problem)
{
    if (run->options->pool >= 0)
        return (size_t)run->options->pool;
    const size_t most = run->loss->multipliers ? 0 : run->recipe->pool;
    const size_t usual = MIN(MAX(4 * problem->columns.count, most / 8), most);
    if (run->large_basis_rows == 0)
        return usual;
    return MIN(usual, 1 + (size_t)(MOST_INVERSION_WORK / pow((double)run->large_basis_rows, 3)));
}

/* A line into a load pocket never has a price, yet makes scenarios infeasible or shed. With its row
 * at hand, a solve sees that without a second look at the flows. */
static bool note_common_culprits(const screening *screened, id_list *rows)
{
    id_list blamed = {0};
    bool noted = true;
    for (size_t s = screened->first_trained; s < screened->count && noted; s++)
        if ((isnan(screened->solved[s].optimum) || screened->solved[s].relieved) &&
            screened->solved[s].culprit)
            noted = LIST_APPEND(blamed, screened->solved[s].culprit);
    sort_ids(&blamed);
    for (size_t i = 0; i < blamed.count && noted; i++) {
        double times = 0;
        for (size_t s = screened->first_trained; s < screened->count; s++)
            times += screened->solved[s].culprit == blamed.items[i];
        if (times > COMMON_CULPRIT * (double)screened->count)
            noted = LIST_APPEND(*rows, blamed.items[i]);
    }
    free(blamed.items);
    return noted;
}

/* It keeps the rows that bind in training, or at the edge of feasibility. */
static dipol_status create_model(training *run, const dipol_problem *problem, model_design design,
                                 dipol_error *error)
{
    const scenario_set *sets[] = {&run->trained, &run->edge.found};
    id_list rows = {0};
    bool noted = problem->rows.is_explicit || note_common_culprits(&run->screened, &rows);
    for (size_t i = 0; i < COUNT_OF(sets); i++)
        for (size_t s = 0; s < sets[i]->source.count && noted; s++)
            noted = note_binding_rows(sets[i]->solved[s], &rows);
    dipol_problem *copy = NULL;
    dipol_status status = noted ? problem_copy(problem, &copy, error) : FAIL_MEMORY(error);
    if (status == DIPOL_OK)
        status = model_create(copy, &rows, design, &run->model, error);
    free(rows.items);
    return status;
}

static dipol_status begin_model(training *run, const dipol_problem *problem,
                                const scenario_source *all, const scenario_source *held_out,
                                dipol_error *error)
{
    const size_t pool = pool_limit(run, problem);
    if (pool > 0 && problem_has_fixed_columns(problem))
        TRY(search_edge(run, problem, all, (progress_span){SAMPLES_SHARE, SCREENING_SHARE}, error));
    const model_design design = {run->recipe->all_rows, run->loss->multipliers,
                                 run->loss->corrections, 0};
    TRY(create_model(run, problem, design, error));
    TRY(keep_held_out(run->model, held_out, error));
    size_run(run);
    TRY(load_records(run, error));
    TRY(add_first_network(run, error));
    write_record(run);
    if (pool > 0)
        TRY(gather_pool(run, pool, error));
    held_out_score score;
    TRY(score_held_out(run, &score, error));
    run->position.first_gap = positive_gap(&score);
    return begin_network(run, &score, error);
}

static dipol_status resume_model(training *run, dipol_error *error)
{
    size_run(run);
    TRY(load_records(run, error));
    return run->model->network_count > 1 ? load_step_features(run, error) : DIPOL_OK;
}

static void drop_last_step(dipol_model *model)
{
    model->network_count--;
    while (model->history_count > 0 &&
           model->history[model->history_count - 1].network >= (double)model->network_count)
        model->history_count--;
}

static dipol_status fit_networks(training *run, held_out_score *score, dipol_error *error)
{
    dipol_model *model = run->model;
    const bool chosen = run->options->steps >= 0;
    const size_t usual = run->loss->multipliers || run->large_basis_rows ? 0 : run->recipe->steps;
    const size_t most = chosen ? (size_t)run->options->steps : usual;
    for (;;) {
        /* How many steps will follow is not known, so the progress allows for all that may. */
        const bool unlikely = !chosen && run->position.served_gap <= GOOD_GAP;
        const size_t later = unlikely ? 0 : most - MIN(most, model->network_count - 1);
        const double own = model->network_count > 1 ? 1 : STEPS_PER_NETWORK;
        run->progress_to =
            run->progress_from + (0.99 - run->progress_from) * own / (own + (double)later);
        TRY(fit(run, error));
        run->progress_from = run->progress_to;
        TRY(score_held_out(run, score, error));
        if (!chosen && model->network_count > 1 &&
            !(score->served_gap < (1 - WORTHWHILE) * run->position.served_gap)) {
            drop_last_step(model);
            return score_held_out(run, score, error);
        }
        if (model->network_count > most || (!chosen && score->served_gap <= GOOD_GAP))
            return DIPOL_OK;
        TRY(add_step_network(run, positive_gap(score), error));
        TRY(begin_network(run, score, error));
    }
}

static dipol_status train_all(training *run, const dipol_problem *problem,
                              const dipol_scenarios *table, dipol_error *error)
{
    const dipol_options *options = run->options;
    scenario_source all, held_out;
    TRY(choose_recipe(run, problem, error));
    TRY(choose_device(run, error));
    TRY(split(run, problem, table, &all, &held_out, error));
    if (table)
        TRY(check_table(problem, table, error));
    if (options->checkpoint[0])
        TRY(file_check_writable(options->checkpoint, error));
    TRY(find_digest(run, problem, table, error));
    if (options->resume[0])
        TRY(checkpoint_read(run, error));
    TRY(find_feasible(run, problem, &all, MIN(held_out.count, MOST_WATCHED), error));
    TRY(run->model ? resume_model(run, error) : begin_model(run, problem, &all, &held_out, error));

    held_out_score score;
    run->progress_from = SCREENING_SHARE;
    TRY(fit_networks(run, &score, error));
    dipol_model *model = run->model;
    const bool finishes = is_finished(run, problem);
    if (options->pool < 0 && !problem_has_fixed_columns(problem) &&
        !(finishes && pivot_pool_suits(model)) &&
        !(score.served_gap < (1 - WORTHWHILE) * score.mean_gap))
        model->pool.count = 0;
    /* A vertex comes with its basis, which makes up for a somewhat larger gap. */
    if (model->pool.count > 0 && (run->large_basis_rows || score.pool_gap < 3 * score.mean_gap))
        model->design.first_start = FROM_POOL;
    if (!run->recipe->all_rows)
        TRY(calibrate(run, &all, finishes, error));
    if (problem_is_boxed(problem))
        warn(options, "this model's bounds hold for the problem boxed at +-%g",
             problem->limits.box);
    progress(options, "done", 1, score.mean_bound, NULL);
    return DIPOL_OK;
}

dipol_status train(const dipol_problem *problem, const dipol_scenarios *table,
                   const dipol_options *options, dipol_model **model, dipol_error *error)
{
    return train_with_outages(problem, table, NULL, options, model, error);
}

dipol_status train_with_outages(const dipol_problem *problem, const dipol_scenarios *table,
                                const outage_draws *outages, const dipol_options *options,
                                dipol_model **model, dipol_error *error)
{
    training run = {.options = options,
                    .outages = outages,
                    .threads = options_threads(options),
                    .last_checkpoint = seconds_now()};
    dipol_status status = train_all(&run, problem, table, error);
    if (status == DIPOL_ERROR_INTERRUPTED) {
        const dipol_status saved = checkpoint_write(&run, error);
        status = saved == DIPOL_OK ? status : saved;
    }
    *model = status == DIPOL_OK ? run.model : NULL;
    if (status != DIPOL_OK)
        model_free(run.model);
    screening_release(&run.screened);
    for (size_t round = 0; round < EDGE_ROUNDS; round++)
        screening_release(run.edge.rounds + round);
    arena_free(&run.memory);
    return status;
}
