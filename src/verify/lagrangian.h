/* The guaranteed bound. For any y, with z = c - A'y,
 *
 *     L(y) = offset + sum_i y_i (side_i + shift_i)
 *                   + sum_j min over [l_j, u_j] of (z_j x + q_j x^2 / 2)
 *
 * is at most the optimum, where side_i is the lower side for y_i > 0 and else the upper. It is
 * computed in float64, less a margin that covers every rounding on the way; docs/guarantees.md
 * derives that. Never compile this with fast-math. */
#ifndef DIPOL_VERIFY_LAGRANGIAN_H
#define DIPOL_VERIFY_LAGRANGIAN_H

#include "program/view.h"
#include "verify/tile.h"

/* margin = fixed + the sum over rows of weight |y| */
typedef struct lagrangian {
    const tile *scenarios;
    double rounding; /* lagrangian_rounding */
    double *weight;  /* [rows][TILE] */
    double fixed[TILE];
    double *extent;          /* [columns][TILE]: max(|lower|, |upper|) */
    double extent_sum[TILE]; /* over the columns */
    double cost_size[TILE];  /* the sum of (|c| + q extent) extent */
    double *row_extent;      /* [rows][TILE]: |A| extent, for sparse rows */
    double unlisted[TILE];   /* the last bounds' terms for the columns that are not listed */
    double margin[TILE];     /* and their margins */
    bool measured;
    double *aty; /* [columns][TILE] */

    scenario_view view; /* for the columns that are not listed, and for prices */
    row_prices prices[GROUP];
    const written_row **priced_rows; /* [GROUP][rows] */
    double *priced_y;                /* [GROUP][rows] */
    double *slack_load;              /* [slacks][TILE] */
    double *scratch;
    uint32_t *used; /* scratch, for dense rows */
} lagrangian;

/* The relative error of the longest sum in L(y) over these rows. */
double lagrangian_rounding(const row_set *set);
/* Failure shows in `memory`. It allocates nothing outside that. */
void lagrangian_create(const tile *scenarios, arena *memory, lagrangian *out);
/* Call after each load of the tile. */
void lagrangian_prepare(lagrangian *self);

/* In the calls below y is [rows][TILE]. */

/* Makes y one for which L(y) is finite: clears it on rows that a lane lacks, and scales it down
 * where it would pay more for a slack than the slack costs. The other calls need that done. */
void lagrangian_admit(lagrangian *self, double *y);
/* Sets `aty` to A'y, and returns it. */
const double *lagrangian_transposed(lagrangian *self, const double *y);
/* total [TILE] = the listed columns' terms of L(y) in the first `count` lanes. */
void lagrangian_columns(lagrangian *self, const double *y, size_t count, double *total);
/* Turns that total into the bound: adds the other terms, and takes off the margin. A y that is not
 * finite, or that picks an infinite side, gives minus infinity. */
void lagrangian_finish(lagrangian *self, const double *y, double *total);
/* Sets `prices` and the view to lanes [first, first + GROUP). */
void lagrangian_list_prices(lagrangian *self, const double *y, size_t first);

#endif
