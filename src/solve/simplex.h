/* A dense dual simplex method with a long-step ratio test, for few active rows and boxed columns.
 *
 * Each slot has a slack s = A x between the row's limits, whose reduced cost is the row's y. Every
 * variable is boxed, so any basis is dual feasible once the others rest on the right limits. */
#ifndef DIPOL_SOLVE_SIMPLEX_H
#define DIPOL_SOLVE_SIMPLEX_H

#include "solve/inverse.h"
#include "solve/singletons.h"
#include "solve/start.h"

/* All zeros is a new one. It grows with the sets that it is given. */
typedef struct simplex {
    arena memory;
    size_t slot_room, column_room;
    const working_set *set;
    inverse basis;
    singletons singletons; /* a slot that is folded has infinite limits */
    uint64_t version;      /* of the set that the basis is on; 0 if there is none */
    uint64_t loaded;       /* and of the one whose fixed columns are loaded */
    size_t first_slack;    /* the set's padded columns */
    size_t slots, length;  /* of the set, and of the arrays over variables */
    bool priced;           /* z, side and partial fit the basis and the columns */
    size_t age;            /* exchanges since the inverse was made afresh */

    /* Over the variables. */
    double *lower, *upper, *width;
    double *z;     /* with the costs nudged apart, so that ties do not stall */
    double *side;  /* 1 at the lower limit, -1 at the upper, 0 if basic or fixed */
    double *value; /* 0 if basic */
    double *alpha, *ratio, *minima;
    double *cost, *nudge; /* [columns] */
    int32_t *sole_slot;   /* [columns]: the only row of a slack, or negative */
    int32_t *passed;

    /* Over the slots. */
    double *partial;  /* A value */
    double *activity; /* A x */
    double *extent;   /* the most that |A x| can be */
    double *open;     /* the most that |A x| can be, with the slack */
    double *buffer;

    /* Over the basis. */
    double *basic_value, *active_extent, *rho, *trial;
    bool *settled;

    /* For products through the problem's factor; NULL where that never pays. */
    double *nodes;        /* [the map's nodes][GROUP], of which one lane is used */
    difference *row_read; /* [slots] */
    bool wary;            /* this solve keeps to the written rows */
} simplex;

void simplex_release(simplex *self);
/* Forgets the last solve. */
void simplex_forget(simplex *self);

/* Claims DIPOL_OPTIMAL, DIPOL_INFEASIBLE or, if it gives up, DIPOL_FAILED. It adds to *pivots, and
 * clears *fits if it gave up because the basis outgrew it. */
dipol_status simplex_solve(simplex *self, working_set *set, const start *from, uint64_t *pivots,
                           bool *fits, dipol_error *error);

/* Copies the inverse that the last solve ended with, if it is large enough for that to pay, and
 * else empties `out`. Returns false for lack of memory. */
bool simplex_save_inverse(const simplex *self, saved_inverse *out);

/* ---- Between the method's files ---- */

/* simplex_load.c */
/* Whether the set is small enough for a dense inverse to pay. */
bool simplex_takes(const working_set *set);
/* Takes over the set's columns, unless they are `fixed` and known. False for lack of memory. */
bool simplex_load(simplex *self, const working_set *set, bool fixed);
/* Takes over the rows' sides, and makes limits of the singletons; see singletons_fold. */
void simplex_fold(simplex *self, bool in_scenario);
/* Moves the singletons' columns along with their limits. */
void simplex_follow_limits(simplex *self);
/* Does both of those, for the scenario. */
void simplex_refold(simplex *self);

/* simplex_products.c */
/* Failure shows in `memory`. */
void simplex_reserve_products(simplex *self, const dipol_problem *problem, size_t slots,
                              size_t columns);
/* Call when the set's rows have changed. */
void simplex_load_products(simplex *self);
/* As working_set_combine and working_set_times. */
void simplex_combine(const simplex *self, const double *start, const int32_t *slots,
                     const double *weights, size_t count, double *out);
void simplex_times(const simplex *self, const double *x, double *out);
/* activity = partial + the basic columns times their values. */
void simplex_find_activity(simplex *self);

/* simplex_start.c */
/* Takes over the scenario, and sets up a dual feasible basis. Returns false for lack of memory. */
bool simplex_begin(simplex *self, const working_set *set, const start *from);
/* Makes the inverse for a vertex. A folded row leaves it together with its column. */
void simplex_factor(simplex *self, const basis *vertex);
/* Rests every variable that is not basic on the limit that its z favours. `known` holds z over the
 * columns, or is NULL. */
void simplex_choose_sides(simplex *self, const double *known);
/* The same from the costs, and sets `partial`. */
void simplex_price(simplex *self);
/* Makes the inverse, z and the sides afresh for the present basis; `scratch` receives it. */
void simplex_refresh(simplex *self, basis *scratch);
void simplex_write_basis(const simplex *self, basis *out);
/* y [size] = the duals of the active rows under these costs. */
void simplex_duals(const simplex *self, const double *cost, double *y);

/* start_cache.c: ends in the same state, bit for bit, whether or not the cache was ready. */
void simplex_start_through_cache(simplex *self, const basis *vertex, start_cache *cache);

/* simplex.c: puts a variable that is not basic on its lower limit for a side of 1, or for -1 on its
 * upper one. */
void simplex_rest(simplex *self, size_t variable, double side);

/* Removes the least of `ratio` and returns its place, or SIZE_MAX if all are infinite. */
static inline size_t simplex_take_least(simplex *self, double *least)
{
    return self->set->problem->kernels->take_least(self->ratio, self->minima, self->length, least);
}

#endif
