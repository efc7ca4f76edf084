#include "workspace/horizon_bounds.h"

#include "base/threads.h"
#include "proxy/link_predictor.h"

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
        .prices = from_row(results->prices, row, problem_count(problem, DIPOL_PRICES)),
        .reserve_prices = from_row(results->reserve_prices, row, problem->reserves.count)};
    TRY(bound_steps(workspace, &source, &of_steps, error));
    results->far_scenarios += of_steps.far_scenarios;
    results->cpu_scenarios += of_steps.cpu_scenarios;
    write_shares(job, end, results);
    return DIPOL_OK;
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
    bound_job job = {.workspace = self, .cut = cut};
    const dipol_status status = bound_rounds(&job, bound_steps, &memory, results, error);
    arena_free(&memory);
    return status;
}
