#include "solve/parallel_solver.h"

#include "base/invariant.h"
#include "base/threads.h"

#include <stdlib.h>

typedef struct member {
    arena memory;
    bool ready;
    solver solver;
    double *samples; /* [TILE][parameters] */
} member;

struct parallel_solver {
    arena memory;
    const dipol_problem *problem;
    const row_set *kept;
    row_set *own_rows;
    int threads;
    solver_settings settings;
    member *members;

    const scenario_source *source;
    size_t first_block, end;
    const solver_hooks *hooks;
};

static void dismiss(member *one)
{
    if (one->solver.scenarios.set)
        solver_release(&one->solver);
    arena_free(&one->memory);
    *one = (member){0};
}

dipol_status parallel_solver_keep_rows(parallel_solver *self, const id_list *rows,
                                       dipol_error *error)
{
    for (int t = 0; t < self->threads; t++)
        dismiss(self->members + t);
    row_set_free(self->own_rows);
    self->own_rows = NULL;
    const dipol_status status =
        row_set_create(self->problem, rows->items, rows->count, false, &self->own_rows, error);
    self->kept = self->own_rows;
    return status;
}

/* Explicit rows are cheap to hold all at once; computed ones are not. */
static dipol_status choose_rows(parallel_solver *self, dipol_error *error)
{
    id_list rows = {0};
    const bool appended =
        !self->problem->rows.is_explicit || list_limited_rows(self->problem, &rows);
    const dipol_status status =
        appended ? parallel_solver_keep_rows(self, &rows, error) : FAIL_MEMORY(error);
    free(rows.items);
    return status;
}

dipol_status parallel_solver_create(const dipol_problem *problem, const row_set *kept, int threads,
                                    solver_settings settings, parallel_solver **out,
                                    dipol_error *error)
{
    parallel_solver *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    *self = (parallel_solver){
        .problem = problem, .kept = kept, .threads = threads, .settings = settings};
    self->members = NEW(&self->memory, member, threads);
    dipol_status status = self->members ? DIPOL_OK : FAIL_MEMORY(error);
    if (status == DIPOL_OK && problem->kind->share)
        status = problem->kind->share(problem, settings.usual_flows, threads, &self->memory,
                                      &self->settings.shared, error);
    if (status == DIPOL_OK && !kept)
        status = choose_rows(self, error);
    if (status != DIPOL_OK) {
        parallel_solver_free(self);
        *out = NULL;
    }
    return status;
}

void parallel_solver_free(parallel_solver *self)
{
    if (!self)
        return;
    for (int t = 0; self->members && t < self->threads; t++)
        dismiss(self->members + t);
    row_set_free(self->own_rows);
    arena_free(&self->memory);
    free(self);
}

const row_set *parallel_solver_rows(const parallel_solver *self)
{
    return self->kept;
}

solver_settings parallel_solver_settings(const parallel_solver *self)
{
    return self->settings;
}

/* A thread makes its own solver, when it first has work. */
static dipol_status enlist(const parallel_solver *self, member *one, dipol_error *error)
{
    if (one->ready)
        return DIPOL_OK;
    one->samples = NEW(&one->memory, double, TILE * self->kept->problem->parameter_count);
    dipol_status status =
        solver_create(self->kept, self->settings, &one->memory, &one->solver, error);
    if (status == DIPOL_OK)
        solver_share_columns(&one->solver, &one->memory);
    if (status == DIPOL_OK && one->memory.failed)
        status = FAIL_MEMORY(error);
    one->ready = status == DIPOL_OK;
    if (!one->ready)
        dismiss(one);
    return status;
}

static dipol_status solve_block(void *context, int thread, size_t block, dipol_error *error)
{
    const parallel_solver *self = context;
    const solver_hooks *hooks = self->hooks;
    member *one = self->members + thread;
    solver *worker = &one->solver;
    TRY(enlist(self, one, error));
    const size_t end = MIN(self->end, (block + 1) * DIPOL_BLOCK);
    if (!self->settings.outside)
        solver_forget(worker);
    for (size_t first = block * DIPOL_BLOCK; first < end; first += TILE) {
        const scenario_rows rows = source_tile(self->source, first / TILE, one->samples);
        start starts[TILE];
        TRY(tile_load(&worker->scenarios, &rows, error));
        if (hooks->predict)
            TRY(hooks->predict(hooks->predictor, thread, &worker->scenarios, starts, error));
        for (size_t lane = 0; lane < rows.count; lane += GROUP) {
            TRY(solver_solve(worker, lane, hooks->predict ? starts + lane : NULL, error));
            TRY(hooks->collect(hooks->collector, thread, worker, first + lane, error));
        }
    }
    return DIPOL_OK;
}

static dipol_status solve_share(void *context, int thread, size_t share, dipol_error *error)
{
    (void)thread;
    const parallel_solver *self = context;
    for (size_t block = self->first_block + share; block * DIPOL_BLOCK < self->end;
         block += (size_t)self->threads)
        TRY(solve_block(context, (int)share, block, error));
    return DIPOL_OK;
}

dipol_status solve_in_parallel(parallel_solver *self, const scenario_source *source, size_t first,
                               size_t end, const solver_hooks *hooks, dipol_error *error)
{
    INVARIANT(first % DIPOL_BLOCK == 0 && end <= source->count);
    self->source = source;
    self->end = end;
    self->hooks = hooks;
    self->first_block = first / DIPOL_BLOCK;
    if (hooks->repeatable)
        return parallel_for(self->threads, 0, (size_t)self->threads, solve_share, self, error);
    return parallel_for(self->threads, self->first_block, (end + DIPOL_BLOCK - 1) / DIPOL_BLOCK,
                        solve_block, self, error);
}
