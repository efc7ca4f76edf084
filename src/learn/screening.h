/* Exact solves of the training scenarios. They say which scenarios are feasible, which rows bind
 * and how large their duals are, and they fill the pool. The loss never sees them. */
#ifndef DIPOL_LEARN_SCREENING_H
#define DIPOL_LEARN_SCREENING_H

#include "program/source.h"
#include "proxy/model.h"

typedef struct solved_scenario {
    double optimum; /* of the minimisation; NaN if there is none */
    double work;    /* an estimate of the solve's operations */
    bool relieved;  /* its optimum needs columns that no model keeps: it sheds or spills */
    row_id culprit; /* the row with the largest price, or weight in the proof of infeasibility */
    size_t count;   /* of the rows with y != 0 */
    row_id *rows;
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
} screening;

/* With `all`, solves every scenario whatever that costs. Call
 * screening_release in any case. */
dipol_status screen(const dipol_problem *problem, const scenario_source *source,
                    size_t first_trained, bool all, const dipol_options *options,
                    progress_span share, screening *out, dipol_error *error);
void screening_release(screening *self);

/* Adds the rows that bind in the scenario to a list, which it sorts now and then to keep it short.
 * Returns false for lack of memory. */
bool note_binding_rows(const solved_scenario *one, id_list *rows);

#endif
