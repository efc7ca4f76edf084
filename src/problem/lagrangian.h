/* The guaranteed bound: L(y) in float64, less a margin that covers every rounding on the way.
 * docs/method.md derives the margin. Never compile this with fast-math. */
#ifndef DIPOL_PROBLEM_LAGRANGIAN_H
#define DIPOL_PROBLEM_LAGRANGIAN_H

#include "problem/tile.h"

/* margin = fixed + the sum over rows of weight |y| */
typedef struct lagrangian {
    const tile *scenarios;
    double rounding; /* the relative error of the longest sum */
    double *weight;  /* [rows][TILE] */
    double fixed[TILE];
    double *reach;          /* [columns][TILE]: max(|lower|, |upper|) */
    double reach_sum[TILE]; /* over the columns */
    double *row_reach;      /* [rows][TILE]: |A| reach, for sparse rows */
    bool measured;
    double *pull; /* [columns][TILE] */
    double *scratch;
    uint32_t *used; /* scratch, for dense rows */
} lagrangian;

/* Failure shows in `memory`. */
void lagrangian_create(const tile *scenarios, arena *memory, lagrangian *out);
/* Call after each load of the tile. */
void lagrangian_prepare(lagrangian *self);

/* In the calls below y is [rows][TILE], finite, and 0 wherever it would pick an infinite side. */

/* Sets `pull` to A'y, and returns it. */
const double *lagrangian_pull(lagrangian *self, const double *y);
/* total [TILE] = the offset plus the columns' terms of L(y). */
void lagrangian_columns(lagrangian *self, const double *y, double *total);
/* Turns that total into the bound: adds the rows' terms, and takes off the margin. */
void lagrangian_finish(const lagrangian *self, const double *y, double *total);

#endif
