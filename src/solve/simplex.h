/* A dense dual simplex method with a long-step ratio test, for few active rows and boxed columns.
 *
 * Each slot has a slack s = A x between the row's limits, whose reduced cost is the row's y. Every
 * variable is boxed, so any basis is dual feasible once the others rest on the right limits. */
#ifndef DIPOL_SOLVE_SIMPLEX_H
#define DIPOL_SOLVE_SIMPLEX_H

#include "solve/candidate.h"
#include "solve/inverse.h"

/* Where a solve begins. With neither a vertex nor y, it goes on from the last one. */
typedef struct start {
    const basis *vertex;
    /* Where the columns are fixed: this thread's note of the vertex, or NULL. It has note_length
     * entries, zero until the first start from that vertex has filled it. */
    double *note;
    const double *y;     /* [kept rows][TILE], from the scenario's lane */
    const double *trust; /* with y, [columns + kept rows]: 1 / the likely error of z, then of y */
} start;

size_t note_length(const row_set *kept, const basis *vertex);

typedef struct simplex {
    const working_set *set;
    const instance *data;
    inverse basis;
    size_t most_slots;
    size_t slots, length; /* of the working set, and of the arrays over variables, when loaded */
    bool priced;          /* z, side and partial fit the basis and the columns */
    size_t age;           /* exchanges since the inverse was made afresh */
    uint64_t pivots;

    /* Over the variables. */
    double *lower, *upper, *width;
    double *z;     /* with the costs nudged apart, so that ties do not stall */
    double *side;  /* 1 at the lower limit, -1 at the upper, 0 if basic or fixed */
    double *value; /* 0 if basic */
    double *alpha, *ratio, *minima;
    double *cost, *nudge; /* [columns] */
    int32_t *passed;

    /* Over the slots. */
    double *partial;  /* A value */
    double *activity; /* A x */
    double *reach;
    double *buffer;

    /* Over the basis. */
    double *basic_value, *rho, *trial;
    bool *settled;
} simplex;

/* Failure shows in `memory`. */
void simplex_create(const working_set *set, const instance *nominal, arena *memory, simplex *out);
/* Forgets the last solve. */
void simplex_clear(simplex *self);

/* Claims DIPOL_OPTIMAL, DIPOL_INFEASIBLE or, if it gives up, DIPOL_FAILED. It ignores curvature.
 * Returns false if it gave up because the basis outgrew it. */
bool simplex_solve(simplex *self, const instance *data, const start *from, candidate *out);

/* ---- Between the method's files ---- */

/* Takes over the scenario, and sets up a dual feasible basis. */
void simplex_begin(simplex *self, const instance *data, const start *from);
/* Makes the inverse, z and the sides afresh for the present basis; `scratch` receives it. */
void simplex_refresh(simplex *self, basis *scratch);
void simplex_write_basis(const simplex *self, basis *out);
/* y [size] = the duals of the active rows under these costs. */
void simplex_duals(const simplex *self, const double *cost, double *y);
/* Removes the least of `ratio` and returns its place, or SIZE_MAX if all are infinite. */
size_t simplex_take_least(simplex *self, double *least);

#endif
