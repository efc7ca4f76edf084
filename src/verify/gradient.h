/* The derivative of L(y) by the parameters, with y held fixed. Let x minimise the columns' terms of
 * verify/lagrangian.h, and let g = c + q x - A'y be their slopes there. Then
 *
 *     dL/d cost = x          dL/d lower = max(g, 0)      dL/d shift_i = y_i
 *     dL/d q    = x^2 / 2    dL/d upper = min(g, 0)      dL/d a_ij    = -y_i x_j
 *
 * The chain rule takes the columns' part back through the map's rules, and the problem's kind takes
 * the rows' part. At a kink of a rule it is the derivative for a parameter that grows. */
#ifndef DIPOL_VERIFY_GRADIENT_H
#define DIPOL_VERIFY_GRADIENT_H

#include "program/view.h"
#include "verify/tile.h"

/* One thread's scratch. */
typedef struct differentiator {
    const dipol_problem *problem;
    /* [GROUP][parameters]: dL/d each, of the minimisation. Only the wanted ones are complete. */
    double *by_parameter;
    double *x, *slope; /* [GROUP][columns] */

    size_t *wanted, wanted_count; /* [parameters]: positions in the scenario */
    bool wants_shifts;
    const column_rule **rules; /* [the map's]: those of every field that a wanted parameter sets */
    size_t rule_count;
    bool *is_set;          /* [FIELDS][columns]: those fields */
    size_t *position;      /* [direct parameters]: in the scenario */
    double *value[FIELDS]; /* [columns]: the fields, as the rules make them, */
    double *by[FIELDS];    /* and dL/d each */
    double *before;        /* [the map's rules]: the field that each met */
    double *by_shift;      /* [GROUP + 1][rows.matrix.rows] */
    struct tightening *tightenings;
} differentiator;

/* Failure shows in `memory`. */
void differentiator_create(const dipol_problem *problem, arena *memory, differentiator *out);
/* Turns to the columns of results->gradient. */
void differentiator_choose(differentiator *self, const dipol_results *results);

/* The point of a tile's lane, in the lane's part of `x` and `slope`. Column j has A'y in
 * aty[j * stride]. */
priced_point minimise_columns(differentiator *self, const tile *scenarios, size_t lane,
                              row_prices prices, const double *aty, size_t stride);

/* Sets by_parameter for each of points [GROUP] that has an x. They are the view's scenarios, and
 * the tile's from lane `first` on. `derived` says whether L(y) has the derived limits. */
void differentiate(differentiator *self, const tile *scenarios, size_t first, scenario_view *view,
                   const priced_point *points, bool derived);

static inline double *gradient_of_lane(const differentiator *self, size_t lane)
{
    return self->by_parameter + lane * self->problem->parameter_count;
}

/* Copies the lane's wanted derivatives into that row of results->gradient. */
void write_gradient(const differentiator *self, const scenario_view *view, size_t lane, size_t row,
                    const dipol_results *results);

/* ---- derived_gradient.c ---- */

void make_room_for_tightenings(differentiator *self, arena *memory);
/* Turns `by` from the derivatives by the derived limits into those by the written ones. What the
 * derived ones owe to rows goes into by_shift [rows.matrix.rows] and out [parameters]. */
void differentiate_derived_limits(differentiator *self, const tile *scenarios, size_t lane,
                                  double *by_shift, double *out);

#endif
