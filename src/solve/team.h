/* Exact solves of many scenarios, with a solver on each thread. */
#ifndef DIPOL_SOLVE_TEAM_H
#define DIPOL_SOLVE_TEAM_H

#include "solve/solver.h"

typedef struct team team;

/* Both run on the solving threads. */
typedef struct team_hooks {
    /* Optional: fills starts [TILE] for the scenarios that have just been loaded. */
    dipol_status (*predict)(void *context, int thread, const tile *scenarios, start *starts,
                            dipol_error *error);
    void *predictor;
    /* Takes the answers to scenarios first, first + 1, ... */
    dipol_status (*collect)(void *context, solver *solved, size_t first, dipol_error *error);
    void *collector;
    /* Deal the blocks out in turn, so that even HiGHS's history is the same in every run. */
    bool repeatable;
    bool every_row; /* the collector reads the activities of all rows */
} team_hooks;

/* Works on the `kept` rows, or if that is NULL on those of `wanted` [rows], or if that is NULL too
 * on whatever suits a problem of which nothing is known. See `solver` for `peer`. */
dipol_status team_create(const dipol_problem *problem, const row_set *kept, const bool *wanted,
                         int threads, double gap, bool peer, team **out, dipol_error *error);
void team_free(team *self);

/* Solves scenarios [first, end) of the source; DIPOL_BLOCK divides `first`. */
dipol_status team_solve(team *self, const scenario_source *source, size_t first, size_t end,
                        const team_hooks *hooks, dipol_error *error);

/* A collector whose context is a result_sink. */
typedef struct result_sink {
    const dipol_results *results;
    _Atomic uint64_t highs_scenarios, pivots, on_box;
    _Atomic uint64_t *binding; /* [rows]: the scenarios in which y is not 0; or NULL */
} result_sink;

dipol_status collect_results(void *sink, solver *solved, size_t first, dipol_error *error);

#endif
