/* The unit of work is a chain: one horizon or, where horizons roll, all of a pass. With enough
 * chains each thread takes whole ones. Otherwise all threads work on one after the other. */
#include "workspace/horizons.h"

#include "adequacy/least_shed.h"
#include "base/memory_limit.h"
#include "base/threads.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define POLL_SECONDS 0.01
/* The share of the memory that a suggested horizon takes. Limits that bind need the rest. */
#define SUGGESTED_SHARE 0.5

/* Only the one that suits the objective is ever made. */
typedef struct chain_solver {
    horizon_solver *of_costs;
    shed_solver *of_shed;
} chain_solver;

typedef struct horizon_job {
    dipol_workspace *workspace;
    const horizon_cut *cut;
    result_sink sink;
    size_t chains, chain_length;
    double *handed;          /* [solvers][stores + ramps]: from one rolling horizon to the next */
    double next_poll, shown; /* the calling thread's own: a time, and the fraction done */
    atomic_size_t started, running; /* chains */
    atomic_size_t done;             /* horizons */
    atomic_size_t first_break;      /* the first horizon at which rolling stopped, or SIZE_MAX */
    atomic_bool stopped;
} horizon_job;

/* ---- The results ---- */

typedef struct step_array {
    double *values;
    size_t width;
} step_array;

enum { STEP_ARRAYS = 14 };

static void list_arrays(const dipol_problem *problem, const dipol_results *of,
                        step_array out[STEP_ARRAYS])
{
    const size_t stores = problem->links.store_count;
    const step_array all[STEP_ARRAYS] = {
        {of->bound, 1},
        {of->objective, 1},
        {of->gap, 1},
        {of->prices, problem_count(problem, DIPOL_PRICES)},
        {of->duals, problem_count(problem, DIPOL_DUALS)},
        {of->primal, problem_count(problem, DIPOL_PRIMAL)},
        {of->flows, problem_count(problem, DIPOL_FLOWS)},
        {of->totals, problem_count(problem, DIPOL_TOTALS)},
        {of->reserve_prices, problem_count(problem, DIPOL_RESERVES)},
        {of->gradient, gradient_width(problem, of)},
        {of->levels, stores},
        {of->water_values, stores},
        {of->charging, stores},
        {of->spilled, stores},
    };
    for (size_t a = 0; a < STEP_ARRAYS; a++)
        out[a] = all[a].values ? all[a] : (step_array){0};
}

/* For a rolling horizon that has nothing to take over from. */
static void leave_unsolved(const horizon_job *job, const horizon *steps, dipol_outcome outcome)
{
    const dipol_results *results = job->sink.results;
    step_array arrays[STEP_ARRAYS];
    list_arrays(job->workspace->problem, results, arrays);
    for (size_t row = steps->first; row < steps->first + steps->kept; row++) {
        for (const step_array *array = arrays; array < arrays + STEP_ARRAYS; array++)
            for (size_t i = 0; i < array->width; i++)
                array->values[row * array->width + i] = NAN;
        if (results->outcome)
            results->outcome[row] = (int32_t)outcome;
        if (results->binding)
            results->binding->scenarios[row].demand = NAN;
    }
}

static void label_steps(const horizon_job *job, const horizon *steps, size_t index)
{
    const dipol_results *results = job->sink.results;
    for (size_t row = steps->first; row < steps->first + steps->kept; row++) {
        if (results->horizon)
            results->horizon[row] = (int64_t)(job->cut->first + index);
        if (results->bound && job->cut->links->rolls)
            results->bound[row] = NAN;
    }
}

/* ---- Progress ---- */

static dipol_status poll_on_a_worker(void *context, double fraction, dipol_error *error)
{
    (void)fraction;
    const horizon_job *job = context;
    return job->stopped ? FAIL(error, DIPOL_ERROR_INTERRUPTED, "interrupted") : DIPOL_OK;
}

static dipol_status poll_the_caller(void *context, double fraction, dipol_error *error)
{
    horizon_job *job = context;
    const double now = seconds_now();
    if (!job->stopped && now >= job->next_poll) {
        job->next_poll = now + POLL_SECONDS;
        const double done = ((double)job->done + fraction) / (double)job->cut->count;
        job->shown = MAX(job->shown, done);
        job->stopped = progress(&job->workspace->options, "solving", job->shown, NAN, NULL);
    }
    return poll_on_a_worker(job, fraction, error);
}

