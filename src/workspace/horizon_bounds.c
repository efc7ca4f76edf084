#include "workspace/horizon_bounds.h"

#include "base/threads.h"
#include "proxy/link_cut.h"
#include "proxy/link_predictor.h"

#include <string.h>

/* Horizons are taken in rounds of about so many values, or on a device the second figure. */
enum { ROUND_VALUES = 1 << 19, DEVICE_ROUND_VALUES = 1 << 24 };

typedef struct bound_job {
    dipol_workspace *workspace;
    const horizon_cut *cut;
    link_predictor *predictors; /* [threads] */
    size_t first, first_row;    /* the round's first horizon, and its row of the table */
    double *scenarios;          /* [the round's steps][the model's parameters] */
    double *own_terms;          /* [the round's horizons] */
    double *bounds;             /* [the round's steps] */

    /* For a gradient. The steps' has the wanted columns, then one for each link cost. */
    const dipol_results *results;
    size_t *columns, column_count;
    bool has_links;   /* some wanted parameter is one of the links' */
    double *gradient; /* [the round's steps][column_count] */
    double *scratch;  /* [threads][listed columns + parameters] */
} bound_job;

static dipol_status price_horizon(void *context, int thread, size_t index, dipol_error *error)
{
    const bound_job *job = context;
    const horizon steps = cut_horizon(job->cut, index);
    link_predictor *own = job->predictors + thread;
    const size_t width = job->workspace->problem->parameter_count;
    link_predictor_run(own, &steps);
    TRY(priced_horizon_write(&own->priced, job->scenarios + (steps.first - job->first_row) * width,
                             error));
    job->own_terms[index - job->first] = own->priced.own_terms;
    return DIPOL_OK;
}

/* The derivative of a step's bound by a link cost is where that column rests. The predictors have
 * moved on to other horizons, so this one's prices are made again. */
static dipol_status write_cut(void *context, int thread, size_t index, dipol_error *error)
{
    const bound_job *job = context;
    const link_model *model = job->workspace->model->links;
    const horizon steps = cut_horizon(job->cut, index);
    const size_t first = steps.first - job->first_row, n = model->problem->columns.count;
    const size_t width = job->workspace->problem->parameter_count;
    const size_t wanted = gradient_width(model->problem, job->results);
    link_predictor *own = job->predictors + thread;
    double *x = job->scratch + (size_t)thread * (n + width), *of_links = x + n;
    if (job->has_links) {
        link_predictor_run(own, &steps);
        TRY(priced_horizon_write(&own->priced, job->scenarios + first * width, error));
    }
    for (size_t t = 0; t < steps.count; t++) {
        const double *of_step = job->gradient + (first + t) * job->column_count;
        const bool exists = steps.weights[t] > 0 && isfinite(job->bounds[first + t]);
        memset(of_links, 0, width * sizeof *of_links);
        for (size_t k = 0; wanted + k < job->column_count; k++)
            x[model->linked[k]] = of_step[wanted + k];
        if (exists && job->has_links)
            differentiate_priced_links(&own->priced, t, x, of_links);
        for (size_t k = 0; k < wanted; k++)
            job->results->gradient[(steps.first + t) * wanted + k] =
                exists ? of_step[k] + of_links[job->columns[k]] : NAN;
    }
    return DIPOL_OK;
}

static void prepare_cuts(bound_job *job, size_t steps, arena *memory)
{
    const dipol_problem *step = job->workspace->problem;
    const dipol_problem *problem = job->workspace->model->links->problem;
    const size_t wanted = gradient_width(problem, job->results);
    job->columns = NEW(memory, size_t, wanted + step->link_costs);
    for (size_t k = 0; k < wanted && job->columns; k++) {
        const size_t p = gradient_columns(problem, job->results)[k];
        job->columns[job->column_count++] = p;
        job->has_links |= traits_of[problem->parameters[p].kind].role == SETS_LINKS;
    }
    for (size_t k = 0; k < step->link_costs && job->has_links; k++)
        job->columns[job->column_count++] = problem->parameter_count + k;
    job->gradient = NEW(memory, double, steps * job->column_count);
    job->scratch =
        NEW(memory, double,
            (size_t)job->workspace->threads *(step->columns.count + step->parameter_count));
}

static double *from_row(double *array, size_t row, size_t width)
{
    return array ? array + row * width : NULL;
}

