/* Exact solves of many scenarios, with a solver on each thread. */
#ifndef DIPOL_SOLVE_PARALLEL_SOLVER_H
#define DIPOL_SOLVE_PARALLEL_SOLVER_H

#include "solve/solver.h"

typedef struct parallel_solver parallel_solver;

/* Both run on the solving threads. */
typedef struct solver_hooks {
    /* Optional: fills starts [TILE] for the scenarios that have just been loaded. */
    dipol_status (*predict)(void *context, int thread, const tile *scenarios, start *starts,
                            dipol_error *error);
    void *predictor;
    /* Takes the answers to scenarios first, first + 1, ... */
    dipol_status (*collect)(void *context, int thread, solver *solved, size_t first,
                            dipol_error *error);
    void *collector;
    /* Deal the blocks out in turn, so that even HiGHS's history is the same in every run. */
    bool repeatable;
} solver_hooks;

/* Works on the `kept` rows, which must outlive it, or for NULL on whatever suits a problem of which
 * nothing is known. It fills settings.shared itself. */
dipol_status parallel_solver_create(const dipol_problem *problem, const row_set *kept, int threads,
                                    solver_settings settings, parallel_solver **out,
                                    dipol_error *error);
/* Starts over with these rows as the kept ones. */
dipol_status parallel_solver_keep_rows(parallel_solver *self, const id_list *rows,
                                       dipol_error *error);
void parallel_solver_free(parallel_solver *self);

/* What its solvers are made with, for other solvers of the problem. */
const row_set *parallel_solver_rows(const parallel_solver *self);
solver_settings parallel_solver_settings(const parallel_solver *self);

/* Solves scenarios [first, end) of the source; DIPOL_BLOCK divides `first`. */
dipol_status solve_in_parallel(parallel_solver *self, const scenario_source *source, size_t first,
                               size_t end, const solver_hooks *hooks, dipol_error *error);

#endif