/* The calling thread goes on listening while the others end their last chains. */
static dipol_status await_the_others(horizon_job *job, dipol_error *error)
{
    while (job->started == job->chains && job->running > 0) {
        TRY(poll_the_caller(job, 0, error));
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    return DIPOL_OK;
}

/* ---- Solving ---- */

static void note_break(horizon_job *job, size_t index)
{
    for (size_t known = job->first_break; index < known;)
        if (atomic_compare_exchange_weak(&job->first_break, &known, index))
            break;
}

static dipol_status enlist(const dipol_workspace *workspace, chain_solver *own, dipol_error *error)
{
    const row_set *kept = parallel_solver_rows(workspace->solvers);
    const solver_settings settings = parallel_solver_settings(workspace->solvers);
    const int threads = workspace->threads / workspace->horizon_solver_count;
    if (own->of_costs || own->of_shed)
        return DIPOL_OK;
    return workspace->problem->metadata.minimises_shed
               ? shed_solver_create(kept, settings, threads, &own->of_shed, error)
               : horizon_solver_create(kept, settings, threads, &own->of_costs, error);
}

static dipol_status solve_chain(horizon_job *job, int thread, size_t chain, dipol_error *error)
{
    const dipol_workspace *workspace = job->workspace;
    const step_links *links = job->cut->links;
    chain_solver *own = workspace->horizon_solvers + thread;
    TRY(enlist(workspace, own, error));
    const horizon_watch watch = {thread == 0 ? poll_the_caller : poll_on_a_worker, job};
    horizon_end end = {.outcome = DIPOL_OPTIMAL};
    if (links->rolls) {
        end.levels = job->handed + (size_t)thread * (links->store_count + links->ramp_count);
        end.outputs = end.levels + links->store_count;
    }
    for (size_t k = 0; k < job->chain_length; k++) {
        const size_t index = chain * job->chain_length + k;
        horizon steps = cut_horizon(job->cut, index);
        steps.levels_before = k > 0 ? end.levels : NULL;
        steps.outputs_before = k > 0 ? end.outputs : NULL;
        TRY(watch.poll(job, 0, error));
        if (end.outcome == DIPOL_OPTIMAL) {
            TRY(own->of_shed
                    ? shed_solve(own->of_shed, &steps, &job->sink, thread, watch, &end, error)
                    : horizon_solve(own->of_costs, &steps, &job->sink, thread, watch, &end, error));
        } else {
            leave_unsolved(job, &steps, end.outcome);
            note_break(job, index - 1);
        }
        label_steps(job, &steps, index);
        job->done++;
    }
    return DIPOL_OK;
}

static dipol_status take_chain(void *context, int thread, size_t chain, dipol_error *error)
{
    horizon_job *job = context;
    job->running++;
    job->started++;
    const dipol_status status = solve_chain(job, thread, chain, error);
    job->running--;
    return status == DIPOL_OK && thread == 0 ? await_the_others(job, error) : status;
}

/* ---- Memory ---- */

static double bytes_of_results(const horizon_job *job, const dipol_results *results)
{
    step_array arrays[STEP_ARRAYS];
    list_arrays(job->workspace->problem, results, arrays);
    const bool has_worth = results->binding && results->binding->worth;
    size_t numbers = has_worth ? problem_worth_count(job->workspace->problem) : 0;
    for (size_t a = 0; a < STEP_ARRAYS; a++)
        numbers += arrays[a].width;
    return (double)job->cut->table->count * (double)(numbers * sizeof(double));
}

/* Horizons are solved side by side only if they all fit. */
static dipol_status count_solvers(const horizon_job *job, const dipol_results *results, int *count,
                                  dipol_error *error)
{
    dipol_workspace *workspace = job->workspace;
    if (workspace->memory_limit == 0)
        workspace->memory_limit = memory_limit();
    const horizon longest = cut_horizon(job->cut, 0);
    const double limit = workspace->memory_limit, held = bytes_of_results(job, results);
    const double per_step = (double)horizon_bytes_per_step(workspace->problem);
    const double needed = per_step * (double)longest.count;
    const int threads = workspace->threads;
    *count = job->chains >= (size_t)threads && held + threads * needed <= limit ? threads : 1;
    if (held + needed <= limit)
        return DIPOL_OK;
    const double further = (double)(longest.count - longest.kept);
    double fitting = floor(SUGGESTED_SHARE * (limit - held) / per_step) - further;
    fitting -= fitting > 24 ? fmod(fitting, 24) : 0;
    char remedy[64] = "ask for fewer results, or use a shorter table";
    if (fitting >= 1)
        snprintf(remedy, sizeof remedy, "--horizon %.0f would fit", fitting);
    return FAIL(error, DIPOL_ERROR_MEMORY,
                "a horizon of %zu steps needs about %.3g GB of memory with its results, and %.3g "
                "GB can be used; %s",
                longest.count, 1e-9 * (held + needed), 1e-9 * limit, remedy);
}

void workspace_drop_horizon_solvers(dipol_workspace *self)
{
    for (int s = 0; s < self->horizon_solver_count; s++) {
        horizon_solver_free(self->horizon_solvers[s].of_costs);
        shed_solver_free(self->horizon_solvers[s].of_shed);
    }
    free(self->horizon_solvers);
    self->horizon_solvers = NULL;
    self->horizon_solver_count = 0;
}

/* A thread makes its own solver, when it first has work. */
static dipol_status make_places(dipol_workspace *self, int solvers, dipol_error *error)
{
    if (solvers == self->horizon_solver_count)
        return DIPOL_OK;
    workspace_drop_horizon_solvers(self);
    self->horizon_solvers = calloc((size_t)solvers, sizeof(chain_solver));
    if (!self->horizon_solvers)
        return FAIL_MEMORY(error);
    self->horizon_solver_count = solvers;
    return DIPOL_OK;
}

/* ---- A call ---- */

static dipol_status solve_chains(horizon_job *job, int solvers, dipol_error *error)
{
    const step_links *links = job->cut->links;
    TRY(workspace_prepare_solvers(job->workspace, error));
    TRY(make_places(job->workspace, solvers, error));
    job->handed =
        calloc((size_t)solvers * (links->store_count + links->ramp_count) + 1, sizeof(double));
    if (!job->handed)
        return FAIL_MEMORY(error);
    const dipol_status status = parallel_for(solvers, 0, job->chains, take_chain, job, error);
    free(job->handed);
    if (status != DIPOL_OK)
        workspace_drop_horizon_solvers(job->workspace);
    return status;
}

static void warn_of_break(dipol_workspace *self, const horizon_cut *cut, size_t index)
{
    if (index == SIZE_MAX || self->warned_break)
        return;
    warn(&self->options,
         "rolling horizon %" PRIu64 " (from 0) has no optimum to hand on, so the rest of its pass "
         "has its status too",
         cut->first + index);
    self->warned_break = true;
}

dipol_status workspace_solve_horizons(dipol_workspace *self, const horizon_cut *cut,
                                      dipol_results *results, dipol_error *error)
{
    if (cut->table->on_device || results->on_device)
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "horizons are solved on the CPU, so their table and their results must lie in "
                    "the host's memory");
    horizon_job job = {.workspace = self,
                       .cut = cut,
                       .chain_length = cut->links->rolls ? cut->per_pass : 1,
                       .next_poll = seconds_now() + POLL_SECONDS,
                       .first_break = SIZE_MAX};
    job.chains = cut->count / job.chain_length;
    int solvers = 1;
    if (cut->count > 0)
        TRY(count_solvers(&job, results, &solvers, error));
    self->warned_budgets = self->warned_budgets || warn_of_shared_budgets(cut, &self->options);
    TRY(sink_open(self->problem, results, cut->table->count, self->threads, &job.sink, error));
    TRY(sink_close(&job.sink, solve_chains(&job, solvers, error), error));
    warn_of_break(self, cut, job.first_break);
    results->highs_scenarios += job.sink.highs_scenarios;
    results->pivots += job.sink.pivots;
    results->cpu_scenarios += self->device ? cut->table->count : 0;
    return DIPOL_OK;
}
