/* A unit's cost as a convex curve in pieces. */
#ifndef DIPOL_GRID_CURVES_H
#define DIPOL_GRID_CURVES_H

#include "base/error.h"

#include <stdbool.h>

enum { MOST_COST_POINTS = 2000, MOST_CUTS = 14 };

/* From `start` on, the cost rises by slope * d + curvature * d^2 / 2. The first piece also reaches
 * down without end, and counts d from 0; the last reaches up without end. */
typedef struct cost_piece {
    double start, slope, curvature;
} cost_piece;

typedef struct cost_curve {
    double constant; /* the first piece's value at 0 */
    size_t count;
    cost_piece pieces[MOST_COST_POINTS + 1 + MOST_CUTS];
} cost_curve;

/* From a row of mpc.gencost that is `width` long. With `linear`, it drops a quadratic term. */
dipol_status curve_read(const double *row, size_t width, bool linear, cost_curve *curve,
                        dipol_error *error);
double curve_at(const cost_curve *curve, double output);
/* The same for pieces [count] that stand alone, without the constant. */
double pieces_at(const cost_piece *pieces, size_t count, double output);
/* Replaces it by the convex hull of the point (0, 0) and the curve on [pmin, pmax], for
 * 0 <= pmin <= pmax. */
void curve_relax(cost_curve *curve, double pmin, double pmax);
/* Makes a piece start at that output, and leaves the cost as it is. */
void curve_cut(cost_curve *curve, double output);

#endif
