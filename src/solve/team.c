#include "solve/team.h"

#include "base/threads.h"

#include <stdlib.h>

typedef struct member {
    arena memory;
    bool ready;
    solver solver;
    double *samples; /* [TILE][parameters] */
} member;

struct team {
    const row_set *kept;
    row_set *own_rows;
    int threads;
    double gap;
    bool peer;
    member *members;

    const scenario_source *source;
    size_t first_block, end;
    const team_hooks *hooks;
};

/* An explicit matrix is cheap to hold whole; a factored one is not. */
static dipol_status choose_rows(const dipol_problem *problem, const bool *wanted, row_set **rows,
                                dipol_error *error)
{
    if (wanted || problem->factored)
        return row_set_create(problem, wanted, false, rows, error);
    bool *all = malloc(problem->rows + 1);
    if (!all)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < problem->rows; i++)
        all[i] = true;
    const dipol_status status = row_set_create(problem, all, false, rows, error);
    free(all);
    return status;
}

dipol_status team_create(const dipol_problem *problem, const row_set *kept, const bool *wanted,
                         int threads, double gap, bool peer, team **out, dipol_error *error)
{
    team *self = *out = calloc(1, sizeof *self);
    if (!self)
        return FAIL_MEMORY(error);
    *self = (team){.kept = kept, .threads = threads, .gap = gap, .peer = peer};
    self->members = calloc((size_t)threads, sizeof *self->members);
    dipol_status status = self->members ? DIPOL_OK : FAIL_MEMORY(error);
    if (status == DIPOL_OK && !kept) {
        status = choose_rows(problem, wanted, &self->own_rows, error);
        self->kept = self->own_rows;
    }
    if (status != DIPOL_OK) {
        team_free(self);
        *out = NULL;
    }
    return status;
}

static void dismiss(member *one)
{
    solver_release(&one->solver);
    arena_free(&one->memory);
    *one = (member){0};
}

void team_free(team *self)
{
    if (!self)
        return;
    for (int t = 0; self->members && t < self->threads; t++)
        dismiss(self->members + t);
    row_set_free(self->own_rows);
    free(self->members);
    free(self);
}

/* A thread makes its own solver, when it first has work. */
static dipol_status enlist(const team *self, member *one, dipol_error *error)
{
    if (one->ready)
        return DIPOL_OK;
    one->samples = NEW(&one->memory, double, TILE * self->kept->problem->parameter_count);
    solver_create(self->kept, self->gap, self->peer, &one->memory, &one->solver);
    one->ready = !one->memory.failed;
    if (!one->ready)
        dismiss(one);
    return one->ready ? DIPOL_OK : FAIL_MEMORY(error);
}

static dipol_status solve_block(void *context, int thread, size_t block, dipol_error *error)
{
    const team *self = context;
    const team_hooks *hooks = self->hooks;
    member *one = self->members + thread;
    solver *worker = &one->solver;
    TRY(enlist(self, one, error));
    const size_t end = MIN(self->end, (block + 1) * DIPOL_BLOCK);
    worker->checker.every_row = hooks->every_row;
    if (!self->peer)
        solver_forget(worker);
    for (size_t first = block * DIPOL_BLOCK; first < end; first += TILE) {
        const scenario_rows rows = source_tile(self->source, first / TILE, one->samples);
        start starts[TILE];
        TRY(tile_load(&worker->scenarios, &rows, error));
        if (hooks->predict)
            TRY(hooks->predict(hooks->predictor, thread, &worker->scenarios, starts, error));
        for (size_t lane = 0; lane < rows.count; lane += GROUP) {
            if (hooks->predict)
                solver_forget(worker);
            TRY(solver_solve(worker, lane, hooks->predict ? starts + lane : NULL, error));
            TRY(hooks->collect(hooks->collector, worker, first + lane, error));
        }
    }
    return DIPOL_OK;
}

static dipol_status solve_share(void *context, int thread, size_t share, dipol_error *error)
{
    (void)thread;
    const team *self = context;
    for (size_t block = self->first_block + share; block * DIPOL_BLOCK < self->end;
         block += (size_t)self->threads)
        TRY(solve_block(context, (int)share, block, error));
    return DIPOL_OK;
}

dipol_status team_solve(team *self, const scenario_source *source, size_t first, size_t end,
                        const team_hooks *hooks, dipol_error *error)
{
    self->source = source;
    self->end = end;
    self->hooks = hooks;
    self->first_block = first / DIPOL_BLOCK;
    if (hooks->repeatable)
        return parallel_for(self->threads, 0, (size_t)self->threads, solve_share, self, error);
    return parallel_for(self->threads, self->first_block, (end + DIPOL_BLOCK - 1) / DIPOL_BLOCK,
                        solve_block, self, error);
}
