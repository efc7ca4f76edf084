/* What the files of the quadratic method share. The method climbs the dual function
 *
 *     L(y) = sum over rows of min(row_lower y, row_upper y)
 *          + sum over columns of the least (c - A'y) x + q x^2 / 2 within the limits,
 *
 * which is concave and piecewise quadratic. It has a kink where a row's y is 0, and where a linear
 * column's reduced cost is 0. The method stays on some kinks: those of the inactive rows, and those
 * of the *basic* columns. The directions that keep to them are the *null space*, in which the
 * *free* columns, curved ones between their limits, give L its curvature. With no curved columns
 * this is the dual simplex method. */
#ifndef DIPOL_SOLVE_QUADRATIC_STATE_H
#define DIPOL_SOLVE_QUADRATIC_STATE_H

#include "base/arena.h"
#include "solve/quadratic.h"

#include <math.h>
#include <string.h>

/* Columns of A, each copied out over the places. */
typedef struct column_set {
    size_t count;
    size_t *index;
    double **entries; /* [count][places] */
} column_set;

/* Hands out vectors over the places, and reuses the last one given back. */
typedef struct vector_pool {
    double *block;
    size_t used, spare_count;
    double **spare;
} vector_pool;

struct quadratic {
    arena memory;
    size_t most_rows, most_columns;
    vector_pool pool;

    const dense_program *program;
    const kernel_table *kernels;
    size_t columns; /* padded */
    size_t stride;  /* of the pool's vectors and of the square matrices */
    double leeway;  /* a violation that is not worth a step */

    /* Over the places: the program's rows, reordered so that the active ones come first. */
    size_t active;
    size_t *row_index;
    const double **row;
    double *row_lower, *row_upper;
    double *activity;    /* A x */
    double *predicted;   /* A x after Newton's step */
    double *edge_weight; /* of an inactive row: the squared length of its edge, when last seen */

    /* Over the padded columns and then the active places, for which z is y. */
    double *z;    /* c + q x - A'y */
    double *side; /* 1 on the lower limit, -1 on the upper, 0 if basic, free or fixed */
    double *alpha, *ratio, *minima, *ones;
    size_t *passed;

    /* Over the columns. */
    double *x;
    double *cost;       /* nudged apart, so that ties do not stall */
    double *tie_break;  /* a fixed random share for each column */
    double *compliance; /* 1 / q, or 0 for a linear column */
    double *moves;      /* scratch */
    column_set basic, free;

    /* Vectors over the active places, padded with zeros to a multiple of GROUP. */
    double **edge; /* [basic.count]: edge[i] . basic.entries[j] is 1 if i = j, and else 0 */
    double **null; /* [nullity]: Z, orthonormal, and orthogonal to the basic columns */
    size_t nullity;
    double *y;        /* in z */
    double *residual; /* each row's side less its activity: the gradient of L */
    double *direction;
    double last_step; /* how far y moved */

    /* Over the null space. */
    double **hessian;      /* Z A diag(compliance) A' Z' over the free columns */
    double **factor;       /* its L D L', as the upper triangle D L' */
    double *pivot_inverse; /* 1 / D, or 0 where there is no curvature */
    size_t factored;       /* the leading rows of `factor` that are up to date */
    double hessian_size;   /* the largest term that it has held */

    /* Scratch over the places. */
    double *weights, *work, *spare_work;
    const double **list;
};

static inline size_t active_length(const quadratic *self)
{
    return round_up(self->active, GROUP);
}

static inline const double *const *read_only(double *const *vectors)
{
    return (const double *const *)vectors;
}

static inline double quadratic_dot(const quadratic *self, const double *a, const double *b)
{
    double sum = 0;
    self->kernels->dots(&a, 1, b, active_length(self), &sum);
    return sum;
}

static inline double clamp(double value, double lower, double upper)
{
    const double raised = MAX(value, lower);
    return MIN(raised, upper);
}

/* -- quadratic_basis.c: the active rows, the basic and free columns, and the null space -- */

/* Makes the rows with y != 0 active, with no basic or free columns. */
void basis_reset(quadratic *self, const double *y);
/* Appends a column to a set, and returns its entries. */
const double *basis_join(quadratic *self, column_set *set, size_t column);
/* The set's last column takes this one's position. */
void basis_leave(quadratic *self, column_set *set, size_t position);
/* Makes a linear column basic, unless its length in the null space is `least` or less. The edges of
 * the earlier ones are out of date until basis_finish_edges, which follows a run of these calls. */
bool basis_append_column(quadratic *self, size_t column, double least);
void basis_finish_edges(quadratic *self);
/* Makes a linear column basic, or a row inactive. False if it has no length in the null space. */
bool basis_hold_column(quadratic *self, size_t column);
bool basis_drop_row(quadratic *self, size_t place);
/* Frees the basic column at this position to leave its kink. */
void basis_release_column(quadratic *self, size_t position);
/* out [active] = what the active rows' y must do for an inactive row's y to grow by 1. */
void basis_row_edge(quadratic *self, size_t place, double *out);
/* Makes a row active on the given side. `edge` is from basis_row_edge. */
void basis_add_row(quadratic *self, size_t place, double side, const double *edge);

/* -- quadratic_newton.c: the curvature in the null space -- */

typedef enum ascent { ASCENT_NONE, ASCENT_NEWTON, ASCENT_FLAT } ascent;

/* Fills the last row and column, for a direction that has just joined the null space. */
void hessian_extend(quadratic *self);
/* Adds weight * a a', for the entries a of a column. */
void hessian_add(quadratic *self, const double *entries, double weight);
/* Follows the reflection Z -= u u' Z, where u'u = 2. */
void hessian_reflect(quadratic *self, const double *u);
/* Sets `residual` and `direction`: one without curvature along which L rises, if there is any, and
 * else Newton's step. Slopes up to `least` count as 0. */
ascent newton_direction(quadratic *self, double least);

/* -- quadratic_search.c: the exact line search -- */

typedef enum search_end {
    SEARCH_MOVED,
    SEARCH_RAY,       /* `direction` proves the program infeasible */
    SEARCH_MARGINAL,  /* the same, but by less than the tolerance */
    SEARCH_INACCURATE /* the updates have lost too many digits */
} search_end;

/* Goes to the highest point of L along `direction`, and keeps to the kink there, if any. */
search_end quadratic_search(quadratic *self);
/* Sets a column's x, and the activities with it. */
void quadratic_move(quadratic *self, size_t column, double to);
/* out [columns] = start (or 0) + the sum of weights [active] times the active rows. */
void quadratic_combine_rows(const quadratic *self, const double *start, const double *weights,
                            double *out);
/* Computes the activities afresh. */
void quadratic_measure(quadratic *self);

/* -- quadratic_start.c -- */

/* Nudges the linear costs by up to this share. */
void quadratic_load_costs(quadratic *self, double nudge);
/* Sets everything up from y [rows], which it moves onto the kinks near it. It may clear entries of
 * y. `own` says that y is where the method stood. */
void quadratic_start(quadratic *self, double *y, bool own);

#endif
