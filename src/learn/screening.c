#include "learn/screening.h"

#include "solve/parallel_solver.h"

#include <math.h>
#include <string.h>

/* Screening ends early after about a minute of one core's work, counted in operations so that the
 * model does not depend on the clock. */
#define WORK_BUDGET 1.5e11
enum { FEWEST_TRAINED = 1024 };

static double work_of(const answer *a, size_t active)
{
    const dipol_problem *problem = a->set.problem;
    const double n = (double)problem->columns.count, size = (double)active;
    const double entries = problem->rows.matrix.start[problem->rows.matrix.rows];
    const double pivot = working_set_is_dense(&a->set)
                             ? size * (n / 2 + size) + 4 * n
                             : entries + 8 * (n + (double)problem->rows.count);
    const double pivots = (double)a->pivots + (problem_is_quadratic(problem) ? 4 + size : 4);
    return pivots * pivot + 16 * (double)problem->map.node_count;
}

static bool is_relieved(const working_set *set)
{
    for (size_t p = 0; p < set->priced_count; p++)
        if (set->x[set->first_extra + (size_t)set->priced[p]] != 0)
            return true;
    return false;
}

static bool keep_solution(const working_set *set, size_t count, arena *memory, solved_scenario *out)
{
    const size_t size = set->vertex.size;
    out->y = arena_alloc(memory, count * sizeof(double) + (count + 2 * size) * sizeof(row_id), 1);
    if (!out->y)
        return false;
    out->rows = (row_id *)(out->y + count);
    out->vertex = (basis){size, out->rows + count, out->rows + count + size};
    memcpy(out->vertex.rows, set->vertex.rows, size * sizeof(row_id));
    memcpy(out->vertex.columns, set->vertex.columns, size * sizeof(column_id));
    for (size_t slot = 0; slot < set->count; slot++)
        if (set->y[slot] != 0) {
            out->rows[out->count] = set->rows[slot]->id;
            out->y[out->count++] = set->y[slot];
        }
    out->relieved = is_relieved(set);
    return true;
}

static dipol_status keep_answers(void *context, int thread, solver *solved, size_t first,
                                 dipol_error *error)
{
    (void)thread;
    screening *self = context;
    for (size_t lane = 0; lane < solved->count; lane++) {
        const answer *a = solved->answers + lane;
        const working_set *set = &a->set;
        solved_scenario *out = self->solved + first + lane;
        const bool optimal = a->outcome == DIPOL_OPTIMAL;
        size_t count = 0, largest = 0;
        for (size_t slot = 0; slot < set->count && a->begun; slot++) {
            count += set->y[slot] != 0;
            largest = fabs(set->y[slot]) > fabs(set->y[largest]) ? slot : largest;
        }
        *out = (solved_scenario){.optimum = optimal ? a->proof.objective : NAN,
                                 .work = work_of(a, a->begun ? set->vertex.size : 0),
                                 .culprit = count ? set->rows[largest]->id : 0};
        if (optimal && !keep_solution(set, count, self->block_memory + first / DIPOL_BLOCK, out))
            return FAIL_MEMORY(error);
    }
    return DIPOL_OK;
}

bool note_binding_rows(const solved_scenario *one, id_list *rows)
{
    enum { LONG_ENOUGH_TO_SORT = 1 << 12 };
    const size_t more = one->count + one->vertex.size;
    if (rows->count + more > rows->capacity && rows->count > LONG_ENOUGH_TO_SORT)
        sort_ids(rows);
    if (rows->count + more > rows->capacity && !LIST_RESERVE(*rows, 2 * rows->count + more))
        return false;
    for (size_t i = 0; i < one->count; i++)
        rows->items[rows->count++] = one->rows[i];
    for (size_t i = 0; i < one->vertex.size; i++)
        if (i >= one->count || one->vertex.rows[i] != one->rows[i])
            rows->items[rows->count++] = one->vertex.rows[i];
    return true;
}

/* The solvers start over now and then, with the rows that have bound so far as their own. */
static dipol_status solve_all(screening *self, const dipol_problem *problem,
                              const scenario_source *source, bool all, const dipol_options *options,
                              progress_span share, parallel_solver *solvers, id_list *seen,
                              dipol_error *error)
{
    const int threads = options_threads(options);
    const solver_hooks hooks = {.collect = keep_answers, .collector = self, .repeatable = true};
    double work = 0;
    for (size_t renewal = 1, noted = 0; self->count < source->count;) {
        if (self->count >= renewal && !problem->rows.is_explicit) {
            for (; noted < self->count; noted++)
                if (!self->solved[noted].relieved && !note_binding_rows(self->solved + noted, seen))
                    return FAIL_MEMORY(error);
            TRY(parallel_solver_keep_rows(solvers, seen, error));
            renewal = 4 * self->count + 1;
        }
        const double affordable = self->count ? 2e8 * (double)self->count / work / DIPOL_BLOCK : 1;
        const size_t blocks = (size_t)MAX(1, MIN(affordable, 8)) * (size_t)threads;
        const size_t end = MIN(source->count, self->count + blocks * DIPOL_BLOCK);
        TRY(solve_in_parallel(solvers, source, self->count, end, &hooks, error));
        for (; self->count < end; self->count++)
            work += self->solved[self->count].work;
        const double least = (double)end / (double)(self->first_trained + FEWEST_TRAINED);
        const double spent = all ? 0 : MIN(work / WORK_BUDGET, least);
        const double done = MAX((double)end / (double)source->count, spent);
        TRY(progress(options, "screening", span_at(share, done), NAN, error));
        if (spent >= 1)
            break;
    }
    return DIPOL_OK;
}

dipol_status screen(const dipol_problem *problem, const scenario_source *source,
                    size_t first_trained, bool all, const dipol_options *options,
                    progress_span share, screening *out, dipol_error *error)
{
    *out = (screening){.first_trained = first_trained};
    out->block_memory = NEW(&out->memory, arena, source->count / DIPOL_BLOCK + 1);
    out->solved = NEW(&out->memory, solved_scenario, source->count);
    if (out->memory.failed)
        return FAIL_MEMORY(error);
    out->block_count = source->count / DIPOL_BLOCK + 1;
    parallel_solver *solvers = NULL;
    id_list seen = {0};
    TRY(parallel_solver_create(problem, NULL, options_threads(options),
                               (solver_settings){.gap = options_or_default(NULL)->gap}, &solvers,
                               error));
    const dipol_status status =
        solve_all(out, problem, source, all, options, share, solvers, &seen, error);
    free(seen.items);
    parallel_solver_free(solvers);
    return status;
}

void screening_release(screening *self)
{
    for (size_t b = 0; b < self->block_count; b++)
        arena_free(self->block_memory + b);
    arena_free(&self->memory);
    self->block_count = 0;
}
