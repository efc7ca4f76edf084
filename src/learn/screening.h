/* Exact solves of the training scenarios. They say which scenarios are feasible, which rows bind
 * and how large their duals are, and they fill the pool. The loss never sees them. */
#ifndef DIPOL_LEARN_SCREENING_H
#define DIPOL_LEARN_SCREENING_H

#include "problem/source.h"
#include "proxy/model.h"

typedef struct solved_scenario {
    double optimum; /* of the minimisation; NaN if there is none */
    double work;    /* a rough count of the solve's operations */
    size_t culprit; /* without an optimum, the row that weighs most in the proof */
    size_t count;   /* of the rows with y != 0 */
    int32_t *rows;
    double *y;
    basis vertex;
} solved_scenario;

typedef struct screening {
    arena memory;
    arena *block_memory;
    size_t block_count;
    size_t first_trained;    /* the scenarios before it are held out */
    size_t count;            /* solved; fewer than the source has if that grew too dear */
    solved_scenario *solved; /* [count] */
    bool *binding;           /* [rows]: in some scenario that is not held out */
} screening;

/* The part of the whole progress that a stage spans. */
typedef struct stage_share {
    double from, to;
} stage_share;

/* With `all`, solves every scenario whatever that costs. Call
 * screening_release in any case. */
dipol_status screen(const dipol_problem *problem, const scenario_source *source,
                    size_t first_trained, bool all, const dipol_options *options, stage_share share,
                    screening *out, dipol_error *error);
void screening_release(screening *self);

#endif