static void write_shares(const bound_job *job, size_t end, const dipol_results *results)
{
    for (size_t index = job->first; index < end; index++) {
        const horizon steps = cut_horizon(job->cut, index);
        double *bounds = job->bounds + (steps.first - job->first_row);
        share_out_bound(&steps, job->own_terms[index - job->first], bounds);
        for (size_t t = 0; t < steps.count && results->bound; t++)
            results->bound[steps.first + t] = bounds[t];
        for (size_t t = 0; t < steps.count && results->horizon; t++)
            results->horizon[steps.first + t] = (int64_t)(job->cut->first + index);
    }
}

static dipol_status bound_round(bound_job *job, size_t end, step_bounder *bound_steps,
                                dipol_results *results, dipol_error *error)
{
    dipol_workspace *workspace = job->workspace;
    const dipol_problem *problem = workspace->problem;
    const dipol_scenarios *table = job->cut->table;
    const horizon last = cut_horizon(job->cut, end - 1);
    const size_t row = job->first_row = cut_horizon(job->cut, job->first).first;
    TRY(parallel_for(workspace->threads, job->first, end, price_horizon, job, error));
    const dipol_scenarios priced = {.size = sizeof priced,
                                    .values = job->scenarios,
                                    .count = last.first + last.count - row,
                                    .width = problem->parameter_count,
                                    .source = table->source,
                                    .first = table->first + row};
    const scenario_source source = source_of(problem, &priced);
    dipol_results of_steps = {
        .size = sizeof of_steps,
        .bound = job->bounds,
        .gradient = job->gradient,
        .gradient_of = job->columns,
        .gradient_count = job->column_count,
        .prices = from_row(results->prices, row, problem_count(problem, DIPOL_PRICES)),
        .reserve_prices = from_row(results->reserve_prices, row, problem->reserves.count)};
    TRY(bound_steps(workspace, &source, &of_steps, error));
    results->far_scenarios += of_steps.far_scenarios;
    results->cpu_scenarios += of_steps.cpu_scenarios;
    write_shares(job, end, results);
    return job->gradient ? parallel_for(workspace->threads, job->first, end, write_cut, job, error)
                         : DIPOL_OK;
}

static dipol_status bound_rounds(bound_job *job, step_bounder *bound_steps, arena *memory,
                                 dipol_results *results, dipol_error *error)
{
    dipol_workspace *workspace = job->workspace;
    const size_t count = job->cut->count, longest = MIN(job->cut->length, job->cut->table->count);
    const size_t width = workspace->problem->parameter_count;
    const size_t values = workspace->device ? DEVICE_ROUND_VALUES : ROUND_VALUES;
    const size_t round = MIN(count, values / (longest * (width + 1)) + 1);
    job->predictors = NEW(memory, link_predictor, workspace->threads);
    job->scenarios = NEW(memory, double, round *longest *width);
    job->own_terms = NEW(memory, double, round);
    job->bounds = NEW(memory, double, round *longest);
    if (results->gradient)
        prepare_cuts(job, round * longest, memory);
    for (int t = 0; t < workspace->threads && !memory->failed; t++)
        link_predictor_create(workspace->model->links, longest, false, memory, job->predictors + t);
    if (memory->failed)
        return FAIL_MEMORY(error);
    const progress_span whole = workspace->options.span;
    dipol_status status = DIPOL_OK;
    for (; job->first < count && status == DIPOL_OK; job->first += round) {
        const size_t end = MIN(count, job->first + round);
        workspace->options.span =
            span_within(whole, (double)job->first / (double)count, (double)end / (double)count);
        status = bound_round(job, end, bound_steps, results, error);
        if (status == DIPOL_OK && round < count)
            status = progress(&workspace->options, "bounding", 1, NAN, error);
    }
    workspace->options.span = whole;
    return status;
}

dipol_status workspace_bound_horizons(dipol_workspace *self, const horizon_cut *cut,
                                      step_bounder *bound_steps, dipol_results *results,
                                      dipol_error *error)
{
    if (cut->table->on_device || results->on_device)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "the links of horizons are priced on the CPU, so their table and their results "
                    "must lie in the host's memory");
    if (cut->count == 0)
        return DIPOL_OK;
    self->warned_budgets = self->warned_budgets || warn_of_shared_budgets(cut, &self->options);
    arena memory = {0};
    bound_job job = {.workspace = self, .cut = cut, .results = results};
    const dipol_status status = bound_rounds(&job, bound_steps, &memory, results, error);
    arena_free(&memory);
    return status;
}
