/* Batches of bounds and of exact solves, on threads that each keep their own scratch. */
#ifndef DIPOL_WORKSPACE_WORKSPACE_H
#define DIPOL_WORKSPACE_WORKSPACE_H

#include "proxy/starts.h"
#include "solve/parallel_solver.h"

struct dipol_workspace {
    const dipol_problem *problem;
    const dipol_model *model;  /* or NULL */
    dipol_workspace *of_steps; /* for a model of horizons: the one that has it; else NULL */
    dipol_options options;
    int threads;
    struct worker *workers; /* [threads] */
    parallel_solver *solvers;
    struct chain_solver *horizon_solvers; /* one with all threads, or one for each */
    int horizon_solver_count;
    double memory_limit; /* in bytes; 0 until it is needed */
    start_plan starts;
    const pivot_pool *pivot_pool; /* in `memory`; or NULL */
    arena memory;
    struct device_work *device; /* NULL for the CPU; see device/workspace.h */
    bool warned_far, warned_box, warned_crossed, warned_budgets, warned_break;
};

/* `model` may be NULL. */
dipol_status workspace_create(const dipol_problem *problem, const dipol_model *model,
                              const dipol_options *options, dipol_workspace **workspace,
                              dipol_error *error);
void workspace_free(dipol_workspace *self);
/* Makes `solvers`, with the kept rows and what all views share, unless that is done. */
dipol_status workspace_prepare_solvers(dipol_workspace *self, dipol_error *error);

/* Runs the bounder on each tile of the source and hands it to `visit`, on the same thread, with the
 * number of its first scenario. The second takes float32 pivots in place of the networks, unless
 * the gain at which they end is NaN. */
typedef void (*tile_visitor)(void *context, bounder *bounded, size_t first);
dipol_status workspace_visit(dipol_workspace *self, const scenario_source *source,
                             tile_visitor visit, void *context, dipol_error *error);
dipol_status workspace_pivot(dipol_workspace *self, const scenario_source *source,
                             double least_gain, tile_visitor visit, void *context,
                             dipol_error *error);

/* Whether suspect bounds are solved; see finishing.h. */
bool workspace_finishes(const dipol_workspace *self);
/* Counts scenarios that lie far from the training data, and warns of the first. */
void workspace_note_far(dipol_workspace *self, uint64_t count, dipol_results *results);

dipol_status workspace_bound(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, dipol_error *error);
dipol_status workspace_solve(dipol_workspace *self, const scenario_source *source,
                             dipol_results *results, dipol_error *error);

#endif
