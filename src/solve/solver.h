/* One thread's exact solves. It works on few rows, checks all of them, adds those that are violated
 * and goes on, until a certificate holds. HiGHS is the last resort, under the same checks. */
#ifndef DIPOL_SOLVE_SOLVER_H
#define DIPOL_SOLVE_SOLVER_H

#include "solve/certificate.h"
#include "solve/highs.h"
#include "solve/interior.h"
#include "solve/simplex.h"

typedef enum solve_method { BY_OWN_METHODS, BY_HIGHS, BY_HIGHS_AFRESH } solve_method;

typedef struct answer {
    dipol_outcome outcome;
    verdict proof; /* if it is optimal */
    candidate claim;
    instance data;
    double size;         /* |scenario|_1 */
    solve_method method; /* the last one tried */
    bool pending, begun;
    uint64_t pivots;
} answer;

typedef struct solver {
    double gap;
    bool peer;         /* HiGHS alone, taken at its word: the judge and the benchmarks' peer */
    bool prefer_highs; /* the bases have outgrown the dense method */
    tile scenarios;
    working_set set;
    instance boxed;
    simplex simplex;
    interior interior;
    highs *highs;
    checker checker;

    answer answers[GROUP];
    size_t count; /* of the answers */
    scenario_group group;
    double *negated_shifts; /* [rows][GROUP] */
    bool has_shifts;
    size_t shifted;                /* the slots whose shifts the pending answers have */
    struct violated_row *violated; /* [rows] */
    int32_t *adding;               /* [rows] */
} solver;

/* Failure shows in `memory`. Call solver_release in any case. */
void solver_create(const row_set *kept, double gap, bool peer, arena *memory, solver *out);
void solver_release(solver *self);

/* Forgets added rows and the last basis, so that what follows does not depend on what
 * came before. */
void solver_forget(solver *self);

/* Solves lanes [first, first + GROUP) of self->scenarios into self->answers. Afterwards the checker
 * holds the activities of their points. `starts` is [GROUP], or NULL. */
dipol_status solver_solve(solver *self, size_t first, const start *starts, dipol_error *error);

#endif
