#include "learn/screening.h"

#include "solve/team.h"

#include <math.h>
#include <string.h>

/* Screening ends early after about a minute of one core's work, counted in operations so that the
 * model does not depend on the clock. */
#define WORK_BUDGET 1.5e11
enum { FEWEST_TRAINED = 1024 };

static double work_of(const solver *solved, const answer *a, size_t active)
{
    const dipol_problem *problem = solved->set.problem;
    const double n = (double)problem->columns, size = (double)active;
    const double entries = problem->matrix.start[problem->matrix.rows];
    const double pivot = solved->set.dense ? size * (n / 2 + size) + 4 * n
                                           : entries + 8 * (n + (double)problem->rows);
    const double pivots = (double)a->pivots + (problem->curvature ? 200 + 10 * size : 4);
    return pivots * pivot + 16 * (double)problem->node_count;
}

static dipol_status keep_answers(void *context, solver *solved, size_t first, dipol_error *error)
{
    screening *self = context;
    arena *memory = self->block_memory + first / DIPOL_BLOCK;
    for (size_t lane = 0; lane < solved->count; lane++) {
        const answer *a = solved->answers + lane;
        const candidate *claim = &a->claim;
        solved_scenario *out = self->solved + first + lane;
        const bool optimal = a->outcome == DIPOL_OPTIMAL;
        size_t count = 0, largest = 0;
        for (size_t slot = 0; slot < claim->slots; slot++) {
            count += claim->y[slot] != 0;
            largest = fabs(claim->y[slot]) > fabs(claim->y[largest]) ? slot : largest;
        }
        *out = (solved_scenario){.optimum = optimal ? a->proof.objective : NAN,
                                 .work = work_of(solved, a, count),
                                 .culprit = count ? (size_t)solved->set.rows[largest] : 0};
        if (!optimal)
            continue;
        const size_t size = claim->vertex.size;
        out->y =
            arena_alloc(memory, count * sizeof(double) + (count + 2 * size) * sizeof(int32_t), 1);
        if (!out->y)
            return FAIL_MEMORY(error);
        out->rows = (int32_t *)(out->y + count);
        out->vertex = (basis){size, out->rows + count, out->rows + count + size};
        memcpy(out->vertex.rows, claim->vertex.rows, size * sizeof(int32_t));
        memcpy(out->vertex.columns, claim->vertex.columns, size * sizeof(int32_t));
        for (size_t slot = 0; slot < claim->slots; slot++)
            if (claim->y[slot] != 0) {
                out->rows[out->count] = solved->set.rows[slot];
                out->y[out->count++] = claim->y[slot];
            }
    }
    return DIPOL_OK;
}

static void mark_rows(const solved_scenario *one, bool *marks)
{
    for (size_t i = 0; i < one->count; i++)
        marks[one->rows[i]] = true;
    for (size_t i = 0; i < one->vertex.size; i++)
        marks[one->vertex.rows[i]] = true;
}

/* The solvers start over now and then, with the rows that have bound so far as their own. */
static dipol_status solve_all(screening *self, const dipol_problem *problem,
                              const scenario_source *source, bool all, const dipol_options *options,
                              stage_share share, team **solvers, dipol_error *error)
{
    const int threads = options_threads(options);
    const team_hooks hooks = {.collect = keep_answers, .collector = self, .repeatable = true};
    bool *seen = NEW(&self->memory, bool, problem->rows);
    if (!seen)
        return FAIL_MEMORY(error);
    double work = 0;
    for (size_t renewal = 0; self->count < source->count;) {
        if (self->count >= renewal && (problem->factored || !*solvers)) {
            team_free(*solvers);
            TRY(team_create(problem, NULL, problem->factored ? seen : NULL, threads, 1e-6, false,
                            solvers, error));
            renewal = 4 * self->count + 1;
        }
        const double affordable = self->count ? 2e8 * (double)self->count / work / DIPOL_BLOCK : 1;
        const size_t blocks = (size_t)MAX(1, MIN(affordable, 8)) * (size_t)threads;
        const size_t end = MIN(source->count, self->count + blocks * DIPOL_BLOCK);
        TRY(team_solve(*solvers, source, self->count, end, &hooks, error));
        for (; self->count < end; self->count++) {
            work += self->solved[self->count].work;
            mark_rows(self->solved + self->count, seen);
            if (self->count >= self->first_trained)
                mark_rows(self->solved + self->count, self->binding);
        }
        const double least = (double)end / (double)(self->first_trained + FEWEST_TRAINED);
        const double spent = all ? 0 : MIN(work / WORK_BUDGET, least);
        const double done = MAX((double)end / (double)source->count, spent);
        TRY(progress(options, "screening", share.from + (share.to - share.from) * MIN(done, 1), NAN,
                     error));
        if (spent >= 1)
            break;
    }
    return DIPOL_OK;
}

dipol_status screen(const dipol_problem *problem, const scenario_source *source,
                    size_t first_trained, bool all, const dipol_options *options, stage_share share,
                    screening *out, dipol_error *error)
{
    *out = (screening){.first_trained = first_trained};
    out->block_memory = NEW(&out->memory, arena, source->count / DIPOL_BLOCK + 1);
    out->solved = NEW(&out->memory, solved_scenario, source->count);
    out->binding = NEW(&out->memory, bool, problem->rows);
    if (out->memory.failed)
        return FAIL_MEMORY(error);
    out->block_count = source->count / DIPOL_BLOCK + 1;
    team *solvers = NULL;
    const dipol_status status =
        solve_all(out, problem, source, all, options, share, &solvers, error);
    team_free(solvers);
    return status;
}

void screening_release(screening *self)
{
    for (size_t b = 0; b < self->block_count; b++)
        arena_free(self->block_memory + b);
    arena_free(&self->memory);
    self->block_count = 0;
}
