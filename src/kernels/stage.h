/* GROUP neighbouring steps of a horizon, one to a lane, as the interior point method sees them:
 *
 *     minimise c'x + sum q x^2 / 2   subject to   A x + B w + softness * y = b,   0 <= x <= width
 *
 * The softness falls towards 0. Until then it makes every program feasible, keeps y finite where
 * rows depend on each other, and lets y grow into a ray where the rows cannot hold.
 *
 * All lanes share one pattern. The rows are the steps' own sparse ones, their own dense ones, and
 * then the links, which other steps have entries in too. Arrays of doubles are [.][GROUP] unless
 * they say otherwise.
 *
 * The free columns w are shared by all steps. Each stands among the links as the equation B'y = 0,
 * with its value in the place of a y. That keeps the system symmetric, with a negative pivot for
 * each. */
#ifndef DIPOL_KERNELS_STAGE_H
#define DIPOL_KERNELS_STAGE_H

#include <stddef.h>
#include <stdint.h>

/* Two sparse entries of one column, and the place of their product in the factor. */
typedef struct entry_pair {
    int32_t first, second, place;
} entry_pair;

/* An entry of B, and its place in the factor. */
typedef struct coupling {
    int32_t row, shared, place;
} coupling;

/* An entry of the factor, in an earlier column, through which that column updates a later one. */
typedef struct factor_update {
    int32_t column, place;
} factor_update;

typedef struct stage_system {
    /* The leading columns have entries in the dense rows, and the first of those in no other. The
     * very first are parked: they rest on a limit, which `side` allows for, and only get slopes. */
    size_t columns, dense_columns, loose_columns, parked;
    size_t first_slack; /* from here on they are slacks, with one entry each */
    size_t rows, own_rows, dense_rows, shared_columns; /* those are the last rows */

    /* -- A -- */
    double *dense;                         /* [dense_columns][dense_rows], the same in all lanes */
    size_t entry_count, dense_entry_count; /* the leading ones are in dense columns */
    int32_t *entry_row, *entry_column;
    double *entry_value;
    size_t coupling_count;
    coupling *couplings;
    double *coupling_value;

    /* -- A D A' by columns, each from its diagonal down. Once the own rows are eliminated, their
     * columns hold L times the pivots, and those of the links the Schur complement. -- */
    int32_t *factor_start, *factor_row;
    double *factor;
    double *inverse_pivot; /* [own_rows]; 0 in a lane that lacks the row */
    size_t pair_count;
    entry_pair *pairs;
    int32_t *cross_places; /* [dense_entry_count][dense_rows]: an entry times each dense row */
    int32_t *update_start; /* [rows + 1]; a link's lack those by dense rows */
    factor_update *updates;

    /* -- Over the columns. Where one is fixed, x and its room are 0. -- */
    double *cost, *curvature; /* the second may be NULL */
    double *x, *room;         /* room = width - x */
    double *zl, *zu;
    double *slope, *scaling; /* c + q x - A'y, and D */
    double *dx, *dzl, *dzu;

    /* -- Over the rows -- */
    double *side, *y, *dy;
    double *holds; /* 1, or 0 in a lane that lacks the row, or that only adds to another's link */
} stage_system;

/* What a direction aims at: products x z of `target`, less `weight` times those of the last
 * direction. */
typedef struct newton_aim {
    double target, weight, softness;
    double primal, dual; /* unless 0: the last direction, mended where these steps would spoil it */
} newton_aim;

/* Of a direction. After steps p and d, the products x z add up to
 *
 *     products + p primal + d dual + p d both */
typedef struct direction_sums {
    double products, primal, dual, both;
    double primal_strain, dual_strain; /* one over the longest step within the limits */
} direction_sums;

/* A step of the last direction; none if `dual` is 0. */
typedef struct newton_step {
    double primal, dual;
    double near; /* a column that is further than this from its limits is pressed against none */
} newton_step;

/* A dense symmetric matrix, by rows from the diagonal on, whose leading rows are eliminated. The
 * stride is a multiple of GROUP, and the rows have room for one too. */
typedef struct front {
    size_t size, pivots, stride;
    double *multipliers;   /* [pivots][stride]: minus L', with zeros up to the diagonal */
    double *inverse_pivot; /* [pivots] */
    size_t negative;       /* so many of the last pivots are */
} front;

enum { PANEL_OF_LINKS = 32 };

/* How many doubles of scratch the kernels need. */
static inline size_t stage_scratch(const stage_system *stage)
{
    return 8 *
           (5 * stage->columns + 5 * stage->rows + (PANEL_OF_LINKS + 4) * stage->dense_rows + 8);
}

#endif
