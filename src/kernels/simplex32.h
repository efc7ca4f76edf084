/* A dual simplex method in float32, for one scenario on a model's kept rows:
 *
 *     minimise c'x   subject to   row_lower <= A x - shift <= row_upper,   lower <= x <= upper
 *
 * It never refactors or proves anything. It only improves a y, which is then evaluated
 * like any other, or a basis, from which the exact method goes on. In return its pivots are
 * cheap.
 *
 * A variable is a column or, from `columns` on, the slack of the active row at that place. Arrays
 * are padded with zeros to a multiple of PAD. */
#ifndef DIPOL_KERNELS_SIMPLEX32_H
#define DIPOL_KERNELS_SIMPLEX32_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SIMPLEX32_INDEX_BITS = 13, /* a ratio carries its variable in its last bits */
    MOST_SIMPLEX32_VARIABLES = 1 << SIMPLEX32_INDEX_BITS,
    SIMPLEX32_BLOCK = 128, /* ratios are searched by the minima of blocks this long */
};

typedef struct simplex32_matrix {
    size_t rows, columns;   /* both padded */
    const float *by_row;    /* [rows][columns] */
    const float *by_column; /* [columns][rows] */
    /* The columns from `full` on, a multiple of PAD, have entries only in the rows that name them.
     */
    size_t full;
    const int32_t *slack_of; /* [rows]: such a column, or -1 */
    const bool *is_lone;     /* [columns]: it is such a column, and just one row names it */
} simplex32_matrix;

typedef struct simplex32_state {
    simplex32_matrix a;
    const float *cost, *lower, *upper; /* [columns] */
    float *row_lower, *row_upper;      /* [rows], finite */

    /* The basis: `size` active rows, and as many basic columns. */
    size_t size, stride;
    int32_t *active, *basic; /* [stride] */
    float *inverse;          /* [size][stride]: how the basic columns follow each active row */
    float *z;                /* [variables]; an active row's is its y */
    /* [variables]: how far it may move from the limit that it rests on. That is positive on the
     * lower limit, negative on the upper, and 0 if it is basic or fixed. */
    float *room;
    float *partial; /* [rows]: A x - shift, over the columns that are not basic */

    /* What leaves the basis next: the basic column at a position, or else an inactive row. */
    int32_t position, row;
    float excess; /* positive above its upper limit, negative below its lower */

    /* Scratch. */
    float *alpha, *ratios, *minima; /* [variables] each */
    float *activity;                /* [rows] */
    float *x, *rho, *direction;     /* [stride] each */
    int32_t *used, *places;         /* [stride] each */
    size_t place_count;
} simplex32_state;

#endif
